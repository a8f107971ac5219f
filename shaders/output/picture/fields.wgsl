// Rays against a field: the surface on which it has one value, and a fog that glows with it.

fn meet_isosurface(ray: Ray, nearest: f32, so_far: Hit) -> Hit {
    for (var start = nearest; start < so_far.distance; ) {
        let stretch = stretch_from(ray, start, so_far.distance, shot.iso_channel);
        if stretch.range.x < shot.iso_value && shot.iso_value < stretch.range.y {
            let steps = ceil((stretch.end - start) / (0.5 * stretch.cell));
            let step = (stretch.end - start) / steps;
            // How far the last point was above the value, or 0 if it had no fluid.
            var last = 0.0;
            for (var n = 0.0; n <= steps; n += 1.0) {
                let found = sample(along(ray, start + n * step), shot.iso_channel);
                let above = select(0.0, found.value - shot.iso_value, found.fluid > 0.5);
                if last != 0.0 && found.fluid > 0.5 && (above > 0.0) != (last > 0.0) {
                    let distance = start + step * (n - above / (above - last));
                    return Hit(distance, ISOSURFACE, slope_at(along(ray, distance), 0.7 * cell_size(found.level)));
                }
                last = above;
            }
        }
        start = stretch.end;
    }
    return so_far;
}

// Its direction alone, whatever the field's unit.
fn slope_at(point: vec3f, reach: f32) -> vec3f {
    var slope = vec3f(0.0);
    for (var side = 0u; side < 6u; side++) {
        let way = vec3f(vec3u(side / 2u) == vec3u(0u, 1u, 2u)) * (2.0 * f32(side % 2u) - 1.0);
        let found = sample(point + reach * way, shot.iso_channel);
        slope += way * select(0.0, found.value - shot.iso_value, found.fluid > 0.0);
    }
    return slope / max(max(abs(slope.x), abs(slope.y)), max(abs(slope.z), 1e-37));
}

// From 0 to 1, and least in the middle of a map that is centred on zero.
fn thickness(value: f32) -> f32 {
    let share = share_of(FOG, value);
    return select(share, abs(2.0 * share - 1.0), shot.palettes[FOG].kind == 3u);
}

// `behind` as it is seen through the fog.
fn fogged(ray: Ray, way: vec2f, behind: vec3f) -> vec3f {
    var glow = vec3f(0.0);
    var clear = 1.0;
    for (var start = way.x; start < way.y && clear > 0.01; ) {
        let stretch = stretch_from(ray, start, way.y, shot.palettes[FOG].channel);
        if stretch.range.x <= stretch.range.y && max(thickness(stretch.range.x), thickness(stretch.range.y)) > 0.05 {
            let steps = ceil((stretch.end - start) / stretch.cell);
            let step = (stretch.end - start) / steps;
            for (var n = 0.5; n < steps; n += 1.0) {
                let found = sample(along(ray, start + n * step), shot.palettes[FOG].channel);
                let dense = max(thickness(found.value) - 0.05, 0.0) * found.fluid;
                let taken = clear * (1.0 - exp(-shot.opacity * step * dense * dense));
                glow += taken * color_of(FOG, found.value);
                clear -= taken;
            }
        }
        start = stretch.end;
    }
    return glow + clear * behind;
}
