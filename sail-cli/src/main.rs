//! The `sail` command.

fn main() -> std::process::ExitCode {
    sail_cli::main(std::env::args_os().collect()).into()
}
