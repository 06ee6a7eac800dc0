//! Orders the body of a rule.

use super::cycle::{Cycle, Role};
use super::dependencies::NodeId;
use super::join_order::{Bindings, Condition, JoinOperand, order_joins};
use crate::rows::{Operand, cell};
use crate::rules::{Arg, Atom, Function, Kinds, Literal, Rule};
use crate::tables::{ColumnUse, Input, LOOK_UP_COST, Probe, RowState, Stored, Table, guess_spread};
use sail_api::Spread;
use std::ops::Range;

/// A join starts from the delta unless another atom has this many times fewer rows. A delta changes
/// with every round, and indexes on the other atoms are used again.
const DELTA_BIAS: f64 = 1000.0;

/// For up to so many rows to start from, the search for an order can cost more than the joins.
const SMALL_SEED: f64 = 16.0;

/// The share of bindings that are taken to pass a function's test.
pub const TEST_SELECTIVITY: f64 = 0.3;
/// The share for which a function is taken to have no value. A rule for that case may be a cross product.
const ERROR_SELECTIVITY: f64 = 0.001;

/// How one atom is read in one run of a rule.
#[derive(Clone)]
pub(crate) struct Access<'a> {
    pub(crate) source: Source<'a>,
    /// A positive atom matches the rows that are at least this true, and those refute a negative one.
    pub(crate) least: RowState,
    pub(crate) start: Start,
    /// Whether the number of the row that is found is kept with the bindings.
    pub(crate) tracked: bool,
    /// What was stored of the rows, which has their statistics.
    pub(crate) stored: Option<&'a Stored>,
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

/// A positive atom that is still to be joined, with its place in the body.
type Join<'a> = (usize, &'a Atom<NodeId>, Access<'a>);

impl<'a> Access<'a> {
    pub(crate) fn table(table: &'a Table, rows: Range<u32>, least: RowState) -> Self {
        Self {
            source: Source::Table(table, rows),
            least,
            start: Start::IfCheapest,
            tracked: false,
            stored: None,
        }
    }

    pub(crate) fn input(input: &'a Input, least: RowState) -> Self {
        let (source, stored) = match input {
            Input::Table(table) => (Source::Table(table, table.numbers()), None),
            Input::Stored(stored) => match stored.if_read() {
                Some(table) => (Source::Table(table, table.numbers()), Some(&**stored)),
                None => (Source::Stored(stored), Some(&**stored)),
            },
        };
        Self { source, least, start: Start::IfCheapest, tracked: false, stored }
    }

    /// Whether an atom without variables holds, if that needs no join. An instance of a regime's
    /// rule has such an atom about the schema, and would else look it up for each binding.
    fn has_ground_row(&self, args: &[Arg]) -> Option<bool> {
        let (Source::Table(table, rows), false) = (&self.source, self.tracked) else { return None };
        let row: Vec<_> = args.iter().map(|arg| arg.constant().map(cell)).collect::<Option<_>>()?;
        Some(table.find(&row).is_some_and(|it| rows.contains(&it) && table.state(it) <= self.least))
    }

    /// An atom that is read this way, as the search for an order sees it.
    fn operand(&self, args: &[Arg]) -> JoinOperand {
        let mut rows = match &self.source {
            Source::Table(_, range) => range.len() as f64,
            Source::Stored(stored) => stored.estimate(),
        };
        let spread = |column: usize| {
            let counted = match &self.source {
                Source::Table(table, _) => table.segments()[0].keys(&[column]),
                Source::Stored(_) => None,
            };
            let mut spread =
                self.stored.map_or_else(|| guess_spread(rows, args.len()), |s| s.spread(column));
            spread.distinct =
                counted.map_or(spread.distinct, |keys| (keys as f64).clamp(1.0, rows));
            spread
        };
        // A table keeps its indexes for later rounds and other rules.
        let build = if let Source::Stored(_) = self.source { 2.0 * rows } else { 0.0 };
        let mut variables = Vec::new();
        let mut constants = 1.0;
        for (column, arg) in args.iter().enumerate() {
            match arg.var() {
                Some(var) => variables.push((var.index(), spread(column))),
                None => constants *= spread(column).distinct,
            }
        }
        rows /= constants;
        variables
            .iter_mut()
            .for_each(|(_, spread)| spread.distinct = spread.distinct.min(rows.max(1.0)));
        JoinOperand {
            rows,
            variables,
            needs: Vec::new(),
            look_up: LOOK_UP_COST as f64,
            build,
            start: 0.0,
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
    pub(crate) probe: Probe,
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

impl JoinStep<'_> {
    fn role(&self) -> Role {
        let slots =
            |operands: &[Operand]| Vec::from_iter(operands.iter().filter_map(|it| it.slot()));
        match self {
            Self::Join(lookup) => Role::Atom(lookup.probe.columns()),
            Self::Refute(lookup) => Role::Test(slots(&lookup.probe.key)),
            Self::Differ(a, b) => Role::Test(slots(&[*a, *b])),
            Self::Kind(arg, _) => Role::Test(slots(&[*arg])),
            Self::Bind(_, args, slot) => Role::Fixed { reads: slots(args), binds: vec![*slot] },
            Self::Test(_, args, result) => Role::Test([slots(args), slots(&[*result])].concat()),
        }
    }
}

/// An atom whose row is kept with the bindings.
pub(crate) struct Tracked {
    pub(crate) node: NodeId,
    pub(crate) negative: bool,
    pub(crate) slot: usize,
}

pub(crate) struct Plan<'a> {
    pub(crate) steps: Vec<JoinStep<'a>>,
    pub(crate) cycle: Option<Cycle>,
    pub(crate) head: Vec<Operand>,
    pub(crate) tracked: Vec<Tracked>,
    /// How many slots a binding has: the rule's variables, then the tracked rows.
    pub(crate) width: usize,
}

impl<'a> Plan<'a> {
    /// Orders a rule. `access` says how to read the atom at each place of the body, or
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
                    access => match access.has_ground_row(&atom.args) {
                        Some(holds) => holds.then_some(())?,
                        None => joins.push((place, atom, access)),
                    },
                },
                Literal::Fails(atom) => {
                    tests.extend(access(place, atom, false).map(|access| (literal, Some(access))));
                }
                _ => tests.push((literal, None)),
            }
        }
        let width = rule.width();
        let head = rule.head.args.iter().map(|arg| Operand::from(*arg)).collect();
        let plan = Self { steps: Vec::new(), cycle: None, head, tracked: Vec::new(), width };
        let mut planner = Planner { plan, bound: vec![false; width], rule };
        if let Some((args, rows)) = seed {
            let access = Access::table(rows, rows.numbers(), RowState::True);
            let lookup =
                planner.lookup(usize::MAX, &Atom::new(0, args.iter().copied()), access, false);
            planner.plan.steps.push(JoinStep::Join(lookup));
        }
        let order = order(&joins, &tests, seed, width);
        for (place, rows_before) in order {
            planner.place_tests(&mut tests, false);
            let (at, atom, access) = joins[place].clone();
            if let Source::Stored(stored) = access.source {
                stored.expect(rows_before);
            }
            let lookup = planner.lookup(at, atom, access, false);
            planner.plan.steps.push(JoinStep::Join(lookup));
        }
        planner.place_tests(&mut tests, true);
        let mut plan = planner.plan;
        // A cycle takes three variables and three atoms, of which the seed may be one.
        if width >= 3 && joins.len() + usize::from(seed.is_some()) >= 3 {
            plan.cycle = Cycle::find(&Vec::from_iter(plan.steps.iter().map(JoinStep::role)), &[]);
        }
        Some(plan)
    }
}

