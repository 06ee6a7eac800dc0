//! Lets solutions take the steps that join a cyclic pattern in other orders than the planned one.

use super::emit::{Emitter, Steps};
use super::logical::{Filter, Operand, OperandKind};
use super::variables::Var;
use crate::executor::CyclicJoin;
use sail_engine::operators::{Cycle, Role};
use std::sync::Arc;

/// The roles of the steps that have been written for one conjunction.
pub(super) struct Roles {
    /// The place of the first of them in the pipeline.
    first: usize,
    /// The slots that may be bound before it.
    given: Vec<usize>,
    roles: Vec<Role>,
}

impl Roles {
    /// Gives a role to the steps that have been written since the last call.
    pub(super) fn note(&mut self, role: Role, steps: &Steps) {
        self.roles.resize(steps.steps.len() - self.first, role);
    }
}

impl Emitter<'_> {
    /// For the steps that will be added from here on.
    pub(super) fn roles_after(&self, steps: &Steps) -> Roles {
        let given = self.slots_of(steps.state.possible.iter().copied());
        Roles { first: steps.steps.len(), given, roles: Vec::new() }
    }

    fn slots_of(&self, vars: impl IntoIterator<Item = Var>) -> Vec<usize> {
        vars.into_iter().filter_map(|var| Some(self.layout.find(var)?.index)).collect()
    }

    /// The role of steps that mention some variables and must keep their place, if they come next.
    pub(super) fn fixed_role(&self, vars: impl IntoIterator<Item = Var>, steps: &Steps) -> Role {
        let (reads, binds): (Vec<_>, Vec<_>) =
            vars.into_iter().partition(|var| steps.state.certain.contains(var));
        Role::Fixed { reads: self.slots_of(reads), binds: self.slots_of(binds) }
    }

    pub(super) fn operand_role(&self, operand: &Operand, steps: &Steps) -> Role {
        match &operand.kind {
            OperandKind::Match(terms, graph, _) => {
                Role::Atom(self.join_on_pattern(terms, *graph, &steps.state).uses())
            }
            _ => {
                let usage = &operand.usage;
                let vars = usage.mentioned.union(&usage.possible).copied();
                self.fixed_role(vars.chain(operand.needs), steps)
            }
        }
    }

    pub(super) fn filter_role(&self, filter: &Filter, steps: &Steps) -> Role {
        let vars = filter.mentioned().iter().copied();
        match filter {
            Filter::Test(calculation) if calculation.exists.is_empty() => {
                Role::Test(self.slots_of(vars))
            }
            // An `EXISTS` is dear, and has been given its place for that.
            _ => self.fixed_role(vars, steps),
        }
    }

    /// Replaces the operators of those of a conjunction's steps that form a cycle, if some do.
    pub(super) fn join_cycle(&mut self, roles: &Roles, steps: &mut Steps) {
        let Some(cycle) = Cycle::find(&roles.roles, &roles.given) else { return };
        let own = &mut steps.steps[roles.first..][cycle.steps()];
        let operators = own.iter().map(|step| Arc::clone(&step.operator)).collect();
        let stages = CyclicJoin::stages(cycle, operators, self.width);
        self.width += 1;
        for (step, stage) in own.iter_mut().zip(stages) {
            step.operator = stage;
            step.label = self.label(|| format!("cyclic: {}", step.label));
        }
    }
}
