//! What a run needs to know of a body in an outer stream, to judge its loads.

#[derive(Clone, Debug)]
pub struct Obstacle {
    pub name: String,
    /// The speed, density and viscosity of the stream. The viscosity is kinematic.
    pub speed: f64,
    pub density: f64,
    pub viscosity: f64,
    /// On its length along the stream, or on its width if that is more.
    pub reynolds: f64,
    /// Its frontal area over the section of the domain.
    pub blockage: f64,
    /// Along the side of a square with its frontal area. A slender body counts as [`Self::SLENDER`] times its length.
    pub cells_across: f64,
    /// To the nearest wall of the domain that it does not touch.
    pub cells_in_gap: Option<f64>,
    pub has_modelled_walls: bool,
}

impl Obstacle {
    /// The least width that a body is taken to have, as a share of its longest side.
    pub const SLENDER: f64 = 0.15;
}