/// The places of some joins in their order, each with how many bindings are expected to reach it.
fn order(
    joins: &[Join<'_>],
    tests: &[Test<'_>],
    seed: Option<(&[Arg], &Table)>,
    width: usize,
) -> Vec<(usize, f64)> {
    let rows = seed.map_or(1.0, |(_, rows)| rows.numbers().len() as f64);
    if joins.len() <= 1 {
        return vec![(0, rows); joins.len()];
    }
    // For so few bindings, the atoms that only test them go first, and one more leaves no choice.
    if let Some((args, _)) = seed.filter(|_| rows <= SMALL_SEED) {
        let binds_more = |place: &usize| {
            joins[*place].1.args.iter().any(|it| it.var().is_some() && !args.contains(it))
        };
        if (0..joins.len()).filter(binds_more).count() <= 1 {
            let mut places = Vec::from_iter((0..joins.len()).map(|place| (place, rows)));
            places.sort_by_key(|(place, _)| binds_more(place));
            return places;
        }
    }
    let mut start = Bindings { rows, spreads: vec![None; width] };
    for var in seed.iter().flat_map(|(args, _)| args.iter().filter_map(|arg| arg.var())) {
        start.spreads[var.index()] = Some(Spread::even(1.0));
    }
    let mut operands =
        Vec::from_iter(joins.iter().map(|(_, atom, access)| access.operand(&atom.args)));
    let fewest = operands.iter().map(|operand| operand.rows).fold(f64::MAX, f64::min);
    let starting = |start| (0..joins.len()).find(|place| joins[*place].2.start == start);
    let delta =
        starting(Start::Rather).filter(|place| operands[*place].rows <= fewest * DELTA_BIAS);
    let first = starting(Start::Always).or(delta.filter(|_| seed.is_none()));
    if let Some(first) = first {
        start.join(&operands.remove(first));
    }
    let calls = tests.iter().filter_map(|(literal, _)| {
        let Literal::Call { args, result, .. } = literal else { return None };
        let needs = args.iter().filter_map(|arg| Some(arg.var()?.index())).collect();
        let binds = result.var().map(|var| var.index());
        let selectivity = match result {
            Arg::Var(_) => 1.0,
            Arg::Const(Some(_)) => TEST_SELECTIVITY,
            Arg::Const(None) => ERROR_SELECTIVITY,
        };
        Some(Condition { needs, binds, selectivity })
    });
    let rest = match operands.len() {
        1 => vec![(0, start.rows)],
        _ => order_joins(start, &operands, &Vec::from_iter(calls))
            .iter()
            .map(|placed| (placed.operand, placed.rows_before))
            .collect(),
    };
    let in_joins = |place: usize| place + usize::from(first.is_some_and(|first| place >= first));
    let first = first.map(|first| (first, rows));
    first.into_iter().chain(rest.into_iter().map(|(place, rows)| (in_joins(place), rows))).collect()
}

impl<'a> Plan<'a> {
    /// The first join, if it goes through all rows of its atom, so that the work can be split by them.
    pub(crate) fn driver(&self) -> Option<&Lookup<'a>> {
        self.lookups()
            .next()
            .filter(|lookup| lookup.probe.key.is_empty() && lookup.at != usize::MAX)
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
        let probe = Probe::new(atom.args.iter().map(|arg| match arg.var() {
            Some(var) if !self.is_bound(*arg) => ColumnUse::Bind(var.index()),
            _ => ColumnUse::Key((*arg).into()),
        }));
        probe.binds.iter().for_each(|(_, slot)| self.bound[*slot] = true);
        let row_slot = access.tracked.then(|| {
            let slot = self.plan.width;
            self.plan.width += 1;
            self.plan.tracked.push(Tracked { node: atom.relation, negative, slot });
            slot
        });
        Lookup { at, source: access.source, least: access.least, probe, row_slot }
    }
}
