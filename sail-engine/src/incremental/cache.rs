//! The results of one version. The next version starts from a copy, which costs nothing.

use super::retired::Retired;
use crate::memo::{Map, Set};
use crate::planning::Unit;
use crate::rules::Goal;
use crate::tables::{Input, Table};
use hashbrown::HashMap;
use sail_api::{Charge, Context, Holder, Recency, Snapshot, Version};
use std::any::Any;
use std::cmp::Reverse;
use std::sync::{Arc, Weak};

/// The tables of the goals that have been computed, and which was computed from which.
///
/// A result enters when its unit is finished, and only if the results of that unit's inputs are
/// here. It is *current* or *stale*, and the inputs of a current one are current. It leaves when it
/// cannot be updated, is redefined or has gone unread the longest, and all that was computed from it
/// leaves too. So the inputs of every result are at hand to update it.
///
/// The members of a unit come, go and become stale together. Their *lead* is the first of them. A
/// leaf is its own lead.
#[derive(Clone, Default)]
pub(super) struct Cache {
    pub(super) entries: Map<Goal, Entry>,
    /// By lead.
    pub(super) stale: Map<Goal, Arc<Basis>>,
    pub(super) current_leaves: Set<Goal>,
    /// The merges that leaves are about, each with the number of those.
    pub(super) merges: Map<Context, usize>,
    /// The goals whose rules the schema of each context has a say in.
    by_context: Map<Context, Set<Goal>>,
    /// By member. They are no results, and only spare work when their goals are next computed.
    pub(super) retired: Map<Goal, Arc<Retired>>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub(super) result: Input,
    /// How it differs from the result before, if that is by few rows.
    pub(super) last_change: Option<Change>,
    /// The leads of the units that read it.
    pub(super) readers: Set<Goal>,
    /// Greater than that of each input.
    pub(super) stratum: u32,
    pub(super) origin: Arc<Origin>,
}

/// What an entry is in every version.
pub(super) struct Origin {
    /// `None` for a leaf.
    pub(super) unit: Option<Arc<Unit>>,
    /// The work that it took to compute its unit.
    pub(super) cost: u64,
    pub(super) used: Recency,
    /// For the ids of its goal.
    pub(super) _holder: Option<Holder>,
    pub(super) _charge: Charge,
}

#[derive(Clone)]
pub(super) struct Change {
    /// The [identity](Input::identity) of the result before.
    pub(super) from: Weak<dyn Any + Send + Sync>,
    /// The rows whose truth may differ.
    pub(super) touched: Arc<Table>,
}

/// What a stale result is right for.
pub(super) struct Basis {
    pub(super) below: Arc<dyn Snapshot>,
    /// The results of its unit's inputs there.
    pub(super) inputs: Vec<Input>,
}

impl Entry {
    pub(super) fn unit(&self) -> Option<&Arc<Unit>> {
        self.origin.unit.as_ref()
    }

    pub(super) fn lead<'a>(&'a self, own: &'a Goal) -> &'a Goal {
        self.unit().map_or(own, |unit| &unit.goals[0])
    }

    pub(super) fn members<'a>(&'a self, own: &'a Goal) -> &'a [Goal] {
        self.unit().map_or(std::slice::from_ref(own), |unit| unit.member_goals())
    }

    pub(super) fn inputs(&self) -> &[Goal] {
        self.unit().map_or(&[], |unit| unit.inputs())
    }
}

impl Cache {
    /// The entry of a goal, with its basis if it is stale.
    pub(super) fn get(&self, goal: &Goal) -> Option<(&Entry, Option<&Arc<Basis>>)> {
        let entry = self.entries.get(goal)?;
        Some((entry, self.stale.get(entry.lead(goal))))
    }

    /// Takes the entries of a leaf or of a unit's members, which with a `basis` are stale. It does not
    /// if it has newer ones, or lacks an input.
    pub(super) fn insert(&mut self, lead: &Goal, entries: &[Entry], basis: Option<&Arc<Basis>>) {
        let members = entries[0].members(lead);
        let is_older = |known: &Arc<Basis>| {
            basis.is_none_or(|basis| known.below.version() < basis.below.version())
        };
        if !members
            .iter()
            .filter_map(|goal| self.get(goal))
            .all(|(_, known)| known.is_some_and(is_older))
        {
            return;
        }
        let has_unit =
            |known: &Entry| known.unit().map(Arc::as_ptr) == entries[0].unit().map(Arc::as_ptr);
        let is_linked = self.entries.get(lead).is_some_and(has_unit);
        if !is_linked {
            members.iter().for_each(|goal| _ = self.remove(goal));
        }
        let strata = entries[0].inputs().iter().map(|goal| {
            let (input, stale) = self.get(goal)?;
            (stale.is_none() || basis.is_some()).then_some(input.stratum + 1)
        });
        let Some(strata) = strata.collect::<Option<Vec<u32>>>() else { return };
        if !is_linked {
            self.link(lead, &entries[0], true);
        }
        let stratum = strata.into_iter().max().unwrap_or(0);
        for (goal, entry) in members.iter().zip(entries) {
            let readers =
                self.entries.get(goal).map(|known| known.readers.clone()).unwrap_or_default();
            if !is_linked {
                self.list(goal, true);
            }
            self.entries.insert_mut(goal.clone(), Entry { readers, stratum, ..entry.clone() });
        }
        self.set_basis(lead, basis.cloned());
    }

    /// Makes a result stale, or with `None` current.
    pub(super) fn set_basis(&mut self, lead: &Goal, basis: Option<Arc<Basis>>) {
        let is_leaf = self.entries.get(lead).is_some_and(|entry| entry.unit().is_none());
        match basis {
            Some(basis) => {
                self.stale.insert_mut(lead.clone(), basis);
                self.current_leaves.remove_mut(lead);
            }
            None => {
                self.stale.remove_mut(lead);
                if is_leaf {
                    self.current_leaves.insert_mut(lead.clone());
                }
            }
        }
    }

