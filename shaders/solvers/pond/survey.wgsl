// Sums over the gas. What is conserved is counted from its mean at the start, which keeps the digits of its drift.
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/gradients.wgsl" %}
{% include "common/partial_sums.wgsl" %}

var<storage> marks: array<u32>;

// The squares of an error and of the exact value, and then their sizes.
fn errors(value: vec3f, exact: vec3f) -> vec4f {
    let sizes = vec2f(distance(value, exact), length(exact));
    return vec4f(sizes * sizes, sizes);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if SUM_VECTORS * group_index(thread) >= arrayLength(&partials) { return; }
    let cell = thread_index(thread);
    var own: PartialSums;
    if cell < setup.count && !is_solid(cell) {
        let gas = seen_in(cell);
        let all = kicked(amounts_in(cell), -0.5 * setup.kick) - amounts(1.0, setup.momentum, setup.energy);
        let squared = dot(gas.velocity, gas.velocity);
        let spin = {{ "curl(gradients_in(cell).velocity)" if enstrophy else "vec3f(0.0)" }};
        own.sums[0] = vec4f(momentum_of(all), mass_of(all));
        own.sums[1] = vec4f(gas.velocity, 0.5 * squared);
        own.sums[2] = vec4f(energy_of(all), 0.5 * dot(spin, spin), f32(marks[cell]), gas.temperature * gas.temperature);
        let p = point_of(vec3f(place_of(cell)));
        let t = clock.ticks;
        {% for name in exact %}
        {% set value = "gas.density * gas.temperature" if name == "pressure" else "gas." ~ name %}
        own.sums[{{ 3 + loop.index0 }}] = errors(
            {{ value if name == "velocity" else "vec3f(" ~ value ~ ", 0.0, 0.0)" }},
            exact_{{ name }}(p, t) / setup.{{ "speed" if name == "velocity" else name }},
        );
        {% endfor %}
        own.peak = peak_of(squared, vec3u(place_of(cell)));
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
