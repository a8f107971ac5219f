{% include "field/storage.wgsl" %}
// What every kernel of the flow solver starts from. Code that a kernel does not call costs it nothing.
// `hooks` lists the physics modules that take part in each step of a cell's update: see `src/solvers/lbm/extension/hooks.rs`.
{% include "common/expression.wgsl" %}
{% include "solvers/lbm/units.wgsl" %}
{% include "solvers/lbm/moments.wgsl" %}
{% include "solvers/lbm/forcing.wgsl" %}
{% include "solvers/lbm/viscosity.wgsl" %}
{% include "solvers/lbm/boundary/wall_motion.wgsl" %}
{% include "solvers/lbm/collision/" ~ collision ~ ".wgsl" %}
{% include "solvers/lbm/collision/force_scheme.wgsl" %}
{% for module in hooked_modules %}
{% include "physics/" ~ module ~ "/hooks.wgsl" %}
{% endfor %}

{{ host_struct("Feedback") }}

var<{{ "storage, read_write" if writes_feedback else "uniform" }}> feedback: Feedback;
