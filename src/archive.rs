//! The byte stream of a checkpoint. The same calls write it and read it back, so the two cannot drift apart.
//!
//! After its first line, a file is a run of frames: a length, that many bytes, and a CRC-32 of all the frames' bytes
//! so far. An empty frame ends it. Numbers are little-endian. In the bytes, each section starts with its name.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::comm::Communicator;
use crate::error::{Error, FileContext, Result};
use crate::gpu::{Buffer, Dispatch, Gpu, ReadBack, Recording};

const HEADING: &str = "eddyline checkpoint, format ";
/// The format of new files. Earlier formats are read too.
const FORMAT: u32 = 2;
/// The most bytes in a frame.
const FRAME: usize = 1 << 20;
/// The most bytes that pass between the host and the device at once.
pub const PIECE: u64 = 1 << 24;

/// Takes the bytes of an archive that is being saved, for a [`FrameWriter`]. It cannot fail, so that the ranks stay in
/// step; whoever writes the file reports a failure.
pub type StreamSink<'a> = &'a mut dyn FnMut(&[u8]);

/// Cuts the bytes of an archive into the frames of its file.
pub struct FrameWriter<W> {
    file: W,
    frame: Vec<u8>,
    checksum: crc32fast::Hasher,
}

impl<W: Write> FrameWriter<W> {
    pub fn new(mut file: W) -> io::Result<Self> {
        writeln!(file, "{HEADING}{FORMAT}")?;
        Ok(Self { file, frame: Vec::new(), checksum: crc32fast::Hasher::new() })
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            let count = bytes.len().min(FRAME - self.frame.len());
            self.frame.extend_from_slice(&bytes[..count]);
            bytes = &bytes[count..];
            if self.frame.len() == FRAME {
                self.end_frame()?;
            }
        }
        Ok(())
    }

    /// Writes what is left, and the empty frame that ends the file.
    pub fn finish(mut self) -> io::Result<()> {
        if !self.frame.is_empty() {
            self.end_frame()?;
        }
        self.end_frame()
    }

    fn end_frame(&mut self) -> io::Result<()> {
        self.checksum.update(&self.frame);
        self.file.write_all(&(self.frame.len() as u32).to_le_bytes())?;
        self.file.write_all(&self.frame)?;
        self.file.write_all(&self.checksum.clone().finalize().to_le_bytes())?;
        self.frame.clear();
        Ok(())
    }
}

enum Mode<'a> {
    Saving(StreamSink<'a>),
    Loading {
        file: BufReader<File>,
        /// The bytes of the present frame that have been consumed.
        consumed: usize,
    },
    /// On a rank other than the root, which alone has the file.
    Worker {
        is_loading: bool,
    },
}

pub struct Archive<'a> {
    mode: Mode<'a>,
    /// The version of its layout.
    pub format: u32,
    path: PathBuf,
    /// The frame that is being loaded, and the checksum up to its end.
    frame: Vec<u8>,
    checksum: crc32fast::Hasher,
    /// The size of the file, which bounds the length of any list in it.
    file_bytes: u64,
    /// The ranks that are making the same calls.
    comm: Communicator,
}

/// Moves `bytes` between the host and `buffer`, from its byte `start` on. When saving, `work` fills the buffer first;
/// if it `loads`, `work` reads the buffer afterwards.
pub fn pass(gpu: &Gpu, loads: bool, work: &[Dispatch], buffer: &Buffer, start: u64, bytes: &mut [u8]) -> Result<()> {
    let mut recording = Recording::default();
    recording.run(work);
    if loads {
        // The device takes whole words.
        let padding = vec![0; bytes.len().next_multiple_of(4) - bytes.len()];
        gpu.write_at(buffer, start, &[&*bytes, &padding].concat());
        gpu.execute(recording)?;
    } else {
        recording.read_at(buffer, start, bytes.len() as u64);
        gpu.wait_mapped(gpu.submit(recording)?, |mapped| bytes.copy_from_slice(&mapped[..bytes.len()]))?;
    }
    Ok(())
}

impl<'a> Archive<'a> {
    pub fn saving(sink: StreamSink<'a>) -> Self {
        Self::new(Mode::Saving(sink), Path::new("the checkpoint"), u64::MAX)
    }

    /// Opens a file, after a first pass that verifies all its checksums.
    pub fn load(path: &Path) -> Result<Self> {
        let mut trial = Self::open(path)?;
        while trial.read_frame()? {}
        Self::open(path)
    }

    /// The archive of a rank that does not have the file.
    pub fn for_worker(is_loading: bool, format: u32) -> Self {
        Self { format, ..Self::new(Mode::Worker { is_loading }, Path::new("the checkpoint"), u64::MAX) }
    }

