// What the fixed three-point stencil of Zakirov et al. carries through faces, from each sender's own gauge.
//
// A step is the product over the axes of 1 - B, where B is the difference of a flux. So the flux through a face is
// that along its axis, times 1 - (B + C)/2 + BC/3 = (1 - B/2)(1 - C/2) + BC/12 of the two others.

// A velocity along one axis, and what a sender at `offset` counts for with it.
struct Leg {
    speed: f32,
    // In the flux along this axis, in 1 - B/2, and in B.
    through: f32,
    past: f32,
    lost: f32,
}

fn leg(speed: f32, offset: f32) -> Leg {
    let way = speed * clock.next;
    let lost = way * (0.5 * offset + way * (1.0 - 1.5 * abs(offset)));
    let through = select(0.5 * speed * (1.0 - way * (2.0 * offset + 1.0)), 0.0, offset > 0.0);
    return Leg(speed, through, 1.0 - abs(offset) - 0.5 * lost, lost);
}

// What a row of populations carries, from their sums with 1, e and e^2 along x.
fn carried(sums: vec3f, across: vec2f) -> Amounts {
    return amounts(sums.x, vec3f(sums.y, sums.x * across), 0.5 * (sums.z + sums.x * dot(across, across)));
}

fn high_order_fluxes(at: vec3i) -> array<Amounts, {{ dimensions }}> {
    var fluxes: array<Amounts, {{ dimensions }}>;
    // The last neighbour lies beyond every one of the faces.
    for (var n = 0u; n < {{ 3 ** dimensions - 1 }}u; n++) {
        let offset = vec3f(neighbour(n));
        let sender = site(at + neighbour(n));
        let gas = gas_at(sender, clock.ticks);
        let spread = sender.flip * sqrt(gas.temperature);
        let held = f32(sender.face == INSIDE);
        {% for L in lattices %}
        for (var index = 0u; index < {{ L.rows }}u; index++) {
            let row = {{ L.name }}_row(index);
            var through = vec3f(0.0);
            var past = vec3f(0.0);
            var lost = vec3f(0.0);
            {% for node in L.nodes %}
            {
                let x = leg(gas.velocity.x + {{ node }} * spread.x, offset.x);
                let population = gas.density * row.weight * {{ L.weights[loop.index0] }}
                    + held * populations(row.first + {{ loop.index0 }}u, sender.cell);
                let powers = population * vec3f(1.0, x.speed, x.speed * x.speed);
                through += x.through * powers;
                past += x.past * powers;
                lost += x.lost * powers;
            }
            {% endfor %}
            let across = gas.velocity.yz + spread.yz * row.c.yz;
            let y = leg(across.x, offset.y);
            let z = leg(across.y, offset.z);
            {% set parts = [
                ["through"],
                ["through * y.past", "past * y.through"],
                [
                    "through * (y.past * z.past + y.lost * z.lost / 12.0)",
                    "y.through * (past * z.past + lost * (z.lost / 12.0))",
                    "z.through * (past * y.past + lost * (y.lost / 12.0))",
                ],
            ][dimensions - 1] %}
            {% for part in parts %}
            {% if L.name == "f" %}
            fluxes[{{ loop.index0 }}] += carried({{ part }}, across);
            {% else %}
            fluxes[{{ loop.index0 }}][1].y += 0.5 * setup.inner * gas.temperature * ({{ part }}).x;
            {% endif %}
            {% endfor %}
        }
        {% endfor %}
    }
    return fluxes;
}
