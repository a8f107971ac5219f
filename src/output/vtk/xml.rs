//! VTK XML files with their arrays appended.

use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;

use crate::error::{FileContext, Result};

const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
/// A placeholder for an array's offset, which is known only once the arrays before it are compressed.
const OFFSET: &str = "offset=\"00000000000000000000\"";
const FOOTER: &str = "\n</AppendedData>\n</VTKFile>\n";
/// The bytes that are compressed together.
const BLOCK_BYTES: usize = 1 << 18;
/// The bytes that are gathered before their blocks are compressed in parallel.
const BATCH_BYTES: usize = 32 * BLOCK_BYTES;

/// The tag of an array whose bytes follow the XML.
pub fn tag(kind: &str, name: &str, components: usize) -> String {
    format!(
        "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\" format=\"appended\" {OFFSET}/>\n"
    )
}

/// Takes the bytes of an array, piece after piece.
pub type ByteSink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// Takes a file's arrays, in the order of their tags.
pub struct AppendedArrays<'a> {
    file: &'a mut BufWriter<File>,
    path: &'a Path,
    compresses: bool,
    starts: Vec<u64>,
}

fn compress(block: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
    encoder.write_all(block)?;
    encoder.finish()
}

impl AppendedArrays<'_> {
    /// Appends an array of this many `bytes`, which `content` writes.
    pub fn add(&mut self, bytes: u64, content: impl FnOnce(ByteSink) -> Result<()>) -> Result<()> {
        let start = self.file.stream_position().writing(self.path)?;
        self.starts.push(start);
        if self.compresses {
            return self.add_compressed(start, bytes, content);
        }
        self.file.write_all(&bytes.to_ne_bytes()).writing(self.path)?;
        content(&mut |piece| self.file.write_all(piece).writing(self.path))
    }

    pub fn add_bytes(&mut self, bytes: &[u8]) -> Result<()> {
        self.add(bytes.len() as u64, |sink| sink(bytes))
    }

    fn add_compressed(&mut self, start: u64, bytes: u64, content: impl FnOnce(ByteSink) -> Result<()>) -> Result<()> {
        // The count of blocks, the size of a whole one and of a last part, and each one's size when compressed.
        let blocks = bytes.div_ceil(BLOCK_BYTES as u64);
        let mut header = vec![blocks, BLOCK_BYTES as u64, bytes % BLOCK_BYTES as u64];
        self.file.write_all(&vec![0; size_of::<u64>() * (header.len() + blocks as usize)]).writing(self.path)?;
        let mut waiting = Vec::new();
        content(&mut |piece| {
            waiting.extend_from_slice(piece);
            let ready = waiting.len() / BATCH_BYTES * BATCH_BYTES;
            self.write_blocks(waiting.drain(..ready).as_slice(), &mut header)
        })?;
        self.write_blocks(&waiting, &mut header)?;
        overwrite(self.file, start, bytemuck::cast_slice(&header)).writing(self.path)
    }

    /// Compresses and writes `bytes`, and adds the size of each block to `sizes`.
    fn write_blocks(&mut self, bytes: &[u8], sizes: &mut Vec<u64>) -> Result<()> {
        let blocks: std::io::Result<Vec<Vec<u8>>> = bytes.par_chunks(BLOCK_BYTES).map(compress).collect();
        for block in blocks.writing(self.path)? {
            sizes.push(block.len() as u64);
            self.file.write_all(&block).writing(self.path)?;
        }
        Ok(())
    }
}

/// Overwrites some bytes, and goes back to the end.
fn overwrite(file: &mut BufWriter<File>, at: u64, bytes: &[u8]) -> std::io::Result<()> {
    file.seek(std::io::SeekFrom::Start(at))?;
    file.write_all(bytes)?;
    file.seek(std::io::SeekFrom::End(0))?;
    Ok(())
}

/// The XML of a file with one piece.
pub struct DataSet {
    /// VTK's name for it, such as `ImageData`.
    pub kind: &'static str,
    /// The attributes of that element, each with a space before it.
    pub attributes: String,
    pub piece: String,
    pub time: f64,
    pub compresses: bool,
}

impl DataSet {
    fn header(&self) -> String {
        let Self { kind, attributes, piece, time, compresses } = self;
        let compressor = if *compresses { " compressor=\"vtkZLibDataCompressor\"" } else { "" };
        format!(
            "<?xml version=\"1.0\"?>\n\
             <VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{BYTE_ORDER}\" header_type=\"UInt64\"{compressor}>\n<{kind}{attributes}>\n\
             <FieldData><DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" format=\"ascii\">\
             {time:?}</DataArray></FieldData>\n{piece}</{kind}>\n<AppendedData encoding=\"raw\">\n_"
        )
    }

    /// The bytes that its file has besides the values, if they are not compressed.
    pub fn overhead(&self) -> u64 {
        (self.header().len() + size_of::<u64>() * self.piece.matches(OFFSET).count() + FOOTER.len()) as u64
    }

    /// Writes the XML, and after it the arrays that `content` adds. `path` is for messages.
    pub fn write(
        &self,
        file: &mut BufWriter<File>,
        path: &Path,
        content: impl FnOnce(&mut AppendedArrays) -> Result<()>,
    ) -> Result<()> {
        let header = self.header();
        file.write_all(header.as_bytes()).writing(path)?;
        let mut arrays = AppendedArrays { file, path, compresses: self.compresses, starts: Vec::new() };
        content(&mut arrays)?;
        let header = with_offsets(&header, &arrays.starts);
        file.write_all(FOOTER.as_bytes()).writing(path)?;
        overwrite(file, 0, header.as_bytes()).writing(path)
    }
}

/// `header` with its placeholders filled in, for arrays that start at these positions in the file.
fn with_offsets(header: &str, starts: &[u64]) -> String {
    let mut text = header.to_owned();
    for (start, (at, _)) in starts.iter().rev().zip(header.rmatch_indices(OFFSET)) {
        text.replace_range(at..at + OFFSET.len(), &format!("offset=\"{:020}\"", start - header.len() as u64));
    }
    text
}
