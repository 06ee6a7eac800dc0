//! Fits programs to the data, where as they are written they would be refused.
//!
//! A rule with a variable predicate puts all of a graph into one cycle, which any aggregate or new
//! value then makes a forbidden one. So such rules are [specialised](Generic) to the predicates that
//! the data gives them. Those may be derived, so this goes in rounds, until no more appear. They are
//! read from a model in which every negation holds: one that is false only for want of its own
//! instance might be undefined with it.
//!
//! What is still refused then is at fault itself. A lenient layer leaves it out.

use crate::catalog::Catalog;
use crate::cycles::{contexts_with_rules, verdicts};
use crate::evaluated::{Evaluated, is_fault_of_rules};
use crate::programs::Programs;
use sail_api::{Error, Holder, Result};
use sail_engine::{Generic, Memo, RuleSet, Solutions};
use std::sync::Arc;

/// The rule sets that run in the place of the given ones.
pub(crate) struct Fitted {
    /// For each given set. `None` if it is left out.
    members: Vec<Option<Member>>,
    pub(crate) programs: Programs,
    /// Why the rounds could not be finished. All that the programs derive is then refused.
    pub(crate) failure: Option<Error>,
}

#[derive(Clone)]
struct Member {
    set: Arc<RuleSet>,
    /// For each of its generic rules, those that it has instances for.
    solutions: Vec<Solutions>,
}

impl Member {
    fn with(generic: &Generic, solutions: Vec<Solutions>) -> Self {
        Self { set: generic.with(&solutions), solutions }
    }
}

impl Fitted {
    fn of(members: Vec<Option<Member>>, failure: Option<Error>) -> Self {
        let sets = members.iter().flatten().map(|member| Arc::clone(&member.set)).collect();
        Self { members, programs: Programs::of(sets), failure }
    }

    /// With all sets, and no instance.
    fn start(given: &Programs) -> Self {
        let member = |(set, generic): (&Arc<RuleSet>, &Option<Generic>)| match generic {
            Some(generic) => {
                Member::with(generic, generic.relations().map(|_| Solutions::new()).collect())
            }
            None => Member { set: Arc::clone(set), solutions: Vec::new() },
        };
        Self::of(given.sets.iter().zip(&given.generics).map(member).map(Some).collect(), None)
    }
}

impl Evaluated {
    /// Fits the programs if need be, and tells whether data has a say in them.
    pub(crate) fn fit(&mut self) -> Result<bool> {
        let given = Arc::clone(&self.catalog.given);
        let can_help = given.compiler.layer.skipped.is_some()
            || given.programs.generics.iter().any(Option::is_some);
        if can_help && !self.is_fitted {
            // What an earlier version has found serves, unless some of it is gone.
            let is_done = match &self.catalog.fitted {
                Some(earlier) => earlier.failure.is_none() && self.finish(true)?,
                None => self.faults()?.is_empty(),
            };
            if !is_done {
                self.refit(Fitted::start(&given.programs))?;
                self.finish(false)?;
            }
            self.is_fitted = true;
        }
        Ok(self.catalog.fitted.is_some())
    }

    fn refit(&mut self, fitted: Fitted) -> Result<()> {
        let catalog = Catalog { fitted: Some(Arc::new(fitted)), ..Catalog::clone(&self.catalog) };
        *self = Self::new(catalog, false)?;
        Ok(())
    }

    /// The sets of the programs for whose aggregates or new values a cycle is refused, and the errors.
    fn faults(&self) -> Result<Vec<(Arc<RuleSet>, Error)>> {
        let sets = &self.catalog.programs().sets;
        if !sets.iter().any(|set| set.restricts_cycles()) {
            return Ok(Vec::new());
        }
        let contexts = contexts_with_rules(&self.catalog, RuleSet::restricts_cycles)?;
        let mut found = verdicts(self.clone(), &contexts)?;
        found.retain(|it| it.is_at_fault && sets.iter().any(|set| Arc::ptr_eq(set, &it.set)));
        found.sort_by(|a, b| a.set.name().cmp(b.set.name()));
        Ok(found.into_iter().filter_map(|it| Some((it.set, it.refusal?))).collect())
    }

    /// Goes on with the rounds. If it `is_resumed` from an earlier version, it gives up and says so
    /// where it could end otherwise than from the start.
    fn finish(&mut self, is_resumed: bool) -> Result<bool> {
        let given = Arc::clone(&self.catalog.given);
        while let Some(fitted) = self.catalog.fitted.clone() {
            let mut members = fitted.members.clone();
            let outcome = match (self.faults()?.into_iter().next(), &given.compiler.layer.skipped) {
                (Some(_), _) if is_resumed => return Ok(false),
                (Some((set, error)), Some(skipped)) => {
                    skipped(set.name(), error);
                    let is_at_fault = |member: &mut Member| Arc::ptr_eq(&member.set, &set);
                    members.iter_mut().for_each(|member| _ = member.take_if(is_at_fault));
                    Ok(Growth::More)
                }
                (Some((_, error)), None) => Err(error),
                (None, _) => self.grow(&mut members),
            };
            match outcome {
                Ok(Growth::Shrunk) | Err(_) if is_resumed => return Ok(false),
                Ok(Growth::More) => self.refit(Fitted::of(members, None))?,
                Ok(_) => break,
                Err(error) if is_fault_of_rules(&error) => {
                    self.refit(Fitted::of(fitted.members.clone(), Some(error)))?;
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    /// Gives the members the instances that they lack.
    fn grow(&mut self, members: &mut [Option<Member>]) -> Result<Growth> {
        let given = Arc::clone(&self.catalog.given);
        let dictionary = &given.compiler.dictionary;
        let holder = Holder::for_reading(&*given.below);
        let mut growth = Growth::Same;
        for (member, generic) in members.iter_mut().zip(&given.programs.generics) {
            let (Some(member), Some(generic)) = (member, generic) else { continue };
            let model = self.hopeful_for(&member.set)?;
            let mut solutions = member.solutions.clone();
            for (relation, known) in generic.relations().zip(&mut solutions) {
                let rows = holder.scope(|| model.rows(&member.set, relation))?;
                rows.iter().flatten().flatten().for_each(|id| dictionary.keep(*id));
                known.extend(rows.iter().map(<[_]>::to_vec));
                if known.len() > rows.len() {
                    growth = growth.max(Growth::Shrunk);
                }
            }
            if solutions != member.solutions {
                *member = Member::with(generic, solutions);
                growth = Growth::More;
            }
        }
        Ok(growth)
    }

    /// The model in which every negation holds, ready for what a set reads.
    fn hopeful_for(&mut self, set: &RuleSet) -> Result<Arc<sail_engine::Model>> {
        let mut hopeful = match self.hopeful.take() {
            Some(model) => Self { model, ..self.clone() },
            None => Self::new(Catalog::clone(&self.catalog), true)?,
        };
        for context in set.contexts().iter().filter(|_| self.catalog.given.staged().is_some()) {
            hopeful.open(context, &Memo::default())?;
        }
        Ok(Arc::clone(self.hopeful.insert(hopeful.model)))
    }
}

/// How the solutions of a round compare with the instances that there are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Growth {
    Same,
    /// Some instances have no solution, and no solution lacks its instance.
    Shrunk,
    More,
}
