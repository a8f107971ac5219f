{% if storage.half %}
enable f16;
{% endif %}
// What every kernel of the flow solver starts from. Code that a kernel does not call costs it nothing.
{% include "common/threads.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "solvers/lbm/units.wgsl" %}
{% include "solvers/lbm/site_in_blocks.wgsl" if storage.table else "solvers/lbm/site_in_box.wgsl" %}
{% include "solvers/lbm/populations.wgsl" %}
{% include "solvers/lbm/feedback_state.wgsl" %}
{% include "solvers/lbm/moments.wgsl" %}
{% include "solvers/lbm/forcing.wgsl" %}
{% include "solvers/lbm/wall_motion.wgsl" %}
{% include "solvers/lbm/relaxation.wgsl" %}
{% include "solvers/lbm/response.wgsl" %}
{% if scalars %}
{% include "solvers/lbm/scalars/transport.wgsl" %}
{% endif %}
{% if phases %}
{% include "solvers/lbm/phases/mixture.wgsl" %}
{% endif %}
{% include "solvers/lbm/collision/" ~ collision ~ ".wgsl" %}
