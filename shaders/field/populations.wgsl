// The one copy of the populations, stored as f - w and streamed in place (the AA pattern, Bailey et al. 2009).
//
// The link from a cell along direction i has two slots: a near one in the cell and a far one in the neighbour.
// A step reads what arrives along the link from one of them and writes what leaves to that same slot: the near
// one after an even number of steps, the far one after an odd number. The neighbour uses the other slot, so the
// two swap populations with no copy. A link that leaves the domain or its level has only its near slot: what left
// comes back, which is a resting wall half a cell away at no cost.
//
// The directions of each further set of populations are numbered after those of the first, and stored in the same way.
{% set lattice = storage.lattice %}
alias Populations = array<f32, {{ lattice.directions|length }}>;

{% from "field/macros.wgsl" import weights_by_index, pitch_of %}
{% set is_paged = storage.pages|length > 1 %}
alias Stored = {{ "f16" if storage.half else "f32" }};
{% for n in range(storage.bindings * storage.pages|length) %}
var<storage, read_write> populations_{{ n }}: array<Stored>;
{% endfor %}

{% if storage.half %}
// f - w lies within +-2, so this scale uses the whole range of f16.
fn decoded(stored: f16) -> f32 { return f32(stored) / 32768.0; }
// The conversion itself may round either way, and on some drivers always towards zero, which drains the flow. So half
// a unit of f16 is added, and the rest cut off. It is added as a float: in the bits, it would carry NVIDIA's NaN,
// 0x7fffffff, over into -0, which is fluid at rest.
fn encoded_by_conversion(f: f32) -> f16 {
    let scaled = f * 32768.0;
    let half_unit = bitcast<f32>(bitcast<u32>(scaled) & 0xff800000u) * 0x1p-11f;
    return f16(bitcast<f32>(bitcast<u32>(scaled + half_unit) & 0xffffe000u));
}

// The same rounding in integers. That takes a GPU more instructions, but a software driver's own conversion takes a third
// of its step. What is too large, or no number, stays so.
fn encoded_by_bits(f: f32) -> f16 {
    // The bits of the f32 whose scaled value is the least normal f16, 2^-14, and of the one whose last digit is 2^-24.
    const LEAST_NORMAL = 98u << 23u;
    const SUBNORMAL_BASE = 111u << 23u;
    const NAN = 0x7e00u;
    let size = bitcast<u32>(f) & 0x7fffffffu;
    let normal = min((size - (LEAST_NORMAL - (1u << 23u)) + (1u << 12u)) >> 13u, NAN);
    let subnormal = bitcast<u32>(bitcast<f32>(size) + bitcast<f32>(SUBNORMAL_BASE)) - SUBNORMAL_BASE;
    let sign = (bitcast<u32>(f) >> 16u) & 0x8000u;
    return bitcast<vec2h>(sign | select(normal, subnormal, size < LEAST_NORMAL)).x;
}

fn encoded(f: f32) -> f16 { return encoded_by_{{ "bits" if storage.is_on_cpu else "conversion" }}(f); }
{% else %}
fn decoded(stored: f32) -> f32 { return stored; }
fn encoded(f: f32) -> f32 { return f; }
{% endif %}

// A kernel that is compiled for one parity sets `fixed_parity` before it includes this file.
fn is_odd() -> bool {
    return {{ "this_patch.odd == 1u" if fixed_parity is none else fixed_parity|lower }};
}

{% if is_paged %}
// In a pool of several pages, a slot is the index of its cell and the number of its array in the binding.
alias Slot = vec2u;
fn slot_in(start: u32, index: u32) -> Slot { return Slot(index, start); }
{% else %}
// A slot is the element of its binding.
alias Slot = u32;
fn slot_in(start: u32, index: u32) -> Slot { return index + start{{ " * pitch()" if storage.table else "" }}; }
{% endif %}

