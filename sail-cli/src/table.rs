//! Tables for people to read.

use crate::write_failed;
use sail_api::Result;
use std::io::Write;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The widths of the columns are taken from this many rows, so that a long answer still streams.
const MEASURED_ROWS: usize = 1000;
/// No column is made narrower than this to fit.
const NARROWEST: usize = 3;
const GAP: usize = 2;

pub(crate) struct Table {
    widths: Vec<usize>,
    /// The width to keep to, if there is one.
    room: Option<usize>,
    has_shortened: bool,
}

/// `$COLUMNS`, or else the width of the terminal that the output goes to.
fn room() -> Option<usize> {
    let given = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    given.or_else(|| Some(console::Term::stdout().size_checked()?.1.into())).filter(|it| *it > 0)
}

/// As many characters as fit a width.
fn fitting(characters: impl Iterator<Item = char>, mut width: usize) -> Vec<char> {
    let fits =
        |it: &char| width.checked_sub(it.width().unwrap_or(0)).map(|left| width = left).is_some();
    characters.take_while(fits).collect()
}

/// A text without its middle, since IRIs mostly differ at their ends.
fn shortened(text: &str, width: usize) -> String {
    let start = String::from_iter(fitting(text.chars(), (width - 1) / 2));
    let end = fitting(text.chars().rev(), width - 1 - start.width());
    format!("{start}…{}", String::from_iter(end.into_iter().rev()))
}

impl Table {
    /// Writes the rows under a header, and then their number.
    pub(crate) fn write(
        header: Vec<String>,
        mut rows: impl Iterator<Item = Result<Vec<String>>>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let first: Vec<Vec<String>> = rows.by_ref().take(MEASURED_ROWS).collect::<Result<_>>()?;
        let width =
            |column: usize| first.iter().chain([&header]).map(|row| row[column].width()).max();
        let mut table = Self::within(room(), (0..header.len()).filter_map(width).collect());
        let rule = Vec::from_iter(table.widths.iter().map(|width| "-".repeat(*width)));
        writeln!(out, "{}\n{}", table.line(&header), table.line(&rule)).map_err(write_failed)?;
        let mut count = 0_u64;
        for row in first.into_iter().map(Ok).chain(rows) {
            writeln!(out, "{}", table.line(&row?)).map_err(write_failed)?;
            count += 1;
        }
        let noun = if count == 1 { "row" } else { "rows" };
        let note = if table.has_shortened { ", shortened to fit" } else { "" };
        writeln!(out, "({count} {noun}{note})").map_err(write_failed)
    }

    /// Narrows the widest columns until all fit.
    fn within(room: Option<usize>, mut widths: Vec<usize>) -> Self {
        if let Some(room) = room {
            let room = room.saturating_sub(GAP * widths.len().saturating_sub(1));
            let fits = |most: &usize| widths.iter().map(|it| it.min(most)).sum::<usize>() <= room;
            let most = (NARROWEST..=room).rev().find(fits).unwrap_or(NARROWEST);
            widths.iter_mut().for_each(|width| *width = most.min(*width));
        }
        Self { widths, room, has_shortened: false }
    }

    fn line(&mut self, cells: &[String]) -> String {
        let mut line = String::new();
        // A later row may have wider cells than were measured. They stay whole if the line has room.
        let needed =
            cells.iter().zip(&self.widths).map(|(cell, width)| cell.width().max(*width) + GAP);
        let is_too_long = self.room.is_some_and(|room| needed.sum::<usize>() > room + GAP);
        for (cell, width) in cells.iter().zip(self.widths.iter().copied()) {
            let is_too_wide = is_too_long && cell.width() > width.max(NARROWEST);
            self.has_shortened |= is_too_wide;
            let cell = if is_too_wide { &shortened(cell, width.max(NARROWEST)) } else { cell };
            line += &format!("{cell}{}", " ".repeat(width.saturating_sub(cell.width()) + GAP));
        }
        line.trim_end().to_owned()
    }
}
