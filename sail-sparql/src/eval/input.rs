//! Feeds rows of ids into a pattern. `VALUES` cannot, since it holds text and no blank nodes.
//!
//! The rows appear in the default graph under private predicates: `?row <rows> <rows>` lists them
//! in order, and `?row <column n> ?value` gives a cell.

use super::dataset::Node;
use super::{Dataset, Functions, spelling};
use crate::syntax::algebra::{lateral, private_iri, project, triple};
use crate::syntax::depth::{depth, with_stack};
use oxiri::Iri;
use oxrdf::{NamedNode, Term, Variable};
use sail_api::{Dictionary, Result};
use sail_engine::Rows;
use spareval::{InternalQuad, QueryEvaluator, QueryResults};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Marker {
    Rows,
    Row(u32),
    Column(u32),
}

impl Marker {
    pub(super) fn iri(self) -> NamedNode {
        match self {
            Self::Rows => private_iri("rows"),
            Self::Row(number) => private_iri(&format!("row {number}")),
            Self::Column(number) => private_iri(&format!("column {number}")),
        }
    }

    pub(super) fn of(term: &Term) -> Option<Self> {
        let Term::NamedNode(iri) = term else { return None };
        match iri.as_str().strip_prefix(' ')? {
            "rows" => Some(Self::Rows),
            other => Some(Self::Column(other.strip_prefix("column ")?.parse().ok()?)),
        }
    }

    /// The quads that have this as their predicate.
    pub(super) fn quads(self, subject: Option<&Node>, input: &Rows) -> Vec<InternalQuad<Node>> {
        let quad = |row, object| InternalQuad {
            subject: Node::Marker(Self::Row(row)),
            predicate: Node::Marker(self),
            object,
            graph_name: None,
        };
        match (self, subject) {
            (Self::Column(column), Some(Node::Marker(Self::Row(row)))) => {
                let cell = input.row(*row as usize)[column as usize];
                cell.map(|id| quad(*row, Node::Id(id))).into_iter().collect()
            }
            _ => (0..input.len() as u32).map(|row| quad(row, Node::Marker(self))).collect(),
        }
    }
}

/// The pattern whose solutions are the input rows, in order.
pub(super) fn rows(columns: &[Variable], may_be_unbound: bool) -> GraphPattern {
    let row = Variable::new_unchecked("#row");
    let list = triple(row.clone(), Marker::Rows.iri(), Marker::Rows.iri());
    columns.iter().zip(0..).fold(list, |rows, (variable, column)| {
        let mut cell = triple(row.clone(), Marker::Column(column).iri(), variable.clone());
        if may_be_unbound {
            let (left, right) = (Box::default(), cell.into());
            cell = GraphPattern::LeftJoin { left, right, expression: None };
        }
        lateral(rows, cell)
    })
}

/// Algebra that reads only input rows. Rules use it for expressions and aggregates, so that these
/// mean in a view just what they mean in a query.
pub(crate) struct Calculation {
    query: Query,
    evaluator: QueryEvaluator,
    width: usize,
    depth: usize,
}

impl Calculation {
    /// `build` is given the pattern of the input rows, whose columns are `inputs`.
    pub(crate) fn new(
        inputs: &[Variable],
        build: impl FnOnce(GraphPattern) -> GraphPattern,
        outputs: Vec<Variable>,
        base_iri: Option<Iri<String>>,
        functions: &Functions,
    ) -> Self {
        let width = outputs.len();
        let mut pattern = project(build(rows(inputs, true)), outputs);
        spelling::preserve(&mut pattern);
        let evaluator = functions.evaluator().clone().without_optimizations();
        Self {
            depth: depth(&pattern),
            query: Query::Select { dataset: None, pattern, base_iri },
            evaluator,
            width,
        }
    }

    pub(crate) fn run(&self, dictionary: &Arc<dyn Dictionary>, input: Rows) -> Result<Rows> {
        with_stack(self.depth, || self.run_here(dictionary, input))
    }

    fn run_here(&self, dictionary: &Arc<dyn Dictionary>, input: Rows) -> Result<Rows> {
        let dataset = Dataset::of_rows(dictionary, input);
        let mut output = Rows::new(self.width);
        let results =
            dataset.run(|| self.evaluator.prepare(&self.query).execute(dataset.clone()))?;
        if let QueryResults::Solutions(solutions) = results {
            for solution in dataset.stream(solutions) {
                let solution = solution?;
                let intern = |term: &Term| dictionary.intern(term.as_ref());
                let ids =
                    solution.values().iter().map(|term| term.as_ref().map(intern).transpose());
                output.push(ids.collect::<Result<Vec<_>>>()?);
            }
        }
        Ok(output)
    }
}
