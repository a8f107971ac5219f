fn multiphase_output_at_rest(others: f32) -> f32 {
    return select(others, tile.density, tile.field == {{ fields.density }}u);
}

fn multiphase_output_field(n: u32, site: Site, m: Moments, is_solid: bool) -> bool {
    switch tile.field {
        case {{ fields.density }}u: { values[n] = tile.density * select(m.density, 1.0, is_solid); }
        case {{ fields.eddy_viscosity }}u: { values[n] = 0.0; }
        case {{ fields.fraction }}u: { values[n] = select(saturate(volume_fraction_at(site.index)), 0.0, is_solid); }
        case {{ fields.dynamic_viscosity }}u: {
            values[n] = select(tile.density * m.density * tau_minus_half(Tensor(), m) * units.cell / (3.0 * units.speed), 0.0, is_solid);
        }
        default: { return false; }
    }
    return true;
}
