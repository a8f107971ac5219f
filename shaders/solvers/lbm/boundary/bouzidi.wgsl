// Linearly interpolated bounce-back (Bouzidi et al. 2001). `push` is what the wall would add if it lay half-way.
fn reflect_link(site: Site, link: vec3u, q: f32, sent: f32, push: f32) -> f32 {
    // A near wall mixes in what arrives from the cell behind; a far one, what this cell sent there.
    let near = q < 0.5;
    let behind = read_along(link.x, slot_along(opposite_of(link.x), site, is_odd() == near));
    var back = sent + select(1.0 - 0.5 / q, 1.0 - 2.0 * q, near) * (behind - sent);
    {% if ramps_bodies or moving_bodies %}
    back += push * select(0.5 / q, 1.0, near);
    {% endif %}
    return back;
}
