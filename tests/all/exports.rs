//! Chunks, prefixes, plain sums, textures for engines, and rays in a host's shader.

use glam::DVec3;
use thinplate::gpu::wgpu;
use thinplate::{Bounds, ErrorKind, Export, Kernel, Output, Packed, Points, Spline};

use crate::embedding::at_vertices;
use crate::heightfield::{LENGTH, assert_first_hit, grounds, rays};
use crate::support::*;

fn filled(bytes: &[u8]) -> wgpu::Buffer {
    let own = buffer(gpu(), bytes.len() / 4);
    gpu().queue().write_buffer(&own, 0, bytes);
    own
}

/// Runs a statement for each `item`, which is two vec4s, and gives the first. The plans are at bindings 1 and up.
fn for_each(items: &[[f32; 8]], snippets: &str, statement: &str, plans: &[wgpu::BindingResource]) -> Vec<[f32; 4]> {
    let data = filled(bytemuck::cast_slice(items));
    let source = format!(
        "{snippets} @group(0) @binding(0) var<storage, read_write> items: array<mat2x4<f32>>;
         @compute @workgroup_size(1) fn main(@builtin(global_invocation_id) id: vec3<u32>) {{
             var item = items[id.x]; {statement}; items[id.x] = item;
         }}"
    );
    dispatch(&source, &[&[data.as_entire_binding()], plans].concat(), items.len() as u32);
    download(gpu(), &data).into_iter().step_by(2).collect()
}

fn items(packed: &Packed, places: &[[f64; 2]]) -> Vec<[f32; 8]> {
    let item = |place: &[f64; 2]| {
        std::array::from_fn(|axis| if axis < 2 { (place[axis] - packed.origin()[axis]) as f32 } else { 0.0 })
    };
    places.iter().map(item).collect()
}

fn sampled(packed: &Packed, places: &[[f64; 2]]) -> Vec<[f32; 4]> {
    let statement = "let own = thinplate_sample(item[0].xy); item[0] = vec4(own.value, own.gradient, 0.0)";
    for_each(&items(packed, places), &packed.wgsl(0, 1), statement, &[filled(packed.bytes()).as_entire_binding()])
}

fn cast(packed: &Packed, rays: &[[DVec3; 2]]) -> Vec<Option<f64>> {
    let zero = DVec3::new(packed.origin()[0], packed.origin()[1], 0.0);
    let ray = |[origin, direction]: &[DVec3; 2]| {
        bytemuck::cast([*origin - zero, *direction].map(|own| own.as_vec3().extend(0.0)))
    };
    let statement = format!(
        "let hit = thinplate_raycast(item[0].xyz, 2.0 * item[1].xyz, {LENGTH:.1});
         item[0] = vec4(f32(hit.is_hit), hit.travelled, hit.normal.z, distance(hit.position, item[0].xyz))"
    );
    let found = for_each(
        &Vec::from_iter(rays.iter().map(ray)),
        &packed.wgsl(0, 1),
        &statement,
        &[filled(packed.bytes()).as_entire_binding()],
    );
    assert!(found.iter().all(|own| own[0] == 0.0 || own[2] > 0.0 && (own[1] - own[3]).abs() < 1e-2));
    found.iter().map(|own| (own[0] > 0.0).then_some(own[1].into())).collect()
}

#[test]
fn a_shaders_rays_never_pass_through_the_ground() {
    for (name, plan) in grounds().into_iter().filter(|own| own.1.is_single_precision() && own.0 != "ridges") {
        let ground = plan.heightfield().unwrap();
        let rays: Vec<_> =
            rays(&ground, 120, 3).into_iter().map(|ray| ray.map(|own| own.as_vec3().as_dvec3())).collect();
        // Positions have steps of 0.5 mm in f32, and the slopes reach 50.
        let allowed = [0.025, 0.025 + plan.tolerance() * range(plan.spline())];
        for (&ray, hit) in rays.iter().zip(cast(&plan.pack().unwrap(), &rays)) {
            assert_first_hit(&ground, ray, hit, allowed, &name);
        }
    }
}

