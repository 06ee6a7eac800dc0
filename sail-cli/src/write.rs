//! `sail update`, `sail stack`, `sail backup` and `sail compact`

use crate::args;
use crate::stack::Opening;
use sail_api::{Result, Want};
use sail_sparql::{Dump, RdfFormat};
use sail_stack::{Access, Edit, Registry};
use std::io::Write;

pub(crate) fn update(args: &args::Update, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(&args.stack, args.file.as_slice())?;
    let text = opening.sparql(args.text.as_ref(), args.file.as_ref(), "update")?;
    let stack = opening.open(Access::Write)?;
    let mut edit = Edit::begin(&stack, &args.default_graph.of(&stack))?;
    edit.transaction().update(text)?;
    crate::outcome::tell(&edit.commit()?);
    if opening.config.store.is_none() {
        stack.repository().dump(&Dump::new(RdfFormat::TriG).want(Want::Explicit), out)?;
    }
    Ok(())
}

pub(crate) fn stack(args: &args::ShowStack, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(&args.stack, &[])?;
    let opening = if args.save || args.forget { opening.on_a_store() } else { opening };
    if args.forget {
        Registry::new().forget(&opening.config)?;
    }
    let stack = opening.open(if args.save { Access::Write } else { Access::Read })?;
    if args.save {
        stack.save()?;
    } else if opening.config.store.is_some() && !stack.has_saved() {
        crate::report("note", "the store has no saved stack");
    }
    out.write_all(stack.to_toml().as_bytes()).map_err(crate::write_failed)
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
