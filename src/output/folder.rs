//! The output folder: its lock, and what becomes of earlier results.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::frame_files::{FrameFile, entries, frame_files};
use super::whole_file::write_whole;
use super::{HistoryPrefix, collection};
use crate::case::Case;
use crate::error::{Error, ErrorKind, FileContext, Result};

pub const CASE: &str = "case.ron";
pub const SUMMARY: &str = "summary.json";
pub const REPORT: &str = "report.html";
pub const CHECKPOINT: &str = "checkpoint";
pub const HISTORY: &str = "history.csv";
const PREVIOUS_CASE: &str = "case.previous.ron";
const LOCK: &str = ".lock";
pub const FIELDS: &str = "fields";
// Each of these has a folder for every entry of the case.
pub const IMAGES: &str = "images";
pub const LINES: &str = "lines";
pub const AVERAGES: &str = "averages";
pub const SPECTRA: &str = "spectra";
pub const PLANES: &str = "planes";
pub const SURFACES: &str = "surfaces";
pub const ANIMATED_PNG: &str = "animation.apng";
pub const VIDEO: &str = "animation.mp4";
/// The files that lie beside the frames of a picture.
pub const ANIMATIONS: [&str; 2] = [ANIMATED_PNG, VIDEO];

/// A folder that no other run can use while this lives.
#[derive(Clone)]
pub struct Folder {
    pub path: PathBuf,
    lock: Arc<File>,
    /// Says so if the file system could not lock it, so that another run can use it after all.
    pub lock_warning: Option<String>,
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
    /// `None` for a folder that has no lock file yet. It is made and locked only when the run starts.
    locked: Option<Folder>,
    /// Whether the case being run is the folder's own `case.ron`.
    contains_case: bool,
}

/// A file that an earlier run wrote for one of its series of frames.
struct SeriesFile {
    path: PathBuf,
    /// The name by which [`Outputs`](super::Outputs) knows the series.
    series: String,
    /// Its number, if it is a frame.
    frame: Option<usize>,
}

