//! Orders the body of a rule.

use super::dependencies::NodeId;
use crate::rows::{Cell, cell};
use crate::rules::{Arg, Atom, Function, Kinds, Literal, Rule};
use crate::tables::{Input, RowState, Stored, Table};
use std::ops::Range;

/// An index that only the first atom's rows would use must be this much cheaper than starting from
/// the new rows. New rows change with every round, and indexes on the other atoms are reused.
const DELTA_BIAS: f64 = 1000.0;

/// How one atom is read in one run of a rule.
#[derive(Clone)]
pub(crate) struct Access<'a> {
    pub(crate) source: Source<'a>,
    /// A positive atom matches the rows that are at least this true, and those refute a negative one.
    pub(crate) least: RowState,
    pub(crate) start: Start,
    /// Whether the number of the row that is found is kept with the bindings.
    pub(crate) tracked: bool,
}

/// Whether to start the join from an atom.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    IfCheapest,
    /// It has the new rows of a round.
    Rather,
    Always,
}

#[derive(Clone)]
pub(crate) enum Source<'a> {
    /// Only the rows of the range count.
    Table(&'a Table, Range<u32>),
    Stored(&'a Stored),
}

impl<'a> Access<'a> {
    pub(crate) fn table(table: &'a Table, rows: Range<u32>, least: RowState) -> Self {
        Self { source: Source::Table(table, rows), least, start: Start::IfCheapest, tracked: false }
    }

    pub(crate) fn input(input: &'a Input, least: RowState) -> Self {
        let source = match input {
            Input::Table(table) => Source::Table(table, table.numbers()),
            Input::Stored(stored) => {
                stored.if_read().map_or(Source::Stored(stored), |t| Source::Table(t, t.numbers()))
            }
        };
        Self { source, least, start: Start::IfCheapest, tracked: false }
    }
}

impl Source<'_> {
    /// About how many rows match one binding of `keys`, out of `width` columns.
    fn fan_out(&self, keys: &[usize], width: usize) -> f64 {
        let (size, measured) = match self {
            _ if keys.len() == width => return 0.5,
            Self::Table(table, range) => {
                let share = range.len() as f64 / table.numbers().len().max(1) as f64;
                (
                    range.len() as f64,
                    table.segments()[0].fan_out(keys).map(|fan_out| fan_out * share),
                )
            }
            Self::Stored(stored) => (stored.estimate() as f64, None),
        };
        let open = (width - keys.len()) as f64 / width as f64;
        // Most keys of RDF data are far more selective than independence would suggest.
        if keys.is_empty() { size } else { measured.unwrap_or_else(|| size.powf(open / 2.0)) }
    }
}

/// A cell of the current binding, or a constant.
#[derive(Clone, Copy)]
pub(crate) enum Operand {
    Slot(usize),
    Cell(Cell),
}

impl Operand {
    #[inline]
    pub(crate) fn get(self, binding: &[Cell]) -> Cell {
        match self {
            Self::Slot(slot) => binding[slot],
            Self::Cell(cell) => cell,
        }
    }
}

impl From<Arg> for Operand {
    fn from(arg: Arg) -> Self {
        match arg {
            Arg::Var(var) => Self::Slot(var.index()),
            Arg::Const(value) => Self::Cell(cell(value)),
        }
    }
}

/// Finds the rows of an atom for a binding.
pub(crate) struct Lookup<'a> {
    /// The place of the atom in the body.
    pub(crate) at: usize,
    pub(crate) source: Source<'a>,
    pub(crate) least: RowState,
    pub(crate) key_columns: Vec<usize>,
    pub(crate) key: Vec<Operand>,
    /// Columns, and the slots that they fill.
    pub(crate) binds: Vec<(usize, usize)>,
    /// Columns that hold the same new variable.
    pub(crate) repeats: Vec<(usize, usize)>,
    pub(crate) row_slot: Option<usize>,
}

