//! What a definition reads and derives, as it is written. Warnings are made from that.

use super::Definition;
use crate::syntax::algebra::{
    children, expressions, in_scope, mentioned, operands, subexpressions, subpatterns,
};
use crate::syntax::declared_prefixes;
use crate::syntax::token::{Kind, Token, closing, tokens};
use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{NamedNode, Variable};
use sail_api::Namespaces;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};

/// The parts of one `CONSTRUCT` query that name things.
#[derive(Debug, Default)]
pub struct Outline {
    /// The graphs of `FROM` and those of `FROM NAMED`, if it has either.
    pub dataset: Option<[Vec<NamedNode>; 2]>,
    /// Its triple patterns, and the steps of its paths.
    pub reads: Vec<Read>,
    /// The predicates and classes of its template. `None` is for a variable in the place of one.
    pub derives: Vec<Option<Name>>,
    /// The template's variables that no solution binds.
    pub unbound: Vec<Variable>,
    /// The variables of expressions that no part of the pattern binds.
    pub unbound_in_expressions: Vec<Variable>,
    /// The variables that a solution may bind.
    pub bound: Vec<Variable>,
}

/// A predicate, or the class of an `rdf:type`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    /// A predicate.
    Predicate(NamedNode),
    /// A class.
    Class(NamedNode),
}

/// One pattern of a body.
#[derive(Clone, Debug)]
pub struct Read {
    /// What follows the `GRAPH` that it stands in, if it stands in one. `None` is a variable.
    pub graph: Option<Option<NamedNode>>,
    /// `None` if its predicate is a variable.
    pub name: Option<Name>,
    /// How much hangs on its having a match.
    pub role: Role,
}

/// What becomes of a body if one of its patterns has no match.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// It has no solution.
    Required,
    /// It loses a branch.
    Alternative,
    /// That is provided for: the pattern is optional or negated, or one of the choices of a path.
    Optional,
}

impl Name {
    /// Its IRI.
    pub fn iri(&self) -> &NamedNode {
        let (Self::Predicate(iri) | Self::Class(iri)) = self;
        iri
    }

    fn of(triple: &TriplePattern) -> Option<Self> {
        match (&triple.predicate, &triple.object) {
            (NamedNodePattern::Variable(_), _) => None,
            (NamedNodePattern::NamedNode(p), TermPattern::NamedNode(class)) if *p == rdf::TYPE => {
                Some(Self::Class(class.clone()))
            }
            (NamedNodePattern::NamedNode(p), _) => Some(Self::Predicate(p.clone())),
        }
    }
}

/// The IRIs that a pattern compares a variable with, or lists as its values.
fn compared_with(variable: &Variable, whole: &GraphPattern) -> Vec<NamedNode> {
    let mut found = Vec::new();
    for part in subpatterns(whole) {
        if let GraphPattern::Values { variables, bindings } = part {
            let cells = bindings.iter().flat_map(|row| variables.iter().zip(row));
            found.extend(cells.filter_map(|cell| match cell {
                (name, Some(GroundTerm::NamedNode(iri))) if name == variable => Some(iri.clone()),
                _ => None,
            }));
        }
        for test in expressions(part).into_iter().flat_map(subexpressions) {
            let sides = operands(test);
            if matches!(test, Expression::Equal(..) | Expression::SameTerm(..) | Expression::In(..))
                && sides.iter().any(|it| matches!(it, Expression::Variable(own) if own == variable))
            {
                found.extend(sides.into_iter().filter_map(|side| match side {
                    Expression::NamedNode(iri) => Some(iri.clone()),
                    _ => None,
                }));
            }
        }
    }
    found
}

/// The names that are so compared with the predicate or the class of a triple, if that is a variable.
fn compared_names(triple: &TriplePattern, whole: &GraphPattern) -> Vec<Name> {
    let (variable, name): (_, fn(NamedNode) -> Name) = match (&triple.predicate, &triple.object) {
        (NamedNodePattern::Variable(predicate), _) => (predicate, Name::Predicate),
        (NamedNodePattern::NamedNode(p), TermPattern::Variable(class)) if *p == rdf::TYPE => {
            (class, Name::Class)
        }
        _ => return Vec::new(),
    };
    compared_with(variable, whole).into_iter().map(name).collect()
}

