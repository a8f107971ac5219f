// What the device steers by itself, from sums over the whole fluid.
struct Feedback {
    // The flow control: its acceleration, the integral part of that, and the mean speed now and at the start.
    push: f32,
    integral: f32,
    speed: f32,
    first_speed: f32,
    // Means for the adaptive rates of the central-moment collision.
    mean_density: f32,
    mean_momentum: f32,
    mean_flux: f32,
    // The mass at the start, what is added per unit of weight to hold it, and what it lacks.
    first_mass: f32,
    refill: f32,
    missing_mass: f32,
    rounds: u32,
    // All that has been added so far, in cells.
    added_mass: f32,
}

var<{{ "storage, read_write" if steering is defined else "uniform" }}> feedback: Feedback;

{% if control %}
const CONTROL_DIRECTION = vec3f({{ control.direction|join(", ") }});

fn is_controlled(site: Site) -> bool {
    let cell = site.cell >> vec3u(units.level);
    return all(cell >= vec3i({{ control.min|join(", ") }})) & all(cell < vec3i({{ control.max|join(", ") }}));
}
{% endif %}
