// Derivatives of auxiliary fields, by the lattice's own weights; a stiff free energy has the same weight for every link in its
// Laplacian. A wall is a mirror for them, unless it is wetted.
{% set stencil = lattice.pairs if lattice.dimensions > 1 else [{"i": 1, "opposite": 2, "c": [1, 0, 0], "weight": 1 / 6}] %}
{% set is_walled = grid.has_solids or storage.table or false in grid.periodic %}

// The links that lead to no fluid, one bit for each direction.
fn blocked_links(site: Site) -> u32 {
    var links = {{ "aux(LINKS, site.index)" if grid.has_solids else "0u" }};
    {% for d in lattice.directions[1:] if is_walled %}
    links |= select(0u, {{ 2 ** d.i }}u, leaves(site, vec3i({{ d.c|join(", ") }})));
    {% endfor %}
    {% if coupling %}
    // A level ends a little way under the next one.
    for (var i = select(1u, 32u, is_leaf(site.index) || is_ghost(site.index)); i < {{ lattice.directions|length }}u; i++) {
        if ((links >> i) & 1u) == 0u && is_idle(index_after(site, step_of(i))) { links |= 1u << i; }
    }
    {% endif %}
    return links;
}

// The cell at the end of link `i`, or this one if that is blocked.
fn index_along(site: Site, blocked: u32, i: u32, step: vec3i) -> u32 {
    return select(index_after(site, step), site.index, ((blocked >> i) & 1u) != 0u);
}

// What stands in for the cell at the end of a blocked link.
struct Image {
    index: u32,
    // From there to that end, and the part of it that passes through faces of the domain.
    across: vec3f,
    on_faces: vec3f,
}

fn image_of(site: Site, blocked: u32, step: vec3i) -> Image {
    let axes = select(vec3u(2u, 4u, 6u), vec3u(1u, 3u, 5u), step > vec3i());
    var along = select(step, vec3i(), ((vec3u(blocked) >> axes) & vec3u(1u)) != vec3u());
    if all(along == step) || leaves(site, along){{ " || aux(LINKS, index_after(site, along)) == NO_CELL" if grid.has_solids else "" }} { along = vec3i(); }
    let passes = (site.on_low & (step < vec3i())) | (site.on_high & (step > vec3i()));
    return Image(index_after(site, along), vec3f(step - along), select(vec3f(), vec3f(step), passes));
}

// What the value at the end of a link adds to the gradient and the Laplacian.
fn stencil_of(i: u32) -> vec4f {
    return vec4f(3.0 * weight_of(i) * vec3f(step_of(i)), {{ multiphase.even_weight or "6.0 * weight_of(i)" }});
}

// The gradient and the Laplacian.
fn slopes(component: u32, site: Site) -> vec4f {
    let blocked = blocked_links(site);
    let own = read_aux(component, site.index);
    var sum = vec4f();
    {% for d in stencil %}
    {
        let ahead = read_aux(component, index_along(site, blocked, {{ d.i }}u, vec3i({{ d.c|join(", ") }}))) - own;
        let behind = read_aux(component, index_along(site, blocked, {{ d.opposite }}u, -vec3i({{ d.c|join(", ") }}))) - own;
        {% for axis in range(3) if d.c[axis] %}
        sum[{{ axis }}] += {{ 3 * d.weight * d.c[axis] }} * (ahead - behind);
        {% endfor %}
        sum.w += {{ multiphase.even_weight or 6 * d.weight }} * (ahead + behind);
    }
    {% endfor %}
    {% if is_walled %}
    for (var links = blocked; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        sum += stencil_of(i) * (read_aux(component, image_of(site, blocked, step_of(i)).index) - own);
    }
    {% endif %}
    return sum;
}

// The unit normal from a body into the fluid, and the cosine of its contact angle. It is zero away from bodies.
fn wall_beside(site: Site) -> vec4f {
    return {{ "unpack4x8snorm(aux(WETTING, site.index))" if grid.has_solids else "vec4f()" }};
}

// For each axis, the cosine of the contact angle on the face that `way` points to.
fn face_cosines(way: vec3f) -> vec3f {
    return select(vec3f({{ multiphase.cosines[0::2]|join(", ") }}), vec3f({{ multiphase.cosines[1::2]|join(", ") }}), way > vec3f());
}

