//! The well-founded model of a ground program, by propagation.
//!
//! An atom is true once a rule for it has a true body. It is false once it has no *source*: a rule
//! that is not refuted and whose positive atoms have sources of their own, without a cycle. When a
//! source is refuted, only the atoms that rested on it look for another. So a long chain of
//! decisions costs its length, where the alternating fixpoint would make a pass for each link.

use crate::tables::too_many_rows;
use sail_api::Result;

type Atom = u32;
type RuleId = u32;

const NO_RULE: RuleId = RuleId::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Truth {
    True,
    False,
    Undefined,
}

pub(crate) struct GroundProgram {
    atoms: usize,
    /// The head of each rule.
    heads: Vec<Atom>,
    positive: Vec<(Atom, RuleId)>,
    negative: Vec<(Atom, RuleId)>,
}

impl GroundProgram {
    pub(crate) fn new(atoms: u32) -> Self {
        Self {
            atoms: atoms as usize,
            heads: Default::default(),
            positive: Default::default(),
            negative: Default::default(),
        }
    }

    pub(crate) fn add(&mut self, head: Atom, positive: &[Atom], negative: &[Atom]) -> Result<()> {
        let rule = RuleId::try_from(self.heads.len()).ok().filter(|rule| *rule != NO_RULE);
        let conditions =
            self.positive.len() + positive.len() + self.negative.len() + negative.len();
        let rule = rule.filter(|_| u32::try_from(conditions).is_ok()).ok_or_else(too_many_rows)?;
        self.heads.push(head);
        self.positive.extend(positive.iter().map(|atom| (*atom, rule)));
        self.negative.extend(negative.iter().map(|atom| (*atom, rule)));
        Ok(())
    }

    /// About how much memory solving it takes.
    pub(crate) fn bytes(&self) -> usize {
        16 * (2 * self.atoms + self.heads.len() + self.positive.len() + self.negative.len())
    }

    /// The truth of each atom.
    pub(crate) fn solve(self) -> Vec<Truth> {
        let mut unsourced = vec![0; self.heads.len()];
        self.positive.iter().for_each(|(_, rule)| unsourced[*rule as usize] += 1);
        let mut open = unsourced.clone();
        self.negative.iter().for_each(|(_, rule)| open[*rule as usize] += 1);
        let uses = Uses {
            heads: Lists::new(self.atoms, self.heads.iter().copied().zip(0..)),
            positive: Lists::new(self.atoms, self.positive.iter().copied()),
            negative: Lists::new(self.atoms, self.negative.iter().copied()),
        };
        let mut solver = Solver {
            truths: vec![Truth::Undefined; self.atoms],
            sources: vec![NO_RULE; self.atoms],
            refuted: vec![false; self.heads.len()],
            heads: &self.heads,
            uses: &uses,
            open,
            unsourced,
            decided: Vec::new(),
            lost: (0..self.atoms as Atom).collect(),
        };
        solver.find_sources();
        for (rule, head) in self.heads.iter().enumerate() {
            if solver.open[rule] == 0 {
                solver.decide(*head, Truth::True);
            }
        }
        while !solver.decided.is_empty() {
            solver.propagate();
            solver.spread_loss();
            solver.find_sources();
        }
        solver.truths
    }
}

/// For each atom, some rules.
struct Lists {
    starts: Vec<u32>,
    rules: Vec<RuleId>,
}

impl Lists {
    fn new(atoms: usize, pairs: impl Iterator<Item = (Atom, RuleId)> + Clone) -> Self {
        let mut starts = vec![0; atoms + 1];
        pairs.clone().for_each(|(atom, _)| starts[atom as usize] += 1);
        (1..=atoms).for_each(|atom| starts[atom] += starts[atom - 1]);
        let mut rules = vec![0; starts[atoms] as usize];
        for (atom, rule) in pairs {
            starts[atom as usize] -= 1;
            rules[starts[atom as usize] as usize] = rule;
        }
        Self { starts, rules }
    }

    fn of(&self, atom: Atom) -> impl Iterator<Item = usize> {
        let range = self.starts[atom as usize] as usize..self.starts[atom as usize + 1] as usize;
        self.rules[range].iter().map(|rule| *rule as usize)
    }
}

/// The rules in which each atom occurs.
struct Uses {
    heads: Lists,
    positive: Lists,
    negative: Lists,
}

