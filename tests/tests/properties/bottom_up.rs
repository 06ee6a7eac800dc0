//! SPARQL's algebra as the standard defines it: each operator is applied to the complete solutions
//! of its parts. It covers what `patterns` generates, and shares no code with the product.
//!
//! `EXISTS` joins the outer solution with each leaf of its pattern, as SEP-0007 proposes.
//!
//! A function gives `None` where there is no answer to compare with: because finding it takes too
//! long, or because the standard leaves a choice between terms.

use crate::naive::Quad;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Term, Variable};
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
    PropertyPathExpression as Path,
};
use spargebra::term::{NamedNodePattern, TermPattern};
use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::rc::Rc;

/// How many solutions may be looked at for one query.
const FUEL: usize = 300_000;

/// The text of each variable's value.
pub(crate) type Answer = BTreeMap<String, String>;

type Value = Rc<Term>;
type Solution = BTreeMap<Rc<str>, Value>;
type Graph = HashSet<[Value; 3]>;
type Pairs = HashSet<[Value; 2]>;

pub(crate) struct Data(HashMap<Term, Graph>);

impl Data {
    pub(crate) fn new(quads: &[Quad]) -> Self {
        let mut graphs: HashMap<Term, Graph> = HashMap::new();
        for quad in quads {
            let [s, p, o, graph] = quad.clone().map(|text| text.parse::<Term>().unwrap());
            graphs.entry(graph).or_default().insert([s, p, o].map(Rc::new));
        }
        Self(graphs)
    }

    pub(crate) fn select(&self, query: &Query) -> Option<Vec<Answer>> {
        let Query::Select { dataset: Some(dataset), pattern, .. } = query else { unreachable!() };
        let graph = |name: &oxrdf::NamedNode| self.0.get(&name.clone().into());
        let default = dataset.default.iter().filter_map(graph).flatten().cloned().collect();
        let empty = Graph::new();
        let named = dataset.named.iter().flatten();
        let named = named.map(|name| (value(name.clone()), graph(name).unwrap_or(&empty)));
        let scope = Scope {
            graph: &default,
            named: &Vec::from_iter(named),
            outer: &Solution::new(),
            fuel: &Cell::new(FUEL),
        };
        let answer = |solution: Solution| {
            solution.iter().map(|(name, term)| (name.to_string(), term.to_string())).collect()
        };
        Some(scope.pattern(pattern)?.into_iter().map(answer).collect())
    }
}

fn value(term: impl Into<Term>) -> Value {
    Rc::new(term.into())
}

fn boolean(answer: bool) -> Value {
    value(Literal::from(answer))
}

fn bind(solution: &mut Solution, name: &str, term: &Value) -> bool {
    solution.entry(name.into()).or_insert_with(|| Rc::clone(term)) == term
}

fn merge(one: &Solution, other: &Solution) -> Option<Solution> {
    let mut merged = one.clone();
    other.iter().all(|(name, term)| bind(&mut merged, name, term)).then_some(merged)
}

fn project(solution: &Solution, variables: &[Variable]) -> Solution {
    let mut kept = solution.clone();
    kept.retain(|name, _| variables.iter().any(|variable| variable.as_str() == &**name));
    kept
}

fn distinct<T: Clone + Eq + std::hash::Hash>(mut items: Vec<T>) -> Vec<T> {
    let mut seen = HashSet::new();
    items.retain(|item| seen.insert(item.clone()));
    items
}

fn matches(pattern: &TermPattern, term: &Value, solution: &mut Solution) -> bool {
    match (pattern, &**term) {
        (TermPattern::Variable(name), _) => bind(solution, name.as_str(), term),
        (TermPattern::BlankNode(label), _) => bind(solution, &label.to_string(), term),
        (TermPattern::NamedNode(one), Term::NamedNode(other)) => one == other,
        (TermPattern::Literal(one), Term::Literal(other)) => one == other,
        (TermPattern::Triple(pattern), Term::Triple(triple)) => {
            matches(&pattern.subject, &value(triple.subject.clone()), solution)
                && matches(
                    &pattern.predicate.clone().into(),
                    &value(triple.predicate.clone()),
                    solution,
                )
                && matches(&pattern.object, &value(triple.object.clone()), solution)
        }
        _ => false,
    }
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    graph: &'a Graph,
    named: &'a [(Value, &'a Graph)],
    /// The solution for which an `EXISTS` is answered.
    outer: &'a Solution,
    fuel: &'a Cell<usize>,
}

