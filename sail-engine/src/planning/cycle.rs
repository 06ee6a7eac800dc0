//! Finds the steps of a plan that join a cyclic pattern, and tells in which other orders they may run.
//! Rules and queries share this.

use crate::rows::Operand;
use crate::tables::{ColumnUse, Probe};
use hashbrown::HashMap;
use std::ops::Range;

/// What a step of a plan does with the slots of a binding, when it runs at its planned place.
#[derive(Clone)]
pub enum Role {
    /// It joins with a set of rows, with this use of each column. A slot that may be bound already,
    /// or may not, counts as one that it binds.
    Atom(Vec<ColumnUse>),
    /// It only drops bindings, and may run as soon as these slots are bound.
    Test(Vec<usize>),
    /// It runs after all steps before it, and no later step may bind one of `binds` ahead of it.
    Fixed {
        /// The bound slots that it reads.
        reads: Vec<usize>,
        /// The others that matter to it.
        binds: Vec<usize>,
    },
}

impl Role {
    /// The slots that it reads or binds.
    fn slots(&self) -> impl Iterator<Item = usize> {
        let (columns, reads, binds): (&[ColumnUse], &[usize], &[usize]) = match self {
            Self::Atom(columns) => (columns, &[], &[]),
            Self::Test(reads) => (&[], reads, &[]),
            Self::Fixed { reads, binds } => (&[], reads, binds),
        };
        columns.iter().filter_map(|usage| slot_of(*usage)).chain(reads.iter().chain(binds).copied())
    }

    fn binds(&self, slot: usize) -> bool {
        match self {
            Self::Atom(columns) => columns.contains(&ColumnUse::Bind(slot)),
            Self::Test(_) => false,
            Self::Fixed { binds, .. } => binds.contains(&slot),
        }
    }

    /// The slots that it ties together: its edge in the hypergraph of the pattern.
    fn edge(&self) -> Vec<usize> {
        match self {
            Self::Test(_) => Vec::new(),
            Self::Fixed { binds, .. } if binds.is_empty() => Vec::new(),
            _ => self.slots().collect(),
        }
    }
}

fn slot_of(usage: ColumnUse) -> Option<usize> {
    match usage {
        ColumnUse::Key(Operand::Slot(slot)) | ColumnUse::Bind(slot) => Some(slot),
        ColumnUse::Key(Operand::Cell(_)) | ColumnUse::Ignore => None,
    }
}

/// The steps of a plan that some bindings have passed.
#[derive(Clone, Copy)]
pub struct Passed {
    /// The first that they have not.
    first_open: usize,
    /// A bit for each step from that one on.
    ahead: u32,
}

impl Passed {
    /// How many steps a [`Cycle`] has at most.
    const REACH: usize = u32::BITS as usize;

    pub(crate) const NONE: Self = Self { first_open: 0, ahead: 0 };

    /// So many steps, given those of them that are [ahead](Self::ahead).
    pub fn so_many(count: usize, ahead: u32) -> Self {
        Self { first_open: count - ahead.count_ones() as usize, ahead }
    }

    /// Those that were passed ahead of the planned order, as bits.
    pub fn ahead(self) -> u32 {
        self.ahead
    }

    /// These and one more.
    #[must_use]
    pub fn and(self, step: usize) -> Self {
        let ahead = self.ahead | 1 << (step - self.first_open);
        let run = ahead.trailing_ones();
        Self { first_open: self.first_open + run as usize, ahead: ahead.unbounded_shr(run) }
    }

    /// The step that comes next in the planned order.
    pub(crate) fn first_open(self) -> usize {
        self.first_open
    }

    /// Whether they are just those that the plan has before a step.
    pub(crate) fn is_as_planned(self, step: usize) -> bool {
        self.first_open == step && self.ahead == 0
    }

    fn has(self, step: usize) -> bool {
        step < self.first_open || self.ahead >> (step - self.first_open) & 1 == 1
    }
}

/// The steps of a plan from the first to the last atom of a cyclic pattern, such as a triangle.
///
/// No fixed order of such atoms is safe from skew: each joins two of them first, which at a hub gives
/// quadratically many bindings that the third then drops. So a binding may take these steps in an
/// order of its own, which [`detours`](Self::detours) chooses. All orders give the same bindings.
pub struct Cycle {
    steps: Range<usize>,
    /// The role of each of the steps, and whether it is an atom that lies on a cycle.
    roles: Vec<(Role, bool)>,
}

impl Cycle {
    /// That of the plan whose steps have these roles, if it has one. The bindings that the plan
    /// starts from may bind the slots `given`.
    pub fn find(roles: &[Role], given: &[usize]) -> Option<Self> {
        let core = cyclic_core(roles.iter().map(Role::edge).chain([given.to_vec()]).collect());
        let is_cyclic = |role: &Role| {
            let has_all = |edge: &Vec<usize>| edge.iter().all(|it| role.slots().any(|s| s == *it));
            matches!(role, Role::Atom(_)) && core.iter().any(has_all)
        };
        let first = roles.iter().position(is_cyclic)?;
        // An atom that is read from end to end leaves no choice, and its rows split the work.
        let is_linked = |slot| given.contains(&slot) || !roles[first].binds(slot);
        let start = if roles[first].slots().any(is_linked) { first } else { first + 1 };
        let mut roles = Vec::from_iter(
            roles[start..].iter().take(Passed::REACH).map(|role| (role.clone(), is_cyclic(role))),
        );
        roles.truncate(roles.iter().rposition(|(_, is_cyclic)| *is_cyclic)? + 1);
        (roles.len() > 1).then(|| Self { steps: start..start + roles.len(), roles })
    }

