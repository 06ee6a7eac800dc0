//! `sail view`

use crate::args::{self, wrong_usage};
use crate::stack::Opening;
use crate::{outcome, write_failed};
use sail_api::rdf::NamedNode;
use sail_api::{Error, ErrorKind, Result};
use sail_stack::{Access, Edit, Stack};
use std::io::Write;
use std::path::Path;

pub(crate) fn run(command: &args::View, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(command.stack(), &[])?;
    match command {
        args::View::List { .. } => list(&opening.open(Access::Read)?, out),
        args::View::Show { graph, .. } => {
            let (_, text) = view(&opening.open(Access::Read)?, graph)?;
            out.write_all(text.as_bytes()).map_err(write_failed)
        }
        args::View::Set { graph, file, .. } => set(opening.on_a_store(), graph, file),
        args::View::Drop { graph, .. } => remove(&opening.on_a_store(), graph),
    }
}

fn list(stack: &Stack, out: &mut dyn Write) -> Result<()> {
    for (graph, count) in stack.defined_graphs()? {
        writeln!(out, "{}\t{count}", graph.as_str()).map_err(write_failed)?;
    }
    Ok(())
}

/// A graph that has definitions, and those as a file that `set` takes.
fn view(stack: &Stack, name: &str) -> Result<(NamedNode, String)> {
    let graph = crate::term::graph(name, stack)?;
    let text = stack.view(&graph)?;
    if text.is_empty() {
        let message = format!("the graph {graph} has no stored definition");
        return Err(Error::new(ErrorKind::Invalid, message));
    }
    Ok((graph, text))
}

fn set(opening: Opening<'_>, name: &str, file: &Path) -> Result<()> {
    if !file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rq")) {
        wrong_usage("the file must end in .rq and hold CONSTRUCT queries: for TriG, use sail load");
    }
    let opening = opening.with_prefixes_of(&[(file.to_owned(), Some(name.to_owned()))])?;
    let stack = opening.open(Access::Write)?;
    let mut edit = Edit::begin(&stack, stack.repository())?;
    let graph = crate::term::graph(name, &stack)?;
    let is_new = stack.view(&graph)?.is_empty();
    edit.set_view(&graph, opening.source(file))?;
    let edited = edit.commit()?;
    if is_new {
        crate::report("note", &format!("{graph} is a new view"));
    }
    outcome::tell(&edited);
    Ok(())
}

fn remove(opening: &Opening<'_>, name: &str) -> Result<()> {
    // To open it for writing would make a store where there is none.
    let (graph, _) = view(&opening.open(Access::Read)?, name)?;
    let stack = opening.open(Access::Write)?;
    let mut edit = Edit::begin(&stack, stack.repository())?;
    edit.drop_view(&graph)?;
    outcome::tell(&edit.commit()?);
    Ok(())
}
