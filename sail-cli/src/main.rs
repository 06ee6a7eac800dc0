//! The `sail` command.

mod args;
mod check;
mod dump;
mod format;
mod query;
mod stack;
mod table;
mod write;

use args::{Cli, Command};
use clap::Parser;
use sail_api::{Error, Result};
use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let result = run(cli, &mut out);
    match result.and(out.flush().map_err(write_failed)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {}", table::printable(&error.to_string()));
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli, out: &mut dyn Write) -> Result<()> {
    match cli.command {
        Command::Query(args) => query::run(&args, out),
        Command::Update(args) => write::update(&args, out),
        Command::Load(args) => write::load(&args),
        Command::Backup(args) => write::backup(&args),
        Command::Dump(args) => dump::run(&args, out),
        Command::Check(args) => check::run(&args, out),
    }
}

fn write_failed(cause: io::Error) -> Error {
    Error::io("cannot write the output", cause)
}

fn is_closed_pipe(error: &Error) -> bool {
    let cause =
        std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<io::Error>());
    cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
