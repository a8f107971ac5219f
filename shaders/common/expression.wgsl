// The case's expressions as functions of a position and a time, and the helpers that they call.
// Positions count from the origin of `src/case/expr/offsets.rs`. It needs `common/ticks.wgsl`.
{% include "common/floats.wgsl" %}

// WGSL's pow is undefined for a negative base and inexact for small whole exponents.
fn signed_power(base: f32, exponent: f32) -> f32 {
    if exponent == 0.0 { return 1.0; }
    if exponent == 2.0 { return base * base; }
    if base == 0.0 && exponent > 0.0 { return 0.0; }
    if base > 0.0 || fract(exponent) != 0.0 { return pow(base, exponent); }
    return pow(-base, exponent) * (1.0 - 4.0 * fract(0.5 * exponent));
}

// Drivers promise the accuracy of sin and cos only between -pi and pi.
fn wrap_angle(angle: f32) -> f32 {
    return angle - 6.283185307179586 * round(angle * 0.15915494309189535);
}

// WGSL's atan2 is undefined on the y axis.
fn polar_angle(y: f32, x: f32) -> f32 {
    return select(atan2(y, x), sign(y) * 1.5707963267948966, x == 0.0);
}

// The PCG hash of Jarzynski and Olano 2020.
fn hash(value: u32) -> u32 {
    let state = value * 747796405u + 2891336453u;
    let word = ((state >> ((state >> 28u) + 4u)) ^ state) * 277803737u;
    return (word >> 22u) ^ word;
}

fn white_noise(seed: u32, grains: vec3f, time: Ticks) -> f32 {
    let at = bitcast<vec3u>(vec3i(floor(grains + 0.5)));
    let bits = hash(hash(hash(hash(seed ^ hash(at.x)) ^ hash(at.y)) ^ hash(at.z)) ^ hash(time.x ^ (time.y * 2654435761u)));
    return f32(bits >> 8u) / 8388608.0 - 1.0;
}

{% for name, bodies in expressions|items %}
{% if bodies|length == 1 %}
fn {{ name }}(p: vec3f, t: Ticks) -> f32 { {{ bodies[0] }} }
{% else %}
{% for body in bodies %}
fn {{ name }}_{{ loop.index0 }}(p: vec3f, t: Ticks) -> f32 { {{ body }} }
{% endfor %}
fn {{ name }}(p: vec3f, t: Ticks) -> vec3f { return vec3f({{ name }}_0(p, t), {{ name }}_1(p, t), {{ name }}_2(p, t)); }
{% endif %}
{% endfor %}
