//! Reading the user's files: bounded in size, gzipped or not, in whatever encoding they were saved.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use crate::error::{Error, Result};
use crate::words;

const GZIP: &[u8] = b"\x1f\x8b\x08";

/// The content of `path`, unless it is longer than `limit` bytes. `what` names the kind of file.
pub fn read_bounded(path: &Path, limit: u64, what: &str) -> Result<Vec<u8>> {
    let unreadable = |cause: std::io::Error| {
        Error::input(format!("cannot read the {what} {}: {cause}", path.display())).help(remedy_for_missing(path))
    };
    let file = File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > limit {
        return Err(too_large(path, limit, what));
    }
    // A pipe or a device states no length, so the read itself is bounded too.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit { Err(too_large(path, limit, what)) } else { Ok(bytes) }
}

/// As [`read_bounded`], and unpacked if it is gzipped. The limit holds for what comes out too.
pub fn read_unpacked(path: &Path, limit: u64, what: &str) -> Result<Vec<u8>> {
    unpack(read_bounded(path, limit, what)?, path, limit, what)
}

/// `bytes`, which are from `path`, unpacked if they are gzipped.
pub(super) fn unpack(bytes: Vec<u8>, path: &Path, limit: u64, what: &str) -> Result<Vec<u8>> {
    if !bytes.starts_with(GZIP) {
        return Ok(bytes);
    }
    let mut unpacked = Vec::new();
    MultiGzDecoder::new(&bytes[..]).take(limit + 1).read_to_end(&mut unpacked).map_err(|cause| {
        Error::input(format!("cannot unpack the gzipped {what} {}: {cause}", path.display()))
            .help("it may have been cut short: copy or pack it again")
    })?;
    if unpacked.len() as u64 > limit { Err(too_large(path, limit, what)) } else { Ok(unpacked) }
}

/// Up to `count` bytes from the start of a regular file, unpacked if it is gzipped.
pub(super) fn read_start(path: &Path, count: u64) -> std::io::Result<Vec<u8>> {
    let mut start = Vec::new();
    if path.is_file() {
        File::open(path)?.take(count).read_to_end(&mut start)?;
    }
    if start.starts_with(GZIP) {
        start.clear();
        MultiGzDecoder::new(File::open(path)?).take(count).read_to_end(&mut start)?;
    }
    Ok(start)
}

/// `path` without a last extension of `.gz`.
pub fn without_gz(path: &Path) -> PathBuf {
    let is_gzipped = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    if is_gzipped { path.with_extension("") } else { path.to_owned() }
}

fn too_large(path: &Path, limit: u64, what: &str) -> Error {
    let limit = words::bytes(limit as f64);
    Error::input(format!("{} is larger than {limit}, the limit for a {what}", path.display()))
        .help(format!("check that it is the right file, or make the {what} smaller"))
}

fn remedy_for_missing(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let siblings = folder.read_dir().into_iter().flatten().flatten().take(10_000);
    let similar = siblings
        .map(|entry| entry.file_name().to_string_lossy().into_owned())
        .find(|sibling| strsim::levenshtein(&sibling.to_lowercase(), &name) <= 2);
    match similar {
        Some(sibling) if !path.exists() => format!("did you mean `{sibling}`?"),
        _ => "check the path; inside a case file, paths are relative to that file".into(),
    }
}

/// Text from UTF-8 or UTF-16, with or without a byte-order mark. Anything else is read as Windows-1252,
/// which is right for the ASCII that carries the meaning in every legacy code page.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Some((encoding, mark)) = Encoding::for_bom(bytes) {
        return encoding.decode_without_bom_handling(&bytes[mark..]).0;
    }
    let encoding = match bytes {
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => return text.into(),
            Err(_) => WINDOWS_1252,
        },
    };
    encoding.decode_without_bom_handling(bytes).0
}

/// The first few kilobytes of `bytes` as text, without leading white space.
pub(super) fn opening(bytes: &[u8]) -> String {
    decode(&bytes[..bytes.len().min(4096) & !1]).trim_start().to_owned()
}
