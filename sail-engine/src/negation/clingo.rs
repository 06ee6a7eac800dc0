//! Searches for the stable models of a ground program with clingo, which is run as a program.
//!
//! It is given numbers only, in its intermediate format (aspif).

use crate::options::{Options, Semantics};
use sail_api::{Cancel, Error, ErrorKind, Result};
use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::Path;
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
        let mut command = command(&options.clingo);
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
        // Its exit status is 10 if it has found a model, 20 if its search is over, and 30 for both.
        // The module for Python exits with 0 whatever happens, so it is the report that tells.
        let report = report.filter(|_| matches!(status.code(), Some(0 | 10 | 20 | 30)));
        report.and_then(|report| models(&report, search)).ok_or_else(|| {
            Error::new(ErrorKind::Io, format!("{name} failed to finish the search, with {status}"))
        })
    }
}

/// A name that is no file may be a program with arguments, as `python -m clingo` is.
fn command(name: &Path) -> Command {
    let mut words = name.to_str().filter(|_| !name.exists()).unwrap_or_default().split_whitespace();
    let mut command = words.next().map_or_else(|| Command::new(name), Command::new);
    command.args(words);
    command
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

/// `None` unless the report says that the search went as far as it was to.
fn models(report: &str, search: Search) -> Option<Vec<Vec<usize>>> {
    let answers =
        report.lines().zip(report.lines().skip(1)).filter(|(line, _)| line.starts_with("Answer:"));
    let models: Vec<Vec<usize>> = answers
        .map(|(_, atoms)| atoms.split_whitespace().map(|atom| atom.parse().ok()).collect())
        .collect::<Option<_>>()?;
    let verdict = if models.is_empty() { "UNSATISFIABLE" } else { "SATISFIABLE" };
    let mut summary = report.lines().map(str::trim).skip_while(|line| *line != verdict);
    // A `+` after the count means that there may be more.
    let is_exhausted = !summary.find(|line| line.starts_with("Models"))?.ends_with('+');
    (is_exhausted || !models.is_empty() && search == Search::Models(models.len())).then_some(models)
}