    /// Adds or removes what leads a change to a result: its inputs' readers, or its merge.
    fn link(&mut self, lead: &Goal, entry: &Entry, is_linked: bool) {
        for input in entry.inputs() {
            match self.entries.get_mut(input) {
                Some(input) if is_linked => input.readers.insert_mut(lead.clone()),
                Some(input) => _ = input.readers.remove_mut(lead),
                None => {}
            }
        }
        let context = lead.slice().filter(|_| entry.unit().is_none()).map(|slice| &slice.context);
        if let Some(merge @ Context::Merge(_)) = context {
            match (self.merges.get(merge).copied().unwrap_or(0), is_linked) {
                (leaves, true) => self.merges.insert_mut(merge.clone(), leaves + 1),
                (0 | 1, false) => _ = self.merges.remove_mut(merge),
                (leaves, false) => self.merges.insert_mut(merge.clone(), leaves - 1),
            }
        }
    }

    /// Adds a goal to those of its context, or removes it.
    fn list(&mut self, goal: &Goal, is_listed: bool) {
        let Some(context) = goal.closed_in() else { return };
        match (self.by_context.get_mut(context), is_listed) {
            (Some(goals), true) => goals.insert_mut(goal.clone()),
            (None, true) => {
                self.by_context.insert_mut(context.clone(), Set::from_iter([goal.clone()]));
            }
            (Some(goals), false) => {
                goals.remove_mut(goal);
                if goals.is_empty() {
                    self.by_context.remove_mut(context);
                }
            }
            (None, false) => {}
        }
    }

    /// Drops a result, with the others of its unit and all that was computed from them. Tells their leads.
    pub(super) fn remove(&mut self, goal: &Goal) -> Vec<Goal> {
        let mut leads = Vec::new();
        let mut open = vec![goal.clone()];
        while let Some(goal) = open.pop() {
            let Some(entry) = self.entries.get(&goal).cloned() else { continue };
            self.entries.remove_mut(&goal);
            self.list(&goal, false);
            open.extend(entry.readers.iter().cloned());
            if *entry.lead(&goal) == goal {
                open.extend_from_slice(&entry.members(&goal)[1..]);
                self.link(&goal, &entry, false);
                self.stale.remove_mut(&goal);
                self.current_leaves.remove_mut(&goal);
                leads.push(goal);
            } else {
                open.push(entry.lead(&goal).clone());
            }
        }
        leads
    }

    /// Retires the results for which a test holds, of one context or of all, and all that was
    /// computed from them. The current ones are right for `below`.
    pub(super) fn retire_where(
        &mut self,
        context: Option<&Context>,
        below: &Arc<dyn Snapshot>,
        test: impl Fn(&Goal, &Entry) -> bool,
    ) {
        let before = self.clone();
        let lists = match context {
            Some(context) => Vec::from_iter(before.by_context.get(context)),
            None => before.by_context.values().collect(),
        };
        let outgrown =
            lists.into_iter().flatten().filter(|goal| test(goal, &before.entries[*goal]));
        let leads = Vec::from_iter(outgrown.flat_map(|goal| self.remove(goal)));
        let results =
            |goals: &[Goal]| goals.iter().map(|goal| before.entries[goal].result.clone()).collect();
        for goal in &leads {
            let entry = &before.entries[goal];
            let Some(unit) = entry.unit() else { continue };
            let current =
                || Arc::new(Basis { below: Arc::clone(below), inputs: results(unit.inputs()) });
            let retired = Arc::new(Retired {
                unit: Arc::clone(unit),
                results: results(unit.member_goals()),
                basis: before.stale.get(goal).map_or_else(current, Arc::clone),
                cost: entry.origin.cost,
            });
            for member in unit.member_goals() {
                self.retired.insert_mut(member.clone(), Arc::clone(&retired));
            }
        }
    }

    /// Drops the results for which a test holds, and the leaves that nothing reads then.
    pub(super) fn remove_where(&mut self, test: impl Fn(&Goal, Option<Version>) -> bool) {
        let before = self.clone();
        for goal in before.entries.keys() {
            let basis = before.get(goal).and_then(|(_, basis)| basis?.below.version());
            if test(goal, basis) {
                self.remove(goal);
            }
        }
        for (goal, entry) in before.entries.iter().filter(|(_, entry)| entry.unit().is_none()) {
            let is_unread = self.entries.get(goal).is_some_and(|now| now.readers.is_empty());
            if is_unread && !entry.readers.is_empty() {
                self.remove(goal);
            }
        }
    }

    /// Each lead with when it was last of use. One that reads another comes before it.
    pub(super) fn by_use(&self) -> Vec<(u64, Goal)> {
        // A result is in use for as long as one that was computed from it is.
        let mut by_stratum: Vec<(&Goal, &Entry)> = self.entries.iter().collect();
        by_stratum.sort_unstable_by_key(|(_, entry)| Reverse(entry.stratum));
        let mut used: HashMap<&Goal, u64> = HashMap::new();
        for (goal, entry) in &by_stratum {
            let readers = entry.readers.iter().filter_map(|reader| used.get(reader).copied());
            let latest = readers.fold(entry.origin.used.get(), u64::max);
            let known = used.entry(entry.lead(goal)).or_default();
            *known = latest.max(*known);
        }
        by_stratum
            .into_iter()
            .filter_map(|(goal, _)| Some((*used.get(goal)?, goal.clone())))
            .collect()
    }
}
