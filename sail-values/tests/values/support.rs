//! Parsing and evaluating expressions that are written in SPARQL.

use oxrdf::{Literal, NamedNode, Term, Variable};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sail_api::{Dictionary, MemoryDictionary, Result};
use sail_values::{Batch, Cell, Coding, Column, Environment, Expression, Functions, Terms};
use spargebra::algebra::{Expression as Algebra, GraphPattern};
use spargebra::{Query, SparqlParser};
use std::sync::Arc;

pub(crate) const CODINGS: [Coding; 2] = [Coding::Id, Coding::Computed];
pub(crate) const UNBOUND: &str = "UNDEF";

/// Terms of every kind and type, of which several have one value.
pub(crate) const SAMPLES: &[&str] = &[
    "UNDEF",
    ":a",
    ":b",
    "_:n",
    "''",
    "'a'",
    "'abc'",
    "'1'",
    "'en'",
    "'é b'",
    "'a'@en",
    "'abc'@en",
    "'a'@de",
    "'a'@en--ltr",
    "true",
    "false",
    "0",
    "1",
    "2",
    "-3",
    "01",
    "'1'^^xsd:int",
    "1.0",
    "2.5",
    "-2.5",
    "0.1",
    "1e0",
    "-2.5e0",
    "1e10",
    "'0.1'^^xsd:float",
    "'NaN'^^xsd:double",
    "'-INF'^^xsd:double",
    "'x'^^xsd:integer",
    "'a'^^:type",
    "'b'^^:type",
    "'2020-01-31T10:00:00Z'^^xsd:dateTime",
    "'2020-01-31T12:00:00+02:00'^^xsd:dateTime",
    "'2020-01-31T10:00:00'^^xsd:dateTime",
    "'1969-12-31T23:59:59.25-05:00'^^xsd:dateTime",
    "'2020-02-29'^^xsd:date",
    "'2020-01-31Z'^^xsd:date",
    "'23:30:00+01:00'^^xsd:time",
    "'01:00:00'^^xsd:time",
    "'2020'^^xsd:gYear",
    "'2020-02Z'^^xsd:gYearMonth",
    "'--03-01'^^xsd:gMonthDay",
    "'--03'^^xsd:gMonth",
    "'---01+01:00'^^xsd:gDay",
    "'P1M'^^xsd:yearMonthDuration",
    "'-PT5H'^^xsd:dayTimeDuration",
    "'P30D'^^xsd:duration",
    "'P1Y2DT0.5S'^^xsd:duration",
    "<<( :a :b 1 )>>",
    "<<( :a :b 1.0 )>>",
    "<<( :a :b 2 )>>",
];

/// So many cases, which are the same in every run.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

pub(crate) fn query(text: &str) -> Query {
    let prefixes = "PREFIX : <http://example.org/> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>";
    let parsed = SparqlParser::new().parse_query(&format!("{prefixes} {text}"));
    parsed.unwrap_or_else(|error| panic!("{text}: {error}"))
}

/// The one operator of a group.
fn pattern(group: &str) -> GraphPattern {
    match query(&format!("SELECT * {{ {group} }}")) {
        Query::Select { pattern: GraphPattern::Project { inner, .. }, .. } => *inner,
        other => panic!("{other}"),
    }
}

pub(crate) fn parse(expression: &str) -> Algebra {
    match pattern(&format!("BIND({expression} AS ?result)")) {
        GraphPattern::Extend { expression, .. } => expression,
        other => panic!("{other}"),
    }
}

/// A term as `VALUES` has it, or a blank node.
pub(crate) fn term(text: &str) -> Option<Term> {
    if text.starts_with("_:") {
        return text.parse().ok();
    }
    match pattern(&format!("VALUES ?x {{ {text} }}")) {
        GraphPattern::Values { bindings, .. } => bindings[0][0].clone().map(Term::from),
        other => panic!("{other}"),
    }
}

pub(crate) fn typed(text: impl Into<String>, datatype: &str) -> Option<Term> {
    let datatype = NamedNode::new_unchecked(format!("http://www.w3.org/2001/XMLSchema#{datatype}"));
    Some(Literal::new_typed_literal(text, datatype).into())
}

/// One evaluation. The variables `?a`, `?b`, `?c` and so on are the columns of its rows.
pub(crate) struct Evaluation {
    pub(crate) terms: Terms,
    pub(crate) coding: Coding,
}

impl Evaluation {
    pub(crate) fn new(coding: Coding) -> Self {
        let dictionary: Arc<dyn Dictionary> = Arc::new(MemoryDictionary::new());
        Self { terms: leasing(&dictionary), coding }
    }

