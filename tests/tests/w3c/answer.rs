//! Compares answers: as bags, up to the labels of blank nodes.

use crate::Outcome;
use crate::manifest::{self, Node};
use oxrdf::vocab::xsd;
use oxrdf::{BlankNode, GraphName, Literal, Quad, Term};
use sail_sparql::{QueryResults, QueryResultsFormat};
use sparesults::{QueryResultsParser, QuerySolution, SliceQueryResultsParserOutput};
use spargebra::algebra::{Expression, GraphPattern, OrderExpression};
use std::collections::{BTreeMap, BTreeSet};

const RS: &str = "http://www.w3.org/2001/sw/DataAccess/tests/result-set#";

pub(crate) type Row = BTreeMap<String, Term>;

/// Solutions, or a boolean as one row, or a row for each triple or quad.
#[derive(Clone, Default)]
pub(crate) struct Answer(pub(crate) Vec<Row>);

fn solution(solution: &QuerySolution) -> Row {
    solution.iter().map(|(name, term)| (name.as_str().to_owned(), term.clone())).collect()
}

fn boolean(value: bool) -> Answer {
    Answer(vec![[("answer".to_owned(), Literal::from(value).into())].into()])
}

impl Answer {
    pub(crate) fn of_quads(quads: impl IntoIterator<Item = Quad>) -> Self {
        let row = |quad: Quad| {
            let graph = match quad.graph_name {
                GraphName::NamedNode(name) => Some(name.into()),
                GraphName::BlankNode(name) => Some(name.into()),
                GraphName::DefaultGraph => None,
            };
            let terms = [quad.subject.into(), quad.predicate.into(), quad.object].into_iter();
            ["s", "p", "o", "g"].map(String::from).into_iter().zip(terms.chain(graph)).collect()
        };
        Self(quads.into_iter().map(row).collect()).distinct()
    }

    pub(crate) fn of(results: QueryResults) -> Outcome<Self> {
        Ok(match results {
            QueryResults::Boolean(value) => boolean(value),
            QueryResults::Solutions(rows) => {
                Self(rows.map(|row| Ok(solution(&row?))).collect::<Outcome<_>>()?)
            }
            QueryResults::Triples(triples) => {
                let triples = triples.collect::<Result<Vec<_>, _>>()?.into_iter();
                Self::of_quads(triples.map(|triple| triple.in_graph(GraphName::DefaultGraph)))
            }
        })
    }

    pub(crate) fn read(iri: &str, gives_triples: bool) -> Outcome<Self> {
        if gives_triples {
            return Ok(Self::of_quads(manifest::parse(iri)));
        }
        let Some(format) = QueryResultsFormat::from_extension(iri.rsplit_once('.').unwrap().1)
        else {
            return Ok(Self::of_result_set(&Node::instances(iri, &format!("{RS}ResultSet"))[0]));
        };
        Ok(match QueryResultsParser::from_format(format).for_slice(&manifest::text(iri))? {
            SliceQueryResultsParserOutput::Boolean(value) => boolean(value),
            SliceQueryResultsParserOutput::Solutions(rows) => {
                Self(rows.map(|row| Ok(solution(&row?))).collect::<Outcome<_>>()?)
            }
        })
    }

    fn of_result_set(set: &Node) -> Self {
        if let Some(value) = set.get(RS, "boolean") {
            return boolean(value.text() == "true");
        }
        let mut solutions = set.all(RS, "solution");
        solutions.sort_by_key(|row| row.get(RS, "index").map(|i| i.text().parse::<u32>().unwrap()));
        let binding = |binding: Node| {
            let name = binding.get(RS, "variable").unwrap().text().to_owned();
            (name, binding.get(RS, "value").unwrap().term)
        };
        Self(
            solutions
                .iter()
                .map(|row| row.all(RS, "binding").into_iter().map(binding).collect())
                .collect(),
        )
    }

    pub(crate) fn distinct(mut self) -> Self {
        let mut seen = std::collections::HashSet::new();
        self.0.retain(|row| seen.insert(row.clone()));
        self
    }

    /// Spells the numbers of the variables that a query computes in one way. Their datatypes stay.
    pub(crate) fn by_value(mut self, computed: &BTreeSet<String>) -> Self {
        for (_, term) in self.0.iter_mut().flatten().filter(|(name, _)| computed.contains(*name)) {
            if let Term::Literal(literal) = term
                && [xsd::INTEGER, xsd::DECIMAL, xsd::FLOAT, xsd::DOUBLE]
                    .contains(&literal.datatype())
                && let Ok(value) = literal.value().parse::<f64>()
            {
                *literal = Literal::new_typed_literal(format!("{value:.14e}"), literal.datatype());
            }
        }
        self
    }

