{% include "field/storage.wgsl" %}
{% include "physics/multiphase/projection/multigrid.wgsl" %}
{% set axes = range(lattice.dimensions) %}

// Conjugate gradients with one sum in an iteration (Chronopoulos and Gear 1989), and a V-cycle before each. They take
// the place of the paper's sweeps, whose number grows with the size and the ratio.

// What this pass takes as the pressure of a fine cell.
fn trial_at(cell: vec3u) -> f32 {
    {% if pass.stage == "Prolong" %}
    return grid_value(multigrid.fine, GUESS, cell) + grid_value(multigrid.coarse, CORRECTION, cell / 2u);
    {% else %}
    return grid_value(multigrid.fine, {{ "GUESS" if pass.stage == "Restrict" else "CORRECTION" }}, cell);
    {% endif %}
}

// What that drives out of the cell.
fn outflow(cell: vec3u, faces: Conductances) -> f32 {
    let own = trial_at(cell);
    var sum = 0.0;
    {% for axis in axes %}
    sum += faces.up[{{ axis }}] * (own - trial_at(above(multigrid.fine, cell, {{ axis }}u))) + faces.down[{{ axis }}] * (own - trial_at(below(multigrid.fine, cell, {{ axis }}u)));
    {% endfor %}
    return sum;
}



{% include "common/partial_sums.wgsl" %}
{{ sums_struct("SearchSums") }}

{% if pass.stage == "Sum" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let first = group_index(thread) * {{ pass.run }}u;
    if first >= count_of(multigrid.fine) { return; }
    var sums: SearchSums;
    for (var n = first + thread.lane; n < min(first + {{ pass.run }}u, count_of(multigrid.fine)); n += WORKGROUP) {
        let cell = cell_in_box(n, multigrid.fine.cells);
        let trial = trial_at(cell);
        let residual = grid_value(multigrid.fine, RESIDUAL, cell);
        var energy = 0.0;
        var conductance = 0.0;
        {% for axis in axes %}
        {
            let up = grid_value(multigrid.fine, {{ axis }}u, cell);
            let rise = trial_at(above(multigrid.fine, cell, {{ axis }}u)) - trial;
            energy += up * rise * rise;
            conductance += up;
        }
        {% endfor %}
        let is_fluid = f32(conductance > 0.0);
        sums.residual_times_trial += residual * trial;
        sums.energy += energy;
        sums.pressure += projected_pressure_at(0u, n) * is_fluid;
        sums.cells += is_fluid;
        sums.squared_residual += residual * residual;
        sums.trial += trial * is_fluid;
    }
    merge_workgroup(thread.lane, with_search_sums(PartialSums(), 0u, sums), WORKGROUP, group_index(thread), 1.0);
}
{% else %}
var<storage> totals: array<PartialSums>;
// The product of residual and trial, and the length of the step, in the last iteration and in this one.
var<storage> earlier: vec4f;
var<storage, read_write> later: vec4f;


@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    {% set grid_level = "multigrid.coarse" if pass.stage in ["Coarsen", "Restrict"] else "multigrid.fine" %}
    if n >= count_of({{ grid_level }}) { return; }
    let cell = cell_in_box(n, {{ grid_level }}.cells);
    {% if pass.stage in ["Coarsen", "Restrict"] %}
    var sum = vec3f();
    for (var corner = 0u; corner < {{ 2 ** lattice.dimensions }}u; corner++) {
        let child = 2u * cell + ((vec3u(corner) >> vec3u(0u, 1u, 2u)) & vec3u(1u));
        if any(child >= multigrid.fine.cells) { continue; }
        let faces = conductances_of(multigrid.fine, child);
        {% if pass.stage == "Coarsen" %}
        sum += select(vec3f(), faces.up, (child == min(2u * cell + 1u, multigrid.fine.cells - 1u)) & (multigrid.coarse.cells > vec3u(1u)));
        {% else %}
        sum.x += grid_value(multigrid.fine, RESIDUAL, child) - outflow(child, faces);
        {% endif %}
    }
    {% endif %}
    {% if pass.stage == "Coarsen" %}
    {% for axis in axes %}
    set_grid_value(multigrid.coarse, {{ axis }}u, cell, 0.5 * sum[{{ axis }}]);
    {% endfor %}
    {% elif pass.stage == "Restrict" %}
    let faces = conductances_of(multigrid.coarse, cell);
    set_residual(multigrid.coarse, cell, faces, sum.x);
    // The coarsest box has no more than this.
    set_grid_value(multigrid.coarse, CORRECTION, cell, smoothed(faces, sum.x));
    {% elif pass.stage == "Prolong" %}
    let faces = conductances_of(multigrid.fine, cell);
    set_grid_value(multigrid.fine, CORRECTION, cell, trial_at(cell) + smoothed(faces, grid_value(multigrid.fine, RESIDUAL, cell) - outflow(cell, faces)));
    {% else %}
    let faces = conductances_of(multigrid.fine, cell);
    let sums = search_sums_in(totals[0], 0u);
    let goes_on = earlier.y > 0.0;
    let kept = select(0.0, sums.residual_times_trial / earlier.x, goes_on);
    let energy = sums.energy - select(0.0, kept * sums.residual_times_trial / earlier.y, goes_on);
    let length = select(0.0, sums.residual_times_trial / energy, sums.residual_times_trial > 0.0 && energy > 1e-4 * sums.energy);
    if n == 0u { later = vec4f(sums.residual_times_trial, length, 0.0, 0.0); }
    // Nothing resists a uniform pressure, so a search that has converged would wander off along one.
    let level = sums.trial / max(sums.cells, 1.0);
    // The direction of search, and what it drives out.
    let search = vec2f(trial_at(cell) - level, outflow(cell, faces)) + kept * vec2f(searches_at(0u, n), searches_at(1u, n));
    set_searches_at(0u, n, search.x);
    set_searches_at(1u, n, search.y);
    set_projected_pressure_at(0u, n, projected_pressure_at(0u, n) + (length * search.x - sums.pressure / max(sums.cells, 1.0)));
    set_residual(multigrid.fine, cell, faces, grid_value(multigrid.fine, RESIDUAL, cell) - length * search.y);
    {% endif %}
}
{% endif %}
