//! The schema of one graph.

use super::hierarchy::Hierarchy;
use super::lists::Lists;
use crate::vocabulary::Vocabulary;
use hashbrown::HashSet;
use parking_lot::RwLock;
use quick_cache::Weighter;
use quick_cache::unsync::Cache;
use sail_api::{Charge, Gauge, GraphId, Holder, Pattern, Snapshot, Statement, TermId};
use std::sync::Arc;

/// What is worked out for properties, or for classes, is kept up to this many terms in all.
const MEMO_SIZE: u64 = 1 << 22;

/// About what a statement of the schema takes in its indexes.
const STATEMENT_BYTES: usize = 256;

pub(super) type Triple = [TermId; 3];

pub(super) struct Schema {
    pub(super) terms: Vocabulary,
    pub(super) is_rdfs: bool,
    pub(super) properties: Hierarchy,
    pub(super) classes: Hierarchy,
    domains: Hierarchy,
    ranges: Hierarchy,
    /// Under RDFS: the axioms, and what holds of each class and property. By position and term.
    implied: Lists<(usize, TermId), Triple>,
    by_property: Memo<Property>,
    by_class: Memo<Evidence>,
    holder: Holder,
    charge: Charge,
}

/// What follows from a statement with some predicate.
pub(super) struct Property {
    /// The predicate and its superproperties, but for `rdf:type`. Each with whether its statements
    /// can come about in more than one way.
    pub(super) supers: Vec<(TermId, bool)>,
    pub(super) states_type: bool,
    pub(super) domains: Vec<TermId>,
    pub(super) ranges: Vec<TermId>,
}

/// What makes a thing an instance of some class.
pub(super) struct Evidence {
    /// Being of one of these classes, by `rdf:type` or a subproperty of it.
    pub(super) classes: HashSet<TermId>,
    /// Being the subject, or the object, of one of these predicates. `None` is any.
    pub(super) as_subject: HashSet<Option<TermId>>,
    pub(super) as_object: HashSet<Option<TermId>>,
}

/// Results by term, each with how many terms it holds.
struct Memo<T>(RwLock<Cache<TermId, (Arc<T>, usize), ByTerms>>, Charge);

#[derive(Clone)]
struct ByTerms;

impl<T> Weighter<TermId, (T, usize)> for ByTerms {
    fn weight(&self, _: &TermId, (_, terms): &(T, usize)) -> u64 {
        *terms as u64 + 8
    }
}

impl<T> Memo<T> {
    fn new(gauge: &Gauge) -> Self {
        Self(RwLock::new(Cache::with_weighter(1 << 16, MEMO_SIZE, ByTerms)), Charge::new(gauge))
    }

    /// `make` also tells how many terms its result holds.
    fn get(&self, key: TermId, make: impl FnOnce() -> (T, usize)) -> Arc<T> {
        if let Some((known, _)) = self.0.read().get(&key) {
            return Arc::clone(known);
        }
        let (made, terms) = make();
        let made = Arc::new(made);
        let mut known = self.0.write();
        known.insert(key, (Arc::clone(&made), terms));
        self.1.set(known.weight() as usize * 4 * size_of::<TermId>());
        made
    }
}

impl Schema {
    /// One without statements.
    pub(super) fn new(
        terms: Vocabulary,
        is_rdfs: bool,
        graph: &dyn Snapshot,
        gauge: &Gauge,
    ) -> Self {
        Self {
            terms,
            is_rdfs,
            properties: Hierarchy::default(),
            classes: Hierarchy::default(),
            domains: Hierarchy::default(),
            ranges: Hierarchy::default(),
            implied: Lists::default(),
            by_property: Memo::new(gauge),
            by_class: Memo::new(gauge),
            holder: Holder::for_reading(graph),
            charge: Charge::new(gauge),
        }
    }

