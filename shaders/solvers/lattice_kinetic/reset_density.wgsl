{% include "solvers/lattice_kinetic/state.wgsl" %}

// Walls that are set directly make or lose mass. This takes the mean density back to 1, from the total of `volume_integrals.wgsl`.
{% include "common/partial_sums.wgsl" %}
{{ sums_struct("FluidSums") }}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let fluid = fluid_sums_in(partial_at(0u), {{ integrals.fluid[0] }}u);
    if thread_index(thread) < CELLS { set_state(0u, thread_index(thread), state(0u, thread_index(thread)) - fluid.excess_mass / fluid.volume); }
}
