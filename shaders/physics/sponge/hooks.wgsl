// Sponge layers along faces of the domain. One with a velocity pulls the flow towards that; one without is viscous.
{% from "solvers/lbm/macros.wgsl" import along %}

{% for layer in sponge.layers %}
// How far `site` is into the layer, squared: 0 at its inner edge and 1 on the face.
fn depth_in_{{ layer.side }}(site: Site) -> f32 {
    let center = f32(site.cell[{{ layer.axis }}]) + 0.5;
    let from_face = {{ "f32(domain_cells()[" ~ layer.axis ~ "]) - center" if layer.high else "center" }};
    let depth = max(1.0 - from_face / ({{ layer.cells }} * level_scale()), 0.0);
    return depth * depth;
}

fn pull_of_{{ layer.side }}(site: Site) -> f32 {
    return {{ layer.rate }} / level_scale() * depth_in_{{ layer.side }}(site);
}

{% endfor %}
// On the face, the viscosity is that of tau = 1 on level 0.
fn sponge_viscosity(others: f32, site: Site) -> f32 {
    var added = others;
    {% for layer in sponge.layers if not layer.pulls %}
    added += depth_in_{{ layer.side }}(site) * level_scale() / 6.0;
    {% endfor %}
    return added;
}

// Pulls density and velocity towards the stream. At equal rates, sound enters the layer without an echo.
fn sponge_post_collide(f: Populations, m: Moments, site: Site) -> Populations {
    var out = f;
    {% for layer in sponge.layers if layer.pulls %}
    {
        let rate = pull_of_{{ layer.side }}(site);
        let gain = rate * (units.speed * sponge_{{ layer.side }}(position(site.cell, vec3f()), now()) - m.momentum);
        {% for d in lattice.directions %}
        out[{{ d.i }}] += {{ d.weight }} * (3.0 * {{ along(d, "gain") }} - rate * m.delta_rho);
        {% endfor %}
    }
    {% endfor %}
    return out;
}

// The fluid that a layer takes away has its share of a transported quantity.
fn sponge_transport_sink(rest_pdf: f32, value: f32, m: Moments, site: Site) -> f32 {
    var out = rest_pdf;
    {% for layer in sponge.layers if layer.pulls %}
    out -= pull_of_{{ layer.side }}(site) * m.delta_rho * value;
    {% endfor %}
    return out;
}
