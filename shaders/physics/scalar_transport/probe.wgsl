{{ sums_struct("ProbedScalar") }}

fn scalar_transport_probe(others: PartialSums, site: Site, m: Moments) -> PartialSums {
    var values = others;
    {% for first in scalar_transport.probed %}
    values = with_probed_scalar(values, {{ first }}u, ProbedScalar(take_transported_{{ loop.index0 }}(site, m, 0.0).w));
    {% endfor %}
    return values;
}
