// The lattice core's D2Q9 with its single-rate collision, for a solver that has its own `setup.tau_minus_half`.
{% set hooks = {"moments": []} %}
alias Populations = array<f32, {{ population_count }}>;
{% include "solvers/lbm/moments.wgsl" %}
{% include "solvers/lbm/collision/bgk.wgsl" %}

fn tau_minus_half(t: Tensor, m: Moments) -> f32 {
    return setup.tau_minus_half;
}
