//! Computes what the search for a proof needs.

use super::on_demand::{Explored, Model};
use super::progress::Evaluation;
use crate::planning::{Dependencies, Schedule, rewrite, unproven_makers};
use crate::proofs::prove;
use crate::rows::Rows;
use crate::rules::{Goal, Slice, Stage};
use crate::tables::{Input, Table};
use sail_api::{Context, GraphId, Proof, Result, Statement, TermId};
use std::sync::Arc;

impl Model {
    /// The proof of a statement that is true or undefined here.
    pub(crate) fn prove(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        let slice = Slice::of(context, triple.into(), self.rdf_type);
        let mut seeds = Rows::new(slice.open_columns().count());
        seeds.push(slice.row(&Statement::new(triple, GraphId::Default)));
        let Explored { mut all, mut makers, .. } =
            self.explore(&[self.visible(context, triple.into())?], false)?;
        if let Some(narrowed) = spelling_out_only_the_root(&all) {
            makers = narrowed.components().map(unproven_makers).collect();
            all = narrowed;
        }
        let env = self.env();
        let mut evaluation =
            Evaluation::new(Arc::new(Schedule::of(&all, &makers)), |goal| match goal {
                Goal::Seeds(_) => Ok(Input::from(Table::distinct(&seeds))),
                _ => self.results.leaf(goal, &env),
            })?;
        evaluation.advance(&env, u64::MAX, Some(&self.results))?;
        let results = evaluation.results(&Vec::from_iter(0..all.nodes.len()));
        let proof = prove(&(0, seeds.row(0).into()), &all, &results, &env)?;
        for step in proof.iter().flat_map(|proof| &proof.steps) {
            let absent = step.absences.iter().flat_map(|absence| &absence.patterns).cloned();
            for (context, pattern) in absent.chain([(step.context.clone(), step.triple.into())]) {
                let graphs = context.members().iter().map(|graph| graph.name());
                self.reader().hold(pattern.terms().into_iter().chain(graphs).flatten());
            }
        }
        Ok(proof)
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
