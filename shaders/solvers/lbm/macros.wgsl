{# The product of a lattice direction with the vector called `v`. #}
{% macro along(direction, v) %}{{ combine(direction.c, [v ~ ".x", v ~ ".y", v ~ ".z"]) }}{% endmacro %}

{# A lattice direction as a vector. #}
{% macro vector(direction) %}vec3f({{ direction.c|join(", ") }}){% endmacro %}

{# Whether `bits` has the bit of a direction. #}
{% macro has(bits, direction) %}({{ bits }} & {{ 2 ** direction.i }}u) != 0u{% endmacro %}

{# Whether `site` lies on the low or the high face along an axis. #}
{% macro on_face(site, axis, high) %}{{ site }}.{{ "on_high" if high else "on_low" }}[{{ axis }}]{% endmacro %}

{# The way to a child's centre, as a share of the difference between the cells `ends` on either side of its `parent`. #}
{% macro towards_child(axis, ends, parent) -%}
vec3f(vec3u({{ axis }}) == vec3u(0u, 1u, 2u)) * select(0.125, 0.25, any({{ ends }} == vec2u({{ parent }})))
{%- endmacro %}
