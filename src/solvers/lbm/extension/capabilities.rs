//! What each physics module works with. A combination that nobody has declared is refused.

use super::feature::Feature;
use super::setup::Setup;
use crate::case::{Flow, Place, Problem};
use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::solvers::single_device_only;

#[derive(Clone, Copy, PartialEq)]
enum Partner {
    Feature(Feature),
    Module(&'static str),
}

/// A module must list every feature of the core that the case uses. Of two modules, one must list the other.
#[derive(Clone)]
pub struct Capabilities {
    /// The name of its folder in `shaders/physics`, of its context, and the prefix of its hooks.
    pub name: &'static str,
    /// What another module's error calls it.
    words: &'static str,
    /// The key that its own errors point to, and what they say of that first.
    place: Place,
    subject: &'static str,
    is_requested: bool,
    partners: Vec<Partner>,
    remedies: Vec<(Partner, &'static str)>,
    remedy: &'static str,
}

/// The error for a key at `place` that does not work with `what`. `subject` is empty, or like "is F16, which ".
pub fn unsupported(place: &Place, subject: &str, what: &str, remedy: &str) -> Error {
    place.error(format!("{subject}does not work with {what}"), remedy)
}

impl Capabilities {
    /// A module that the key at `place` asks for, and that works with nothing yet.
    pub fn new(name: &'static str, words: &'static str, place: Place) -> Self {
        Self {
            name,
            words,
            place,
            subject: "",
            is_requested: true,
            partners: Vec::new(),
            remedies: Vec::new(),
            remedy: "remove one of the two",
        }
    }

    pub fn with_features(mut self, features: &[Feature]) -> Self {
        self.partners.extend(features.iter().copied().map(Partner::Feature));
        self
    }

    /// `names` are the first arguments of their [`Self::new`]. The defaults `les`, `wall_model` and `mass_correction`
    /// withdraw from a case whose modules do not work with them.
    pub fn with_modules(mut self, names: &[&'static str]) -> Self {
        self.partners.extend(names.iter().copied().map(Partner::Module));
        self
    }

    /// A module that is not `requested` is a default. It is never refused, but is told to [`Setup::withdraw`].
    pub fn requested(self, is_requested: bool) -> Self {
        Self { is_requested, ..self }
    }

    /// See [`unsupported`].
    pub fn subject(self, subject: &'static str) -> Self {
        Self { subject, ..self }
    }

    /// The remedy in its errors, unless there is a special one.
    pub fn remedy(self, remedy: &'static str) -> Self {
        Self { remedy, ..self }
    }

    pub fn remedy_for_feature(mut self, feature: Feature, remedy: &'static str) -> Self {
        self.remedies.push((Partner::Feature(feature), remedy));
        self
    }

    pub fn remedy_for_module(mut self, name: &'static str, remedy: &'static str) -> Self {
        self.remedies.push((Partner::Module(name), remedy));
        self
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.partners.contains(&Partner::Feature(feature))
    }

    fn special_remedy(&self, partner: Partner) -> Option<&'static str> {
        self.remedies.iter().find(|(known, _)| *known == partner).map(|&(_, remedy)| remedy)
    }

    fn refusal(&self, partner: Partner, words: &str) -> Error {
        unsupported(&self.place, self.subject, words, self.special_remedy(partner).unwrap_or(self.remedy))
    }

    fn check_features(&self, used: &[(Feature, &str)], comm: &Communicator) -> Result<()> {
        match used.iter().find(|(feature, _)| !self.has(*feature)) {
            None => Ok(()),
            Some((Feature::Ranks, _)) => Err(single_device_only(&self.place, self.subject, comm)),
            Some(&(feature, words)) => Err(self.refusal(Partner::Feature(feature), words)),
        }
    }

    /// The error points to this module, unless only the `other` has a remedy for the pair.
    fn check_pair(&self, other: &Self) -> Result<()> {
        let this = Partner::Module(self.name);
        let that = Partner::Module(other.name);
        if self.partners.contains(&that) || other.partners.contains(&this) {
            return Ok(());
        }
        if other.special_remedy(this).is_some() {
            return Err(other.refusal(this, self.words));
        }
        Err(self.refusal(that, other.words))
    }

    fn check(&self, used: &[(Feature, &str)], others: &[Self], comm: &Communicator) -> Result<()> {
        for other in others {
            self.check_pair(other)?;
        }
        self.check_features(used, comm)
    }
}

/// Refuses what the case asks for and cannot have, and withdraws the defaults that do not fit the rest.
/// A `method` that takes the place of the lattice solver declares its capabilities like a module.
pub fn negotiate(
    problem: &Problem,
    flow: &Flow,
    comm: &Communicator,
    modules: &mut [Box<dyn Setup>],
    method: Option<Capabilities>,
) -> Result<()> {
    let used = Feature::used_by(problem, flow, comm);
    let declared: Vec<Capabilities> = modules.iter().map(|module| module.capabilities(problem, flow)).collect();
    let mut accepted = Vec::new();
    for requested in declared.iter().filter(|module| module.is_requested).cloned().chain(method) {
        requested.check(&used, &accepted, comm)?;
        accepted.push(requested);
    }
    for (module, capabilities) in modules.iter_mut().zip(declared) {
        if capabilities.is_requested {
            continue;
        }
        match capabilities.check(&used, &accepted, comm) {
            Ok(()) => accepted.push(capabilities),
            Err(_) => module.withdraw(),
        }
    }
    Ok(())
}
