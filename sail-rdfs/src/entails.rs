use crate::vocabulary::{PREFIXES, is_membership};
use crate::{Profile, datatype};
use hashbrown::HashMap;
use sail_api::rdf::vocab::{rdf, rdfs, xsd};
use sail_api::rdf::{BlankNode, Graph, GraphName, Literal, NamedNode, Quad, Term, TermRef, Triple};
use sail_api::{
    Cancel, Context, Error, ErrorKind, Result, Sail, Scan, Snapshot, Statement, TermId,
};
use sail_engine::{FixedRegime, Options, Regime};
use sail_memory::MemoryStore;
use std::sync::Arc;

/// Decides whether one graph entails another, whose blank nodes may stand for anything.
///
/// An inconsistent graph entails no more than its closure has.
///
/// ```
/// use sail_rdfs::{GraphEntailment, Profile};
/// use sail_sparql::rdf::{Graph, Triple};
///
/// let graph = |triple: &str| triple.parse::<Triple>().map(|triple| Graph::from_iter([triple]));
/// let premise = graph("<urn:tom> <urn:eats> <urn:fish> .")?;
/// let a_property = graph("<urn:eats> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> _:some .")?;
/// assert!(GraphEntailment::new(Profile::Rdfs).entails(&premise, &a_property)?);
/// assert!(!GraphEntailment::simple().entails(&premise, &a_property)?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct GraphEntailment {
    regime: Arc<dyn Regime>,
    profile: Option<Profile>,
    datatypes: Vec<NamedNode>,
}

impl GraphEntailment {
    /// Simple entailment: the conclusion must match the premise as it is.
    pub fn simple() -> Self {
        Self::under(FixedRegime(Vec::new()))
    }

    /// Entailment under rules of one's own.
    pub fn under(regime: impl Regime + 'static) -> Self {
        Self { regime: Arc::new(regime), profile: None, datatypes: Vec::new() }
    }

    /// Entailment under a profile, which recognises `xsd:string` and `rdf:langString`.
    pub fn new(profile: Profile) -> Self {
        Self {
            profile: Some(profile),
            datatypes: vec![xsd::STRING.into(), rdf::LANG_STRING.into()],
            ..Self::under(profile)
        }
    }

    /// Recognises a datatype, so that its literals are compared by value. Fails if it is unknown.
    pub fn recognising(mut self, datatype: impl Into<NamedNode>) -> Result<Self> {
        let datatype = datatype.into();
        if !datatype::known().any(|known| known == datatype) {
            return Err(Error::new(
                ErrorKind::Unsupported,
                format!("the values of {datatype} are not known"),
            ));
        }
        self.datatypes.push(datatype);
        Ok(self)
    }

    /// Whether a graph can be true.
    pub fn is_consistent(&self, graph: &Graph) -> Result<bool> {
        let Some(profile) = self.profile else { return Ok(true) };
        Ok(profile
            .clashes(
                &stored(graph.iter().map(Triple::from))?,
                &self.datatypes,
                &Options::default(),
            )?
            .is_empty())
    }

