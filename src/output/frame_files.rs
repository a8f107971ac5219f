//! The names of the files of a series, and which of them a folder has.

use std::path::{Path, PathBuf};

/// A file that belongs to a frame.
pub struct FrameFile {
    pub path: PathBuf,
    pub number: usize,
}

pub fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
}

/// The name of frame `number` of a series.
pub fn frame(number: usize, ending: &str) -> String {
    format!("{number:05}.{ending}")
}

/// The ending of the unstructured grid of a level, which lies beside its frame's `.vtm`.
pub fn level_ending(level: usize) -> String {
    format!("level{level}.vtu")
}

/// The name of a box of a level, in the folder that has the name of its frame's `.vtm` without the ending.
pub fn box_name(level: usize, number: usize) -> String {
    format!("level{level}.box{number}.vti")
}

/// What follows `word` and a number at the start of `text`, and the dot after them.
fn after_numbered<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let (number, rest) = text.strip_prefix(word)?.split_once('.')?;
    number.parse::<usize>().is_ok().then_some(rest)
}

/// Whether the name of a file ends as that of a frame does, in a series with this `ending`.
/// In place of `00000.vti`, a refined grid has `00000.vtm` and perhaps `00000.level0.vtu`, and nodes `00000.vtu`.
fn is_frame_ending(found: &str, ending: &str) -> bool {
    let is_grid = |ending| ["vti", "vtm", "vtu"].contains(&ending);
    found == ending || (is_grid(ending) && (is_grid(found) || after_numbered(found, "level") == Some("vtu")))
}

fn name_of(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()
}

/// The number of a frame, from the start of its name.
pub fn parse_number(digits: &str) -> Option<usize> {
    if digits.len() < 5 { None } else { digits.parse().ok() }
}

/// The number of a file that is a frame with this ending, whole or not.
fn frame_number(path: &Path, ending: &str) -> Option<usize> {
    let name = name_of(path)?;
    let (number, found_ending) = name.strip_suffix(".part").unwrap_or(name).split_once('.')?;
    if !is_frame_ending(found_ending, ending) || (name.ends_with(".part") && !path.is_file()) {
        return None;
    }
    parse_number(number)
}

fn is_box(path: &Path) -> bool {
    let ending = name_of(path).and_then(|name| after_numbered(after_numbered(name, "level")?, "box"));
    ending == Some("vti")
}

/// The files of the frames in `folder`, which have this `ending`, for the numbers that are wanted.
pub fn frame_files(folder: &Path, ending: &str, is_wanted: impl Fn(usize) -> bool) -> Vec<FrameFile> {
    let mut files = Vec::new();
    let mut boxes = Vec::new();
    for path in entries(folder) {
        if let Some(number) = frame_number(&path, ending) {
            if is_wanted(number) {
                files.push(FrameFile { path, number });
            }
        } else if let Some(number) = name_of(&path).and_then(parse_number)
            && is_frame_ending("vtm", ending)
            && is_wanted(number)
        {
            boxes.extend(entries(&path).filter(|path| is_box(path)).map(|path| FrameFile { path, number }));
        }
    }
    // In this order, they can be removed without leaving a file that names a missing box.
    files.extend(boxes);
    files
}

/// The last picture in a folder of frames.
pub fn last_picture(folder: &Path) -> Option<PathBuf> {
    entries(folder).filter_map(|path| frame_number(&path, "png")).max().map(|last| folder.join(frame(last, "png")))
}
