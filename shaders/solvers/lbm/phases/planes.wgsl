// Numbers that a cell shows to its neighbours, one plane for each. They follow from the populations after every step.
// A box has one set of planes for all its slabs. On blocks, ghosts and covered cells have those of the other level,
// so a stencil needs to know nothing of levels.
var<storage, read_write> planes: array<u32>;

{% for name, number in phases.planes|items %}
const {{ name|upper }} = {{ number }}u;
{% endfor %}
// These are worked out as they are read.
const SHARE_READ = 100u;
const COUNTED_READ = 101u;
const LOG_DENSITY_READ = 102u;
{% if not storage.table %}
const NO_CELL = 0xffffffffu;
const DOMAIN_CELLS = u32(DOMAIN.x * DOMAIN.y * DOMAIN.z);
{% endif %}

// Where a cell is in a plane.
fn place_of(index: u32) -> u32 {
    {% if not storage.table and storage.halos %}
    return (index + dot(vec3u(this_patch.origin), STRIDE) + DOMAIN_CELLS) % DOMAIN_CELLS;
    {% else %}
    return index;
    {% endif %}
}

fn word_at(plane: u32, index: u32) -> u32 {
    return plane * {{ "pitch()" if storage.table else "DOMAIN_CELLS" }} + place_of(index);
}

fn value_at(plane: u32, index: u32) -> f32 { return bitcast<f32>(planes[word_at(plane, index)]); }
fn set_value(plane: u32, index: u32, value: f32) { planes[word_at(plane, index)] = bitcast<u32>(value); }

fn vector_at(first: u32, index: u32) -> vec3f {
    return vec3f({% for axis in range(3) %}{{ "value_at(first + " ~ axis ~ "u, index)" if axis < lattice.dimensions else "0.0" }}, {% endfor %});
}

fn set_vector(first: u32, index: u32, vector: vec3f) {
    {% for axis in range(lattice.dimensions) %}
    set_value(first + {{ axis }}u, index, vector[{{ axis }}]);
    {% endfor %}
}

// How much of a cell counts as the named phase. What pressure does to the bulk of either is left out.
fn counted(share: f32) -> f32 {
    return saturate((share - 0.1) * 1.25);
}

fn read_plane(plane: u32, index: u32) -> f32 {
    if plane == SHARE_READ { return share_at(index); }
    if plane == COUNTED_READ { return counted(share_at(index)); }
    if plane == LOG_DENSITY_READ { return log(1.0 + (DENSITY - 1.0) * saturate(share_at(index))); }
    return value_at(plane, index);
}
