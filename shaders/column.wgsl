// What the shaders of a grid of cells share: the parameters, and sums on four samples at a time.
// Needs wide.wgsl, wants_gradient, and a sink that defines emit().

// GridParameters in src/gpu/grid.rs. Columns and rows count from before the window, where a block or a tile begins.
struct Parameters {
    placement: Placement,
    // Positions for find().
    axes: array<Axis, 3>,
    // How the invocations are laid out.
    counts: vec3<u32>,
    block: u32,
    // The window's first column and row, its end, and where its first sample goes.
    start: vec2<u32>,
    end: vec2<u32>,
    corner: vec2<u32>,
    // In the local frame.
    step: vec2<f32>,
    value_scale: f32,
    slope_scale: f32,
}

@group(0) @binding(1) var<uniform> uniforms: Parameters;
// A copy, since software drivers load a uniform lane by lane wherever a loop uses it.
var<private> parameters: Parameters;

// Four samples.
struct Four {
    value: vec4<f32>,
    along_x: vec4<f32>,
    along_y: vec4<f32>,
    along_z: vec4<f32>,
}

// A Horner step in y.
fn raise(four: Four, y: vec4<f32>, term: Four) -> Four {
    return Four(four.value * y + term.value, four.along_x * y + term.along_x, four.along_y * y + four.value, four.along_z * y + term.along_z);
}

// `site` is its position, then its weight.
fn add_site(four: Four, x: vec4<f32>, y: vec4<f32>, z: f32, site: vec4<f32>) -> Four {
    let dx = x - site.x;
    let dy = y - site.y;
    let dz = select(0.0, z - site.z, thinplate_dimension == 3u);
    let q = dy * dy + (dx * dx + dz * dz);
    let value = four.value + site.w * thinplate_shape(q);
    if !wants_gradient {
        return Four(value, vec4<f32>(), vec4<f32>(), vec4<f32>());
    }
    let slope = site.w * thinplate_slope(q);
    return Four(value, four.along_x + slope * dx, four.along_y + slope * dy, four.along_z + slope * dz);
}

// Writes those samples that come before `end` and lie in the window.
fn emit_four(four: Four, base: f32, magnification: f32, columns: vec4<u32>, rows: vec4<u32>, layer: u32, end: vec2<u32>) {
    let value = (thinplate_fence(four.value) + base) * parameters.value_scale;
    let scale = magnification * parameters.slope_scale;
    let start = parameters.start;
    let stop = min(end, parameters.end);
    let wanted = (columns >= start.xxxx) & (columns < stop.xxxx) & (rows >= start.yyyy) & (rows < stop.yyyy);
    let x = columns + (parameters.corner.x - start.x);
    let y = rows + (parameters.corner.y - start.y + layer * (parameters.end.y - start.y));
    if wanted.x {
        emit(x.x, y.x, value.x, scale * vec3<f32>(four.along_x.x, four.along_y.x, four.along_z.x));
    }
    if wanted.y {
        emit(x.y, y.y, value.y, scale * vec3<f32>(four.along_x.y, four.along_y.y, four.along_z.y));
    }
    if wanted.z {
        emit(x.z, y.z, value.z, scale * vec3<f32>(four.along_x.z, four.along_y.z, four.along_z.z));
    }
    if wanted.w {
        emit(x.w, y.w, value.w, scale * vec3<f32>(four.along_x.w, four.along_y.w, four.along_z.w));
    }
}

// Splits an invocation's number by `counts`, the first fastest. Spare ones get too large a last index.
fn begin(id: u32) -> vec3<u32> {
    parameters = uniforms;
    let line = id / parameters.counts.x;
    let last = line / parameters.counts.y;
    return vec3<u32>(id - line * parameters.counts.x, line - last * parameters.counts.y, last);
}