/// Whether a term is the object of an `rdf:type`, as the middle of `a/rdfs:subClassOf*` is once parsed.
fn is_a_type(term: &TermPattern, whole: &GraphPattern) -> bool {
    let gives_it = |triple: &TriplePattern| {
        triple.object == *term
            && matches!(&triple.predicate, NamedNodePattern::NamedNode(p) if *p == rdf::TYPE)
    };
    subpatterns(whole)
        .any(|part| matches!(part, GraphPattern::Bgp { patterns } if patterns.iter().any(gives_it)))
}

/// The variables that occur in expressions only.
fn only_in_expressions(whole: &GraphPattern) -> Vec<Variable> {
    let mut variables = mentioned(whole);
    for part in subpatterns(whole) {
        match part {
            GraphPattern::Graph { name: NamedNodePattern::Variable(bound), .. }
            | GraphPattern::Extend { variable: bound, .. } => _ = variables.remove(bound),
            GraphPattern::Group { aggregates, .. } => {
                aggregates.iter().for_each(|(bound, _)| _ = variables.remove(bound));
            }
            leaf if children(leaf).is_empty() => {
                in_scope(leaf).iter().for_each(|bound| _ = variables.remove(bound));
            }
            _ => {}
        }
    }
    variables.into_iter().collect()
}

fn reads(whole: &GraphPattern) -> Vec<Read> {
    use GraphPattern as P;
    let mut found = Vec::new();
    let mut open = vec![(whole, None, Role::Required)];
    while let Some((pattern, mut graph, role)) = open.pop() {
        let mut read = |name, role| found.push(Read { graph: graph.clone(), name, role });
        match pattern {
            P::Bgp { patterns } => {
                for triple in patterns {
                    read(Name::of(triple), role);
                    compared_names(triple, whole)
                        .into_iter()
                        .for_each(|it| read(Some(it), Role::Optional));
                }
            }
            P::Path { subject, path, object } => {
                let steps = steps(path, role);
                let first = steps.first().and_then(|(name, _)| name.as_ref()).map(Name::iri);
                let leads_to_class = first.is_some_and(|iri| {
                    *iri == rdf::TYPE || *iri == rdfs::SUB_CLASS_OF && is_a_type(subject, whole)
                });
                steps.into_iter().for_each(|(name, role)| read(name, role));
                if let (TermPattern::NamedNode(class), true) = (object, leads_to_class) {
                    read(Some(Name::Class(class.clone())), Role::Optional);
                }
            }
            P::Graph { name: NamedNodePattern::NamedNode(name), .. } => {
                graph = Some(Some(name.clone()));
            }
            P::Graph { .. } => graph = Some(None),
            _ => {}
        }
        for expression in expressions(pattern).into_iter().flat_map(subexpressions) {
            if let Expression::Exists(inner) = expression {
                let is_whole_test = matches!(pattern, P::Filter { expr, .. } if expr == expression);
                open.push((
                    inner,
                    graph.clone(),
                    if is_whole_test { role } else { Role::Optional },
                ));
            }
        }
        for (place, child) in children(pattern).into_iter().enumerate().rev() {
            let own = match (pattern, place) {
                (P::LeftJoin { .. } | P::Minus { .. }, 1) => Role::Optional,
                (P::Union { .. }, _) => Role::Alternative,
                _ => Role::Required,
            };
            open.push((child, graph.clone(), role.max(own)));
        }
    }
    found
}

fn steps(path: &PropertyPathExpression, role: Role) -> Vec<(Option<Name>, Role)> {
    use PropertyPathExpression as P;
    let mut found = Vec::new();
    let mut open = vec![(path, role)];
    while let Some((path, role)) = open.pop() {
        match path {
            P::NamedNode(iri) => found.push((Some(Name::Predicate(iri.clone())), role)),
            P::NegatedPropertySet(excluded) => {
                let names = excluded.iter().map(|it| Some(Name::Predicate(it.clone())));
                found
                    .extend([(None, role)].into_iter().chain(names.map(|it| (it, Role::Optional))));
            }
            P::Reverse(inner) | P::OneOrMore(inner) => open.push((inner, role)),
            P::ZeroOrMore(inner) | P::ZeroOrOne(inner) => open.push((inner, Role::Optional)),
            P::Sequence(a, b) => open.extend([(&**b, role), (&**a, role)]),
            P::Alternative(a, b) => open.extend([(&**b, Role::Optional), (&**a, Role::Optional)]),
        }
    }
    found
}

