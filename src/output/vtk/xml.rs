//! VTK XML files with their arrays appended, and the collection that ParaView opens as a time series.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{BufWriter, Seek, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;

use crate::error::{OnFile, Result};
use crate::output::folder::{frame, write_whole};

const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };
/// It holds the place of an array's offset, which is known only once those before it are compressed.
const OFFSET: &str = "offset=\"00000000000000000000\"";
/// The bytes that are compressed together, and how many such blocks side by side.
const BLOCK: usize = 1 << 18;
const BLOCKS: usize = 32;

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

impl AppendedArrays<'_> {
    pub fn add(&mut self, bytes: u64, content: impl FnOnce(ByteSink) -> Result<()>) -> Result<()> {
        let file = &mut *self.file;
        let path = self.path;
        let start = file.stream_position().writing(path)?;
        self.starts.push(start);
        if !self.compresses {
            file.write_all(&bytes.to_ne_bytes()).writing(path)?;
            return content(&mut |piece| file.write_all(piece).writing(path));
        }
        // The count of blocks, the size of a whole one and of a last part, and each one's size when compressed.
        let mut sizes = vec![bytes.div_ceil(BLOCK as u64), BLOCK as u64, bytes % BLOCK as u64];
        file.write_all(&vec![0; 8 * (3 + sizes[0] as usize)]).writing(path)?;
        let mut waiting = Vec::new();
        let mut put_blocks = |bytes: &[u8]| {
            let squeeze = |block: &[u8]| {
                let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
                encoder.write_all(block).and_then(|()| encoder.finish())
            };
            let blocks: Vec<Vec<u8>> = bytes.par_chunks(BLOCK).map(squeeze).collect::<Result<_, _>>().writing(path)?;
            sizes.extend(blocks.iter().map(|block| block.len() as u64));
            blocks.iter().try_for_each(|block| file.write_all(block)).writing(path)
        };
        content(&mut |piece| {
            waiting.extend_from_slice(piece);
            let whole = waiting.len() / (BLOCK * BLOCKS) * BLOCK * BLOCKS;
            put_blocks(waiting.drain(..whole).as_slice())
        })?;
        put_blocks(&waiting)?;
        patch(file, start, bytemuck::cast_slice(&sizes)).writing(path)
    }
}

/// Overwrites some bytes, and goes back to the end.
fn patch(file: &mut BufWriter<File>, at: u64, bytes: &[u8]) -> std::io::Result<()> {
    file.seek(std::io::SeekFrom::Start(at))?;
    file.write_all(bytes)?;
    file.seek(std::io::SeekFrom::End(0)).map(drop)
}

/// Writes a data set of this `kind`, with these `attributes` and one `piece`.
pub fn write_data_set(
    path: &Path,
    (time, compresses): (f64, bool),
    [kind, attributes, piece]: [&str; 3],
    content: impl FnOnce(&mut AppendedArrays) -> Result<()>,
) -> Result<()> {
    let compressor = if compresses { " compressor=\"vtkZLibDataCompressor\"" } else { "" };
    let header = format!(
        "<?xml version=\"1.0\"?>\n\
         <VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{BYTE_ORDER}\" header_type=\"UInt64\"{compressor}>\n<{kind}{attributes}>\n\
         <FieldData><DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" format=\"ascii\">\
         {time:?}</DataArray></FieldData>\n{piece}</{kind}>\n<AppendedData encoding=\"raw\">\n_"
    );
    write_whole(path, |file| {
        file.write_all(header.as_bytes()).writing(path)?;
        let mut arrays = AppendedArrays { file, path, compresses, starts: Vec::new() };
        content(&mut arrays)?;
        let offset = |start: u64| format!("offset=\"{:020}\"", start - header.len() as u64);
        let whole = arrays.starts.into_iter().rev().zip(header.rmatch_indices(OFFSET)).fold(
            header.clone(),
            |mut text, (start, (at, _))| {
                text.replace_range(at..at + OFFSET.len(), &offset(start));
                text
            },
        );
        file.write_all(b"\n</AppendedData>\n</VTKFile>\n").and_then(|()| patch(file, 0, whole.as_bytes())).writing(path)
    })
}

/// Has `write` make the frame of the last of `times` in the folder `NAME`, then lists all in `NAME.pvd` beside it.
/// The folder's name is one that a case allows, and those need no escaping.
pub fn add_frame(folder: &Path, times: &[f64], ending: &str, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    write(&folder.join(frame(times.len() - 1, ending)))?;
    let name = Path::new(folder.file_name().unwrap_or_default()).display();
    let present: HashSet<OsString> =
        folder.read_dir().reading(folder)?.flatten().map(|entry| entry.file_name()).collect();
    let entry = |(number, time): (usize, &f64)| {
        // A resumed run may have changed the kind of its files.
        let ending = [ending, "vti", "vtm", "vtu"]
            .into_iter()
            .find(|ending| present.contains(OsStr::new(&frame(number, ending))))
            .unwrap_or(ending);
        format!("<DataSet timestep=\"{time:?}\" file=\"{name}/{}\"/>\n", frame(number, ending))
    };
    let path = folder.with_added_extension("pvd");
    let entries = times.iter().enumerate().map(entry).collect::<String>();
    let text = format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n"
    );
    write_whole(&path, |file| file.write_all(text.as_bytes()).writing(&path))
}
