{% set claims_tiles = true %}
{% set spreads_force = true %}
{% include "physics/immersed_boundary/markers.wgsl" %}
{% include "physics/immersed_boundary/bodies.wgsl" %}

// Puts each marker where its body is, finds room for its cells, and spreads its area and the stress that it keeps.

// The place of a tile in this step's table. NOWHERE if the table is full.
fn claim(key: u32) -> u32 {
    let mixed = key * 2654435761u;
    var place = (mixed ^ (mixed >> 15u)) % tile_places();
    for (var tried = 0u; tried < tile_places();) {
        let entry = atomicCompareExchangeWeak(&tile_keys[2u * place + this_patch.odd], 0u, key + 1u);
        if entry.exchanged || entry.old_value == key + 1u { return place; }
        if entry.old_value != 0u {
            place = (place + 1u) % tile_places();
            tried++;
        }
    }
    return NOWHERE;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let n = thread_index(thread);
    if n >= arrayLength(&markers) { return; }
    var marker = markers[n];
    if marker.area + marker.volume == 0.0 { return; }
    let pose = pose_of(marker.body);
    marker.arm = rotation_of(pose) * marker.offset;
    marker.goal = velocity_at(pose.motion, marker.arm);
    let at = pose.fraction + marker.arm;
    {% if ramps_bodies %}
    if marker.area > 0.0 && bodies[marker.body].mover != FREE {
        let stream = units.speed * initial_velocity(position(pose.cell, at), Ticks());
        let share = still_to_start(elapsed(now()), units.body_ramp);
        // Inside a body the initial velocity may have no value.
        if share > 0.0 && bitcast<u32>(dot(stream, stream)) < 0x7f800000u { marker.goal = mix(marker.goal, stream, share); }
    }
    {% endif %}
    let first = (floor(at - 0.5 * f32(WIDTH)) + 1.0) * vec3f(TILE > vec3u(1u));
    marker.lead = first - at;
    {% if immersed_boundary.forcing.name == "Direct" %}
    marker.stress = vec3f();
    {% endif %}
    let size = domain_cells();
    // The remainder of a negative number differs between drivers.
    var corner = pose.cell + vec3i(first);
    corner -= select(vec3i(), size * (vec3i(floor(vec3f(corner) / vec3f(size))) - 1), PERIODIC);
    let weights = weights_of(marker.lead);
    var tile = vec3u(NOWHERE);
    var place = NOWHERE;
    for (var k = 0u; k < NODES; k++) {
        var cell = bitcast<vec3u>(corner) + cell_in_box(k, vec3u(WIDTH));
        cell = select(cell, cell % vec3u(size), PERIODIC);
        var flips = 0u;
        {% for face in immersed_boundary.slip_faces %}
        {% set a = face.axis %}
        {% if face.high %}
        if i32(cell[{{ a }}]) >= size[{{ a }}] && f32(pose.cell[{{ a }}] - size[{{ a }}]) + at[{{ a }}] < -0.5 {
        {% else %}
        if i32(cell[{{ a }}]) < 0 && f32(pose.cell[{{ a }}]) + at[{{ a }}] > -0.5 {
        {% endif %}
            cell[{{ a }}] = {{ "2u * u32(size[" ~ a ~ "]) + " if face.high else "" }}~cell[{{ a }}];
            flips |= {{ 2 ** (29 + a) }}u;
        }
        {% endfor %}
        var node = NOWHERE;
        if all(cell < vec3u(size)) && pose.is_gone == 0u {
            if any(cell / TILE != tile) {
                tile = cell / TILE;
                let key = tile_key(tile);
                place = NOWHERE;
                if key != NOWHERE { place = claim(key); }
                marker.is_lost |= u32(key != NOWHERE && place == NOWHERE);
            }
            if place != NOWHERE { node = place * WORKGROUP + dot(cell % TILE, vec3u(1u, TILE.x, TILE.x * TILE.y)); }
        }
        nodes[node_entry(n, k)] = node | flips;
        if node != NOWHERE && marker.area > 0.0 {
            let share = marker.area * weight_in(weights, k);
            atomicAdd(&tile_forces[node][3], i32(round(share * (1.0 / AREA_QUANTUM))));
            {% if immersed_boundary.forcing.name == "Feedback" %}
            add_force(node, flipped(flips, share * marker.stress));
            {% endif %}
        }
    }
    markers[n] = marker;
}
