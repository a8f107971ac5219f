//! The case file: its syntax, its expressions, and every check that needs no other file.
//!
//! Each section has a `Raw..` type that mirrors the text, and a `read` that turns it into checked numbers.

mod ale;
mod body;
mod defaults;
mod domain;
pub mod examples;
mod expr;
mod fingerprint;
mod flow;
mod gas;
mod goals;
mod hybrid;
mod key_index;
mod kinetic;
mod meshless;
mod model;
mod motion;
mod origin;
mod output;
mod pond;
mod reference;
mod refine;
mod roughness;
mod scope;
mod shape;
mod solids;
mod source;
mod species;
mod syntax;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use indexmap::IndexMap;
use serde::Deserialize;

pub use self::ale::{Aerofoil, Ale, Contour, EdgeBc, Fitting, MeshSource, MeshedBody, Section};
pub use self::body::{Body, ImmersedBody};
pub use self::defaults::Defaults;
pub use self::domain::{Domain, Side, axes_of};
pub use self::expr::offsets::{Offsets, TICKS};
pub use self::expr::{Expr, VectorExpr, noise};
pub use self::fingerprint::Fingerprint;
pub use self::flow::{
    AdaptiveStep, BodyWalls, Collision, DomainBc, Equilibrium, FaceWalls, Flow, FlowControl, ForceScheme, Forcing,
    HighOrder, InletTurbulence, LatticeName, Liquid, MarkerKernel, Memory, MrtRates, Phase, PhaseChoices, PhaseModel,
    PhaseStart, PorousZone, Rheology, RotatingFrame, Scalar, ScalarBc, ScalarCollision, ScalarLattice, Sector, Sponge,
    StepGoal, Storage, Turbulence, WallFunction,
};
pub use self::gas::{Gas, GasFace, GasState, Viscosity};
pub use self::goals::{Certain, Exact, Expectation, Horizon, Run, Tolerance};
pub use self::hybrid::{Block, BlockKind, BlockShape, Burgers, Equation, Hybrid, MAX_STEPS};
pub use self::kinetic::{Enskog, KineticFace, Rarefaction, Rarefied, SplineMoments, Splines};
pub use self::meshless::{CloudSource, Meshless};
pub use self::model::Model;
use self::model::RawModel;
pub use self::motion::{Motion, PerAxis, Weight};
pub use self::output::{
    Camera, Colors, Cut, Field, FieldFiles, FieldPart, Image, ImageKind, Isosurface, Layer, Output, Paint, Probe, Rows,
    Spectrum, Table, View,
};
pub use self::pond::{Pond, Scheme};
pub use self::reference::Reference;
pub use self::refine::{Adapt, Coupling, Criterion, FINEST_LEVEL, RecalibratedForm, Refine, Zone, ZoneExtent};
use self::scope::{Key, Scope};
pub use self::shape::{MeshFile, MeshShape, Shape, VoxelShape};
pub use self::solids::{Elastic, Hyperelastic, Specimen, Support};
use self::source::CaseText;
pub use self::source::Place;
use self::syntax::Num;
use crate::error::{Error, Result};
use crate::formats::files;
use crate::words;

/// The newest format of case file.
const FORMAT: u32 = 1;
const MAX_BYTES: u64 = 4_000_000;

#[derive(Clone, Debug, Deserialize)]
#[serde(rename = "Case", deny_unknown_fields)]
struct RawCase {
    #[serde(rename = "format")]
    _format: u32,
    #[serde(default)]
    parameters: IndexMap<String, Num>,
    domain: domain::RawDomain,
    model: RawModel,
    refine: Option<refine::RawRefine>,
    run: goals::RawRun,
    #[serde(default)]
    output: output::RawOutput,
    #[serde(default)]
    exact: IndexMap<String, syntax::Nums>,
    #[serde(default)]
    expect: Vec<goals::RawExpectation>,
}

/// A case with its parameters filled in and every number checked.
#[derive(Clone, Debug)]
pub struct Problem {
    pub parameters: IndexMap<String, f64>,
    pub domain: Domain,
    /// The number of components of a velocity.
    pub components: usize,
    pub model: Model,
    pub refine: Refine,
    pub run: Run,
    pub output: Output,
    pub exact: Exact,
    pub expectations: Vec<Expectation>,
    pub defaults: Defaults,
    /// The expressions that vary in space or time, except those of shapes.
    pub expressions: Vec<(Place, Expr)>,
    pub warnings: Vec<String>,
    pub place: Place,
}

