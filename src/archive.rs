//! The stream that a checkpoint is. The same calls write it and read it back, so the two cannot drift apart.
//!
//! After its first line, a file is a run of frames: a length, that many bytes, and a CRC-32 of all the frames' bytes
//! so far. An empty frame ends it. Numbers are little-endian. In the bytes, each section starts with its name.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::comm::Communicator;
use crate::error::{Error, OnFile, Result};
use crate::gpu::{Buffer, Dispatch, Gpu, Recording};

const HEADING: &str = "eddyline checkpoint, format ";
/// That of new files. Earlier ones are read too.
const FORMAT: u32 = 2;
const FRAME: usize = 1 << 20;
/// The most bytes that pass between the host and the device at once.
pub const PIECE: u64 = 1 << 24;

enum Mode<'a> {
    Saving(&'a mut dyn Write),
    /// With how much of the frame has been taken.
    Loading(BufReader<File>, usize),
    /// Of a part of a team whose leader has the file, and whether that is loading it.
    Worker(bool),
}

pub struct Archive<'a> {
    mode: Mode<'a>,
    /// The version of its layout.
    pub format: u32,
    path: PathBuf,
    frame: Vec<u8>,
    checksum: crc32fast::Hasher,
    /// The most that any list in it can hold.
    file_bytes: u64,
    /// The parts that are making the same calls.
    comm: Communicator,
    /// A failed write, which waits until they have finished.
    failure: Option<Error>,
}

/// Moves `bytes` from a place in a buffer that `work` fills; or, if it `loads`, to one that `work` empties.
pub fn pass(gpu: &Gpu, loads: bool, work: &[Dispatch], buffer: &Buffer, start: u64, bytes: &mut [u8]) -> Result<()> {
    let mut recording = Recording::default();
    recording.run(work);
    if loads {
        gpu.write_at(buffer, start, &[bytes, &[0; 3][..bytes.len().wrapping_neg() % 4]].concat());
        return gpu.execute(recording).map(drop);
    }
    recording.read_at(buffer, start, bytes.len() as u64);
    gpu.execute(recording).map(|mut readings| bytes.copy_from_slice(&readings.bytes()[..bytes.len()]))
}

impl<'a> Archive<'a> {
    /// Has `content` write an archive to `file`. `path` is for messages.
    pub fn save(file: &'a mut dyn Write, path: &Path, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        writeln!(file, "{HEADING}{FORMAT}").writing(path)?;
        let mut archive = Self::new(Mode::Saving(file), path, u64::MAX);
        content(&mut archive)?;
        if !archive.frame.is_empty() {
            archive.write_frame()?;
        }
        archive.write_frame()
    }

    /// Opens a file, once all of it has been found sound.
    pub fn load(path: &Path) -> Result<Self> {
        let mut trial = Self::open(path)?;
        while trial.read_frame()? {}
        Self::open(path)
    }

    /// For a part of a team that does not have the file.
    pub fn for_worker(is_loading: bool, format: u32) -> Self {
        Self { format, ..Self::new(Mode::Worker(is_loading), Path::new("the checkpoint"), u64::MAX) }
    }

    /// Runs `content` in every part of `comm`. What is not [`Self::held_by`] some of them is the same in all.
    pub fn collective(&mut self, comm: &Communicator, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.comm = comm.clone();
        let outcome = content(self);
        self.comm = Communicator::SINGLE;
        outcome.and(self.failure.take().map_or(Ok(()), Err))
    }

    fn new(mode: Mode<'a>, path: &Path, file_bytes: u64) -> Self {
        Self {
            mode,
            format: FORMAT,
            path: path.to_owned(),
            frame: Vec::new(),
            checksum: crc32fast::Hasher::new(),
            file_bytes,
            comm: Communicator::SINGLE,
            failure: None,
        }
    }

