// The upwind flux of a gas in equilibrium, from a few beams on its own Maxwellian (Hsu et al.).
// It is of first order, and keeps density and temperature positive.

// What `gas` sends along `normal`, through a unit of area.
fn beams(gas: Gas, normal: vec3f) -> Amounts {
    let speed = dot(gas.velocity, normal);
    let across = gas.velocity - speed * normal;
    let spread = sqrt(gas.temperature);
    var sent = vec3f(0.0);
    {% for node in beams.nodes %}
    {
        let c = max(speed + {{ node }} * spread, 0.0);
        sent += {{ beams.weights[loop.index0] }} * c * vec3f(1.0, c, c * c);
    }
    {% endfor %}
    let carried = dot(across, across) + (D - 1.0 + setup.inner) * gas.temperature;
    return gas.density * amounts(sent.x, sent.y * normal + sent.x * across, 0.5 * (sent.z + sent.x * carried));
}

fn direction_of(area: vec3f) -> vec3f { return area / max(length(area), 1e-12); }

fn upwind(low: Gas, high: Gas, area: vec3f) -> Amounts {
    return length(area) * (beams(low, direction_of(area)) - beams(high, -direction_of(area)));
}

// On a wall that mirrors the beams. `area` points into it.
fn wall_pressure(gas: Gas, area: vec3f) -> f32 {
    return 2.0 * dot(momentum_of(beams(gas, direction_of(area))), direction_of(area));
}

// The flux through the low face of the cell at `at`, with all but the pressure taken out if that is a mirror.
fn sealed(flux: Amounts, at: vec3i, axis: u32) -> Amounts {
    var is_mirror = false;
    {% for face in faces if face.kind == "Slip" %}
    is_mirror |= axis == {{ face.axis }}u && at[{{ face.axis }}] == {{ "i32(this_patch.domain[" ~ face.axis ~ "])" if face.high else 0 }};
    {% endfor %}
    if is_mirror { return amounts(0.0, momentum_of(flux) * vec3f(along(axis)), 0.0); }
    return flux;
}

// The low face of the cell at `at`. Both of its cells get the same answer.
fn face_below(at: vec3i, axis: u32) -> Face {
    let here = site(at);
    let is_last = at[axis] == i32(this_patch.domain[axis]);
    return face_of(select(here.cell, site(at - along(axis)).cell, is_last), axis, u32(is_last));
}

fn upwind_below(at: vec3i, axis: u32) -> Amounts {
    let low = gas_at(site(at - along(axis)), clock.ticks);
    return upwind(low, gas_at(site(at), clock.ticks), face_below(at, axis).area);
}

