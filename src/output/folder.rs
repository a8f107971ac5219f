//! The output folder: its lock, what becomes of earlier results, and atomic writes into it.

use std::fs::{self, File, TryLockError};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::Serialize;

use super::HistoryPrefix;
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

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// The name of frame `number` of a series.
pub fn frame(number: usize, ending: &str) -> String {
    format!("{number:05}.{ending}")
}

/// Whether the name of a file ends as that of a frame does, in a series with this `ending`.
/// In place of `00000.vti`, a refined grid has `00000.vtm` with `00000.level0.vtu` and so on, and nodes `00000.vtu`.
fn is_frame_ending(found: &str, ending: &str) -> bool {
    let level = found.strip_prefix("level").and_then(|rest| rest.strip_suffix(".vtu"));
    let is_level = level.is_some_and(|number| number.parse::<u8>().is_ok());
    found == ending || (ending == "vti" && (found == "vtm" || found == "vtu" || is_level))
}

/// The number of a file that is a frame with this ending, whole or not.
fn frame_number(path: &Path, ending: &str) -> Option<usize> {
    let name = path.file_name()?.to_str()?;
    let (number, found_ending) = name.strip_suffix(".part").unwrap_or(name).split_once('.')?;
    if number.len() < 5 || !is_frame_ending(found_ending, ending) || (name.ends_with(".part") && !path.is_file()) {
        return None;
    }
    number.parse().ok()
}

/// The files that a run has written for the series in `folder`, whose frames have this `ending`.
fn files_of_series(folder: &Path, kind: &str, ending: &str) -> Vec<SeriesFile> {
    let series = if kind == FIELDS || kind == SURFACES {
        kind.to_owned()
    } else {
        format!("{kind}/{}", folder.file_name().unwrap_or_default().to_string_lossy())
    };
    let mut files = Vec::new();
    for path in entries(folder) {
        if let Some(number) = frame_number(&path, ending) {
            files.push(SeriesFile { path, series: series.clone(), frame: Some(number) });
        }
    }
    let mut others = Vec::new();
    if ending.starts_with("vt") {
        others.push(folder.with_added_extension("pvd"));
    }
    if kind == IMAGES {
        others.extend(ANIMATIONS.map(|name| folder.join(name)));
        others.push(folder.join(CHECKPOINT).with_extension(ending));
    }
    for path in others.into_iter().filter(|path| path.is_file()) {
        files.push(SeriesFile { path, series: series.clone(), frame: None });
    }
    files
}

/// The last picture in a folder of frames.
pub fn last_picture(folder: &Path) -> Option<PathBuf> {
    entries(folder).filter_map(|path| frame_number(&path, "png")).max().map(|last| folder.join(frame(last, "png")))
}

/// Writes `path` under another name first, so that a reader or a crash never finds half of it.
pub fn write_whole(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> Result<()>) -> Result<()> {
    let partial = path.with_added_extension("part");
    if let Some(parent) = path.parent() {
        fs::create_dir_all(parent).writing(path)?;
    }
    let mut file = BufWriter::new(File::create(&partial).writing(path)?);
    let written = content(&mut file).and_then(|()| file.flush().writing(path));
    drop(file);
    let renamed = written.and_then(|()| fs::rename(&partial, path).writing(path));
    if renamed.is_err() {
        let _ = fs::remove_file(&partial);
    }
    renamed
}

/// Flushes and syncs `file`, so that it outlives a loss of power.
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
    fn open(mut self, case: &Case, stale_files: impl FnOnce(&Self) -> Vec<PathBuf>) -> Result<Folder> {
        let folder = match self.locked.take() {
            Some(folder) => folder,
            None => Folder::lock(&self.path)?,
        };
        self.check(case)?;
        let saved_case = self.path.join(CASE);
        for path in stale_files(&self) {
            if path == saved_case || path.symlink_metadata().is_err() {
                continue;
            }
            fs::remove_file(&path).writing(&path)?;
            if let Some(parent) = path.parent()
                && parent != self.path
            {
                // This fails, as it should, while the folder holds anything.
                let _ = fs::remove_dir(parent);
            }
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
                if let Some(number) = file.frame
                    && frames_of(&file.series).is_some_and(|frames| number > frames)
                {
                    stale.push(file.path);
                }
            }
            stale
        })
    }
}

impl Folder {
    /// Makes the folder if need be, and locks it. The system frees the lock however the process ends.
    pub fn lock(path: &Path) -> Result<Self> {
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
