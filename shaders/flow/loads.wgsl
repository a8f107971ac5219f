{% include "flow/core.wgsl" %}
{% include "flow/wall_cells.wgsl" %}
{% include "flow/wall_runs.wgsl" %}

// Force and area, torque and power, and friction.
fn tally(n: u32, run: LoadRun) -> Tally {
    let entry = cells[n];
    let site = site_at(entry.index);
    let force = stretch() * stretch() * over_two_steps(as_vector(entry.forces[0]), as_vector(entry.forces[1]));
    let shear = wall_load(entry).xyz;
    var own: Tally;
    own.sums[0] = vec4f(force, entry.area);
    // Each link's force lies along the link, so its arm may be taken from the cell instead of the wall.
    own.sums[1] = vec4f(cross(vec3f(site.cell) - run.pivot, force), 0.0);
    {% if moving_bodies or frame %}
    let p = position(site.cell, vec3f());
    own.sums[1].w = -dot(force, surface_velocity(entry.side, p) + frame_velocity(p));
    {% endif %}
    own.sums[2] = entry.area * vec4f(shear, sqrt(length(shear)));
    return scaled(own, sector_share(site));
}
