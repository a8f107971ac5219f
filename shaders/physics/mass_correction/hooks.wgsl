// The mass that a wall adds in a step, for each unit of a link's weight.
fn mass_correction_wall_mass_source() -> f32 {
    return feedback.mass_source;
}
