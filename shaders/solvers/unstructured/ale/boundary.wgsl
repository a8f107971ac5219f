// The boundary conditions.
{% from "solvers/unstructured/gas.wgsl" import gas_from %}
{% macro given(owner, name) %}edge_{{ owner.n }}_{{ name }}(p, t) / setup.{{ name }}{% endmacro %}

{{ host_struct("AleBoundaryNode") }}

var<storage> boundary_nodes: array<AleBoundaryNode>;
// The stress at each boundary node as xx, yy and xy, with the free stream's pressure subtracted.
var<storage, read_write> stresses: array<vec4f>;

// Characteristic boundary condition: the state on a face between `inner` and `outer`, from the acoustic waves that
// run towards it. `normal` points into the fluid.
fn characteristic_state(inner: Gas, outer: Gas, normal: vec2f, mesh_velocity: vec2f, imposes_pressure: bool) -> Gas {
    let sound = sqrt(setup.gamma * inner.w);
    let inflow = dot(inner.yz - mesh_velocity, normal);
    if inflow < -sound { return inner; }
    if dot(outer.yz - mesh_velocity, normal) > sound && !imposes_pressure { return outer; }
    let impedance = inner.x * sound;
    let gap = outer.x * outer.w - inner.x * inner.w;
    let rise = select(0.5 * (gap + impedance * dot(outer.yz - inner.yz, normal)), gap, imposes_pressure);
    let upwind = select(inner, outer, inflow > 0.0 && !imposes_pressure);
    let pressure = inner.x * inner.w + rise;
    let density = upwind.x + (pressure - upwind.x * upwind.w) / (sound * sound);
    return Gas(density, upwind.yz + normal * (dot(inner.yz - upwind.yz, normal) + rise / impedance), {{ "pressure / density" if thermal else "inner.w" }});
}

// No penetration: corrects the density that the `missing` populations were built with, so that no mass crosses the wall.
// With the density of the interior, as in the paper, a wall leaks wherever the pressure has a normal gradient.
fn enforce_no_penetration(missing: u32, normal: vec2f, wall: Gas, f: ptr<function, Populations>, g: ptr<function, Populations>) {
    let unit = grad(1.0, wall.yz, vec3f(wall.yz * wall.yz, wall.y * wall.z), wall.w);
    var unit_flux = 0.0;
    {% for d in lattice.directions %}
    unit_flux += select(0.0, unit[{{ d.i }}], (missing & {{ 2 ** d.i }}u) != 0u) * dot(vec2f({{ d.c[0] }}, {{ d.c[1] }}) - wall.yz, normal);
    {% endfor %}
    let current = setup.stream + delta_of(*f, *g);
    // At a sharp edge, too few are missing to control the mass flux. A higher floor bounds the correction there more
    // tightly, and lets more mass through.
    let delta_rho = current.x * dot(wall.yz - current.yz, normal) / max(unit_flux, 0.4 * wall.w);
    {% if thermal %}
    let heat = whole_g_equilibrium(Gas(1.0, wall.yzw));
    {% endif %}
    {% for i in range(population_count) %}
    if (missing & {{ 2 ** i }}u) != 0u {
        (*f)[{{ i }}] += delta_rho * unit[{{ i }}];
        {% if thermal %}
        (*g)[{{ i }}] += delta_rho * heat[{{ i }}];
        {% endif %}
    }
    {% endfor %}
}

