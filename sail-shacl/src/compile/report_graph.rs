//! The rules that turn violations into the statements of a report. All of those are true: a result
//! that is undefined says so.

use super::functions::of_ids;
use super::results::Relations;
use super::{Source, ViolationRow, holds};
use crate::report::report_node;
use crate::vocab::{UNDEFINED, sh};
use hashbrown::HashMap;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNodeRef, Term, TermRef};
use sail_api::{Context, Dictionary, Result, TermId};
use sail_engine::{Arg, Atom, Kinds, Literal, RuleSetBuilder, Var};
use sail_sparql::internal::Skolem;
use std::sync::Arc;

const PROOFS: NamedNodeRef<'_> = NamedNodeRef::new_unchecked("urn:sail:shacl:proofs");

/// Variables for a violation, for its result, and three more.
fn variables() -> (ViolationRow<Arg>, Arg, [Arg; 3]) {
    let [row @ .., node, a, b, c]: [Arg; 11] = std::array::from_fn(|it| Var(it as u32).into());
    (ViolationRow::of(&row), node, [a, b, c])
}

/// Adds the rules that give each violation a blank node, and returns the [graph](super::Compiled::proofs) for proofs.
pub(super) fn name_results(
    rules: &mut RuleSetBuilder,
    relations: Relations,
    dictionary: &dyn Dictionary,
) -> Result<Context> {
    let (row, node, _) = variables();
    let violation = holds(relations.violations, row.columns());
    let result = Atom::local(relations.results, row.columns().into_iter().chain([node]));
    let function = Arc::new(Skolem::new("SHACL", "result"));
    let named = Literal::Call { function, args: row.columns().into(), result: node };
    rules.rule(result.clone(), vec![violation.clone(), named])?;

    let proofs = Context::named(dictionary.intern(PROOFS.into())?);
    let head = Atom::triple(proofs.clone(), [node, row.source, node]);
    rules.rule(head, vec![Literal::Holds(result), violation])?;
    Ok(proofs)
}

/// Adds the rules that derive the report into a graph.
pub(super) fn derive(
    rules: &mut RuleSetBuilder,
    relations: Relations,
    sources: &HashMap<TermId, Arc<Source>>,
    graph: &Context,
    dictionary: &dyn Dictionary,
) -> Result<()> {
    let constant = |term: TermRef<'_>| dictionary.intern(term).map(Arg::from);
    let iri = |iri: NamedNodeRef<'_>| constant(iri.into());
    let boolean = |value: bool| constant(oxrdf::Literal::from(value).as_ref().into());

    // By source: the properties of its results, their path, and the triples of that path.
    let [properties, paths, path_triples] = [3, 2, 4].map(|arity| rules.relation(arity));
    for (id, source) in sources {
        let id = Arg::from(*id);
        let messages =
            source.messages.iter().map(|it| (sh!("resultMessage"), Term::from(it.clone())));
        for (property, value) in source.properties().into_iter().chain(messages) {
            rules.rule(
                Atom::local(properties, [id, iri(property)?, constant(value.as_ref())?]),
                Vec::new(),
            )?;
        }
        let mut triples = Vec::new();
        if let Some(path) = source.path.as_ref().map(|path| path.to_rdf(&mut triples)) {
            rules.rule(Atom::local(paths, [id, constant(path.as_ref())?]), Vec::new())?;
        }
        for triple in triples.iter().map(oxrdf::Triple::as_ref) {
            let row = [
                id,
                constant(triple.subject.into())?,
                iri(triple.predicate)?,
                constant(triple.object)?,
            ];
            rules.rule(Atom::local(path_triples, row), Vec::new())?;
        }
    }

    let (row, node, [s, p, o]) = variables();
    let result = holds(relations.results, row.columns().into_iter().chain([node]));
    let report = constant(report_node().as_ref().into())?;
    let any = Atom::local(rules.relation(0), []);
    rules.rule(any.clone(), vec![result.clone()])?;
    let mut derive = |triple, body| rules.rule(Atom::triple(graph.clone(), triple), body);
    derive([report, iri(rdf::TYPE)?, iri(sh!("ValidationReport"))?], Vec::new())?;
    derive([report, iri(sh!("conforms"))?, boolean(false)?], vec![Literal::Holds(any.clone())])?;
    derive([report, iri(sh!("conforms"))?, boolean(true)?], vec![Literal::Fails(any)])?;

    let is_true = Atom { settled: true, ..Atom::local(relations.violations, row.columns()) };
    // An equality would make a table of its own for these results.
    let has_shapes_path = Literal::Call {
        function: of_ids(|row| row[0]),
        args: vec![row.path],
        result: Arg::UNBOUND,
    };
    let of_each_result = [
        ([report, iri(sh!("result"))?, node], vec![]),
        ([node, p, o], vec![holds(properties, [row.source, p, o])]),
        ([node, iri(sh!("focusNode"))?, row.focus], vec![]),
        ([node, iri(sh!("value"))?, row.value], vec![Literal::Kind(row.value, Kinds::ANY)]),
        ([node, iri(sh!("resultPath"))?, row.path], vec![Literal::Kind(row.path, Kinds::ANY)]),
        (
            [node, iri(sh!("resultPath"))?, o],
            vec![has_shapes_path.clone(), holds(paths, [row.source, o])],
        ),
        ([s, p, o], vec![has_shapes_path, holds(path_triples, [row.source, s, p, o])]),
        (
            [node, iri(sh!("resultMessage"))?, o],
            vec![holds(relations.messages, [row.source, row.detail, o])],
        ),
        ([node, iri(UNDEFINED)?, boolean(true)?], vec![Literal::Fails(is_true)]),
    ];
    of_each_result.into_iter().try_for_each(|(triple, mut body)| {
        body.push(result.clone());
        derive(triple, body)
    })
}