    fn open(path: &Path) -> Result<Self> {
        let unreadable =
            |cause| Error::input(format!("cannot read {}: {cause}", path.display())).help("check its permissions");
        let file = File::open(path).map_err(unreadable)?;
        let bytes = file.metadata().map_err(unreadable)?.len();
        let mut file = BufReader::new(file);
        let mut line = Vec::new();
        std::io::BufRead::read_until(&mut file.by_ref().take(64), b'\n', &mut line).map_err(unreadable)?;
        let archive = Self::new(Mode::Loading(file, 0), path, bytes);
        match String::from_utf8_lossy(&line).strip_prefix(HEADING).and_then(|rest| rest.trim_end().parse().ok()) {
            Some(format @ 1..=FORMAT) => Ok(Self { format, ..archive }),
            Some(format) => Err(Error::input(format!("{} has format {format}", path.display()))
                .help(format!("this eddyline reads formats 1 to {FORMAT}; a later one needs a newer eddyline"))),
            None => Err(archive.fault("is not a checkpoint")),
        }
    }

    /// An error that reads "the file {what}".
    pub fn fault(&self, what: &str) -> Error {
        Error::input(format!("{} {what}", self.path.display()))
            .help("nothing was changed; put a sound copy in its place, or start again with --overwrite")
    }

    pub fn is_loading(&self) -> bool {
        matches!(self.mode, Mode::Loading(..) | Mode::Worker(true))
    }

    fn write_frame(&mut self) -> Result<()> {
        let Mode::Saving(file) = &mut self.mode else { return Ok(()) };
        self.checksum.update(&self.frame);
        let [length, checksum] = [self.frame.len() as u32, self.checksum.clone().finalize()].map(u32::to_le_bytes);
        [&length[..], &self.frame, &checksum]
            .into_iter()
            .try_for_each(|rank| file.write_all(rank))
            .writing(&self.path)?;
        self.frame.clear();
        Ok(())
    }

    /// Whether there was one more with any bytes.
    fn read_frame(&mut self) -> Result<bool> {
        let Mode::Loading(file, taken) = &mut self.mode else { return Ok(false) };
        let mut length = [0; 4];
        let mut checksum = [0; 4];
        let read = file.read_exact(&mut length).and_then(|()| {
            self.frame.resize((u32::from_le_bytes(length) as usize).min(FRAME + 1), 0);
            file.read_exact(&mut self.frame)?;
            file.read_exact(&mut checksum)
        });
        *taken = 0;
        self.checksum.update(&self.frame);
        match read {
            Err(_) => Err(self.fault("is cut short")),
            Ok(()) if self.checksum.clone().finalize() != u32::from_le_bytes(checksum) => {
                Err(self.fault("is corrupt: a checksum is wrong"))
            }
            Ok(()) => Ok(!self.frame.is_empty()),
        }
    }

    fn transfer(&mut self, bytes: &mut [u8]) -> Result<()> {
        match self.mode {
            Mode::Saving(_) => self.transfer_with_file(bytes),
            Mode::Loading(..) => self.transfer_with_file(bytes).and_then(|()| self.comm.send_to_all(bytes)),
            Mode::Worker(true) => self.comm.receive(0).map(|message| bytes.copy_from_slice(&message)),
            Mode::Worker(false) => Ok(()),
        }
    }

