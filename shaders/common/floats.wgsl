// Tests of floats by their bits. Metal compiles with fast math, under which a comparison with NaN may give either answer.

fn is_nan(value: f32) -> bool {
    return (bitcast<u32>(value) & 0x7fffffffu) > 0x7f800000u;
}

// False for NaN.
fn is_positive(value: f32) -> bool {
    return bitcast<u32>(value) - 1u < 0x7f800000u;
}

// An expression for the fluid may have no value just inside a wall. There this gives 0.
fn finite_part(value: vec3f) -> vec3f {
    return select(vec3f(), value, (bitcast<vec3u>(value) & vec3u(0x7fffffffu)) < vec3u(0x7f800000u));
}
