//! The `sail` command.

mod args;
mod check;
mod definitions;
mod dump;
mod excerpt;
mod explain;
mod files;
mod format;
mod inconsistencies;
mod load;
mod query;
mod replace;
mod run;
mod serve;
mod stack;
mod table;
mod term;
mod terminal;
mod view;
mod write;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use sail_api::{Cancel, Error, Result};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::process::ExitCode;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let stdout = io::stdout().lock();
    let sink: Box<dyn Write> = if stdout.is_terminal() {
        Box::new(terminal::Harmless::new(stdout))
    } else {
        Box::new(stdout)
    };
    let mut out = BufWriter::with_capacity(1 << 16, sink);
    let result = run(&cli.command, &mut out);
    match result.and(out.flush().map_err(write_failed)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            match error.location().and_then(|place| excerpt::of(place, &cli.command)) {
                Some(excerpt) => report("error", &format!("{error}\n{excerpt}")),
                None => report("error", &error.to_string()),
            }
            ExitCode::FAILURE
        }
    }
}

fn run(command: &Command, out: &mut dyn Write) -> Result<()> {
    fn timed(stack: &args::Stack, work: impl FnOnce() -> Result<()>) -> Result<()> {
        match stack.timeout {
            Some(limit) => Cancel::new().after(limit).scope(work),
            None => work(),
        }
    }
    match command {
        Command::Query(args) => timed(&args.stack, || query::run(args, out)),
        Command::Update(args) => timed(&args.stack, || write::update(args, out)),
        Command::Load(args) => timed(&args.stack, || load::run(args)),
        Command::View(command) => timed(command.stack(), || view::run(command, out)),
        Command::Backup(args) => timed(&args.stack, || write::backup(args)),
        Command::Compact(args) => timed(&args.stack, || write::compact(args)),
        Command::Dump(args) => timed(&args.stack, || dump::run(args, out)),
        Command::Check(args) => timed(&args.stack, || check::run(args, out)),
        Command::Explain(args) => timed(&args.stack, || explain::run(args, out)),
        Command::Run(args) => timed(&args.stack, || run::run(args, out)),
        Command::Serve(args) => serve::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "sail", &mut script);
            out.write_all(&script).map_err(write_failed)
        }
    }
}

fn report(label: &str, message: &str) {
    let _ = writeln!(terminal::Harmless::new(io::stderr()), "{label}: {message}");
}

fn warn(message: &str) {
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
