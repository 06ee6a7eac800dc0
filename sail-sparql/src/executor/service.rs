//! `SERVICE`.
//!
//! The values that the solutions so far have for its variables are its *keys*. They are sent along as
//! `VALUES`, each once, and the answers are kept. Where that cannot be done, the endpoint is asked
//! once for all solutions of the pattern.

use super::pipeline::{concat, retain};
use super::{Batch, Execution, Join, Operator, Stream, TableJoin};
use crate::web::{Web, unconfigured};
use hashbrown::{HashMap, HashSet};
use oxrdf::vocab::xsd;
use oxrdf::{NamedNode, Term, Variable};
use parking_lot::Mutex;
use sail_api::{Error, ErrorKind, Result};
use sail_engine::operators::{Cell, Numbering, Operand};
use sail_io::internal::BlankNodeScope;
use sail_values::{Coding, Terms};
use sparesults::QuerySolution;
use std::sync::Arc;

const KEYS_PER_REQUEST: usize = 200;
/// Past this many keys, the whole is taken to be cheaper.
const MOST_KEYS: usize = 20_000;

/// Joins solutions with those of a pattern at an endpoint.
pub(crate) struct Service {
    pub(crate) web: Option<Arc<dyn Web>>,
    pub(crate) endpoint: Operand,
    /// The declarations of the query, and its `SELECT`.
    pub(crate) prologue: String,
    pub(crate) select: String,
    pub(crate) is_silent: bool,
    /// The variables of the reply that matter. They are the columns of `join`.
    pub(crate) variables: Vec<Variable>,
    pub(crate) join: Join,
    /// The columns that make a key, each with its slot.
    pub(crate) keys: Vec<(usize, Operand)>,
    pub(crate) replies: Mutex<HashMap<Cell, Replies>>,
}

/// What one endpoint has answered.
pub(crate) struct Replies {
    by_key: HashMap<Vec<Cell>, Batch>,
    whole: Option<Arc<TableJoin>>,
    scope: BlankNodeScope,
}

/// The ways to write a value in `VALUES`. `None` if it is not safe to send.
fn spellings(term: &Term) -> Option<Vec<String>> {
    let is_iri = |iri: &str| NamedNode::new(iri).is_ok();
    let is_tag = |tag: &str| tag.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    let text = term.to_string();
    match term {
        // No endpoint has it.
        Term::BlankNode(_) => Some(Vec::new()),
        Term::NamedNode(iri) if is_iri(iri.as_str()) => Some(vec![text]),
        // SPARQL 1.1 may read `\u` before it reads strings.
        Term::Literal(_) if text.contains("\\u") || text.contains("\\U") => None,
        // To Virtuoso, as in RDF 1.0, a string with its datatype is another term.
        Term::Literal(literal) if literal.datatype() == xsd::STRING => {
            Some(vec![format!("{text}^^{}", xsd::STRING), text])
        }
        Term::Literal(literal) if literal.direction().is_none() => {
            (is_iri(literal.datatype().as_str()) && literal.language().is_none_or(is_tag))
                .then(|| vec![text])
        }
        _ => None,
    }
}

/// The rows of `VALUES` for a key, without their brackets.
fn rows_of(key: &[Option<Term>]) -> Option<Vec<String>> {
    key.iter().try_fold(vec![String::new()], |rows, term| {
        let texts = spellings(term.as_ref()?)?;
        let longer =
            rows.iter().flat_map(|row| texts.iter().map(move |text| format!("{row} {text}")));
        Some(Vec::from_iter(longer)).filter(|rows| rows.len() <= 16)
    })
}

/// Whether a term would be another in another reply.
fn is_local_to_reply(term: &Term, web: &dyn Web) -> bool {
    match term {
        Term::BlankNode(node) => !web.is_label_stable(node),
        Term::Triple(triple) => {
            triple.subject.is_blank_node() || is_local_to_reply(&triple.object, web)
        }
        _ => false,
    }
}

impl Service {
    fn ask(&self, endpoint: Cell, select: &str, terms: &Terms) -> Result<Vec<QuerySolution>> {
        let invalid = |why: String| Err(Error::new(ErrorKind::Invalid, why));
        match terms.resolve(&[endpoint], Coding::Id)?.pop().flatten() {
            Some(Term::NamedNode(iri)) => {
                let web = self.web.as_ref().ok_or_else(|| unconfigured(&iri))?;
                web.select(iri.as_str(), &format!("{}{select}", self.prologue))
            }
            Some(other) => invalid(format!("the name of a SERVICE must be an IRI, and is {other}")),
            None => invalid("the variable that names a SERVICE is unbound".to_owned()),
        }
    }

    fn row(
        &self,
        solution: &QuerySolution,
        scope: &BlankNodeScope,
        terms: &Terms,
    ) -> Result<Batch> {
        let cells = self.variables.iter().map(|variable| {
            let term = solution.get(variable).map(|term| scope.term(term.clone()));
            term.map_or(Ok(0), |term| terms.cell(term.as_ref(), Coding::Id))
        });
        Ok(Batch::from_cells(cells.collect::<Result<_>>()?, self.variables.len(), 1))
    }

