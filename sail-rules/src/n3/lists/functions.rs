//! The functions that make lists and take them apart.

use super::List;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, Term};
use sail_api::{Cancel, Dictionary, Result, TermId};
use sail_engine::{Function, Range, Rows, Value};
use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::iter::once;
use std::sync::Arc;

/// But for the first two, each takes a list first, and has no value for anything else.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::n3) enum Operation {
    /// The list of so many arguments. For termination it only passes them on, so each that could
    /// make lists ever deeper must be [`Nested`](Self::Nested).
    Make(usize),
    /// Its argument, which for termination counts as a new value.
    Nested,
    /// The member at an index, if there are so many.
    Member {
        index: usize,
        of: usize,
    },
    First,
    Last,
    Rest,
    Length,
    /// The members of the members.
    Append,
    /// The list without any member that is the second argument.
    Remove,
    /// For the index `i` that is the second argument, `2i` plus this, unless that is beyond the
    /// length. With 1 and 2, it leads from 0 to all indexes in few steps.
    Child(usize),
    /// The member at the index that is the second argument.
    At,
    /// [`List::cell`] of that index plus this.
    Cell(usize),
    /// The members before that index.
    Before,
    /// The members from that index on.
    From,
}

fn integer(number: usize) -> Term {
    Literal::from(number as u64).into()
}

fn index(term: &Term) -> Option<usize> {
    let Term::Literal(literal) = term else { return None };
    literal.value().parse().ok().filter(|_| literal.datatype() == xsd::INTEGER)
}

impl Operation {
    fn apply(self, list: &List, second: Option<&Term>) -> Result<Option<Term>> {
        let at = second.and_then(index);
        Ok(match self {
            Self::Make(_) | Self::Nested => None,
            Self::Member { index, of } => list.get(index).filter(|_| list.len() == of),
            Self::First => list.get(0),
            Self::Last => list.len().checked_sub(1).and_then(|last| list.get(last)),
            Self::Rest => list.from(1),
            Self::Length => Some(integer(list.len())),
            Self::Append => {
                let mut all = List::default();
                for member in list.members() {
                    let Some(part) = List::operand(&member)? else { return Ok(None) };
                    let mut members = (0..part.len()).filter_map(|index| part.bytes_of(index));
                    members.try_for_each(|member| all.push_bytes(member))?;
                }
                Some(all.term())
            }
            Self::Remove => {
                let kept = Vec::from_iter(list.members().filter(|member| Some(member) != second));
                Some(List::new(&kept)?.term())
            }
            Self::Child(more) => {
                at.map(|at| 2 * at + more).filter(|at| *at <= list.len()).map(integer)
            }
            Self::At => at.and_then(|at| list.get(at)),
            Self::Cell(more) => at.and_then(|at| list.cell(at + more)),
            Self::Before => at.and_then(|at| list.before(at)),
            Self::From => at.and_then(|at| list.from(at)),
        })
    }

    /// Whether it is tried on terms that need not be lists, to match or to write them.
    fn is_lenient(self) -> bool {
        matches!(self, Self::Member { .. } | Self::Cell(_))
    }
}

impl Function for Operation {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        let mut lists = HashMap::<TermId, Option<List>>::new();
        let values = args.iter().map(|row| {
            Cancel::checkpoint()?;
            let Some(ids) = row.iter().copied().collect::<Option<Vec<_>>>() else {
                return Ok(None);
            };
            let result = match self {
                Self::Nested => return Ok(row[0]),
                Self::Make(_) => Some(List::new(&dictionary.resolve_all(&ids)?)?.term()),
                _ => {
                    let list = match lists.entry(ids[0]) {
                        Entry::Occupied(known) => known.into_mut(),
                        Entry::Vacant(place) => {
                            let term = dictionary.resolve(ids[0])?;
                            let lenient = self.is_lenient();
                            place.insert(if lenient {
                                List::of(&term)
                            } else {
                                List::operand(&term)?
                            })
                        }
                    };
                    let Some(list) = list else { return Ok(None) };
                    self.apply(list, dictionary.resolve_all(&ids[1..])?.first())?
                }
            };
            result.map(|term| dictionary.intern(term.as_ref())).transpose()
        });
        values.collect()
    }

    /// A list has finitely many parts and indexes, and taking those again gives no more.
    fn range(&self) -> Range {
        match self {
            Self::Make(count) => Range::Among((0..*count).collect()),
            Self::Nested | Self::Append | Self::Length => Range::Open,
            _ => Range::Among(vec![0]),
        }
    }
}

/// Combines the members of a list by a function of two arguments.
pub(in crate::n3) struct Fold {
    pub(in crate::n3) start: Term,
    pub(in crate::n3) step: Arc<dyn Function>,
    /// If so, neighbours are combined in rounds, which keeps the strings on the way short.
    pub(in crate::n3) is_associative: bool,
}

impl Function for Fold {
    /// All lists take their steps together, in one batch for each round.
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        let mut queues = Vec::new();
        for row in args.iter() {
            let term = row[0].map(|id| dictionary.resolve(id)).transpose()?;
            let list = term.map_or(Ok(None), |term| List::operand(&term))?;
            let terms = list.iter().flat_map(|list| once(self.start.clone()).chain(list.members()));
            let values = terms.map(|term| dictionary.intern(term.as_ref()).map(Some));
            queues.push(values.collect::<Result<VecDeque<Value>>>()?);
        }
        let mut open = Vec::from_iter(queues.iter_mut());
        loop {
            Cancel::checkpoint()?;
            open.retain(|queue| queue.len() > 1);
            if open.is_empty() {
                return Ok(queues.iter().map(|queue| *queue.front()?).collect());
            }
            let pairs = |queue: &VecDeque<_>| if self.is_associative { queue.len() / 2 } else { 1 };
            let counts = Vec::from_iter(open.iter().map(|queue| pairs(queue)));
            let taken = open.iter_mut().zip(&counts).flat_map(|(queue, n)| queue.drain(..2 * n));
            let rows = Rows::from_cells(taken.collect(), 2, counts.iter().sum());
            let mut results = self.step.call(dictionary, &rows)?.into_iter().rev();
            for (queue, count) in open.iter_mut().zip(counts).rev() {
                results.by_ref().take(count).for_each(|result| queue.push_front(result));
            }
        }
    }
}
