{% include "common/threads.wgsl" %}
{% include "solvers/lbm/phases/projection/tiers.wgsl" %}
{% set axes = range(lattice.dimensions) %}

// Conjugate gradients with one sum in an iteration (Chronopoulos and Gear 1989), and a V-cycle before each. They take
// the place of the paper's sweeps, whose number grows with the size and the ratio.

// What this pass takes as the pressure of a fine cell.
fn trial_at(cell: vec3u) -> f32 {
    {% if pass == "prolong" %}
    return grids[entry_of(multigrid.fine, GUESS, cell)] + grids[entry_of(multigrid.coarse, CORRECTION, cell / 2u)];
    {% else %}
    return grids[entry_of(multigrid.fine, {{ "GUESS" if pass == "restrict" else "CORRECTION" }}, cell)];
    {% endif %}
}

// What that drives out of the cell.
fn outflow(cell: vec3u, star: Star) -> f32 {
    let own = trial_at(cell);
    var sum = 0.0;
    {% for axis in axes %}
    sum += star.up[{{ axis }}] * (own - trial_at(above(multigrid.fine, cell, {{ axis }}u))) + star.down[{{ axis }}] * (own - trial_at(below(multigrid.fine, cell, {{ axis }}u)));
    {% endfor %}
    return sum;
}

var<storage, read_write> pressures: array<f32>;

{% if pass == "weigh" %}
{% include "common/partial_sums.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let first = group_index(thread) * {{ run }}u;
    if first >= count_of(multigrid.fine) { return; }
    var own: PartialSums;
    for (var n = first + thread.lane; n < min(first + {{ run }}u, count_of(multigrid.fine)); n += WORKGROUP) {
        let cell = cell_in_box(n, multigrid.fine.cells);
        let trial = trial_at(cell);
        let residual = grids[entry_of(multigrid.fine, RESIDUAL, cell)];
        var energy = 0.0;
        var conductance = 0.0;
        {% for axis in axes %}
        {
            let up = grids[entry_of(multigrid.fine, {{ axis }}u, cell)];
            let rise = trial_at(above(multigrid.fine, cell, {{ axis }}u)) - trial;
            energy += up * rise * rise;
            conductance += up;
        }
        {% endfor %}
        own.sums[0] += vec4f(residual * trial, energy, vec2f(pressures[n], 1.0) * f32(conductance > 0.0));
        own.sums[1] += vec4f(residual * residual, trial * f32(conductance > 0.0), 0.0, 0.0);
    }
    merge_workgroup(thread.lane, own, WORKGROUP, group_index(thread), 1.0);
}
{% else %}
var<storage> totals: array<vec4f>;
// The product of residual and trial, and the length of the step, in the last iteration and in this one.
var<storage> earlier: vec4f;
var<storage, read_write> later: vec4f;
// The direction of search, and what it drives out.
var<storage, read_write> searches: array<vec2f>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    {% set grid_level = "multigrid.coarse" if pass in ["coarsen", "restrict"] else "multigrid.fine" %}
    if n >= count_of({{ grid_level }}) { return; }
    let cell = cell_in_box(n, {{ grid_level }}.cells);
    {% if pass in ["coarsen", "restrict"] %}
    var sum = vec3f();
    for (var corner = 0u; corner < {{ 2 ** lattice.dimensions }}u; corner++) {
        let child = 2u * cell + ((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u));
        if any(child >= multigrid.fine.cells) { continue; }
        let star = star_of(multigrid.fine, child);
        {% if pass == "coarsen" %}
        sum += select(vec3f(), star.up, (child == min(2u * cell + 1u, multigrid.fine.cells - 1u)) & (multigrid.coarse.cells > vec3u(1u)));
        {% else %}
        sum.x += grids[entry_of(multigrid.fine, RESIDUAL, child)] - outflow(child, star);
        {% endif %}
    }
    {% endif %}
    {% if pass == "coarsen" %}
    {% for axis in axes %}
    grids[entry_of(multigrid.coarse, {{ axis }}u, cell)] = 0.5 * sum[{{ axis }}];
    {% endfor %}
    {% elif pass == "restrict" %}
    let star = star_of(multigrid.coarse, cell);
    set_residual(multigrid.coarse, cell, star, sum.x);
    // The coarsest box has no more than this.
    grids[entry_of(multigrid.coarse, CORRECTION, cell)] = smoothed(star, sum.x);
    {% elif pass == "prolong" %}
    let star = star_of(multigrid.fine, cell);
    grids[entry_of(multigrid.fine, CORRECTION, cell)] = trial_at(cell) + smoothed(star, grids[entry_of(multigrid.fine, RESIDUAL, cell)] - outflow(cell, star));
    {% else %}
    let star = star_of(multigrid.fine, cell);
    let sums = totals[0];
    let goes_on = earlier.y > 0.0;
    let kept = select(0.0, sums.x / earlier.x, goes_on);
    let energy = sums.y - select(0.0, kept * sums.x / earlier.y, goes_on);
    let length = select(0.0, sums.x / energy, sums.x > 0.0 && energy > 1e-4 * sums.y);
    if n == 0u { later = vec4f(sums.x, length, 0.0, 0.0); }
    // Nothing resists a uniform pressure, so a search that has converged would wander off along one.
    let level = totals[1].y / max(sums.w, 1.0);
    let search = vec2f(trial_at(cell) - level, outflow(cell, star)) + kept * searches[n];
    searches[n] = search;
    pressures[n] += length * search.x - sums.z / max(sums.w, 1.0);
    set_residual(multigrid.fine, cell, star, grids[entry_of(multigrid.fine, RESIDUAL, cell)] - length * search.y);
    {% endif %}
}
{% endif %}
