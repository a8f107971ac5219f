// What every kernel of `Pond` has. Lengths are in cells, times in nominal steps, and densities in the mean one.
// A temperature includes the gas constant, so it is the variance of the particles' velocity along an axis.
{% from "solvers/pond/arrays.wgsl" import arrays %}
{% include "common/threads.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "common/clock.wgsl" %}

const D = {{ dimensions }}.0;
const AXES = vec3u(1u, {{ 1 if dimensions > 1 else 0 }}u, {{ 1 if dimensions > 2 else 0 }}u);

{{ host_struct("PondSetup") }}

{{ host_struct("Journal") }}

var<uniform> setup: PondSetup;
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
