//! Searches for the order of some joins. Rules and queries share this.
//!
//! It is a beam search over the orders' beginnings. Of those that have joined the same operands,
//! only the cheapest goes on. Up to nine operands all such fit the beam, so the search is exact for
//! its model. Past that the beam narrows, so that the time stays about quadratic.
//!
//! Costs count rows that pass through one step.

use sail_api::Spread;

const WIDEST_BEAM: usize = 128;
/// About how many extensions a search may consider, unless even a greedy one needs more.
const EFFORT: usize = 20_000;

/// One operand of a join. Variables are small numbers.
#[derive(Clone, Default)]
pub struct JoinOperand {
    /// How many rows it has by itself.
    pub rows: f64,
    /// The variables that it binds, and how its rows spread over their values.
    pub variables: Vec<(usize, Spread)>,
    /// Variables that must be bound before it.
    pub needs: Vec<usize>,
    /// The cost of finding the matches of one binding without having read it.
    pub look_up: f64,
    /// The cost of reading and indexing it.
    pub build: f64,
    /// What it costs beyond its rows to evaluate it with none of its variables bound.
    pub start: f64,
}

/// A test or a function, which runs as soon as its variables are bound.
#[derive(Clone)]
pub struct Condition {
    /// Its variables.
    pub needs: Vec<usize>,
    /// The variable that it binds.
    pub binds: Option<usize>,
    /// The share of bindings that pass it.
    pub selectivity: f64,
}

/// What is expected of the bindings after some joins.
#[derive(Clone)]
pub struct Bindings {
    /// How many there are.
    pub rows: f64,
    /// By variable: its spread, if it is bound.
    pub spreads: Vec<Option<Spread>>,
}

impl Bindings {
    /// How many there are after a join, and whether that shares a variable with them.
    fn rows_with(&self, operand: &JoinOperand) -> (f64, bool) {
        let mut rows = self.rows * operand.rows;
        let mut is_linked = false;
        for (variable, theirs) in &operand.variables {
            if let Some(ours) = self.spreads[*variable] {
                // The side with fewer values is taken to have only values of the other. If both
                // have hubs, those are taken to be the same.
                rows *= (ours.skew.min(theirs.skew) / ours.distinct.max(theirs.distinct)).min(1.0);
                is_linked = true;
            }
        }
        (rows.min(1e100), is_linked)
    }

    /// Takes in a join.
    pub fn join(&mut self, operand: &JoinOperand) {
        self.rows = self.rows_with(operand).0;
        for (variable, theirs) in &operand.variables {
            let ours = self.spreads[*variable].get_or_insert(*theirs);
            ours.distinct = ours.distinct.min(theirs.distinct);
            ours.skew = ours.skew.max(theirs.skew);
        }
    }

    fn binds(&self, variables: &[usize]) -> bool {
        variables.iter().all(|variable| self.spreads[*variable].is_some())
    }
}

/// An operand at its place in an order.
#[derive(Clone, Copy)]
pub struct Placed {
    /// Its place among the operands.
    pub operand: usize,
    /// How many bindings are expected to reach it.
    pub rows_before: f64,
    /// How many it is expected to give.
    pub rows_after: f64,
}

/// The beginning of an order.
#[derive(Clone)]
struct Prefix {
    order: Vec<Placed>,
    bindings: Bindings,
    cost: f64,
    /// By operand, and then by condition: whether it has run.
    done: Vec<bool>,
    /// Equal for prefixes that have the same operands.
    fingerprint: u64,
}

/// A prefix of the beam with one more operand.
struct Extension {
    prefix: usize,
    operand: usize,
    cost: f64,
    rows: f64,
    fingerprint: u64,
}

impl Prefix {
    fn run_conditions(&mut self, conditions: &[Condition]) {
        let first = self.done.len() - conditions.len();
        let mut has_bound = true;
        while std::mem::take(&mut has_bound) {
            for (condition, done) in conditions.iter().zip(&mut self.done[first..]) {
                if !*done && self.bindings.binds(&condition.needs) {
                    *done = true;
                    self.bindings.rows *= condition.selectivity;
                    if let Some(variable) = condition.binds {
                        self.bindings.spreads[variable].get_or_insert(Spread::even(1.0));
                        has_bound = true;
                    }
                }
            }
        }
    }

