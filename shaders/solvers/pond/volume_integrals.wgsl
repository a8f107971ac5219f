// Sums over the gas. What is conserved is counted from its mean at the start, which keeps the digits of its drift.
{% set expressions = pass.expressions %}
{% set read_only = ["kinds", "marks"] %}
{% include "solvers/pond/core.wgsl" %}
{% include "solvers/pond/gradients.wgsl" %}
{% include "common/partial_sums.wgsl" %}

{{ sums_struct("GasSums") }}
{{ sums_struct("GasErrorSums") }}

fn errors(value: vec3f, exact: vec3f) -> GasErrorSums {
    let error = distance(value, exact);
    return GasErrorSums(error * error, length(exact) * length(exact), error, length(exact));
}

fn terms_of(cell: u32) -> PartialSums {
    let gas = true_gas_in(cell);
    let conserved = kicked(amounts_in(cell), -0.5 * setup.kick) - amounts(1.0, setup.momentum, setup.energy);
    let squared_speed = dot(gas.velocity, gas.velocity);
    let vorticity = {{ "curl(gradients_in(cell).velocity)" if pass.enstrophy else "vec3f(0.0)" }};
    var sums: GasSums;
    sums.momentum = momentum_of(conserved);
    sums.mass = mass_of(conserved);
    sums.velocity = gas.velocity;
    sums.kinetic_energy = 0.5 * squared_speed;
    sums.energy = energy_of(conserved);
    sums.enstrophy = 0.5 * dot(vorticity, vorticity);
    sums.passes = f32(marks(0u, cell));
    sums.squared_temperature = gas.temperature * gas.temperature;
    var terms = with_gas_sums(PartialSums(), {{ pass.places.gas[0] }}u, sums);

    let p = point_of(vec3f(cell_at(cell)));
    {% for name in pass.exact %}
    {% set value = "gas.density * gas.temperature" if name == "pressure" else "gas." ~ name %}
    terms = with_gas_error_sums(terms, {{ pass.places.errors[loop.index0] }}u, errors(
        {{ value if name == "velocity" else "vec3f(" ~ value ~ ", 0.0, 0.0)" }},
        exact_{{ name }}(p, clock.ticks) / setup.{{ "speed" if name == "velocity" else name }},
    ));
    {% endfor %}
    terms.peak = peak_of(squared_speed, vec3u(cell_at(cell)));
    return terms;
}

// Workgroups are counted from the first cell of the domain, so that no sum depends on the slabs. A slab takes those that
// start in it, and finds the rest of the last one in its ghost layers.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let group = (first_in_domain() + WORKGROUP - 1u) / WORKGROUP + group_index(thread);
    if group * WORKGROUP >= first_in_domain() + cell_count() { return; }
    let in_domain = group * WORKGROUP + thread.lane;
    let cell = in_domain - first_in_domain();
    var terms: PartialSums;
    if in_domain < this_patch.domain.x * this_patch.domain.y * this_patch.domain.z && !is_solid(cell) {
        terms = terms_of(cell);
    }
    merge_workgroup(thread.lane, terms, WORKGROUP, group, 1.0);
}