// Sets the `missing` populations. On a wall they are Grad's approximation, the equilibrium plus the first-order
// non-equilibrium part (eqs. 46 to 57), at the wall's velocity. On an open face, all populations become the equilibrium.
fn apply_boundary_conditions(node: u32, missing: u32, f: ptr<function, Populations>, g: ptr<function, Populations>) {
    let entry = boundary_nodes[node];
    let angle = anchors[node].weight * frame_position(anchors[node].frame).z;
    let normal = rotated(entry.normal, angle);
    let d = gradients_before(node).mean;
    // The state one link into the fluid.
    let inner = setup.stream + delta_before(node) + d * normal;
    let p = vec3f(position_of(node), 0.0);
    let t = time_after(1.0);
    let mesh_velocity = velocity_of(node);
    var gas = inner;
    var is_wall = false;
    switch entry.owner {
        {% for owner in owners %}
        case {{ owner.n }}u: {
            {% if owner.kind == "Wall" %}
            let arm = rotated(anchors[node].position - vec2f({{ owner.pivot|join(", ") }}), angle);
            let velocity = edge_{{ owner.n }}_velocity(p, t).xy + edge_{{ owner.n }}_spin(p, t) * perpendicular(arm);
            let temperature = {{ given(owner, "temperature") if owner.given else "inner.w" }};
            gas = Gas(inner.x * (inner.w / temperature), mesh_velocity + velocity / setup.speed, temperature);
            is_wall = true;
            {% elif owner.kind == "Slip" %}
            gas = Gas(inner.x, inner.yz - dot(inner.yz, normal) * normal, inner.w);
            {% elif owner.kind == "Inlet" %}
            {% for name in owner.given %}
            let {{ name }} = {{ given(owner, name) }};
            {% endfor %}
            let velocity = edge_{{ owner.n }}_velocity(p, t).xy / setup.speed;
            let outer = {{ gas_from(owner.given) }};
            gas = characteristic_state(inner, outer, normal, mesh_velocity, false);
            {% elif owner.kind == "Outlet" %}
            gas = characteristic_state(inner, Gas({{ given(owner, "pressure") }}, inner.yz, 1.0), normal, mesh_velocity, true);
            {% endif %}
        }
        {% endfor %}
        default: {}
    }
    let replaced = select(ALL_DIRECTIONS, missing, is_wall);
    let slopes = d * f32(is_wall);
    let times = relaxation_times(gas) * gas.x * gas.w;
    let stress = -times.x * strain_of(slopes);
    let f_eq = f_equilibrium(gas - setup.stream, vec2f());
    let f_neq = grad(0.0, vec2f(), stress - vec3f(0.5 * defect_of(gas, slopes), 0.0), gas.w);
    {% for i in range(population_count) %}
    if (replaced & {{ 2 ** i }}u) != 0u { (*f)[{{ i }}] = f_eq[{{ i }}] + f_neq[{{ i }}]; }
    {% endfor %}
    {% if thermal %}
    let of_temperature = vec2f(slopes[0].w, slopes[1].w);
    let of_energy = heat_capacity() * of_temperature + vec4f(0.0, gas.yz, 0.0) * slopes;
    let flux = 2.0 * (stress.xy * gas.yz + stress.z * gas.zy - times.y * (heat_capacity() + 1.0) * of_temperature);
    let shear = vec3f(2.0 * slopes[0].y, 2.0 * slopes[1].z, slopes[0].z + slopes[1].y);
    let rest = shear * (energy_of(gas) + 2.0 * gas.w) + vec3f(2.0 * gas.yz * of_energy, dot(gas.zy, of_energy));
    let g_eq = g_equilibrium(gas - setup.stream);
    let g_neq = grad(0.0, flux, -2.0 * times.y * rest, gas.w);
    {% for i in range(population_count) %}
    if (replaced & {{ 2 ** i }}u) != 0u { (*g)[{{ i }}] = g_eq[{{ i }}] + g_neq[{{ i }}]; }
    {% endfor %}
    {% endif %}
    if is_wall { enforce_no_penetration(missing, normal, gas, f, g); }
    let current = delta_of(*f, *g);
    let pressure = current.x * (setup.stream.w + current.w) + current.w;
    stresses[node] = vec4f(viscosity_of(gas) * strain_of(d) - vec3f(pressure, pressure, 0.0), 0.0);
}
