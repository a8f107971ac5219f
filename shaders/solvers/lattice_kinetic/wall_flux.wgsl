{% include "solvers/lattice_kinetic/state.wgsl" %}
{% include "common/partial_sums.wgsl" %}
{% include "solvers/lbm/diagnostics/volume_weight.wgsl" %}

// What a scalar gets through each face, the face's area, and the value over that.
{{ sums_struct("ScalarWallSums") }}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    if group_index(thread) >= arrayLength(&face_cells) / WORKGROUP { return; }
    let entry = face_cells[thread_index(thread)];
    var own: PartialSums;
    if entry.x != NO_INDEX {
        let site = site_at(entry.x);
        let value = read_state({{ 1 + pass.scalar }}u, site.cell).w;
        let flux = value * read_state(0u, site.cell).xyz - diffusivity_{{ pass.scalar }}() * scalar_gradient({{ pass.scalar }}u, site);
        let inward = dot(flux, vec3f(inwards(site) * vec3i(vec3u(entry.y / 2u) == vec3u(0u, 1u, 2u))));
        own = scaled(with_scalar_wall_sums(own, 0u, ScalarWallSums(inward, 1.0, value)), volume_weight(site, entry.y));
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
