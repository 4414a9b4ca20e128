// What a user's shader calls, from any stage. Needs thinplate_evaluate, thinplate_layout, thinplate_form and ThinplatePosition.

struct ThinplateSample {
    value: f32,
    gradient: ThinplatePosition,
}

// One value column, counted from 0.
fn thinplate_sample_column(position: ThinplatePosition, column: u32) -> ThinplateSample {
    // This text cannot read a plan of another layout, dimension, method or kernel, and answers NaN.
    let header = thinplate_fetch(0u).xyz;
    let is_readable = all(header == vec3<u32>(thinplate_layout, thinplate_dimension, thinplate_form));
    let nan = vec4<f32>(bitcast<f32>(header.x | 0x7fc00000u));
    let result = select(nan, thinplate_evaluate(thinplate_widen(position), column), is_readable);
    return ThinplateSample(result.w, thinplate_narrow(result.xyz));
}

fn thinplate_sample(position: ThinplatePosition) -> ThinplateSample {
    return thinplate_sample_column(position, 0u);
}

fn thinplate_value(position: ThinplatePosition) -> f32 {
    return thinplate_sample_column(position, 0u).value;
}
