//! `sail load`

use crate::args;
use crate::files::expanded;
use crate::replace::Replace;
use crate::stack::{Opening, named, progress_bar};
use sail_api::{Result, intercept};
use sail_stack::{Access, Edit};
use std::sync::Arc;

pub(crate) fn run(args: &args::Load) -> Result<()> {
    let plain = args.files.iter().map(|path| (path.clone(), args.graph.clone()));
    let files = expanded(plain.chain(named(&args.stack)))?;
    let paths = Vec::from_iter(files.iter().map(|(path, _)| path.clone()));
    let opening = Opening::with_named(&args.stack, Vec::new(), &paths)?.on_a_store();
    let opening = opening.with_prefixes_of(&files)?;
    let stack = opening.open(Access::Write)?;
    let mut repository = stack.repository().clone();
    if args.replace {
        repository = repository.on(intercept(Arc::clone(repository.sail()), Replace));
    }
    let progress = progress_bar(&files);
    let mut edit = Edit::begin(&stack, &repository)?;
    opening.load(&stack, &mut edit, &files, &progress)?;
    progress.set_message("committing");
    let edited = edit.commit()?;
    drop(progress);
    let given = &args.stack;
    let has_stack = given.layers.is_some() || !given.schema.is_empty() || !given.rules.is_empty();
    if has_stack && !stack.has_saved() {
        crate::report(
            "note",
            "the store does not keep these layers, so other commands need them again. To keep \
             them, use sail stack --save with the same options",
        );
    }
    crate::outcome::tell(&edited);
    Ok(())
}
