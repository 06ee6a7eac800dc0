use super::progress::{Evaluation, ResultCache};
use super::scans::Route;
use crate::env::{Env, wait_for};
use crate::incremental::{Cache, Map, Propagation};
use crate::options::Options;
use crate::planning::{Dependencies, Schedule, Unit, refusal, rewrite, unproven_makers};
use crate::proofs::prove;
use crate::rows::{Cell, Rows, value};
use crate::rules::{Goal, Local, Program, RuleSet, Slice};
use crate::tables::{Input, RowState, Table};
use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};
use sail_api::rdf::vocab::rdf;
use sail_api::{Context, GraphId, Proof, Result, Scan, Snapshot, Statement, TermId};
use std::sync::Arc;

/// About what a bound read costs beside its rules, in units of work.
const READ_COST: usize = 100;

/// The well-founded model of a [`Program`] over a snapshot, which is itself a [`Snapshot`].
///
/// Nothing is computed until it is read, and then only the goals that the read depends on. What is
/// computed whole is kept, and readers on other threads share it.
///
/// A read with a bound term computes only the part that it reaches. It then spends twice that
/// work on the whole goal, going on from where the last such read left off. So a few bound reads
/// cost little, and any number of them about twice what the whole costs on two cores.
pub struct Model {
    pub(crate) below: Arc<dyn Snapshot>,
    pub(crate) program: Arc<dyn Program>,
    pub(crate) options: Options,
    pub(crate) rdf_type: TermId,
    pub(crate) cache: RwLock<Cache>,
    pub(crate) routes: RwLock<Map<Slice, Route>>,
    demand_work: Mutex<Map<Goal, DemandWork>>,
    /// The rules for bound reads, by goal and bound columns. `None` if they need the whole.
    parts: Mutex<HashMap<BoundGoal, Option<Arc<Schedule>>>>,
    /// The evaluations that bound reads have begun, each with the work that has gone into it.
    /// Held while computing, so that nothing is computed twice.
    under_way: Mutex<HashMap<Goal, (Evaluation, u64)>>,
}

type BoundGoal = (Goal, Vec<usize>);

#[derive(Clone, Copy, Default)]
struct DemandWork {
    /// The work of all bound reads of a goal.
    total: u64,
    /// How much that must be before the whole is begun. It doubles with each beginning, since a
    /// commit may put an end to it.
    threshold: u64,
}

impl Model {
    /// The model of `program` over `below`. This computes nothing.
    pub fn new(
        below: Arc<dyn Snapshot>,
        program: Arc<dyn Program>,
        options: Options,
    ) -> Result<Self> {
        let rdf_type = below.dictionary().intern(rdf::TYPE.into())?;
        Ok(Self {
            below,
            program,
            options,
            rdf_type,
            cache: Default::default(),
            routes: Default::default(),
            demand_work: Default::default(),
            parts: Default::default(),
            under_way: Default::default(),
        })
    }

    /// The model over a later snapshot, with what this one has computed brought up to date.
    ///
    /// `program` must have the same rule sets as this one's, except in the `redefined` graphs.
    pub fn after(
        &self,
        below: Arc<dyn Snapshot>,
        program: Arc<dyn Program>,
        redefined: &[GraphId],
    ) -> Result<Self> {
        let before = self.cache.read().clone();
        let options = &self.options;
        let update = Propagation {
            before: &before,
            earlier: &*self.below,
            later: &*below,
            options,
            rdf_type: self.rdf_type,
        };
        let cache = update.run(redefined)?;
        let routes = if redefined.is_empty() { self.routes.read().clone() } else { Map::default() };
        Ok(Self {
            below,
            program,
            options: options.clone(),
            rdf_type: self.rdf_type,
            cache: RwLock::new(cache),
            routes: RwLock::new(routes),
            demand_work: Mutex::new(self.demand_work.lock().clone()),
            parts: Mutex::default(),
            under_way: Mutex::default(),
        })
    }

    /// The true rows of a local relation of any rule set, which may read what the program derives.
    pub fn rows(&self, set: &Arc<RuleSet>, relation: Local) -> Result<Rows> {
        let table = self.whole(&Goal::whole(set, relation))?;
        let mut rows = Rows::new(table.width());
        for number in table.numbers().filter(|number| table.state(*number) == RowState::True) {
            rows.push(table.row(number).iter().map(|cell| value(*cell)));
        }
        Ok(rows)
    }

