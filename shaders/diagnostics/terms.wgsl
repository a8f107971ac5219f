{% include "common/partial_sums.wgsl" %}
// What each entry of a list adds to some sums. `sum_terms.wgsl` adds them up.

var<storage, read_write> listed_terms: array<vec4f>;

const TERM_VECTORS = SUM_VECTORS - 1u;

fn set_terms(n: u32, terms: PartialSums) {
    for (var k = 0u; k < TERM_VECTORS; k++) { listed_terms[TERM_VECTORS * n + k] = terms.sums[k]; }
}
