// What every kernel of a solid starts from. Its solver declares `setup`. A tensor in a record is xx, yy, zz, xy.
{% from "solvers/unstructured/gather.wgsl" import declare %}
{% include "solvers/unstructured/core.wgsl" %}

alias Populations = array<f32, 9>;
{{ declare(["f"]) }}
// The displacement and the velocity, and the force of the last collision.
var<storage, read_write> motion: array<vec4f>;
var<storage, read_write> forces: array<vec2f>;
// The bits of the largest displacement, von Mises stress and speed. Those of positive numbers rise with them.
var<storage, read_write> peaks: array<atomic<u32>, 4>;

// The node this far from another, through any face.
fn beside(index: u32, step: vec2i) -> u32 {
    let node = (vec2i(cell_in_box(index, vec3u(vec2u(setup.counts), 1u)).xy) + step + 2 * setup.counts) % setup.counts;
    return u32(node.x + setup.counts.x * node.y);
}

fn momentum_of(f: Populations) -> vec2f {
    return vec2f(){% for d in lattice.pairs %} + vec2f({{ d.c[0] }}, {{ d.c[1] }}) * (f[{{ d.i }}] - f[{{ d.opposite }}]){% endfor %};
}

fn note_peak(n: u32, size: f32) {
    if bitcast<u32>(size) > atomicLoad(&peaks[n]) { atomicMax(&peaks[n], bitcast<u32>(size)); }
}

fn record_solid(node: u32, displacement: vec2f, strain: vec4f, stress: vec4f) {
    let gaps = stress.xyz - stress.yzx;
    let von_mises = sqrt(0.5 * dot(gaps, gaps) + 3.0 * stress.w * stress.w);
    record_displacement(node, displacement);
    record_strain(node, strain);
    record_stress(node, stress);
    record_von_mises(node, von_mises);
    note_peak(0u, length(displacement));
    note_peak(1u, von_mises);
}
