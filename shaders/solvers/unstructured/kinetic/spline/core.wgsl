// The `unknowns` of a cell are its density, velocity and temperature, and then the factor kappa of each function of the basis.
// The `face_fluxes` are the three fluxes and what each kappa on the left loses; then what each on the right loses.
{% include "solvers/unstructured/kinetic/core.wgsl" %}

{{ host_struct("SplineSetup") }}

const COUNT = {{ count }}u;
const PRIMITIVES = {{ primitives }}u;
const FIRST_RIGHT_ROW = {{ first_right_row }}u;

alias State = array<f32, COUNT>;

var<uniform> setup: SplineSetup;
// The density and the temperature in the case's units, which the expression of the relaxation time may use.
var<private> given: vec2f;

fn state_of(cell: u32) -> State {
    return State({% for n in range(count) %}unknowns({{ n }}u, cell), {% endfor %});
}

fn equilibrium(gas: Gas) -> State {
    return State(gas.x, gas.y, gas.w{{ ", 0.0" * (count - primitives) }});
}

// The third moment of the distribution in its own frame, over the density and the cube of the thermal speed.
fn skew_of(u: State) -> f32 {
    return {{ combine(system.flux, kappas) }};
}
