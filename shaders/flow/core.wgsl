{% if storage.half %}
enable f16;
{% endif %}
// What every kernel of the flow solver starts from. Code that a kernel does not call costs it nothing.
{% include "common/threads.wgsl" %}
{% include "common/expression.wgsl" %}
{% include "flow/units.wgsl" %}
{% include "flow/site_in_blocks.wgsl" if storage.table else "flow/site_in_box.wgsl" %}
{% include "flow/populations.wgsl" %}
{% include "flow/feedback_state.wgsl" %}
{% include "flow/moments.wgsl" %}
{% include "flow/forcing.wgsl" %}
{% include "flow/wall_motion.wgsl" %}
{% include "flow/relaxation.wgsl" %}
{% include "flow/response.wgsl" %}
{% if scalars %}
{% include "flow/scalars/transport.wgsl" %}
{% endif %}
{% if phases %}
{% include "flow/phases/mixture.wgsl" %}
{% endif %}
{% include "flow/collision/" ~ collision ~ ".wgsl" %}
