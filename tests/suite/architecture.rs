//! The rules of `docs/architecture.md`, checked on the source: which way imports go, and what the core may name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::support::*;

/// The top-level modules. Each may import only those after it.
const LAYERS: &[&str] = &[
    "cli",
    "run",
    "output",
    "models",
    "physics",
    "solvers",
    "diagnostics",
    "schedule",
    "field",
    "grid",
    "geometry",
    "archive",
    "gpu",
    "comm",
    "case",
    "formats",
    "math",
    "words",
    "error",
];

/// A path from the root of the crate, such as `["field", "spec"]`.
type ModulePath = Vec<String>;

struct Import {
    path: ModulePath,
    /// Whether it is a `pub use`, which only passes a name on.
    is_export: bool,
}

struct Module {
    /// The folder that its file is in.
    folder: String,
    imports: Vec<Import>,
}

type Modules = BTreeMap<ModulePath, Module>;

/// The text of every file under `folder` of the project, by its path within that.
fn sources(folder: &str) -> BTreeMap<String, String> {
    fn visit(folder: &Path, prefix: &str, found: &mut BTreeMap<String, String>) {
        for entry in folder.read_dir().unwrap().map(Result::unwrap) {
            let name = format!("{prefix}{}", entry.file_name().to_str().unwrap());
            if entry.path().is_dir() {
                visit(&entry.path(), &format!("{name}/"), found);
            } else if name.ends_with(".rs") || name.ends_with(".wgsl") {
                found.insert(name, std::fs::read_to_string(entry.path()).unwrap());
            }
        }
    }
    let mut found = BTreeMap::new();
    visit(&in_project(folder), "", &mut found);
    found
}

/// `text` without its comments and its unit tests.
fn code(text: &str) -> String {
    let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    text.lines().map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n")
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Adds each path of the tree at the start of `text`, such as `a::{b, c::d}`, after `prefix`. Returns the text after it.
fn read_paths<'a>(mut text: &'a str, prefix: &[String], paths: &mut Vec<ModulePath>) -> &'a str {
    let mut path = prefix.to_vec();
    loop {
        if let Some(mut list) = text.strip_prefix('{') {
            loop {
                list = list.trim_start_matches(|letter: char| letter == ',' || letter.is_whitespace());
                if let Some(rest) = list.strip_prefix('}') {
                    return rest;
                }
                list = read_paths(list, &path, paths);
                list = &list[list.find([',', '}']).unwrap()..];
            }
        }
        let (name, rest) = text.split_at(text.find(|letter| !is_in_name(letter)).unwrap_or(text.len()));
        match name {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" | "" => {}
            _ => path.push(name.to_owned()),
        }
        let Some(more) = rest.strip_prefix("::") else {
            paths.push(path);
            return rest;
        };
        text = more;
    }
}

/// Every path in the code of the module `own` that starts with `crate`, `super` or `self`.
fn imports(own: &[String], code: &str) -> Vec<Import> {
    let mut imports = Vec::new();
    let mut rest = code;
    while let Some(start) = ["crate::", "super::", "self::"].iter().filter_map(|root| rest.find(root)).min() {
        let is_export = rest[..start].ends_with("pub use ") || rest[..start].ends_with(") use ");
        let mut paths = Vec::new();
        rest = read_paths(&rest[start..], own, &mut paths);
        imports.extend(paths.into_iter().map(|path| Import { path, is_export }));
    }
    imports
}

fn modules(files: &BTreeMap<String, String>) -> Modules {
    let mut modules = Modules::new();
    for (file, text) in files {
        if file.ends_with("tests.rs") || ["lib.rs", "main.rs", "testing.rs"].contains(&file.as_str()) {
            continue;
        }
        let name = file.trim_end_matches(".rs").trim_end_matches("/mod");
        let path: ModulePath = name.split('/').map(str::to_owned).collect();
        // `a.rs` belongs with the files in `a/`, as `a/mod.rs` would.
        let has_folder =
            files.keys().any(|other| other.starts_with(&format!("{name}/")) && !other.ends_with("tests.rs"));
        let folder = if has_folder { name.to_owned() } else { path[..path.len() - 1].join("/") };
        let imports = imports(&path, &code(text));
        modules.insert(path, Module { folder, imports });
    }
    modules
}

/// The module that defines what `path` names, through any `pub use`.
fn definer(path: &[String], modules: &Modules) -> Option<ModulePath> {
    let length = (1..=path.len()).rev().find(|&length| modules.contains_key(&path[..length]))?;
    let exports = modules[&path[..length]].imports.iter().filter(|import| import.is_export);
    match exports.into_iter().find(|export| length < path.len() && export.path.last() == path.get(length)) {
        Some(export) => definer(&export.path, modules),
        None => Some(path[..length].to_vec()),
    }
}

fn upward_imports(modules: &Modules) -> Vec<String> {
    let layer = |name: &str| LAYERS.iter().position(|layer| *layer == name);
    let mut faults = Vec::new();
    for (own, module) in modules {
        let own_layer = layer(&own[0]).unwrap_or_else(|| panic!("`{}` has no place in LAYERS", own[0]));
        for Import { path, .. } in &module.imports {
            // What the root exports comes from the upper layers, apart from the errors.
            let is_upward = path.first().and_then(|name| layer(name)).is_none_or(|layer| layer < own_layer);
            let is_sideways = own[0] == "physics" && own.len() > 1 && path[0] == "physics" && path.get(1) != own.get(1);
            if is_upward || is_sideways {
                faults.push(format!("{} imports {}", own.join("::"), path.join("::")));
            }
        }
    }
    faults
}

