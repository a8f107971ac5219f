//! Files that are written under another name first, so that a reader or a crash never finds half of one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::{FileContext, Result};

/// The pauses between tries double from this, and add up to about 4 s.
const FIRST_PAUSE: Duration = Duration::from_millis(2);
const RETRIES: u32 = 11;

/// `PATH.part`, which is removed unless it becomes `PATH`.
pub struct PartialFile {
    path: PathBuf,
    partial: PathBuf,
    is_renamed: bool,
}

/// Tries to rename or remove a file until that succeeds, for a few seconds. On Windows it fails while a virus scanner
/// or a viewer has the file open.
pub fn with_retries(mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    for retry in 0..RETRIES {
        match attempt() {
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => std::thread::sleep(FIRST_PAUSE * (1 << retry)),
            outcome => return outcome,
        }
    }
    attempt()
}

impl PartialFile {
    /// Makes it empty. The run does so before it hands a file to the background, so that a place that cannot be
    /// written is found while the state is still on the device.
    pub fn create(path: &Path) -> Result<Self> {
        let partial = path.with_added_extension("part");
        if let Some(parent) = path.parent() {
            fs::create_dir_all(parent).writing(path)?;
        }
        File::create(&partial).writing(path)?;
        Ok(Self { path: path.to_owned(), partial, is_renamed: false })
    }

    /// Where the whole file will be.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// `content` gets the file, and its path for messages.
    pub fn write(mut self, content: impl FnOnce(&mut BufWriter<File>, &Path) -> Result<()>) -> Result<()> {
        let path = &self.path;
        let mut file = BufWriter::new(File::options().write(true).open(&self.partial).writing(path)?);
        content(&mut file, path)?;
        file.flush().writing(path)?;
        drop(file);
        with_retries(|| fs::rename(&self.partial, path)).writing(path)?;
        self.is_renamed = true;
        Ok(())
    }
}

impl Drop for PartialFile {
    fn drop(&mut self) {
        if !self.is_renamed {
            let _ = fs::remove_file(&self.partial);
        }
    }
}

pub fn write_whole(path: &Path, content: impl FnOnce(&mut BufWriter<File>) -> Result<()>) -> Result<()> {
    PartialFile::create(path)?.write(|file, _| content(file))
}

/// Flushes and syncs `file`, so that it outlives a loss of power.
pub fn make_durable(file: &mut BufWriter<File>, path: &Path) -> Result<()> {
    file.flush().and_then(|()| file.get_ref().sync_data()).writing(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_scanner_blocks_is_tried_again_and_what_is_gone_is_not() {
        for (kind, expected_tries) in [(io::ErrorKind::PermissionDenied, 4), (io::ErrorKind::NotFound, 1)] {
            let mut tries = 0;
            let outcome = with_retries(|| {
                tries += 1;
                if tries < 4 { Err(kind.into()) } else { Ok(()) }
            });
            assert_eq!(tries, expected_tries);
            assert_eq!(outcome.is_ok(), kind == io::ErrorKind::PermissionDenied);
        }
    }
}
