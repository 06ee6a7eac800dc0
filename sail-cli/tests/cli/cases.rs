//! The black-box cases of the shared folder.

use crate::{Outcome, SAIL, root};
use std::process::Command;

fn run(file: &str) {
    let shared = root().join(std::env::var_os("SAIL_SHARED").unwrap_or("../shared".into()));
    let mut command = Command::new("python3");
    command.arg(shared.join("cases/run")).arg(SAIL).arg(shared.join("cases").join(file));
    assert!(Outcome::of(&mut command, b"").ok().ends_with(" 0 failed\n"));
}

#[test]
#[ignore = "needs the shared folder"]
fn networked() {
    run("networked.toml");
}

#[test]
#[ignore = "needs the shared folder"]
fn languages() {
    run("languages.toml");
}

#[test]
#[ignore = "needs the shared folder"]
fn inference() {
    run("inference.toml");
}

#[test]
#[ignore = "needs the shared folder"]
fn values() {
    run("values.toml");
}

#[test]
#[ignore = "needs the shared folder"]
fn rules() {
    run("rules.toml");
}
