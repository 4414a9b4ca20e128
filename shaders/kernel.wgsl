// Radial kernels as functions of the squared distance q. The twin of src/kernel.rs.
// Needs the constant thinplate_power.

// Keeps logarithms and reciprocals finite at a site.
const thinplate_tiny = 1e-30;

fn thinplate_shape(q: vec4<f32>) -> vec4<f32> {
    let safe = max(q, vec4<f32>(thinplate_tiny));
    if thinplate_power == 2u {
        return q * log2(safe);
    } else if thinplate_power == 4u {
        return -q * q * log2(safe);
    }
    let r = q * inverseSqrt(safe);
    if thinplate_power == 1u {
        return -r;
    } else if thinplate_power == 3u {
        return q * r;
    }
    return -q * q * r;
}

// The shape's gradient is this times the vector from the site to the point.
fn thinplate_slope(q: vec4<f32>) -> vec4<f32> {
    let safe = max(q, vec4<f32>(thinplate_tiny));
    if thinplate_power == 2u {
        return 2.0 * log2(safe) + 2.88539008;
    } else if thinplate_power == 4u {
        return -q * (4.0 * log2(safe) + 2.88539008);
    }
    let inverse = inverseSqrt(safe);
    if thinplate_power == 1u {
        return -inverse;
    } else if thinplate_power == 3u {
        return 3.0 * q * inverse;
    }
    return -5.0 * q * q * inverse;
}
