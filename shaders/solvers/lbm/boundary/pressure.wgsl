// A pressure inlet or a pressure outlet, by non-equilibrium extrapolation (after Guo et al. 2002).
{% from "solvers/lbm/macros.wgsl" import has %}
{% set is_absorbing = face.parameters.is_absorbing %}

fn apply_{{ face.side }}(site: Site, links: u32, f: Populations, m: Moments, visit: FaceVisit) {
    let n = visit.entry;
    let normal = visit.normal;
    let outward = dot(m.velocity, normal);
    // A cell that regridding has made has no mean speed yet, which a huge one stands for.
    var mean_speed = cells[n].mean_speeds[{{ face.axis }}] * dt_ratio();
    var given = units.pressure * (face_{{ face.side }}(visit.foot, visit.time) - units.reference_pressure);
    {% if face.parameters.is_total %}
    // Total pressure, for fluid that enters: p = p0 - rho u_n^2 / 2.
    var inflow = outward;
    {% if not is_absorbing %}
    // The speed is filtered over 20 steps. That of this very step would feed the mode that flips with every step.
    if mean_speed < 1e20 { inflow = mix(mean_speed, outward, 0.05 * visit.steps); }
    cells[n].mean_speeds[{{ face.axis }}] = inflow / dt_ratio();
    {% endif %}
    given -= 1.5 * min(inflow, 0.0) * min(inflow, 0.0);
    {% endif %}

    {% if is_absorbing %}
    // Sound leaves freely, and the wave that comes in is steered slowly to hold the pressure (Poinsot and
    // Lele 1992), at the rate that damps the domain's lowest acoustic mode critically.
    if mean_speed > 1e20 { mean_speed = outward + admittance(outward) * (given - m.delta_rho); }
    let speed = admittance(mean_speed);
    let step = 0.5 * (given - m.delta_rho + (outward - mean_speed) / speed);
    mean_speed += visit.steps * 0.557 / 3.0 / f32(domain_cells()[{{ face.axis }}]) * (m.delta_rho + 0.5 * step - given);
    cells[n].mean_speeds[{{ face.axis }}] = mean_speed / dt_ratio();
    let ghost = state(m.delta_rho + step, m.velocity - speed * step * normal);
    {% else %}
    let ghost = state(2.0 * given - m.delta_rho, m.velocity);
    {% endif %}

    // The cell beyond the face is this one again, moved to the ghost's equilibrium.
    // What it would send here is what this layer sent to the next one in.
    let beyond = equilibrium(ghost);
    let here = equilibrium(m);
    let inner = site_beside(site, -vec3i(normal));
    let twinned = cells[n].twinned;
    {% for d in face.crossing %}
    if {{ has("links", d) }} {
        var back = f[{{ d.opposite }}];
        if {{ has("twinned", d) }} { back = incoming_opposite_{{ d.i }}(inner); }
        set_incoming_opposite_{{ d.i }}(site, back + (beyond[{{ d.opposite }}] - here[{{ d.opposite }}]));
    }
    {% endfor %}
}