    /// Its places in the plan.
    pub fn steps(&self) -> Range<usize> {
        self.steps.clone()
    }

    /// Whether one of its steps joins with an atom.
    pub fn is_atom(&self, step: usize) -> bool {
        matches!(self.roles[step - self.steps.start].0, Role::Atom(_))
    }

    /// The step to run next: one that a detour has left with only something to check, or else the
    /// first that is open.
    pub fn next(&self, passed: Passed) -> usize {
        let only_checks = |(_, role, is_cyclic): &(usize, &Role, bool)| {
            (*is_cyclic || matches!(role, Role::Test(_)))
                && role.slots().all(|slot| self.is_bound(slot, passed))
        };
        self.open(passed).find(only_checks).map_or(passed.first_open, |(step, ..)| step)
    }

    /// Whether a slot that one of its atoms or tests has is certain to be bound.
    pub fn is_bound(&self, slot: usize, passed: Passed) -> bool {
        let has_bound = |(step, role, _): (usize, &Role, bool)| {
            passed.has(step) && matches!(role, Role::Atom(_)) && role.slots().any(|it| it == slot)
        };
        !self.open(passed).any(|(_, role, _)| role.binds(slot)) || self.all().any(has_bound)
    }

    /// How to join the atom at a step with bindings that have some slots bound.
    pub fn probe(&self, step: usize, is_bound: impl Fn(usize) -> bool) -> Probe {
        let Role::Atom(columns) = &self.roles[step - self.steps.start].0 else {
            unreachable!("only an atom is joined")
        };
        Probe::new(columns.iter().map(|usage| match slot_of(*usage) {
            Some(slot) if is_bound(slot) => ColumnUse::Key(Operand::Slot(slot)),
            Some(slot) => ColumnUse::Bind(slot),
            None => *usage,
        }))
    }

    /// The atoms on a cycle that may be joined next.
    pub(crate) fn choices(&self, passed: Passed) -> impl Iterator<Item = usize> {
        let is_reserved = move |slot| {
            self.open(passed)
                .any(|(_, role, _)| matches!(role, Role::Fixed { .. }) && role.binds(slot))
        };
        self.open(passed)
            .filter(move |(_, role, is_cyclic)| *is_cyclic && !role.slots().any(is_reserved))
            .map(|(step, ..)| step)
    }

    fn all(&self) -> impl Iterator<Item = (usize, &Role, bool)> {
        self.steps().zip(&self.roles).map(|(step, (role, is_cyclic))| (step, role, *is_cyclic))
    }

    fn open(&self, passed: Passed) -> impl Iterator<Item = (usize, &Role, bool)> {
        self.all().filter(move |(step, ..)| !passed.has(*step))
    }
}

/// What the GYO reduction leaves of a hypergraph, which is nothing if that is acyclic. It removes each
/// vertex that only one edge has, and each edge that lies within another, for as long as there is one.
fn cyclic_core(mut edges: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    let mut edges_at = HashMap::<usize, Vec<usize>>::new();
    for (place, edge) in edges.iter_mut().enumerate() {
        edge.sort_unstable();
        edge.dedup();
        edge.iter().for_each(|vertex| edges_at.entry(*vertex).or_default().push(place));
    }
    let mut open = Vec::from_iter(0..edges.len());
    while let Some(place) = open.pop() {
        edges[place].retain(|vertex| edges_at[vertex].len() > 1);
        let Some(first) = edges[place].first() else { continue };
        let covers = |other: &usize| {
            *other != place && edges[place].iter().all(|vertex| edges[*other].contains(vertex))
        };
        if edges_at[first].iter().any(covers) {
            for vertex in std::mem::take(&mut edges[place]) {
                let others = edges_at.entry(vertex).or_default();
                others.retain(|other| *other != place);
                if let [only] = others[..] {
                    open.push(only);
                }
            }
        }
    }
    edges.retain(|edge| !edge.is_empty());
    edges
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The steps of the cycle in a plan that joins atoms with these slots, in this order.
    fn steps(given: &[usize], atoms: &[&[usize]]) -> Option<Range<usize>> {
        let roles = atoms.iter().enumerate().map(|(place, slots)| {
            let bound = [given, &atoms[..place].concat()].concat();
            let usage = |slot: &usize| match bound.contains(slot) {
                true => ColumnUse::Key(Operand::Slot(*slot)),
                false => ColumnUse::Bind(*slot),
            };
            Role::Atom(slots.iter().map(usage).collect())
        });
        Cycle::find(&Vec::from_iter(roles), given).map(|cycle| cycle.steps())
    }

    #[test]
    fn chains_and_stars_have_no_cycle_even_within_a_graph_variable() {
        assert_eq!(steps(&[], &[&[0, 1], &[1, 2], &[2, 3], &[1, 4], &[4]]), None);
        assert_eq!(steps(&[], &[&[0, 1, 9], &[1, 2, 9], &[2, 3, 9]]), None);
        assert_eq!(steps(&[0], &[&[0, 1], &[1, 2]]), None);
    }

    #[test]
    fn a_cycle_reaches_from_its_first_linked_atom_to_its_last() {
        assert_eq!(steps(&[], &[&[0, 1], &[1, 2], &[2], &[2, 0], &[2, 3]]), Some(1..4));
        assert_eq!(steps(&[], &[&[5, 0], &[0, 1], &[1, 2], &[2, 0], &[0, 2]]), Some(1..5));
        assert_eq!(steps(&[0, 1], &[&[1, 2], &[2, 0]]), Some(0..2));
    }
}
