//! `sail view`

use crate::args::{self, wrong_usage};
use crate::definitions::stored;
use crate::stack::Opening;
use crate::{term, write_failed};
use indicatif::ProgressBar;
use sail_api::rdf::{NamedNode, Term};
use sail_api::{Error, ErrorKind, Result};
use sail_sparql::Repository;
use sail_stack::Access;
use std::io::Write;
use std::path::Path;

pub(crate) fn run(command: &args::View, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(command.stack(), &[])?;
    match command {
        args::View::List { .. } => list(opening.open(Access::Read)?.repository(), out),
        args::View::Show { graph, .. } => {
            show(opening.open(Access::Read)?.repository(), graph, out)
        }
        args::View::Set { graph, file, .. } => set(&opening.on_a_store(), graph, file),
        args::View::Drop { graph, .. } => remove(&opening.on_a_store(), graph),
    }
}

fn no_view(graph: &NamedNode) -> Error {
    Error::new(ErrorKind::Invalid, format!("the graph {graph} has no stored definition"))
}

fn list(repository: &Repository, out: &mut dyn Write) -> Result<()> {
    for (graph, definitions) in stored(&*repository.sail().snapshot()?)? {
        writeln!(out, "{}\t{}", graph.as_str(), definitions.len()).map_err(write_failed)?;
    }
    Ok(())
}

/// Writes the definitions as a file that `set` takes.
fn show(repository: &Repository, graph: &str, out: &mut dyn Write) -> Result<()> {
    let graph = term::graph(graph, repository)?;
    let definitions = stored(&*repository.sail().snapshot()?)?.remove(&graph);
    let texts =
        definitions.ok_or_else(|| no_view(&graph))?.into_iter().map(|quad| match quad.object {
            Term::Literal(query) => query.value().trim_end().to_owned(),
            other => format!("{graph} {} {other} .", quad.predicate),
        });
    writeln!(out, "{}", Vec::from_iter(texts).join("\n\n")).map_err(write_failed)
}

fn set(opening: &Opening<'_>, graph: &str, file: &Path) -> Result<()> {
    if !file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rq")) {
        wrong_usage("the file must end in .rq and hold CONSTRUCT queries: for TriG, use sail load");
    }
    let stack = opening.open(Access::Write)?;
    let graph = term::graph(graph, stack.repository())?;
    let mut transaction = stack.repository().begin()?;
    let old = stored(&*transaction.snapshot()?)?.remove(&graph);
    transaction.remove(old.iter().flatten())?;
    let files = [(file.to_owned(), Some(graph.clone()))];
    opening.load_in(&mut transaction, &files, &ProgressBar::hidden())?;
    if !stored(&*transaction.snapshot()?)?.contains_key(&graph) {
        let message = "it has no CONSTRUCT query";
        return Err(Error::new(ErrorKind::Invalid, message).within(&file.display().to_string()));
    }
    transaction.commit().map(drop)
}

fn remove(opening: &Opening<'_>, graph: &str) -> Result<()> {
    let stack = opening.open(Access::Write)?;
    let graph = term::graph(graph, stack.repository())?;
    let mut transaction = stack.repository().begin()?;
    let old = stored(&*transaction.snapshot()?)?.remove(&graph);
    transaction.remove(&old.ok_or_else(|| no_view(&graph))?)?;
    transaction.commit().map(drop)
}
