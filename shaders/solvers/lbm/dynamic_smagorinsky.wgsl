{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/window.wgsl" %}

// The Smagorinsky constant from the resolved flow (Germano et al. 1991, Lilly 1992), in three passes over a
// window with a margin of 3. Each pass needs the last one's result one cell further out.

// Two entries for each cell: the diagonal of the strain rate with |S|, and the rest of it.
var<storage, read_write> strains: array<vec4f>;
// L:M and M:M.
var<storage, read_write> products: array<vec2f>;

const NEIGHBORS = {{ 3 ** lattice.dimensions }}u;

struct Neighbor {
    at: u32,
    weight: f32,
}

// The test filter is (1/4, 1/2, 1/4) along each axis, over the fluid alone.
fn neighbor(at: u32, n: u32) -> Neighbor {
    let offset = cell_in_box(n, vec3u(3u));
    let next = at + dot(offset - vec3u(1u), strides());
    let weights = select(vec3f(1.0), vec3f(2.0), offset == vec3u(1u));
    return Neighbor(next, select(0.0, weights.x * weights.y * weights.z, has_fluid(next)));
}

fn double_dot(a: Tensor, b: Tensor) -> f32 {
    return dot(a.diagonal, b.diagonal) + 2.0 * dot(a.off, b.off);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let reach = min(window.margin, vec3u({{ 2 - pass }}u));
    var spot = spot_in(thread_index(thread), window.size + 2u * reach);
    if spot.box >= window.count { return; }
    spot.cell -= reach;
    let at = entry_of(spot);
    if !has_fluid(at) { return; }
    {% if pass == 0 %}
    let strain = symmetric(gradient(at));
    strains[2u * at] = vec4f(strain.diagonal, sqrt(2.0) * norm(strain));
    strains[2u * at + 1u] = vec4f(strain.off, 0.0);
    {% elif pass == 1 %}
    // Velocities are taken relative to this cell's, so that L is not a small difference of large numbers.
    var total = 0.0;
    var velocity = vec3f();
    var flux = Tensor();
    var strain = Tensor();
    var modelled = Tensor();
    for (var n = 0u; n < NEIGHBORS; n++) {
        let other = neighbor(at, n);
        let u = states[other.at].xyz - states[at].xyz;
        let first = strains[2u * other.at];
        let s = Tensor(first.xyz, strains[2u * other.at + 1u].xyz);
        total += other.weight;
        velocity += other.weight * u;
        flux = plus(flux, other.weight, outer(u, u));
        strain = plus(strain, other.weight, s);
        modelled = plus(modelled, other.weight * first.w, s);
    }
    let share = 1.0 / total;
    let resolved = traceless(plus(plus(Tensor(), share, flux), -share * share, outer(velocity, velocity)));
    let model = plus(plus(Tensor(), 4.0 * sqrt(2.0) * share * share * norm(strain), strain), -share, modelled);
    products[at] = vec2f(double_dot(resolved, model), double_dot(model, model));
    {% else %}
    var sums = vec2f();
    for (var n = 0u; n < NEIGHBORS; n++) {
        let other = neighbor(at, n);
        sums += other.weight * products[other.at];
    }
    eddy[site_of(cell_of(spot)).index] = clamp(-0.5 * sums.x / (sums.y + 1e-36), 0.0, 0.23 * 0.23);
    {% endif %}
}
