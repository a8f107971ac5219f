fn scalar_transport_output_at_rest(others: f32) -> f32 {
    {% for s in scalar_transport.scalars %}
    if tile.field == {{ s.field }}u { return {{ s.reference }}; }
    {% endfor %}
    return others;
}

fn scalar_transport_output_field(n: u32, site: Site, m: Moments, is_solid: bool) -> bool {
    {% for s in scalar_transport.scalars %}
    if tile.field == {{ s.field }}u {
        values[n] = {{ s.reference }} + select(take_transported_{{ s.n }}(site, m, 0.0).w, 0.0, is_solid);
        return true;
    }
    {% endfor %}
    return false;
}
