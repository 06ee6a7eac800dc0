//! Searches for the stable models of a ground program with clingo, which is run as a program.
//!
//! It is given numbers only, in its intermediate format (aspif).

use crate::options::{Options, Semantics};
use sail_api::{Cancel, Error, ErrorKind, Result};
use std::fmt::Write as _;
use std::io::{self, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// What [`solve`](crate::solve) looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Search {
    /// What counts as true under a semantics, as one solution.
    Consequences(Semantics),
    /// The stable models, up to so many, or with 0 all.
    Models(usize),
}

/// Atoms count from 1. In a body, a negative number is the negation of that atom.
#[derive(Default)]
pub(crate) struct Problem {
    text: String,
}

impl Problem {
    /// One of the heads holds if the body does. Without a head, the body must not hold.
    pub(crate) fn rule(&mut self, heads: &[i64], body: &[i64]) {
        self.text.push('1');
        for list in [heads, body] {
            let _ = write!(self.text, " 0 {}", list.len());
            list.iter().for_each(|atom| _ = write!(self.text, " {atom}"));
        }
        self.text.push('\n');
    }

    /// Has an atom reported.
    pub(crate) fn show(&mut self, atom: i64) {
        let _ = writeln!(self.text, "4 {} {atom} 1 {atom}", atom.to_string().len());
    }

    /// The shown atoms of each model, or the consequences as the one list. Empty if there is no model.
    pub(crate) fn solve(&self, search: Search, options: &Options) -> Result<Vec<Vec<usize>>> {
        if self.text.is_empty() {
            return Ok(vec![Vec::new()]);
        }
        let mut command = Command::new(&options.clingo);
        command
            .arg("--mode=clasp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        match search {
            Search::Models(limit) => {
                command.arg(format!("--models={}", limit.min(i32::MAX as usize)))
            }
            Search::Consequences(Semantics::Brave) => {
                command.args(["--models=0", "--quiet=1", "--enum-mode=brave"])
            }
            Search::Consequences(_) => {
                command.args(["--models=0", "--quiet=1", "--enum-mode=cautious"])
            }
        };
        let name = options.clingo.display();
        let mut child = command.spawn().map_err(|cause| {
            let message = format!("these stable models need a search, and {name} cannot be started (on Debian it is in the package gringo)");
            Error::new(ErrorKind::Unsupported, message).with_source(cause)
        })?;
        let input = child.stdin.take();
        let output = child.stdout.take();
        let (status, report) = std::thread::scope(|scope| {
            // If it stops reading, its status tells why.
            scope.spawn(|| input.map(|mut input| write!(input, "asp 1 0 0\n{}0\n", self.text)));
            let report = scope.spawn(|| output.map(io::read_to_string));
            let status = wait(&mut child, options.search_timeout);
            if status.is_err() {
                let _ = child.kill().and_then(|()| child.wait());
            }
            (status, report.join().ok().flatten().and_then(Result::ok))
        });
        let status = status?;
        // 10 means that it has found a model, 20 that its search is over, and 30 both.
        let models = report.as_deref().and_then(models).filter(|models| match status.code() {
            Some(10) => search == Search::Models(models.len()),
            Some(20) => models.is_empty(),
            Some(30) => !models.is_empty(),
            _ => false,
        });
        models.ok_or_else(|| Error::new(ErrorKind::Io, format!("{name} failed, with {status}")))
    }
}

fn wait(child: &mut Child, limit: Duration) -> Result<ExitStatus> {
    let start = Instant::now();
    loop {
        if let Some(status) =
            child.try_wait().map_err(|cause| Error::io("cannot wait for clingo", cause))?
        {
            return Ok(status);
        } else if start.elapsed() > limit {
            let message = format!(
                "the search for stable models takes longer than the limit (search-timeout) of {limit:?}"
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Cancel::checkpoint()?;
        std::thread::sleep((start.elapsed() / 8).min(Duration::from_millis(20)));
    }
}

fn models(report: &str) -> Option<Vec<Vec<usize>>> {
    let answers =
        report.lines().zip(report.lines().skip(1)).filter(|(line, _)| line.starts_with("Answer:"));
    answers
        .map(|(_, atoms)| atoms.split_whitespace().map(|atom| atom.parse().ok()).collect())
        .collect()
}
