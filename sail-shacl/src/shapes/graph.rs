//! The triples of a shapes graph, and the checks that the values of its properties must pass.

use crate::vocab::{PREFIXES, sh};
use hashbrown::HashSet;
use oxrdf::vocab::{rdf, rdfs, xsd};
use oxrdf::{Graph, Literal, NamedNode, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef};
use sail_api::{Context, Error, ErrorKind, Holder, Namespaces, Result, Scan, Snapshot, Want};
use sail_memory::MemoryStore;
use sail_sparql::internal::Names;
use sail_sparql::{Repository, Source};

/// A blank node is named by a node that leads to it, up to this many triples away.
const NAMING_DISTANCE: usize = 64;
/// So many members of a list are shown.
const SHOWN_MEMBERS: usize = 5;

pub(crate) struct ShapesGraph {
    pub(crate) triples: Graph,
    pub(crate) namespaces: Namespaces,
    pub(crate) names: Names,
}

/// The error for an ill-formed shape. Whoever reads the shape adds its name.
pub(crate) fn ill_formed<T>(why: impl Into<String>) -> Result<T> {
    Err(Error::new(ErrorKind::Refused, why))
}

/// The error for a feature that sail lacks.
pub(crate) fn unsupported<T>(what: impl std::fmt::Display) -> Result<T> {
    Err(Error::new(ErrorKind::Unsupported, format!("{what} is not supported")))
}

fn as_subject(node: &Term) -> Option<NamedOrBlankNodeRef<'_>> {
    match node {
        Term::NamedNode(iri) => Some(iri.into()),
        Term::BlankNode(node) => Some(node.into()),
        _ => None,
    }
}

/// In an order that is the same each time.
pub(super) fn sorted(terms: impl IntoIterator<Item = impl Into<Term>>) -> Vec<Term> {
    let mut terms = Vec::from_iter(terms.into_iter().map(Into::into));
    if terms.len() > 1 {
        terms.sort_by_cached_key(Term::to_string);
        terms.dedup();
    }
    terms
}

