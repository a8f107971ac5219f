// The weight of a cell in a sum over the fluid.

// For `volume_weight`, if the sum is over the volume.
const NO_FACE = 0xffu;

// Where the grid holds some of the fluid twice, the weights of the two copies add up to 1.
fn overlap_weight(site: Site) -> f32 {
    return {% for module in hooks.volume_weight %}{{ module }}_volume_weight(site){% else %}1.0{% endfor %};
}

// A cell whose centre lies on a face is half inside, unless it is the face `side` that is being summed.
fn volume_weight(site: Site, side: u32) -> f32 {
    var weight = overlap_weight(site);
    {% for face in node_walls %}
    if side != {{ face.number }}u && site.{{ "on_high" if face.high else "on_low" }}[{{ face.axis }}] { weight *= 0.5; }
    {% endfor %}
    return weight;
}
