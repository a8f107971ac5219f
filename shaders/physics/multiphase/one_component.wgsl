// For the models whose ORDER is the density itself.
fn multiphase_set_densities(site: Site) -> vec2f {
    return vec2f(value_at(ORDER, site.index), 0.0);
}

fn volume_fraction_at(index: u32) -> f32 {
    return (value_at(ORDER, index) - BULK.x) * (1.0 / (BULK.y - BULK.x));
}

fn seeded(seed: vec2f) -> Both {
    return Both(at_rest(seed.x - 1.0), Populations());
}

fn compute_macroscopic(site: Site) {
    set_value(ORDER, site.index, 1.0 + total(incoming(site)));
}