/// A case file, with any parameters that were changed since it was read.
#[derive(Clone, Debug)]
pub struct Case {
    source: Arc<CaseText>,
    raw: RawCase,
    /// The parameters that were changed.
    settings: Vec<String>,
}

impl Case {
    /// Reads a case file. Paths in it are relative to the file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_text(path, &files::decode(&files::read_bounded(path, MAX_BYTES, "case file")?))
    }

    /// Reads a case from text. Paths in it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self> {
        if text.len() as u64 > MAX_BYTES {
            let limit = words::bytes(MAX_BYTES as f64);
            return Err(Error::input(format!("the case is larger than {limit}")).help("put geometry in a mesh file"));
        }
        Self::from_text(Path::new("case"), text)
    }

    /// `path` is what messages call the text, and what its own paths are relative to.
    pub(crate) fn from_text(path: &Path, text: &str) -> Result<Self> {
        let source = Arc::new(CaseText::new(path, text)?);
        if source.text.trim().is_empty() {
            return Err(
                Error::input(format!("{} is empty", path.display())).help("`eddyline example` has cases to start from")
            );
        }
        // The version comes first, so that a newer file is called that, not full of unknown keys.
        let format = Place::root(&source).key("format");
        if format.first_token().is_some_and(|version| version.parse() != Ok(FORMAT)) {
            let remedy =
                format!("this eddyline reads format {FORMAT}; a file of a later format needs a newer eddyline");
            return Err(format.error("is not a format that this version knows", remedy));
        }
        match syntax::deserialize(&source) {
            Ok(raw) => Ok(Self { source, raw, settings: Vec::new() }),
            Err(error) if format.first_token().is_none() && error.to_string().contains("`format` is missing") => {
                Err(format.error("is missing", format!("add `format: {FORMAT},` as the first key")))
            }
            Err(error) => Err(error),
        }
    }

    /// Changes one of the case's `parameters`. Parameters that are expressions in it follow.
    pub fn set(&mut self, name: &str, value: f64) -> Result<()> {
        self.replace(name, Num::Literal(value))
    }

    /// Changes a parameter to an expression in the others.
    pub(crate) fn set_expression(&mut self, name: &str, text: &str) -> Result<()> {
        self.replace(name, Num::Expression(text.to_owned()))
    }

    fn replace(&mut self, name: &str, value: Num) -> Result<()> {
        let place = Place::root(&self.source).key("parameters");
        let mut parameters = self.raw.parameters.clone();
        if parameters.insert(name.to_owned(), value).is_none() {
            let remedy = if self.raw.parameters.is_empty() {
                format!("declare it in the case, as `parameters: {{\"{name}\": 1}}`")
            } else {
                words::suggest(name, self.raw.parameters.keys())
            };
            return Err(place.error(format!("has no `{name}` to set"), remedy));
        }
        Scope::new(&parameters, &place)?;
        self.raw.parameters = parameters;
        self.settings.push(name.to_owned());
        Ok(())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.source.path
    }

    pub(crate) fn settings(&self) -> impl Iterator<Item = &str> {
        self.settings.iter().map(String::as_str)
    }

    /// The parameters that were changed, with the values that they have in `problem`.
    pub(crate) fn setting_values(&self, problem: &Problem) -> IndexMap<String, f64> {
        self.settings().map(|name| (name.to_owned(), problem.parameters[name])).collect()
    }

    /// The absolute path of the folder that the case's paths start from.
    pub(crate) fn home(&self) -> PathBuf {
        let parent = || std::path::absolute(self.path()).ok()?.parent().map(Path::to_owned);
        self.source.home.clone().or_else(parent).unwrap_or_default()
    }

    /// A copy of the case with another folder to look for its files in.
    pub(crate) fn with_home(&self, home: PathBuf) -> Result<Self> {
        let source = CaseText { home: Some(home), ..CaseText::new(self.path(), self.text())? };
        Ok(Self { source: Arc::new(source), ..self.clone() })
    }

    /// The file's name without its extension.
    pub(crate) fn name(&self) -> String {
        self.path().file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The comment on the first line, if there is one.
    pub(crate) fn title(&self) -> &str {
        examples::title_of(self.text())
    }

    pub(crate) fn text(&self) -> &str {
        &self.source.text
    }

    /// Reads `refine`, which may stand in the model or beside it.
    fn refine(&self, root: &Key) -> Result<Refine> {
        let (in_model, scalars) = match &self.raw.model {
            RawModel::Flow(flow) => (&flow.refine, flow.scalars.keys().collect()),
            _ if self.raw.refine.is_some() => {
                return Err(root.place.key("refine").error("is something that only `Flow` does", "use a smaller cell"));
            }
            _ => (&None, Vec::new()),
        };
        match (in_model, &self.raw.refine) {
            (Some(_), Some(_)) => {
                Err(root.place.key("refine").error("is also given in the model", "keep one of the two"))
            }
            (Some(raw), None) => raw.read(&root.key("model").key("refine"), &scalars),
            (None, raw) => raw.clone().unwrap_or_default().read(&root.key("refine"), &scalars),
        }
    }

    pub(crate) fn problem(&self) -> Result<Problem> {
        self.problem_under(Defaults::Release2)
    }

    /// Reads the domain and its refinement, and sets the noise lattice of `scope`, which depends on both.
    fn read_grid(&self, scope: &mut Scope, warnings: &mut Vec<String>) -> Result<(Domain, Refine)> {
        let raw = &self.raw;
        let place = Place::root(&self.source);
        let on_nodes = if let RawModel::Flow(flow) = &raw.model { flow.faces_on_nodes() } else { Vec::new() };
        let is_exact = matches!(raw.model, RawModel::Meshless(_) | RawModel::Ale(_));
        let read_domain = |scope: &Scope, subdivision, warnings: &mut Vec<String>| {
            let layout = domain::CellLayout { subdivision, on_nodes: &on_nodes, is_exact };
            raw.domain.read(&Key { scope, place: place.key("domain") }, layout, warnings)
        };
        let coarse = read_domain(scope, 1.0, &mut Vec::new())?;
        scope.noise_lattice = expr::NoiseLattice { origin: coarse.min, per_length: 4.0 / coarse.cell };
        let refine = self.refine(&Key { scope, place: place.clone() })?;
        // The nodes of the recalibrated coupling all lie at centres of the fine cells.
        let domain = match refine.coupling {
            Coupling::Recalibrated { .. } => read_domain(scope, 2.0, warnings)?,
            _ => Domain { finest: refine.finest(), ..read_domain(scope, 1.0, warnings)? },
        };
        scope.noise_lattice.per_length = 4.0 / domain.finest_cell();
        Ok((domain, refine))
    }

    pub(crate) fn problem_under(&self, defaults: Defaults) -> Result<Problem> {
        let raw = &self.raw;
        let place = Place::root(&self.source);
        let mut warnings = Vec::new();
        let mut scope = Scope::new(&raw.parameters, &place.key("parameters"))?;
        scope.defaults = defaults;
        scope.dimensions = raw.domain.dimensions(&place.key("domain"))?;
        scope.components = raw.model.components(scope.dimensions);
        raw.model.check_dimensions(&Key { scope: &scope, place: place.key("domain").key("min") })?;
        let (domain, refine) = self.read_grid(&mut scope, &mut warnings)?;
        let key = Key { scope: &scope, place: place.clone() };
        let expectations = raw.expect.iter().enumerate();
        scope.first_use_of_time.set(None);
        let model = raw.model.read(&key.key("model"), &domain)?;
        let run = raw.run.read(&key.key("run"))?;
        if let Some(first_use_of_time) = scope.first_use_of_time.take()
            && model.has_unknown_duration(&run)
        {
            warnings.push(format!(
        "`{}` depends on t, and the scales and the time step follow from its values up to t = 1 alone: give `run.until`",
        first_use_of_time.path()
        ));
        }
        let available = model.available(&domain);
        let surfaces = place.key("output").key("surfaces");
        if surfaces.first_token().is_some() && !model.has_surfaces() {
            return Err(surfaces.error("need bodies, in a model that has a pressure on them", "remove them"));
        }
        if let Some(gas) = model.initial_gas()
            && let Some(warning) = gas.unit_warning(&key.key("model"), &domain)
        {
            warnings.push(warning);
        }
        Ok(Problem {
            defaults,
            domain,
            components: scope.components,
            model,
            refine,
            run,
            output: raw.output.read(&key.key("output"), &domain.on_finest_level(), &available)?,
            exact: Exact::read(&key.key("exact"), &raw.exact, &available.exact)?,
            expectations: expectations
                .map(|(n, entry)| entry.read(&key.key("expect").item(n)))
                .collect::<Result<_>>()?,
            parameters: scope.parameters.clone(),
            expressions: scope.varying.take(),
            warnings,
            place,
        })
    }
}
