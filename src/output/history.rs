//! `history.csv`: the time and one column for each series.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::folder::{Folder, HISTORY, is_unlinked};
use crate::error::{FileContext, Result};
use crate::words;

/// Rows reach the disk this often, for those who plot a run as it goes.
const FLUSH_EVERY: Duration = Duration::from_secs(1);

/// A time, and the value of each series.
pub type Row = (f64, Vec<f64>);

/// The length and the checksum of a history's first rows, by which a resumed run finds them unchanged.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct HistoryPrefix {
    pub bytes: u64,
    checksum: u32,
}

impl HistoryPrefix {
    /// Measures a file's first `most` bytes, or all of a shorter one.
    pub fn of(path: &Path, most: u64) -> std::io::Result<Self> {
        let mut file = File::open(path)?.take(most);
        let mut piece = vec![0; 1 << 16];
        let mut bytes = 0;
        let mut sum = crc32fast::Hasher::new();
        while let count @ 1.. = file.read(&mut piece)? {
            sum.update(&piece[..count]);
            bytes += count as u64;
        }
        Ok(Self { bytes, checksum: sum.finalize() })
    }
}

/// The first `bytes` of a history.
pub struct FlushedRows {
    file: File,
    path: PathBuf,
    bytes: u64,
}

impl FlushedRows {
    /// Syncs them to the disk, and measures them.
    pub fn make_durable(self) -> Result<HistoryPrefix> {
        self.file.sync_data().and_then(|()| HistoryPrefix::of(&self.path, self.bytes)).writing(&self.path)
    }
}

pub struct History {
    folder: Folder,
    path: PathBuf,
    file: csv::Writer<File>,
    flushed: Instant,
}

fn open_to_write(path: &Path) -> std::io::Result<File> {
    File::options().create(true).read(true).write(true).truncate(false).open(path)
}

impl History {
    /// Goes on after the first `bytes` of the file, or starts it if that is 0.
    pub fn open(folder: &Folder, series: &[String], bytes: u64) -> Result<Self> {
        let path = folder.path.join(HISTORY);
        let mut file = open_to_write(&path).writing(&path)?;
        file.set_len(bytes).and_then(|()| file.seek(SeekFrom::End(0))).writing(&path)?;
        let mut file = csv::Writer::from_writer(file);
        if bytes == 0 {
            file.write_record(["time"].into_iter().chain(series.iter().map(String::as_str))).writing(&path)?;
        }
        Ok(Self { folder: folder.clone(), path, file, flushed: Instant::now() })
    }

    /// Flushes the rows so far, which another thread can then sync and measure while more are added.
    pub fn flushed_rows(&mut self) -> Result<FlushedRows> {
        self.flush()?;
        let file = self.file.get_ref().try_clone().writing(&self.path)?;
        let bytes = file.metadata().writing(&self.path)?.len();
        Ok(FlushedRows { file, path: self.path.clone(), bytes })
    }

    /// The names of the series in a folder's history, and each row with its time.
    pub fn read(folder: &Path) -> Result<(Vec<String>, impl Iterator<Item = Result<Row>> + use<>)> {
        let path = folder.join(HISTORY);
        let mut reader = csv::Reader::from_path(&path).reading(&path)?;
        let names = reader.headers().reading(&path)?.iter().skip(1).map(String::from).collect();
        let rows = reader.into_records().map(move |row| {
            let row = row.reading(&path)?;
            let mut numbers = row.iter().map(|number| number.parse().unwrap_or(f64::NAN));
            Ok((numbers.next().unwrap_or_default(), numbers.collect()))
        });
        Ok((names, rows))
    }

    pub fn append(&mut self, time: f64, values: &[f64]) -> Result<()> {
        let row = [&time].into_iter().chain(values).map(|&value| words::significant(value, 12));
        self.file.write_record(row).writing(&self.path)
    }

    pub fn flush_if_due(&mut self) -> Result<()> {
        if self.flushed.elapsed() > FLUSH_EVERY { self.flush() } else { Ok(()) }
    }

    /// Fails if the run's folder is gone. If this file alone is, it is written again from the copy that is still open.
    pub fn flush(&mut self) -> Result<()> {
        self.flushed = Instant::now();
        self.folder.check_in_place(self.file.get_ref())?;
        self.file.flush().writing(&self.path)?;
        if !self.path.exists() && is_unlinked(self.file.get_ref(), &self.path) {
            self.restore().writing(&self.path)?;
        }
        Ok(())
    }

    fn restore(&mut self) -> std::io::Result<()> {
        let mut old = self.file.get_ref();
        let mut new = open_to_write(&self.path)?;
        old.rewind()?;
        std::io::copy(&mut old, &mut new)?;
        self.file = csv::Writer::from_writer(new);
        Ok(())
    }
}