impl Scope<'_> {
    fn spend(&self, amount: usize) -> Option<()> {
        self.fuel.set(self.fuel.get().checked_sub(amount)?);
        Some(())
    }

    /// For each solution on the left, its merges with those on the right. Only those are tried
    /// that agree on the variables which all solutions bind.
    fn merges(&self, left: &[Solution], right: &[Solution]) -> Option<Vec<Vec<(Solution, usize)>>> {
        let is_everywhere =
            |name: &&Rc<str>| left.iter().chain(right).all(|it| it.contains_key(*name));
        let names =
            Vec::from_iter(left.iter().take(1).flat_map(Solution::keys).filter(is_everywhere));
        let key = |it: &Solution| Vec::from_iter(names.iter().map(|name| Rc::clone(&it[*name])));
        let mut by_key: HashMap<_, Vec<&Solution>> = HashMap::new();
        right.iter().for_each(|solution| by_key.entry(key(solution)).or_default().push(solution));
        let merges = left.iter().map(|one| {
            let others = by_key.get(&key(one)).map_or(&[][..], Vec::as_slice);
            self.spend(others.len())?;
            Some(
                others.iter().filter_map(|other| Some((merge(one, other)?, other.len()))).collect(),
            )
        });
        merges.collect()
    }

    fn join(&self, left: &[Solution], right: &[Solution]) -> Option<Vec<Solution>> {
        Some(self.merges(left, right)?.into_iter().flatten().map(|(merged, _)| merged).collect())
    }

    /// The solutions that make some patterns equal to the terms of a row.
    fn leaf<'r, const N: usize>(
        &self,
        patterns: [&TermPattern; N],
        rows: impl ExactSizeIterator<Item = &'r [Value; N]>,
    ) -> Option<Vec<Solution>> {
        self.spend(rows.len() / 8)?;
        let solution = |row: &[Value; N]| {
            let mut solution = self.outer.clone();
            let is_match =
                patterns.iter().zip(row).all(|(one, term)| matches(one, term, &mut solution));
            is_match.then_some(solution)
        };
        Some(rows.filter_map(solution).collect())
    }

    fn pattern(&self, pattern: &GraphPattern) -> Option<Vec<Solution>> {
        use GraphPattern as P;
        Some(match pattern {
            P::Bgp { patterns } => {
                patterns.iter().try_fold(vec![self.outer.clone()], |so_far, triple| {
                    let terms = [&triple.subject, &triple.predicate.clone().into(), &triple.object];
                    self.join(&so_far, &self.leaf(terms, self.graph.iter())?)
                })?
            }
            P::Path { subject, path, object } => self.path(subject, path, object)?,
            P::Values { variables, bindings } => {
                let rows = bindings.iter().map(|row| {
                    let cells = variables.iter().zip(row);
                    cells
                        .filter_map(|(name, term)| {
                            Some((name.as_str().into(), value(term.clone()?)))
                        })
                        .collect()
                });
                rows.filter_map(|row| merge(self.outer, &row)).collect()
            }
            P::Join { left, right } => self.join(&self.pattern(left)?, &self.pattern(right)?)?,
            P::Union { left, right } => [self.pattern(left)?, self.pattern(right)?].concat(),
            P::LeftJoin { left, right, expression } => {
                let left = self.pattern(left)?;
                let mut solutions = Vec::new();
                for (merges, own) in
                    self.merges(&left, &self.pattern(right)?)?.into_iter().zip(left)
                {
                    let merges = merges.into_iter().map(|(merged, _)| merged).collect();
                    let passed = self.filter(merges, expression.as_ref())?;
                    solutions.extend(if passed.is_empty() { vec![own] } else { passed });
                }
                solutions
            }
            P::Minus { left, right } => {
                let left = self.pattern(left)?;
                // What is joined in from outside is not part of the right side unless that names it.
                let mut named = Vec::new();
                right.on_in_scope_variable(|variable| named.push(variable.clone()));
                let right =
                    Vec::from_iter(self.pattern(right)?.iter().map(|it| project(it, &named)));
                let merges = self.merges(&left, &right)?;
                let is_kept = |(merges, own): &(Vec<(Solution, usize)>, Solution)| {
                    merges.iter().all(|(merged, size)| merged.len() == own.len() + size)
                };
                merges.into_iter().zip(left).filter(is_kept).map(|(_, own)| own).collect()
            }
            P::Filter { expr, inner } => self.filter(self.pattern(inner)?, Some(expr))?,
            P::Extend { inner, variable, expression } => {
                let mut solutions = Vec::new();
                for mut solution in self.pattern(inner)? {
                    let found = self.value(expression, &solution)?;
                    if found.is_none_or(|term| bind(&mut solution, variable.as_str(), &term)) {
                        solutions.push(solution);
                    }
                }
                solutions
            }
            P::Graph { name, inner } => self.in_graphs(name, inner)?,
            P::Project { inner, variables } => {
                let scope = Scope { outer: &project(self.outer, variables), ..*self };
                let solutions = scope.pattern(inner)?;
                solutions
                    .iter()
                    .filter_map(|it| merge(self.outer, &project(it, variables)))
                    .collect()
            }
            P::Distinct { inner } => distinct(self.pattern(inner)?),
            P::OrderBy { inner, expression } => self.sort(self.pattern(inner)?, expression)?,
            P::Slice { inner, start, length } => self
                .pattern(inner)?
                .into_iter()
                .skip(*start)
                .take(length.unwrap_or(usize::MAX))
                .collect(),
            P::Group { inner, variables, aggregates } => {
                self.group(self.pattern(inner)?, variables, aggregates)?
            }
            other => unreachable!("{other}"),
        })
    }

    fn in_graphs(&self, name: &NamedNodePattern, inner: &GraphPattern) -> Option<Vec<Solution>> {
        let mut solutions = Vec::new();
        for (own_name, graph) in self.named {
            let mut naming = self.outer.clone();
            if matches(&name.clone().into(), own_name, &mut naming) {
                solutions.extend(self.join(&Scope { graph, ..*self }.pattern(inner)?, &[naming])?);
            }
        }
        Some(solutions)
    }

    fn filter(&self, solutions: Vec<Solution>, test: Option<&Expression>) -> Option<Vec<Solution>> {
        let Some(test) = test else { return Some(solutions) };
        let mut passed = Vec::new();
        for solution in solutions {
            if self.value(test, &solution)?.and_then(truth) == Some(true) {
                passed.push(solution);
            }
        }
        Some(passed)
    }

    fn sort(&self, solutions: Vec<Solution>, keys: &[OrderExpression]) -> Option<Vec<Solution>> {
        let mut keyed = Vec::new();
        for solution in solutions {
            let values =
                keys.iter().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| {
                    let found = self.value(key, &solution)?;
                    found.map_or(Some(None), |term| rank(&term).map(Some))
                });
            keyed.push((values.collect::<Option<Vec<_>>>()?, solution));
        }
        keyed.sort_by(|(one, _), (other, _)| {
            let orders = keys.iter().zip(one.iter().zip(other)).map(|(key, (a, b))| match key {
                OrderExpression::Asc(_) => a.cmp(b),
                OrderExpression::Desc(_) => b.cmp(a),
            });
            orders.fold(Ordering::Equal, Ordering::then)
        });
        Some(keyed.into_iter().map(|(_, solution)| solution).collect())
    }

    fn group(
        &self,
        solutions: Vec<Solution>,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
    ) -> Option<Vec<Solution>> {
        let mut groups: HashMap<Solution, Vec<Solution>> = HashMap::new();
        groups.extend(keys.is_empty().then(Default::default));
        solutions.into_iter().for_each(|it| groups.entry(project(&it, keys)).or_default().push(it));
        let rows = groups.into_iter().map(|(mut row, members)| {
            for (name, aggregate) in aggregates {
                row.extend(
                    self.aggregate(aggregate, &members)?.map(|it| (name.as_str().into(), it)),
                );
            }
            Some(row)
        });
        rows.collect()
    }

    fn aggregate(
        &self,
        aggregate: &AggregateExpression,
        members: &[Solution],
    ) -> Option<Option<Value>> {
        let count = |count: usize| Some(Some(value(Literal::from(count as i64))));
        let AggregateExpression::FunctionCall { name, expr, distinct: is_distinct } = aggregate
        else {
            return count(members.len());
        };
        let values = members.iter().map(|it| self.value(expr, it)).collect::<Option<Vec<_>>>()?;
        let values = if *is_distinct { distinct(values) } else { values };
        if *name == AggregateFunction::Count {
            return count(values.iter().flatten().count());
        }
        assert_eq!(*name, AggregateFunction::Max);
        let Some(values) = Option::<Vec<_>>::from_iter(distinct(values)) else { return Some(None) };
        let ranks = values.iter().map(|term| rank(term)).collect::<Option<Vec<_>>>()?;
        let greatest =
            values.iter().zip(&ranks).filter(|(_, rank)| Some(*rank) == ranks.iter().max());
        let [(term, _)] = Vec::from_iter(greatest)[..] else { return None };
        Some(Some(Rc::clone(term)))
    }

    /// Sequences and alternatives keep duplicates. All other paths give a pair once.
    fn path(&self, from: &TermPattern, path: &Path, to: &TermPattern) -> Option<Vec<Solution>> {
        match path {
            Path::Reverse(inner) => self.path(to, inner, from),
            Path::Alternative(a, b) => {
                Some([self.path(from, a, to)?, self.path(from, b, to)?].concat())
            }
            Path::Sequence(a, b) => {
                let via = oxrdf::BlankNode::default().into();
                self.join(&self.path(from, a, &via)?, &self.path(&via, b, to)?)
            }
            _ => {
                let constants =
                    [from, to].into_iter().filter_map(|end| Term::try_from(end.clone()).ok());
                let constants =
                    Vec::from_iter(constants.filter(|end| !end.is_blank_node()).map(value));
                self.leaf([from, to], self.pairs(path, &constants)?.iter())
            }
        }
    }

    /// No step joins each node of the graph to itself, and each of `constants`.
    fn pairs(&self, path: &Path, constants: &[Value]) -> Option<Pairs> {
        let steps = |is_taken: &dyn Fn(&Term) -> bool| {
            let taken = self.graph.iter().filter(|[_, predicate, _]| is_taken(predicate));
            taken.map(|[s, _, o]| [Rc::clone(s), Rc::clone(o)]).collect()
        };
        let or_none = |mut pairs: Pairs| {
            let nodes = self.graph.iter().flat_map(|[s, _, o]| [s, o]).chain(constants);
            pairs.extend(nodes.map(|node| [Rc::clone(node), Rc::clone(node)]));
            pairs
        };
        let pairs = match path {
            Path::NamedNode(iri) => steps(&|predicate| predicate.as_ref() == iri.as_ref().into()),
            Path::NegatedPropertySet(iris) => {
                steps(&|predicate| iris.iter().all(|iri| predicate.as_ref() != iri.as_ref().into()))
            }
            Path::Reverse(a) => {
                self.pairs(a, constants)?.into_iter().map(|[s, o]| [o, s]).collect()
            }
            Path::Alternative(a, b) => &self.pairs(a, constants)? | &self.pairs(b, constants)?,
            // Between its parts lies a variable, which ranges over the graph.
            Path::Sequence(a, b) => self.compose(&self.pairs(a, &[])?, &self.pairs(b, &[])?)?,
            Path::ZeroOrOne(a) => or_none(self.pairs(a, constants)?),
            Path::ZeroOrMore(a) => or_none(self.closure(self.pairs(a, constants)?)?),
            Path::OneOrMore(a) => self.closure(self.pairs(a, constants)?)?,
        };
        self.spend(pairs.len() / 4)?;
        Some(pairs)
    }

    fn compose(&self, first: &Pairs, second: &Pairs) -> Option<Pairs> {
        let mut onward: HashMap<&Value, Vec<&Value>> = HashMap::new();
        second.iter().for_each(|[from, to]| onward.entry(from).or_default().push(to));
        let mut pairs = Pairs::new();
        for [from, via] in first {
            let ends = onward.get(via).map_or(&[][..], Vec::as_slice);
            self.spend(ends.len())?;
            pairs.extend(ends.iter().map(|to| [Rc::clone(from), Rc::clone(to)]));
        }
        Some(pairs)
    }

    fn closure(&self, mut pairs: Pairs) -> Option<Pairs> {
        loop {
            let longer = self.compose(&pairs, &pairs)?;
            if longer.is_subset(&pairs) {
                return Some(pairs);
            }
            pairs.extend(longer);
        }
    }

    /// The inner `None` is SPARQL's error.
    fn value(&self, expression: &Expression, solution: &Solution) -> Option<Option<Value>> {
        use Expression as E;
        let of = |part| self.value(part, solution);
        let both = |a, b| Some(of(a)?.zip(of(b)?));
        let connect = |a, b, decisive: bool| {
            let sides = [of(a)?.and_then(truth), of(b)?.and_then(truth)];
            Some(match sides {
                _ if sides.contains(&Some(decisive)) => Some(boolean(decisive)),
                [Some(_), Some(_)] => Some(boolean(!decisive)),
                _ => None,
            })
        };
        Some(match expression {
            E::NamedNode(iri) => Some(value(iri.clone())),
            E::Literal(literal) => Some(value(literal.clone())),
            E::Variable(name) => solution.get(name.as_str()).cloned(),
            E::Bound(name) => Some(boolean(solution.contains_key(name.as_str()))),
            E::Exists(inner) => {
                Some(boolean(!Scope { outer: solution, ..*self }.pattern(inner)?.is_empty()))
            }
            E::Or(a, b) => connect(a, b, true)?,
            E::And(a, b) => connect(a, b, false)?,
            E::Not(a) => of(a)?.and_then(truth).map(|answer| boolean(!answer)),
            E::If(test, yes, no) => match of(test)?.and_then(truth) {
                Some(answer) => of(if answer { yes } else { no })?,
                None => None,
            },
            E::Coalesce(parts) => {
                parts.iter().map(of).collect::<Option<Vec<_>>>()?.into_iter().flatten().next()
            }
            E::SameTerm(a, b) => both(a, b)?.map(|(a, b)| boolean(a == b)),
            E::Equal(a, b) => both(a, b)?.map(|(a, b)| boolean(are_equal(&a, &b))),
            // The standard allows this extension of an operator.
            E::Less(a, b) if both(a, b)?.is_some_and(|(a, b)| a == b) => Some(boolean(false)),
            E::Less(a, b) if both(a, b)?.is_some_and(|(a, b)| a.is_triple() && b.is_triple()) => {
                return None;
            }
            E::Less(a, b) => match both(a, b)?.map(|(a, b)| (rank(&a), rank(&b))) {
                Some((Some(a), Some(b))) if a.is_comparable_with(&b) => Some(boolean(a < b)),
                _ => None,
            },
            E::Greater(a, b) => self.value(&E::Less(b.clone(), a.clone()), solution)?,
            E::Add(a, b) => match both(a, b)?.map(|(a, b)| (rank(&a), rank(&b))) {
                Some((Some(Rank::Number(a)), Some(Rank::Number(b)))) => {
                    Some(value(Literal::from(a + b)))
                }
                _ => None,
            },
            E::FunctionCall(Function::IsIri, parts) => {
                of(&parts[0])?.map(|it| boolean(it.is_named_node()))
            }
            E::FunctionCall(Function::Str, parts) => of(&parts[0])?.and_then(|term| match &*term {
                Term::NamedNode(iri) => Some(value(Literal::from(iri.as_str()))),
                Term::Literal(literal) => Some(value(Literal::from(literal.value()))),
                _ => None,
            }),
            other => unreachable!("{other}"),
        })
    }
}