    /// The base IRI is the prefix `:`, and the custom function `:first` gives its first argument.
    pub(crate) fn compile(&self, expression: &Algebra) -> Result<Expression> {
        let mut functions = Functions::default();
        let first = NamedNode::new_unchecked("http://example.org/first");
        functions.insert(first, Arc::new(|arguments| arguments.first().cloned()));
        let column = |variable: &Variable| match variable.as_str().as_bytes() {
            [letter] => Some(Column { index: usize::from(letter - b'a'), coding: self.coding }),
            _ => None,
        };
        Expression::compile(
            expression,
            &column,
            &|term| Ok(sail_api::TermId::from_bits(self.terms.cell(term, Coding::Id)?).unwrap()),
            &Environment::new(functions, "http://example.org/".parse().ok()),
        )
    }

    pub(crate) fn cells(&self, terms: &[Option<Term>]) -> Vec<Cell> {
        let cell = |term: &Term| self.terms.cell(term.as_ref(), self.coding).unwrap();
        terms.iter().map(|term| term.as_ref().map_or(0, cell)).collect()
    }

    pub(crate) fn run(&self, expression: &Algebra, rows: Batch<'_>) -> Result<Vec<Option<Term>>> {
        let cells = self.compile(expression)?.evaluate(rows, &self.terms, self.coding)?;
        self.terms.resolve(&cells, self.coding)
    }

    pub(crate) fn run_row(
        &self,
        expression: &Algebra,
        row: &[Option<Term>],
    ) -> Result<Option<Term>> {
        let rows = Batch { cells: &self.cells(row), width: row.len(), len: 1 };
        Ok(self.run(expression, rows)?.remove(0))
    }
}

/// The value of an expression for one row.
pub(crate) fn evaluate(expression: &str, row: &[Option<Term>]) -> Result<Option<Term>> {
    Evaluation::new(Coding::Id).run_row(&parse(expression), row)
}

/// Moves the first constants of an expression to a row, and leaves variables in their places.
fn lift_constants(expression: &mut Algebra, row: &mut Vec<Option<Term>>) {
    use Algebra as A;
    let constant = match expression {
        A::NamedNode(iri) => iri.clone().into(),
        A::Literal(literal) => literal.clone().into(),
        A::Variable(_) | A::Bound(_) | A::Exists(_) => return,
        A::UnaryPlus(a) | A::UnaryMinus(a) | A::Not(a) => return lift_constants(a, row),
        A::Or(a, b)
        | A::And(a, b)
        | A::Equal(a, b)
        | A::SameTerm(a, b)
        | A::Greater(a, b)
        | A::GreaterOrEqual(a, b)
        | A::Less(a, b)
        | A::LessOrEqual(a, b)
        | A::Add(a, b)
        | A::Subtract(a, b)
        | A::Multiply(a, b)
        | A::Divide(a, b) => {
            return [a, b].into_iter().for_each(|operand| lift_constants(operand, row));
        }
        A::If(a, b, c) => return [a, b, c].into_iter().for_each(|it| lift_constants(it, row)),
        A::In(a, _) => return lift_constants(a, row),
        A::Coalesce(list) | A::FunctionCall(_, list) => {
            return list.iter_mut().for_each(|operand| lift_constants(operand, row));
        }
    };
    if let Some(letter) = ('a'..='z').nth(row.len()) {
        *expression = Variable::new_unchecked(letter).into();
        row.push(Some(constant));
    }
}

/// Checks that each expression gives exactly its term: as it is, and with its constants read from
/// columns of either coding.
#[track_caller]
pub(crate) fn check(cases: &[(&str, &str)]) {
    let mut failures = Vec::new();
    for (text, expected) in cases {
        let folded = parse(text);
        let mut lifted = folded.clone();
        let mut row = Vec::new();
        lift_constants(&mut lifted, &mut row);
        for (expression, coding) in
            [(&folded, Coding::Id), (&lifted, Coding::Id), (&lifted, Coding::Computed)]
        {
            let result = Evaluation::new(coding).run_row(expression, &row);
            if result.as_ref().ok() != Some(&term(expected)) {
                failures.push(format!("{text} as {expression} gives {result:?}, not {expected}"));
                break;
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The terms of a query, whose ids go with it.
pub(crate) fn leasing(dictionary: &Arc<dyn Dictionary>) -> Terms {
    Terms::new(sail_api::Holder::leasing(dictionary).dictionary())
}