struct Solver<'a> {
    heads: &'a [Atom],
    uses: &'a Uses,
    truths: Vec<Truth>,
    sources: Vec<RuleId>,
    /// By rule: how many conditions are not yet true.
    open: Vec<u32>,
    /// By rule: how many positive atoms have no source.
    unsourced: Vec<u32>,
    refuted: Vec<bool>,
    /// Atoms whose truth has not been propagated.
    decided: Vec<Atom>,
    /// Atoms that have lost their source.
    lost: Vec<Atom>,
}

impl Solver<'_> {
    fn decide(&mut self, atom: Atom, truth: Truth) {
        if self.truths[atom as usize] == Truth::Undefined {
            self.truths[atom as usize] = truth;
            self.decided.push(atom);
        }
    }

    fn propagate(&mut self) {
        let uses = self.uses;
        while let Some(atom) = self.decided.pop() {
            let (helped, hurt) = match self.truths[atom as usize] {
                Truth::True => (&uses.positive, &uses.negative),
                _ => (&uses.negative, &uses.positive),
            };
            for rule in helped.of(atom) {
                self.open[rule] -= 1;
                if self.open[rule] == 0 {
                    self.decide(self.heads[rule], Truth::True);
                }
            }
            for rule in hurt.of(atom) {
                self.refuted[rule] = true;
                self.withdraw(rule);
            }
        }
    }

    /// Takes a rule away as a source. A true atom needs none.
    fn withdraw(&mut self, rule: usize) {
        let head = self.heads[rule] as usize;
        if self.sources[head] == rule as RuleId && self.truths[head] == Truth::Undefined {
            self.sources[head] = NO_RULE;
            self.lost.push(head as Atom);
        }
    }

    fn spread_loss(&mut self) {
        let uses = self.uses;
        let mut next = 0;
        while let Some(atom) = self.lost.get(next).copied() {
            for rule in uses.positive.of(atom) {
                self.unsourced[rule] += 1;
                self.withdraw(rule);
            }
            next += 1;
        }
    }

    /// Finds sources for the lost atoms. Those that get none are an unfounded set, and false.
    fn find_sources(&mut self) {
        let uses = self.uses;
        let lost = std::mem::take(&mut self.lost);
        let mut rules: Vec<usize> = lost.iter().flat_map(|atom| uses.heads.of(*atom)).collect();
        while let Some(rule) = rules.pop() {
            let head = self.heads[rule];
            if self.sources[head as usize] == NO_RULE
                && self.unsourced[rule] == 0
                && !self.refuted[rule]
            {
                self.sources[head as usize] = rule as RuleId;
                for reader in uses.positive.of(head) {
                    self.unsourced[reader] -= 1;
                    rules.extend((self.unsourced[reader] == 0).then_some(reader));
                }
            }
        }
        for atom in lost {
            if self.sources[atom as usize] == NO_RULE {
                self.decide(atom, Truth::False);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use std::collections::BTreeSet;

    type Rule = (Atom, Vec<Atom>, Vec<Atom>);
    const ATOMS: Atom = 8;

    /// The least model when negation is judged by `assumed`.
    fn consequences(rules: &[Rule], assumed: &BTreeSet<Atom>) -> BTreeSet<Atom> {
        (0..=ATOMS).fold(BTreeSet::new(), |known, _| {
            let fires = |(_, positive, negative): &&Rule| {
                positive.iter().all(|atom| known.contains(atom))
                    && !negative.iter().any(|atom| assumed.contains(atom))
            };
            rules.iter().filter(fires).map(|rule| rule.0).collect()
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 5000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn agrees_with_the_alternating_fixpoint(
            rules in vec((0..ATOMS, vec(0..ATOMS, 0..3), vec(0..ATOMS, 0..2)), 0..18)
        ) {
            let certain = (0..=ATOMS).fold(BTreeSet::new(), |certain, _| {
                consequences(&rules, &consequences(&rules, &certain))
            });
            let possible = consequences(&rules, &certain);
            let expected = (0..ATOMS).map(|atom| match atom {
                _ if certain.contains(&atom) => Truth::True,
                _ if possible.contains(&atom) => Truth::Undefined,
                _ => Truth::False,
            });

            let mut program = GroundProgram::new(ATOMS);
            for (head, positive, negative) in &rules {
                program.add(*head, positive, negative).unwrap();
            }
            prop_assert_eq!(program.solve(), expected.collect::<Vec<_>>());
        }
    }
}
