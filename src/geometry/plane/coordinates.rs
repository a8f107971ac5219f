//! Pairs of numbers from text, as spreadsheets and tables of aerofoils have them.

use glam::DVec2;

use crate::words;

/// Why a mesh file or a table of points is refused. The caller knows its place in the case.
#[derive(Debug)]
pub struct Fault {
    /// What is wrong, as the end of a sentence about the file.
    pub what: String,
    /// What to try.
    pub remedy: &'static str,
}

impl Fault {
    pub fn new(what: impl Into<String>, remedy: &'static str) -> Self {
        Self { what: what.into(), remedy }
    }
}

fn fields(line: &str, separator: Option<char>) -> Vec<String> {
    let mut fields = Vec::new();
    let mut field = String::new();
    let mut is_quoted = false;
    for letter in line.chars() {
        match letter {
            '"' => is_quoted = !is_quoted,
            _ if !is_quoted && separator.map_or(letter.is_whitespace(), |separator| separator == letter) => {
                fields.push(std::mem::take(&mut field));
            }
            _ => field.push(letter),
        }
    }
    fields.push(field);
    fields
        .into_iter()
        .map(|field| field.trim().to_owned())
        .filter(|field| separator.is_some() || !field.is_empty())
        .collect()
}

/// Parses a number, which may have a decimal comma, a Unicode minus sign, or Fortran's exponent.
pub fn number(field: &str) -> Option<f64> {
    field
        .replace(',', ".")
        .replace('\u{2212}', "-")
        .replace(['D', 'd'], "e")
        .parse()
        .ok()
        .filter(|value: &f64| value.abs() < 1e30)
}

/// The columns that a heading calls x and y, perhaps with a unit after them; or as ParaView calls them.
fn columns(heading: &[String]) -> Option<[usize; 2]> {
    let find = |axis: usize| {
        let is_named = |field: &String| {
            let name = field.to_lowercase();
            name.split([' ', '(', '[', '/', '_']).next() == Some(words::AXES[axis]) || name == format!("points:{axis}")
        };
        heading.iter().position(is_named)
    };
    Some([find(0)?, find(1)?])
}

/// A spreadsheet's error, such as `#N/A` or `#DIV/0!`, starts no comment: its line would be lost unseen.
fn without_comment(line: &str) -> &str {
    let Some((before, comment)) = line.split_once('#') else { return line };
    let word = comment.split([',', ';', '\t', ' ', '"']).next().unwrap_or_default();
    let is_error = ["N/A", "NV"].contains(&word) || word.ends_with(['!', '?']) && !word.contains(char::is_lowercase);
    if is_error { line } else { before }
}

/// The column separator, or `None` for any white space. With decimal commas it is not the comma.
fn separator(lines: &[(u64, &str)]) -> Option<char> {
    const CHOICES: [Option<char>; 3] = [None, Some(','), Some(';')];
    let fit = |line: &str, separator: Option<char>| {
        let all = fields(line, separator);
        let numbers = all.iter().filter(|field| number(field).is_some()).count();
        (numbers.min(2), all.iter().all(|field| field.is_empty() || number(field).is_some()))
    };
    // The last line with a pair is no heading.
    let has_pair = |line: &&str| CHOICES.iter().any(|&separator| fit(line, separator).0 == 2);
    let last = lines.iter().map(|(_, text)| text.trim()).rfind(has_pair).unwrap_or_default();
    // Between tabs, the names of a heading may have spaces in them.
    let all_have_tabs =
        || lines.iter().skip(1).map(|(_, text)| text.trim()).filter(has_pair).all(|line| line.contains('\t'));
    let is_tabbed = last.contains('\t') && !last.contains(' ') && lines[0].1.contains(' ') && all_have_tabs();
    CHOICES.into_iter().max_by_key(|&separator| fit(last, separator)).flatten().or(is_tabbed.then_some('\t'))
}

/// Each pair with the number of its line. Lines of words may come before the first; `#` starts a comment.
/// With `has_name`, the heading lines may also have a number in a pair's column, as the name of an aerofoil does.
pub fn pairs(text: &str, has_name: bool) -> Result<Vec<(u64, DVec2)>, Fault> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let lines = (1..).zip(text.lines()).map(|(n, line)| (n, without_comment(line)));
    let lines: Vec<(u64, &str)> = lines.filter(|(_, line)| line.contains(char::is_alphanumeric)).collect();
    let separator = separator(&lines);
    let mut wanted = None;
    let mut pairs = Vec::new();
    for (line, text) in lines {
        let fields = fields(text, separator);
        match wanted.unwrap_or([0, 1]).map(|column: usize| fields.get(column).and_then(|field| number(field))) {
            [Some(_), Some(_)]
                if wanted.is_none() && fields.iter().skip(2).any(|field| number(field).is_some_and(|z| z != 0.0)) =>
            {
                return Err(Fault::new(
                    format!("has more than two numbers in line {line}"),
                    "head the two columns `x` and `y`",
                ));
            }
            [Some(x), Some(y)] => pairs.push((line, DVec2::new(x, y))),
            parsed if pairs.is_empty() && (parsed == [None; 2] || (has_name && (parsed[0].is_none() || line == 1))) => {
                wanted = columns(&fields).or(wanted)
            }
            _ => {
                return Err(Fault::new(
                    format!("has no pair of numbers in line {line}: `{}`", words::excerpt(text.trim())),
                    "give x and y in each line",
                ));
            }
        }
    }
    Ok(pairs)
}