/// The files that a run has written for the series in `folder`, whose frames have this `ending`.
/// A list comes before the frames that it names.
fn files_of_series(folder: &Path, kind: &str, ending: &str) -> Vec<SeriesFile> {
    let series = if kind == FIELDS || kind == SURFACES {
        kind.to_owned()
    } else {
        format!("{kind}/{}", folder.file_name().unwrap_or_default().to_string_lossy())
    };
    let mut others = Vec::new();
    if ending.starts_with("vt") {
        others.push(collection::path_of(folder));
    }
    if kind == IMAGES {
        others.extend(ANIMATIONS.map(|name| folder.join(name)));
        others.push(folder.join(CHECKPOINT).with_extension(ending));
    }
    let mut files = Vec::new();
    for path in others.into_iter().filter(|path| path.is_file()) {
        files.push(SeriesFile { path, series: series.clone(), frame: None });
    }
    for FrameFile { path, number } in frame_files(folder, ending, |_| true) {
        files.push(SeriesFile { path, series: series.clone(), frame: Some(number) });
    }
    files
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
    /// The files of all the series that an earlier run wrote.
    fn series_files(&self) -> Vec<SeriesFile> {
        let kinds =
            [(IMAGES, "png"), (LINES, "csv"), (AVERAGES, "csv"), (SPECTRA, "csv"), (PLANES, "vti"), (SURFACES, "vtp")];
        let mut files = Vec::new();
        for (kind, ending) in kinds {
            for folder in entries(&self.path.join(kind)) {
                files.extend(files_of_series(&folder, kind, ending));
            }
        }
        files.extend(files_of_series(&self.path.join(FIELDS), FIELDS, "vti"));
        files
    }

    /// All that an earlier run wrote, the checkpoint first. Anything else in the folder is the user's, and stays.
    fn earlier_results(&self) -> Vec<PathBuf> {
        let mut names = vec![CHECKPOINT, SUMMARY, REPORT, HISTORY];
        if !self.contains_case {
            names.push(CASE);
        }
        let named = names.iter().map(|name| self.path.join(name)).filter(|path| path.symlink_metadata().is_ok());
        named.chain(self.series_files().into_iter().map(|file| file.path)).collect()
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

    /// Locks the folder, removes the files that `stale_files` then lists, and saves the case.
    fn open(mut self, case: &Case, stale_files: impl FnOnce(&Self) -> Result<Vec<PathBuf>>) -> Result<Folder> {
        let folder = match self.locked.take() {
            Some(folder) => folder,
            None => Folder::lock(&self.path)?,
        };
        self.check(case)?;
        let saved_case = self.path.join(CASE);
        for path in stale_files(&self)? {
            if path == saved_case || path.symlink_metadata().is_err() {
                continue;
            }
            fs::remove_file(&path).writing(&path)?;
            for parent in path.ancestors().skip(1).take_while(|&parent| parent != self.path) {
                // This fails, as it should, while the folder holds anything.
                if fs::remove_dir(parent).is_err() {
                    break;
                }
            }
        }
        if !self.contains_case {
            write_whole(&saved_case, |file| file.write_all(case.text().as_bytes()).writing(&saved_case))?;
        }
        Ok(folder)
    }

    /// Clears earlier results away.
    pub fn clear(self, case: &Case) -> Result<Folder> {
        self.open(case, |claim| Ok(claim.earlier_results()))
    }

    /// Clears away what was written after a checkpoint, at which the history had these `rows`.
    /// `frames_of` gives the frames that a series had then, if it is one of this run's.
    /// The next frame of each series stays until it is replaced, so that the end of a finished run is never lost.
    pub fn rewind(self, case: &Case, frames_of: impl Fn(&str) -> Option<usize>, rows: HistoryPrefix) -> Result<Folder> {
        let history = self.path.join(HISTORY);
        if HistoryPrefix::of(&history, rows.bytes).ok() != Some(rows) {
            let message = format!("{} has lost rows or been changed since the checkpoint", history.display());
            return Err(Error::input(message).help("nothing was changed; put it back, or start again with --overwrite"));
        }
        // The saved case may have been edited for `render`.
        let saved_case = self.path.join(CASE);
        if !self.contains_case && fs::read(&saved_case).is_ok_and(|text| text != case.text().as_bytes()) {
            let previous = self.path.join(PREVIOUS_CASE);
            fs::copy(&saved_case, &previous).writing(&previous)?;
        }
        self.open(case, |claim| {
            let mut stale = vec![claim.path.join(SUMMARY), claim.path.join(REPORT)];
            for file in claim.series_files() {
                let Some(frames) = frames_of(&file.series) else { continue };
                if file.frame.is_some_and(|number| number > frames) {
                    stale.push(file.path);
                } else if file.path.extension().is_some_and(|ending| ending == "pvd") {
                    collection::unlist_after(&file.path, frames)?;
                }
            }
            Ok(stale)
        })
    }
}

impl Folder {
    /// Makes the folder if need be, and locks it. The system frees the lock however the process ends.
    pub fn lock(path: &Path) -> Result<Self> {
        Self::lock_with(path, File::try_lock)
    }

    fn lock_with(path: &Path, try_lock: impl FnOnce(&File) -> Result<(), TryLockError>) -> Result<Self> {
        fs::create_dir_all(path).writing(path)?;
        // Windows does not lock a file that is open only for appending.
        let file = File::options().create(true).read(true).append(true).open(path.join(LOCK)).writing(path)?;
        let lock_warning = match try_lock(&file) {
            Ok(()) => None,
            Err(TryLockError::WouldBlock) => {
                return Err(Error::input(format!("another run is using {}", path.display()))
                    .help("wait for it or stop it, or choose another folder with --out"));
            }
            // Some network file systems have no locks, and runs must still work there.
            Err(TryLockError::Error(cause)) => Some(format!(
                "{} cannot be locked ({cause}), so nothing stops a second run from using it: start no other there",
                path.display()
            )),
        };
        Ok(Self { path: path.to_owned(), lock: Arc::new(file), lock_warning })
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
        let locked = if path.join(LOCK).exists() { Some(Self::lock(path)?) } else { None };
        let claim = FolderClaim { path: path.to_owned(), reuse, locked, contains_case };
        claim.check(case)?;
        Ok(claim)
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

#[cfg(test)]
mod tests {
    use std::io::{self, Read};

    use super::*;

    /// Locks as Windows does: a handle that can only append is denied.
    fn try_lock_as_windows(mut file: &File) -> Result<(), TryLockError> {
        match file.read_to_end(&mut Vec::new()) {
            Ok(_) => file.try_lock(),
            Err(_) => Err(TryLockError::Error(io::ErrorKind::PermissionDenied.into())),
        }
    }

    #[test]
    fn the_lock_keeps_a_second_run_out_under_the_rules_of_windows() {
        let sandbox = tempfile::tempdir().unwrap();
        let first = Folder::lock_with(sandbox.path(), try_lock_as_windows).unwrap();
        assert_eq!(first.lock_warning, None);
        let second = Folder::lock_with(sandbox.path(), try_lock_as_windows);
        assert!(second.is_err_and(|error| error.to_string().contains("another run is using")));
    }

    #[test]
    fn a_file_system_without_locks_gives_a_warning() {
        let sandbox = tempfile::tempdir().unwrap();
        let folder = Folder::lock_with(sandbox.path(), |_| Err(TryLockError::Error(io::Error::other("no locks"))));
        assert!(folder.unwrap().lock_warning.unwrap().contains("cannot be locked (no locks)"));
    }
}
