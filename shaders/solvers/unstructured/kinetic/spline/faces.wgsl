// The fluxes and fluctuations at each face, by the path-conservative FORCE scheme along the straight path between its two states.
{% include "solvers/unstructured/kinetic/spline/core.wgsl" %}

// What the system's matrix needs of the kappas: its columns for the density and the temperature, and that of the heat flux.
struct Matrix {
    skew: f32,
    columns: array<vec3f, COUNT - PRIMITIVES>,
}

fn matrix_at(u: State) -> Matrix {
    var matrix: Matrix;
    matrix.skew = skew_of(u);
    {% for n in range(count - primitives) %}
    matrix.columns[{{ n }}] = ({{ combine(system.stretched[n], kappas) }}) * vec3f(0.5 * matrix.skew, 0.75 * matrix.skew, 0.5)
        + vec3f({{ combine(system.of_density[n], kappas) }}, {{ system.driven[n] / 2 }} + {{ combine(system.of_heat[n], kappas) }}, 0.0);
    {% endfor %}
    return matrix;
}

// The matrix of eq. 44 in closed form, times `d`.
fn times(u: State, matrix: Matrix, d: State) -> State {
    let s = sqrt(u[2]);
    let changes = s * vec3f(d[0] / u[0], d[2] / u[2], skew_of(d));
    return State(
        u[1] * d[0] + u[0] * d[1],
        u[1] * d[1] + s * (changes.x + changes.y),
        u[1] * d[2] + u[2] * (2.0 * d[1] + matrix.skew * (changes.x + 1.5 * changes.y) + changes.z),
        {% for n in range(count - primitives) %}
        u[1] * d[{{ n + primitives }}] + dot(matrix.columns[{{ n }}], changes) + s * ({{ combine(system.carried[n], changes) }}),
        {% endfor %}
    );
}

fn flux_of(u: State) -> vec3f {
    return u[0] * vec3f(u[1], u[1] * u[1] + u[2], u[1] * (u[1] * u[1] + 3.0 * u[2]) + u[2] * sqrt(u[2]) * skew_of(u));
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let face = thread_index(thread);
    if face > setup.cells { return; }
    var left = state_of(select(face - 1u, select(0u, setup.cells - 1u, is_periodic(0u)), face == 0u));
    var right = state_of(select(face, select(face - 1u, 0u, is_periodic(1u)), face == setup.cells));
    if face == 0u && gives_gas(0u) { left = equilibrium(given_gas(0u, vec3f({{ ends[0][0] }}, 0, 0), time_after(0.5))); }
    if face == setup.cells && gives_gas(1u) { right = equilibrium(given_gas(1u, vec3f({{ ends[0][1] }}, 0, 0), time_after(0.5))); }
    let u = State({% for n in range(count) %}0.5 * (left[{{ n }}] + right[{{ n }}]), {% endfor %});
    let jump = State({% for n in range(count) %}right[{{ n }}] - left[{{ n }}], {% endfor %});
    let matrix = matrix_at({{ "equilibrium(Gas(u[0], u[1], 0.0, u[2]))" if linearized else "u" }});
    let once = times(u, matrix, jump);
    let twice = times(u, matrix, once);
    let viscous_term = State({% for n in range(count) %}0.5 * (jump[{{ n }}] / setup.courant + setup.courant * twice[{{ n }}]), {% endfor %});

    // Mass, momentum and energy go in flux form, or they would not be conserved.
    let momentum = u[1] * viscous_term[0] + u[0] * viscous_term[1];
    let dissipation = vec3f(viscous_term[0], momentum, u[1] * (momentum + u[0] * viscous_term[1]) + u[2] * viscous_term[0] + u[0] * viscous_term[2]);
    let flux = 0.5 * (flux_of(left) + flux_of(right) - dissipation);
    {% for n in range(count) %}
    {% if n < primitives %}
    set_face_fluxes({{ n }}u, face, flux[{{ n }}]);
    {% else %}
    set_face_fluxes({{ n }}u, face, 0.5 * (once[{{ n }}] - viscous_term[{{ n }}]));
    set_face_fluxes(FIRST_RIGHT_ROW + {{ n }}u, face, 0.5 * (once[{{ n }}] + viscous_term[{{ n }}]));
    {% endif %}
    {% endfor %}
}