    /// A copy that can be changed.
    pub(super) fn copy(&self) -> Self {
        let gauge = self.charge.gauge();
        Self {
            properties: self.properties.clone(),
            classes: self.classes.clone(),
            domains: self.domains.clone(),
            ranges: self.ranges.clone(),
            implied: self.implied.clone(),
            by_property: Memo::new(gauge),
            by_class: Memo::new(gauge),
            holder: self.holder.clone(),
            charge: Charge::of(gauge, self.charge.get()),
            ..*self
        }
    }

    fn relation(&mut self, predicate: TermId) -> Option<&mut Hierarchy> {
        let place = self.predicates().iter().position(|known| *known == predicate)?;
        [&mut self.properties, &mut self.classes, &mut self.domains, &mut self.ranges]
            .into_iter()
            .nth(place)
    }

    /// Takes in statements of the graph. Nothing may have been asked of it since it was made or copied.
    pub(super) fn add(&mut self, triples: impl Iterator<Item = Triple>) {
        let mut terms = Vec::new();
        for [s, p, o] in triples {
            if let Some(relation) = self.relation(p) {
                relation.add(s, o);
                terms.extend([s, o]);
            }
        }
        self.charge.add(terms.len() / 2 * STATEMENT_BYTES);
        self.holder.hold(terms);
    }

    /// The same for statements that are [implied](Self::implied), and that it lacks.
    pub(super) fn add_implied(&mut self, triples: &HashSet<Triple>) {
        self.add(triples.iter().copied());
        self.holder.hold(triples.iter().flatten().copied());
        for triple in triples {
            triple
                .iter()
                .copied()
                .enumerate()
                .for_each(|key| self.implied.get_mut(key).push(*triple));
        }
    }

    /// The opposite of [`add`](Self::add), for a schema in which nothing is implied.
    pub(super) fn remove(&mut self, [s, p, o]: Triple) {
        if let Some(relation) = self.relation(p) {
            relation.remove(s, o);
            self.charge.set(self.charge.get().saturating_sub(STATEMENT_BYTES));
        }
    }

    pub(super) fn implies(&self, triple: &Triple) -> bool {
        self.implied.get((0, triple[0])).contains(triple)
    }

    pub(super) fn predicates(&self) -> [TermId; 4] {
        [self.terms.sub_property, self.terms.sub_class, self.terms.domain, self.terms.range]
    }

    /// Whether nothing but the graph itself states the schema, and nothing but the axioms follows
    /// from types and from the closures of the hierarchies.
    pub(super) fn is_plain(&self) -> bool {
        let v = self.terms;
        let is_axiom = |classes: &[TermId], axiom| {
            classes.iter().all(|class| self.is_rdfs && [axiom, v.resource].contains(class))
        };
        self.predicates().into_iter().all(|predicate| self.properties.down.ends_at(predicate))
            && [v.sub_property, v.sub_class, v.a]
                .into_iter()
                .all(|predicate| self.properties.up.ends_at(predicate))
            && is_axiom(self.domains.up.next(v.a), v.resource)
            && is_axiom(self.ranges.up.next(v.a), v.class)
    }

    /// Whether, under this schema and another, the matches of a pattern are just the stored ones.
    pub(super) fn isolates(&self, pattern: Pattern, other: &Self) -> bool {
        let is_stored = |p: TermId, schema: &Self| {
            schema.properties.down.ends_at(p) && schema.implied.get((1, p)).is_empty()
        };
        pattern.predicate.is_some_and(|p| {
            p != self.terms.a
                && !self.predicates().contains(&p)
                && is_stored(p, self)
                && is_stored(p, other)
        })
    }

    /// The statements that are not in the graph and still take part as if they were.
    pub(super) fn implied(&self, pattern: Pattern) -> Vec<Statement> {
        let keys = pattern.terms().into_iter().enumerate();
        let lists = keys.filter_map(|(place, term)| Some(self.implied.get((place, term?))));
        let candidates = match lists.min_by_key(|list| list.len()) {
            Some(shortest) => vec![shortest],
            None => self
                .implied
                .keys()
                .filter(|key| key.0 == 1)
                .map(|key| self.implied.get(key))
                .collect(),
        };
        let statements = candidates
            .into_iter()
            .flatten()
            .map(|triple| Statement::new(*triple, GraphId::Default));
        statements.filter(|statement| pattern.matches(statement)).collect()
    }

