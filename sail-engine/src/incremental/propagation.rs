//! Carries a [`Cache`] from one version to a later one. What a change does not reach is not looked at.

use super::cache::Cache;
use super::delete_rederive::delete_and_rederive;
use crate::env::Env;
use crate::evaluation::{UnitEnv, reduce_again};
use crate::options::Options;
use crate::planning::Unit;
use crate::rows::{Cell, Rows};
use crate::rules::{Goal, Slice};
use crate::tables::{Input, Table};
use hashbrown::HashMap;
use sail_api::{Changes, Context, ErrorKind, GraphId, Pattern, Result, Snapshot, TermId, Want};
use std::collections::BTreeMap;

/// An update may take this much work beyond what computing afresh took, before it is given up.
const EXTRA_WORK: u64 = 20_000;

pub(crate) struct Propagation<'a> {
    pub(crate) before: &'a Cache,
    pub(crate) earlier: &'a dyn Snapshot,
    pub(crate) later: &'a dyn Snapshot,
    pub(crate) options: &'a Options,
    pub(crate) rdf_type: TermId,
}

struct Progress {
    cache: Cache,
    /// The rows whose truth may differ, for the goals that have such.
    touched: HashMap<Goal, Table>,
    /// The first members of the units that read those, by stratum.
    waiting: BTreeMap<u32, hashbrown::HashSet<Goal>>,
}

impl Progress {
    fn record(&mut self, goal: &Goal, result: Input, touched: Table) {
        self.cache.replace(goal, result);
        let Some(entry) = self.cache.entries.get(goal).filter(|_| !touched.numbers().is_empty())
        else {
            return;
        };
        for (reader, entry) in
            entry.readers.iter().filter_map(|reader| self.cache.entries.get_key_value(reader))
        {
            self.waiting.entry(entry.stratum).or_default().insert(reader.clone());
        }
        self.touched.insert(goal.clone(), touched);
    }
}

