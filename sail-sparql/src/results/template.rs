//! Fills the template of a `CONSTRUCT` or of an update with solutions.

use crate::executor::{Batch, Execution, Memory};
use hashbrown::{HashMap, HashSet};
use oxrdf::{BlankNode, GraphName, Quad, Term, Triple, Variable};
use sail_api::Result;
use sail_engine::operators::{Numbering, Operand};
use sail_values::Coding;
use spargebra::term::{GraphNamePattern, QuadPattern, TermPattern, TriplePattern};
use std::sync::Arc;

/// A term of a template.
enum Slot {
    Constant(Term),
    /// A column of the solutions.
    Variable(usize),
    /// One of the nodes that are new for each solution.
    Blank(usize),
    Triple(Box<[Slot; 3]>),
}

struct QuadTemplate {
    triple: [Slot; 3],
    /// `None` is the default graph.
    graph: Option<Slot>,
}

/// Quad patterns. One with an unbound variable, or with a term where RDF allows none, gives nothing.
#[derive(Default)]
pub(crate) struct Template {
    quads: Vec<QuadTemplate>,
    blank_nodes: HashMap<BlankNode, usize>,
}

impl Template {
    /// `columns` gets those of its variables that it lacks. Solutions must have those.
    pub(crate) fn new(
        patterns: impl IntoIterator<Item = QuadPattern>,
        columns: &mut Vec<Variable>,
    ) -> Self {
        let mut template = Self::default();
        for QuadPattern { subject, predicate, object, graph_name } in patterns {
            let triple = template.triple(TriplePattern { subject, predicate, object }, columns);
            let graph = match graph_name {
                GraphNamePattern::DefaultGraph => None,
                GraphNamePattern::NamedNode(name) => Some(template.slot(name.into(), columns)),
                GraphNamePattern::Variable(name) => Some(template.slot(name.into(), columns)),
            };
            template.quads.push(QuadTemplate { triple, graph });
        }
        template
    }

    fn triple(&mut self, triple: TriplePattern, columns: &mut Vec<Variable>) -> [Slot; 3] {
        [triple.subject, triple.predicate.into(), triple.object]
            .map(|term| self.slot(term, columns))
    }

    fn slot(&mut self, term: TermPattern, columns: &mut Vec<Variable>) -> Slot {
        match term {
            TermPattern::NamedNode(iri) => Slot::Constant(iri.into()),
            TermPattern::Literal(literal) => Slot::Constant(literal.into()),
            TermPattern::Triple(triple) => Slot::Triple(Box::new(self.triple(*triple, columns))),
            TermPattern::BlankNode(node) => {
                let next = self.blank_nodes.len();
                Slot::Blank(*self.blank_nodes.entry(node).or_insert(next))
            }
            TermPattern::Variable(name) => Slot::Variable(
                columns.iter().position(|known| *known == name).unwrap_or_else(|| {
                    columns.push(name);
                    columns.len() - 1
                }),
            ),
        }
    }

    /// The quads for each solution in turn, of those pairs of a solution and a pattern that are `wanted`.
    pub(crate) fn fill(
        &self,
        batch: &Batch,
        codings: &[Coding],
        execution: &Execution,
        wanted: impl Fn(usize, usize) -> bool,
    ) -> Result<Vec<Quad>> {
        let columns = codings.iter().enumerate().map(|(column, coding)| {
            execution.terms.resolve(&Vec::from_iter(batch.column(column, 0..batch.len())), *coding)
        });
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let mut quads = Vec::new();
        for row in 0..batch.len() {
            let blank_nodes = Vec::from_iter(self.blank_nodes.iter().map(|_| BlankNode::default()));
            let solution = Solution { columns: &columns, row, blank_nodes };
            let patterns =
                self.quads.iter().enumerate().filter(|(pattern, _)| wanted(row, *pattern));
            quads.extend(patterns.filter_map(|(_, quad)| solution.quad(quad)));
        }
        Ok(quads)
    }
}

struct Solution<'a> {
    columns: &'a [Vec<Option<Term>>],
    row: usize,
    blank_nodes: Vec<BlankNode>,
}

impl Solution<'_> {
    fn term(&self, slot: &Slot) -> Option<Term> {
        match slot {
            Slot::Constant(term) => Some(term.clone()),
            Slot::Variable(column) => self.columns[*column][self.row].clone(),
            Slot::Blank(number) => Some(self.blank_nodes[*number].clone().into()),
            Slot::Triple(parts) => Some(self.triple(parts)?.into()),
        }
    }

    fn triple(&self, [subject, predicate, object]: &[Slot; 3]) -> Option<Triple> {
        Triple::from_terms(self.term(subject)?, self.term(predicate)?, self.term(object)?).ok()
    }

    fn quad(&self, template: &QuadTemplate) -> Option<Quad> {
        let graph = match template.graph.as_ref().map(|name| self.term(name)) {
            None => GraphName::DefaultGraph,
            Some(Some(Term::NamedNode(name))) => name.into(),
            Some(Some(Term::BlankNode(name))) => name.into(),
            Some(_) => return None,
        };
        Some(self.triple(&template.triple)?.in_graph(graph))
    }
}

/// Gives each triple of a `CONSTRUCT` once.
pub(crate) struct Construction {
    template: Template,
    execution: Arc<Execution>,
    /// By pattern: its cells, unless it has a new blank node or a triple term.
    keys: Vec<Option<[Operand; 3]>>,
    seen: Numbering,
    /// The triples so far whose object is a triple term. Those have no cells to be told by.
    nested: HashSet<Triple>,
    memory: Memory,
}

impl Construction {
    pub(crate) fn new(template: Template, execution: Arc<Execution>) -> Result<Self> {
        let operand = |slot: &Slot| match slot {
            Slot::Constant(term) => execution
                .terms
                .cell(term.as_ref(), Coding::Id)
                .map(|cell| Some(Operand::Cell(cell))),
            Slot::Variable(column) => Ok(Some(Operand::Slot(*column))),
            Slot::Blank(_) | Slot::Triple(_) => Ok(None),
        };
        let keys = template.quads.iter().map(|QuadTemplate { triple: [s, p, o], .. }| {
            Ok(operand(s)?.zip(operand(p)?).zip(operand(o)?).map(|((s, p), o)| [s, p, o]))
        });
        let keys = keys.collect::<Result<_>>()?;
        let memory = Memory::new(&execution.options);
        Ok(Self {
            template,
            execution,
            keys,
            seen: Numbering::new(3),
            nested: HashSet::new(),
            memory,
        })
    }

    pub(crate) fn triples(&mut self, batch: &Batch) -> Result<Vec<Triple>> {
        /// About what a triple with a triple term takes.
        const NESTED_BYTES: usize = 512;
        let are_new = Vec::from_iter(self.keys.iter().map(|key| {
            let mut are_new = vec![key.is_none(); batch.len()];
            let firsts = key.iter().flat_map(|key| self.seen.admit(&batch.project(key)));
            firsts.for_each(|row| are_new[row as usize] = true);
            are_new
        }));
        let codings = vec![Coding::Id; batch.width()];
        let quads = self
            .template
            .fill(batch, &codings, &self.execution, |row, pattern| are_new[pattern][row])?;
        let mut triples = Vec::from_iter(quads.into_iter().map(Triple::from));
        triples.retain(|triple| !triple.object.is_triple() || self.nested.insert(triple.clone()));
        self.memory.hold_rows(
            self.seen.rows(),
            self.seen.index_bytes() + self.nested.len() * NESTED_BYTES,
        )?;
        Ok(triples)
    }
}
