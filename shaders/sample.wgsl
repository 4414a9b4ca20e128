// What a user's shader calls, from any stage. Needs thinplate_evaluate and ThinplatePosition.

struct ThinplateSample {
    value: f32,
    gradient: ThinplatePosition,
}

// One value column, counted from 0.
fn thinplate_sample_column(position: ThinplatePosition, column: u32) -> ThinplateSample {
    let result = thinplate_evaluate(thinplate_widen(position), column);
    return ThinplateSample(result.w, thinplate_narrow(result.xyz));
}

fn thinplate_sample(position: ThinplatePosition) -> ThinplateSample {
    return thinplate_sample_column(position, 0u);
}

fn thinplate_value(position: ThinplatePosition) -> f32 {
    return thinplate_sample_column(position, 0u).value;
}