{# A statement for each page, of which the one that holds `slot` runs. It has `before` and `after` round that element. #}
{% macro on_slot(binding, before, after) -%}
{% if is_paged %}
{% for number in range(storage.pages|length)|reverse %}
{% set page = storage.pages[number] %}
{{ "if slot.x >= " ~ page.first ~ "u " if number else "" }}{ {{ before }}populations_{{ number * storage.bindings + binding }}[slot.y * {{ pitch_of(page, "pitch()") }} + slot.x - {{ page.first }}u]{{ after }} }{{ " else " if number else "" }}
{%- endfor %}
{% else %}
{{ before }}populations_{{ binding }}[slot]{{ after }}
{%- endif %}
{%- endmacro %}

{% for binding in range(storage.bindings) %}
fn stored_in_{{ binding }}(slot: Slot) -> Stored { {{ on_slot(binding, "return ", ";") }} }
fn store_in_{{ binding }}(slot: Slot, value: Stored) { {{ on_slot(binding, "", " = value;") }} }
{% endfor %}

{% for d in lattice.stored %}
{% set binding = storage.arrays[d.i].binding %}
fn slot_{{ d.i }}(site: Site, far: bool) -> Slot {
    let step = vec3i({{ d.c|join(", ") }});
    let near = slot_in({{ storage.arrays[d.opposite].start }}u, site.index);
    return select(near, slot_in({{ storage.arrays[d.i].start }}u, index_after(site, step)), far & !leaves(site, step));
}
fn read_{{ d.i }}(slot: Slot) -> f32 { return decoded(stored_in_{{ binding }}(slot)); }
fn write_{{ d.i }}(slot: Slot, f: f32) { store_in_{{ binding }}(slot, encoded(f)); }
// What the last step sent out along the link, and what the next one will take in from it.
fn post_collision_{{ d.i }}(site: Site) -> f32 { return read_{{ d.i }}(slot_{{ d.i }}(site, !is_odd())); }
fn incoming_opposite_{{ d.i }}(site: Site) -> f32 { return read_{{ d.i }}(slot_{{ d.i }}(site, is_odd())); }
fn set_incoming_opposite_{{ d.i }}(site: Site, f: f32) { write_{{ d.i }}(slot_{{ d.i }}(site, is_odd()), f); }

{% endfor %}
// The populations of a cell before its next collision.
fn incoming(site: Site) -> Populations {
    return Populations({% for d in lattice.directions %}incoming_opposite_{{ d.opposite }}(site), {% endfor %});
}

// The populations of a cell after its last collision.
fn outgoing(site: Site) -> Populations {
    return Populations({% for d in lattice.directions %}post_collision_{{ d.i }}(site), {% endfor %});
}

// Accessors for a direction that is known only at run time. A list of cells with a few links each is quicker to run,
// and far quicker to compile, as a loop over those. The tables are bits and selects, since arrays may end in scratch memory.
{% macro bits(axis, sign) %}0u{% for d in lattice.directions if d.c[axis] == sign %} + {{ 2 ** d.i }}u{% endfor %}{% endmacro %}
fn step_of(i: u32) -> vec3i {
    {% if lattice.dimensions == 1 %}
    if i > 2u { return vec3i(select(-3, 3, i == 3u), 0, 0); }
    {% endif %}
    let up = vec3u({{ bits(0, 1) }}, {{ bits(1, 1) }}, {{ bits(2, 1) }});
    let down = vec3u({{ bits(0, -1) }}, {{ bits(1, -1) }}, {{ bits(2, -1) }});
    return vec3i((up >> vec3u(i)) & vec3u(1u)) - vec3i((down >> vec3u(i)) & vec3u(1u));
}

fn opposite_of(i: u32) -> u32 { return select(((i - 1u) ^ 1u) + 1u, 0u, i == 0u); }

{{ weights_by_index("weight_of", lattice.directions) }}
{% macro by_binding(arrays, before, after) %}
    {% for array in arrays[1:] %}
    {% set earlier = arrays[loop.index0].binding %}
    {% if array.binding != earlier %}
    if i < {{ loop.index }}u { {{ before }}{{ earlier }}{{ after }} } else
    {% endif %}
    {% endfor %}
    { {{ before }}{{ arrays[-1].binding }}{{ after }} }
{%- endmacro %}
{% for set in lattice.sets %}
{% set arrays = storage.arrays[set.first:set.first + set.count] %}
fn slot_along{{ set.suffix }}(i: u32, site: Site, far: bool) -> Slot {
    let is_far = far & !leaves(site, step_of(i));
    let wanted = select(opposite_of(i), i, is_far);
    // Arrays follow each other at one spacing, but for those that start a binding or have a ghost layer.
    {% set spacing = arrays[2].start - arrays[1].start %}
    var start = {{ arrays[0].start }} + {{ spacing }} * i32(wanted);
    {% for array in arrays[1:] %}
    {% set jump = array.start - arrays[loop.index0].start - spacing %}
    {% if jump %}
    start += select(0, {{ jump }}, wanted >= {{ loop.index }}u);
    {% endif %}
    {% endfor %}
    return slot_in(u32(start), select(site.index, index_after(site, step_of(i)), is_far));
}

fn read_along{{ set.suffix }}(i: u32, slot: Slot) -> f32 {
{{ by_binding(arrays, "return decoded(stored_in_", "(slot));") }}
}

fn write_along{{ set.suffix }}(i: u32, slot: Slot, f: f32) {
{{ by_binding(arrays, "store_in_", "(slot, encoded(f));") }}
}

{% endfor %}