    /// Runs `content`, which every rank of `comm` does at once. Data is the same on all ranks unless it goes through
    /// [`Self::held_by`].
    pub fn collective(&mut self, comm: &Communicator, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.comm = comm.clone();
        let outcome = content(self);
        self.comm = Communicator::SINGLE;
        outcome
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
        }
    }

    fn open(path: &Path) -> Result<Self> {
        let unreadable =
            |cause| Error::input(format!("cannot read {}: {cause}", path.display())).help("check its permissions");
        let file = File::open(path).map_err(unreadable)?;
        let bytes = file.metadata().map_err(unreadable)?.len();
        let mut file = BufReader::new(file);
        let mut line = Vec::new();
        file.by_ref().take(64).read_until(b'\n', &mut line).map_err(unreadable)?;
        let archive = Self::new(Mode::Loading { file, consumed: 0 }, path, bytes);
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
        matches!(self.mode, Mode::Loading { .. } | Mode::Worker { is_loading: true })
    }

    /// Reads and verifies the next frame. Returns `false` for the empty one that ends the file.
    fn read_frame(&mut self) -> Result<bool> {
        let Mode::Loading { file, consumed } = &mut self.mode else { return Ok(false) };
        let mut length = [0; 4];
        let mut checksum = [0; 4];
        let read = file.read_exact(&mut length).and_then(|()| {
            self.frame.resize((u32::from_le_bytes(length) as usize).min(FRAME + 1), 0);
            file.read_exact(&mut self.frame)?;
            file.read_exact(&mut checksum)
        });
        *consumed = 0;
        self.checksum.update(&self.frame);
        if read.is_err() {
            return Err(self.fault("is cut short"));
        }
        if self.checksum.clone().finalize() != u32::from_le_bytes(checksum) {
            return Err(self.fault("is corrupt: a checksum is wrong"));
        }
        Ok(!self.frame.is_empty())
    }

    /// Saves or loads bytes that are the same on all ranks.
    fn transfer(&mut self, bytes: &mut [u8]) -> Result<()> {
        match self.mode {
            Mode::Saving(_) => self.write_bytes(bytes),
            Mode::Loading { .. } => {
                self.read_bytes(bytes)?;
                self.comm.send_to_all(bytes)?;
            }
            Mode::Worker { is_loading: true } => bytes.copy_from_slice(&self.comm.receive(0)?),
            Mode::Worker { is_loading: false } => {}
        }
        Ok(())
    }

    /// Fills `bytes` from the file.
    fn read_bytes(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty()
            && let Mode::Loading { consumed, .. } = &mut self.mode
        {
            let count = bytes.len().min(self.frame.len() - *consumed);
            bytes[..count].copy_from_slice(&self.frame[*consumed..][..count]);
            *consumed += count;
            if count == 0 && !self.read_frame()? {
                return Err(self.fault("holds less than this case needs"));
            }
            bytes = &mut bytes[count..];
        }
        Ok(())
    }

    fn write_bytes(&mut self, bytes: &[u8]) {
        if let Mode::Saving(sink) = &mut self.mode {
            sink(bytes);
        }
    }

    /// Saves the pieces of a [`ReadBack`] as they come. On a rank other than the root, it drops them.
    pub fn piece_sink(&mut self) -> impl FnMut(&[u8]) -> Result<()> {
        |bytes| {
            self.write_bytes(bytes);
            Ok(())
        }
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
        for done in (0..count).step_by(FRAME) {
            self.transfer(&mut vec![0; (count - done).min(FRAME as u64) as usize])?;
        }
        Ok(())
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

    /// Saves or loads `count` bytes that only the ranks `holders` have. On each of them, `local` fills the bytes when
    /// saving, and takes them when loading. If there are several holders, `splice(rank, from, to)` copies the bytes
    /// that `rank` owns.
    pub fn held_by(
        &mut self,
        holders: Range<usize>,
        count: u64,
        mut local: impl FnMut(&mut [u8]) -> Result<()>,
        splice: impl Fn(usize, &[u8], &mut [u8]),
    ) -> Result<()> {
        let comm = self.comm.clone();
        let loads = self.is_loading();
        // The root waits for a reply to each request, so that pieces do not pile up on any rank. When loading, the
        // request has the bytes and the reply is empty; when saving, it is the other way round.
        let mut reply_to = |mut bytes: Vec<u8>| -> Result<Vec<u8>> {
            bytes.resize(count as usize, 0);
            local(&mut bytes)?;
            Ok(if loads { Vec::new() } else { bytes })
        };
        if !comm.is_root() {
            if holders.contains(&comm.rank) {
                comm.send(0, &reply_to(comm.receive(0)?)?)?;
            }
            return Ok(());
        }
        let mut ask = |rank: usize, request: Vec<u8>| {
            if rank == 0 { reply_to(request) } else { Ok(comm.exchange(vec![(rank, request)], &[rank])?.concat()) }
        };

        if loads {
            let mut bytes = vec![0; count as usize];
            self.read_bytes(&mut bytes)?;
            for rank in holders {
                ask(rank, bytes.clone())?;
            }
            return Ok(());
        }
        if holders.len() == 1 {
            self.write_bytes(&ask(holders.start, Vec::new())?);
            return Ok(());
        }
        let mut bytes = vec![0; count as usize];
        for rank in holders {
            splice(rank, &ask(rank, Vec::new())?, &mut bytes);
        }
        self.write_bytes(&bytes);
        Ok(())
    }

    /// Saves or loads `count` bytes of `buffer` from `start` on, in their layout on the device.
    pub fn span(&mut self, gpu: &Gpu, buffer: &Buffer, start: u64, count: u64) -> Result<()> {
        let pieces = (0..count).step_by(PIECE as usize).map(|done| (start + done, PIECE.min(count - done)));
        if self.is_loading() {
            for (first, length) in pieces {
                let mut bytes = vec![0; length as usize];
                self.transfer(&mut bytes)?;
                pass(gpu, true, &[], buffer, first, &mut bytes)?;
            }
            return Ok(());
        }
        let mut read_back = ReadBack::new(gpu);
        for (first, length) in pieces {
            let mut recording = Recording::default();
            recording.read_at(buffer, first, length);
            read_back.push(recording, length, &mut self.piece_sink())?;
        }
        read_back.drain(&mut self.piece_sink())
    }

    /// Saves or loads a whole buffer, as a section.
    pub fn buffer(&mut self, gpu: &Gpu, name: &str, buffer: &Buffer) -> Result<()> {
        self.section(name, buffer.bytes())?;
        self.span(gpu, buffer, 0, buffer.bytes())
    }
}
