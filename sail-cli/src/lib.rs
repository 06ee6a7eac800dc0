//! The `sail` command, for its binary and for the Python package. It may change in any release.

mod args;
mod check;
mod dump;
mod excerpt;
mod explain;
mod files;
mod flags;
mod format;
mod inconsistencies;
mod load;
mod outcome;
mod parse;
mod prefixes;
mod query;
mod replace;
mod run;
mod serve;
mod stack;
mod table;
mod term;
mod terminal;
mod validate;
mod view;
mod write;

use args::{Cli, Command};
use clap::CommandFactory;
use sail_api::{Cancel, Error, Result};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Runs a command line, whose first word is the program's name, and gives the exit status. Wrong usage
/// and `--help` end the process.
#[doc(hidden)]
pub fn main(words: Vec<std::ffi::OsString>) -> u8 {
    let cli = parse::command_line(&words);
    let stdout = io::stdout().lock();
    let sink: Box<dyn Write> = if stdout.is_terminal() {
        Box::new(terminal::Harmless::new(stdout))
    } else {
        Box::new(stdout)
    };
    let mut out = BufWriter::with_capacity(1 << 16, sink);
    // A server has the limit for each request.
    let limited = cli.command.stack().filter(|_| !matches!(cli.command, Command::Serve(_)));
    let result = match limited.and_then(|stack| stack.timeout) {
        Some(limit) => Cancel::new().after(limit).scope(|| run(&cli.command, &mut out)),
        None => run(&cli.command, &mut out),
    };
    match result.and(out.flush().map_err(write_failed)) {
        Ok(()) => 0,
        Err(error) if is_closed_pipe(&error) => 0,
        Err(error) => {
            match error.location().and_then(|place| excerpt::of(place, &cli.command)) {
                Some(excerpt) => report("error", &format!("{error}\n{excerpt}")),
                None => report("error", &error.to_string()),
            }
            1
        }
    }
}

fn run(command: &Command, out: &mut dyn Write) -> Result<()> {
    match command {
        Command::Query(args) => query::run(args, out),
        Command::Update(args) => write::update(args, out),
        Command::Load(args) => load::run(args),
        Command::View(command) => view::run(command, out),
        Command::ShowStack(args) => write::stack(args, out),
        Command::Backup(args) => write::backup(args),
        Command::Compact(args) => write::compact(args),
        Command::Dump(args) => dump::run(args, out),
        Command::Check(args) => check::run(args, out),
        Command::Explain(args) => explain::run(args, out),
        Command::Validate(args) => validate::run(args, out),
        Command::Run(args) => run::run(args, out),
        Command::Serve(args) => serve::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "sail", &mut script);
            out.write_all(&script).map_err(write_failed)
        }
    }
}

fn report(label: &str, message: &str) {
    let message = flags::with_flags(message);
    let _ = writeln!(terminal::Harmless::new(io::stderr()), "{label}: {message}");
}

static WARNINGS: AtomicUsize = AtomicUsize::new(0);

fn warnings_so_far() -> usize {
    WARNINGS.load(Ordering::Relaxed)
}

fn warn(message: &str) {
    WARNINGS.fetch_add(1, Ordering::Relaxed);
    report("warning", message);
}

fn write_failed(cause: io::Error) -> Error {
    Error::io("cannot write the output", cause)
}

fn is_closed_pipe(error: &Error) -> bool {
    let cause =
        std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<io::Error>());
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
