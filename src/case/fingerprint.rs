//! What a case says, key by key, so that a checkpoint can tell what was changed.

use std::io::Read;
use std::path::Path;

use indexmap::IndexMap;

use super::scope::{Key, Scope};
use super::source::Place;
use super::syntax::Num;
use super::{Case, examples, expr};
use crate::error::{Error, Result};
use crate::{formats, words};

/// From the path of each key to its value. Layout, comments and the spelling of numbers do not show in it.
pub type Fingerprint = IndexMap<String, String>;

/// Adds to `sum` the content of a file and its companion files, or of all the files in a folder.
fn add_content(path: &Path, sum: &mut crc32fast::Hasher) {
    let mut files: Vec<_> =
        path.read_dir().map_or(vec![path.to_owned()], |entries| entries.flatten().map(|entry| entry.path()).collect());
    files.sort();
    files.extend(formats::companions(path));
    let mut piece = vec![0; 1 << 16];
    for mut file in files.iter().filter(|path| path.is_file()).filter_map(|path| std::fs::File::open(path).ok()) {
        while let Ok(count @ 1..) = file.read(&mut piece) {
            sum.update(&piece[..count]);
        }
    }
}

/// The canonical form of the value that starts with `token`.
fn value(key: &Key, token: &str) -> String {
    let Ok(text) = ron::from_str::<String>(token) else {
        return token
            .replace('_', "")
            .parse::<f64>()
            .map_or(token.replace(['(', '['], ""), |number| words::significant(number, 15));
    };
    if key.place.path().ends_with(".path") {
        let mut sum = crc32fast::Hasher::new();
        match text.strip_prefix(examples::MESH_PREFIX) {
            Some(name) => sum.update(examples::mesh(name).unwrap_or_default()),
            None => add_content(&key.place.beside(&text), &mut sum),
        }
        return format!("a file with checksum {:08x}", sum.finalize());
    }
    if let Ok(number) = key.number(&Num::Expression(text.clone())) {
        return words::significant(number, 15);
    }
    let mut used: Vec<String> = Vec::new();
    for (name, value) in expr::names_in(&text).filter_map(|name| key.scope.parameters.get_key_value(name)) {
        let setting = format!(", {name} = {}", words::significant(*value, 15));
        if !used.contains(&setting) {
            used.push(setting);
        }
    }
    format!("\"{}\"{}", text.replace(char::is_whitespace, ""), used.concat())
}

/// Every key from `place` down.
fn within(place: Place) -> Vec<Place> {
    let inner = place.children().into_iter().flat_map(within);
    [place].into_iter().chain(inner).collect()
}

impl Case {
    /// The canonical value of every key under `keys`, which are paths from the root.
    fn entries(&self, keys: &[&str]) -> Result<Vec<(Place, String)>> {
        let root = Place::root(&self.source);
        let scope = Scope::new(&self.raw.parameters, &root.key("parameters"))?;
        let places =
            keys.iter().flat_map(|path| within(path.split('.').fold(root.clone(), |place, key| place.key(key))));
        let mut entries = Vec::new();
        for place in places {
            if let Some(token) = place.first_token() {
                let value = value(&Key { scope: &scope, place: place.clone() }, token);
                entries.push((place, value));
            }
        }
        Ok(entries)
    }

    pub(crate) fn fingerprint(&self, keys: &[&str]) -> Result<Fingerprint> {
        Ok(self.entries(keys)?.into_iter().map(|(place, value)| (place.path().to_owned(), value)).collect())
    }

    /// Names the first of `keys` that is not as in `earlier`, which was taken `when`.
    pub(crate) fn check_against(&self, earlier: &Fingerprint, when: &str, keys: &[&str], remedy: &str) -> Result<()> {
        let entries = self.entries(keys)?;
        let now: IndexMap<&str, &Place> = entries.iter().map(|(place, _)| (place.path(), place)).collect();
        for (place, value) in &entries {
            match earlier.get(place.path()) {
                Some(was) if was == value => {}
                Some(was) => {
                    let is = words::excerpt(value);
                    let was = words::excerpt(was);
                    return Err(place.error(format!("is {is}, and was {was} {when}"), remedy));
                }
                None => return Err(place.error(format!("was not in the case {when}"), remedy)),
            }
        }
        let is_wanted = |path: &&String| keys.iter().any(|key| path.starts_with(key));
        match earlier.keys().filter(is_wanted).find(|path| !now.contains_key(path.as_str())) {
            Some(path) => {
                let fault = format!("`{}` was in the case {when}, and is gone", words::excerpt(path));
                Err(Place::root(&self.source).blame(Error::input(fault).help(remedy)))
            }
            None => Ok(()),
        }
    }
}
