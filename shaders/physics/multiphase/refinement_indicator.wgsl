// The change of the volume fraction across a cell.
fn multiphase_refinement_indicator(site: Site) -> f32 {
    return length(slopes(FRACTION_READ, site).xyz);
}
