//! `sail load`

use crate::args;
use crate::files::expanded;
use crate::stack::{Opening, named, progress_bar};
use sail_api::Result;
use sail_stack::Access;

pub(crate) fn run(args: &args::Load) -> Result<()> {
    let plain = args.files.iter().map(|path| (path.clone(), args.graph.clone()));
    let files = expanded(plain.chain(named(&args.stack)))?;
    let paths = Vec::from_iter(files.iter().map(|(path, _)| path.clone()));
    let opening = Opening::with_named(&args.stack, Vec::new(), &paths)?.on_a_store();
    let repository = opening.open(Access::Write)?.repository().clone();
    opening.load(&repository, &files, &progress_bar(&files))
}
