//! Embeds `shaders/` and `cases/` in the binary, as tables of (path, content).

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn files_under(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            files_under(&path, found)?;
        } else if path.extension().is_some_and(|ending| ["wgsl", "ron", "stl"].iter().any(|known| ending == *known)) {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    for (folder, include) in [("shaders", "include_str"), ("cases", "include_bytes")] {
        println!("cargo::rerun-if-changed={folder}");
        let mut files = Vec::new();
        files_under(&root.join(folder), &mut files)?;
        files.sort();
        let mut table = String::from("&[\n");
        for file in files {
            let name = file.strip_prefix(root.join(folder))?.to_string_lossy().replace('\\', "/");
            writeln!(table, "({name:?}, {include}!({file:?})),")?;
        }
        table.push(']');
        fs::write(Path::new(&env::var("OUT_DIR")?).join(format!("{folder}.rs")), table)?;
    }
    Ok(())
}
