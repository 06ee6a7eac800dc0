//! `sail update`, `sail backup` and `sail compact`

use crate::args;
use crate::stack::Opening;
use sail_api::{Result, Want};
use sail_sparql::{Dump, RdfFormat};
use sail_stack::{Access, Registry};
use std::io::Write;

pub(crate) fn update(args: &args::Update, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(&args.stack, args.file.as_slice())?;
    let text = opening.sparql(args.text.as_ref(), args.file.as_ref(), "update")?;
    let stack = opening.open(Access::Write)?;
    args.default_graph.of(&stack).update(text)?;
    if opening.config.store.is_none() {
        stack.repository().dump(&Dump::new(RdfFormat::TriG).want(Want::Explicit), out)?;
    }
    Ok(())
}

pub(crate) fn backup(args: &args::Backup) -> Result<()> {
    Opening::new(&args.stack, &[])?
        .on_a_store()
        .open(Access::Read)?
        .repository()
        .sail()
        .backup(&args.to)
}

pub(crate) fn compact(args: &args::Compact) -> Result<()> {
    let reclaimed =
        Registry::new().compact(&Opening::new(&args.stack, &[])?.on_a_store().config)?;
    let _ = writeln!(std::io::stderr(), "terms reclaimed: {reclaimed}");
    Ok(())
}