#[test]
fn chunks_are_small_and_agree_to_the_bit_along_their_borders() {
    for (name, plan) in grounds().into_iter().skip(1).take(3) {
        for border in [5512.0, 5300.1] {
            let regions = [[border - 200.0, border], [border, border + 200.0]]
                .map(|[west, east]| Bounds::new([west, 0.0], [east, 256.0]).unwrap());
            let apart = plan.spline().plan_within(&regions[1], plan.tolerance()).unwrap();
            let (whole, chunks) = (
                plan.pack().unwrap(),
                [plan.pack_within(&regions[0]), apart.pack_within(&regions[1])].map(Result::unwrap),
            );
            let places = |x: f64| Vec::from_iter((0..=64).map(|step| [x, 4.0 * f64::from(step)]));
            for (chunk, inside) in chunks.iter().zip([border - 77.0, border + 200.0]) {
                let places = [places(border), places(inside)].concat();
                assert!(sampled(chunk, &places) == sampled(&whole, &places), "{name} at {border}");
                assert!(4 * chunk.bytes().len() < whole.bytes().len(), "{name}");
                assert!(sampled(chunk, &[[0.0, 0.0]])[0][0].is_finite());
                let down = |x: f64| [DVec3::new(x, 100.0, 900.0), -DVec3::Z];
                assert_eq!(
                    Vec::from_iter(cast(chunk, &[down(inside), down(5900.0)]).iter().map(Option::is_some)),
                    [true, false]
                );
            }
            assert!(sampled(&apart.pack().unwrap(), &places(border)) == sampled(&whole, &places(border)));
            refused(apart.pack_within(&regions[0]), ErrorKind::InvalidInput, "reaches beyond");
        }
    }
}

#[test]
fn two_splines_share_a_shader_one_of_them_from_an_rgba8_argument() {
    let all = grounds();
    let [spline, lattice] = [1, 3].map(|index| all[index].1.pack().unwrap());
    let snippets = spline.shader_with_prefix(Export::default().rgba8().argument(), "rock").unwrap()
        + &lattice.shader_with_prefix(Export::default().binding(0, 2), "sea_bed").unwrap()
        + "@group(0) @binding(1) var picture: texture_2d<f32>;";
    let picture =
        texture(gpu(), spline.rgba8_size(), wgpu::TextureFormat::Rgba8Unorm, wgpu::TextureUsages::TEXTURE_BINDING);
    let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(4 * picture.width()), ..Default::default() };
    gpu().queue().write_texture(picture.as_image_copy(), &spline.texels(), layout, picture.size());
    let (view, words, places) =
        (picture.create_view(&Default::default()), filled(lattice.bytes()), probes(all[1].1.spline(), 200, 0.0));
    let statement = "let own: RockSample = rock_sample(item[0].xy, picture); item[0] = vec4(own.value, sea_bed_value(item[0].xy), 0.0, 0.0)";
    let (places, plans) =
        (places.as_chunks().0, [wgpu::BindingResource::TextureView(&view), words.as_entire_binding()]);
    let found = for_each(&items(&spline, places), &snippets, statement, &plans);
    for (slot, packed) in [&spline, &lattice].into_iter().enumerate() {
        let expected: Vec<f32> = sampled(packed, places).iter().map(|own| own[0]).collect();
        assert_close(&Vec::from_iter(found.iter().map(|own| own[slot])), &expected, 1e-3, slot);
    }
    for prefix in ["", "Rock", "a__b", "gl", "a b", "é"] {
        refused(spline.shader_with_prefix(Export::default(), prefix), ErrorKind::InvalidInput, "prefix");
    }
}

