//! ITK's MetaImage: a header of `Key = value` lines, with the voxels after it (`.mha`) or in another file (`.mhd`).

use std::borrow::Cow;
use std::io::Read;
use std::path::{Path, PathBuf};

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::array::{Array, VoxelLayout};
use super::{MAX_BYTES, SliceStack, WHAT};
use crate::formats::{ByteOrder, DataType, FormatError, Parsed, files};
use crate::words;

/// The key that ends the header.
const DATA_FILE: &str = "ElementDataFile";
const SAVE_AGAIN: &str = "save it again as one binary image of grey values, with ITK, Fiji or ParaView";

struct Header(FxHashMap<String, String>);

impl Header {
    fn parse(bytes: &[u8]) -> Self {
        let text = files::opening(bytes);
        let mut entries = FxHashMap::default();
        for (key, value) in text.split(['\n', '\r']).filter_map(|line| line.split_once('=')) {
            entries.insert(key.trim().to_owned(), value.trim().to_owned());
            if key.trim() == DATA_FILE {
                break;
            }
        }
        Self(entries)
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    fn refusal(&self, key: &str) -> FormatError {
        let text = match self.get(key) {
            Some(value) => format!("has `{key} = {}`, which cannot be read", words::excerpt(value)),
            None => format!("has no `{key}`"),
        };
        FormatError::new(text).remedy(SAVE_AGAIN)
    }

    fn flag(&self, key: &str) -> Option<bool> {
        self.get(key).map(|value| value.starts_with(['T', 't', '1']))
    }

    /// One value for each axis. In 2D, the value for z is `depth`.
    fn per_axis<T: std::str::FromStr + Copy>(&self, key: &str, depth: T) -> Parsed<[T; 3]> {
        let values = self.get(key).unwrap_or_default().split_whitespace().map(|token| token.parse().ok());
        match values.collect::<Option<Vec<T>>>().as_deref() {
            Some(&[x, y]) if self.get("NDims") != Some("3") => Ok([x, y, depth]),
            Some(&[x, y, z]) => Ok([x, y, z]),
            _ => Err(self.refusal(key)),
        }
    }

    fn layout(&self) -> Parsed<VoxelLayout> {
        if self.flag("BinaryData") == Some(false) {
            return Err(self.refusal("BinaryData"));
        }
        if self.get("ElementNumberOfChannels").is_some_and(|channels| channels != "1") {
            return Err(self.refusal("ElementNumberOfChannels"));
        }
        let data_type = match self.get("ElementType").unwrap_or_default() {
            "MET_UCHAR" => DataType::UInt8,
            "MET_CHAR" => DataType::Int8,
            "MET_USHORT" => DataType::UInt16,
            "MET_SHORT" => DataType::Int16,
            "MET_UINT" | "MET_ULONG" => DataType::UInt32,
            "MET_INT" | "MET_LONG" => DataType::Int32,
            "MET_ULONG_LONG" => DataType::UInt64,
            "MET_LONG_LONG" => DataType::Int64,
            "MET_FLOAT" => DataType::Float32,
            "MET_DOUBLE" => DataType::Float64,
            _ => return Err(self.refusal("ElementType")),
        };
        let is_big = self.flag("BinaryDataByteOrderMSB").or(self.flag("ElementByteOrderMSB")) == Some(true);
        let byte_order = if is_big { ByteOrder::BigEndian } else { ByteOrder::LittleEndian };
        Ok(VoxelLayout::plain(self.per_axis("DimSize", 1)?, data_type, byte_order))
    }

    /// The aspect ratios of a voxel. The spacing has no unit, so only its ratios are used.
    fn aspect(&self) -> Parsed<DVec3> {
        let Some(key) = ["ElementSpacing", "ElementSize"].into_iter().find(|&key| self.get(key).is_some()) else {
            return Ok(DVec3::ONE);
        };
        let [x, y, z] = self.per_axis(key, 0.0)?;
        let aspect = DVec3::new(1.0, y / x, if z == 0.0 { 1.0 } else { z / x });
        if aspect.to_array().iter().all(|ratio| (1e-3..=1e3).contains(ratio)) {
            Ok(aspect)
        } else {
            Err(self.refusal(key))
        }
    }

    /// `None` if the voxels follow the header, which is at `path`.
    fn data_file(&self, path: &Path) -> Parsed<Option<PathBuf>> {
        match self.get(DATA_FILE) {
            Some(name) if name.eq_ignore_ascii_case("LOCAL") => Ok(None),
            // These name a file for each slice.
            Some(name) if name.starts_with("LIST") || name.contains('%') => Err(self.refusal(DATA_FILE)),
            Some(name) => Ok(Some(path.parent().unwrap_or(Path::new("")).join(name.replace('\\', "/")))),
            None => Err(self.refusal(DATA_FILE)),
        }
    }
}

/// What follows the line that ends the header.
fn after_header(bytes: &[u8]) -> &[u8] {
    let key = bytes.windows(DATA_FILE.len()).position(|window| window == DATA_FILE.as_bytes());
    let last_line = &bytes[key.unwrap_or(bytes.len())..];
    last_line.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default()
}

fn read_data_file(path: &Path) -> Parsed<Vec<u8>> {
    let missing = || {
        FormatError::new(format!(
            "keeps its voxels in {}, which cannot be read",
            words::excerpt(&path.to_string_lossy())
        ))
        .remedy("put that file beside it, or mend `ElementDataFile`")
    };
    if !path.is_file() {
        return Err(missing());
    }
    let read = if files::without_gz(path) == path { files::read_bounded } else { files::read_unpacked };
    read(path, MAX_BYTES, WHAT).map_err(|_| missing())
}

pub fn matches(bytes: &[u8]) -> bool {
    let header = Header::parse(bytes);
    header.get("DimSize").or(header.get("NDims")).is_some()
}

/// The file that holds the voxels, if it is not the header's file.
pub fn companions(path: &Path, start: &[u8]) -> Vec<PathBuf> {
    Header::parse(start).data_file(path).ok().flatten().into_iter().collect()
}

pub(super) fn read(path: &Path, bytes: &[u8], stack: &mut SliceStack) -> Parsed<()> {
    let header = Header::parse(bytes);
    let layout = header.layout()?;
    let stored = match header.data_file(path)? {
        Some(data_file) => Cow::Owned(read_data_file(&data_file)?),
        None => Cow::Borrowed(after_header(bytes)),
    };
    let skipped = match header.get("HeaderSize").unwrap_or("0") {
        // The voxels are the end of the file.
        "-1" => stored.len().saturating_sub(layout.bytes() as usize),
        count => count.parse().map_err(|_| header.refusal("HeaderSize"))?,
    };
    let mut voxels = stored.get(skipped..).unwrap_or_default();
    let mut unpacked = Vec::new();
    if header.flag("CompressedData") == Some(true) {
        let mut decoder = flate2::read::ZlibDecoder::new(voxels).take(layout.bytes().min(MAX_BYTES) + 1);
        decoder.read_to_end(&mut unpacked).map_err(|cause| FormatError::damaged("a MetaImage", cause))?;
        voxels = &unpacked;
    }
    // A line end may follow. Any more means that the size or the type is wrong.
    if voxels.len() as u64 > layout.bytes() && !voxels[layout.bytes() as usize..].trim_ascii().is_empty() {
        return Err(FormatError::new(format!(
            "has more data than the {} bytes that its header describes",
            layout.bytes()
        ))
        .remedy("mend `DimSize`, `ElementType` or `HeaderSize`"));
    }
    stack.metadata.aspect = header.aspect()?;
    stack.add(&Array::new(voxels, layout)?)
}
