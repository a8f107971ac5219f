// The size of a scalar's gradient, in the case's units.
fn scalar_transport_refinement_indicator(site: Site) -> f32 {
    let f = incoming(site);
    let m = moments(f, site);
    return length(take_transported_{{ scalar_transport.refined_on }}(site, m, eddy_tau_of(f, m)).xyz) / units.cell;
}
