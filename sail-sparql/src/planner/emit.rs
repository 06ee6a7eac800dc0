//! From a [`Conjunction`] to steps: the order of its operands, and the places of its filters.

use super::cycles::Roles;
use super::estimate::Numbers;
use super::logical::{Conjunction, Filter, Graph, Term, Usage};
use super::translate::Translated;
use super::variables::{Layout, Var, Vars};
use super::{Planned, Request};
use crate::executor::{self, Batch, Operator, Pipeline, PipelineStep};
use crate::syntax::depth::SHALLOW;
use sail_api::{Error, ErrorKind, Result};
use sail_engine::Model;
use sail_engine::operators::{Condition, Operand as Slot, Placed, TEST_SELECTIVITY, order_joins};
use sail_values::Coding;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// What is known of the solutions at some point of a pipeline.
#[derive(Clone, Default)]
pub(super) struct Known {
    /// The variables that all of them bind.
    pub(super) certain: Vars,
    /// Those that some may bind. All others are unbound.
    pub(super) possible: Vars,
    /// Those whose values are substituted into the pattern, as in `EXISTS`. Each has the slot that
    /// keeps that value, which is a spare one if the variable may be unbound and get bound here.
    pub(super) outer: BTreeMap<Var, usize>,
    /// Those that may have been bound since then. The pattern is only joined with their values.
    pub(super) joined: Vars,
    /// Variables whose values are known to be subjects or objects in a graph.
    pub(super) nodes: BTreeSet<(Var, Graph)>,
    pub(super) rows: f64,
    /// Whether there is just the one solution that the pipeline starts from, or none.
    pub(super) is_seed: bool,
    /// Whether the reader will stop after few solutions.
    pub(super) wants_few: bool,
    /// Whether all that matters of what follows is whether it has a match.
    pub(super) is_existential: bool,
    /// The first slot that is not in use.
    pub(super) spare: usize,
}

impl Known {
    pub(super) fn bind(&mut self, usage: &Usage) {
        let joined = Vec::from_iter(usage.possible.iter().filter(|var| !self.is_fixed(**var)));
        self.joined.extend(joined);
        self.certain.extend(&usage.certain);
        self.possible.extend(&usage.possible);
        self.is_seed = false;
    }

    pub(super) fn bind_possibly(&mut self, vars: impl IntoIterator<Item = Var>) {
        self.bind(&Usage { possible: vars.into_iter().collect(), ..Usage::default() });
    }

    /// Whether a variable has a value from outside in every solution.
    fn is_fixed(&self, var: Var) -> bool {
        self.outer.contains_key(&var) && self.certain.contains(&var) && !self.joined.contains(&var)
    }
}

/// A pipeline that is being written.
pub(super) struct Steps {
    pub(super) steps: Vec<PipelineStep>,
    pub(super) state: Known,
}

impl Steps {
    pub(super) fn new(state: Known) -> Self {
        Self { steps: Vec::new(), state }
    }

    /// A pipeline that takes the solutions of this one.
    pub(super) fn branch(&self) -> Self {
        Self::new(self.state.clone())
    }

    pub(super) fn push(
        &mut self,
        operator: Arc<dyn Operator>,
        label: String,
        parts: Vec<Pipeline>,
    ) {
        self.steps.push(PipelineStep {
            operator,
            label,
            parts,
            estimated: self.state.rows,
            actual: 0.into(),
        });
    }
}

pub(super) struct Emitter<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) layout: Layout,
    /// What is known of the request's bindings alone.
    pub(super) initial: Known,
    /// The solution that has only those.
    pub(super) seed: Batch,
    /// What derives the paths.
    pub(super) model: Option<Arc<Model>>,
    /// How many slots are in use at most.
    pub(super) width: usize,
    is_deep: bool,
}

