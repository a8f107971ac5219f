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

#[derive(Clone, Debug)]
pub enum KineticFace {
    Periodic,
    Open,
    /// Mirrors: one turns the velocity across it round, and the other all of it.
    Slip,
    NoSlip,
    Inlet(GasState),
    /// It sends back all that reaches it, as a gas in this state but for the density.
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

/// `key` is that of the model. Each model has its own kinds of face, so that a misspelt one is told only of those.
fn read_faces<Written>(
    key: &Key,
    written: &IndexMap<Side, Written>,
    read: impl Fn(&Key, &Written) -> Result<KineticFace>,
) -> Result<[KineticFace; 6]> {
    Side::read_all(&key.key("boundaries"), written, KineticFace::Periodic, read)
}
