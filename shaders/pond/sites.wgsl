// What lies at any place, within the domain or beyond its faces, and which faces of a cell are walls of bodies.

struct Site {
    // The cell that it is, or stands for.
    at: vec3i,
    cell: u32,
    // -1 along each axis in which it is a mirror image.
    flip: vec3f,
    // The face that gives its gas, if one does.
    face: u32,
}

const INSIDE = 6u;

fn index_of(at: vec3i) -> u32 {
    return u32(at.x) + setup.cells.x * (u32(at.y) + setup.cells.y * u32(at.z));
}

fn place_of(cell: u32) -> vec3i { return vec3i(cell_in_box(cell, setup.cells)); }
fn along(axis: u32) -> vec3i { return vec3i(vec3u(axis) == vec3u(0u, 1u, 2u)); }
fn point_of(at: vec3f) -> vec3f { return setup.origin + setup.cell * at; }

// One of the 3^D steps to a cell's neighbours and to itself.
fn neighbour(index: u32) -> vec3i { return vec3i(cell_in_box(index, 2u * AXES + 1u)) - vec3i(AXES); }

fn site(wanted: vec3i) -> Site {
    var found = Site(wanted, 0u, vec3f(1.0), INSIDE);
    {% for a in range(dimensions) %}
    if u32(wanted[{{ a }}]) >= setup.cells[{{ a }}] {
        let count = setup.cells[{{ a }}];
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

{% for face in faces if face.given %}
fn given_{{ face.name }}(at: vec3i, time: f32) -> Gas {
    var foot = vec3f(at);
    foot[{{ face.axis }}] += {{ 0.5 if face.high else -0.5 }};
    let p = point_of(foot);
    let t = time * setup.time_step;
    {% for name in face.given %}
    let {{ name }} = {{ face.name }}_{{ name }}(p, t) / setup.{{ name }};
    {% endfor %}
    {% if "density" not in face.given %}
    let density = pressure / temperature;
    {% elif "temperature" not in face.given %}
    let temperature = pressure / density;
    {% endif %}
    check_gas(index_of(at), density, temperature);
    return Gas(density, {{ face.name }}_velocity(p, t) / setup.speed, temperature);
}

{% endfor %}
fn gas_at(place: Site, time: f32) -> Gas {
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
// 0 for a plain cell, 1 for a solid one, and from 2 on the number of a cell that a body has bent.
var<storage> kinds: array<u32>;
// The faces of those, low before high along each axis.
var<storage> bent_faces: array<vec4f>;

fn is_solid(cell: u32) -> bool { return kinds[cell] == 1u; }
fn is_bent(cell: u32) -> bool { return kinds[cell] > 1u; }

fn face_of(cell: u32, axis: u32, high: u32) -> Face {
    let kind = kinds[cell];
    if kind < 2u { return Face(vec3f(along(axis)), kind == 1u); }
    let face = bent_faces[2u * ({{ dimensions }}u * (kind - 2u) + axis) + high];
    return Face(face.xyz, face.w != 0.0);
}
{% else %}
fn is_solid(cell: u32) -> bool { return false; }
fn is_bent(cell: u32) -> bool { return false; }
fn face_of(cell: u32, axis: u32, high: u32) -> Face { return Face(vec3f(along(axis)), false); }
{% endif %}