    /// Adds the ways to go on. A cross product is among them only if nothing links, or if it has
    /// one row on a side.
    fn extend(&self, prefix: usize, operands: &[JoinOperand], to: &mut Vec<Extension>) {
        let before = to.len();
        let input = self.bindings.rows;
        for strictness in [2, 1, 0] {
            for (operand, it) in operands.iter().enumerate().filter(|(place, _)| !self.done[*place])
            {
                let (rows, is_linked) = self.bindings.rows_with(it);
                let is_cross_product = !is_linked && it.rows > 1.0 && input > 1.0;
                if strictness > 0 && !self.bindings.binds(&it.needs)
                    || strictness > 1 && is_cross_product
                {
                    continue;
                }
                let access = match is_linked {
                    true => (input * it.look_up).min(it.build),
                    // One binding streams it, and several need it at hand.
                    false if input <= 1.0 => it.start,
                    false => it.build,
                };
                let cost = self.cost + input + access + rows;
                let fingerprint = self.fingerprint ^ fingerprint_of(operand);
                to.push(Extension { prefix, operand, cost, rows, fingerprint });
            }
            if to.len() > before {
                return;
            }
        }
    }
}

fn fingerprint_of(operand: usize) -> u64 {
    let product = u128::from(operand as u64 ^ 0x243F_6A88_85A3_08D3) * 0x9E37_79B9_7F4A_7C15;
    ((product >> 64) as u64 ^ product as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// The operands in the cheapest order that is found.
pub fn order_joins(
    start: Bindings,
    operands: &[JoinOperand],
    conditions: &[Condition],
) -> Vec<Placed> {
    let width = (EFFORT / operands.len().pow(2).max(1)).clamp(1, WIDEST_BEAM);
    let done = vec![false; operands.len() + conditions.len()];
    let mut beam =
        vec![Prefix { order: Vec::new(), bindings: start, cost: 0.0, done, fingerprint: 0 }];
    let mut extensions = Vec::new();
    for _ in operands {
        extensions.clear();
        for (place, prefix) in beam.iter_mut().enumerate() {
            prefix.run_conditions(conditions);
            prefix.extend(place, operands, &mut extensions);
        }
        // The rows of a prefix must pass at least one more step.
        let promise = |a: &Extension, b: &Extension| {
            (a.cost + a.rows).total_cmp(&(b.cost + b.rows)).then(a.operand.cmp(&b.operand))
        };
        if extensions.len() > 8 * width {
            extensions.select_nth_unstable_by(8 * width, promise);
            extensions.truncate(8 * width);
        }
        extensions.sort_by(promise);
        let mut next: Vec<Prefix> = Vec::new();
        for extension in &extensions {
            let is_new = next.iter().all(|other| other.fingerprint != extension.fingerprint);
            if is_new && next.len() < width {
                let mut prefix = beam[extension.prefix].clone();
                prefix.order.push(Placed {
                    operand: extension.operand,
                    rows_before: prefix.bindings.rows,
                    rows_after: extension.rows,
                });
                prefix.bindings.join(&operands[extension.operand]);
                prefix.done[extension.operand] = true;
                prefix.cost = extension.cost;
                prefix.fingerprint = extension.fingerprint;
                next.push(prefix);
            }
        }
        beam = next;
    }
    beam.swap_remove(0).order
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each operand is its rows, and its variables with their distinct values.
    fn order(operands: &[(f64, &[(usize, f64)])]) -> Vec<usize> {
        let operands = Vec::from_iter(operands.iter().map(|(rows, variables)| JoinOperand {
            rows: *rows,
            variables:
                variables.iter().map(|(v, distinct)| (*v, Spread::even(*distinct))).collect(),
            needs: Vec::new(),
            look_up: 16.0,
            build: 2.0 * rows,
            start: 0.0,
        }));
        let start = Bindings { rows: 1.0, spreads: vec![None; 400] };
        order_joins(start, &operands, &[]).into_iter().map(|placed| placed.operand).collect()
    }

    #[test]
    fn a_variable_with_few_values_is_joined_last() {
        let [order_, person, product, country] = [0, 1, 2, 3];
        let found = order(&[
            (3e4, &[(person, 3e4), (country, 12.0)]),
            (2e4, &[(product, 2e4), (country, 12.0)]),
            (6e4, &[(order_, 6e4), (person, 2e4)]),
            (6e4, &[(order_, 6e4), (product, 1e4)]),
        ]);
        assert!(found[..2] != [0, 1] && found[..2] != [1, 0], "{found:?}");
    }

    #[test]
    fn a_long_chain_grows_from_its_selective_end_without_a_cross_product() {
        let links = Vec::from_iter((0..300).map(|n| [(n, 1e4), (n + 1, 1e4)]));
        let mut operands = Vec::from_iter(links.iter().map(|link| (1e4, &link[..])));
        operands.push((5.0, &[(300, 5.0)]));
        assert_eq!(order(&operands), Vec::from_iter((0..=300).rev()));
    }
}