pub(crate) enum JoinStep<'a> {
    Join(Lookup<'a>),
    Refute(Lookup<'a>),
    Differ(Operand, Operand),
    Kind(Operand, Kinds),
    Bind(&'a dyn Function, Vec<Operand>, usize),
    Test(&'a dyn Function, Vec<Operand>, Operand),
}

/// An atom whose row is kept with the bindings.
pub(crate) struct Tracked {
    pub(crate) node: NodeId,
    pub(crate) negative: bool,
    pub(crate) slot: usize,
}

pub(crate) struct Plan<'a> {
    pub(crate) steps: Vec<JoinStep<'a>>,
    pub(crate) head: Vec<Operand>,
    pub(crate) tracked: Vec<Tracked>,
    /// How many slots a binding has: the rule's variables, then the tracked rows.
    pub(crate) width: usize,
}

impl<'a> Plan<'a> {
    /// Orders a rule greedily. `access` says how to read the atom at each place of the body, or
    /// that it is to be left out. With a `seed`, only the bindings are found in which its arguments
    /// are one of its rows. `None` if a positive atom has no rows.
    pub(crate) fn new(
        rule: &'a Rule<NodeId>,
        seed: Option<(&[Arg], &'a Table)>,
        access: impl Fn(usize, &Atom<NodeId>, bool) -> Option<Access<'a>>,
    ) -> Option<Self> {
        let mut joins = Vec::new();
        let mut tests = Vec::new();
        for (place, literal) in rule.body.iter().enumerate() {
            match literal {
                Literal::Holds(atom) => match access(place, atom, true)? {
                    Access { source: Source::Table(_, rows), .. } if rows.is_empty() => {
                        return None;
                    }
                    access => joins.push((place, atom, access)),
                },
                Literal::Fails(atom) => {
                    tests.extend(access(place, atom, false).map(|access| (literal, Some(access))));
                }
                _ => tests.push((literal, None)),
            }
        }
        let width = rule.width();
        let head = rule.head.args.iter().map(|arg| Operand::from(*arg)).collect();
        let plan = Self { steps: Vec::new(), head, tracked: Vec::new(), width };
        let mut planner = Planner { plan, bound: vec![false; width], rule };
        if let Some((args, rows)) = seed {
            let access = Access::table(rows, rows.numbers(), RowState::True);
            let lookup =
                planner.lookup(usize::MAX, &Atom::new(0, args.iter().copied()), access, false);
            planner.plan.steps.push(JoinStep::Join(lookup));
        }
        loop {
            planner.place_tests(&mut tests, joins.is_empty());
            let first = !planner.plan.steps.iter().any(|step| matches!(step, JoinStep::Join(_)));
            let costs = joins.iter().map(|(_, atom, access)| {
                let rows = access.source.fan_out(&planner.key_columns(atom), atom.args.len());
                match access.start {
                    Start::Always => -1.0,
                    Start::Rather if first => rows / DELTA_BIAS,
                    _ => rows,
                }
            });
            let Some((best, _)) = costs.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) else {
                return Some(planner.plan);
            };
            let (at, atom, access) = joins.remove(best);
            let lookup = planner.lookup(at, atom, access, false);
            planner.plan.steps.push(JoinStep::Join(lookup));
        }
    }
}

impl<'a> Plan<'a> {
    /// The first join, if it goes through all rows of its atom, so that the work can be split by them.
    pub(crate) fn driver(&self) -> Option<&Lookup<'a>> {
        self.lookups().next().filter(|lookup| lookup.key.is_empty() && lookup.at != usize::MAX)
    }

    /// Whether running it asks nothing of the snapshot below.
    pub(crate) fn is_self_contained(&self) -> bool {
        self.lookups().all(|lookup| matches!(lookup.source, Source::Table(..)))
    }

    fn lookups(&self) -> impl Iterator<Item = &Lookup<'a>> {
        self.steps.iter().filter_map(|step| match step {
            JoinStep::Join(lookup) | JoinStep::Refute(lookup) => Some(lookup),
            _ => None,
        })
    }
}

struct Planner<'a> {
    plan: Plan<'a>,
    bound: Vec<bool>,
    rule: &'a Rule<NodeId>,
}

