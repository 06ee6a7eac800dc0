//! The crates depend on each other only as the architecture page says.

use sail_tests::root;
use std::collections::{BTreeMap, BTreeSet};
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
    assert!(all.contains("spareval"));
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
        "tokio",
        "ureq",
    ] {
        assert!(!all.contains(unwanted), "{unwanted}");
    }
}
