//! `sail update`, `sail load`, `sail backup` and `sail compact`

use crate::args::{self, wrong_usage};
use crate::files::expanded;
use crate::stack::{Opening, progress_bar};
use sail_api::{Result, Want};
use sail_sparql::{Dump, RdfFormat};
use sail_stack::{Access, Registry};
use std::io::Write;

fn on_a_store<'a>(args: &'a args::Stack, also_read: &[std::path::PathBuf]) -> Result<Opening<'a>> {
    let opening = Opening::new(args, also_read)?;
    if opening.config.store.is_none() {
        wrong_usage(
            "this command needs a store: give --store, or --stack with a file that names one",
        );
    }
    Ok(opening)
}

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

pub(crate) fn load(args: &args::Load) -> Result<()> {
    let opening = on_a_store(&args.stack, &args.files)?;
    let files = expanded(args.files.iter().map(|path| (path.clone(), args.graph.clone())))?;
    opening.load(opening.open(Access::Write)?.repository(), &files, &progress_bar(&files))
}

pub(crate) fn backup(args: &args::Backup) -> Result<()> {
    on_a_store(&args.stack, &[])?.open(Access::Read)?.repository().sail().backup(&args.to)
}

pub(crate) fn compact(args: &args::Compact) -> Result<()> {
    let reclaimed = Registry::new().compact(&on_a_store(&args.stack, &[])?.config)?;
    let _ = writeln!(std::io::stderr(), "terms reclaimed: {reclaimed}");
    Ok(())
}
