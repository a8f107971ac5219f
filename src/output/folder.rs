//! The output folder: whose it is, and writing files into it whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::{Extent, Outputs};
use crate::case::Case;
use crate::error::{Error, ErrorKind, OnFile, Result};

pub const CASE: &str = "case.ron";
pub const SUMMARY: &str = "summary.json";
pub const REPORT: &str = "report.html";
pub const CHECKPOINT: &str = "checkpoint";
pub const HISTORY: &str = "history.csv";
const PREVIOUS_CASE: &str = "case.previous.ron";
const LOCK: &str = ".lock";
pub const FIELDS: &str = "fields";
/// Each of these has a folder for every entry of the case.
pub const IMAGES: &str = "images";
pub const LINES: &str = "lines";
pub const AVERAGES: &str = "averages";
pub const SPECTRA: &str = "spectra";
pub const PLANES: &str = "planes";
pub const SURFACES: &str = "surfaces";
/// Beside the frames of a picture.
pub const ANIMATIONS: [&str; 2] = ["animation.apng", "animation.mp4"];

/// A folder that no other run can use while this lives.
#[derive(Clone)]
pub struct Folder {
    pub path: PathBuf,
    lock: Arc<File>,
}

/// What may become of the results of an earlier run.
#[derive(Clone, Copy, PartialEq)]
pub enum Reuse {
    Never,
    Overwrite,
    Resume,
}

