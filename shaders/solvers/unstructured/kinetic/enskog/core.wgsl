// The state is the number of spheres in each ring of velocities round x, and in each column: the cells, and then the gas
// beyond either face. Lengths are free paths of the reference gas.
{% include "solvers/unstructured/kinetic/core.wgsl" %}

{{ host_struct("EnskogSetup") }}

{{ host_struct("EnskogCollision") }}

const COLUMNS = {{ columns }}u;
// `counts` has a component for each ring, and `moved` has the counts after the transport. `gains` has the sums of the
// collision integral, by batch and row. Its rows are the rings, and then those of `transfers`.
const ROWS = {{ rows }}u;
const BATCHES = {{ batches }}u;
// The rows of `transfers`: the rates at which collisions bring a cell momentum and twice the energy, and their number.
const MOMENTUM_ROW = {{ transfer_rows.momentum }}u;
const ENERGY_ROW = {{ transfer_rows.energy }}u;
const COLLISIONS_ROW = {{ transfer_rows.collisions }}u;

var<uniform> setup: EnskogSetup;
// The density, the velocity and the temperature of each column.
var<storage, read_write> gases: array<vec4f>;
var<storage, read_write> collisions: array<EnskogCollision>;
var<storage, read_write> transfers: array<f32>;

// The component of `gains` for a row of a batch.
fn gain_row(batch: u32, row: u32) -> u32 {
    return batch * ROWS + row;
}

fn column_of(cell: i32) -> u32 {
    let cells = i32(setup.cells);
    if is_periodic(0u) { return u32(select(cell % cells, cells - 1 - (-cell - 1) % cells, cell < 0)); }
    let side = u32(cell >= 0);
    return select(u32(clamp(cell, 0, cells - 1)), setup.cells + side, (cell < 0 || cell >= cells) && !is_open(side));
}

// A ring's velocity along x, and its radius.
fn velocity_of(ring: u32) -> vec2f {
    return vec2f(setup.slowest, 0.0) + (vec2f(vec2u(ring % setup.along, ring / setup.along)) + 0.5) * setup.side;
}

// The pair correlation at contact.
fn contact(density: f32) -> f32 {
    return (1.0 - 0.6875 * setup.packing * density) / (1.0 - setup.packing * density);
}

// The collision invariants, in a form that is nearly orthogonal under this gas.
fn invariants(ring: u32, gas: vec4f) -> vec3f {
    let c = (velocity_of(ring) - vec2f(gas.y, 0.0)) * inverseSqrt(gas.z);
    return vec3f(1.0, c.x, dot(c, c) - 3.0);
}

{% for array in ["counts", "moved"] %}
// A column's moments in a frame that moves along x. All that a ring has across x counts as inner energy.
fn sums_of_{{ array }}(column: u32, frame: f32) -> Sums {
    var sums: Sums;
    for (var ring = 0u; ring < setup.velocities; ring++) {
        let v = velocity_of(ring);
        let count = {{ array }}(ring, column);
        sums = with_particles(sums, count, vec2f(v.x - frame, 0.0), count * v.y * v.y);
    }
    return sums;
}

fn gas_of_{{ array }}(column: u32) -> vec4f {
    return gas_of(moments_of(sums_of_{{ array }}(column, 0.0).amounts, 3.0)).xywz;
}

{% endfor %}
// Conservative correction: multiplies a column by a polynomial, so that its invariants are those of `moved` plus `more`
// (eqs. 18 to 21).
fn correct(column: u32, gas: vec4f, more: vec3f) {
    var matrix = mat3x3f();
    var defect = more;
    for (var ring = 0u; ring < setup.velocities; ring++) {
        let phi = invariants(ring, gas);
        matrix += counts(ring, column) * mat3x3f(phi, phi.y * phi, phi.z * phi);
        defect -= (counts(ring, column) - moved(ring, column)) * phi;
    }
    matrix *= 1.0 / gas.x;
    let factors = defect / gas.x * mat3x3f(cross(matrix[1], matrix[2]), cross(matrix[2], matrix[0]), cross(matrix[0], matrix[1])) / determinant(matrix);
    for (var ring = 0u; ring < setup.velocities; ring++) {
        set_counts(ring, column, counts(ring, column) + counts(ring, column) * dot(factors, invariants(ring, gas)));
    }
}
