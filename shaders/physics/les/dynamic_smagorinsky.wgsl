{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}

// The Smagorinsky constant from the resolved flow (Germano et al. 1991, Lilly 1992), in three passes over a
// tile with a margin of 3. Each pass needs the last one's result one cell further out.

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
    let reach = min(tile.margin, vec3u({{ pass.reach }}u));
    var tile_cell = tile_cell_in(thread_index(thread), tile.size + 2u * reach);
    if tile_cell.box >= tile.count { return; }
    tile_cell.cell -= reach;
    let at = entry_of(tile_cell);
    if !has_fluid(at) { return; }
    {% if pass.stage == "Strain" %}
    let strain = symmetric(gradient(at));
    strains[2u * at] = vec4f(strain.diagonal, sqrt(2.0) * norm(strain));
    strains[2u * at + 1u] = vec4f(strain.off, 0.0);
    {% elif pass.stage == "Products" %}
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
    // C^2 = -L:M / (2 M:M), with no backscatter and with C at most 0.23.
    set_eddy(0u, site_of(cell_of(tile_cell)).index, clamp(-0.5 * sums.x / (sums.y + 1e-36), 0.0, 0.23 * 0.23));
    {% endif %}
}
