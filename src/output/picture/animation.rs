//! The frames of a picture as an animated PNG, and as a video if ffmpeg is there.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::{OnFile, Result};
use crate::output::folder::{ANIMATIONS, frame, write_whole};
use crate::words;

const SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";
/// Frames a second: an animation should last a few seconds at least.
fn rate(frames: usize) -> u16 {
    (frames / 4).clamp(4, 25) as u16
}

/// The content of each chunk of this kind in a PNG file.
fn chunks<'a>(file: &'a [u8], kind: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let mut rest = file.strip_prefix(SIGNATURE).unwrap_or_default();
    let all = std::iter::from_fn(move || {
        let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let (chunk, after) = rest.split_at_checked(length.checked_add(12)?)?;
        rest = after;
        Some(&chunk[4..8 + length])
    });
    all.filter_map(move |chunk| chunk.strip_prefix(kind))
}

/// The frames keep their compressed pixels, so nothing is encoded again or lost.
fn write_apng(folder: &Path, frames: std::ops::Range<usize>, heading: &[u8]) -> Result<()> {
    let path = folder.join(ANIMATIONS[0]);
    write_whole(&path, |file| {
        file.write_all(SIGNATURE).writing(&path)?;
        let mut put = |kind: &[u8; 4], parts: &[&[u8]]| {
            let chunk = [&[&kind[..]], parts].concat().concat();
            let [length, checksum] = [chunk.len() as u32 - 4, crc32fast::hash(&chunk)].map(u32::to_be_bytes);
            [&length[..], &chunk, &checksum].into_iter().try_for_each(|part| file.write_all(part)).writing(&path)
        };
        put(b"IHDR", &[heading])?;
        put(b"acTL", &[&(frames.len() as u32).to_be_bytes(), &[0; 4]])?;
        let mut sequence = (0u32..).map(u32::to_be_bytes);
        for number in frames.clone() {
            let source = folder.join(frame(number, "png"));
            let picture = fs::read(&source).reading(&source)?;
            // The size, no offset, the delay as a fraction, and each frame in the place of the last.
            put(
                b"fcTL",
                &[
                    &sequence.next().unwrap_or_default(),
                    &heading[..8],
                    &[0; 8],
                    &[0, 1],
                    &rate(frames.len()).to_be_bytes(),
                    &[0; 2],
                ],
            )?;
            chunks(&picture, b"IDAT").try_for_each(|pixels| match number == frames.start {
                true => put(b"IDAT", &[pixels]),
                false => put(b"fdAT", &[&sequence.next().unwrap_or_default(), pixels]),
            })?;
        }
        put(b"IEND", &[])
    })
}

/// Returns a warning if ffmpeg is there and fails.
fn write_video(folder: &Path, frames: std::ops::Range<usize>) -> Option<String> {
    let name = ANIMATIONS[1];
    let numbers = [rate(frames.len()).into(), frames.start, frames.len()].map(|number| number.to_string());
    let partial = format!("{name}.part");
    // It runs in the folder, so that it never reads a name of the user's as a pattern or an option.
    let finished = Command::new("ffmpeg")
        .args(["-y", "-loglevel", "error", "-framerate", &numbers[0], "-start_number", &numbers[1], "-i", "%05d.png"])
        .args(["-frames:v", &numbers[2], "-pix_fmt", "yuv420p", "-movflags", "+faststart", "-f", "mp4", &partial])
        .current_dir(folder)
        .stdin(Stdio::null())
        .output();
    let cause = match finished {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return None,
        Err(cause) => cause.to_string(),
        Ok(output) if output.status.success() => {
            fs::rename(folder.join(&partial), folder.join(name)).err()?.to_string()
        }
        Ok(output) => words::excerpt(String::from_utf8_lossy(&output.stderr).trim()),
    };
    let _ = fs::remove_file(folder.join(partial));
    Some(format!("ffmpeg made no video of {}: {cause}", folder.display()))
}

/// Of the last frames that are all there and of one size. Returns any warning.
pub fn animate(folder: &Path, count: usize) -> Result<Option<String>> {
    let heading = |number: usize| {
        let mut start = [0; 33];
        std::io::Read::read_exact(&mut fs::File::open(folder.join(frame(number, "png"))).ok()?, &mut start).ok()?;
        chunks(&start, b"IHDR").next().filter(|heading| heading.len() == 13).map(<[u8]>::to_vec)
    };
    let Some(last) = heading(count - 1) else { return Ok(None) };
    let first = (0..count).rfind(|&number| heading(number).as_ref() != Some(&last)).map_or(0, |other| other + 1);
    write_apng(folder, first..count, &last)?;
    Ok(write_video(folder, first..count))
}