    /// At least those rows of a local relation that have one of `keys` in `columns`, and with no
    /// columns all. Unlike a scan it does no work for later reads, so it suits a model that serves one query.
    pub fn covering_rows(
        &self,
        set: &Arc<RuleSet>,
        relation: Local,
        columns: &[usize],
        keys: &Rows<Cell>,
    ) -> Result<Arc<Table>> {
        let goal = Goal::whole(set, relation);
        let env = self.env();
        if !columns.is_empty()
            && let Some(mut evaluation) = self.begin_part(&goal, columns, keys, &env)?
            && let Some(part) = evaluation.advance(&env, u64::MAX, None)?
        {
            return part.whole(&env).cloned();
        }
        self.whole(&goal)
    }

    /// The statements below on which a local relation depends, whatever the data.
    pub fn sources(
        &self,
        set: &Arc<RuleSet>,
        relations: impl IntoIterator<Item = Local>,
    ) -> Result<Vec<Scan>> {
        let goals = relations.into_iter().map(|relation| Goal::whole(set, relation));
        let all = Dependencies::explore(goals, &*self.program, self.rdf_type, |_| false)?;
        Ok(all.nodes.iter().filter_map(|node| Some(node.goal.slice()?.scan())).collect())
    }

    pub(crate) fn env(&self) -> Env<'_> {
        Env::new(&*self.below, &self.options)
    }

    /// The goals that `roots` depend on and `known` lacks, and the makers of each of their components.
    pub(crate) fn explore(
        &self,
        roots: Vec<Goal>,
        known: &Cache,
    ) -> Result<(Dependencies, Vec<Vec<bool>>)> {
        let all = Dependencies::explore(roots, &*self.program, self.rdf_type, |goal| {
            known.get(goal).is_some()
        })?;
        let makers: Vec<Vec<bool>> = all.components().map(unproven_makers).collect();
        for (component, makers) in all.components().zip(&makers) {
            refusal(component, makers, &**self.below.dictionary(), &self.options)?
                .map_or(Ok(()), |refusal| Err(refusal.error))?;
        }
        Ok((all, makers))
    }

    /// An evaluation of a whole goal, which has done nothing yet.
    pub(crate) fn begin(&self, goal: &Goal, env: &Env<'_>) -> Result<Evaluation> {
        let known = self.cache.read().clone();
        let (all, makers) = self.explore(vec![goal.clone()], &known)?;
        env.spend(all.rule_count() * READ_COST)?;
        Evaluation::new(Arc::new(Schedule::of(&all, &makers)), |goal| match known.get(goal) {
            Some(result) => Ok(result.clone()),
            None => Input::leaf(goal, env).map(|result| self.cache.write().put_leaf(goal, result)),
        })
    }

    fn result(&self, goal: &Goal) -> Result<Input> {
        if let Some(entry) = self.cache.read().entries.get(goal) {
            entry.touch();
            return Ok(entry.result.clone());
        }
        let env = self.env();
        if let Goal::Stored(_) = goal {
            return Input::leaf(goal, &env).map(|result| self.cache.write().put_leaf(goal, result));
        }
        let mut under_way = wait_for(&self.under_way)?;
        let mut evaluation = under_way
            .remove(goal)
            .map_or_else(|| self.begin(goal, &env), |(begun, _)| Ok(begun))?;
        loop {
            if let Some(result) = evaluation.advance(&env, u64::MAX, Some(self))? {
                return Ok(result);
            }
        }
    }

    /// All rows of a goal.
    pub(crate) fn whole(&self, goal: &Goal) -> Result<Arc<Table>> {
        let table = self.result(goal).and_then(|result| result.whole(&self.env()).cloned());
        self.keep_to_budget();
        table
    }

    /// At least those rows of a goal that have one of `keys` in `columns`.
    pub(crate) fn part(
        &self,
        goal: &Goal,
        columns: &[usize],
        keys: &Rows<Cell>,
    ) -> Result<Arc<Table>> {
        let env = self.env();
        let Some(mut evaluation) = self.begin_part(goal, columns, keys, &env)? else {
            return self.whole(goal);
        };
        // Many keys can reach most of the whole, so the whole is advanced along the way.
        let mut credited = 0;
        let mut step = 1 << 16;
        let result = loop {
            let part = evaluation.advance(&env, credited + step, None)?;
            let whole = self.advance_whole(goal, 2 * (env.work() - credited))?;
            if let Some(result) = whole.or(part) {
                break result;
            }
            credited = env.work();
            step += step / 4;
        };
        self.keep_to_budget();
        result.whole(&env).cloned()
    }

    /// An evaluation of the part of a goal that some keys reach. `None` if that needs the whole.
    fn begin_part(
        &self,
        goal: &Goal,
        columns: &[usize],
        keys: &Rows<Cell>,
        env: &Env<'_>,
    ) -> Result<Option<Evaluation>> {
        let asked = (goal.clone(), columns.to_vec());
        let known = self.parts.lock().get(&asked).cloned();
        let schedule = known.map_or_else(|| self.schedule_part(goal, columns, env), Ok)?;
        self.parts.lock().insert(asked, schedule.clone());
        let Some(schedule) = schedule else { return Ok(None) };

        env.spend(READ_COST + schedule.units.len() * READ_COST / 4)?;
        let seeds = Input::from(Table::distinct(keys));
        let leaf = |goal: &Goal| {
            if let Goal::Seeds(_) = goal { Ok(seeds.clone()) } else { self.result(goal) }
        };
        Evaluation::new(schedule, leaf).map(Some)
    }

    fn schedule_part(
        &self,
        goal: &Goal,
        columns: &[usize],
        env: &Env<'_>,
    ) -> Result<Option<Arc<Schedule>>> {
        let known = self.cache.read().clone();
        let (all, makers) = self.explore(vec![goal.clone()], &known)?;
        // A maximum depth holds for the whole, whichever part is read.
        let makes: Vec<bool> = makers.iter().map(|makers| makers.contains(&true)).collect();
        let is_open =
            |node: usize| !all.nodes[node].instances.is_empty() && !makes[all.places[node].0];
        let Some(rewritten) = rewrite(&all, columns, is_open) else { return Ok(None) };
        env.spend(rewritten.rule_count() * READ_COST)?;
        Ok(Some(Arc::new(Schedule::of(&rewritten, &[]))))
    }

    /// Credits a goal with the work of a bound read, and spends that on the whole.
    fn advance_whole(&self, goal: &Goal, work: u64) -> Result<Option<Input>> {
        let mut demand_work = self.demand_work.lock();
        let first = DemandWork { total: 0, threshold: (work + 1).min(1 << 16) };
        let DemandWork { total, threshold } = demand_work.get(goal).copied().unwrap_or(first);
        let total = total + work;
        demand_work.insert_mut(goal.clone(), DemandWork { total, threshold });
        drop(demand_work);

        let env = self.env();
        let under_way = self.under_way.try_lock();
        let Some(mut under_way) =
            under_way.filter(|_| self.options.memory() < self.options.cache_memory)
        else {
            return Ok(None);
        };
        let begun = under_way.remove(goal);
        if begun.is_none() {
            if total < threshold {
                return Ok(None);
            }
            self.demand_work
                .lock()
                .insert_mut(goal.clone(), DemandWork { total, threshold: 2 * total });
        }
        let (mut evaluation, spent) =
            begun.map_or_else(|| self.begin(goal, &env).map(|new| (new, 0)), Ok)?;
        match evaluation.advance(&env, total.saturating_sub(spent), Some(self)) {
            Ok(None) => _ = under_way.insert(goal.clone(), (evaluation, spent + env.work())),
            // The whole is too large, which the part need not be.
            Err(error) if error.kind() == sail_api::ErrorKind::Limit => {}
            result => {
                self.demand_work.lock().remove_mut(goal);
                return result;
            }
        }
        Ok(None)
    }

    /// The proof of a statement that is true or undefined here.
    pub(crate) fn prove(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        let slice = Slice::of(context, triple.into(), self.rdf_type);
        let env = self.env();
        let (all, makers) =
            self.explore(vec![Goal::Statements(slice.clone())], &Cache::default())?;
        let schedule = Arc::new(Schedule::of(&all, &makers));
        let mut evaluation = Evaluation::new(schedule, |goal| Input::leaf(goal, &env))?;
        evaluation.advance(&env, u64::MAX, Some(self))?;
        let results = evaluation.results(&Vec::from_iter(0..all.nodes.len()));
        let row = slice.row(&Statement::new(triple, GraphId::Default)).collect();
        prove((0, row), &all, &results, &env)
    }

    fn keep_to_budget(&self) {
        let excess = || self.options.memory().saturating_sub(self.options.cache_memory);
        if excess() > 0 {
            self.under_way.try_lock().into_iter().for_each(|mut under_way| under_way.clear());
            self.cache.write().evict(excess());
        }
    }
}

impl ResultCache for Model {
    fn get(&self, unit: &Unit) -> Option<Vec<Input>> {
        self.cache.read().all(&unit.goals[..unit.members])
    }

    fn put(&self, unit: &Arc<Unit>, results: &[Input], cost: u64) {
        self.cache.write().put(unit, results, cost);
        // They would compute parts of what is now at hand.
        self.parts.lock().clear();
    }
}
