// The collision, on the populations that a cell has just received.
{% from "solvers/pond/macros.wgsl" import each %}

// The share of the stress, and of the heat flux, that outlives it. With steps of one length that is 1 - 1/tau.
fn relaxation_factors(density: f32, temperature: f32, last: f32, next: f32) -> vec2f {
    let time = (setup.viscosity.x + setup.viscosity.y / density) / temperature;
    let times = max(time, setup.viscosity.z * next) * vec2f(1.0, setup.conduction);
    return (times - 0.5 * next) / (times + 0.5 * last);
}

// The gauge holds all of the mass, momentum and energy. What rounding or a limiter has left of them is taken out.
fn relax(cell: u32, keep: vec2f) {
    var mass = 0.0;
    var flow = vec3f(0.0);
    var energy = 0.0;
    var heat = vec3f(0.0);
    {% call each(f) %}
        let h = next_populations(k, cell);
        mass += h;
        flow += c * h;
        energy += (cc - D) * h;
        heat += c * ((cc - D - 2.0) * h);
    {% endcall %}
    {% if g %}
    var inner = -mass;
    var inner_heat = -flow;
    {% call each(g) %}
        inner += next_populations(k, cell);
        inner_heat += c * next_populations(k, cell);
    {% endcall %}
    energy += setup.inner * inner;
    {% endif %}
    let warming = {{ "energy / (D + setup.inner)" if thermal else "0.0" }};
    heat *= (keep.y - keep.x) * {{ f.heat_norm }};
    {% call each(f) %}
        let conserved = mass + dot(c, flow) + 0.5 * warming * (cc - D);
        set_next_populations(k, cell, keep.x * (next_populations(k, cell) - w * conserved) + w * dot(c, heat) * (cc - D - 2.0));
    {% endcall %}
    {% if g %}
    {% call each(g) %}
        let conserved = mass + dot(c, flow) + 0.5 * warming * (cc - D + 2.0);
        set_next_populations(k, cell, keep.x * (next_populations(k, cell) - w * conserved) + (keep.y - keep.x) * w * dot(c, inner_heat));
    {% endcall %}
    {% endif %}
}
