// Relaxation towards the second-order equilibrium, with one rate for the even part of each pair of
// opposite populations and one for the odd part. The force is that of Guo et al. 2002.
{% from "flow/macros.wgsl" import along %}
fn equilibrium(m: Moments) -> Populations {
    var at_rest: Populations;
    at_rest[0] = m.excess;
    return relax(at_rest, m, 1.0, 1.0);
}

fn relax(f: Populations, m: Moments, even_rate: f32, odd_rate: f32) -> Populations {
    var out: Populations;
    // What the even and the odd part gain is linear in these two vectors.
    var even_drive = even_rate * m.momentum;
    var odd_drive = odd_rate * m.momentum;
    {% if forced %}
    even_drive += (2.0 - even_rate) * m.force;
    odd_drive += (1.0 - 0.5 * odd_rate) * m.force;
    {% endif %}
    let isotropic = even_rate * m.excess - 1.5 * dot(even_drive, m.velocity);
    var moved = 0.0;
    {% for d in lattice.pairs %}
    {
        let even = {{ d.weight }} * isotropic + {{ 4.5 * d.weight }} * {{ along(d, "even_drive") }} * {{ along(d, "m.velocity") }}
            - 0.5 * even_rate * (f[{{ d.i }}] + f[{{ d.opposite }}]);
        let odd = {{ d.momentum_weight }} * {{ along(d, "odd_drive") }} - 0.5 * odd_rate * (f[{{ d.i }}] - f[{{ d.opposite }}]);
        out[{{ d.i }}] = f[{{ d.i }}] + (even + odd);
        out[{{ d.opposite }}] = f[{{ d.opposite }}] + (even - odd);
        moved += even;
    }
    {% endfor %}
    // Taking the rest population from the balance keeps the rounding of the weights out of the mass.
    out[0] = f[0] - 2.0 * moved;
    return out;
}
