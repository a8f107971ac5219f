//! The models of rarefied and dense gases as a case states them, and the faces that they share.

mod enskog;
mod rarefied;
mod spline;

use indexmap::IndexMap;
use serde::Deserialize;

pub use self::enskog::{Enskog, WrittenEnskog};
pub use self::rarefied::{Rarefaction, Rarefied, WrittenRarefied};
pub use self::spline::{SplineMoments, Splines, WrittenSplineMoments};
use super::domain::Side;
use super::gas::{GasState, WrittenState};
use super::scope::Key;
use super::syntax::Num;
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

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum WrittenFace {
    Open,
    Slip,
    NoSlip,
    Inlet(WrittenState),
    Wall { temperature: Num, velocity: Option<Vec<Num>> },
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

/// `key` is that of the model, which has only the faces of these `kinds`.
fn read_faces(
    key: &Key,
    written: &IndexMap<Side, WrittenFace>,
    gas_constant: f64,
    kinds: &[&str],
) -> Result<[KineticFace; 6]> {
    Side::read_all(&key.key("boundaries"), written, KineticFace::Periodic, |key, face| {
        let face = match face.clone() {
            WrittenFace::Open => KineticFace::Open,
            WrittenFace::Slip => KineticFace::Slip,
            WrittenFace::NoSlip => KineticFace::NoSlip,
            WrittenFace::Downstream => KineticFace::Downstream,
            WrittenFace::Inlet(state) => KineticFace::Inlet(state.read(key, gas_constant)?),
            WrittenFace::Wall { temperature, velocity } => {
                KineticFace::Wall(WrittenState::of_wall(Some(temperature), velocity).read(key, gas_constant)?)
            }
        };
        match kinds.contains(&face.kind()) {
            true => Ok(face),
            false => Err(key.place.error("is not a face of this model", format!("it has {}", kinds.join(", ")))),
        }
    })
}
