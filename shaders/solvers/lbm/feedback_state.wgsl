// What the device steers by itself, from sums over the whole fluid.
{{ host_struct("Feedback") }}

var<{{ "storage, read_write" if steering is defined else "uniform" }}> feedback: Feedback;

{% if control %}
const CONTROL_DIRECTION = vec3f({{ control.direction|join(", ") }});

fn is_controlled(site: Site) -> bool {
    let cell = site.cell >> vec3u(units.level);
    return all(cell >= vec3i({{ control.min|join(", ") }})) & all(cell < vec3i({{ control.max|join(", ") }}));
}
{% endif %}
