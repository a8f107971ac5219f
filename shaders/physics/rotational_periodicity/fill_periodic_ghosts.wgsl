{% include "solvers/lbm/core.wgsl" %}
{% set sector = rotational_periodicity %}
{% include "solvers/lbm/refinement/cell_state.wgsl" %}

// Fills the outermost cells of a sector from the other side (Wang and Wu 2015). The paper turns nothing back and copies
// the stress from the next cell, which fails at a low viscosity: here velocity, strain and gradients all turn.
{{ host_struct("PeriodicGhost") }}

{{ host_struct("Donor") }}

var<storage, read_write> ghosts: array<PeriodicGhost>;
var<storage> donors: array<Donor>;

fn turned(v: vec3f, ghost: PeriodicGhost) -> vec3f {
    var out = v;
    {% set a, b = [(sector.axis + 1) % 3, (sector.axis + 2) % 3] %}
    out[{{ a }}] = ghost.cosine * v[{{ a }}] - ghost.sine * v[{{ b }}];
    out[{{ b }}] = ghost.sine * v[{{ a }}] + ghost.cosine * v[{{ b }}];
    return out;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&ghosts) { return; }
    let ghost = ghosts[n];
    var cell_state: CellState;
    for (var k = ghost.first; k < ghost.first + ghost.count; k++) {
        let donor = donors[k];
        cell_state.node = add_node(cell_state.node, donor.weight, read_node(donor.record));
        {% for q in transported %}
        cell_state.transported[{{ q.n }}] += donor.weight * read_transported(donor.record)[{{ q.n }}];
        {% endfor %}
    }
    // A ghost passes on only the sound that goes inwards, so any error in its velocity comes out as a jump in pressure
    // that is the speed of sound times as large, and that drives the fluid round. The offset steers the jump away: slowly
    // beside the time that sound takes to cross the overlap, and with a leak, since both sides steer the same jump.
    // Three times this gain is unstable in a coarse stator.
    var gap = 0.0;
    for (var k = ghost.first + ghost.count; k < ghost.first + ghost.count + ghost.gap_count; k++) {
        gap += donors[k].weight * records[donors[k].record * RECORD_VECTORS].w;
    }
    ghosts[n].offset = 0.999 * ghost.offset + 0.01 * gap / (dt_ratio() * dt_ratio());
    cell_state.node.state.w += ghost.offset * dt_ratio() * dt_ratio();
    let turn = mat3x3f(turned(vec3f(1.0, 0.0, 0.0), ghost), turned(vec3f(0.0, 1.0, 0.0), ghost), turned(vec3f(0.0, 0.0, 1.0), ghost));
    let t = cell_state.node.strain;
    let strain = mat3x3f(vec3f(t.diagonal.x, t.off.zy), vec3f(t.off.z, t.diagonal.y, t.off.x), vec3f(t.off.yx, t.diagonal.z));
    cell_state.node = Node(vec4f(turned(cell_state.node.state.xyz, ghost), cell_state.node.state.w), symmetric(turn * strain * transpose(turn)));
    {% for q in transported %}
    cell_state.transported[{{ q.n }}] = vec4f(turned(cell_state.transported[{{ q.n }}].xyz, ghost), cell_state.transported[{{ q.n }}].w);
    {% endfor %}
    reconstruct_pdfs(site_at(ghost.index), cell_state, vec2f(1.0 / level_scale()));
}
