{% include "solvers/lbm/core.wgsl" %}
{% from "solvers/lbm/macros.wgsl" import on_face %}
// The boundary conditions on the faces of the domain, with one thread for each cell on them. The file of each defines
// `apply_<side>`, which sets what comes back along the `links` that leave through that face. `f` are the cell's
// post-collision populations and `m` their moments, if the condition `reads_populations`.
// `faces` are listed by priority, which decides for a link through an edge or a corner.

{{ host_struct("FaceCell") }}

var<storage, read_write> cells: array<FaceCell>;

struct FaceVisit {
    // The cell's entry in `cells`.
    entry: u32,
    // The outward normal of the face, and the middle of the cell's side on it.
    normal: vec3f,
    foot: vec3f,
    // Populations meet a face half-way through a step.
    time: Ticks,
    // The steps that this state stands for in a running mean. A ghost's is stale in the second of its two.
    steps: f32,
}

// The speed of the fluid in a wave that leaves with the stream, per unit of its excess density.
fn admittance(stream: f32) -> f32 {
    return {{ "0.57735027" if compressible else "stream + sqrt(stream * stream + 1.0 / 3.0)" }};
}

{% for face in faces if not face.is_claimed %}
{% include "solvers/lbm/boundary/" ~ face.template ~ ".wgsl" %}
{% endfor %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    let time = mid_step();
    var links = cells[n].links;
    var f: Populations;
    if {% for face in faces if face.reads_populations %}{{ on_face("site", face.axis, face.high) }} || {% endfor %}false {
        f = outgoing(site);
    }
    let m = moments_without_force(f);
    let steps = {{ "select(1.0, 2.0 * f32(this_patch.odd), is_ghost(site.index))" if coupling else "1.0" }};

    {% for face in faces %}
    if {{ on_face("site", face.axis, face.high) }} {
        {% if not face.is_claimed %}
        let normal = vec3f({{ face.normal|join(", ") }});
        apply_{{ face.side }}(site, links, f, m, FaceVisit(n, normal, position(site.cell, 0.5 * normal), time, steps));
        {% endif %}
        links &= ~{{ face.bits }}u;
    }
    {% endfor %}
}