impl Definition {
    /// Its own outline, and then those of the queries in its `FROM`. Where it has such a query, what
    /// it reads of its default graph is left out.
    pub fn outlines(&self) -> Vec<Outline> {
        let [in_template, bound, _] = self.variables();
        let is_graph = |name: &&NamedNode| self.nested.iter().all(|(own, _)| own != *name);
        let derived = |triple: &TriplePattern| {
            let has_any_class = matches!(triple.object, TermPattern::Variable(_));
            let name = Name::of(triple);
            let is_open = has_any_class && name.as_ref().is_some_and(|it| *it.iri() == rdf::TYPE);
            [name].into_iter().chain(is_open.then_some(None))
        };
        let mut own = Outline {
            dataset: self.dataset.as_ref().map(|dataset| {
                let default = dataset.default.iter().filter(is_graph).cloned().collect();
                [default, dataset.named.clone().unwrap_or_default()]
            }),
            reads: reads(&self.pattern),
            unbound_in_expressions: only_in_expressions(&self.pattern),
            derives: self.template.iter().flat_map(derived).collect(),
            unbound: in_template.into_iter().filter(|it| !bound.contains(it)).collect(),
            bound,
        };
        own.reads.retain(|read| read.graph.is_some() || self.nested.is_empty());
        let nested = self.nested.iter().flat_map(|(_, inner)| inner.outlines());
        [own].into_iter().chain(nested).collect()
    }
}

/// Finds where things are named in the text of a definition. Each place is a byte offset, and that
/// of `CONSTRUCT` if there is no better one.
#[derive(Debug)]
pub struct Places<'a> {
    tokens: Vec<Token<'a>>,
    prefixes: Namespaces,
    /// The tokens with which the query, and all that follows its template, start.
    start: usize,
    body: usize,
}

impl<'a> Places<'a> {
    /// `namespaces` has the prefixes that the text does not declare.
    pub fn new(text: &'a str, namespaces: &Namespaces) -> Self {
        let tokens = Vec::from_iter(tokens(text));
        let start = tokens.iter().position(|token| token.is_word("CONSTRUCT")).unwrap_or(0);
        let body = closing(&tokens, start + 1).unwrap_or(start);
        let prefixes = namespaces.clone().into_iter().chain(declared_prefixes(text)).collect();
        Self { tokens, prefixes, start, body }
    }

    /// The prefixes in force.
    pub fn prefixes(&self) -> &Namespaces {
        &self.prefixes
    }

    fn find(&self, from: usize, test: impl Fn(usize) -> bool) -> usize {
        let found = (from..self.tokens.len()).find(|at| test(*at)).unwrap_or(self.start);
        self.tokens.get(found).map_or(0, |token| token.start)
    }

    fn names(&self, at: usize, iri: &NamedNode) -> bool {
        let Token { kind, text, .. } = self.tokens[at];
        match (kind, text.split_once(':')) {
            (Kind::Iri, _) => iri.as_str().ends_with(text.trim_matches(['<', '>'])),
            (Kind::PrefixedName, Some((prefix, local))) => {
                let rest = self.prefixes.get(prefix).and_then(|it| iri.as_str().strip_prefix(it));
                rest == Some(&local.replace('\\', ""))
            }
            _ => text == "a" && *iri == rdf::TYPE,
        }
    }

    /// Where the query starts.
    pub fn start(&self) -> usize {
        self.find(self.start, |_| true)
    }

    /// Where an IRI first stands after the template.
    pub fn iri(&self, iri: &NamedNode) -> usize {
        self.find(self.body, |at| self.names(at, iri))
    }

    /// Where `GRAPH` first stands with an IRI, or with `None` with a variable.
    pub fn graph(&self, name: Option<&NamedNode>) -> usize {
        self.find(self.body.max(1), |at| {
            self.tokens[at - 1].is_word("GRAPH")
                && name.map_or(self.tokens[at].kind == Kind::Variable, |it| self.names(at, it))
        })
    }

    /// Where a variable first stands.
    pub fn variable(&self, variable: &Variable) -> usize {
        self.find(self.start, |at| {
            self.tokens[at].kind == Kind::Variable
                && self.tokens[at].text[1..] == *variable.as_str()
        })
    }
}
