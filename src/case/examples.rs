//! The cases and meshes of `cases/`, built into the binary.

use crate::error::{Error, Result};
use crate::words;

const FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/cases.rs"));

/// A mesh path that starts with this names a built-in mesh, so that a printed example runs from any folder.
pub const MESH_PREFIX: &str = "example:";

/// A built-in case.
pub struct Example {
    pub family: &'static str,
    pub name: &'static str,
    content: &'static [u8],
}

fn split(path: &'static str) -> (&'static str, &'static str) {
    path.rsplit_once('/').unwrap_or(("", path))
}

fn meshes() -> impl Iterator<Item = (&'static str, &'static [u8])> {
    FILES.iter().filter(|(path, _)| !path.ends_with(".ron")).map(|&(path, content)| (split(path).1, content))
}

/// Every built-in case, by family and name.
pub fn all() -> impl Iterator<Item = Example> {
    FILES.iter().filter_map(|&(path, content)| {
        let (family, name) = split(path.strip_suffix(".ron")?);
        Some(Example { family, name, content })
    })
}

/// The built-in case called `name` or `family/name`.
pub fn find(name: &str) -> Result<Example> {
    let wanted = name.trim_end_matches(".ron");
    all().find(|example| wanted == example.name || wanted == format!("{}/{}", example.family, example.name)).ok_or_else(
        || Error::input(format!("there is no example `{name}`")).help(words::suggest(name, all().map(|e| e.name))),
    )
}

/// The content of the built-in mesh called `name`.
pub fn mesh(name: &str) -> Result<&'static [u8]> {
    meshes().find(|&(file, _)| file == name).map(|(_, content)| content).ok_or_else(|| {
        Error::input(format!("there is no built-in mesh `{name}`"))
            .help(words::suggest(name, meshes().map(|(file, _)| file)))
    })
}

impl Example {
    /// The case file, naming the built-in copies of its meshes.
    pub fn text(&self) -> String {
        let mut text = String::from_utf8_lossy(self.content).into_owned();
        for (file, _) in meshes() {
            text = text.replace(&format!("\"{file}\""), &format!("\"{MESH_PREFIX}{file}\""));
        }
        text
    }

    /// The comment on the first line.
    pub fn title(&self) -> String {
        title_of(&self.text()).to_owned()
    }
}

/// The first line of a case file, if that is a comment.
pub(super) fn title_of(text: &str) -> &str {
    text.lines().next().and_then(|line| line.strip_prefix("//")).unwrap_or_default().trim()
}
