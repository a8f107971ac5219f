{% include "physics/statistics/means.wgsl" %}

fn statistics_output_at_rest(others: f32) -> f32 {
    return select(others, units.reference_pressure, tile.field == {{ fields.mean_pressure }}u);
}

fn statistics_output_field(n: u32, site: Site, m: Moments, is_solid: bool) -> bool {
    // Until the averaging starts, the mean is the present state.
    let mean = select(statistic(MEAN, site.index), vec4f(m.velocity, m.delta_rho), clock.samples == 0u && !is_solid);
    var uncertainty = vec4f();
    {% if statistics.has_uncertainty %}
    let batches = f32(clock.samples / BATCH_SAMPLES);
    uncertainty = sqrt(statistic(SCATTER, site.index) / max(batches * (batches - 1.0), 1.0));
    {% endif %}
    switch tile.field {
        case {{ fields.mean_velocity }}u: { put(n, mean.xyz / units.speed); }
        case {{ fields.mean_pressure }}u: { values[n] = units.reference_pressure + mean.w / units.pressure; }
        case {{ fields.mean_velocity_uncertainty }}u: { put(n, uncertainty.xyz / units.speed); }
        case {{ fields.mean_pressure_uncertainty }}u: { values[n] = uncertainty.w / units.pressure; }
        case {{ fields.reynolds_stress }}u: {
            for (var part = 0u; part < 6u; part++) {
                values[6u * n + part] = means(COVARIANCE + part, site.index) / units.speed / units.speed;
            }
        }
        default: { return false; }
    }
    return true;
}
