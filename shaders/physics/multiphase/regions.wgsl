{% include "solvers/lbm/core.wgsl" %}
{% include "physics/multiphase/parent_child.wgsl" %}

// Counts the separate regions of the named phase, by union and find (Playne and Hawick 2018). A cell's label is an
// earlier cell of its region, so the count does not depend on the order of the threads.
var<storage, read_write> regions: atomic<u32>;

fn root_of(place: u32) -> u32 {
    var at = place;
    var next = labels_at(0u, at);
    while next != at {
        let further = labels_at(0u, next);
        if further != next { lower_labels_at(0u, at, further); }
        at = next;
        next = further;
    }
    return at;
}

fn unite(a: u32, b: u32) {
    if labels_at(0u, a) == NO_CELL || labels_at(0u, b) == NO_CELL { return; }
    var pair = vec2u(a, b);
    while pair.x != pair.y {
        let roots = vec2u(root_of(pair.x), root_of(pair.y));
        let later = max(roots.x, roots.y);
        let earlier = min(roots.x, roots.y);
        // If another thread has linked it meanwhile, that link is still to be kept.
        let was = lower_labels_at(0u, later, earlier);
        pair = vec2u(select(was, earlier, was == later), earlier);
    }
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    {% if pass.stage == "JoinLevels" %}
    if n >= arrayLength(&stencils) { return; }
    for (var corner = 0u; corner < CORNERS; corner++) {
        if stencils[n].children[corner] != NO_CELL { unite(stencils[n].parent, stencils[n].children[corner]); }
    }
    {% else %}
    if n >= cell_count() { return; }
    let index = nth_cell(n);
    let place = place_of(index);
    {% if pass.stage == "Label" %}
    set_labels_at(0u, place, select(NO_CELL, place, !is_idle(index) && volume_fraction_at(index) > 0.5));
    if n == 0u { atomicStore(&regions, 0u); }
    {% elif pass.stage == "Join" %}
    if labels_at(0u, place) == NO_CELL { return; }
    let site = site_at(index);
    for (var i = 1u; i < {{ 2 * lattice.dimensions }}u; i += 2u) {
        unite(place, place_of(index_along(site, blocked_links(site), i, step_of(i))));
    }
    {% else %}
    if labels_at(0u, place) == place { atomicAdd(&regions, 1u); }
    {% endif %}
    {% endif %}
}
