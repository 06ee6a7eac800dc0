//! Shows the line that an error is about, with a caret under its place.

use crate::args::Command;
use sail_api::Location;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use unicode_width::UnicodeWidthStr;

/// So many characters are shown on each side of the place.
const CONTEXT: usize = 36;
/// No more of a line is read, in bytes.
const MAX_LINE: u64 = 1 << 20;

/// The two lines to show, if the text is still at hand.
pub(crate) fn of(place: &Location, command: &Command) -> Option<String> {
    let name = place.name.as_deref()?;
    match argument(command) {
        Some((called, text)) if called == name => {
            marked(text.split('\n').nth(before(place.line)?)?, before(place.column)?)
        }
        // A stack's file may have a password.
        _ if command.stack()?.config.as_deref() == Some(Path::new(name)) => None,
        _ => of_file(place),
    }
}

/// The same for a place in a file.
pub(crate) fn of_file(place: &Location) -> Option<String> {
    let line = line_of_file(Path::new(place.name.as_deref()?), before(place.line)?)?;
    marked(&line, before(place.column)?)
}

/// How many lines or columns lie before one.
fn before(number: u64) -> Option<usize> {
    usize::try_from(number).ok()?.checked_sub(1)
}

/// The query or update that is on the command line, and what errors call it.
fn argument(command: &Command) -> Option<(&str, &String)> {
    match command {
        Command::Query(args) => Some(("query", args.text.as_ref()?)),
        Command::Explain(args) => Some(("query", args.query.as_ref()?)),
        Command::Update(args) => Some(("update", args.text.as_ref()?)),
        _ => None,
    }
}

/// `None` for a pipe, which would wait for a writer, and for a file that is not plain UTF-8.
fn line_of_file(path: &Path, before: usize) -> Option<String> {
    let mut file = BufReader::new(File::open(Some(path).filter(|path| path.is_file())?).ok()?);
    let head = file.fill_buf().ok()?;
    if head.contains(&0) || str::from_utf8(head).is_err_and(|error| error.error_len().is_some()) {
        return None;
    }
    for _ in 0..before {
        file.skip_until(b'\n').ok().filter(|length| *length > 0)?;
    }
    let mut line = String::new();
    file.take(MAX_LINE).read_line(&mut line).ok()?;
    Some(line.trim_start_matches('\u{FEFF}').to_owned())
}

/// The part of a line around a character, and a caret under that.
fn marked(line: &str, at: usize) -> Option<String> {
    let line = line.trim_end_matches(['\r', '\n']);
    let line = Vec::from_iter(line.chars().map(|it| if it.is_control() { ' ' } else { it }));
    if line.is_empty() || at > line.len() {
        return None;
    }
    let (start, end) = (at.saturating_sub(CONTEXT), line.len().min(at + CONTEXT));
    let dots = |is_cut: bool| if is_cut { "..." } else { "" };
    let left = format!("  {}{}", dots(start > 0), String::from_iter(&line[start..at]));
    let right = String::from_iter(&line[at..end]) + dots(end < line.len());
    Some(format!("{left}{right}\n{}^", " ".repeat(left.width())))
}
