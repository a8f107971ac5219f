{% from "solvers/lbm/macros.wgsl" import towards_child %}
{% include "solvers/lbm/core.wgsl" %}
{% include "physics/multiphase/parent_child.wgsl" %}
{% set first = lattice.sets[pass.set].first %}

// One set of populations from a cell to its children, or back. Both keep the mass, and rescale nothing (Yu and Fan 2009).
fn arriving(index: u32) -> Populations {
    let site = site_at(index);
    return Populations({% for d in lattice.directions %}incoming_opposite_{{ first + d.i }}(site), {% endfor %});
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&stencils) { return; }
    let parent = stencils[n].parent;
    var child: Site;
    {% if pass.is_prolongation %}
    let f = arriving(parent);
    var changes: array<vec3f, {{ lattice.directions|length }}>;
    for (var axis = 0u; axis < {{ lattice.dimensions }}u; axis++) {
        let ends = vec2u(stencils[n].beside[2u * axis], stencils[n].beside[2u * axis + 1u]);
        let low = arriving(ends.x);
        let high = arriving(ends.y);
        let along = {{ towards_child("axis", "ends", "parent") }};
        {% for d in lattice.directions %}
        changes[{{ d.i }}] += (high[{{ d.i }}] - low[{{ d.i }}]) * along;
        {% endfor %}
    }
    for (var corner = 0u; corner < CORNERS; corner++) {
        child.index = stencils[n].children[corner];
        if child.index == NO_CELL { continue; }
        let signs = vec3f((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u)) * 2.0 - 1.0;
        {% for d in lattice.directions %}
        write_{{ first + d.i }}(slot_{{ first + d.i }}(child, false), f[{{ d.i }}] + dot(changes[{{ d.i }}], signs));
        {% endfor %}
    }
    {% else %}
    var sums: Populations;
    var count = 0.0;
    for (var corner = 0u; corner < CORNERS; corner++) {
        child.index = stencils[n].children[corner];
        if child.index == NO_CELL { continue; }
        {% for d in lattice.directions %}
        sums[{{ d.i }}] += read_{{ first + d.i }}(slot_{{ first + d.i }}(child, false));
        {% endfor %}
        count += 1.0;
    }
    let site = site_at(parent);
    {% for d in lattice.directions %}
    set_incoming_opposite_{{ first + d.i }}(site, sums[{{ d.i }}] / count);
    {% endfor %}
    {% endif %}
}