    pub(crate) fn must_be(&self, expected: &Self) -> Outcome {
        if self.0.len() == expected.0.len() && pair(&self.0, &expected.0, &Labels::new()) {
            return Ok(());
        }
        let only = |a: &Self, b: &Self| {
            let rows = a.0.iter().filter(|row| !b.0.contains(row));
            let cells = |row: &Row| {
                Vec::from_iter(
                    row.iter().map(|(n, t)| format!("{n}={}", sail_tests::short(t.as_ref()))),
                )
            };
            Vec::from_iter(rows.map(|row| cells(row).join(" "))).join(" | ")
        };
        let found = self.0.len();
        let wanted = expected.0.len();
        let extra = only(self, expected);
        let missing = only(expected, self);
        Err(format!("{found} rows for {wanted}; extra: {extra}; missing: {missing}").into())
    }

    /// Compares the order: that of the sort keys if they are in the answer, else that of the rows.
    pub(crate) fn must_be_sorted_as(&self, expected: &Self, pattern: &GraphPattern) -> Outcome {
        let mut nodes = std::iter::successors(Some(pattern), |node| operand(node));
        let Some(GraphPattern::OrderBy { expression: keys, .. }) = nodes.nth(
            nodes.clone().take_while(|n| !matches!(n, GraphPattern::Project { .. })).count() + 1,
        ) else {
            return Ok(());
        };
        let name = |(OrderExpression::Asc(key) | OrderExpression::Desc(key)): &OrderExpression| {
            match key {
                Expression::Variable(v)
                    if self.0.iter().any(|row| row.contains_key(v.as_str())) =>
                {
                    Some(v.clone())
                }
                _ => None,
            }
        };
        let names: Option<Vec<_>> = keys.iter().map(name).collect();
        let sequence = |answer: &Self| {
            let mut rows = answer.0.clone();
            for row in &mut rows {
                let is_key =
                    |name: &str| names.iter().all(|all| all.iter().any(|v| v.as_str() == name));
                row.retain(|name, term| is_key(name) && !term.to_string().contains("_:"));
            }
            rows
        };
        if sequence(self) == sequence(expected) { Ok(()) } else { Err("the order differs".into()) }
    }
}

fn operand(pattern: &GraphPattern) -> Option<&GraphPattern> {
    match pattern {
        GraphPattern::Slice { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner }
        | GraphPattern::Project { inner, .. } => Some(inner),
        _ => None,
    }
}

/// The variables that get the value of an operator, a function or an aggregate.
pub(crate) fn computed(pattern: &GraphPattern) -> BTreeSet<String> {
    use GraphPattern as P;
    match pattern {
        P::Extend { inner, variable, expression } => {
            let mut found = computed(inner);
            if !matches!(expression, Expression::Variable(copied) if !found.contains(copied.as_str()))
            {
                found.insert(variable.as_str().to_owned());
            }
            found
        }
        P::Group { inner, aggregates, .. } => {
            &computed(inner) | &aggregates.iter().map(|(v, _)| v.as_str().to_owned()).collect()
        }
        P::Join { left, right } | P::LeftJoin { left, right, .. } | P::Union { left, right } => {
            &computed(left) | &computed(right)
        }
        P::Filter { inner, .. } | P::Graph { inner, .. } | P::OrderBy { inner, .. } => {
            computed(inner)
        }
        other => operand(other).map(computed).unwrap_or_default(),
    }
}

type Labels = Vec<(BlankNode, BlankNode)>;

fn pair(ours: &[Row], theirs: &[Row], labels: &Labels) -> bool {
    let Some((row, rest)) = ours.split_first() else { return true };
    for (index, other) in theirs.iter().enumerate().filter(|(_, other)| row.keys().eq(other.keys()))
    {
        let mut extended = labels.clone();
        if row.values().zip(other.values()).all(|(a, b)| same(a, b, &mut extended)) {
            if pair(rest, &[&theirs[..index], &theirs[index + 1..]].concat(), &extended) {
                return true;
            }
            // No label was chosen here, so any other match is the same row.
            if extended.len() == labels.len() {
                break;
            }
        }
    }
    false
}

fn same(ours: &Term, theirs: &Term, labels: &mut Labels) -> bool {
    match (ours, theirs) {
        (Term::BlankNode(a), Term::BlankNode(b)) => {
            match labels.iter().find(|(x, y)| x == a || y == b) {
                Some((x, y)) => x == a && y == b,
                None => {
                    labels.push((a.clone(), b.clone()));
                    true
                }
            }
        }
        (Term::Triple(a), Term::Triple(b)) => {
            a.predicate == b.predicate
                && same(&a.subject.clone().into(), &b.subject.clone().into(), labels)
                && same(&a.object, &b.object, labels)
        }
        _ => ours == theirs,
    }
}
