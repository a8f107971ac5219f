//! Numbered VTK files, and the collection that ParaView opens as a time series.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use super::folder::write_whole;
use crate::error::{Result, Writing};

const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

/// Files in the folder `NAME`, listed in `NAME.pvd` beside it.
pub struct TimeSeries {
    folder: PathBuf,
    /// Each with its time.
    files: Vec<(f64, String)>,
}

/// The tags of arrays whose bytes follow the XML.
#[derive(Default)]
pub struct Appended {
    offset: u64,
}

impl Appended {
    pub fn tag(&mut self, kind: &str, name: &str, components: usize, bytes: u64) -> String {
        let offset = self.offset;
        self.offset += 8 + bytes;
        format!(
            "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\" format=\"appended\" offset=\"{offset}\"/>\n"
        )
    }
}

/// Takes the bytes of a file's arrays, each after its length as a u64.
pub type Put<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// Writes a data set of this `kind`, with these `attributes` and one `piece`.
pub fn write_data_set(
    path: &Path,
    time: f64,
    [kind, attributes, piece]: [&str; 3],
    arrays: impl FnOnce(Put) -> Result<()>,
) -> Result<()> {
    let header = format!(
        "<?xml version=\"1.0\"?>\n\
         <VTKFile type=\"{kind}\" version=\"1.0\" byte_order=\"{BYTE_ORDER}\" header_type=\"UInt64\">\n<{kind}{attributes}>\n\
         <FieldData><DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" format=\"ascii\">\
         {time:?}</DataArray></FieldData>\n{piece}</{kind}>\n<AppendedData encoding=\"raw\">\n_"
    );
    write_whole(path, |file: &mut BufWriter<File>| {
        let mut put = |bytes: &[u8]| file.write_all(bytes).writing(path);
        put(header.as_bytes())?;
        arrays(&mut put)?;
        put(b"\n</AppendedData>\n</VTKFile>\n")
    })
}

impl TimeSeries {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, files: Vec::new() }
    }

    /// Has `write` make the next file, then lists it.
    pub fn add_file(&mut self, time: f64, ending: &str, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
        let name = format!("{:05}.{ending}", self.files.len());
        write(&self.folder.join(&name))?;
        self.files.push((time, name));
        let path = self.folder.with_added_extension("pvd");
        write_whole(&path, |file| file.write_all(self.collection().as_bytes()).writing(&path))
    }

    /// The folder's name is one that a case allows, and those need no escaping.
    fn collection(&self) -> String {
        let folder = Path::new(self.folder.file_name().unwrap_or_default()).display();
        let entry =
            |(time, name): &(f64, String)| format!("<DataSet timestep=\"{time:?}\" file=\"{folder}/{name}\"/>\n");
        let entries: String = self.files.iter().map(entry).collect();
        format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n"
        )
    }
}
