//! The library's files import each other in one direction.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Each folder may import from those before it.
const FOLDERS: [&str; 14] = [
    "layout", "vulkan", "memory", "resource", "staging", "record", "transfer", "uploader", "submit", "device", "d3d12",
    "d3d11", "present", "ffi",
];

/// Every path that follows `prefix` in the code, with braces multiplied out.
fn paths_after(prefix: &str, source: &str) -> Vec<Vec<String>> {
    let code: Vec<_> = source.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
    let code = code.join("\n");
    let code = code.split("#[cfg(test)]").next().unwrap();
    let is_in_path = |character: char| character.is_alphanumeric() || "_:*".contains(character);
    let mut paths = Vec::new();
    for rest in code.split(prefix).skip(1) {
        let (stem, rest) = rest.split_at(rest.find(|character| !is_in_path(character)).unwrap());
        let leaves = rest.strip_prefix('{').map_or("", |list| list.split('}').next().unwrap());
        let leaves = leaves.split(',').map(str::trim).filter(|leaf| !leaf.is_empty() || !stem.ends_with("::"));
        let full = leaves.map(|leaf| format!("{stem}{leaf}")).filter(|path| !path.is_empty());
        paths.extend(full.map(|path| path.split("::").map(str::to_owned).collect()));
    }
    paths
}

/// By path under `src/`, without the extension.
fn sources() -> BTreeMap<String, String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut sources = BTreeMap::from([("error".to_owned(), fs::read_to_string(root.join("error.rs")).unwrap())]);
    for folder in FOLDERS {
        for entry in fs::read_dir(root.join(folder)).into_iter().flatten() {
            let path = entry.unwrap().path();
            let name = format!("{folder}/{}", path.file_stem().unwrap().to_str().unwrap());
            sources.insert(name, fs::read_to_string(path).unwrap());
        }
    }
    sources
}

/// The file that a path within a folder leads to, through the folder's re-exports if need be.
fn file_of(sources: &BTreeMap<String, String>, folder: &str, name: &str) -> String {
    let exports = paths_after(" use ", &sources[&format!("{folder}/mod")]);
    let export = exports.iter().find(|path| path.len() == 2 && path[1] == name);
    format!("{folder}/{}", export.map_or(name, |path| &path[0]))
}

#[test]
fn folders_import_only_from_above_and_no_two_files_import_each_other() {
    let (sources, mut faults, mut imports) = (sources(), Vec::new(), BTreeSet::new());
    for (file, source) in sources.iter().filter(|(file, _)| !file.ends_with("/mod")) {
        let folder = file.split('/').next().unwrap();
        let above = FOLDERS.split(|&other| other == folder).next().unwrap();
        for path in paths_after("super::", source) {
            imports.insert((file.clone(), file_of(&sources, folder, &path[0])));
        }
        for path in paths_after("crate::", source) {
            if path[0] == "error" {
                imports.insert((file.clone(), "error".to_owned()));
            } else if above.contains(&path[0].as_str()) {
                imports.insert((file.clone(), file_of(&sources, &path[0], &path[1])));
            } else {
                faults.push(format!("{file} imports crate::{}", path.join("::")));
            }
        }
    }
    let mutual = imports.iter().filter(|(from, to)| from < to && imports.contains(&(to.clone(), from.clone())));
    faults.extend(mutual.map(|(from, to)| format!("{from} and {to} import each other")));
    assert!(imports.len() > 300, "only {} imports were found", imports.len());
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
