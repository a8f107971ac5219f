{% include "solvers/lbm/core.wgsl" %}
{% include "solvers/lbm/output/tile.wgsl" %}
// An output field that needs more than velocity and density, for what this slab or level has of the tile.
{% for module in hooks.output_field %}
{% include "physics/" ~ module ~ "/output_field.wgsl" %}
{% endfor %}

fn viscous_field(f: Populations, m: Moments) -> f32 {
    let t = stress(f, m);
    let strain = strain_of(t, m, tau_minus_half(t, m));
    let per_tau = units.cell / (3.0 * units.speed);
    if tile.field == {{ fields.dynamic_viscosity }}u { return tile.density * molecular_tau(strain) * per_tau; }
    if tile.field == {{ fields.shear_rate }}u { return sqrt(2.0) * strain / units.time_step; }
    return eddy_tau(strain, m.viscosity) * per_tau;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    let tile_cell = tile_cell_in(n, tile.size);
    if tile_cell.box >= tile.count { return; }
    let site = site_of(cell_of(tile_cell));
    if !is_allocated(site) {
        {% if storage.table %}
        var at_rest = 0.0;
        {% for module in hooks.output_field %}
        at_rest = {{ module }}_output_at_rest(at_rest);
        {% endfor %}
        for (var k = 0u; k < tile.components; k++) { values[tile.components * n + k] = at_rest; }
        {% endif %}
        return;
    }
    let is_solid = is_idle(site.index);
    let f = incoming(site);
    let m = moments(f, site);
    {% for module in hooks.output_field %}
    if {{ module }}_output_field(n, site, m, is_solid) { return; }
    {% endfor %}
    values[n] = select(viscous_field(f, m), 0.0, is_solid);
}
