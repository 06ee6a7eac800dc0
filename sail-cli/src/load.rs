//! `sail load`

use crate::args;
use crate::definitions::{Definitions, stored};
use crate::files::expanded;
use crate::replace::Replace;
use crate::stack::{Opening, named, progress_bar};
use sail_api::{Result, intercept};
use sail_stack::Access;
use std::sync::Arc;

pub(crate) fn run(args: &args::Load) -> Result<()> {
    let plain = args.files.iter().map(|path| (path.clone(), args.graph.clone()));
    let files = expanded(plain.chain(named(&args.stack)))?;
    let paths = Vec::from_iter(files.iter().map(|(path, _)| path.clone()));
    let opening = Opening::with_named(&args.stack, Vec::new(), &paths)?.on_a_store();
    let repository = opening.open(Access::Write)?.repository().clone();
    if args.replace {
        let replacing = repository.on(intercept(Arc::clone(repository.sail()), Replace));
        return opening.load(&replacing, &files, &progress_bar(&files));
    }
    let before = stored(&*repository.sail().snapshot()?)?;
    opening.load(&repository, &files, &progress_bar(&files))?;
    if !before.is_empty() {
        warn_of_additions(&before, &stored(&*repository.sail().snapshot()?)?);
    }
    Ok(())
}

/// Whoever loads an edited definition most likely means it to take the old one's place.
fn warn_of_additions(before: &Definitions, after: &Definitions) {
    for (graph, old) in before {
        if after.get(graph).is_some_and(|now| now.len() > old.len()) {
            crate::warn(&format!(
                "{graph} had definitions, which stay at work beside the new ones. To replace \
                 them, use sail load --replace or sail view set"
            ));
        }
    }
}
