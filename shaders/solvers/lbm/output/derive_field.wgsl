// One field of the tile, in the case's units. A solid cell has the values of fluid at rest.
{% include "common/threads.wgsl" %}
{% include "solvers/lbm/units.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let tile_cell = tile_cell_in(n, tile.size);
    if tile_cell.box >= tile.count { return; }
    let at = entry_of(tile_cell);
    let delta_rho = select(0.0, states[at].w, has_fluid(at));
    let velocity = states[at].xyz / units.speed;
    var g = mat3x3f();
    if tile.margin.x > 0u { g = gradient(at) * (1.0 / units.time_step); }
    switch tile.field {
        case {{ fields.velocity }}u: { put(n, velocity); }
        case {{ fields.speed }}u: { values[n] = length(velocity); }
        case {{ fields.pressure }}u: { values[n] = units.reference_pressure + delta_rho / units.pressure; }
        case {{ fields.density }}u: { values[n] = tile.density * (1.0 + delta_rho); }
        case {{ fields.vorticity }}u: { put(n, curl(g)); }
        case {{ fields.q_criterion }}u: {
            let squared = g * g;
            values[n] = -0.5 * (squared[0].x + squared[1].y + squared[2].z);
        }
        case {{ fields.level }}u: { values[n] = f32(units.level); }
        case {{ fields.solid }}u, default: { values[n] = f32(!has_fluid(at)); }
    }
}
