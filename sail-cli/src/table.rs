//! Tables for people to read.

use crate::write_failed;
use sail_api::Result;
use std::io::Write;
use unicode_width::UnicodeWidthStr;

/// The widths of the columns are taken from this many rows, so that a long answer still streams.
const MEASURED_ROWS: usize = 1000;

pub(crate) struct Table {
    widths: Vec<usize>,
}

impl Table {
    pub(crate) fn write(
        header: Vec<String>,
        mut rows: impl Iterator<Item = Result<Vec<String>>>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let first: Vec<Vec<String>> = rows.by_ref().take(MEASURED_ROWS).collect::<Result<_>>()?;
        let width =
            |column: usize| first.iter().chain([&header]).map(|row| row[column].width()).max();
        let table = Self { widths: (0..header.len()).filter_map(width).collect() };
        let rule = table.widths.iter().map(|width| "-".repeat(*width)).collect();
        let all = [header, rule].into_iter().chain(first).map(Ok).chain(rows);
        all.into_iter()
            .try_for_each(|row| writeln!(out, "{}", table.line(&row?)).map_err(write_failed))
    }

    fn line(&self, cells: &[String]) -> String {
        let padded = cells.iter().zip(&self.widths).map(|(cell, width)| {
            format!("{cell}{}", " ".repeat(width.saturating_sub(cell.width()) + 2))
        });
        padded.collect::<String>().trim_end().to_owned()
    }
}