#[test]
fn other_languages_take_the_plan_as_an_argument_and_cast_rays() {
    let folder = Folder::new();
    for method in ["spline", "bspline"] {
        for language in ["hlsl", "glsl", "msl"] {
            let options =
                format!("--method {method} --language {language} --rgba8 --argument --prefix rock --region 1,1,4,4");
            folder.succeeds(&format!("thinplate export topo.csv {options} -o out"));
        }
        let [hlsl, glsl] =
            ["hlsl", "glsl"].map(|own| String::from_utf8(folder.read(&format!("out/thinplate.{own}"))).unwrap());
        assert!(!hlsl.contains("register(") && !glsl.contains("uniform ") && !hlsl.contains("thinplate_"));
        let sum = "rock_value(at.xy, own) + rock_raycast(at, at, 9.0, own).travelled";
        folder.write(
            "own.hlsl",
            format!("{hlsl}Texture2D own; float4 main(float3 at : P) : SV_Target {{ return {sum}; }}"),
        );
        folder.write("own.vert", format!("#version 300 es\n{glsl}uniform highp sampler2D own; in vec3 at; void main() {{ gl_Position = vec4({sum}); }}"));
        folder.succeeds("glslangValidator -D -V --amb -S frag -e main own.hlsl >&2 && glslangValidator own.vert >&2");
    }
    folder.succeeds(
        "gdal_translate -q -of ENVI -co INTERLEAVE=BIP out/plan.png pixels.bin && cmp pixels.bin out/plan.bin",
    );
    assert_eq!(folder.gdal_info("out/plan.png")["size"], folder.json("out/plan.json")["texture_size"]);
    folder.fails("thinplate export topo.csv --prefix 9 -o new", 1, "prefix");
    folder.fails("thinplate export terrain_1000.csv --plain-sum -o new", 1, "it could meet");
    folder.succeeds("thinplate export topo.csv --plain-sum --tolerance 1e-2 --language hlsl -o sum");
}

#[test]
fn a_plain_sum_keeps_its_bound_for_every_kernel_and_dimension() {
    fn check<const D: usize>(kernel: Kernel, count: usize, tolerance: f64) {
        let sites: Vec<[f64; D]> = (0..)
            .zip(scattered::<D>(count, 4))
            .map(|(row, own)| own.map(|x| 7e5 + 50.0 * if D == 1 { f64::from(row) + 0.3 * x } else { x }))
            .collect();
        let bent = |site: &[f64; D]| [site[0] + 5.0 * (site[D - 1] / 10.0).sin(), (site[0] - 7e5).powi(2)];
        let spline = Spline::builder().kernel(kernel).fit(&sites, &Vec::from_iter(sites.iter().map(bent))).unwrap();
        let (plan, case) = (spline.plain_sum(spline.bounds(), tolerance).unwrap(), format!("{kernel} in {D}-D"));
        let (rounded, found) = at_vertices(gpu(), &plan, &probes(&spline, 500, 0.0), Output::Gradient);
        let expected = spline.points(Points::from_flat(&rounded, D), Output::Gradient).unwrap();
        // The usual error is far below the bound.
        assert_meets(&spline.plan(tolerance / 10.0).unwrap(), Output::Gradient, &found, &expected, &case);
        check_points(&plan, &rounded, Output::Value, &case);
        refused(spline.plain_sum(spline.bounds(), 1e-7), ErrorKind::Tolerance, "it could meet");
    }
    check::<3>(Kernel::Linear, 300, 1e-3);
    check::<2>(Kernel::ThinPlate, 37, 1e-2);
    check::<3>(Kernel::Cubic, 21, 1e-2);
    check::<3>(Kernel::Quartic, 21, 1e-2);
    check::<2>(Kernel::Quintic, 9, 1e-1);
    check::<1>(Kernel::Linear, 9, 1e-3);
    let line = Spline::fit(&[0.0, 1.0, 2.0], &[0.0, 1.0, 0.0]).unwrap();
    refused(line.plain_sum(line.bounds(), 1e-3), ErrorKind::InvalidInput, "plan this spline");
}