pub(super) fn emit(translated: Translated, request: &Request<'_>) -> Result<Planned> {
    let Translated { pattern, layout, bindings, outputs } = translated;
    let mut seed = Batch::unbound(layout.width, 1);
    bindings.iter().for_each(|(var, id)| seed.set_column(layout.slot(*var), [id.to_bits()]));
    let bound = Vars::from_iter(bindings.into_keys());
    let initial = Known {
        certain: bound.clone(),
        possible: bound,
        rows: 1.0,
        is_seed: true,
        spare: layout.width,
        ..Known::default()
    };
    let mut steps = Steps::new(initial.clone());
    let depth = pattern.usage.depth;
    let mut emitter = Emitter {
        request,
        width: layout.width,
        layout,
        initial,
        seed,
        model: None,
        is_deep: depth > SHALLOW,
    };
    emitter.conjunction(&pattern, &[], &mut steps)?;

    let columns = Vec::from_iter(outputs.iter().map(|var| emitter.layout.column(*var)));
    let mut seed = emitter.seed.cells().to_vec();
    seed.resize(emitter.width, 0);
    Ok(Planned {
        pipeline: emitter.pipeline(steps),
        seed: Batch::from_cells(seed, emitter.width, 1),
        outputs: columns.iter().map(|column| Slot::Slot(column.index)).collect(),
        codings: columns.iter().map(|column| column.coding).collect(),
        depth,
    })
}

/// What is still to run of a conjunction beside its operands and its tail.
struct Pending<'c> {
    filters: Vec<&'c (Filter, Vars)>,
    triple_terms: Vec<&'c (Var, [Term; 3])>,
    /// Variables that a filter will want equal, with whether by value.
    equations: Vec<([Var; 2], bool)>,
}

