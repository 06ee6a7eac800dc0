use super::bound_reads::BoundReads;
use super::contexts::Contexts;
use super::progress::Evaluation;
use super::routes::Route;
use crate::env::Env;
use crate::incremental::Results;
use crate::memo::Memo;
use crate::options::Options;
use crate::planning::{
    Dependencies, Schedule, Schemas, Specialiser, Verdict, explore, refusal, verdicts,
};
use crate::rows::{Cell, Rows, value};
use crate::rules::{Goal, Local, Program, RuleSet, Slice, Stage};
use crate::tables::{Input, RowState, Table};
use hashbrown::HashMap;
use parking_lot::RwLock;
use sail_api::rdf::vocab::rdf;
use sail_api::{Context, GraphId, Holder, Pattern, Result, Snapshot, TermId};
use std::sync::Arc;

/// About what a bound read costs beside its rules, in units of work.
pub(super) const READ_COST: usize = 100;

/// The well-founded model of a [`Program`] over a snapshot, which is itself a [`Snapshot`].
///
/// Nothing is computed until it is read, and then only the goals that the read depends on. What is
/// computed whole is kept, and readers on other threads share it. Readers wait for each other only
/// where they need the same result.
///
/// A context that a regime closes must be [settled](Self::settled) before it is read.
///
/// The leased ids that it hands out go to the [current](Holder::current) holder.
pub struct Model {
    pub(crate) below: Arc<dyn Snapshot>,
    pub(crate) program: Arc<dyn Program>,
    pub(crate) options: Options,
    pub(crate) rdf_type: TermId,
    pub(super) results: Arc<Results>,
    pub(super) schemas: Schemas,
    pub(super) contexts: Contexts,
    /// For each goal that a scan has asked for, the one that has its rows, and how to read that.
    pub(super) routes: RwLock<Memo<Goal, (Goal, Route)>>,
    pub(super) bound_reads: Arc<BoundReads>,
}

/// Some goals and those that they depend on, as far as those are not known.
pub(super) struct Explored {
    pub(super) all: Dependencies,
    /// By component: which of its rules count towards the maximum depth.
    pub(super) makers: Vec<Vec<bool>>,
    known: HashMap<Goal, Input>,
}

impl Model {
    /// The model of `program` over `below`. This computes nothing.
    pub fn new(
        below: Arc<dyn Snapshot>,
        program: Arc<dyn Program>,
        options: Options,
    ) -> Result<Self> {
        Ok(Self {
            rdf_type: below.dictionary().intern(rdf::TYPE.into())?,
            results: Results::new(&below, &options),
            below,
            program,
            options,
            schemas: Schemas::default(),
            contexts: Contexts::default(),
            routes: Default::default(),
            bound_reads: Default::default(),
        })
    }

    /// The model over a later snapshot, which starts with what this one has computed. That is brought
    /// up to date as it is read.
    ///
    /// `program` must have the same rule sets as this one's, except in the `redefined` graphs.
    pub fn after(
        &self,
        below: Arc<dyn Snapshot>,
        program: Arc<dyn Program>,
        redefined: &[GraphId],
    ) -> Result<Self> {
        let mut routes = self.routes.read().clone();
        let mut contexts = Contexts { settled: Default::default(), ..self.contexts.clone() };
        if !redefined.is_empty() {
            routes = Memo::default();
        }
        if !Arc::ptr_eq(&below, &self.below) && !redefined.is_empty() {
            contexts.needed = Default::default();
        }
        Ok(Self {
            results: self.results.after(&below, redefined, self.rdf_type)?,
            below,
            program,
            options: self.options.clone(),
            rdf_type: self.rdf_type,
            schemas: Schemas { faults: Default::default(), ..self.schemas.clone() },
            contexts,
            routes: RwLock::new(routes),
            bound_reads: Arc::new(self.bound_reads.for_next_version()),
        })
    }

    /// The same with other schemas. It shares the results and has the routes of this one, so the
    /// caller replaces those if the rules that have been specialised would now differ.
    pub(super) fn with_schemas(&self, schemas: Schemas) -> Self {
        Self {
            below: Arc::clone(&self.below),
            program: Arc::clone(&self.program),
            options: self.options.clone(),
            rdf_type: self.rdf_type,
            results: Arc::clone(&self.results),
            schemas,
            contexts: self.contexts.clone(),
            routes: RwLock::new(self.routes.read().clone()),
            bound_reads: Arc::new(self.bound_reads.for_next_version()),
        }
    }

