//! What a write has done, and what is likely wrong with definitions.

use sail_stack::{Edited, Warning, WarningKind};
use std::io::{self, Write};

pub(crate) fn warn_of(warning: &Warning) {
    let remedy = match warning.kind {
        WarningKind::NoLayer => ": add it to --layers",
        WarningKind::AddedBeside => ". To replace them, use sail load --replace or sail view set",
        _ => "",
    };
    let excerpt = warning.location.as_ref().and_then(crate::excerpt::of_file);
    let excerpt = excerpt.map(|lines| format!("\n{lines}")).unwrap_or_default();
    crate::warn(&format!("{warning}{remedy}{excerpt}"));
}

/// The commit stands, so a failure to judge its definitions is only a warning too.
pub(crate) fn tell(edited: &Edited) {
    match edited.warnings() {
        Ok(warnings) => warnings.iter().for_each(warn_of),
        Err(error) => crate::warn(&format!("the definitions are stored, but not checked: {error}")),
    }
    if let Some(sail_api::Counts { added, removed }) = edited.counts() {
        let noun = if added == 1 { "statement" } else { "statements" };
        let _ = writeln!(io::stderr(), "added {added} {noun}, removed {removed}");
    }
}