impl Emitter<'_> {
    pub(super) fn pipeline(&self, steps: Steps) -> Pipeline {
        Pipeline { steps: steps.steps.into(), is_deep: self.is_deep }
    }

    pub(super) fn slots<'v>(&self, vars: impl IntoIterator<Item = &'v Var>) -> Vec<Slot> {
        vars.into_iter().map(|var| Slot::Slot(self.layout.slot(*var))).collect()
    }

    pub(super) fn operand_of(&self, term: Term) -> Slot {
        match term {
            Term::Var(var) => Slot::Slot(self.layout.slot(var)),
            Term::Const(id) => Slot::Cell(id.to_bits()),
        }
    }

    /// A slot that nothing uses from here to the end of these steps.
    pub(super) fn spare_slot(&mut self, state: &mut Known) -> usize {
        state.spare += 1;
        self.width = self.width.max(state.spare);
        state.spare - 1
    }

    /// Adds a conjunction and some more filters. It must be indifferent to what is joined so far.
    pub(super) fn conjunction(
        &mut self,
        conjunction: &Conjunction,
        more: &[(Filter, Vars)],
        steps: &mut Steps,
    ) -> Result<()> {
        let Conjunction { operands, filters, triple_terms, tail, usage, .. } = conjunction;
        let (early, late): (Vec<_>, Vec<_>) = more.iter().partition(|(filter, needs)| {
            needs.is_subset(&usage.certain) && !filter.is_volatile() && self.request.optimises
        });
        let filters = Vec::from_iter(filters.iter().chain(early));
        let has_ids = |var: &Var| self.layout.column(*var).coding == Coding::Id;
        let equations = filters.iter().filter_map(|(filter, _)| filter.as_equation());
        let equations = equations.filter(|(vars, _)| vars.iter().all(has_ids)).collect();
        let mut pending =
            Pending { filters, triple_terms: triple_terms.iter().collect(), equations };

        let order = self.order(conjunction, &pending, &steps.state);
        let is_existential = std::mem::take(&mut steps.state.is_existential);
        let mut roles = self.roles_after(steps);
        // A cycle needs a slot beyond those that its own steps use.
        let width_elsewhere = std::mem::replace(&mut self.width, steps.state.spare);
        for (done, Placed { operand, rows_before, rows_after }) in order.iter().enumerate() {
            let fewest =
                order[done..].iter().map(|later| later.rows_after).fold(f64::MAX, f64::min);
            // An `EXISTS` is dear, so it waits if the joins to come leave fewer solutions.
            self.run_pending(&mut pending, usage, *rows_before <= fewest, &mut roles, steps)?;
            let is_last =
                done + 1 == order.len() && pending.filters.len() + pending.triple_terms.len() == 0;
            steps.state.is_existential = is_existential && is_last && tail.len() + late.len() == 0;
            steps.state.rows = *rows_before;
            let role = self.operand_role(&operands[*operand], steps);
            self.operand(&operands[*operand], *rows_after, steps)?;
            roles.note(role, steps);
            steps.state.is_existential = false;
        }
        self.run_pending(&mut pending, usage, true, &mut roles, steps)?;
        if self.request.optimises && operands.len() > 1 {
            self.join_cycle(&roles, steps);
        }
        self.width = self.width.max(width_elsewhere);
        if pending.filters.len() + pending.triple_terms.len() > 0 {
            return Err(Error::new(ErrorKind::Invalid, "the planner found no place for a filter"));
        }
        tail.iter().try_for_each(|extension| self.extension(extension, steps))?;
        late.into_iter().try_for_each(|(filter, _)| self.filter(filter, steps))
    }

    fn order(
        &self,
        conjunction: &Conjunction,
        pending: &Pending<'_>,
        state: &Known,
    ) -> Vec<Placed> {
        if !self.request.optimises {
            let mut written = Vec::from_iter(0..conjunction.operands.len());
            written.sort_by_key(|operand| conjunction.operands[*operand].needs.is_some());
            let placed = |operand| Placed { operand, rows_before: 1.0, rows_after: 1.0 };
            return written.into_iter().map(placed).collect();
        }
        let mut numbers = Numbers::default();
        pending.equations.iter().for_each(|([a, b], _)| numbers.equate(*a, *b));
        let operands = Vec::from_iter(conjunction.operands.iter().map(|one| numbers.operand(one)));
        let mut conditions = Vec::new();
        let mut condition =
            |needs: &mut dyn Iterator<Item = Var>, binds: Option<Var>, selectivity| {
                let needs = needs.map(|var| numbers.of(var)).collect();
                conditions.push(Condition {
                    needs,
                    binds: binds.map(|var| numbers.of(var)),
                    selectivity,
                });
            };
        for (_, needs) in
            pending.filters.iter().filter(|(filter, _)| filter.as_equation().is_none())
        {
            condition(&mut needs.iter().copied(), None, TEST_SELECTIVITY);
        }
        for (whole, parts) in &pending.triple_terms {
            let parts = || parts.iter().filter_map(|part| part.var());
            condition(&mut parts(), Some(*whole), 1.0);
            parts().for_each(|part| condition(&mut [*whole].into_iter(), Some(part), 1.0));
        }
        order_joins(
            numbers.bindings(state.rows, |var| state.possible.contains(&var)),
            &operands,
            &conditions,
        )
    }

    /// Adds all that is pending and has its variables bound.
    fn run_pending(
        &mut self,
        pending: &mut Pending<'_>,
        usage: &Usage,
        allows_exists: bool,
        roles: &mut Roles,
        steps: &mut Steps,
    ) -> Result<()> {
        while let Some(place) = pending.triple_terms.iter().position(|(whole, parts)| {
            let is_bound = |var: Var| steps.state.certain.contains(&var);
            is_bound(*whole) || parts.iter().all(|part| part.var().is_none_or(is_bound))
        }) {
            let (whole, parts) = *pending.triple_terms.remove(place);
            let operator = executor::triple_term(
                self.layout.slot(whole),
                parts.map(|part| self.operand_of(part)),
            );
            let vars = || parts.iter().filter_map(|part| part.var()).chain([whole]);
            let role = self.fixed_role(vars(), steps);
            steps.state.bind(&Usage::binding(vars()));
            let label = self
                .label(|| format!("triple term {}", parts.map(|part| self.show(part)).join(" ")));
            steps.push(operator, label, Vec::new());
            roles.note(role, steps);
        }
        for is_exists in [false, true].into_iter().filter(|is_exists| allows_exists || !is_exists) {
            let is_ready = |(filter, needs): &mut &(Filter, Vars)| {
                matches!(filter, Filter::Exists(..)) == is_exists
                    && needs.is_subset(&steps.state.certain)
            };
            for (filter, _) in Vec::from_iter(pending.filters.extract_if(.., is_ready)) {
                let role = self.filter_role(filter, steps);
                self.filter(filter, steps)?;
                roles.note(role, steps);
            }
        }
        for ([a, b], by_value) in &pending.equations {
            for (from, to) in [(*a, *b), (*b, *a)] {
                let is_bound = |var| steps.state.possible.contains(&var);
                if is_bound(from) && !is_bound(to) && usage.certain.contains(&to) {
                    steps.state.bind_possibly([to]);
                    let operator =
                        executor::foresee(self.layout.slot(from), self.layout.slot(to), *by_value);
                    let label = self.label(|| {
                        format!("expect{} to be{}", self.list([&to]), self.list([&from]))
                    });
                    steps.push(operator, label, Vec::new());
                    roles.note(self.fixed_role([from, to], steps), steps);
                }
            }
        }
        Ok(())
    }
}
