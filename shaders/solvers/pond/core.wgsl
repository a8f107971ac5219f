// What every kernel of `Pond` has. Lengths are in cells, times in nominal steps, and densities in the mean one.
// A temperature includes the gas constant, so it is the variance of the particles' velocity along an axis.
{% from "solvers/pond/arrays.wgsl" import arrays %}
{% include "common/threads.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "common/clock.wgsl" %}

const D = {{ dimensions }}.0;
const AXES = vec3u(1u, {{ 1 if dimensions > 1 else 0 }}u, {{ 1 if dimensions > 2 else 0 }}u);

struct Setup {
    cells: vec3u,
    count: u32,
    // The centre of the first cell and the side of one, in the case's units.
    origin: vec3f,
    cell: f32,
    // The velocity and the root of the temperature that gauges are counted from.
    stream: vec3f,
    spread: f32,
    // The stream again, as whole cells and a rest.
    whole: vec3i,
    iterations: u32,
    fraction: vec3f,
    tolerance: f32,
    // Gravity. A stored velocity is half of this ahead of the true one.
    kick: vec3f,
    gamma: f32,
    // The viscosity: kinematic, dynamic, and the least relaxation time as a share of the step.
    viscosity: vec3f,
    // The relaxation time of the heat flux over that of the stress.
    conduction: f32,
    // The means at the start.
    momentum: vec3f,
    energy: f32,
    // The degrees of freedom that the second population holds.
    inner: f32,
    courant: f32,
    // The units, in those of the case.
    time_step: f32,
    speed: f32,
    density: f32,
    pressure: f32,
    temperature: f32,
    // The pressure that loads are counted from.
    datum: f32,
    // From one array to the next, of cells and of faces.
    stride: u32,
    face_stride: u32,
    // The highest pace that a varying face comes to. A longer step could pass over what it does.
    least_pace: f32,
    spare: u32,
}

struct Journal {
    // The bits of the highest speed of a particle.
    fastest: atomic<u32>,
    // Twice a cell that has no gas left, plus 1 for its density or 2 for its temperature; and the first such.
    failure: atomic<u32>,
    first_failure: atomic<u32>,
    // Updates that fell back to first order, or did not converge.
    incidents: atomic<u32>,
    most_passes: atomic<u32>,
    // Whether each round of this step's update has marked a cell.
    marked: array<atomic<u32>, 3>,
}

var<uniform> setup: Setup;
{% if ticks is undefined %}
var<uniform> clock: Clock;
{% endif %}
var<storage, read_write> journal: Journal;

{{ arrays("state", sets.state, "read") }}
{{ arrays("next_state", sets.state, "read_write") }}
{% if f %}
// Populations less their equilibrium, in each cell's own gauge.
{{ arrays("before", sets.populations, "read") }}
{{ arrays("after", sets.populations, "read_write") }}
{% include "solvers/pond/lattice.wgsl" %}
{% endif %}
{% include "solvers/pond/gas.wgsl" %}
{% include "solvers/pond/sites.wgsl" %}

fn count_incident() {
    if atomicLoad(&journal.incidents) < 0xf0000000u { atomicAdd(&journal.incidents, 1u); }
}

fn check_gas(cell: u32, density: f32, temperature: f32) {
    if density > 0.0 && temperature > 0.0 { return; }
    atomicMax(&journal.failure, 2u * cell + select(1u, 2u, density > 0.0));
}
