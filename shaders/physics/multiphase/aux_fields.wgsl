// The auxiliary fields: numbers that a cell shows to its neighbours, as components of the field `aux`. They follow from
// the populations after every step. All slabs of a box share them. On blocks, ghosts and covered cells have those of
// the other level, so a stencil needs to know nothing of levels.

{% for name, component in multiphase.aux_fields|items %}
const {{ name|upper }} = {{ component }}u;
{% endfor %}
// These are worked out as they are read.
const FRACTION_READ = 100u;
const COUNTED_READ = 101u;
const LOG_DENSITY_READ = 102u;
fn value_at(component: u32, index: u32) -> f32 { return bitcast<f32>(aux(component, index)); }
fn set_value(component: u32, index: u32, value: f32) { set_aux(component, index, bitcast<u32>(value)); }

fn vector_at(first: u32, index: u32) -> vec3f {
    return vec3f({% for axis in range(3) %}{{ "value_at(first + " ~ axis ~ "u, index)" if axis < lattice.dimensions else "0.0" }}, {% endfor %});
}

fn set_vector(first: u32, index: u32, vector: vec3f) {
    {% for axis in range(lattice.dimensions) %}
    set_value(first + {{ axis }}u, index, vector[{{ axis }}]);
    {% endfor %}
}

// How much of a cell counts as the named phase. What pressure does to the bulk of either is left out.
fn counted(fraction: f32) -> f32 {
    return saturate((fraction - 0.1) * 1.25);
}

fn read_aux(component: u32, index: u32) -> f32 {
    if component == FRACTION_READ { return volume_fraction_at(index); }
    if component == COUNTED_READ { return counted(volume_fraction_at(index)); }
    if component == LOG_DENSITY_READ { return log(1.0 + (DENSITY - 1.0) * saturate(volume_fraction_at(index))); }
    return value_at(component, index);
}
