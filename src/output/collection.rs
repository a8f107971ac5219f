//! `NAME.pvd`: the list of the frames in the folder `NAME`, which ParaView opens as a time series.
//!
//! A frame is added in constant time, and the file is valid whenever the run is killed. While the run lives, the list
//! ends in blanks, and an entry is one write over them that stays within a page, which a kill cannot split. Once they
//! are used up, the file is replaced by one of twice the size. At the end of the run it is written without them.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::frame_files::{self, FrameFile, frame};
use super::whole_file::{PartialFile, with_retries, write_whole};
use crate::error::{FileContext, Result};

const HEADER: &str = "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
const FOOTER: &str = "</Collection>\n</VTKFile>\n";
/// The smallest page of any system. An entry is shorter, since a name has at most 64 letters.
const PAGE: usize = 4096;

/// The file, as the writer of the frames keeps it.
struct Listing {
    path: PathBuf,
    entries: String,
    /// The blank bytes before the footer. `None` if the file may lack some of `entries`.
    room: Option<Range<usize>>,
    /// Whether it could not be written. The run then ends, and tries once more when it does.
    has_failed: bool,
}

/// The run's handle on the list.
pub struct Collection {
    folder: PathBuf,
    /// The number that the next frame should have, and the list of those before it. `None` until the first frame.
    open: Option<(usize, Arc<Mutex<Listing>>)>,
}

/// The line of a frame that is yet to be written.
pub struct Entry {
    listing: Arc<Mutex<Listing>>,
    line: String,
}

pub fn path_of(folder: &Path) -> PathBuf {
    folder.with_added_extension("pvd")
}

/// The folder's name is one that a case allows, and those need no escaping.
fn line(folder: &Path, number: usize, time: f64, ending: &str) -> String {
    let name = folder.file_name().unwrap_or_default().display();
    format!("<DataSet timestep=\"{time:?}\" file=\"{name}/{}\"/>\n", frame(number, ending))
}

fn lock(listing: &Mutex<Listing>) -> MutexGuard<'_, Listing> {
    listing.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Takes the frames after `last` off the list at `path`, if it has any.
pub fn unlist_after(path: &Path, last: usize) -> Result<()> {
    let Ok(text) = fs::read_to_string(path) else { return Ok(()) };
    let number_in = |line: &str| {
        let file = line.trim().strip_suffix("\"/>")?.rsplit('/').next()?;
        frame_files::parse_number(file.split('.').next()?)
    };
    let kept: String = text.split_inclusive('\n').filter(|line| number_in(line).is_none_or(|n| n <= last)).collect();
    if kept.len() == text.len() {
        return Ok(());
    }
    write_whole(path, |file| file.write_all(kept.as_bytes()).writing(path))
}

impl Listing {
    /// Replaces the file by one with this many `blanks` after the entries.
    fn rewrite(&mut self, blanks: usize) -> Result<()> {
        self.room = None;
        let text = [HEADER, &self.entries, &" ".repeat(blanks), FOOTER].concat();
        write_whole(&self.path, |file| file.write_all(text.as_bytes()).writing(&self.path))?;
        let end = text.len() - FOOTER.len();
        self.room = Some(end - blanks..end);
        Ok(())
    }

    /// Writes `line` over the blanks, and returns those that are left. `None` if it does not fit, or the file is not
    /// as it was left.
    fn write_in_place(&self, line: &str) -> Option<Range<usize>> {
        let room = self.room.clone()?;
        let crosses_page = room.start % PAGE + line.len() > PAGE;
        let start = if crosses_page { room.start.next_multiple_of(PAGE) } else { room.start };
        if start + line.len() > room.end {
            return None;
        }
        let mut file = File::options().write(true).open(&self.path).ok()?;
        if file.metadata().ok()?.len() != (room.end + FOOTER.len()) as u64 {
            return None;
        }
        file.seek(SeekFrom::Start(start as u64)).ok()?;
        file.write_all(line.as_bytes()).ok()?;
        Some(start + line.len()..room.end)
    }

    fn add(&mut self, line: &str) -> Result<()> {
        self.entries += line;
        self.room = self.write_in_place(line);
        if self.room.is_some() || self.has_failed {
            return Ok(());
        }
        let outcome = self.rewrite(self.entries.len().max(PAGE));
        self.has_failed = outcome.is_err();
        outcome
    }
}

impl Entry {
    /// Lists the frame, which must be on the disk.
    pub fn add(self) -> Result<()> {
        lock(&self.listing).add(&self.line)
    }
}

