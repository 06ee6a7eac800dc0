//! Stable models. Each has the true rows of the well-founded model and none of the false ones, so
//! only the rules between the undefined rows, the *remainder*, are left to search.

use crate::clingo::Problem;
use crate::dependencies::{Dependencies, Instance, NodeId};
use crate::env::Env;
use crate::goal::{Goal, Slice};
use crate::model::leaf;
use crate::rule_set::LocalKind;
use crate::schedule::{Evaluation, Schedule};
use crate::stored::Input;
use crate::table::{State, Table, value};
use crate::unit::{Unit, World};
use crate::{Local, Model, Rows, RuleSet, Semantics};
use hashbrown::HashMap;
use sail_api::{Context, Error, ErrorKind, Pattern, Result, Statement};
use std::sync::Arc;

/// What [`Model::solve`] looks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Search {
    /// What counts as true under a semantics, as one solution.
    Consequences(Semantics),
    /// The stable models, up to so many, or with 0 all.
    Models(usize),
}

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

impl Model {
    /// Decides what is undefined in some `contexts` and `relations`, under the constraints and the
    /// disjunctions of `sets`. Fails if there is no model.
    pub fn solve(
        &self,
        sets: &[Arc<RuleSet>],
        contexts: &[Context],
        relations: &[(Arc<RuleSet>, Local)],
        search: Search,
    ) -> Result<Vec<Solution>> {
        let mut roots = Vec::new();
        for set in sets {
            for (name, violated) in &set.constraints {
                if let Some(row) = self.rows(set, *violated)?.iter().next() {
                    let terms = self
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
            .map(|(set, relation)| self.rows(set, *relation))
            .collect::<Result<Vec<_>>>()?;
        if search == Search::Consequences(Semantics::WellFounded) {
            return Ok(vec![Solution { statements: Vec::new(), relations: certain }]);
        }
        let whole =
            |context: &Context| Goal::Statements(Slice::of(context, Pattern::ANY, self.rdf_type));
        let mut shown: Vec<Goal> =
            relations.iter().map(|(set, relation)| Goal::whole(set, *relation)).collect();
        shown.extend(contexts.iter().map(whole));
        // A cycle anywhere can rule out a model.
        roots.extend(
            shown.iter().cloned().chain([Context::DEFAULT, Context::EachNamed].iter().map(whole)),
        );

        let env = self.env();
        let mut remainder = self.remainder(roots, &env)?;
        sets.iter().try_for_each(|set| remainder.add_choices(set, &env))?;
        let mut meanings = HashMap::new();
        for (place, goal) in shown.iter().enumerate() {
            let (node, table) = remainder.table(goal, &env)?;
            for number in table.numbers().filter(|number| table.state(*number) == State::Undefined)
            {
                let atom = remainder.atom(node, number);
                remainder.problem.show(atom);
                meanings.insert(atom as usize, (place, table.row(number).to_vec()));
            }
        }
        let models = remainder.problem.solve(search, &self.options)?;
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

    fn remainder(&self, roots: Vec<Goal>, env: &Env<'_>) -> Result<Remainder> {
        let (all, makers) = self.explore(roots, &Default::default())?;
        let schedule = Arc::new(Schedule::of(&all, &makers));
        let mut evaluation =
            Evaluation::new(Arc::clone(&schedule), |goal| match leaf(goal, env)? {
                input if input.has_undefined() => {
                    Err(unsupported("a layer below leaves statements undefined"))
                }
                input => Ok(input),
            })?;
        evaluation.advance(env, u64::MAX, None)?;
        let mut remainder =
            Remainder { all, evaluation, atoms: HashMap::new(), problem: Problem::default() };
        schedule.units.iter().try_for_each(|(unit, nodes)| remainder.add_unit(unit, nodes, env))?;
        Ok(remainder)
    }
}

fn unsupported(why: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("stable models cannot be found, since {why}"))
}

fn is_choice(goal: &Goal) -> bool {
    matches!(goal, Goal::Local { set, relation, .. } if matches!(set.0.local(*relation).kind, LocalKind::Choice))
}

struct Remainder {
    all: Dependencies,
    evaluation: Evaluation,
    /// The solver's atom for each undefined row.
    atoms: HashMap<(NodeId, u32), i64>,
    problem: Problem,
}

impl Remainder {
    fn atom(&mut self, node: NodeId, number: u32) -> i64 {
        let next = self.atoms.len() as i64 + 1;
        *self.atoms.entry((node, number)).or_insert(next)
    }

    /// The node and the rows of a root.
    fn table(&mut self, goal: &Goal, env: &Env<'_>) -> Result<(NodeId, Arc<Table>)> {
        let node = self.all.id(goal.clone());
        let result = self.evaluation.results(&[node]).remove(0);
        Ok((node, Arc::clone(result.whole(env)?)))
    }

    fn add_unit(&mut self, unit: &Unit, nodes: &[NodeId], env: &Env<'_>) -> Result<()> {
        let results = self.evaluation.results(nodes);
        let world = World { unit, inputs: &results[unit.members..], env };
        let mut edges = unit.rules.iter().flat_map(Instance::edges);
        if edges.any(|edge| edge.strict && results[edge.to].has_undefined()) {
            return Err(unsupported(
                "an aggregate or a LIMIT reads statements that differ between them",
            ));
        }
        let tables: Vec<Table> =
            results[..unit.members].iter().filter_map(Input::table).cloned().collect();
        let is_open = |instance: &&Instance| {
            results[instance.rule.head.relation].has_undefined()
                && !instance.edges().any(|edge| is_choice(&unit.goals[edge.to]))
        };
        for instance in unit.rules.iter().filter(is_open) {
            let head = instance.rule.head.relation;
            world.derive(instance, &tables, None, Some(&tables[head]), |_, number, premises| {
                let Some(number) =
                    number.filter(|number| tables[head].state(*number) == State::Undefined)
                else {
                    return Ok(());
                };
                let mut body = Vec::new();
                for premise in premises {
                    match tables
                        .get(premise.goal)
                        .map_or(State::Undefined, |table| table.state(premise.number))
                    {
                        State::Undefined => body.push(
                            self.atom(nodes[premise.goal], premise.number)
                                * if premise.negative { -1 } else { 1 },
                        ),
                        state if (state == State::True) == premise.negative => return Ok(()),
                        _ => {}
                    }
                }
                let head = self.atom(nodes[head], number);
                self.problem.rule(&[head], &body);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Adds the disjunctions, and the constraints as those without an alternative.
    fn add_choices(&mut self, set: &Arc<RuleSet>, env: &Env<'_>) -> Result<()> {
        let constraints = set.constraints.iter().map(|(_, violated)| (*violated, Vec::new()));
        for (cases, alternatives) in constraints.chain(set.disjunctions.clone()) {
            let (node, cases) = self.table(&Goal::whole(set, cases), env)?;
            let alternatives = alternatives
                .iter()
                .map(|relation| self.table(&Goal::whole(set, *relation), env))
                .collect::<Result<Vec<_>>>()?;
            for case in cases.numbers().filter(|case| cases.state(*case) <= State::Undefined) {
                let row = cases.row(case);
                if alternatives.iter().all(|(_, table)| table.truth(row) != State::True) {
                    let heads = Vec::from_iter(
                        alternatives
                            .iter()
                            .filter_map(|(node, table)| Some(self.atom(*node, table.find(row)?))),
                    );
                    let body =
                        (cases.state(case) == State::Undefined).then(|| self.atom(node, case));
                    self.problem.rule(&heads, body.as_slice());
                }
            }
        }
        Ok(())
    }
}
