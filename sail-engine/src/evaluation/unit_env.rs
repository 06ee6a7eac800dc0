//! A unit together with what it reads, and the derivations of its rules.

use super::join::run;
use crate::env::Env;
use crate::planning::{Access, Instance, NodeId, Plan, Unit};
use crate::rows::Cell;
use crate::rules::{Arg, Atom};
use crate::tables::{Input, NO_ROW, RowState, Table};
use sail_api::Result;

/// A unit with the results of its inputs, in one version.
#[derive(Clone, Copy)]
pub(crate) struct UnitEnv<'a> {
    pub(crate) unit: &'a Unit,
    pub(crate) inputs: &'a [Input],
    pub(crate) env: &'a Env<'a>,
}

/// A row that a derivation rests on, or on whose absence it does.
#[derive(Clone, Copy)]
pub(crate) struct Premise {
    /// A place in [`Unit::goals`].
    pub(crate) goal: usize,
    pub(crate) number: u32,
    pub(crate) negative: bool,
}

impl<'a> UnitEnv<'a> {
    /// Whether a row that might hold need not be true.
    pub(crate) fn may_be_undefined(&self) -> bool {
        !self.env.options.ignore_negation
            && (self.inputs.iter().any(Input::has_undefined) || self.unit.negates_itself())
    }

    /// How to read an atom of an input. Its undefined rows match, and refute nothing.
    pub(crate) fn access_input(&self, atom: &Atom<NodeId>, positive: bool) -> Option<Access<'a>> {
        let least = if positive && !atom.settled { RowState::Undefined } else { RowState::True };
        let input = &self.inputs[atom.relation - self.unit.members];
        (positive || !self.env.options.ignore_negation).then(|| Access::input(input, least))
    }

    /// Gives the head of each binding of a rule that might hold, with its premises among the members
    /// and the undefined rows of the inputs. Negation within the unit refutes nothing.
    /// Each head comes with its number among `known`.
    pub(crate) fn derive(
        &self,
        instance: &Instance,
        tables: &[Table],
        seed: Option<(&[Arg], &Table)>,
        known: Option<&Table>,
        mut sink: impl FnMut(&[Cell], Option<u32>, &[Premise]) -> Result<()>,
    ) -> Result<()> {
        let members = self.unit.members;
        let plan =
            Plan::new(&instance.rule, seed, |_, atom, positive| match tables.get(atom.relation) {
                Some(table) => {
                    let rows = if positive { table.numbers() } else { 0..0 };
                    Some(Access { tracked: true, ..Access::table(table, rows, RowState::False) })
                }
                None => {
                    let tracked =
                        !atom.settled && self.inputs[atom.relation - members].has_undefined();
                    Some(Access { tracked, ..self.access_input(atom, positive)? })
                }
            });
        let Some(plan) = plan else { return Ok(()) };
        let mut premises = Vec::new();
        let counts = |premise: &Premise| match premise.goal.checked_sub(members) {
            _ if premise.number == NO_ROW => false,
            Some(input) => self.inputs[input]
                .table()
                .is_some_and(|t| t.state(premise.number) == RowState::Undefined),
            None => true,
        };
        run(&plan, None, self.env, &mut |bindings| {
            let heads = bindings.project(&plan.head);
            let mut numbers = known.map(|known| known.find_all(&heads)).into_iter().flatten();
            bindings.iter().zip(heads.iter()).try_for_each(|(binding, head)| {
                let all = plan.tracked.iter().map(|t| Premise {
                    goal: t.node,
                    number: binding[t.slot],
                    negative: t.negative,
                });
                premises.clear();
                premises.extend(all.filter(counts));
                sink(head, numbers.next().flatten(), &premises)
            })
        })
    }
}
