//! Each stable model has the true rows of the well-founded model and none of the false ones, so
//! only the rules between the undefined rows, the *remainder*, are left to search.

use super::clingo::Problem;
use crate::env::Env;
use crate::evaluation::UnitEnv;
use crate::planning::{Dependencies, Instance, NodeId, Schedule, Unit};
use crate::rules::{Goal, LocalKind, RuleSet};
use crate::tables::{Input, RowState, Table};
use hashbrown::HashMap;
use sail_api::{Error, ErrorKind, Result};
use std::sync::Arc;

pub(crate) fn no_stable_search(why: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("stable models cannot be found, since {why}"))
}

fn is_choice(goal: &Goal) -> bool {
    matches!(goal, Goal::Local { set, relation, .. } if matches!(set.0.local(*relation).kind, LocalKind::Choice))
}

pub(crate) struct Remainder {
    all: Dependencies,
    /// The well-founded rows of each node.
    results: Vec<Input>,
    /// The solver's atom for each undefined row.
    atoms: HashMap<(NodeId, u32), i64>,
    pub(crate) problem: Problem,
}

impl Remainder {
    pub(crate) fn new(
        all: Dependencies,
        schedule: &Schedule,
        results: Vec<Input>,
        env: &Env<'_>,
    ) -> Result<Self> {
        let mut remainder =
            Self { all, results, atoms: HashMap::new(), problem: Problem::default() };
        schedule.units.iter().try_for_each(|(unit, nodes)| remainder.add_unit(unit, nodes, env))?;
        Ok(remainder)
    }

    pub(crate) fn atom(&mut self, node: NodeId, number: u32) -> i64 {
        let next = self.atoms.len() as i64 + 1;
        *self.atoms.entry((node, number)).or_insert(next)
    }

    /// The node and the rows of a root.
    pub(crate) fn table(&mut self, goal: &Goal, env: &Env<'_>) -> Result<(NodeId, Arc<Table>)> {
        let node = self.all.id(goal.clone());
        Ok((node, Arc::clone(self.results[node].whole(env)?)))
    }

    fn add_unit(&mut self, unit: &Unit, nodes: &[NodeId], env: &Env<'_>) -> Result<()> {
        let results = Vec::from_iter(nodes.iter().map(|node| self.results[*node].clone()));
        let unit_env = UnitEnv { unit, inputs: &results[unit.members..], env };
        let mut edges = unit.rules.iter().flat_map(Instance::edges);
        if edges.any(|edge| edge.strict && results[edge.to].has_undefined()) {
            return Err(no_stable_search(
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
            unit_env.derive(
                instance,
                &tables,
                None,
                Some(&tables[head]),
                |_, number, premises| {
                    let Some(number) =
                        number.filter(|number| tables[head].state(*number) == RowState::Undefined)
                    else {
                        return Ok(());
                    };
                    let mut body = Vec::new();
                    for premise in premises {
                        match tables
                            .get(premise.goal)
                            .map_or(RowState::Undefined, |table| table.state(premise.number))
                        {
                            RowState::Undefined => body.push(
                                self.atom(nodes[premise.goal], premise.number)
                                    * if premise.negative { -1 } else { 1 },
                            ),
                            state if (state == RowState::True) == premise.negative => return Ok(()),
                            _ => {}
                        }
                    }
                    let head = self.atom(nodes[head], number);
                    self.problem.rule(&[head], &body);
                    Ok(())
                },
            )?;
        }
        Ok(())
    }

    /// Adds the disjunctions, and the constraints as those without an alternative.
    pub(crate) fn add_choices(&mut self, set: &Arc<RuleSet>, env: &Env<'_>) -> Result<()> {
        let constraints = set.constraints.iter().map(|(_, violated)| (*violated, Vec::new()));
        for (cases, alternatives) in constraints.chain(set.disjunctions.clone()) {
            let (node, cases) = self.table(&Goal::whole(set, cases), env)?;
            let alternatives = alternatives
                .iter()
                .map(|relation| self.table(&Goal::whole(set, *relation), env))
                .collect::<Result<Vec<_>>>()?;
            for case in cases.numbers().filter(|case| cases.state(*case) <= RowState::Undefined) {
                let row = cases.row(case);
                if alternatives.iter().all(|(_, table)| table.truth(row) != RowState::True) {
                    let heads = Vec::from_iter(
                        alternatives
                            .iter()
                            .filter_map(|(node, table)| Some(self.atom(*node, table.find(row)?))),
                    );
                    let body =
                        (cases.state(case) == RowState::Undefined).then(|| self.atom(node, case));
                    self.problem.rule(&heads, body.as_slice());
                }
            }
        }
        Ok(())
    }
}