impl Collection {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, open: None }
    }

    /// Lists the frames of the `earlier` times alone, and removes what an earlier run left of the one after them.
    fn open(&self, earlier: &[f64], ending: &str) -> Result<Listing> {
        let folder = &self.folder;
        let present: HashSet<PathBuf> = frame_files::entries(folder).collect();
        let mut listing = Listing { path: path_of(folder), entries: String::new(), room: None, has_failed: false };
        for (number, &time) in earlier.iter().enumerate() {
            // A resumed run may have changed the kind of its files.
            let is_present = |ending: &&str| present.contains(&folder.join(frame(number, ending)));
            let ending = [ending, "vti", "vtm", "vtu"].into_iter().find(is_present).unwrap_or(ending);
            listing.entries += &line(folder, number, time, ending);
        }
        if listing.path.is_file() {
            listing.rewrite(0)?;
        }
        for FrameFile { path, .. } in frame_files::frame_files(folder, ending, |number| number == earlier.len()) {
            match with_retries(|| fs::remove_file(&path)) {
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause).writing(&path),
                _ => {}
            }
        }
        // This fails, as it should, if the user has put anything beside the boxes.
        let _ = fs::remove_dir(folder.join(frame(earlier.len(), "vtm")).with_extension(""));
        Ok(listing)
    }

    /// The file for the frame at the last of `times`, and its entry. If that frame does not follow the one before,
    /// no earlier one may still be on its way to the disk.
    pub fn next_frame(&mut self, times: &[f64], ending: &str) -> Result<(PartialFile, Entry)> {
        let number = times.len() - 1;
        let listing = match self.open.take() {
            Some((next, listing)) if next == number => listing,
            _ => Arc::new(Mutex::new(self.open(&times[..number], ending)?)),
        };
        self.open = Some((number + 1, listing.clone()));
        let file = PartialFile::create(&self.folder.join(frame(number, ending)))?;
        Ok((file, Entry { listing, line: line(&self.folder, number, times[number], ending) }))
    }

    /// Writes the list without its blanks. Every entry must have been added or dropped.
    pub fn finish(&mut self) -> Result<()> {
        let Some((_, listing)) = self.open.take() else { return Ok(()) };
        let mut listing = lock(&listing);
        if listing.entries.is_empty() { Ok(()) } else { listing.rewrite(0) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines_of(text: &str) -> Vec<&str> {
        let entries = text.strip_prefix(HEADER).and_then(|rest| rest.strip_suffix(FOOTER)).unwrap();
        entries.lines().map(str::trim).filter(|line| !line.is_empty()).collect()
    }

    #[test]
    fn a_frame_changes_one_page_of_a_valid_list_but_for_a_few_that_double_it() {
        let sandbox = tempfile::tempdir().unwrap();
        let folder = sandbox.path().join("fields");
        let mut collection = Collection::new(folder.clone());
        let times: Vec<f64> = (0..1000).map(|n| 0.1 * f64::from(n)).collect();
        let mut expected = String::new();
        let mut before = String::new();
        let mut bytes_replaced = 0;
        for number in 0..times.len() {
            collection.next_frame(&times[..=number], "vti").unwrap().1.add().unwrap();
            expected += &format!("<DataSet timestep=\"{:?}\" file=\"fields/{number:05}.vti\"/>\n", times[number]);
            let text = fs::read_to_string(path_of(&folder)).unwrap();
            assert!(lines_of(&text).into_iter().eq(expected.lines()));
            if text.len() == before.len() {
                let pages = text.as_bytes().chunks(PAGE).zip(before.as_bytes().chunks(PAGE));
                assert_eq!(pages.filter(|(new, old)| new != old).count(), 1, "frame {number}");
            } else {
                bytes_replaced += text.len();
            }
            before = text;
        }
        assert!(bytes_replaced < 4 * expected.len(), "{bytes_replaced}");

        unlist_after(&path_of(&folder), 699).unwrap();
        assert!(lines_of(&fs::read_to_string(path_of(&folder)).unwrap()).into_iter().eq(expected.lines().take(700)));
        collection.finish().unwrap();
        assert_eq!(fs::read_to_string(path_of(&folder)).unwrap(), [HEADER, &expected, FOOTER].concat());
    }

    #[test]
    fn a_list_that_is_deleted_or_edited_during_the_run_is_written_again() {
        let sandbox = tempfile::tempdir().unwrap();
        let folder = sandbox.path().join("fields");
        let mut collection = Collection::new(folder.clone());
        let mut add = |times: &[f64]| {
            collection.next_frame(times, "vti").unwrap().1.add().unwrap();
            assert_eq!(lines_of(&fs::read_to_string(path_of(&folder)).unwrap()).len(), times.len());
        };
        add(&[0.0]);
        fs::remove_file(path_of(&folder)).unwrap();
        add(&[0.0, 1.0]);
        fs::write(path_of(&folder), "mine").unwrap();
        add(&[0.0, 1.0, 2.0]);
    }
}
