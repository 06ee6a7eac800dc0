//! The `sail` binary, run as users run it.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

mod cases;
mod check;
mod commands;
mod docs;
mod files;
mod limits;
mod options;
#[cfg(feature = "rocks")]
mod saved_stack;
#[cfg(feature = "rocks")]
mod store;
mod validate;
#[cfg(feature = "rocks")]
mod view;
mod warnings;

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

const SAIL: &str = env!("CARGO_BIN_EXE_sail");

/// The root of the repository.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

#[derive(Debug)]
struct Outcome {
    status: Option<i32>,
    out: String,
    err: String,
}

impl Outcome {
    fn of(command: &mut Command, input: &[u8]) -> Self {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        // A command that fails early does not read its input.
        let _ = child.stdin.take().unwrap().write_all(input);
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Self { status: output.status.code(), out, err }
    }

    /// The output of a command that must succeed.
    #[track_caller]
    fn ok(self) -> String {
        assert_eq!(self.status, Some(0), "{self:?}");
        self.out
    }

    #[track_caller]
    fn fails(self, status: i32, parts: &[&str]) {
        assert!(
            self.status == Some(status) && parts.iter().all(|part| self.err.contains(part)),
            "{self:?}"
        );
    }
}

/// Runs `sail` in the root of the repository.
fn sail(args: &[&str], input: impl AsRef<[u8]>) -> Outcome {
    Outcome::of(
        Command::new(SAIL).args(args).env_remove("COLUMNS").current_dir(root()),
        input.as_ref(),
    )
}
