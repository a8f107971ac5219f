// Included by every kernel of a solid. Its solver declares `setup`. A tensor in a record is xx, yy, zz, xy.
// `motion` has the displacement as xy and the velocity as zw, and `forces` the force of the last collision.
{% from "solvers/unstructured/gather.wgsl" import declare %}
{% include "solvers/unstructured/core.wgsl" %}

{{ host_struct("SolidPeaks") }}

alias Populations = array<f32, {{ population_count }}>;
{{ declare(["f"]) }}
var<storage, read_write> peaks: SolidPeaks;

// The node at `step` from node `index`, wrapping round every face.
fn beside(index: u32, step: vec2i) -> u32 {
    let node = (vec2i(cell_in_box(index, vec3u(vec2u(setup.counts), 1u)).xy) + step + 2 * setup.counts) % setup.counts;
    return u32(node.x + setup.counts.x * node.y);
}

fn momentum_of(f: Populations) -> vec2f {
    return vec2f(){% for d in lattice.pairs %} + vec2f({{ d.c[0] }}, {{ d.c[1] }}) * (f[{{ d.i }}] - f[{{ d.opposite }}]){% endfor %};
}

{% for name in ["displacement", "von_mises", "speed"] %}
fn note_peak_{{ name }}(size: f32) {
    if bitcast<u32>(size) > atomicLoad(&peaks.{{ name }}) { atomicMax(&peaks.{{ name }}, bitcast<u32>(size)); }
}

{% endfor %}
fn record_solid(node: u32, displacement: vec2f, strain: vec4f, stress: vec4f) {
    let gaps = stress.xyz - stress.yzx;
    let von_mises = sqrt(0.5 * dot(gaps, gaps) + 3.0 * stress.w * stress.w);
    record_displacement(node, displacement);
    record_strain(node, strain);
    record_stress(node, stress);
    record_von_mises(node, von_mises);
    note_peak_displacement(length(displacement));
    note_peak_von_mises(von_mises);
}
