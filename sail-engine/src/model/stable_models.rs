//! The stable models of a program, from its well-founded model and a search of the [`Remainder`].

use super::on_demand::{Explored, Model};
use super::progress::Evaluation;
use crate::env::Env;
use crate::negation::{Remainder, Search, no_stable_search};
use crate::options::Semantics;
use crate::planning::Schedule;
use crate::rows::{Rows, value};
use crate::rules::{Goal, Local, RuleSet};
use crate::tables::RowState;
use hashbrown::HashMap;
use sail_api::{Context, Error, ErrorKind, Pattern, Result, Statement};
use std::sync::Arc;

/// A stable model, or what counts as true.
#[derive(Default)]
#[non_exhaustive]
pub struct Solution {
    /// Its statements beyond the true ones of the well-founded model.
    pub statements: Vec<Statement>,
    /// All its rows of each relation that was asked for.
    pub relations: Vec<Rows>,
}

fn no_model(why: &str) -> Error {
    Error::new(ErrorKind::Invalid, format!("there is no stable model: {why}"))
}

/// Decides what is undefined in some `contexts` and `relations`, under the constraints and the
/// disjunctions of `sets`. Fails if there is no model.
pub fn solve(
    model: &Model,
    sets: &[Arc<RuleSet>],
    contexts: &[Context],
    relations: &[(Arc<RuleSet>, Local)],
    search: Search,
) -> Result<Vec<Solution>> {
    let mut roots = Vec::new();
    for set in sets {
        for (name, violated) in &set.constraints {
            if let Some(row) = model.rows(set, *violated)?.iter().next() {
                let terms = model
                    .below
                    .dictionary()
                    .resolve_all(&Vec::from_iter(row.iter().flatten().copied()))?;
                let witness = String::from_iter(terms.iter().map(|term| format!(" {term}")));
                return Err(no_model(&format!(
                    "{name} is violated{}{witness}",
                    if terms.is_empty() { "" } else { ", by" }
                )));
            }
        }
        let choices = set
            .disjunctions
            .iter()
            .flat_map(|(cases, alternatives)| alternatives.iter().chain([cases]));
        roots.extend(
            set.constraints
                .iter()
                .map(|(_, violated)| violated)
                .chain(choices)
                .map(|relation| Goal::whole(set, *relation)),
        );
    }
    let certain = relations
        .iter()
        .map(|(set, relation)| model.rows(set, *relation))
        .collect::<Result<Vec<_>>>()?;
    if search == Search::Consequences(Semantics::WellFounded) {
        return Ok(vec![Solution { statements: Vec::new(), relations: certain }]);
    }
    let whole = |context: &Context| model.visible(context, Pattern::ANY);
    let mut shown: Vec<Goal> =
        relations.iter().map(|(set, relation)| Goal::whole(set, *relation)).collect();
    for context in contexts {
        shown.push(whole(context)?);
    }
    // A cycle anywhere can rule out a model.
    roots.extend(
        shown.iter().cloned().chain([whole(&Context::DEFAULT)?, whole(&Context::EachNamed)?]),
    );

    let env = model.env();
    let mut remainder = remainder(model, &roots, &env)?;
    sets.iter().try_for_each(|set| remainder.add_choices(set, &env))?;
    let mut meanings = HashMap::new();
    for (place, goal) in shown.iter().enumerate() {
        let (node, table) = remainder.table(goal, &env)?;
        table.lend_terms(&model.reader());
        for number in table.numbers().filter(|number| table.state(*number) == RowState::Undefined) {
            let atom = remainder.atom(node, number);
            remainder.problem.show(atom);
            meanings.insert(atom as usize, (place, table.row(number).to_vec()));
        }
    }
    let models = remainder.problem.solve(search, &model.options)?;
    if models.is_empty() {
        return Err(no_model("every choice violates a constraint or a cycle through negation"));
    }
    let solution = |atoms: Vec<usize>| {
        let mut solution = Solution { statements: Vec::new(), relations: certain.clone() };
        for (place, row) in atoms.iter().filter_map(|atom| meanings.get(atom)) {
            match shown[*place].slice() {
                Some(slice) => solution.statements.extend(slice.statement(row)),
                None => _ = solution.relations[*place].push(row.iter().copied().map(value)),
            }
        }
        solution
    };
    Ok(models.into_iter().map(solution).collect())
}

fn remainder(model: &Model, roots: &[Goal], env: &Env<'_>) -> Result<Remainder> {
    let Explored { all, makers, .. } = model.explore(roots, false)?;
    let schedule = Arc::new(Schedule::of(&all, &makers));
    let leaf = |goal: &Goal| match model.results.leaf(goal, env)? {
        input if input.has_undefined() => {
            Err(no_stable_search("a layer below leaves statements undefined"))
        }
        input => Ok(input),
    };
    let mut evaluation = Evaluation::new(Arc::clone(&schedule), leaf)?;
    evaluation.advance(env, u64::MAX, None)?;
    let results = evaluation.results(&Vec::from_iter(0..all.nodes.len()));
    Remainder::new(all, &schedule, results, env)
}