    /// To or from the file.
    fn transfer_with_file(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            let count;
            if let Mode::Loading(_, taken) = &mut self.mode {
                count = bytes.len().min(self.frame.len() - *taken);
                bytes[..count].copy_from_slice(&self.frame[*taken..][..count]);
                *taken += count;
                if count == 0 && !self.read_frame()? {
                    return Err(self.fault("holds less than this case needs"));
                }
            } else {
                count = bytes.len().min(FRAME - self.frame.len());
                self.frame.extend_from_slice(&bytes[..count]);
                if let Some(Err(failure)) = (self.frame.len() == FRAME).then(|| self.write_frame()) {
                    if self.comm.is_single() {
                        return Err(failure);
                    }
                    self.failure = Some(failure);
                    self.frame.clear();
                }
            }
            bytes = &mut bytes[count..];
        }
        Ok(())
    }

    /// A list of any length.
    pub fn list<T: Pod>(&mut self, items: &mut Vec<T>) -> Result<()> {
        let mut count = items.len() as u64;
        self.transfer(bytemuck::bytes_of_mut(&mut count))?;
        if count > self.file_bytes / size_of::<T>() as u64 {
            return Err(self.fault("does not fit this case"));
        }
        items.resize(count as usize, T::zeroed());
        self.transfer(bytemuck::cast_slice_mut(items))
    }

    /// Starts a section whose size the case sets. On loading, it must be the one that comes next.
    pub fn section(&mut self, name: &str, size: u64) -> Result<()> {
        let heading = format!("{name}: {size}").into_bytes();
        let mut found = heading.clone();
        self.list(&mut found)?;
        if found == heading { Ok(()) } else { Err(self.fault(&format!("does not fit this case in its {name}"))) }
    }

    /// Reads past a section whose size counts items of this many bytes.
    pub fn skip_section(&mut self, name: &str, item_bytes: u64) -> Result<()> {
        let mut heading = Vec::new();
        self.list(&mut heading)?;
        let size =
            String::from_utf8_lossy(&heading).strip_prefix(&format!("{name}: ")).and_then(|size| size.parse().ok());
        let size: u64 = size.ok_or_else(|| self.fault(&format!("does not fit this case in its {name}")))?;
        let count = size.saturating_mul(item_bytes);
        (0..count)
            .step_by(FRAME)
            .try_for_each(|done| self.transfer(&mut vec![0; (count - done).min(FRAME as u64) as usize]))
    }

    /// A small value, as RON.
    pub fn value<T: Serialize + DeserializeOwned>(&mut self, name: &str, value: &mut T) -> Result<()> {
        self.section(name, 1)?;
        let mut text = ron::to_string(value).writing(&self.path)?.into_bytes();
        self.list(&mut text)?;
        if self.is_loading() {
            *value = ron::de::from_bytes(&text).map_err(|_| self.fault(&format!("cannot be read in its {name}")))?;
        }
        Ok(())
    }

    /// `count` bytes that only the `holders` have. `own` fills them when saving, and empties them when loading.
    /// Where several hold them, `splice` copies what is true of one's bytes.
    pub fn held_by(
        &mut self,
        holders: Range<usize>,
        count: u64,
        mut own: impl FnMut(&mut [u8]) -> Result<()>,
        splice: impl Fn(usize, &[u8], &mut [u8]),
    ) -> Result<()> {
        let comm = self.comm.clone();
        let loads = self.is_loading();
        // The leader asks and is answered each time, so that pieces do not pile up anywhere.
        let mut answer = |mut bytes: Vec<u8>| {
            bytes.resize(count as usize, 0);
            own(&mut bytes).map(|()| if loads { Vec::new() } else { bytes })
        };
        if !comm.is_root() {
            return if holders.contains(&comm.rank) { comm.send(0, &answer(comm.receive(0)?)?) } else { Ok(()) };
        }
        let mut bytes = vec![0; count as usize];
        let is_one = holders.len() == 1;
        if loads {
            self.transfer_with_file(&mut bytes)?;
        }
        for rank in holders {
            let asked = if loads { bytes.clone() } else { Vec::new() };
            let given = if rank == 0 { answer(asked)? } else { comm.exchange(vec![(rank, asked)], &[rank])?.concat() };
            match (loads, is_one) {
                (true, _) => {}
                (false, true) => bytes = given,
                (false, false) => splice(rank, &given, &mut bytes),
            }
        }
        if loads { Ok(()) } else { self.transfer_with_file(&mut bytes) }
    }

    /// Some bytes of a buffer, as they lie there.
    pub fn span(&mut self, gpu: &Gpu, buffer: &Buffer, start: u64, count: u64) -> Result<()> {
        for done in (0..count).step_by(PIECE as usize) {
            let mut bytes = vec![0; PIECE.min(count - done) as usize];
            let loads = self.is_loading();
            if loads {
                self.transfer(&mut bytes)?;
            }
            pass(gpu, loads, &[], buffer, start + done, &mut bytes)?;
            if !loads {
                self.transfer(&mut bytes)?;
            }
        }
        Ok(())
    }

    pub fn buffer(&mut self, gpu: &Gpu, name: &str, buffer: &Buffer) -> Result<()> {
        self.section(name, buffer.bytes())?;
        self.span(gpu, buffer, 0, buffer.bytes())
    }
}
