// The eddy viscosity of the near-wall layer, where the eddies that carry the stress are too small for the grid.
// Each cell finds it from its own velocity and the law of the wall, so it needs no state and no neighbours.
{% include "physics/wall_model/law.wgsl" %}

// In cells.
const MATCHING_HEIGHT = {{ wall_model.matching_height }};

struct NearestWall {
    distance: f32,
    normal: vec3f,
    side: u32,
}

// See `src/physics/wall_model/nearest_walls.rs`.
fn nearest_wall(word: u32) -> NearestWall {
    let root = f32((word & 255u) - 1u) / 16.0;
    let normal = vec3f((vec3u(word) >> vec3u(8u, 13u, 18u)) & vec3u(31u)) / 15.0 - 1.0;
    return NearestWall(root * root, normalize(normal), word >> 23u);
}

// The height of equivalent sand grains, in cells.
fn roughness_of(side: u32) -> f32 {
    {% for wall in wall_model.rough_walls %}
    if side == {{ wall.side }}u { return {{ wall.height }} / units.cell; }
    {% endfor %}
    return 0.0;
}

// KAPPA u_tau y. Below the matching height it is constant, so that the grid carries the tangent of the log profile
// there and not the profile itself, which it cannot hold (Tamaki et al. 2017).
fn wall_model_flow_viscosity(site: Site, velocity: vec3f, strain: Tensor) -> f32 {
    let word = nearest_wall_words(0u, site.index);
    if word == 0u { return 0.0; }
    let wall = nearest_wall(word);
    let slip = along_wall(velocity - own_wall_velocity(wall.side, site), wall.normal);
    let speed = length(slip);
    let height = max(wall.distance, MATCHING_HEIGHT);
    let u_plus = approximate_u_plus(speed, height, roughness_of(wall.side));
    let on_tangent = u_plus - (1.0 - wall.distance / height) / KAPPA;
    var viscosity = eddy_viscosity(speed / max(on_tangent, 0.5 * u_plus), height);
    {% if wall_model.thickness %}
    // In 2D the layer is the whole boundary layer. Its outer part has Prandtl's mixing length, up to 0.09 of the
    // thickness (Escudier 1966), on the shear along the wall alone: so the flow outside it gets no viscosity.
    let thickness = {{ wall_model.thickness }} / units.cell;
    let mixing_length = min(KAPPA * height, max(0.09 * thickness, KAPPA * MATCHING_HEIGHT));
    let shear_rate = max(2.0 * dot(slip, times(strain, wall.normal)) / max(speed, 1e-20), 0.0);
    let outer = min(viscosity, mixing_length * mixing_length * shear_rate);
    viscosity = mix(viscosity, outer, saturate(wall.distance - MATCHING_HEIGHT + 0.5));
    {% endif %}
    let depth = clamp({{ wall_model.depth }} / units.cell, {{ wall_model.least_depth }}, {{ wall_model.most_depth }});
    return viscosity * saturate(3.0 * (1.0 - wall.distance / depth));
}
