//! How many solutions patterns are expected to have, in the terms of the engine's search.

use super::logical::{Conjunction, Estimate, Extension, Modifier, Operand, Term};
use super::variables::Var;
use hashbrown::HashMap;
use sail_api::Spread;
use sail_engine::Rows;
use sail_engine::operators::{
    Bindings, Cell, JoinOperand, LOOK_UP_COST, Stored, TEST_SELECTIVITY, guess_spread,
};
use std::collections::BTreeMap;

/// Gives the variables of one conjunction the small numbers that the search wants.
#[derive(Default)]
pub(super) struct Numbers {
    pub(super) by_var: HashMap<Var, usize>,
    count: usize,
}

impl Numbers {
    pub(super) fn of(&mut self, var: Var) -> usize {
        *self.by_var.entry(var).or_insert_with(|| {
            self.count += 1;
            self.count - 1
        })
    }

    /// Has the search take two variables for one.
    pub(super) fn equate(&mut self, a: Var, b: Var) {
        let kept = self.of(a);
        let dropped = self.of(b);
        self.by_var.values_mut().filter(|number| **number == dropped).for_each(|n| *n = kept);
    }

    pub(super) fn operand(&mut self, operand: &Operand) -> JoinOperand {
        let Estimate { rows, ref spreads, look_up, build, start } = operand.estimate;
        let variables = spreads.iter().map(|(var, spread)| (self.of(*var), *spread)).collect();
        let needs = operand.needs.iter().map(|var| self.of(*var)).collect();
        JoinOperand { rows, variables, needs, look_up, build, start }
    }

    /// So many bindings, of those variables for which `is_bound` holds.
    pub(super) fn bindings(&self, rows: f64, is_bound: impl Fn(Var) -> bool) -> Bindings {
        let mut spreads = vec![None; self.count];
        for (_, number) in self.by_var.iter().filter(|(var, _)| is_bound(**var)) {
            spreads[*number] = Some(Spread::even(1.0));
        }
        Bindings { rows, spreads }
    }
}

impl Estimate {
    /// Of a pattern that has to be evaluated whole, and can then be probed.
    pub(super) fn of_table(rows: f64, spreads: BTreeMap<Var, Spread>) -> Self {
        Self { rows, spreads, look_up: f64::MAX, build: rows, start: 0.0 }
    }

    /// The same where nothing is known of the values.
    pub(super) fn guessed(rows: f64, vars: &[Var]) -> Self {
        Self::of_table(
            rows,
            vars.iter().map(|var| (*var, guess_spread(rows, vars.len()))).collect(),
        )
    }

    pub(super) fn of_values(vars: &[Var], rows: &Rows<Cell>) -> Self {
        let count = rows.len() as f64;
        Self::of_table(count, vars.iter().map(|var| (*var, Spread::even(count))).collect())
    }

    /// `vars` are those of the columns.
    pub(super) fn of_match(stored: &Stored, vars: impl Iterator<Item = Var>) -> Self {
        let rows = stored.estimate();
        let spreads = vars.enumerate().map(|(column, var)| (var, stored.spread(column))).collect();
        Self { rows, spreads, look_up: LOOK_UP_COST as f64, build: 2.0 * rows, start: 0.0 }
    }

    /// Of a path over so many edges. Nothing is known of how far they lead. But following them from
    /// given starts never costs more than finding all pairs, so it is made to look that way.
    pub(super) fn of_path(
        ends: [Term; 2],
        graph: Option<Var>,
        edges: f64,
        graph_size: f64,
    ) -> Self {
        let edges = edges.max(1.0);
        let vars = Vec::from_iter(ends.iter().filter_map(|end| end.var()));
        let rows = [0.5, (edges / 10.0).max(1.0), edges.powf(1.5)][vars.len()];
        let spreads = vars.iter().map(|var| (*var, Spread::even(rows.min(edges))));
        let spreads = spreads.chain(graph.map(|var| (var, Spread::even(1.0)))).collect();
        let start = if vars.len() == 2 { 10.0 * rows + 4.0 * graph_size } else { 0.0 };
        Self { rows, spreads, look_up: LOOK_UP_COST as f64, build: start + rows, start }
    }

    pub(super) fn of_union(branches: &[Conjunction]) -> Self {
        let mut all = Self::default();
        for branch in branches.iter().map(Conjunction::estimate) {
            all.rows += branch.rows;
            all.look_up += branch.look_up;
            all.build += branch.build;
            all.start += branch.start;
            for (var, spread) in branch.spreads {
                let known = all.spreads.entry(var).or_insert(spread);
                known.distinct = known.distinct.max(spread.distinct);
            }
        }
        // A variable links a union only if it links each branch.
        all.spreads
            .retain(|var, _| branches.iter().all(|branch| branch.usage.possible.contains(var)));
        all
    }

    pub(super) fn of_subquery(modifier: &Modifier, inner: &Conjunction, vars: &[Var]) -> Self {
        let Self { rows, spreads, .. } = inner.estimate();
        let combinations = |vars: &[Var]| {
            vars.iter().map(|var| spreads.get(var).map_or(1.0, |spread| spread.distinct)).product()
        };
        let rows = match modifier {
            Modifier::Group(keys, _) if keys.is_empty() => 1.0,
            Modifier::Group(vars, _) | Modifier::Distinct(vars) => rows.min(combinations(vars)),
            Modifier::Sort(..) => rows,
            Modifier::Slice { limit, .. } => rows.min(*limit as f64),
        };
        let spread = |var| Spread::even(spreads.get(var).map_or(rows, |it| it.distinct.min(rows)));
        Self::of_table(rows, vars.iter().map(|var| (*var, spread(var))).collect())
    }
}

impl Conjunction {
    pub(super) fn estimate(&self) -> Estimate {
        let mut numbers = Numbers::default();
        let operands = Vec::from_iter(self.operands.iter().map(|one| numbers.operand(one)));
        let mut bindings = numbers.bindings(1.0, |_| false);
        operands.iter().for_each(|operand| bindings.join(operand));
        let later = self
            .tail
            .iter()
            .filter(|step| matches!(step, Extension::Filter(_) | Extension::Minus(..)));
        let tests = self.filters.len() + later.count();
        let rows = bindings.rows * TEST_SELECTIVITY.powi(tests.min(3) as i32);
        let spread = |var: &Var| {
            let known = numbers.by_var.get(var).and_then(|number| bindings.spreads[*number]);
            (*var, known.unwrap_or(Spread::even(rows)))
        };
        let total = |cost: fn(&JoinOperand) -> f64| operands.iter().map(cost).sum::<f64>();
        Estimate {
            rows,
            spreads: self.usage.possible.iter().map(spread).collect(),
            // Solutions that bind what it is sensitive to cannot be looked up in it.
            look_up: if self.sensitive.is_empty() { total(|one| one.look_up) } else { f64::MAX },
            build: total(|one| one.build),
            start: total(|one| one.start),
        }
    }
}
