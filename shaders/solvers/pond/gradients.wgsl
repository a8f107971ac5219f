// Central differences of the gas, and one-sided ones beside a wall or an open face.

struct Gradients {
    density: vec3f,
    // Column a is the derivative along axis a.
    velocity: mat3x3f,
}

// Density and velocity in the next cell `outward` along `axis`, and 1 if there is one; else those of this cell.
struct Beside {
    values: vec4f,
    distance: f32,
}

fn beside(cell: u32, axis: u32, high: u32) -> Beside {
    let place = site(cell_at(cell) + (2 * i32(high) - 1) * along(axis));
    let is_there = !face_of(cell, axis, high).is_wall && place.face == INSIDE && (place.cell != cell || place.flip[axis] < 0.0);
    let gas = true_gas_in(select(cell, place.cell, is_there));
    return Beside(vec4f(gas.velocity * select(vec3f(1.0), place.flip, is_there), gas.density), f32(is_there));
}

fn gradients_in(cell: u32) -> Gradients {
    var all: Gradients;
    {% for a in range(dimensions) %}
    {
        let low = beside(cell, {{ a }}u, 0u);
        let high = beside(cell, {{ a }}u, 1u);
        let slope = (high.values - low.values) / max(low.distance + high.distance, 1.0);
        all.density[{{ a }}] = slope.w;
        all.velocity[{{ a }}] = slope.xyz;
    }
    {% endfor %}
    return all;
}

{% include "common/curl.wgsl" %}