impl ShapesGraph {
    /// All graphs of some documents, as one.
    pub(crate) fn load<'a>(sources: impl IntoIterator<Item = Source<'a>>) -> Result<Self> {
        let repository = Repository::new(MemoryStore::new());
        let mut transaction = repository.begin()?;
        sources.into_iter().try_for_each(|source| transaction.load(source))?;
        let snapshot = transaction.snapshot()?;
        let named = snapshot.graphs()?.into_iter().map(Some);
        Self::read(&*snapshot, &Context::merge(named.chain([None]).map(Into::into)))
    }

    pub(super) fn read(snapshot: &dyn Snapshot, context: &Context) -> Result<Self> {
        let holder = Holder::for_reading(snapshot);
        let scan = |want| holder.scan(|| snapshot.scan(&Scan::new(context.clone()).wanting(want)));
        if scan(Want::Undefined)?.has_any()? {
            return ill_formed("the shapes graph has undefined statements");
        }
        let mut triples = Graph::new();
        for batch in scan(Want::True)? {
            for quad in snapshot.dictionary().resolve_quads(&batch?)? {
                triples.insert(quad.as_ref());
            }
        }
        let usual = PREFIXES.map(|(prefix, iri)| (prefix.to_owned(), iri.to_owned()));
        let namespaces = usual.into_iter().chain(snapshot.namespaces()?).collect();
        Ok(Self { triples, names: Names::new(&namespaces), namespaces })
    }

    /// The predicates that a node has.
    pub(crate) fn properties(&self, node: &Term) -> Vec<NamedNode> {
        let triples =
            as_subject(node).into_iter().flat_map(|it| self.triples.triples_for_subject(it));
        let mut all = Vec::from_iter(triples.map(|triple| triple.predicate.into_owned()));
        all.sort_unstable();
        all.dedup();
        all
    }

    pub(crate) fn values(&self, node: &Term, property: NamedNodeRef<'_>) -> Vec<Term> {
        let subject = as_subject(node).into_iter();
        sorted(subject.flat_map(|it| self.triples.objects_for_subject_predicate(it, property)))
    }

    /// The nodes that have a property.
    pub(crate) fn subjects(&self, property: NamedNodeRef<'_>) -> Vec<Term> {
        sorted(self.triples.triples_for_predicate(property).map(|triple| triple.subject))
    }

    /// The nodes that have a property with this value.
    pub(crate) fn subjects_with(&self, property: NamedNodeRef<'_>, value: &Term) -> Vec<Term> {
        sorted(self.triples.subjects_for_predicate_object(property, value))
    }

    /// The value of a property that may have only one.
    pub(crate) fn value(&self, node: &Term, property: NamedNodeRef<'_>) -> Result<Option<Term>> {
        let mut values = self.values(node, property);
        if values.len() > 1 {
            return ill_formed(format!("{} has more than one value", self.show(property)));
        }
        Ok(values.pop())
    }

    /// Whether a property that may have only one value, a boolean, is `true`.
    pub(crate) fn flag(&self, node: &Term, property: NamedNodeRef<'_>) -> Result<bool> {
        match self.value(node, property)? {
            None => Ok(false),
            Some(Term::Literal(flag)) if flag.datatype() == xsd::BOOLEAN => {
                Ok(flag.value() == "true")
            }
            Some(other) => self.expected("true or false", property, &other),
        }
    }

    /// The SHACL instances of a class: those of it and of its subclasses.
    pub(crate) fn instances(&self, class: NamedNodeRef<'_>) -> Vec<Term> {
        let classes =
            self.reach(class.into(), |class| self.subjects_with(rdfs::SUB_CLASS_OF, class));
        sorted(
            classes.iter().flat_map(|it| self.triples.subjects_for_predicate_object(rdf::TYPE, it)),
        )
    }

    /// A node, and all to which some steps lead from it.
    pub(super) fn reach(&self, start: Term, step: impl Fn(&Term) -> Vec<Term>) -> Vec<Term> {
        let mut seen = HashSet::<_>::from([start.clone()]);
        let mut all = vec![start];
        let mut next = 0;
        while let Some(node) = all.get(next) {
            all.extend(step(node).into_iter().filter(|found| seen.insert(found.clone())));
            next += 1;
        }
        all
    }

    /// The members of the list that is a value of `property`.
    pub(crate) fn list(&self, property: NamedNodeRef<'_>, head: &Term) -> Result<Vec<Term>> {
        let mut members = Vec::new();
        let mut seen = HashSet::new();
        let mut cell = head.clone();
        while cell != rdf::NIL.into() {
            match (&self.values(&cell, rdf::FIRST)[..], &self.values(&cell, rdf::REST)[..]) {
                ([first], [rest]) if seen.insert(cell.clone()) => {
                    members.push(first.clone());
                    cell = rest.clone();
                }
                _ => {
                    return ill_formed(format!(
                        "{} is not a well-formed list",
                        self.show(property)
                    ));
                }
            }
        }
        Ok(members)
    }

    pub(crate) fn expected<T>(
        &self,
        what: &str,
        property: NamedNodeRef<'_>,
        value: &Term,
    ) -> Result<T> {
        let value = if value.is_blank_node() { "a blank node".into() } else { self.show(value) };
        ill_formed(format!("{} takes {what}, not {value}", self.show(property)))
    }

    pub(crate) fn iri(&self, property: NamedNodeRef<'_>, value: &Term) -> Result<NamedNode> {
        match value {
            Term::NamedNode(iri) => Ok(iri.clone()),
            _ => self.expected("an IRI", property, value),
        }
    }

    pub(crate) fn string(&self, property: NamedNodeRef<'_>, value: &Term) -> Result<String> {
        match value {
            Term::Literal(text) if text.datatype() == xsd::STRING => Ok(text.value().to_owned()),
            _ => self.expected("a string", property, value),
        }
    }

    /// A count or a length. Any that is greater than the result can be is as good as that.
    pub(crate) fn count(&self, property: NamedNodeRef<'_>, value: &Term) -> Result<usize> {
        if let Term::Literal(number) = value
            && [xsd::INTEGER, xsd::NON_NEGATIVE_INTEGER].contains(&number.datatype())
        {
            match number.value().parse::<usize>() {
                Ok(count) => return Ok(count),
                Err(fault) if *fault.kind() == std::num::IntErrorKind::PosOverflow => {
                    return Ok(usize::MAX);
                }
                Err(_) => {}
            }
        }
        self.expected("an integer that is not negative", property, value)
    }

    /// The values of `sh:message`.
    pub(crate) fn messages(&self, node: &Term) -> Result<Vec<Literal>> {
        let text = |value| match value {
            Term::Literal(text) => Ok(text),
            other => self.expected("a string", sh!("message"), &other),
        };
        self.values(node, sh!("message")).into_iter().map(text).collect()
    }

    /// A term, with prefixes.
    pub(crate) fn show<'a>(&self, term: impl Into<TermRef<'a>>) -> String {
        self.names.term(term.into())
    }

    /// The value of a parameter, in short: a list by its first members, and another blank node as `[…]`.
    pub(crate) fn summary(&self, value: &Term) -> String {
        let brief =
            |term: &Term| if term.is_blank_node() { "[…]".into() } else { self.show(term) };
        match self.list(rdf::FIRST, value) {
            Ok(members) => {
                let more = (members.len() > SHOWN_MEMBERS).then(|| "…".to_owned());
                let shown = members.iter().take(SHOWN_MEMBERS).map(brief).chain(more);
                format!("({})", Vec::from_iter(shown).join(" "))
            }
            Err(_) => brief(value),
        }
    }

    /// What people call a shape: its IRI, or else its path and the nearest IRI that leads to it.
    pub(crate) fn name(&self, shape: &Term) -> String {
        if !shape.is_blank_node() {
            return self.show(shape);
        }
        let path = self.values(shape, sh!("path")).pop().and_then(|it| self.path(&it).ok());
        let own =
            path.map_or("[…]".into(), |it| format!("[sh:path {}]", it.with_names(&self.names)));
        let above = std::iter::successors(Some(shape.clone()), |node| {
            sorted(self.triples.triples_for_object(node).map(|it| it.subject)).into_iter().next()
        });
        match above.take(NAMING_DISTANCE).find(Term::is_named_node) {
            Some(owner) => format!("{own} of {}", self.show(&owner)),
            None => own,
        }
    }
}
