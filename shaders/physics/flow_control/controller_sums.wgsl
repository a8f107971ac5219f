{{ sums_struct("ControlledSums") }}

fn flow_control_controller_sums(terms: PartialSums, site: Site, m: Moments) -> PartialSums {
    if !is_controlled(site) { return terms; }
    return with_controlled_sums(terms, {{ flow_control.sums[0] }}u, ControlledSums(1.0, dot(m.velocity, CONTROL_DIRECTION)));
}
