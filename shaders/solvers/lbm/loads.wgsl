{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/wall_cells.wgsl" %}
{% include "solvers/lbm/wall_model/sample.wgsl" if modelled else "solvers/lbm/resolved_stresses.wgsl" %}
{% include "solvers/lbm/wall_runs.wgsl" %}

// The loads on a wall: the total by momentum exchange, and its pressure and friction parts as surface integrals.
// `WallSums` in `src/solvers/lbm/wall_loads.rs` names the sums.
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
    var own: PartialSums;
    own.sums[0] = vec4f(force, entry.area);
    {% if modelled %}
    // Fluid slips through the stairs of a modelled wall, and the momentum that it carries there cancels in the force
    // but not in the torque. So the torque and the power are those of the stresses on the true surface.
    let load = pressure * true_area + entry.area * shear + on_edge;
    let foot = -samples[n].distance * as_vector(entry.normal);
    {% else %}
    // Each link's force lies along the link, so its arm may be taken from the cell instead of the wall.
    let load = force;
    let foot = vec3f();
    {% endif %}
    own.sums[1] = vec4f(cross(vec3f(site.cell) + foot - run.pivot, load), 0.0);
    {% if moving_bodies or frame %}
    let p = position(site.cell, foot);
    own.sums[1].w = -dot(load, surface_velocity(entry.side, p) + frame_velocity(p));
    {% endif %}
    own.sums[2] = entry.area * vec4f(shear, sqrt(length(shear)));
    own.sums[3] = vec4f(pressure * true_area + on_edge, pressure * entry.area);
    own.sums[4] = vec4f(link_area - true_area, 0.0);
    return scaled(own, sector_share(site));
}
