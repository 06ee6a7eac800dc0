//! `SERVICE`.

use super::pipeline::{once, repeat};
use super::{Batch, Execution, Operator, Stream};
use crate::web::{Web, unconfigured};
use hashbrown::HashMap;
use oxrdf::{Term, Variable};
use parking_lot::Mutex;
use sail_api::{Error, ErrorKind, Result};
use sail_engine::operators::{Cell, Operand};
use sail_io::internal::BlankNodeScope;
use sail_values::{Coding, Terms};
use std::sync::Arc;

/// Gives the solutions of a query at an endpoint. Each endpoint is asked once.
pub(crate) struct Service {
    pub(crate) web: Option<Arc<dyn Web>>,
    pub(crate) endpoint: Operand,
    pub(crate) query: String,
    pub(crate) is_silent: bool,
    /// The variables of the reply that matter, with their slots.
    pub(crate) variables: Vec<(Variable, usize)>,
    pub(crate) replies: Mutex<HashMap<Cell, Batch>>,
}

impl Service {
    fn ask(&self, endpoint: Option<Term>) -> Result<Vec<sparesults::QuerySolution>> {
        let invalid = |why: String| Err(Error::new(ErrorKind::Invalid, why));
        match endpoint {
            Some(Term::NamedNode(iri)) => self
                .web
                .as_ref()
                .ok_or_else(|| unconfigured(&iri))?
                .select(iri.as_str(), &self.query),
            Some(other) => invalid(format!("the name of a SERVICE must be an IRI, and is {other}")),
            None => invalid("the variable that names a SERVICE is unbound".to_owned()),
        }
    }

    fn reply(&self, endpoint: Cell, terms: &Terms) -> Result<Batch> {
        let width = self.variables.len();
        let solutions = match self.ask(terms.resolve(&[endpoint], Coding::Id)?.pop().flatten()) {
            Err(error) if self.is_silent && error.kind() != ErrorKind::Cancelled => {
                return Ok(Batch::unbound(width, 1));
            }
            solutions => solutions?,
        };
        let scope = BlankNodeScope::new();
        let mut cells = Vec::new();
        for solution in &solutions {
            for (variable, _) in &self.variables {
                let term = solution.get(variable).map(|term| scope.term(term.clone()));
                cells.push(term.map_or(Ok(0), |term| terms.cell(term.as_ref(), Coding::Id))?);
            }
        }
        Ok(Batch::from_cells(cells, width, solutions.len()))
    }
}

impl Operator for Service {
    fn open(self: Arc<Self>, seed: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let endpoint = self.endpoint.get(seed.row(0));
        let mut replies = self.replies.lock();
        if !replies.contains_key(&endpoint) {
            replies.insert(endpoint, self.reply(endpoint, &execution.terms)?);
            execution.count_terms()?;
        }
        let reply = &replies[&endpoint];
        let mut batch = repeat(&seed, reply.len());
        for (column, (_, slot)) in self.variables.iter().enumerate() {
            batch.set_column(*slot, reply.column(column, 0..reply.len()));
        }
        once(batch)
    }
}
