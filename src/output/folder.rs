//! The output folder: whose it is, and writing files into it whole or not at all.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::case::Case;
use crate::error::{Error, Result, Writing};

const CASE: &str = "case.ron";
const SUMMARY: &str = "summary.json";
pub const HISTORY: &str = "history.csv";
pub const FIELDS: &str = "fields";
/// Each of these has a folder for every entry of the case.
pub const IMAGES: &str = "images";
pub const LINES: &str = "lines";
pub const AVERAGES: &str = "averages";
pub const PLANES: &str = "planes";
pub const SURFACES: &str = "surfaces";

pub struct Folder {
    pub path: PathBuf,
}

/// A folder that a run may write to, and has not touched yet.
pub struct Claim {
    path: PathBuf,
    /// Whether the case being run is the folder's own `case.ron`.
    holds_case: bool,
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// Writes `path` under another name first, so that a reader or a crash never finds half of it.
pub fn write_whole(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> Result<()>) -> Result<()> {
    let partial = path.with_added_extension("part");
    path.parent().map(fs::create_dir_all).transpose().writing(path)?;
    let mut file = BufWriter::new(File::create(&partial).writing(path)?);
    let written = content(&mut file).and_then(|()| file.flush().writing(path));
    drop(file);
    written.and_then(|()| fs::rename(&partial, path).writing(path)).inspect_err(|_| drop(fs::remove_file(&partial)))
}

impl Claim {
    /// The files that an earlier run wrote. Anything else in the folder is the user's, and stays.
    fn earlier_results(&self) -> Vec<PathBuf> {
        // A frame of a refined grid is `00000.vtm` with `00000.level0.vtu` and so on.
        let is_frame = |path: &PathBuf, ending: &str| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let rest = name.trim_start_matches(|c: char| c.is_ascii_digit());
            let is_level = || {
                rest.strip_prefix(".level")
                    .and_then(|rest| rest.strip_suffix(".vtu"))
                    .is_some_and(|n| n.parse::<u8>().is_ok())
            };
            name.len() - rest.len() >= 5 && (rest == ending || (ending == ".vti" && (rest == ".vtm" || is_level())))
        };
        let named =
            [SUMMARY, HISTORY].into_iter().chain((!self.holds_case).then_some(CASE)).map(|name| self.path.join(name));
        let kinds = [(IMAGES, ".png"), (LINES, ".csv"), (AVERAGES, ".csv"), (PLANES, ".vti"), (SURFACES, ".vtp")];
        let folders = kinds
            .into_iter()
            .flat_map(|(kind, ending)| entries(&self.path.join(kind)).map(move |folder| (folder, ending)));
        let series = folders.chain([(self.path.join(FIELDS), ".vti")]).flat_map(|(folder, ending)| {
            let collection = ending.starts_with(".vt").then(|| folder.with_added_extension("pvd"));
            entries(&folder).filter(move |path| is_frame(path, ending)).chain(collection)
        });
        named.chain(series).filter(|path| path.symlink_metadata().is_ok()).collect()
    }

    /// Clears earlier results away, and saves the case.
    pub fn open(self, case: &Case) -> Result<Folder> {
        for path in self.earlier_results() {
            fs::remove_file(&path).writing(&path)?;
            // This fails, as it should, while the folder holds anything.
            let _ = path.parent().filter(|&parent| parent != self.path).map(fs::remove_dir);
        }
        let path = self.path.join(CASE);
        if !self.holds_case {
            write_whole(&path, |file| file.write_all(case.text().as_bytes()).writing(&path))?;
        }
        Ok(Folder { path: self.path })
    }
}

impl Folder {
    /// Refuses a folder with the results of another run, unless they may be overwritten.
    pub fn claim(path: &Path, case: &Case, overwrite: bool) -> Result<Claim> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("{} is not a folder", path.display())).help("choose another with --out"));
        }
        let holds_case =
            path.join(CASE).canonicalize().is_ok_and(|own| case.path().canonicalize().is_ok_and(|case| case == own));
        let claim = Claim { path: path.to_owned(), holds_case };
        if !overwrite && !claim.earlier_results().is_empty() {
            return Err(Error::input(format!("{} holds the results of another run", path.display()))
                .help("choose another folder with --out, or replace them with --overwrite"));
        }
        Ok(claim)
    }

    pub fn write_summary(&self, summary: &impl Serialize) -> Result<()> {
        let path = self.path.join(SUMMARY);
        write_whole(&path, |file| {
            serde_json::to_writer_pretty(&mut *file, summary).writing(&path)?;
            writeln!(file).writing(&path)
        })
    }
}
