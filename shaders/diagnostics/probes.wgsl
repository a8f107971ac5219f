{% include "common/partial_sums.wgsl" %}
// The cells that probes are interpolated from, each with its level, and `sums` numbers for each.

var<storage> probed_cells: array<vec4i>;
var<storage, read_write> probed_values: array<f32>;

fn set_probed(n: u32, values: PartialSums) {
    {% for k in range(sums) %}
    probed_values[{{ sums }}u * n + {{ k }}u] = values.sums[{{ k // 4 }}][{{ k % 4 }}];
    {% endfor %}
}