    /// The rows for each of some keys. `None` if they cannot be had apart from those of other keys.
    fn rows_for(
        &self,
        endpoint: Cell,
        keys: &[&[Cell]],
        scope: &BlankNodeScope,
        terms: &Terms,
    ) -> Result<Option<Vec<Batch>>> {
        let Some(web) = &self.web else { return Ok(None) };
        let mut values = String::new();
        for (place, key) in keys.iter().enumerate() {
            let Some(rows) = rows_of(&terms.resolve(key, Coding::Id)?) else { return Ok(None) };
            values.extend(rows.iter().map(|row| format!("({place}{row})")));
        }
        let mut rows = vec![Batch::new(self.variables.len()); keys.len()];
        if values.is_empty() {
            // What a silent one gives depends on whether the endpoint answers.
            return Ok(Some(rows).filter(|_| !self.is_silent));
        }
        // The number of its key comes with each solution, since the endpoint may spell the key otherwise.
        let mut number = "key".to_owned();
        while self.select.contains(&number) {
            number.push('_');
        }
        let names = String::from_iter(
            self.keys.iter().map(|(column, _)| format!(" {}", self.variables[*column])),
        );
        let values =
            format!("SELECT DISTINCT * WHERE {{ VALUES (?{number}{names}) {{ {values} }} }}");
        let select = format!("SELECT * WHERE {{ {{ {values} }} {{ {} }} }}", self.select);
        for solution in self.ask(endpoint, &select, terms)? {
            let place = match solution.get(&*number) {
                Some(Term::Literal(place)) => {
                    place.value().parse::<usize>().ok().filter(|place| *place < keys.len())
                }
                _ => None,
            };
            let mut needed = self.variables.iter().filter_map(|variable| solution.get(variable));
            let Some(place) = place.filter(|_| !needed.any(|term| is_local_to_reply(term, &**web)))
            else {
                return Ok(None);
            };
            let mut row = self.row(&solution, scope, terms)?;
            for ((column, _), cell) in self.keys.iter().zip(keys[place]) {
                row.set_column(*column, [*cell]);
            }
            rows[place].append(&mut row);
        }
        Ok(Some(rows))
    }

    /// The rows that some solutions may be joined with. `None` if only the whole will do.
    fn selected(
        &self,
        endpoint: Cell,
        input: &Batch,
        replies: &mut Replies,
        terms: &Terms,
    ) -> Result<Option<Batch>> {
        let slots = Vec::from_iter(self.keys.iter().map(|(_, slot)| *slot));
        let mut keys = Numbering::new(slots.len());
        keys.number(&input.project(&slots));
        let missing =
            Vec::from_iter(keys.rows().iter().filter(|key| !replies.by_key.contains_key(*key)));
        if slots.is_empty() || replies.by_key.len() + missing.len() > MOST_KEYS {
            return Ok(None);
        }
        for some in missing.chunks(KEYS_PER_REQUEST) {
            let Some(rows) = self.rows_for(endpoint, some, &replies.scope, terms)? else {
                return Ok(None);
            };
            replies.by_key.extend(some.iter().map(|key| key.to_vec()).zip(rows));
        }
        let mut rows = Batch::new(self.variables.len());
        keys.rows().iter().for_each(|key| rows.append(&mut replies.by_key[key].clone()));
        Ok(Some(rows))
    }

    /// What joins some solutions with the answers of their endpoint.
    fn table(
        &self,
        endpoint: Cell,
        input: &Batch,
        execution: &Execution,
    ) -> Result<Arc<TableJoin>> {
        let mut all = self.replies.lock();
        let replies = all.entry(endpoint).or_insert_with(|| Replies {
            by_key: HashMap::new(),
            whole: None,
            scope: BlankNodeScope::new(),
        });
        if let Some(whole) = &replies.whole {
            return Ok(Arc::clone(whole));
        }
        let terms = &execution.terms;
        let table = |rows| {
            execution.count_terms()?;
            Ok(Arc::new(TableJoin::of_rows(self.join.clone(), rows, execution)))
        };
        // Once answers have been passed on, a silent failure would leave a part of a result.
        let may_be_silent = self.is_silent && replies.by_key.is_empty();
        let whole = match self.selected(endpoint, input, replies, terms) {
            Ok(Some(rows)) => return table(rows),
            Ok(None) => self.ask(endpoint, &self.select, terms),
            Err(error) => Err(error),
        };
        let mut rows = Batch::new(self.variables.len());
        match whole {
            Err(error) if may_be_silent && error.kind() != ErrorKind::Cancelled => {
                rows = Batch::unbound(rows.width(), 1);
            }
            solutions => {
                for solution in solutions? {
                    rows.append(&mut self.row(&solution, &replies.scope, terms)?);
                }
            }
        }
        replies.by_key.clear();
        Ok(Arc::clone(replies.whole.insert(table(rows)?)))
    }
}

impl Operator for Service {
    fn open(self: Arc<Self>, input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let mut seen = HashSet::new();
        let endpoints =
            input.iter().map(|row| self.endpoint.get(row)).filter(|cell| seen.insert(*cell));
        let execution = Arc::clone(execution);
        Ok(concat(Vec::from_iter(endpoints).into_iter().map(move |endpoint| {
            let own = retain(&input, |place| self.endpoint.get(input.row(place)) == endpoint);
            self.table(endpoint, &own, &execution)?.open(own, &execution)
        })))
    }
}