    pub(super) fn property(&self, predicate: TermId) -> Arc<Property> {
        self.by_property.get(predicate, || {
            let v = self.terms;
            let mut supers = self.properties.up.from([predicate]);
            let states_type = supers.contains(&v.a);
            supers.retain(|property| *property != v.a);
            let classes = |of: &Hierarchy| {
                let declared = supers.iter().flat_map(|property| of.up.next(*property)).copied();
                Vec::from_iter(HashSet::<_>::from_iter(
                    declared.chain(self.is_rdfs.then_some(v.resource)),
                ))
            };
            let domains = classes(&self.domains);
            let ranges = classes(&self.ranges);
            let is_shared = |p: TermId| {
                !self.properties.down.ends_at(p) || !self.implied.get((1, p)).is_empty()
            };
            let size = supers.len() + domains.len() + ranges.len();
            (
                Property {
                    supers: supers.into_iter().map(|p| (p, is_shared(p))).collect(),
                    states_type,
                    domains,
                    ranges,
                },
                size,
            )
        })
    }

    /// The predicates whose object gets a class from them. `None` is any.
    pub(super) fn ranged(&self) -> Vec<Option<TermId>> {
        let predicates = self.properties.down.from(self.ranges.up.starts());
        if self.is_rdfs || predicates.len() > 16 {
            vec![None]
        } else {
            predicates.into_iter().map(Some).collect()
        }
    }

    pub(super) fn evidence(&self, class: TermId) -> Arc<Evidence> {
        self.by_class.get(class, || {
            let classes = HashSet::<_>::from_iter(self.classes.down.from([class]));
            let predicates = |of: &Hierarchy| -> HashSet<Option<TermId>> {
                if self.is_rdfs && classes.contains(&self.terms.resource) {
                    return [None].into();
                }
                let declared = classes
                    .iter()
                    .flat_map(|class| of.down.next(*class))
                    .copied()
                    .filter(|p| *p != self.terms.a);
                self.properties.down.from(declared).into_iter().map(Some).collect()
            };
            let as_subject = predicates(&self.domains);
            let as_object = predicates(&self.ranges);
            let size = classes.len() + as_subject.len() + as_object.len();
            (Evidence { classes, as_subject, as_object }, size)
        })
    }

    /// The patterns that state the type of a thing to be one of some classes.
    pub(super) fn stating(&self, thing: Option<TermId>, classes: &HashSet<TermId>) -> Vec<Pattern> {
        let predicates = self.properties.down.from([self.terms.a]).into_iter();
        predicates
            .flat_map(|p| classes.iter().map(move |class| [thing, Some(p), Some(*class)].into()))
            .collect()
    }

    /// Patterns that cover every statement of the graph on which the matches of a pattern depend.
    pub(super) fn sources(&self, pattern: Pattern) -> Vec<Pattern> {
        let Pattern { subject, predicate, object } = pattern;
        match (predicate, object) {
            (Some(a), Some(class)) if a == self.terms.a => {
                let evidence = self.evidence(class);
                let subjects = evidence.as_subject.iter().map(|p| [subject, *p, None].into());
                let objects = evidence.as_object.iter().map(|p| [None, *p, subject].into());
                self.stating(subject, &evidence.classes)
                    .into_iter()
                    .chain(subjects)
                    .chain(objects)
                    .collect()
            }
            (Some(p), _) if p != self.terms.a => self
                .properties
                .down
                .from([p])
                .into_iter()
                .map(|p| [subject, Some(p), object].into())
                .collect(),
            _ if subject.is_some() => {
                vec![[subject, None, None].into(), [None, None, subject].into()]
            }
            _ => vec![Pattern::ANY],
        }
    }
}
