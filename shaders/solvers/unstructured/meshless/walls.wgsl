// Boundary conditions, by bounce-back on the node. A population whose departure point is beyond a wall takes the streamed
// value of the opposite one (Strzelczyk and Matyka, eq. 24), plus the term for the wall's motion.
{% from "solvers/lbm/macros.wgsl" import along, has %}

{{ host_struct("MeshlessWallPoint") }}

{{ host_struct("MeshlessWallStress") }}

var<storage> wall_points: array<MeshlessWallPoint>;
var<storage, read_write> stresses: array<MeshlessWallStress>;

// `momentum` is the wall's. Where both links of a pair are missing, they take the mean of their extrapolated values.
fn bounce_back(streamed: Populations, missing: u32, momentum: vec3f) -> Populations {
    var f = streamed;
    {% for d in lattice.pairs %}
    {
        let is_missing = vec2({{ has("missing", d) }}, {{ has("missing", lattice.directions[d.opposite]) }});
        let odd = {{ d.momentum_weight }} * {{ along(d, "momentum") }};
        let sides = vec2f(f[{{ d.opposite }}] + odd, f[{{ d.i }}] - odd);
        let even = select(select(sides.y, sides.x, is_missing.x), 0.5 * (sides.x + sides.y), all(is_missing));
        if any(is_missing) {
            f[{{ d.i }}] = even + odd;
            f[{{ d.opposite }}] = even - odd;
        }
    }
    {% endfor %}
    return f;
}

fn shear_of(f: Populations) -> f32 {
    return 0.0{% for d in lattice.directions %} + {{ combine([d.c[0] * d.c[1]], ["f[" ~ d.i ~ "]"]) }}{% endfor %};
}

fn apply_boundary_conditions(streamed: Populations, point: u32, increment: vec3f) -> Populations {
    let wall = wall_points[point];
    let normal = vec3f(wall.normal, 0.0);
    let p = position_of(point);
    let t = time_after(1.0);
    let last = moments_without_force(f_before(point));
    var momentum = vec3f();
    switch wall.owner {
        {% for condition in conditions %}
        case {{ condition.owner }}u: {
            {% if condition.imposes_velocity %}
            var velocity = velocity_{{ condition.owner }}(p, t);
            {% if condition.pivot %}
            velocity += spin_{{ condition.owner }}(p, t) * vec3f(perpendicular(p.xy - vec2f({{ condition.pivot|join(", ") }})), 0.0);
            {% endif %}
            momentum = last.density * velocity / setup.speed;
            {% elif condition.slips %}
            // Free slip: the tangential momentum at which the shear, which is linear in it, vanishes. A corner is at rest.
            let along = vec3f(perpendicular(wall.normal), 0.0);
            let sensitivity = shear_of(bounce_back(Populations(), wall.missing, along));
            if countOneBits(wall.missing) == 3u { momentum = -along * shear_of(bounce_back(streamed, wall.missing, -0.5 * increment)) / sensitivity; }
            {% elif condition.imposes_pressure %}
            // The normal momentum at which the density, which is linear in it, gives the face's pressure.
            let at_rest = moments_without_force(bounce_back(streamed, wall.missing, -0.5 * increment)).delta_rho;
            let sensitivity = moments_without_force(bounce_back(Populations(), wall.missing, normal)).delta_rho;
            // The floor bounds it where the missing links hardly move the density. A higher floor would leave more
            // points off the face's pressure.
            momentum = normal * ((pressure_{{ condition.owner }}(p, t) - setup.reference_pressure) / setup.pressure - at_rest) / max(sensitivity, 0.1);
            {% endif %}
        }
        {% endfor %}
        default: {}
    }
    return bounce_back(streamed, wall.missing, momentum - 0.5 * increment);
}

fn store_wall_stress(point: u32, f: Populations, m: Moments) {
    let shear = stress(f, m);
    let viscous = -3.0 * setup.tau_minus_half / (0.5 + setup.tau_minus_half) * vec3f(shear.diagonal.xy, shear.off.z);
    let total = (viscous - vec3f(m.delta_rho, m.delta_rho, 0.0)) * setup.pressure;
    stresses[point] = MeshlessWallStress(total.x, total.y, total.z, 0u);
}
