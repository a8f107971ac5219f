{# A `Gas` from the variable `velocity`, and those two of `density`, `pressure` and `temperature` that are `given`. #}
{% macro gas_from(given) -%}
Gas({{ "density" if "density" in given else "pressure / temperature" }}, velocity, {{ "temperature" if "temperature" in given else "pressure / density" }})
{%- endmacro %}
