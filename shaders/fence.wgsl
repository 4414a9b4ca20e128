// Returns x. A compiler may reassociate sums, but not through this.
fn thinplate_fence(x: vec4<f32>) -> vec4<f32> {
    return min(x, vec4<f32>(3e38));
}