/// What a term is ordered and compared by. The order among the kinds of literals is sail's choice.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Iri(String),
    Number(i64),
    Boolean(bool),
    Text(String),
}

impl Rank {
    fn is_comparable_with(&self, other: &Self) -> bool {
        !matches!(self, Self::Iri(_))
            && std::mem::discriminant(self) == std::mem::discriminant(other)
    }
}

/// Triple terms have none.
fn rank(term: &Term) -> Option<Rank> {
    Some(match term {
        Term::NamedNode(iri) => Rank::Iri(iri.as_str().to_owned()),
        Term::Literal(literal) => match literal.datatype() {
            xsd::STRING => Rank::Text(literal.value().to_owned()),
            xsd::BOOLEAN => Rank::Boolean(literal.value() == "true"),
            _ => Rank::Number(literal.value().parse().unwrap()),
        },
        _ => return None,
    })
}

fn are_equal(one: &Term, other: &Term) -> bool {
    match (one, other) {
        (Term::Triple(a), Term::Triple(b)) => {
            a.subject == b.subject && a.predicate == b.predicate && are_equal(&a.object, &b.object)
        }
        _ => rank(one) == rank(other),
    }
}

/// The effective boolean value.
fn truth(term: Value) -> Option<bool> {
    match rank(&term)? {
        Rank::Iri(_) => None,
        Rank::Number(number) => Some(number != 0),
        Rank::Boolean(answer) => Some(answer),
        Rank::Text(text) => Some(!text.is_empty()),
    }
}