/// Each import from one folder into another that lies on a cycle of files.
fn cycles_across_folders(modules: &Modules) -> BTreeSet<String> {
    let used_by = |module: &Module| -> BTreeSet<ModulePath> {
        let used = module.imports.iter().filter(|import| !import.is_export);
        used.filter_map(|import| definer(&import.path, modules)).collect()
    };
    let graph: BTreeMap<&ModulePath, BTreeSet<ModulePath>> =
        modules.iter().map(|(path, module)| (path, used_by(module))).collect();
    let leads_to = |start: &ModulePath, end: &ModulePath| {
        let mut seen = BTreeSet::new();
        let mut stack = vec![start];
        while let Some(path) = stack.pop() {
            if seen.insert(path) {
                stack.extend(&graph[path]);
            }
        }
        seen.contains(end)
    };
    let mut faults = BTreeSet::new();
    for (&own, used) in &graph {
        for other in used {
            if modules[own].folder != modules[other].folder && leads_to(other, own) {
                faults.insert(format!("{} -> {}", own.join("::"), other.join("::")));
            }
        }
    }
    faults
}

#[test]
fn imports_go_down_the_layers_and_no_physics_module_imports_another() {
    let faults = upward_imports(&modules(&sources("src")));
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn no_cycle_of_imports_spans_two_folders() {
    let faults = cycles_across_folders(&modules(&sources("src")));
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_checks_of_imports_find_what_is_planted() {
    let with = |file: &str, line: &str| {
        let mut files = sources("src");
        files.get_mut(file).unwrap().insert_str(0, line);
        modules(&files)
    };
    let upward = with("field/spec.rs", "use crate::{gpu::Gpu, solvers::Solver};\n");
    assert_eq!(upward_imports(&upward), ["field::spec imports solvers::Solver"]);
    let sideways = with("physics/sponge/mod.rs", "fn f() { super::les::setup() }\n");
    assert_eq!(upward_imports(&sideways), ["physics::sponge imports physics::les::setup"]);
    let cyclic = with("field/spec.rs", "use super::Storage;\n");
    assert!(cycles_across_folders(&cyclic).contains("field::spec -> field::storage"));
}

#[test]
fn the_documented_layers_are_the_checked_ones() {
    let manual = project_text("docs/architecture.md");
    let table = manual.lines().skip_while(|line| !line.starts_with("| In `src/`")).skip(2);
    let cells = table.take_while(|line| line.starts_with('|')).map(|row| row.split('|').nth(1).unwrap());
    let names = cells.flat_map(|cell| cell.split('`').skip(1).step_by(2));
    let names: Vec<&str> = names.map(|name| name.trim_end_matches('/').trim_end_matches(".rs")).collect();
    assert_eq!(names, LAYERS);
}

/// The parts of names that belong to one option, besides the names of the modules' folders.
const OPTION_WORDS: &[&str] =
    &["smagorinsky", "wale", "phases", "immersed", "sector", "wedge", "buoyant", "sponges", "scalars", "porous"];

#[test]
fn the_core_of_the_flow_solver_names_no_physics_option() {
    let mut options: BTreeSet<String> = OPTION_WORDS.iter().map(|word| word.to_string()).collect();
    options.extend(sources("src/physics").keys().filter_map(|file| Some(file.split_once('/')?.0.to_owned())));
    let mut faults = Vec::new();
    for folder in ["src/solvers/lbm", "shaders/solvers/lbm", "src/field", "shaders/field", "src/schedule"] {
        for (file, text) in sources(folder).iter().filter(|(file, _)| !file.ends_with("tests.rs")) {
            let mut code = code(text);
            if file.ends_with(".rs") {
                // A message may advise the user to try an option.
                code = code.split('"').step_by(2).collect();
            }
            for name in code.split(|letter| !is_in_name(letter)) {
                let parts = format!("_{}_", name.to_lowercase());
                if options.iter().any(|option| parts.contains(&format!("_{option}_"))) {
                    faults.push(format!("{folder}/{file}: {name}"));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_test_that_a_constant_names_as_its_guard_exists() {
    let all: String =
        ["src", "shaders", "tests"].into_iter().flat_map(|folder| sources(folder).into_values()).collect();
    let mut named = Vec::new();
    for rest in all.split(concat!("Guarded", " by")).skip(1) {
        let sentence = rest.split("`.").next().unwrap();
        named.extend(sentence.split('`').skip(1).step_by(2).filter(|name| name.chars().all(is_in_name)));
    }
    assert!(named.len() > 40, "{named:?}");
    named.retain(|name| !all.contains(&format!("fn {name}(")));
    assert!(named.is_empty(), "{named:?}");
}

#[test]
fn every_module_that_a_capability_lists_exists() {
    let all: String = sources("src").values().map(|text| code(text)).collect::<String>().split_whitespace().collect();
    let quoted = |text: &str| text.split('"').skip(1).step_by(2).map(str::to_owned).collect::<Vec<_>>();
    let declared: Vec<String> =
        all.split("Capabilities::new(\"").skip(1).map(|rest| rest.split('"').next().unwrap().to_owned()).collect();
    let lists = all.split("with_modules(&[").skip(1).map(|rest| rest.split(']').next().unwrap());
    let listed: Vec<String> = lists.flat_map(quoted).collect();
    assert!(listed.len() > 50, "{listed:?}");
    let unknown: Vec<&String> = listed.iter().filter(|name| !declared.contains(name)).collect();
    assert!(unknown.is_empty(), "{unknown:?}");
}
