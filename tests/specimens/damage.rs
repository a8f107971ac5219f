//! Damage to a file of any format.

use proptest::prelude::*;

/// What a word of a file may turn into.
const WORDS: [&str; 20] = [
    "",
    "0",
    "-1",
    "1",
    "3",
    "0.5",
    "65536",
    "4294967295",
    "18446744073709551616",
    "1e9",
    "1e38",
    "-1e308",
    "1e-30",
    "1e-320",
    "nan",
    "inf",
    "(",
    "\n",
    "é",
    "x",
];

/// The kind of an edit; its place, as a share of the length; and a number that picks what goes there.
pub type Edit = (u8, f64, usize);

pub fn edits() -> impl Strategy<Value = Vec<Edit>> {
    prop::collection::vec((0..10u8, 0.0..1.0, 0..1024usize), 1..4)
}

pub fn damaged(sound: &[u8], edits: &[Edit]) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    edits.iter().for_each(|&edit| apply(&mut bytes, edit));
    bytes
}

fn apply(bytes: &mut Vec<u8>, (kind, at, choice): Edit) {
    // Half of the time among the headings and counts at the start.
    let at = (at.powi(1 + 2 * (choice % 2) as i32) * bytes.len() as f64) as usize;
    let round = |is_end: fn(&u8) -> bool| {
        bytes[..at].iter().rposition(is_end).map_or(0, |n| n + 1)
            ..bytes[at..].iter().position(is_end).map_or(bytes.len(), |n| at + n)
    };
    let word = round(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.');
    let line = round(|&byte| byte == b'\n');
    let numbers = [0, 1, u32::MAX, 1 << 31, 0x7f7f_ffff, 0x7fc0_0000, 0x00ff_ffff, 0x7fef_ffff];
    let (span, new): (_, Vec<u8>) = match kind {
        0..4 => (word, WORDS[choice / 2 % WORDS.len()].into()),
        4 => (line, Vec::new()),
        5 => (line.start..line.start, [&bytes[line], b"\n"].concat()),
        6 => (at..bytes.len().min(at + 1), vec![(choice / 2) as u8]),
        7 | 8 => (at..bytes.len().min(at + 4), numbers[choice / 2 % numbers.len()].to_le_bytes().into()),
        _ => (at..bytes.len(), Vec::new()),
    };
    bytes.splice(span, new);
}
