//! The stream that a checkpoint is. The same calls write it and read it back, so the two cannot drift apart.
//!
//! After its first line, a file is a run of frames: a length, that many bytes, and a CRC-32 of all the frames' bytes
//! so far. An empty frame ends it. Numbers are little-endian. In the bytes, each section starts with its name.

use std::fs::File;
use std::io::{BufReader, Read, Write};
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result, Writing};
use crate::gpu::{Buffer, Dispatch, Gpu, Recording};

const HEADING: &str = "eddyline checkpoint, format ";
const FORMAT: u32 = 1;
const FRAME: usize = 1 << 20;
/// The most bytes that pass between the host and the device at once.
const PIECE: u64 = 1 << 24;

enum Way<'a> {
    Saving(&'a mut dyn Write),
    /// With how much of the frame has been taken.
    Loading(BufReader<File>, usize),
}

pub struct Archive<'a> {
    way: Way<'a>,
    path: PathBuf,
    frame: Vec<u8>,
    checksum: crc32fast::Hasher,
    /// The most that any list in it can hold.
    file_bytes: u64,
}

impl<'a> Archive<'a> {
    /// Has `content` write an archive to `file`. `path` is for messages.
    pub fn save(file: &'a mut dyn Write, path: &Path, content: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        writeln!(file, "{HEADING}{FORMAT}").writing(path)?;
        let mut archive = Self::new(Way::Saving(file), path, u64::MAX);
        content(&mut archive)?;
        if !archive.frame.is_empty() {
            archive.put_frame()?;
        }
        archive.put_frame()
    }

    /// Opens a file, once all of it has been found sound.
    pub fn load(path: &Path) -> Result<Self> {
        let mut trial = Self::open(path)?;
        while trial.take_frame()? {}
        Self::open(path)
    }

    fn new(way: Way<'a>, path: &Path, file_bytes: u64) -> Self {
        Self { way, path: path.to_owned(), frame: Vec::new(), checksum: crc32fast::Hasher::new(), file_bytes }
    }

    fn open(path: &Path) -> Result<Self> {
        let unreadable =
            |cause| Error::input(format!("cannot read {}: {cause}", path.display())).help("check its permissions");
        let file = File::open(path).map_err(unreadable)?;
        let (bytes, mut file, mut line) =
            (file.metadata().map_err(unreadable)?.len(), BufReader::new(file), Vec::new());
        std::io::BufRead::read_until(&mut file.by_ref().take(64), b'\n', &mut line).map_err(unreadable)?;
        let archive = Self::new(Way::Loading(file, 0), path, bytes);
        match String::from_utf8_lossy(&line).strip_prefix(HEADING).and_then(|rest| rest.trim_end().parse().ok()) {
            Some(FORMAT) => Ok(archive),
            Some(format) => Err(Error::input(format!("{} has format {format}", path.display()))
                .help(format!("this eddyline reads format {FORMAT}; a later one needs a newer eddyline"))),
            None => Err(archive.fault("is not a checkpoint")),
        }
    }

    /// An error that reads "the file {what}".
    pub fn fault(&self, what: &str) -> Error {
        Error::input(format!("{} {what}", self.path.display()))
            .help("nothing was changed; put a sound copy in its place, or start again with --overwrite")
    }

    pub fn is_loading(&self) -> bool {
        matches!(self.way, Way::Loading(..))
    }

    fn put_frame(&mut self) -> Result<()> {
        let Way::Saving(file) = &mut self.way else { return Ok(()) };
        self.checksum.update(&self.frame);
        let [length, checksum] = [self.frame.len() as u32, self.checksum.clone().finalize()].map(u32::to_le_bytes);
        [&length[..], &self.frame, &checksum]
            .into_iter()
            .try_for_each(|part| file.write_all(part))
            .writing(&self.path)?;
        self.frame.clear();
        Ok(())
    }

    /// Whether there was one more with any bytes.
    fn take_frame(&mut self) -> Result<bool> {
        let Way::Loading(file, taken) = &mut self.way else { return Ok(false) };
        let (mut length, mut checksum) = ([0; 4], [0; 4]);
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

    fn bytes(&mut self, mut bytes: &mut [u8]) -> Result<()> {
        while !bytes.is_empty() {
            let count;
            if let Way::Loading(_, taken) = &mut self.way {
                count = bytes.len().min(self.frame.len() - *taken);
                bytes[..count].copy_from_slice(&self.frame[*taken..][..count]);
                *taken += count;
                if count == 0 && !self.take_frame()? {
                    return Err(self.fault("holds less than this case needs"));
                }
            } else {
                count = bytes.len().min(FRAME - self.frame.len());
                self.frame.extend_from_slice(&bytes[..count]);
                if self.frame.len() == FRAME {
                    self.put_frame()?;
                }
            }
            bytes = &mut bytes[count..];
        }
        Ok(())
    }

    /// A list of any length.
    pub fn list<T: Pod>(&mut self, items: &mut Vec<T>) -> Result<()> {
        let mut count = items.len() as u64;
        self.bytes(bytemuck::bytes_of_mut(&mut count))?;
        if count > self.file_bytes / size_of::<T>() as u64 {
            return Err(self.fault("does not fit this case"));
        }
        items.resize(count as usize, T::zeroed());
        self.bytes(bytemuck::cast_slice_mut(items))
    }

    /// Starts a section whose size the case sets. On loading, it must be the one that comes next.
    pub fn section(&mut self, name: &str, size: u64) -> Result<()> {
        let heading = format!("{name}: {size}").into_bytes();
        let mut found = heading.clone();
        self.list(&mut found)?;
        if found == heading { Ok(()) } else { Err(self.fault(&format!("does not fit this case in its {name}"))) }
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

    /// The size of a buffer for [`Self::through`].
    pub fn piece_bytes(gpu: &Gpu) -> u64 {
        PIECE.min(gpu.limits().binding_bytes) / 4 * 4
    }

    /// Part of `buffer`, which `work` fills when saving, and empties when loading.
    pub fn through(&mut self, gpu: &Gpu, work: &[Dispatch], buffer: &Buffer, (start, count): (u64, u64)) -> Result<()> {
        let (mut recording, words) = (Recording::default(), count.div_ceil(4));
        recording.run(work);
        if self.is_loading() {
            let mut bytes = vec![0; 4 * words as usize];
            self.bytes(&mut bytes[..count as usize])?;
            gpu.write_at(buffer, start, &bytes);
            return gpu.execute(recording).map(drop);
        }
        recording.read_at(buffer, start, 4 * words);
        self.bytes(&mut gpu.execute(recording)?.bytes()[..count as usize])
    }

    /// Some bytes of a buffer, as they lie there.
    pub fn span(&mut self, gpu: &Gpu, buffer: &Buffer, start: u64, count: u64) -> Result<()> {
        (0..count)
            .step_by(PIECE as usize)
            .try_for_each(|done| self.through(gpu, &[], buffer, (start + done, PIECE.min(count - done))))
    }

    pub fn buffer(&mut self, gpu: &Gpu, name: &str, buffer: &Buffer) -> Result<()> {
        self.section(name, buffer.bytes())?;
        self.span(gpu, buffer, 0, buffer.bytes())
    }
}
