// The mass, in cells of level 0, that all walls add in a step of level 0 for each unit of the source.
var<storage> wall_link_weight: f32;

fn mass_correction_update_controller(fluid: ControllerSums, total: PartialSums) {
    let missing = feedback.first_mass - fluid.delta_rho;
    {% if mass_correction.place == "Everywhere" %}
    feedback.mass_source = missing / fluid.volume;
    feedback.added_mass += missing;
    {% else %}
    // A PI controller in incremental form, since the walls add their mass over the whole interval.
    feedback.added_mass += feedback.mass_source * INTERVAL * wall_link_weight;
    feedback.mass_source += (0.75 * missing - 0.6 * feedback.missing_mass) / (INTERVAL * wall_link_weight);
    feedback.missing_mass = missing;
    {% endif %}
}
