{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/boundary/wall_cells.wgsl" %}
{% include pass.stresses ~ ".wgsl" %}
{% include "solvers/lbm/boundary/wall_runs.wgsl" %}

// The loads on a wall: the total by momentum exchange, and its pressure and friction parts as surface integrals.

{{ sums_struct("WallSums") }}

fn partial_sums(n: u32, run: LoadRun) -> PartialSums {
    let entry = cells[n];
    let site = site_at(entry.index);
    let at_wall = state_at_wall(n);
    var force = dt_ratio() * dt_ratio() * exchanged_momentum(n);
    // The vector area on which an even pressure pushes through the cut links.
    var link_area = vec3f();
    for (var links = entry.links; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let step = step_of(i);
        // Along a wall, what the slanted links carry at equilibrium cancels in pairs. Where the wall leaves the domain
        // one of a pair is missing, so the other must not count.
        let is_across = (site.on_low & (step < vec3i())) | (site.on_high & (step > vec3i()));
        let unpaired = select(vec3f(), vec3f(step), is_across & vec3(dot(step, step) > 1));
        let along = dot(vec3f(step), at_wall.xyz);
        let carried = at_wall.w + 4.5 * along * along - 1.5 * dot(at_wall.xyz, at_wall.xyz);
        force -= 2.0 * weight_of(i) * carried * unpaired;
        link_area += 6.0 * weight_of(i) * (vec3f(step) - unpaired);
    }
    let stresses = wall_stresses(n);
    let shear = select(stresses.xyz, vec3f(), entry.beyond_edges != 0u);
    let on_edge = stresses.xyz - shear;
    let pressure = stresses.w / 3.0;
    let true_area = -entry.projected_area * as_vector(entry.normal);
    let turning = turning_load(n, force, pressure * true_area + entry.area * shear + on_edge);
    let load = turning[0];
    let foot = turning[1];

    var sums: WallSums;
    sums.force = force;
    sums.area = entry.area;
    sums.torque = cross(vec3f(site.cell) + foot - run.pivot, load);
    {% if moving_bodies or hooks.frame_velocity %}
    let p = position(site.cell, foot);
    sums.power = -dot(load, surface_velocity(entry.side, p) + frame_velocity(p));
    {% endif %}
    sums.friction = entry.area * shear;
    sums.friction_velocity = entry.area * sqrt(length(shear));
    sums.pressure_on_normals = pressure * true_area + on_edge;
    sums.pressure = pressure * entry.area;
    sums.missing_area = link_area - true_area;
    return scaled(with_wall_sums(PartialSums(), 0u, sums), overlap_weight(site));
}