type Test<'a> = (&'a Literal<NodeId>, Option<Access<'a>>);

impl<'a> Planner<'a> {
    fn is_bound(&self, arg: Arg) -> bool {
        arg.var().is_none_or(|var| self.bound[var.index()])
    }

    fn key_columns(&self, atom: &Atom<NodeId>) -> Vec<usize> {
        (0..atom.args.len()).filter(|column| self.is_bound(atom.args[*column])).collect()
    }

    /// Places every test whose arguments are bound, cheap ones first. A value that only the head
    /// needs is made last, so that it is not made for bindings that are then dropped.
    fn place_tests(&mut self, tests: &mut Vec<Test<'a>>, at_end: bool) {
        loop {
            let ranks = tests.iter().map(|(literal, _)| match literal {
                Literal::Call { args, .. } if !args.iter().all(|arg| self.is_bound(*arg)) => None,
                Literal::Call { result, .. } if self.is_bound(*result) => Some(2),
                Literal::Call { result, .. } if self.is_tested(*result) => Some(3),
                Literal::Call { .. } => at_end.then_some(4),
                _ if !literal.args().all(|arg| self.is_bound(arg)) => None,
                Literal::Fails(_) => Some(1),
                _ => Some(0),
            });
            let ready = ranks.enumerate().filter_map(|(place, rank)| Some((rank?, place)));
            let Some((_, best)) = ready.min() else { return };
            let step = self.test(tests.remove(best));
            self.plan.steps.extend(step);
        }
    }

    /// Whether a function's result occurs elsewhere in the body, other than in a test of its kind.
    fn is_tested(&self, result: Arg) -> bool {
        let others = self.rule.body.iter().filter(|literal| !matches!(literal, Literal::Kind(..)));
        others.flat_map(Literal::args).filter(|arg| *arg == result).count() > 1
    }

    fn test(&mut self, (literal, access): Test<'a>) -> Option<JoinStep<'a>> {
        Some(match literal {
            Literal::Fails(atom) => JoinStep::Refute(self.lookup(usize::MAX, atom, access?, true)),
            Literal::Differ(a, b) => JoinStep::Differ((*a).into(), (*b).into()),
            Literal::Kind(arg, kinds) => JoinStep::Kind((*arg).into(), *kinds),
            Literal::Call { function, args, result } => {
                let args = args.iter().map(|arg| Operand::from(*arg)).collect();
                match result.var().filter(|_| !self.is_bound(*result)) {
                    Some(var) => {
                        self.bound[var.index()] = true;
                        JoinStep::Bind(&**function, args, var.index())
                    }
                    None => JoinStep::Test(&**function, args, (*result).into()),
                }
            }
            // Atoms that hold are joins, and simplified rules have no equalities.
            Literal::Holds(_) | Literal::Equal(..) => return None,
        })
    }

    fn lookup(
        &mut self,
        at: usize,
        atom: &Atom<NodeId>,
        access: Access<'a>,
        negative: bool,
    ) -> Lookup<'a> {
        let key_columns = self.key_columns(atom);
        let key = key_columns.iter().map(|column| atom.args[*column].into()).collect();
        let mut binds = Vec::<(usize, usize)>::new();
        let mut repeats = Vec::new();
        for (column, arg) in atom.args.iter().enumerate() {
            let Some(var) = arg.var().filter(|_| !key_columns.contains(&column)) else { continue };
            match binds.iter().find(|(_, slot)| *slot == var.index()) {
                Some((first, _)) => repeats.push((*first, column)),
                None => binds.push((column, var.index())),
            }
            self.bound[var.index()] = true;
        }
        let row_slot = access.tracked.then(|| {
            let slot = self.plan.width;
            self.plan.width += 1;
            self.plan.tracked.push(Tracked { node: atom.relation, negative, slot });
            slot
        });
        Lookup {
            at,
            source: access.source,
            least: access.least,
            key_columns,
            key,
            binds,
            repeats,
            row_slot,
        }
    }
}
