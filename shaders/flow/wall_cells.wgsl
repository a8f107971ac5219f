// The fluid cells beside bodies, and beside walls of the domain that have a wall function.
// A cell beside two of them is listed once for each.
{% include "flow/wall_motion.wgsl" %}

struct WallCell {
    index: u32,
    // The cut links, one bit for each direction.
    links: u32,
    // Where their own numbers start.
    first: u32,
    // The face of the domain, or BODY plus the number of the body.
    side: u32,
    // The unit normal into the fluid, and the area of wall that the cell has, in cells.
    normal: array<f32, 3>,
    area: f32,
    // If there is a wall function: the stress on the wall, and the speed that the law gives this cell.
    shear: array<f32, 3>,
    speed: f32,
    // The momentum that the cell gave the wall in the last even and the last odd step. Their mean is the
    // force: it leaves out a mode of the lattice that flips sign with every step.
    forces: array<array<f32, 3>, 2>,
}

var<storage, read_write> cells: array<WallCell>;

fn as_vector(parts: array<f32, 3>) -> vec3f {
    return vec3f(parts[0], parts[1], parts[2]);
}

fn wall_velocity(side: u32, site: Site) -> vec3f {
    var p = position(site.cell, vec3f());
    {% for face in faces if face.kind == "MovingWall" and wall_function %}
    if side == {{ 2 * face.axis + face.high|int }}u {
        p[{{ face.axis }}] = units.origin[{{ face.axis }}] + units.cell * f32({{ "domain_cells()[" ~ face.axis ~ "]" if face.high else "0" }});
        return units.speed * face_{{ face.side }}(p, now() + 0.5 * units.time_step);
    }
    {% endfor %}
    return select(vec3f(), body_velocity(side, p), side >= BODY);
}

fn along_wall(vector: vec3f, normal: vec3f) -> vec3f {
    return vector - dot(vector, normal) * normal;
}

// The shear stress on the wall beside a cell, and the cell's pressure as a change of density.
fn wall_load(entry: WallCell) -> vec4f {
    let site = site_at(entry.index);
    let f = incoming(site);
    let m = moments(f, site);
    {% if wall_function %}
    return vec4f(as_vector(entry.shear), m.excess);
    {% else %}
    let normal = as_vector(entry.normal);
    let t = stress(f, m);
    let excess = tau_excess(t, m);
    return vec4f(-excess / (0.5 + excess) * along_wall(times(t, normal), normal), m.excess);
    {% endif %}
}