/// A folder that a run may write to, and has not touched yet.
pub struct FolderClaim {
    path: PathBuf,
    reuse: Reuse,
    /// A folder that does not exist yet is made only when the run starts.
    locked: Option<Folder>,
    /// Whether the case being run is the folder's own `case.ron`.
    contains_case: bool,
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// The name of frame `number` of a series.
pub fn frame(number: usize, ending: &str) -> String {
    format!("{number:05}.{ending}")
}

/// The number of a file that is a frame with this ending, whole or not.
/// A frame of a refined grid is `00000.vtm` with `00000.level0.vtu` and so on; one of nodes is `00000.vtu`.
fn frame_number(path: &Path, ending: &str) -> Option<usize> {
    let name = path.file_name()?.to_str()?;
    let (number, rest) = name.strip_suffix(".part").unwrap_or(name).split_once('.')?;
    let is_level = || {
        rest.strip_prefix("level").and_then(|rest| rest.strip_suffix(".vtu")).is_some_and(|n| n.parse::<u8>().is_ok())
    };
    let is_ours =
        number.len() >= 5 && (rest == ending || (ending == "vti" && (["vtm", "vtu"].contains(&rest) || is_level())));
    number.parse().ok().filter(|_| is_ours && (path.is_file() || !name.ends_with(".part")))
}

/// The last picture in a folder of frames.
pub fn last_picture(folder: &Path) -> Option<PathBuf> {
    entries(folder).filter_map(|path| frame_number(&path, "png")).max().map(|last| folder.join(frame(last, "png")))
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

/// Has the disk itself take what was written, so that it outlives a loss of power.
pub fn make_durable(file: &mut BufWriter<File>, path: &Path) -> Result<()> {
    file.flush().and_then(|()| file.get_ref().sync_data()).writing(path)
}

/// Whether `path` no longer leads to the open `file`. A file system that fails to answer says nothing of that.
pub fn is_unlinked(file: &File, path: &Path) -> bool {
    match (file.metadata(), path.metadata()) {
        (_, Err(cause)) => cause.kind() == std::io::ErrorKind::NotFound,
        #[cfg(unix)]
        (Ok(open), Ok(named)) => {
            std::os::unix::fs::MetadataExt::ino(&open) != std::os::unix::fs::MetadataExt::ino(&named)
        }
        _ => false,
    }
}

impl FolderClaim {
    /// The files of the series that an earlier run wrote: for each its writer, and its number if it is a frame.
    fn series(&self) -> Vec<(PathBuf, String, Option<usize>)> {
        let kinds =
            [(IMAGES, "png"), (LINES, "csv"), (AVERAGES, "csv"), (SPECTRA, "csv"), (PLANES, "vti"), (SURFACES, "vtp")];
        let folders = kinds
            .into_iter()
            .flat_map(|(kind, ending)| entries(&self.path.join(kind)).map(move |folder| (folder, kind, ending)));
        let mut found = Vec::new();
        for (folder, kind, ending) in folders.chain([(self.path.join(FIELDS), FIELDS, "vti")]) {
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            let writer = if [FIELDS, SURFACES].contains(&kind) { kind.to_owned() } else { format!("{kind}/{name}") };
            found.extend(
                entries(&folder)
                    .filter_map(|path| Some((path.clone(), writer.clone(), Some(frame_number(&path, ending)?)))),
            );
            let collection = ending.starts_with("vt").then(|| folder.with_added_extension("pvd"));
            let others = collection
                .into_iter()
                .chain(ANIMATIONS.iter().filter(|_| kind == IMAGES).map(|name| folder.join(name)))
                .chain((kind == IMAGES).then(|| folder.join(CHECKPOINT).with_extension(ending)));
            found.extend(others.filter(|path| path.is_file()).map(|path| (path, writer.clone(), None)));
        }
        found
    }

    /// All that an earlier run wrote, the checkpoint first. Anything else in the folder is the user's, and stays.
    fn earlier_results(&self) -> Vec<PathBuf> {
        let names = [CHECKPOINT, SUMMARY, REPORT, HISTORY].into_iter().chain((!self.contains_case).then_some(CASE));
        let named = names.map(|name| self.path.join(name)).filter(|path| path.symlink_metadata().is_ok());
        named.chain(self.series().into_iter().map(|file| file.0)).collect()
    }

    fn check(&self, case: &Case) -> Result<()> {
        let folder = self.path.display();
        let has = |name: &str| self.path.join(name).symlink_metadata().is_ok();
        let was_cut_off =
            || !has(SUMMARY) && fs::read_to_string(self.path.join(CASE)).is_ok_and(|text| text == case.text());
        match self.reuse {
            Reuse::Never if !self.earlier_results().is_empty() => {
                let resume = if has(CHECKPOINT) { "go on with --resume, " } else { "" };
                Err(Error::input(format!("{folder} holds the results of another run"))
                    .help(format!("{resume}choose another folder with --out, or replace them with --overwrite")))
            }
            Reuse::Resume if !has(CHECKPOINT) && !was_cut_off() && !self.earlier_results().is_empty() => {
                Err(Error::input(format!("{folder} has results, but no checkpoint to resume from"))
                    .help("start again with --overwrite"))
            }
            _ => Ok(()),
        }
    }

    /// Removes `files`, and saves the case.
    fn open(mut self, case: &Case, files: impl FnOnce(&Self) -> Vec<PathBuf>) -> Result<Folder> {
        let folder = self.locked.take().map_or_else(|| Folder::hold(&self.path), Ok)?;
        self.check(case)?;
        let saved_case = self.path.join(CASE);
        for path in files(&self).into_iter().filter(|path| *path != saved_case && path.symlink_metadata().is_ok()) {
            fs::remove_file(&path).writing(&path)?;
            // This fails, as it should, while the folder holds anything.
            let _ = path.parent().filter(|&parent| parent != self.path).map(fs::remove_dir);
        }
        if !self.contains_case {
            write_whole(&saved_case, |file| file.write_all(case.text().as_bytes()).writing(&saved_case))?;
        }
        Ok(folder)
    }

    /// Clears earlier results away.
    pub fn clear(self, case: &Case) -> Result<Folder> {
        self.open(case, Self::earlier_results)
    }

    /// Clears away what was written after a checkpoint, at which the history had these `rows`.
    /// The next frame of each series stays until it is replaced, so that the end of a finished run is never lost.
    pub fn rewind(self, case: &Case, outputs: &Outputs, rows: Extent) -> Result<Folder> {
        let [history, saved_case, previous] = [HISTORY, CASE, PREVIOUS_CASE].map(|name| self.path.join(name));
        if Extent::of(&history, rows.bytes).ok() != Some(rows) {
            return Err(Error::input(format!(
                "{} has lost rows or been changed since the checkpoint",
                history.display()
            ))
            .help("nothing was changed; put it back, or start again with --overwrite"));
        }
        // It may have been edited for `render`.
        if !self.contains_case && fs::read(&saved_case).is_ok_and(|text| text != case.text().as_bytes()) {
            fs::copy(&saved_case, &previous).writing(&previous)?;
        }
        self.open(case, |claim| {
            let is_later = |(_, writer, number): &(PathBuf, String, Option<usize>)| {
                outputs.frames_of(writer).zip(*number).is_some_and(|(frames, number)| number > frames)
            };
            let ends = [SUMMARY, REPORT].map(|name| claim.path.join(name));
            ends.into_iter().chain(claim.series().into_iter().filter(is_later).map(|file| file.0)).collect()
        })
    }
}

impl Folder {
    /// Makes the folder if need be, and locks it. The system frees the lock however the process ends.
    pub fn hold(path: &Path) -> Result<Self> {
        let lock = path.join(LOCK);
        let file = fs::create_dir_all(path)
            .and_then(|()| File::options().create(true).append(true).open(&lock))
            .writing(path)?;
        match file.try_lock() {
            Err(TryLockError::WouldBlock) => Err(Error::input(format!("another run is using {}", path.display()))
                .help("wait for it or stop it, or choose another folder with --out")),
            // Some network file systems have no locks.
            _ => Ok(Self { path: path.to_owned(), lock: Arc::new(file) }),
        }
    }

    /// Refuses a folder that is in use, or has results that `reuse` does not allow for.
    pub fn claim(path: &Path, case: &Case, reuse: Reuse) -> Result<FolderClaim> {
        if path.exists() && !path.is_dir() {
            return Err(Error::input(format!("{} is not a folder", path.display())).help("choose another with --out"));
        }
        let contains_case = path
            .join(CASE)
            .canonicalize()
            .is_ok_and(|saved_case| case.path().canonicalize().is_ok_and(|case| case == saved_case));
        let locked = path.join(LOCK).exists().then(|| Self::hold(path)).transpose()?;
        let claim = FolderClaim { path: path.to_owned(), reuse, locked, contains_case };
        claim.check(case).map(|()| claim)
    }

    /// Fails if the folder was deleted or moved, even if a frame or another run has made one of its name since.
    /// `history` is the open history: to remove the lock's file alone does no harm.
    pub fn check_in_place(&self, history: &File) -> Result<()> {
        if is_unlinked(&self.lock, &self.path.join(LOCK)) && is_unlinked(history, &self.path.join(HISTORY)) {
            let message = format!("{} was deleted or moved during the run, which has stopped", self.path.display());
            return Err(
                Error::new(ErrorKind::Disk, message).help("start it again; to move results, stop the run first")
            );
        }
        Ok(())
    }

    pub fn write_summary(&self, summary: &impl Serialize) -> Result<()> {
        let path = self.path.join(SUMMARY);
        write_whole(&path, |file| {
            serde_json::to_writer_pretty(&mut *file, summary).writing(&path)?;
            writeln!(file).writing(&path)
        })
    }
}
