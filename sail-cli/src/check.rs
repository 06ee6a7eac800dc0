//! `sail check`

use crate::args::{self, CheckFormat};
use crate::stack::Opening;
use crate::write_failed;
use sail_api::rdf::{GraphName, Term};
use sail_api::{Error, ErrorKind, Result};
use sail_networked::{Input, Polarity, Termination, View};
use sail_rdfs::Import;
use sail_sparql::internal::Names;
use sail_stack::{Access, Findings};
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

/// How much of a query is shown, in characters.
const EXCERPT: usize = 72;

pub(crate) fn run(args: &args::Check, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(&args.stack, &[])?;
    let (stack, loaded) = opening.open_and_load(Access::Read)?;
    let names = Names::new(&stack.repository().sail().snapshot()?.namespaces()?);
    let Findings { views, imports, inconsistencies, violation, .. } = match args.format {
        CheckFormat::Text => stack.check()?,
        CheckFormat::Dot => stack.views()?,
    };
    // A load knows where in its files each definition stands.
    let warnings = loaded.map_or_else(|| stack.warnings(), |loaded| loaded.warnings())?;
    warnings.iter().for_each(crate::outcome::warn_of);
    warn_of_imports(&imports, stack.config().imports, &names);
    match args.format {
        CheckFormat::Text => list(&views, &names, stack.config().max_depth, out),
        CheckFormat::Dot => draw(&views, &names, out),
    }
    .and_then(|()| crate::inconsistencies::report(&inconsistencies, &names, out))
    .map_err(write_failed)?;
    match (views.iter().filter(|view| view.refusal.is_some()).count(), inconsistencies.len()) {
        (0, 0) => match (violation, crate::warnings_so_far()) {
            (Some(violation), _) => Err(violation),
            (None, count @ 1..) if args.strict => {
                Err(Error::new(ErrorKind::Invalid, format!("warnings: {count}")))
            }
            (None, _) => Ok(()),
        },
        (0, count) => Err(Error::new(ErrorKind::Invalid, format!("inconsistencies: {count}"))),
        (count, _) => Err(Error::new(ErrorKind::Refused, format!("refused definitions: {count}"))),
    }
}

/// Warns once of each ontology that is imported to no effect.
fn warn_of_imports(imports: &[Import], are_followed: bool, names: &Names) {
    let mut by_ontology = BTreeMap::<_, Vec<_>>::new();
    for import in imports.iter().filter(|import| !(are_followed && import.is_loaded)) {
        by_ontology.entry(names.term(import.ontology.as_ref())).or_default().push(import);
    }
    for (ontology, imports) in by_ontology {
        let place = match (graph(&imports[0].graph, names), imports.len() - 1) {
            (first, 0) => first,
            (first, others) => format!("{first} and {others} more"),
        };
        let why = match (imports[0].is_loaded, are_followed) {
            (true, _) => " without --imports",
            (false, true) => ": it is not among the loaded graphs, and is never fetched",
            (false, false) => ": load it, and add --imports",
        };
        crate::warn(&format!("owl:imports {ontology} in {place} is ignored{why}"));
    }
}

pub(crate) fn graph(name: &GraphName, names: &Names) -> String {
    match name {
        GraphName::NamedNode(iri) => names.term(iri.into()),
        GraphName::BlankNode(node) => names.term(node.into()),
        GraphName::DefaultGraph => "the default graph".to_owned(),
    }
}

fn input(input: &Input, names: &Names) -> String {
    match input {
        Input::Graph(name) => graph(name, names),
        _ => "every named graph".to_owned(),
    }
}

fn how(polarity: Polarity) -> Option<&'static str> {
    match polarity {
        Polarity::Negated => Some("negated"),
        Polarity::Aggregated => Some("aggregated"),
        _ => None,
    }
}

/// The start of a definition, on one line and without its prefixes.
fn excerpt(definition: Option<&Term>, names: &Names) -> String {
    match definition {
        Some(Term::Literal(query)) => {
            let line = Names::printable(&sail_sparql::internal::excerpt(query.value()));
            match line.char_indices().nth(EXCERPT) {
                Some((end, _)) => format!("{}...", &line[..end]),
                None => line,
            }
        }
        Some(other) => format!("contains {}", names.term(other.as_ref())),
        None => "its derived definitions".to_owned(),
    }
}

fn list(views: &[View], names: &Names, depth: Option<u64>, out: &mut dyn Write) -> io::Result<()> {
    if views.is_empty() {
        writeln!(out, "no views")?;
    }
    for group in views.chunk_by(|a, b| a.graph == b.graph) {
        writeln!(out, "{}", graph(&group[0].graph, names))?;
        for view in group {
            let derived = if view.is_derived { " (derived)" } else { "" };
            writeln!(out, "  {}{derived}", excerpt(view.definition.as_ref(), names))?;
            if let Some(refusal) = &view.refusal {
                writeln!(
                    out,
                    "    refused: {}",
                    Names::printable(&crate::flags::with_flags(&refusal.to_string()))
                )?;
                continue;
            }
            let reads = view.reads.iter().map(|(read, polarity)| match how(*polarity) {
                Some(how) => format!("{} ({how})", input(read, names)),
                None => input(read, names),
            });
            let reads = reads.collect::<Vec<_>>().join(", ");
            writeln!(out, "    reads: {}", if reads.is_empty() { "nothing" } else { &reads })?;
            writeln!(out, "    class: {}", view.class)?;
            match (view.termination, depth) {
                (Termination::Proven, _) => writeln!(out, "    ends:  always")?,
                (_, Some(depth)) => {
                    writeln!(out, "    ends:  not proven; fails past depth {depth}")?;
                }
                (_, None) => writeln!(out, "    ends:  not proven")?,
            }
        }
    }
    Ok(())
}

/// An arrow leads from each graph to those that read it.
fn draw(views: &[View], names: &Names, out: &mut dyn Write) -> io::Result<()> {
    let quoted = |text: String| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""));
    let mut nodes = BTreeSet::new();
    let mut edges = BTreeSet::new();
    for view in views {
        let target = quoted(graph(&view.graph, names));
        for (read, polarity) in &view.reads {
            let style = how(*polarity).map(|how| format!(" [style=dashed, label={how}]"));
            let source = quoted(input(read, names));
            edges.insert(format!("  {source} -> {target}{};", style.unwrap_or_default()));
        }
        nodes.insert(format!("  {target} [shape=box];"));
    }
    writeln!(out, "digraph views {{\n  rankdir=LR;")?;
    nodes.iter().chain(&edges).try_for_each(|line| writeln!(out, "{line}"))?;
    writeln!(out, "}}")
}