impl Propagation<'_> {
    /// `redefined` is the graphs whose rules differ.
    pub(crate) fn run(&self, redefined: &[GraphId]) -> Result<Cache> {
        let mut progress = Progress {
            cache: self.before.clone(),
            touched: HashMap::new(),
            waiting: BTreeMap::new(),
        };
        for goal in self.before.entries.keys().take_while(|_| !redefined.is_empty()) {
            if matches!(goal, Goal::Statements(slice) if redefined.iter().any(|graph| slice.context.includes(*graph)))
            {
                progress.cache.remove(goal);
            }
        }
        if !std::ptr::addr_eq(self.earlier, self.later) && !progress.cache.entries.is_empty() {
            self.update_leaves(&mut progress)?;
        }
        while let Some((_, units)) = progress.waiting.pop_first() {
            for first in units {
                let Some(entry) = progress.cache.entries.get(&first).cloned() else { continue };
                let Some(unit) = &entry.unit else { continue };
                match self.update_unit(unit, entry.cost, &progress) {
                    Ok(Some(tables)) => {
                        for (goal, (table, touched)) in unit.goals.iter().zip(tables) {
                            progress.record(goal, table.into(), touched);
                        }
                    }
                    Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                    // A read that needs it computes it afresh, and meets the error if there is one.
                    Ok(None) | Err(_) => _ = progress.cache.remove(&first),
                }
            }
        }
        Ok(progress.cache)
    }

    fn update_leaves(&self, progress: &mut Progress) -> Result<()> {
        let env = Env::new(self.later, self.options);
        let changes = self
            .earlier
            .version()
            .map(|version| self.later.changes_since(version))
            .transpose()?
            .flatten();
        let graphs_differ =
            changes.as_ref().is_none_or(|c| c.created_graphs.len() + c.dropped_graphs.len() > 0);
        if let Some(old) = progress.cache.get(&Goal::Graphs).filter(|_| graphs_differ).cloned() {
            let new = Input::leaf(&Goal::Graphs, &env)?;
            let touched = new.whole(&env)?.differences(old.whole(&env)?);
            progress.record(&Goal::Graphs, new, touched);
        }
        let touched = match changes {
            Some(changes) => self.touched_by(&changes, &progress.cache),
            None => self.touched_by_asking(&mut progress.cache)?,
        };
        for (goal, rows) in touched {
            if let (Some(old), Some(slice)) = (progress.cache.get(&goal), goal.slice()) {
                let touched = Table::distinct(&rows);
                let new = old.changed(slice, &touched, &env)?;
                progress.record(&goal, new, touched);
            }
        }
        Ok(())
    }

    fn touched_by(&self, changes: &Changes, cache: &Cache) -> HashMap<Goal, Rows<Cell>> {
        let mut touched = HashMap::new();
        let mut contexts = HashMap::new();
        for statement in changes.added.iter().chain(&changes.removed) {
            let contexts = contexts.entry(statement.graph).or_insert_with(|| {
                let all = [Context::Graph(statement.graph), Context::EachNamed]
                    .into_iter()
                    .chain(cache.merges.iter().cloned());
                Vec::from_iter(all.filter(|context| context.includes(statement.graph)))
            });
            let narrowest = contexts.iter().map(|context| {
                Slice::of(context, Pattern::from(statement.triple()), self.rdf_type)
            });
            for slice in narrowest.flat_map(|slice| slice.and_wider()) {
                for goal in [Goal::Stored(slice.clone()), Goal::Statements(slice.clone())] {
                    if cache.entries.get(&goal).is_some_and(|entry| entry.unit.is_none()) {
                        touched
                            .entry(goal)
                            .or_insert_with_key(|goal| Rows::new(goal.width()))
                            .push(slice.row(statement));
                    }
                }
            }
        }
        touched
    }

    /// For a snapshot below that tells its changes only scan by scan.
    fn touched_by_asking(&self, cache: &mut Cache) -> Result<HashMap<Goal, Rows<Cell>>> {
        let mut touched = HashMap::new();
        for (goal, _) in self.before.entries.iter().filter(|(_, entry)| entry.unit.is_none()) {
            let Some(slice) = goal.slice().filter(|_| cache.get(goal).is_some()) else { continue };
            let mut rows = Rows::new(goal.width());
            for want in [Want::True, Want::Undefined] {
                match self.later.diff(self.earlier, &slice.scan().wanting(want)) {
                    Ok(Some(changes)) => changes
                        .added
                        .iter()
                        .chain(&changes.removed)
                        .for_each(|s| _ = rows.push(slice.row(s))),
                    Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                    Ok(None) | Err(_) => _ = cache.remove(goal),
                }
            }
            touched.extend((!rows.is_empty()).then(|| (goal.clone(), rows)));
        }
        Ok(touched)
    }

    /// Each member's table and the rows in which it differs, or `None` if it cannot be updated.
    fn update_unit(
        &self,
        unit: &Unit,
        cost: u64,
        progress: &Progress,
    ) -> Result<Option<Vec<(Table, Table)>>> {
        let inputs = self.before.all(unit.inputs()).zip(progress.cache.all(unit.inputs()));
        let members =
            unit.goals[..unit.members].iter().map(|goal| self.before.get(goal)?.table().cloned());
        // The depth of a row is not kept.
        let members =
            members.collect::<Option<Vec<Table>>>().filter(|_| !unit.makers.contains(&true));
        let (Some((old_inputs, new_inputs)), Some(before)) = (inputs, members) else {
            return Ok(None);
        };
        let touched = unit.goals.iter().enumerate().skip(unit.members);
        let touched = Vec::from_iter(
            touched.filter_map(|(place, goal)| Some((place, progress.touched.get(goal)?))),
        );

        let [old_env, env] = [self.earlier, self.later]
            .map(|below| Env::new(below, self.options).limited(cost + EXTRA_WORK));
        let tables = match (&unit.reducer, touched.first()) {
            (Some(reducer), Some((_, rows))) => {
                vec![reduce_again(&**reducer, &before[0], new_inputs[0].whole(&env)?, rows, &env)?]
            }
            _ => {
                let old = UnitEnv { unit, inputs: &old_inputs, env: &old_env };
                delete_and_rederive(
                    old,
                    UnitEnv { unit, inputs: &new_inputs, env: &env },
                    &before,
                    &touched,
                )?
            }
        };
        let finished = tables.into_iter().zip(&before).map(|(mut table, before)| {
            let touched = table.differences(before);
            table.compact();
            (table, touched)
        });
        Ok(Some(finished.collect()))
    }
}