    /// Whether `premise` entails `conclusion`, which may have no blank node inside a triple term.
    pub fn entails(&self, premise: &Graph, conclusion: &Graph) -> Result<bool> {
        let mut spellings = HashMap::new();
        let [mut premise, conclusion] = [premise, conclusion].map(|graph| {
            Vec::from_iter(
                graph
                    .iter()
                    .map(Triple::from)
                    .map(|t| Triple { object: self.by_value(t.object, &mut spellings), ..t }),
            )
        });
        if matches!(self.profile, Some(Profile::Rdf | Profile::Rdfs)) {
            premise.extend(self.implied(&premise, &conclusion));
        }
        let closure = self.regime.close(stored(premise.into_iter())?, None, &Options::default())?;
        let mut nodes = HashMap::new();
        let mut slot = |term: Term| match term {
            Term::BlankNode(node) => {
                let next = nodes.len();
                Ok(Slot::Node(*nodes.entry(node).or_insert(next)))
            }
            Term::Triple(triple) if has_blank_node(&triple) => Err(Error::new(
                ErrorKind::Unsupported,
                format!("the conclusion has a blank node inside <<( {triple} )>>"),
            )),
            other => closure.dictionary().intern(other.as_ref()).map(Slot::Term),
        };
        let patterns = conclusion
            .into_iter()
            .map(|t| Ok([slot(t.subject.into())?, slot(t.predicate.into())?, slot(t.object)?]));
        let patterns = patterns.collect::<Result<Vec<_>>>()?;
        let mut values = vec![None; nodes.len()];
        for part in connected_parts(patterns, nodes.len()) {
            if !matches(&part, &mut values, &*closure)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The first literal that was seen with the same value.
    fn by_value(&self, term: Term, spellings: &mut HashMap<String, Literal>) -> Term {
        let Term::Literal(literal) = &term else { return term };
        let value = datatype::value(literal)
            .filter(|_| self.datatypes.iter().any(|known| *known == literal.datatype()));
        value.map_or(term.clone(), |value| {
            spellings.entry(format!("{value:?}")).or_insert(literal.clone()).clone().into()
        })
    }

    /// What holds in every interpretation and the finite closure lacks. A blank node stands in for
    /// each literal, so that there can be statements about it.
    fn implied(&self, premise: &[Triple], conclusion: &[Triple]) -> Vec<Triple> {
        let mut implied = Vec::new();
        let mut stand_ins = HashMap::new();
        for triple in premise {
            let Term::Literal(literal) = &triple.object else { continue };
            let node: &BlankNode = stand_ins.entry(literal).or_default();
            let types = self
                .datatypes
                .iter()
                .filter(|_| self.datatypes.iter().any(|known| *known == literal.datatype()));
            let types =
                types.filter(|known| datatype::contains(known.as_ref(), literal) == Some(true));
            implied.extend(types.map(|known| Triple::new(node.clone(), rdf::TYPE, known.clone())));
            implied.push(Triple { object: node.clone().into(), ..triple.clone() });
        }
        let is_rdfs = self.profile == Some(Profile::Rdfs);
        let first = NamedNode::new_unchecked([PREFIXES[0].1, "_1"].concat());
        let terms = conclusion.iter().flat_map(|t| {
            [t.subject.as_ref().into(), t.predicate.as_ref().into(), t.object.as_ref()]
        });
        for term in terms.chain([first.as_ref().into()]) {
            match term {
                TermRef::NamedNode(iri) if is_membership(term) => {
                    implied.push(Triple::new(iri, rdf::TYPE, rdf::PROPERTY));
                }
                TermRef::NamedNode(iri) if is_rdfs => {
                    implied.push(Triple::new(iri, rdf::TYPE, rdfs::RESOURCE));
                }
                _ => {}
            }
        }
        implied.extend(
            self.datatypes
                .iter()
                .filter(|_| is_rdfs)
                .map(|known| Triple::new(known.clone(), rdf::TYPE, rdfs::DATATYPE)),
        );
        implied
    }
}

fn has_blank_node(triple: &Triple) -> bool {
    let inner = |triple: &&Triple| {
        if let Term::Triple(inner) = &triple.object { Some(Triple::clone(inner)) } else { None }
    };
    triple.subject.is_blank_node()
        || triple.object.is_blank_node()
        || inner(&triple).is_some_and(|inner| has_blank_node(&inner))
}

fn stored(triples: impl Iterator<Item = Triple>) -> Result<Arc<dyn Snapshot>> {
    let quads: Vec<Quad> = triples.map(|triple| triple.in_graph(GraphName::DefaultGraph)).collect();
    let mut transaction = MemoryStore::new().begin()?;
    transaction.insert(&transaction.dictionary().intern_quads(&quads)?)?;
    transaction.snapshot()
}

#[derive(Clone, Copy)]
enum Slot {
    Term(TermId),
    Node(usize),
}

/// Splits patterns into those that blank nodes connect, each ordered so that it stays connected.
fn connected_parts(mut patterns: Vec<[Slot; 3]>, nodes: usize) -> Vec<Vec<[Slot; 3]>> {
    let nodes_of = |pattern: [Slot; 3]| {
        pattern
            .into_iter()
            .filter_map(|slot| if let Slot::Node(node) = slot { Some(node) } else { None })
    };
    patterns.sort_by_key(|pattern| nodes_of(*pattern).count());
    let mut users = vec![Vec::new(); nodes];
    let mut is_placed = vec![false; patterns.len()];
    let mut parts = Vec::new();
    patterns
        .iter()
        .enumerate()
        .for_each(|(number, pattern)| nodes_of(*pattern).for_each(|node| users[node].push(number)));
    for first in 0..patterns.len() {
        let mut open = std::collections::VecDeque::from([first]);
        let mut part = Vec::new();
        while let Some(number) = open.pop_front() {
            if !std::mem::replace(&mut is_placed[number], true) {
                part.push(patterns[number]);
                nodes_of(patterns[number])
                    .for_each(|node| open.extend(std::mem::take(&mut users[node])));
            }
        }
        parts.push(part);
    }
    parts
}

/// Whether the blank nodes of some patterns can be given values, by backtracking.
fn matches(
    patterns: &[[Slot; 3]],
    values: &mut [Option<TermId>],
    graph: &dyn Snapshot,
) -> Result<bool> {
    // For each pattern that is being tried: what was bound before it, and the candidates left.
    let mut trail: Vec<([Option<TermId>; 3], Vec<Statement>)> = Vec::new();
    while let Some(pattern) = patterns.get(trail.len()) {
        let terms = pattern.map(|slot| match slot {
            Slot::Term(term) => Some(term),
            Slot::Node(node) => values[node],
        });
        trail.push((terms, graph.scan(&Scan::new(Context::DEFAULT).matching(terms))?.into_vec()?));
        loop {
            Cancel::checkpoint()?;
            let depth = trail.len();
            let Some((before, candidates)) = trail.last_mut() else { return Ok(false) };
            let nodes = patterns[depth - 1].iter().enumerate().filter_map(|(place, slot)| {
                if let Slot::Node(node) = slot { Some((place, *node)) } else { None }
            });
            nodes.clone().for_each(|(place, node)| values[node] = before[place]);
            match candidates.pop().map(|found| found.triple()) {
                Some(triple)
                    if nodes.clone().all(|(place, node)| {
                        *values[node].get_or_insert(triple[place]) == triple[place]
                    }) =>
                {
                    break;
                }
                Some(_) => {}
                None => _ = trail.pop(),
            }
        }
    }
    Ok(true)
}
