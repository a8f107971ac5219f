// One step of a batch of points: each population is interpolated at its departure point, and then they collide.
{% from "solvers/unstructured/gather.wgsl" import take %}
{% include "solvers/unstructured/meshless/core.wgsl" %}
{% if pass.on_wall %}
{% include "solvers/unstructured/meshless/walls.wgsl" %}
{% endif %}

{{ host_struct("MeshlessBatch") }}

var<uniform> batch: MeshlessBatch;
// Both by position in the stencil, then by link, then by point. `sources` starts with the points themselves.
var<storage> sources: array<u32>;
var<storage> weights: array<f32>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= batch.count { return; }
    let point = sources[n];
    var f: Populations;
    f[0] = unknowns(0u, point);
    for (var k = 0u; k < batch.width; k++) {
        {% if pass.shares_stencil %}
        let source = sources[(1u + k) * batch.count + n];
        {% endif %}
        {% for d in lattice.directions[1:] %}
        let entry{{ d.i }} = ({{ links }}u * k + {{ d.i - 1 }}u) * batch.count + n;
{{ take(["f"], d, "source" if pass.shares_stencil else "sources[batch.count + entry" ~ d.i ~ "]", "weights[entry" ~ d.i ~ "]") }}
        {% endfor %}
    }
    let increment = velocity_increment(point, 1.0);
    {% if pass.on_wall %}
    f = apply_boundary_conditions(f, point, increment);
    {% endif %}
    var m = moments_without_force(f);
    m.force = m.density * increment;
    m.momentum += 0.5 * m.force;
    m.velocity += 0.5 * increment;
    {% if pass.on_wall %}
    store_wall_stress(point, f, m);
    {% endif %}
    set_f(point, collide(f, m));
}
