{% from "field/macros.wgsl" import weights_by_index %}
{% include "solvers/lbm/core.wgsl" %}
{% include "physics/scalar_transport/cells.wgsl" %}
{% set s = scalar_transport.scalars[pass.scalar] %}
{% set scalar_stencil = scalar_transport.stencil %}
{% set face_bits = scalar_transport.face_bits %}
{% set suffix = "_" ~ s.n %}

// The conditions of one scalar on faces and fitted bodies. It runs once the flow has met its own.

// For each link: its fluid part as in `bounce_back.wgsl`, and its share of the wall's area.
// The part is exactly 0 where a wall through the cell's centre is all that the cell meets.
var<storage> scalar_links: array<vec2f>;

const Value = 0u;
const Flux = 1u;
const Open = 2u;

fn kind_of(side: u32) -> u32 {
    {% for wall in s.walls %}
    if side == {{ wall.side }}u { return {{ wall.kind }}; }
    {% endfor %}
    return Flux;
}

fn given_on(side: u32, p: vec3f) -> f32 {
    {% for wall in s.walls %}
    if side == {{ wall.side }}u { return {{ wall.given }}(p, mid_step()); }
    {% endfor %}
    return 0.0;
}

{{ weights_by_index("carried_weight", scalar_stencil.directions) }}
fn is_among(side: u32, faces: u32) -> bool {
    return side < BODY && ((faces >> side) & 1u) != 0u;
}

// What comes from a wall through the centre is the equilibrium that gives the cell the wall's value (Inamuro 2001,
// eq. 2.62). This is that equilibrium's value.
fn counter_value(site: Site, links: u32, side: u32, m: Moments) -> f32 {
    let value = given_on(side, position(site.cell, vec3f()));
    var missing = (1.0 + m.delta_rho) * value - 0.5 * source{{ suffix }}(site, value, vec3f());
    var weights = 0.0;
    for (var i = 0u; i < {{ scalar_stencil.directions|length }}u; i++) {
        if ((links >> i) & 1u) != 0u {
            weights += carried_weight(i);
        } else {
            missing -= read_along{{ suffix }}(i, slot_along{{ suffix }}(i, site, is_odd()));
        }
    }
    return missing / weights;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&cells) { return; }
    let site = site_at(cells[n].index);
    let side = cells[n].side;
    let kind = kind_of(side);
    let is_open = is_among(side, {{ face_bits.open }}u);
    // There `slip.wgsl` has put the neighbour's population in place of the one that was sent.
    let is_slip = is_among(side, {{ face_bits.slip }}u);
    var next = cells[n].first;
    var m = state(0.0, vec3f());
    {% if face_bits.streaming or node_walls or moving_bodies %}
    if {{ "side >= BODY || " if moving_bodies else "" }}is_among(side, {{ face_bits.streaming }}u) || scalar_links[next].x == 0.0 { m = moments_without_force(incoming(site)); }
    {% endif %}
    // The velocity of the fluid on the wall.
    var u = select(vec3f(), m.momentum, is_among(side, {{ face_bits.streaming }}u));
    if side < BODY && !is_open { u = select(u, vec3f(), vec3u(side / 2u) == vec3u(0u, 1u, 2u)); }
    // No condition touches the population at rest, so it tells the cell's value in any order of the threads.
    let own = post_collision_{{ s.first }}(site) / ({{ scalar_stencil.directions[0].weight }} * even_share(vec3f(), m.momentum, m.velocity) + m.delta_rho);
    {% if node_walls %}
    let is_countered = kind == Value && scalar_links[next].x == 0.0;
    var countered = 0.0;
    if is_countered { countered = counter_value(site, cells[n].links, side, m); }
    {% endif %}
    var flow = 0.0;
    var surface = 0.0;
    for (var links = cells[n].links; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let link = scalar_links[next];
        let q = abs(link.x);
        let c = vec3f(step_of(i));
        let p = position(site.cell, q * c);
        {% if moving_bodies or ramps_bodies %}
        if side >= BODY { u = body_velocity(side, p); }
        {% endif %}
        let given = given_on(side, p);
        let sent = read_along{{ suffix }}(i, slot_along{{ suffix }}(i, site, is_odd() == (link.x < 0.0)));
        let near = q < 0.5;
        let behind = read_along{{ suffix }}(i, slot_along{{ suffix }}(opposite_of(i), site, is_odd() == near));
        // For a value of 1, the sum of the two populations on the link at equilibrium, and what they carry out.
        let pair = 2.0 * carried_weight(i) * even_share(c, u, u);
        var across = dot(c, u);
        // A body's stairs are not its wall. Fluid passes through them, and would leave its scalar behind.
        if side >= BODY && link.x > 0.0 {
            across = (read_along(i, slot_along(i, site, !is_odd())) - read_along(i, slot_along(i, site, is_odd()))) / (6.0 * weight_of(i));
        }
        let drift = select(2.0 * carried_weight(i) * across * (1.0 / CS2), 0.0, is_slip);
        var back: f32;
        var value = given;
        if kind == Value {
            // Anti-bounce-back, interpolated as the flow's bounce-back is (Li, Mei and Klausner 2013).
            let reflected = pair * given - sent;
            back = reflected + select((1.0 - 0.5 / max(q, 0.5)) * (behind - reflected), (1.0 - 2.0 * q) * (sent - behind), near);
            {% if node_walls %}
            if is_countered { back = carried_weight(i) * countered; }
            {% endif %}
        } else {
            // Fluid that leaves takes the face's value with it, so that nothing diffuses there.
            let leaving = 2.0 * sent / (pair + drift);
            value = select(own, select(select(own, given, kind == Open), leaving, drift > 0.0), is_open);
            let added = select(0.0, units.speed * link.y * given, kind == Flux);
            back = sent + added - drift * value;
            {% if node_walls %}
            if side < BODY && near { back = behind + added * (1.0 + 0.5 / diffusion{{ suffix }}(0.0)); }
            {% endif %}
        }
        write_along{{ suffix }}(i, slot_along{{ suffix }}(i, site, is_odd()), back);
        // What a wall's stairs carry along does not come out of the wall.
        flow += back - sent + select(drift * value, 0.0, is_open);
        surface += link.y * select((select(sent, behind, side < BODY && near) + back) / pair, given, kind == Value);
        next += 1u;
    }
    {% if node_walls %}
    // The half of the cell that lies beyond such a wall has a source too.
    if side < BODY && abs(scalar_links[cells[n].first].x) < 0.5 { flow += 0.5 * source{{ suffix }}(site, own, vec3f()); }
    {% endif %}
    cells[n].flows[this_patch.odd] = flow / dt_ratio();
    cells[n].surface = surface;
}
