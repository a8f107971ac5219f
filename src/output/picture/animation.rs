//! The frames of a picture as an animated PNG, and as a video if ffmpeg is there.

use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::ops::Range;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::{FileContext, Result};
use crate::output::folder::{ANIMATED_PNG, VIDEO};
use crate::output::frame_files::frame;
use crate::output::whole_file::{with_retries, write_whole};
use crate::words;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// The length of the IHDR chunk's content, which starts with the width and the height.
const HEADER_BYTES: usize = 13;
/// The bytes of a chunk's length, kind and checksum.
const CHUNK_OVERHEAD: usize = 12;

/// Frames a second: an animation should last a few seconds at least.
fn rate(frames: usize) -> u16 {
    (frames / 4).clamp(4, 25) as u16
}

/// The content of each chunk of this kind in a PNG file.
fn chunks<'a>(file: &'a [u8], kind: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let mut rest = file.strip_prefix(SIGNATURE).unwrap_or_default();
    let all = std::iter::from_fn(move || {
        let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let (chunk, after) = rest.split_at_checked(length.checked_add(CHUNK_OVERHEAD)?)?;
        rest = after;
        Some(&chunk[4..8 + length])
    });
    all.filter_map(move |chunk| chunk.strip_prefix(kind))
}

fn write_chunk(file: &mut impl Write, kind: &[u8; 4], parts: &[&[u8]]) -> std::io::Result<()> {
    let content = parts.concat();
    let checked = [&kind[..], &content].concat();
    file.write_all(&(content.len() as u32).to_be_bytes())?;
    file.write_all(&checked)?;
    file.write_all(&crc32fast::hash(&checked).to_be_bytes())
}

/// The frames keep their compressed pixels, so nothing is encoded again or lost.
fn write_apng(folder: &Path, frames: Range<usize>, header: &[u8]) -> Result<()> {
    let path = folder.join(ANIMATED_PNG);
    // The size, no offset, the delay as a fraction, and each frame in the place of the last.
    let frame_control = [&header[..8], &[0; 8], &[0, 1], &rate(frames.len()).to_be_bytes(), &[0; 2]].concat();
    write_whole(&path, |file| {
        file.write_all(SIGNATURE).writing(&path)?;
        write_chunk(file, b"IHDR", &[header]).writing(&path)?;
        write_chunk(file, b"acTL", &[&(frames.len() as u32).to_be_bytes(), &[0; 4]]).writing(&path)?;
        let mut sequence = 0u32;
        for number in frames.clone() {
            let source = folder.join(frame(number, "png"));
            let picture = fs::read(&source).reading(&source)?;
            write_chunk(file, b"fcTL", &[&sequence.to_be_bytes(), &frame_control]).writing(&path)?;
            sequence += 1;
            for pixels in chunks(&picture, b"IDAT") {
                if number == frames.start {
                    write_chunk(file, b"IDAT", &[pixels]).writing(&path)?;
                } else {
                    write_chunk(file, b"fdAT", &[&sequence.to_be_bytes(), pixels]).writing(&path)?;
                    sequence += 1;
                }
            }
        }
        write_chunk(file, b"IEND", &[]).writing(&path)
    })
}

/// Returns a warning if ffmpeg is there and fails.
fn write_video(folder: &Path, frames: Range<usize>) -> Option<String> {
    let rate = rate(frames.len()).to_string();
    let first = frames.start.to_string();
    let count = frames.len().to_string();
    let partial = format!("{VIDEO}.part");
    // It runs in the folder, so that it never reads a name of the user's as a pattern or an option.
    let finished = Command::new("ffmpeg")
        .args(["-y", "-loglevel", "error", "-framerate", &rate, "-start_number", &first, "-i", "%05d.png"])
        .args(["-frames:v", &count, "-pix_fmt", "yuv420p", "-movflags", "+faststart", "-f", "mp4", &partial])
        .current_dir(folder)
        .stdin(Stdio::null())
        .output();
    let cause = match finished {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return None,
        Err(cause) => cause.to_string(),
        Ok(output) if output.status.success() => {
            match with_retries(|| fs::rename(folder.join(&partial), folder.join(VIDEO))) {
                Ok(()) => return None,
                Err(cause) => cause.to_string(),
            }
        }
        Ok(output) => words::excerpt(String::from_utf8_lossy(&output.stderr).trim()),
    };
    let _ = fs::remove_file(folder.join(partial));
    Some(format!("ffmpeg made no video of {}: {cause}", folder.display()))
}

/// The content of a frame's IHDR chunk. `None` if the frame is missing or no PNG file.
fn header_of(folder: &Path, number: usize) -> Option<Vec<u8>> {
    let mut start = [0; SIGNATURE.len() + CHUNK_OVERHEAD + HEADER_BYTES];
    fs::File::open(folder.join(frame(number, "png"))).ok()?.read_exact(&mut start).ok()?;
    chunks(&start, b"IHDR").next().filter(|header| header.len() == HEADER_BYTES).map(<[u8]>::to_vec)
}

/// Animates the last of `count` frames, as far back as they are all there and of one size. Returns any warning.
pub fn animate(folder: &Path, count: usize) -> Result<Option<String>> {
    let Some(header) = header_of(folder, count - 1) else { return Ok(None) };
    let last_unlike = (0..count).rfind(|&number| header_of(folder, number).as_ref() != Some(&header));
    let first = last_unlike.map_or(0, |number| number + 1);
    write_apng(folder, first..count, &header)?;
    Ok(write_video(folder, first..count))
}
