//! Computes what the search for a proof, or for why there is none, needs.

use super::on_demand::{Explored, Model};
use super::progress::Evaluation;
use crate::env::Env;
use crate::planning::{Dependencies, Schedule, rewrite, unproven_makers};
use crate::proofs::{Item, attempts, prove};
use crate::rows::Rows;
use crate::rules::{Goal, Slice, Stage};
use crate::tables::{Input, Table};
use sail_api::{Attempt, Context, GraphId, Obstacle, Pattern, Proof, Result, Statement, TermId};
use std::sync::Arc;

impl Model {
    /// The proof of a statement that is true or undefined here.
    pub(crate) fn prove(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        let env = self.env();
        let (root, all, results) = self.results_for(context, triple, &env)?;
        let proof = prove(&root, &all, &results, &env)?;
        for step in proof.iter().flat_map(|proof| &proof.steps) {
            self.hand_out(&step.context, step.triple.into());
            for (context, pattern) in step.absences.iter().flat_map(|absence| &absence.patterns) {
                self.hand_out(context, *pattern);
            }
        }
        Ok(proof)
    }

    /// How far each rule comes towards a statement that is false here.
    pub(crate) fn attempts(&self, context: &Context, triple: [TermId; 3]) -> Result<Vec<Attempt>> {
        let env = self.env();
        let (root, all, results) = self.results_for(context, triple, &env)?;
        let attempts = attempts(&root, &all, &results, &env)?;
        for attempt in &attempts {
            attempt.statements().for_each(|(context, it)| self.hand_out(context, (*it).into()));
            match &attempt.obstacle {
                Obstacle::Missing(context, pattern) => self.hand_out(context, *pattern),
                Obstacle::Condition(terms) | Obstacle::OtherResult(terms) => {
                    self.reader().hold(terms.iter().copied());
                }
                _ => {}
            }
        }
        Ok(attempts)
    }

    /// Has the reader hold the ids of a pattern.
    fn hand_out(&self, context: &Context, pattern: Pattern) {
        let graphs = context.members().iter().map(|graph| graph.name());
        self.reader().hold(pattern.terms().into_iter().chain(graphs).flatten());
    }

    /// The row of a statement, the goals that it depends on, and the rows of each of those.
    fn results_for(
        &self,
        context: &Context,
        triple: [TermId; 3],
        env: &Env<'_>,
    ) -> Result<(Item, Dependencies, Vec<Input>)> {
        let slice = Slice::of(context, triple.into(), self.rdf_type);
        let mut seeds = Rows::new(slice.open_columns().count());
        seeds.push(slice.row(&Statement::new(triple, GraphId::Default)));
        let Explored { mut all, mut makers, .. } =
            self.explore(&[self.visible(context, triple.into())?], false)?;
        if let Some(narrowed) = spelling_out_only_the_root(&all) {
            makers = narrowed.components().map(unproven_makers).collect();
            all = narrowed;
        }
        let mut evaluation =
            Evaluation::new(Arc::new(Schedule::of(&all, &makers)), |goal| match goal {
                Goal::Seeds(_) => Ok(Input::from(Table::distinct(&seeds))),
                _ => self.results.leaf(goal, env),
            })?;
        evaluation.advance(env, u64::MAX, Some(&self.results))?;
        let results = evaluation.results(&Vec::from_iter(0..all.nodes.len()));
        Ok(((0, seeds.row(0).into()), all, results))
    }
}

/// If equal things are spelt out for the first goal, the same goals but for doing that for one row only.
fn spelling_out_only_the_root(all: &Dependencies) -> Option<Dependencies> {
    let stage = |node: usize| match all.nodes[node].goal {
        Goal::Inferred(stage, _) => Some(stage),
        _ => None,
    };
    (0..all.nodes.len()).find(|node| stage(*node) == Some(Stage::SpeltOut))?;
    let columns = Vec::from_iter(0..all.nodes[0].goal.width());
    let mut narrowed = rewrite(all, &columns, |node| stage(node) >= Some(Stage::SpeltOut))?;
    narrowed.continue_as(all);
    Some(narrowed)
}
