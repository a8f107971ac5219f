// What every kernel of `Pond` has. Lengths are in cells, times in nominal steps, and densities in the mean one.
// A temperature includes the gas constant, so it is the variance of the particles' velocity along an axis.
{% include "field/storage.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "common/clock.wgsl" %}

const D = {{ dimensions }}.0;

{{ host_struct("PondSetup") }}

{{ host_struct("GasStatus") }}

var<uniform> setup: PondSetup;
{% if writes_clock %}
var<storage, read_write> clock: Clock;
{% else %}
var<uniform> clock: Clock;
{% endif %}
var<storage, read_write> status: GasStatus;

{% if f %}
{% include "solvers/pond/lattice.wgsl" %}
{% endif %}
{% include "solvers/pond/gas.wgsl" %}
{% include "solvers/pond/sites.wgsl" %}

fn count_incident() {
    if atomicLoad(&status.incidents) < 0xf0000000u { atomicAdd(&status.incidents, 1u); }
}

// `cell` is numbered among those of the domain.
fn check_gas(cell: u32, density: f32, temperature: f32) {
    if is_positive(density) && is_positive(temperature) { return; }
    atomicMax(&status.failure, 2u * cell + select(1u, 2u, is_positive(density)));
}
