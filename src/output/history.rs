//! `history.csv`: the time and one column for each series.

use std::fs::File;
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
    pub fn create(folder: &Folder, series: &[String]) -> Result<Self> {
        let path = folder.path.join(HISTORY);
        let mut file = csv::Writer::from_path(&path).writing(&path)?;
        file.write_record(["time"].into_iter().chain(series.iter().map(String::as_str))).writing(&path)?;
        Ok(Self { path, file, flushed: Instant::now() })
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
