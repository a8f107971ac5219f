{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/window.wgsl" %}
{% if averaging %}
{% include "solvers/lbm/means.wgsl" %}
{% endif %}

// A field that needs more than velocity and density, for what this slab or level has of the window.
@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let spot = spot_in(n, window.size);
    if spot.box >= window.count { return; }
    let site = site_of(cell_of(spot));
    if !is_allocated(site) {
        {% if storage.table %}
        var at_rest = select(0.0, units.reference_pressure, window.field == {{ fields.mean_pressure }}u);
        {% if phases %}
        if window.field == {{ fields.density }}u { at_rest = window.density; }
        {% endif %}
        {% for s in scalars %}
        if window.field == {{ fields|length + s.n }}u { at_rest = {{ s.reference }}; }
        {% endfor %}
        for (var k = 0u; k < window.components; k++) { values[window.components * n + k] = at_rest; }
        {% endif %}
        return;
    }
    let solid = is_idle(site.index);
    let f = incoming(site);
    let m = moments(f, site);
    {% if averaging %}
    // Until the averaging starts, the mean is the present state.
    let mean = select(statistic(MEAN, site.index), vec4f(m.velocity, m.delta_rho), clock.y == 0u && !solid);
    var uncertainty = vec4f();
    {% if averaging.uncertainty %}
    let batches = f32(clock.y / BATCH_SAMPLES);
    uncertainty = sqrt(statistic(SCATTER, site.index) / max(batches * (batches - 1.0), 1.0));
    {% endif %}
    {% endif %}
    switch window.field {
        {% if averaging %}
        case {{ fields.mean_velocity }}u: { put(n, mean.xyz / units.speed); }
        case {{ fields.mean_pressure }}u: { values[n] = units.reference_pressure + mean.w / units.pressure; }
        case {{ fields.mean_velocity_uncertainty }}u: { put(n, uncertainty.xyz / units.speed); }
        case {{ fields.mean_pressure_uncertainty }}u: { values[n] = uncertainty.w / units.pressure; }
        case {{ fields.reynolds_stress }}u: {
            for (var part = 0u; part < 6u; part++) {
                values[6u * n + part] = means[(COVARIANCE + part) * pitch() + site.index] / units.speed / units.speed;
            }
        }
        {% endif %}
        {% for s in scalars %}
        case {{ fields|length + s.n }}u: { values[n] = {{ s.reference }} + select(take_scalar_{{ s.n }}(site, m, 0.0).w, 0.0, solid); }
        {% endfor %}
        {% if phases %}
        case {{ fields.density }}u: { values[n] = window.density * select(m.density, 1.0, solid); }
        case {{ fields.eddy_viscosity }}u: { values[n] = 0.0; }
        case {{ fields.fraction }}u: { values[n] = select(saturate(share_at(site.index)), 0.0, solid); }
        case {{ fields.dynamic_viscosity }}u: { values[n] = select(window.density * m.density * tau_minus_half(Tensor(), m) * units.cell / (3.0 * units.speed), 0.0, solid); }
        {% endif %}
        default: {
            let t = stress(f, m);
            let tau_viscous = tau_minus_half(t, m);
            let strain = strain_of(t, m, tau_viscous);
            let own = molecular_tau(strain);
            let per_tau = units.cell / (3.0 * units.speed);
            var value = eddy_tau(strain, m.viscosity) * per_tau;
            if window.field == {{ fields.dynamic_viscosity }}u { value = window.density * own * per_tau; }
            if window.field == {{ fields.shear_rate }}u { value = sqrt(2.0) * strain / units.time_step; }
            values[n] = select(value, 0.0, solid);
        }
    }
}
