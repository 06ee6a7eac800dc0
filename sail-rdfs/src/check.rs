//! Finds what makes a graph inconsistent.

use crate::clashes::Closures;
use crate::{Profile, datatype};
use hashbrown::{HashMap, HashSet};
use sail_api::rdf::{GraphName, NamedNode, Term};
use sail_api::{Context, Error, GraphId, Result, Scan, Snapshot, Statement, TermId, TermKind};
use sail_engine::Options;
use std::collections::BTreeSet;
use std::sync::Arc;

/// Statements that cannot all be true. They do not make anything else true.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Inconsistency {
    /// The graph that has or entails them, with the schema graphs.
    pub graph: GraphName,
    /// `ill-typed`, `datatype-clash`, or the name of an OWL 2 RL rule such as `cax-dw`.
    pub rule: &'static str,
    /// The subject, predicate and object of each.
    pub statements: Vec<[Term; 3]>,
}

/// The name of a rule that concludes `false`, and the triples that it matches.
pub(crate) type Clash = (&'static str, Vec<[TermId; 3]>);

impl Profile {
    /// The inconsistencies in each graph of a snapshot, given some schema graphs. Only
    /// [`Rdf`](Self::Rdf), [`Rdfs`](Self::Rdfs) and [`OwlRl`](Self::OwlRl) know any.
    pub fn inconsistencies(
        self,
        snapshot: &Arc<dyn Snapshot>,
        schema: &[NamedNode],
        options: &Options,
    ) -> Result<Vec<Inconsistency>> {
        let dictionary = snapshot.dictionary();
        let datatypes = Vec::from_iter(datatype::known());
        let schema = schema
            .iter()
            .map(|name| Ok(dictionary.intern(name.into())?.into()))
            .collect::<Result<Vec<GraphId>>>()?;
        if matches!(self, Self::RhoDf | Self::Direct) {
            return Ok(Vec::new());
        }
        let profile_rules = self.profile_rules(dictionary)?.0;
        let closures = Closures::new(&profile_rules, snapshot, &schema, options)?;
        let mut found = Vec::new();
        let mut of_schema = BTreeSet::new();
        let mut report = |graph: GraphId, clashes: BTreeSet<Clash>| -> Result<()> {
            for clash in clashes {
                if !of_schema.contains(&clash) {
                    let terms = dictionary.resolve_all(clash.1.as_flattened())?;
                    let statements = terms.as_chunks().0.to_vec();
                    found.push(Inconsistency {
                        graph: dictionary.resolve_graph(graph)?,
                        rule: clash.0,
                        statements,
                    });
                    of_schema.extend(schema.contains(&graph).then_some(clash));
                }
            }
            Ok(())
        };
        let all = |context: &Context,
                   base: Option<&Context>,
                   of_rules: &mut HashMap<Context, Vec<Clash>>| {
            let of_rules = of_rules.remove(context).unwrap_or_default();
            let closure = Vec::from_iter([context].into_iter().chain(base).cloned());
            let of_datatypes = datatype_clashes(&*closures.inference, &closure, &datatypes, self)?;
            Ok::<_, Error>(sorted([
                ill_typed(&**snapshot, context, &datatypes)?,
                of_rules,
                of_datatypes,
            ]))
        };
        for (place, graph) in schema.iter().enumerate() {
            let context = Context::merge(schema[..=place].iter().copied());
            report(*graph, all(&context, None, &mut closures.clashes(&context, None)?)?)?;
        }
        let base = (!schema.is_empty()).then(|| Context::merge(schema.iter().copied()));
        let mut of_rules = closures.clashes(&Context::DEFAULT, base.as_ref())?;
        of_rules.extend(closures.clashes(&Context::EachNamed, base.as_ref())?);
        let graphs =
            [GraphId::Default].into_iter().chain(snapshot.graphs()?.into_iter().map(Into::into));
        for graph in graphs.filter(|graph| !schema.contains(graph)) {
            report(graph, all(&Context::Graph(graph), base.as_ref(), &mut of_rules)?)?;
        }
        Ok(found)
    }

    /// Those of the default graph, when just `datatypes` are recognised.
    pub(crate) fn clashes(
        self,
        graph: &Arc<dyn Snapshot>,
        datatypes: &[NamedNode],
        options: &Options,
    ) -> Result<BTreeSet<Clash>> {
        if matches!(self, Self::RhoDf | Self::Direct) {
            return Ok(BTreeSet::new());
        }
        let profile_rules = self.profile_rules(graph.dictionary())?.0;
        let closures = Closures::new(&profile_rules, graph, &[], options)?;
        let of_rules = closures.clashes(&Context::DEFAULT, None)?.into_values().flatten().collect();
        let of_datatypes =
            datatype_clashes(&*closures.inference, &[Context::DEFAULT], datatypes, self)?;
        Ok(sorted([ill_typed(&**graph, &Context::DEFAULT, datatypes)?, of_rules, of_datatypes]))
    }
}

/// Each clash once, with its triples in order.
fn sorted(lists: [Vec<Clash>; 3]) -> BTreeSet<Clash> {
    let clashes = lists.into_iter().flatten();
    clashes.map(|(name, triples)| (name, Vec::from_iter(BTreeSet::from_iter(triples)))).collect()
}

/// The statements of a scan whose object is a literal that fails a test.
fn failing(
    graph: &dyn Snapshot,
    scan: &Scan,
    fails: impl Fn(&sail_api::rdf::Literal) -> bool,
) -> Result<Vec<[TermId; 3]>> {
    let mut found = Vec::new();
    for batch in graph.scan(scan)?.retain(|found| found.object.kind() == TermKind::Literal) {
        let batch = batch?;
        let objects = graph
            .dictionary()
            .resolve_all(&Vec::from_iter(batch.iter().map(|found| found.object)))?;
        let faulty = batch
            .iter()
            .zip(objects)
            .filter(|(_, object)| matches!(object, Term::Literal(literal) if fails(literal)));
        found.extend(faulty.map(|(statement, _)| statement.triple()));
    }
    Ok(found)
}

fn ill_typed(
    graph: &dyn Snapshot,
    context: &Context,
    datatypes: &[NamedNode],
) -> Result<Vec<Clash>> {
    let fails = |literal: &sail_api::rdf::Literal| {
        datatype::is_ill_typed(literal)
            && datatypes.iter().any(|known| *known == literal.datatype())
    };
    Ok(failing(graph, &Scan::new(context.clone()), fails)?
        .into_iter()
        .map(|triple| ("ill-typed", vec![triple]))
        .collect())
}

/// Literals outside the range of their property, and things or datatypes within disjoint datatypes.
/// The closure is all that is in some `contexts`.
fn datatype_clashes(
    closure: &dyn Snapshot,
    contexts: &[Context],
    datatypes: &[NamedNode],
    profile: Profile,
) -> Result<Vec<Clash>> {
    let v = profile.profile_rules(closure.dictionary())?.0.vocabulary;
    let scans = |predicate, object| {
        contexts
            .iter()
            .map(move |it| Scan::new(it.clone()).matching([None, Some(predicate), object]))
    };
    let subjects = |predicate, object| -> Result<HashSet<TermId>> {
        let mut subjects = HashSet::new();
        for scan in scans(predicate, Some(object)) {
            subjects
                .extend(closure.scan(&scan)?.into_vec()?.iter().map(|it: &Statement| it.subject));
        }
        Ok(subjects)
    };
    let mut found = Vec::new();
    let mut known = Vec::new();
    for iri in datatypes {
        let id = closure.dictionary().intern(iri.into())?;
        let narrower = if profile == Profile::Rdf {
            HashSet::new()
        } else {
            &subjects(v.sub_class, id)? | &[id].into()
        };
        // OWL derives the wider ranges itself.
        for class in narrower.iter().filter(|class| **class == id || profile != Profile::OwlRl) {
            for property in subjects(v.range, *class)? {
                let is_recognised = |literal: &sail_api::rdf::Literal| {
                    datatypes.iter().any(|known| *known == literal.datatype())
                };
                let is_outside =
                    |l: &_| is_recognised(l) && datatype::contains(iri.as_ref(), l) == Some(false);
                let outside = scans(property, None).map(|scan| failing(closure, &scan, is_outside));
                let outside = outside.collect::<Result<Vec<_>>>()?.concat();
                let schema =
                    Vec::from_iter(
                        [[property, v.range, *class]]
                            .into_iter()
                            .chain((*class != id).then_some([*class, v.sub_class, id])),
                    );
                found.extend(
                    outside.into_iter().map(|triple| [vec![triple], schema.clone()].concat()),
                );
            }
        }
        known.push((iri, id, narrower, subjects(v.a, id)?));
    }
    for ((a, a_id, narrower, things), (b, b_id, _, others)) in
        known.iter().flat_map(|a| known.iter().map(move |b| (a, b)))
    {
        if datatype::are_disjoint(a.as_ref(), b.as_ref()) {
            found.extend(narrower.contains(b_id).then(|| vec![[*b_id, v.sub_class, *a_id]]));
            found.extend(
                things
                    .intersection(others)
                    .map(|thing| vec![[*thing, v.a, *a_id], [*thing, v.a, *b_id]]),
            );
        }
    }
    Ok(found.into_iter().map(|triples| ("datatype-clash", triples)).collect())
}
