//! `sail run`

use crate::format::Syntax;
use crate::stack::Opening;
use crate::table::Table;
use crate::{args, write_failed};
use sail_api::rdf::Quad;
use sail_api::{Context, Result, Sail, Scan, Want};
use sail_rules::Language;
use sail_sparql::internal::Names;
use sail_sparql::{Dump, Repository};
use sail_stack::Access;
use std::collections::HashSet;
use std::io::Write;

pub(crate) fn run(args: &args::RunProgram, out: &mut dyn Write) -> Result<()> {
    let mut opening = Opening::new(&args.stack, &[])?;
    opening.config.program = Some(args.program.clone());
    let stack = opening.open(Access::Read)?;
    // Any other file has SHACL's rules.
    if Language::of_file(&args.program).is_err() {
        return derived(stack.repository(), args.format.unwrap_or(Syntax::TriG), out);
    }
    let (Some(program), Some((layer, below))) = (stack.programs().last(), stack.networked()) else {
        return Ok(());
    };
    if let Some(format) = args.format {
        return derived(stack.repository(), format, out);
    } else if program.language() == Language::Frames {
        let sets = match stack.config().semantics {
            Some(_) => vec![program.consequences(layer, below.snapshot()?)?],
            None => program.answer_sets(
                layer,
                below.snapshot()?,
                if args.models == 0 { 0 } else { args.models.saturating_add(1) },
            )?,
        };
        if args.models > 0 && sets.len() > args.models {
            crate::warn("there are more answer sets: --models 0 lists all");
        }
        let mut shown = sets.iter().take(if args.models == 0 { usize::MAX } else { args.models });
        return shown
            .try_for_each(|atoms| writeln!(out, "{{{}}}", Names::printable(&atoms.join(", "))))
            .map_err(write_failed);
    }
    let answers = program.answers(layer, below.snapshot()?)?;
    let names = Names::new(&stack.repository().sail().snapshot()?.namespaces()?);
    for (place, answer) in answers.iter().enumerate() {
        write!(out, "{}", if place > 0 { "\n" } else { "" }).map_err(write_failed)?;
        let mut rows = Vec::from_iter(
            answer
                .rows
                .iter()
                .map(|row| Vec::from_iter(row.iter().map(|term| names.term(term.as_ref())))),
        );
        rows.sort_unstable();
        match answer.variables[..] {
            [] => writeln!(out, "{}", !rows.is_empty()).map_err(write_failed)?,
            _ => Table::write(answer.variables.clone(), rows.into_iter().map(Ok), out)?,
        }
    }
    if answers.is_empty() {
        derived(stack.repository(), Syntax::TriG, out)
    } else {
        warn_of_undefined(stack.repository())
    }
}

fn warn_of_undefined(repository: &Repository) -> Result<()> {
    let snapshot = repository.sail().snapshot()?;
    let has_any = |context| snapshot.scan(&Scan::new(context).wanting(Want::Undefined))?.has_any();
    if has_any(Context::DEFAULT)? || has_any(Context::EachNamed)? {
        crate::warn("some statements are undefined, and are left out: see --semantics");
    }
    Ok(())
}

/// Writes what is true and not stored.
fn derived(repository: &Repository, syntax: Syntax, out: &mut dyn Write) -> Result<()> {
    let snapshot = repository.sail().snapshot()?;
    let mut quads = Vec::new();
    for scan in [Context::DEFAULT, Context::EachNamed].map(Scan::new) {
        let stored: HashSet<_> =
            snapshot.scan(&scan.wanting(Want::Explicit))?.into_vec()?.into_iter().collect();
        quads.extend(snapshot.dictionary().resolve_quads(
            &snapshot.scan(&scan)?.retain(move |found| !stored.contains(found)).into_vec()?,
        )?);
    }
    warn_of_undefined(repository)?;
    quads.sort_by_cached_key(Quad::to_string);
    let result = Repository::new(sail_memory::MemoryStore::new());
    let mut transaction = result.begin()?;
    transaction.insert(&quads)?;
    transaction.write(|inner| {
        snapshot
            .namespaces()?
            .iter()
            .try_for_each(|(prefix, iri)| inner.set_namespace(prefix, Some(iri)))
    })?;
    transaction.commit()?;
    result.dump(&Dump::in_format(syntax.into()), &mut *out)?;
    if syntax.ends_open() { writeln!(out).map_err(write_failed) } else { Ok(()) }
}
