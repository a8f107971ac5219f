// Recursive regularised collision (Malaspinas 2015): the populations are rebuilt from density, velocity and
// shear stress alone. The trace of the stress is dropped, which damps sound and keeps the scheme stable as
// the viscosity goes to zero.
{% include "solvers/lbm/collision/hermite.wgsl" %}

fn collide(f: Populations, m: Moments) -> Populations {
    let before = stress(f, m);
    let kept = 1.0 - 1.0 / (0.5 + tau_minus_half(before, m));
    return rebuild(m, Tensor(kept * before.diagonal, kept * before.off));
}
