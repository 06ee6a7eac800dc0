//! The crates, and the folders of the engine, depend on each other only as the architecture page says.

use regex::Regex;
use sail_tests::root;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;

/// The crates that some packages need at run time or to be built, down to a depth.
fn dependencies(packages: &[&str], more: &[&str]) -> BTreeSet<String> {
    let mut tree = Command::new(env!("CARGO"));
    tree.current_dir(root())
        .args(["tree", "--frozen", "--edges", "no-dev", "--prefix", "none"])
        .args(more);
    let output = tree.args(packages.iter().flat_map(|name| ["-p", name])).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let names =
        str::from_utf8(&output.stdout).unwrap().lines().filter_map(|line| line.split(' ').next());
    names.filter(|name| !name.is_empty() && !packages.contains(name)).map(str::to_owned).collect()
}

#[test]
fn each_crate_depends_only_on_those_in_rows_above() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let cells =
        page.lines().filter_map(|line| line.strip_prefix("| `sail-").and(line.split('|').nth(1)));
    let rows: BTreeMap<&str, usize> = cells
        .enumerate()
        .flat_map(|(row, cell)| cell.split('`').skip(1).step_by(2).map(move |name| (name, row)))
        .collect();
    let folders =
        root().read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    assert_eq!(
        BTreeSet::from_iter(folders.filter(|name| name.starts_with("sail-"))),
        rows.keys().map(|name| name.to_string()).collect()
    );
    for (name, row) in &rows {
        for other in dependencies(&[name], &["--depth", "1", "--all-features"]) {
            assert!(
                rows.get(other.as_str()).is_none_or(|above| above < row),
                "{name} depends on {other}"
            );
        }
    }
}

#[test]
fn the_stack_in_memory_is_pure_rust_and_has_no_server() {
    let all = dependencies(
        &["sail-memory", "sail-networked", "sail-rdfs", "sail-rules", "sail-sparql", "sail-stack"],
        &[],
    );
    assert!(all.contains("spargebra"));
    for unwanted in [
        "axum",
        "bindgen",
        "cc",
        "cmake",
        "futures-core",
        "hyper",
        "oxigraph",
        "postgres",
        "rocksdb",
        "spareval",
        "tokio",
        "ureq",
    ] {
        assert!(!all.contains(unwanted), "{unwanted}");
    }
}

/// The modules that a file names after `crate::`, outside its comments. `super::super::` counts as one.
fn modules_used(file: &Path) -> BTreeSet<String> {
    let text = std::fs::read_to_string(file).unwrap();
    let code = String::from_iter(text.lines().filter(|line| !line.trim_start().starts_with("//")));
    let root = if file.ends_with("mod.rs") { "super" } else { "super::super" };
    let path = Regex::new(&format!(r"\b(?:crate|{root})::(\w+|\{{)")).unwrap();
    path.captures_iter(&code).map(|found| found[1].to_owned()).collect()
}

#[test]
fn each_folder_of_the_engine_uses_only_those_before_it() {
    let page = std::fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `engine/")?.split_once('`'));
    let folders = Vec::from_iter(rows.map(|(folder, _)| folder));
    let source = root().join("sail-engine/src");
    let entries = |folder: &Path| folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let name = |path: &Path| path.file_stem().unwrap().to_str().unwrap().to_owned();
    let (found, shared): (Vec<_>, Vec<_>) = entries(&source).partition(|path| path.is_dir());
    assert_eq!(
        BTreeSet::from_iter(found.iter().map(|path| name(path))),
        folders.iter().map(|folder| folder.to_string()).collect()
    );

    let mut allowed = BTreeSet::from_iter(shared.iter().map(|path| name(path)));
    let mut files = shared;
    for folder in folders.iter().map(Some).chain([None]) {
        for file in &files {
            let later = &modules_used(file) - &allowed;
            assert!(later.is_empty(), "{} uses {later:?}", file.display());
        }
        if let Some(folder) = folder {
            allowed.extend(files.first().and_then(|file| file.parent()).map(name));
            files = entries(&source.join(folder)).collect();
        }
    }
}
