// What lies at any place, within the domain or beyond its faces, and which faces of a cell are walls of bodies.

struct Site {
    // The cell that it is, or stands for, and the index of that in the slab.
    at: vec3i,
    cell: u32,
    // -1 along each axis in which it is a mirror image.
    flip: vec3f,
    // The face that gives its gas, if one does.
    face: u32,
}

const INSIDE = 6u;

fn along(axis: u32) -> vec3i { return vec3i(vec3u(axis) == vec3u(0u, 1u, 2u)); }
fn point_of(at: vec3f) -> vec3f { return setup.origin + setup.cell * at; }

// One of the 3^D steps to a cell's neighbours and to itself.
fn neighbour(index: u32) -> vec3i { return vec3i(cell_in_box(index, 2u * AXES + 1u)) - vec3i(AXES); }

fn site(wanted: vec3i) -> Site {
    var found = Site(wanted, 0u, vec3f(1.0), INSIDE);
    {% for a in range(dimensions) %}
    if u32(wanted[{{ a }}]) >= this_patch.domain[{{ a }}] {
        let count = this_patch.domain[{{ a }}];
        let is_low = wanted[{{ a }}] < 0;
        // Counted from the face, outward.
        let beyond = u32(select(wanted[{{ a }}] - i32(count), -1 - wanted[{{ a }}], is_low));
        var inward = {{ "count - 1u - beyond % count" if faces[2 * a].kind == "Periodic" else "0u" }};
        {% for face in faces[2 * a:2 * a + 2] if face.kind not in ["Periodic", "Open"] %}
        if is_low != {{ "true" if face.high else "false" }} {
            {% if face.kind != "Inlet" %}
            inward = min(beyond, count - 1u);
            found.flip[{{ a }}] = -1.0;
            {% endif %}
            {% if face.kind != "Slip" %}
            found.face = {{ face.side }}u;
            {% endif %}
        }
        {% endfor %}
        found.at[{{ a }}] = i32(select(count - 1u - inward, inward, is_low));
    }
    {% endfor %}
    found.cell = index_of(found.at);
    return found;
}

// The gas beyond a face with this pressure. The wave that leaves along `outward` sets its speed.
fn at_pressure(inner: Gas, outward: vec3f, pressure: f32) -> Gas {
    let sound = sqrt(setup.gamma * inner.temperature);
    if dot(inner.velocity, outward) > sound { return inner; }
    let ratio = pressure / (inner.density * inner.temperature);
    let density = inner.density * pow(ratio, 1.0 / setup.gamma);
    return Gas(density, inner.velocity - outward * clamp(log(ratio) / setup.gamma, -1.0, 1.0) * sound, pressure / density);
}

// Gas that has sped up from rest with no loss, until it meets that wave or reaches the speed of sound.
fn from_reservoir(inner: Gas, outward: vec3f, total: Gas) -> Gas {
    let leaving = at_pressure(inner, outward, total.density * total.temperature);
    let unhindered = -dot(leaving.velocity, outward);
    if unhindered <= 0.0 { return leaving; }
    let give = sqrt(inner.temperature / setup.gamma);
    let sonic = sqrt(2.0 * setup.gamma / (setup.gamma + 1.0) * total.temperature);
    var speed = min(unhindered, sonic);
    for (var n = 0u; n < 4u; n++) {
        let gas = expanded(total, speed);
        let miss = speed - unhindered - give * log(gas.density / total.density * gas.temperature / total.temperature);
        speed = clamp(speed - miss / (1.0 + give * speed / gas.temperature), 0.0, sonic);
    }
    let gas = expanded(total, speed);
    return Gas(gas.density, -speed * outward, gas.temperature);
}

fn expanded(total: Gas, speed: f32) -> Gas {
    let spent = 0.5 * speed * speed / (setup.gamma * total.temperature);
    {% if thermal %}
    let half_freedom = 0.5 * (D + setup.inner);
    let cooling = 1.0 - spent / half_freedom;
    return Gas(total.density * pow(cooling, half_freedom), vec3f(0.0), total.temperature * cooling);
    {% else %}
    return Gas(total.density * exp(-spent), vec3f(0.0), total.temperature);
    {% endif %}
}

{% for face in faces if face.given %}
fn given_{{ face.name }}(at: vec3i, t: Ticks) -> Gas {
    var foot = vec3f(at);
    foot[{{ face.axis }}] += {{ 0.5 if face.high else -0.5 }};
    let p = point_of(foot);
    {% for name in face.given %}
    let {{ name }} = {{ face.name }}_{{ name }}(p, t) / setup.{{ name }};
    {% endfor %}
    {% if "density" not in face.given %}
    let density = pressure / temperature;
    {% elif "temperature" not in face.given %}
    let temperature = pressure / density;
    {% endif %}
    check_gas(linear_index(at, this_patch.domain), density, temperature);
    {% set outward = ("" if face.high else "-") ~ "vec3f(along(" ~ face.axis ~ "u))" %}
    {% if face.is_outlet %}
    return at_pressure(true_gas_in(index_of(at)), {{ outward }}, pressure);
    {% elif face.is_reservoir %}
    return from_reservoir(true_gas_in(index_of(at)), {{ outward }}, Gas(density, vec3f(0.0), temperature));
    {% else %}
    return Gas(density, {{ face.name }}_velocity(p, t) / setup.speed, temperature);
    {% endif %}
}

{% endfor %}
fn gas_at(place: Site, time: Ticks) -> Gas {
    var gas = gas_in(place.cell);
    {% for face in faces if face.kind == "Inlet" %}
    if place.face == {{ face.side }}u {
        gas = given_{{ face.name }}(place.at, time);
        gas.velocity += 0.5 * setup.kick;
    }
    {% endfor %}
    gas.velocity *= place.flip;
    return gas;
}

// A face of a cell: its area, as a vector that points up the axis.
struct Face {
    area: vec3f,
    is_wall: bool,
}

{% if has_bodies %}
// The field `kinds` is 0 for a plain cell and SOLID for a solid one. From FIRST_SNAPPED on, it numbers the cells whose
// corners are moved onto a body.
const SOLID = {{ kinds.solid }}u;
const FIRST_SNAPPED = {{ kinds.first_snapped }}u;

// The faces of the snapped cells, low before high along each axis: the area, and 1 for a wall.
var<storage> snapped_faces: array<vec4f>;

fn is_solid(cell: u32) -> bool { return kinds(0u, cell) == SOLID; }
fn is_snapped(cell: u32) -> bool { return kinds(0u, cell) >= FIRST_SNAPPED; }

fn face_of(cell: u32, axis: u32, high: u32) -> Face {
    let kind = kinds(0u, cell);
    if kind < FIRST_SNAPPED { return Face(vec3f(along(axis)), kind == SOLID); }
    let face = snapped_faces[2u * ({{ dimensions }}u * (kind - FIRST_SNAPPED) + axis) + high];
    return Face(face.xyz, face.w != 0.0);
}
{% else %}
fn is_solid(cell: u32) -> bool { return false; }
fn is_snapped(cell: u32) -> bool { return false; }
fn face_of(cell: u32, axis: u32, high: u32) -> Face { return Face(vec3f(along(axis)), false); }
{% endif %}
