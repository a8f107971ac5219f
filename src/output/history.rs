//! `history.csv`: the time and one column for each series.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::folder::{Folder, HISTORY};
use crate::error::{Result, Writing};
use crate::words;

/// Rows reach the disk this often, for those who plot a run as it goes.
const FLUSH_EVERY: Duration = Duration::from_secs(1);

pub struct History {
    path: PathBuf,
    file: csv::Writer<File>,
    flushed: Instant,
}

impl History {
    /// Goes on after the first `bytes` of the file, or starts it if that is 0.
    pub fn open(folder: &Folder, series: &[String], bytes: u64) -> Result<Self> {
        let path = folder.path.join(HISTORY);
        let mut file = File::options().create(true).write(true).truncate(false).open(&path).writing(&path)?;
        file.set_len(bytes).and_then(|()| file.seek(SeekFrom::End(0))).writing(&path)?;
        let mut file = csv::Writer::from_writer(file);
        if bytes == 0 {
            file.write_record(["time"].into_iter().chain(series.iter().map(String::as_str))).writing(&path)?;
        }
        Ok(Self { path, file, flushed: Instant::now() })
    }

    /// Puts every row on the disk, and returns the length of the file.
    pub fn make_durable(&mut self) -> Result<u64> {
        self.flush()?;
        let file = self.file.get_ref();
        file.sync_data().and_then(|()| file.metadata()).map(|file| file.len()).writing(&self.path)
    }

    pub fn append(&mut self, time: f64, values: &[f64]) -> Result<()> {
        let row = [&time].into_iter().chain(values).map(|&value| words::significant(value, 12));
        self.file.write_record(row).writing(&self.path)?;
        if self.flushed.elapsed() > FLUSH_EVERY { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.flushed = Instant::now();
        self.file.flush().writing(&self.path)
    }
}
