//! The models of rarefied and dense gases as a case states them, and the faces that they share.

mod enskog;
mod rarefied;
mod spline;

use indexmap::IndexMap;

pub use self::enskog::{Enskog, RawEnskog};
pub use self::rarefied::{Rarefaction, Rarefied, RawRarefied};
pub use self::spline::{RawSplineMoments, SplineMoments, Splines};
use super::domain::Side;
use super::gas::GasState;
use super::scope::Key;
use crate::error::Result;

/// The boundary condition of a kinetic model on a side of the domain.
#[derive(Clone, Debug)]
pub enum KineticFace {
    Periodic,
    Open,
    /// Specular reflection: it reverses the normal velocity.
    Slip,
    /// Bounce-back: it reverses the whole velocity.
    NoSlip,
    Inlet(GasState),
    /// A diffuse wall: it re-emits all the gas that reaches it, in this state but for the density.
    Wall(GasState),
    /// The gas behind a shock that stands in the stream from the opposite face.
    Downstream,
}

impl KineticFace {
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Periodic => "Periodic",
            Self::Open => "Open",
            Self::Slip => "Slip",
            Self::NoSlip => "NoSlip",
            Self::Inlet(_) => "Inlet",
            Self::Wall(_) => "Wall",
            Self::Downstream => "Downstream",
        }
    }

    pub fn state(&self) -> Option<&GasState> {
        if let Self::Inlet(state) | Self::Wall(state) = self { Some(state) } else { None }
    }
}

/// Reads the `boundaries` of the model at `key`. Each model has its own type of face, so that the error for a misspelt
/// one lists only what that model has.
fn read_faces<Raw>(
    key: &Key,
    raw: &IndexMap<Side, Raw>,
    read: impl Fn(&Key, &Raw) -> Result<KineticFace>,
) -> Result<[KineticFace; 6]> {
    Side::read_all(&key.key("boundaries"), raw, KineticFace::Periodic, read)
}