    pub(super) fn specialiser(&self) -> Specialiser<'_> {
        Specialiser::new(&*self.program, &self.schemas, self.rdf_type)
    }

    /// The goal for what is visible of a slice.
    pub(super) fn visible(&self, context: &Context, pattern: Pattern) -> Result<Goal> {
        let slice = Slice::of(context, pattern, self.rdf_type);
        self.specialiser().resolve(Goal::Inferred(Stage::Visible, slice))
    }

    /// Judges every rule set that can derive something in some contexts, or something on which that
    /// depends. It reads no data. `program` must have this model's regime.
    pub fn analyse(&self, program: &dyn Program, contexts: &[Context]) -> Result<Vec<Verdict>> {
        let whole = |context| Goal::Statements(Slice::of(context, Pattern::ANY, self.rdf_type));
        let schemas = Schemas { faults: Default::default(), ..self.schemas.clone() };
        let rules = Specialiser::new(program, &schemas, self.rdf_type);
        let roots = Vec::from_iter(contexts.iter().map(whole));
        let (all, _) = explore(&roots, &rules, |_| Ok(false))?;
        verdicts(&all, &**self.below.dictionary(), &self.options)
    }

    /// The true rows of a relation of the regime's first rule set, in a context that is settled.
    pub(crate) fn regime_rows(&self, context: &Context, relation: Local) -> Result<Rows> {
        self.rows(&self.specialiser().closing(context)?.sets[0], relation)
    }

    /// Who holds the ids that it hands out now.
    pub(super) fn reader(&self) -> Holder {
        Holder::current(self.below.dictionary())
    }

    /// The true rows of a local relation of any rule set, which may read what the program derives.
    pub fn rows(&self, set: &Arc<RuleSet>, relation: Local) -> Result<Rows> {
        self.rows_that_are(RowState::True, set, relation)
    }

    /// Its undefined rows.
    pub fn undefined_rows(&self, set: &Arc<RuleSet>, relation: Local) -> Result<Rows> {
        self.rows_that_are(RowState::Undefined, set, relation)
    }

    /// Whether it has neither true nor undefined rows.
    pub fn is_empty(&self, set: &Arc<RuleSet>, relation: Local) -> Result<bool> {
        let table = self.whole(&Goal::whole(set, relation))?;
        Ok(table.count(RowState::True) + table.count(RowState::Undefined) == 0)
    }

    fn rows_that_are(&self, state: RowState, set: &Arc<RuleSet>, relation: Local) -> Result<Rows> {
        let table = self.whole(&Goal::whole(set, relation))?;
        table.lend_terms(&self.reader());
        let mut rows = Rows::new(table.width());
        let found = table.numbers().filter(|number| table.state(*number) == state);
        for number in found.take(table.count(state)) {
            rows.push(table.row(number).iter().map(|cell| value(*cell)));
        }
        Ok(rows)
    }

    /// At least those rows of a local relation that have one of `keys` in `columns`, and with no
    /// columns all. Unlike a scan it does no work for later reads, so it suits a model that serves one
    /// query. Its ids are held by the table, and by whoever holds those of the snapshot below.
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

    /// For a computation of its own.
    pub(super) fn env(&self) -> Env<'_> {
        Env::new(&*self.below, &self.options, Holder::for_reading(&*self.below))
    }

    /// With `uses_cache`, it stops at the goals that are cached, and brings those up to date.
    pub(super) fn explore(&self, roots: &[Goal], uses_cache: bool) -> Result<Explored> {
        let mut known = HashMap::new();
        let (all, makers) = explore(roots, &self.specialiser(), |goal| {
            let result = if uses_cache { self.results.current(goal)? } else { None };
            Ok(result.map(|result| known.insert(goal.clone(), result)).is_some())
        })?;
        for (component, makers) in all.components().zip(&makers) {
            refusal(component, makers, &**self.below.dictionary(), &self.options)?
                .map_or(Ok(()), |refusal| Err(refusal.error))?;
        }
        Ok(Explored { all, makers, known })
    }

    /// An evaluation of a whole goal, which has done nothing yet.
    pub(super) fn begin(&self, goal: &Goal, env: &Env<'_>) -> Result<Evaluation> {
        let Explored { all, makers, mut known } = self.explore(std::slice::from_ref(goal), true)?;
        env.spend(all.rule_count() * READ_COST)?;
        Evaluation::new(Arc::new(Schedule::of(&all, &makers)), |goal| match known.remove(goal) {
            Some(result) => Ok(result),
            None => Ok(self.results.put_leaf(goal, self.results.leaf(goal, env)?)),
        })
    }

    pub(super) fn result(&self, goal: &Goal) -> Result<Input> {
        if let Some(result) = self.results.current(goal)? {
            return Ok(result);
        }
        let (mut evaluation, env) = if let Some((evaluation, env, _)) = self.resume(goal) {
            (evaluation, env)
        } else {
            let env = self.env();
            (self.begin(goal, &env)?, env)
        };
        loop {
            if let Some(result) = evaluation.advance(&env, u64::MAX, Some(&self.results))? {
                self.bound_reads.forget_schedules();
                return Ok(result);
            }
        }
    }

    /// All rows of a goal.
    pub(super) fn whole(&self, goal: &Goal) -> Result<Arc<Table>> {
        let table = self.result(goal).and_then(|result| result.whole(&self.env()).cloned());
        self.options.budget().enforce();
        table
    }
}
