{{ sums_struct("ProbedPhase") }}

fn multiphase_probe(others: PartialSums, site: Site, m: Moments) -> PartialSums {
    return with_probed_phase(others, {{ multiphase.probed[0] }}u, ProbedPhase(saturate(volume_fraction_at(site.index))));
}
