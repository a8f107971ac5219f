// The Shakhov distribution, which a collision relaxes to.

// The Hermite series of a Maxwellian along one axis, less 1, and then its first three derivatives by the velocity.
fn series(at: f32, velocity: f32, heat: f32) -> vec4f {
    {% set terms = [velocities - 1, 5]|min %}
    let a0 = 1.0;
    let a1 = velocity;
    let h0 = 1.0;
    let h1 = at;
    {% for m in range(1, terms) %}
    let a{{ m + 1 }} = (velocity * a{{ m }} + heat * a{{ m - 1 }}) / {{ m + 1 }}.0;
    let h{{ m + 1 }} = at * h{{ m }} - {{ m }}.0 * h{{ m - 1 }};
    {% endfor %}
    return vec4f(
        {% for j in range(4) %}
        {% for m in range([j, 1]|max, terms + 1) %}a{{ m - j }} * h{{ m }}{{ "," if loop.last else " + " }}{% endfor %}

        {% endfor %}
    );
}

// Shakhov's distribution (eqs. 5 and 6), projected so that it has exactly the moments of `gas`, and this heat flux.
fn target_of(gas: Gas, heat_flux: vec2f, velocity: vec2u) -> vec2f {
    let x = series(nodes[velocity.x].x, gas.y, gas.w);
    let y = series(nodes[velocity.y].x, gas.z, gas.w);
    let q = heat_flux / 5.0;
    let g = gas.x + (1.0 + gas.x) * (x[0] + y[0] + x[0] * y[0])
        + q.x * (x[3] * (1.0 + y[0]) + x[1] * y[2]) + q.y * (y[3] * (1.0 + x[0]) + y[1] * x[2]);
    let h = setup.inner * (g + gas.w * (1.0 + g)) + 2.0 * (q.x * x[1] * (1.0 + y[0]) + q.y * y[1] * (1.0 + x[0]));
    return nodes[velocity.x].y * nodes[velocity.y].y * vec2f(g, h);
}
