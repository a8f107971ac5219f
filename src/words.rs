//! Numbers, points and suggestions as messages show them.

use glam::DVec3;

/// The names of the axes, as they appear in series.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// `value` to four significant digits.
pub fn number(value: f64) -> String {
    significant(value, 4)
}

/// `value` to `digits` significant digits, with an exponent only where it is very large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".into()
    } else if (1e-3..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A fraction as a percentage with two significant digits.
pub fn percent(fraction: f64) -> String {
    format!("{}%", significant(100.0 * fraction, 2))
}

/// A point or vector as a case file would have it.
pub fn point(point: DVec3, dimensions: usize) -> String {
    // Far from the origin, as on a map, it keeps three decimals.
    let digits = |value: f64| (value.abs().log10().ceil() + 3.0).clamp(6.0, 12.0).max(6.0) as usize;
    let components: Vec<String> =
        point.to_array()[..dimensions].iter().map(|&value| significant(value, digits(value))).collect();
    format!("[{}]", components.join(", "))
}

/// A size in bytes with a decimal prefix.
pub fn bytes(count: f64) -> String {
    let power = (count.max(1.0).log10() / 3.0).floor().min(4.0);
    format!("{} {}", significant(count / 1000f64.powf(power), 3), ["B", "kB", "MB", "GB", "TB"][power as usize])
}

/// The start of a user's text, short and free of control characters, for quoting in a message.
pub fn excerpt(text: &str) -> String {
    const LONGEST: usize = 80;
    let mut shown: String = text.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    shown
}

/// Names that users bring from another model or another program, each with what may stand for it here.
const SYNONYMS: &[(&str, &[&str])] = &[
    ("acceleration", &["gravity"]),
    ("circle", &["Sphere"]),
    ("difference", &["Intersection"]),
    ("disc", &["Sphere"]),
    ("disk", &["Sphere"]),
    ("farfield", &["Inlet"]),
    ("flow_rate", &["velocity"]),
    ("gas", &["gas_constant"]),
    ("gravity", &["acceleration"]),
    ("noslip", &["Wall"]),
    ("open", &["Outlet"]),
    ("outlet", &["Inlet"]),
    ("rectangle", &["Box"]),
    ("stl", &["Mesh"]),
    ("symmetry", &["Slip"]),
    ("viscosity", &["dynamic_viscosity", "DynamicViscosity"]),
];

fn is_synonym(foreign: &str, name: &str) -> bool {
    SYNONYMS.iter().any(|(known, ours)| *known == foreign && ours.contains(&name))
}

/// A remedy for an unknown name: the valid one that is meant, if one is near, and the others if they are few.
pub fn suggest<S: AsRef<str>>(wrong: &str, valid: impl IntoIterator<Item = S>) -> String {
    let valid: Vec<String> = valid.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let wrong = excerpt(wrong).to_lowercase();
    let likeness = |name: &&String| strsim::jaro_winkler(&wrong, &name.to_lowercase());
    let Some(nearest) = valid.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) else {
        return "remove it: no name is valid here".into();
    };
    let is_near = likeness(&nearest) > 0.85 || strsim::damerau_levenshtein(&wrong, &nearest.to_lowercase()) <= 2;
    let meant = if let Some(synonym) = valid.iter().find(|name| is_synonym(&wrong, name)) {
        Some(synonym)
    } else if is_near {
        Some(nearest)
    } else if wrong.len() > 3 {
        valid.iter().find(|name| name.to_lowercase().contains(&wrong))
    } else {
        None
    };
    match (meant, valid.len()) {
        (Some(meant), 2..=32) => format!("did you mean `{meant}`? Valid here: {}", valid.join(", ")),
        (Some(meant), _) => format!("did you mean `{meant}`?"),
        (None, ..=32) => format!("valid here: {}", valid.join(", ")),
        (None, _) => format!("the nearest valid name is `{nearest}`"),
    }
}
