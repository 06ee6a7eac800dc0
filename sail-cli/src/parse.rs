//! Reads the command line, on which several files may follow one `--data`.

use crate::args::Cli;
use clap::Parser;
use std::ffi::OsString;
use std::path::Path;

/// The most arguments without a name that a command takes.
const MAX_POSITIONAL: usize = 3;

/// A command's own arguments may be files too. So what follows the first file counts as data only so
/// far as the command line makes no sense otherwise.
pub(crate) fn command_line(words: &[OsString]) -> Cli {
    let more = more_data(words);
    let with_data = |count: usize| {
        let marked = words.iter().enumerate().flat_map(|(place, word)| {
            let is_data = more[..count].binary_search(&place).is_ok();
            is_data.then(|| OsString::from("--data")).into_iter().chain([word.clone()])
        });
        Cli::try_parse_from(marked)
    };
    let counts = more.len().saturating_sub(MAX_POSITIONAL)..=more.len();
    let parsed = with_data(0).or_else(|error| {
        counts.filter(|count| *count > 0).find_map(|count| with_data(count).ok()).ok_or(error)
    });
    parsed.unwrap_or_else(|error| error.exit())
}

/// The places of the existing files and folders that follow the value of a `--data`.
fn more_data(words: &[OsString]) -> Vec<usize> {
    let is_path = |place: &usize| Path::new(&words[*place]).exists();
    let options = (0..words.len()).filter(|place| words[*place] == "--data");
    options.flat_map(|option| (option + 2..words.len()).take_while(is_path)).collect()
}