// The value `depth` cells further into the named phase, on a tanh profile between `bulk.x` and `bulk.y`.
fn deeper(value: f32, depth: f32, bulk: vec2f, width: f32) -> f32 {
    let half = 0.5 * (bulk.y - bulk.x);
    let now = clamp((value - bulk.x) / half - 1.0, -1.0, 1.0);
    let shift = tanh(2.0 * depth / width);
    return value + half * shift * (1.0 - now * now) / (1.0 + now * shift);
}

// What to add to `slopes` for the interface to go on into the walls at their contact angles.
fn wetting(component: u32, site: Site, gradient: vec3f, bulk: vec2f, width: f32) -> vec4f {
    var sum = vec4f();
    {% if multiphase.is_wetted %}
    let blocked = blocked_links(site);
    let wall = wall_beside(site);
    var along = vec3f();
    {% if grid.has_solids %}
    // The stairs of a body hide some of the gradient along its wall, and the ghosts need that very gradient.
    var hidden = mat3x3f();
    for (var links = blocked; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let image = image_of(site, blocked, step_of(i));
        let way = image.across - image.on_faces;
        hidden += mat3x3f(way.x * stencil_of(i).xyz, way.y * stencil_of(i).xyz, way.z * stencil_of(i).xyz);
    }
    {% for _ in range(4) %}
    along = gradient + hidden * along;
    along -= dot(along, wall.xyz) * wall.xyz;
    {% endfor %}
    {% endif %}
    for (var links = blocked; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let image = image_of(site, blocked, step_of(i));
        let way = select(vec3f(), image.across - image.on_faces, any(wall.xyz != vec3f()));
        let mirrored = read_aux(component, image.index);
        let depth = dot(abs(image.on_faces), face_cosines(image.on_faces)) - wall.w * dot(way, wall.xyz);
        // In the bulk, carrying the gradient on would only feed short waves.
        let place = saturate((mirrored - bulk.x) / (bulk.y - bulk.x));
        let moved = mirrored + min(10.0 * place * (1.0 - place), 1.0) * dot(way, along);
        sum += stencil_of(i) * (deeper(moved, depth, bulk, width) - mirrored);
    }
    {% endif %}
    return sum;
}

fn wetted_slopes(component: u32, site: Site, bulk: vec2f, width: f32) -> vec4f {
    let mirrored = slopes(component, site);
    return mirrored + wetting(component, site, mirrored.xyz, bulk, width);
}

// Column a is the derivative along axis a of the vector in the auxiliary fields from `first` on. On a wall it is `on_wall`: in
// whole if it `sticks` there, and else only across the wall.
fn vector_slopes(first: u32, site: Site, on_wall: vec3f, sticks: bool) -> mat3x3f {
    let blocked = blocked_links(site);
    var sum = mat3x3f();
    {% for d in stencil %}
    {
        let change = vector_at(first, index_along(site, blocked, {{ d.i }}u, vec3i({{ d.c|join(", ") }})))
            - vector_at(first, index_along(site, blocked, {{ d.opposite }}u, -vec3i({{ d.c|join(", ") }})));
        {% for axis in range(3) if d.c[axis] %}
        sum[{{ axis }}] += {{ 3 * d.weight * d.c[axis] }} * change;
        {% endfor %}
    }
    {% endfor %}
    {% if is_walled %}
    for (var links = blocked; links != 0u; links &= links - 1u) {
        let i = firstTrailingBit(links);
        let image = image_of(site, blocked, step_of(i));
        let mirrored = vector_at(first, image.index);
        let sides = vec3u(0u, 2u, 4u) + vec3u(image.on_faces > vec3f());
        let slips = (image.on_faces != vec3f()) & (((vec3u({{ multiphase.slip_faces }}u) >> sides) & vec3u(1u)) != vec3u());
        let is_imposed = (image.across != vec3f()) | vec3(sticks && any((image.across != vec3f()) & !slips));
        let change = select(mirrored, 2.0 * on_wall - mirrored, is_imposed) - vector_at(first, site.index);
        sum += mat3x3f(stencil_of(i).x * change, stencil_of(i).y * change, stencil_of(i).z * change);
    }
    {% endif %}
    return sum;
}

fn divergence(first: u32, site: Site, on_wall: vec3f) -> f32 {
    let g = vector_slopes(first, site, on_wall, false);
    return g[0].x + g[1].y + g[2].z;
}
