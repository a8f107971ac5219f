//! The formats of the files that a case names: meshes and voxel images. Each is recognised by its content.

mod binary;
pub mod files;
mod foreign;
pub mod mesh;
#[cfg(test)]
#[path = "../../tests/specimens/mod.rs"]
mod specimens;
pub mod voxels;

use std::path::{Path, PathBuf};

pub use self::binary::{ByteOrder, DataType};
use crate::error::Error;

/// What is wrong with a file, in words that follow its name.
#[derive(Debug)]
struct FormatError {
    line: Option<usize>,
    text: String,
    /// `None` for the usual remedy of that kind of file.
    remedy: Option<&'static str>,
}

type Parsed<T> = Result<T, FormatError>;

impl FormatError {
    fn new(text: impl Into<String>) -> Self {
        Self { line: None, text: text.into(), remedy: None }
    }

    fn on_line(line: usize, text: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::new(text) }
    }

    /// Wraps the error of a library that reads `format`. That error may quote the file, so it is cleaned and cut short.
    fn damaged(format: &str, cause: impl std::fmt::Display) -> Self {
        let cause = cause.to_string().split_whitespace().collect::<Vec<_>>().join(" ");
        let cause: String = cause.chars().filter(|letter| !letter.is_control()).take(200).collect();
        Self::new(format!("cannot be read as {format}: {cause}"))
    }

    fn remedy(self, remedy: &'static str) -> Self {
        Self { remedy: Some(remedy), ..self }
    }

    fn in_file(self, name: impl std::fmt::Display, usual_remedy: &str) -> Error {
        let message = match self.line {
            Some(line) => format!("{name}:{line}: {}", self.text),
            None => format!("{name} {}", self.text),
        };
        Error::input(message).help(self.remedy.unwrap_or(usual_remedy))
    }
}

/// The other files that hold the data of the one at `path`: the buffers of a glTF file, or the voxels of a MetaImage.
pub fn companions(path: &Path) -> Vec<PathBuf> {
    let Ok(start) = files::read_start(path, 4096) else { return Vec::new() };
    if mesh::gltf::matches(&start) {
        mesh::gltf::companions(path)
    } else if voxels::metaimage::matches(&start) {
        voxels::metaimage::companions(path, &start)
    } else {
        Vec::new()
    }
}
