// Relaxation towards the second-order equilibrium, with one rate for the even part of each pair of
// opposite populations and one for the odd part. The force is that of Guo et al. 2002.
{% from "solvers/lbm/macros.wgsl" import along %}
fn relax(f: Populations, m: Moments, even_rate: f32, odd_rate: f32) -> Populations {
    // What the even part gains is linear in the first vector, and what the odd part relaxes to in the second.
    // The odd rate multiplies only a small difference: on the momentum itself, its rounding would act as a friction.
    var even_drive = even_rate * m.momentum;
    var odd_goal = m.momentum;
    {% if forced %}
    even_drive += (2.0 - even_rate) * m.force;
    odd_goal += (1.0 / odd_rate - 0.5) * m.force;
    {% endif %}
    let isotropic = even_rate * m.delta_rho - 1.5 * dot(even_drive, m.velocity);
    var out: Populations;
    var moving = 0.0;
    {% for d in lattice.pairs %}
    {
        var even = 0.5 * (f[{{ d.i }}] + f[{{ d.opposite }}]);
        var odd = 0.5 * (f[{{ d.i }}] - f[{{ d.opposite }}]);
        even += {{ d.weight }} * (isotropic + 4.5 * {{ along(d, "even_drive") }} * {{ along(d, "m.velocity") }}) - even_rate * even;
        odd += odd_rate * ({{ d.momentum_weight }} * {{ along(d, "odd_goal") }} - odd);
        out[{{ d.i }}] = even + odd;
        out[{{ d.opposite }}] = even - odd;
        moving += even;
    }
    {% endfor %}
    // Taking the rest population from the balance keeps the rounding of the weights out of the mass.
    out[0] = m.delta_rho - 2.0 * moving;
    return out;
}

fn equilibrium(m: Moments) -> Populations {
    return relax(Populations(), m, 1.0, 1.0);
}

// Populations from density, velocity and a shear stress with no trace.
fn rebuild(m: Moments, shear: Tensor) -> Populations {
    var f = equilibrium(m);
    {% for d in lattice.pairs %}
    {% set x, y, z = d.c %}
    {
        let part = {{ 4.5 * d.weight }} * {{ combine([x * x, y * y, z * z, 2 * y * z, 2 * x * z, 2 * x * y], ["shear.diagonal.x", "shear.diagonal.y", "shear.diagonal.z", "shear.off.x", "shear.off.y", "shear.off.z"]) }};
        f[{{ d.i }}] += part;
        f[{{ d.opposite }}] += part;
    }
    {% endfor %}
    return f;
}
