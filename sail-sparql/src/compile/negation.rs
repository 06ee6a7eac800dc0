//! `EXISTS`, `MINUS` and a failed `OPTIONAL` all ask whether a solution has a match elsewhere.

use super::Compiler;
use super::branch::{Binding, Branch};
use super::need::{Need, Wanted};
use super::pattern::Scope;
use crate::syntax::algebra::{Variables, in_scope, mentioned, operands_mut};
use sail_api::Result;
use sail_engine::{Atom, Literal};
use spargebra::algebra::{Expression, GraphPattern};
use std::collections::BTreeMap;

impl Compiler<'_> {
    /// Pairs each branch with an atom that holds for those of its solutions that have a match.
    ///
    /// `matches` is given a seed that binds what the solutions bind of `linked`, and returns the
    /// branches that extend it to a match.
    pub(super) fn correlate(
        &mut self,
        branches: Vec<Branch>,
        linked: &Variables,
        scope: &Scope,
        mut matches: impl FnMut(&mut Self, Branch) -> Result<Vec<Branch>>,
    ) -> Result<Vec<(Branch, Atom)>> {
        let linked = linked | &scope.seed.variables();
        let mut by_bound: BTreeMap<Variables, Vec<Branch>> = BTreeMap::new();
        for (count, case) in branches.into_iter().flat_map(|b| b.cases(&linked)).enumerate() {
            self.within_limit(count)?;
            by_bound.entry(&case.variables() & &linked).or_default().push(case);
        }
        let mut paired = Vec::new();
        for (bound, branches) in by_bound {
            let seed = self.seed(&branches, &bound)?;
            let found = matches(self, seed)?;
            let bound = Vec::from_iter(bound);
            let (relation, _) = self.gather(found, &bound, false)?;
            paired.extend(branches.into_iter().map(|branch| {
                let atom = Atom::local(relation, branch.args(&bound));
                (branch, atom)
            }));
        }
        Ok(paired)
    }

    pub(super) fn exists(
        &mut self,
        branches: Vec<Branch>,
        pattern: &GraphPattern,
        scope: &Scope,
    ) -> Result<Vec<(Branch, Atom)>> {
        self.correlate(branches, &mentioned(pattern), scope, |compiler, seed| {
            compiler.pattern(pattern, &Scope { seed, ..scope.clone() }, &Need::default())
        })
    }

    pub(super) fn minus(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        scope: &Scope,
        need: &Need,
    ) -> Result<Vec<Branch>> {
        let theirs: Variables = in_scope(right).into_iter().collect();
        let kept = self.pattern(left, scope, &need.observing(&theirs))?;
        let removing = self.pattern(right, scope, &Need::default().observing(&in_scope(left)))?;
        let tested = self.correlate(kept, &theirs, scope, |compiler, seed| {
            let shared = &seed.variables() & &theirs;
            let cases = removing.iter().cloned().flat_map(|branch| branch.cases(&shared));
            let overlapping = cases.filter(|case| !case.variables().is_disjoint(&shared));
            compiler.join(&[seed], &overlapping.collect::<Vec<_>>())
        })?;
        Ok(tested.into_iter().map(|(branch, atom)| branch.and(Literal::Fails(atom))).collect())
    }

    /// Replaces each `EXISTS` in an expression with a variable, which the branches then bind.
    pub(super) fn bind_exists(
        &mut self,
        mut branches: Vec<Branch>,
        expression: &mut Expression,
        wanted: Wanted,
        scope: &Scope,
        counted: bool,
    ) -> Result<Vec<Branch>> {
        let Expression::Exists(pattern) = expression else {
            let wanted = wanted.of_operands(expression);
            for operand in operands_mut(expression) {
                branches = self.bind_exists(branches, operand, wanted, scope, counted)?;
            }
            return Ok(branches);
        };
        let variable = self.hidden.variable();
        let mut cases = Vec::new();
        let branches = self.few(branches, counted)?;
        for (branch, atom) in self.exists(branches, pattern, scope)? {
            let conditions = [
                (true, Literal::Holds(atom.clone()), Wanted::False),
                (false, Literal::Fails(atom), Wanted::True),
            ];
            for (value, condition, harmless_if) in conditions {
                // The value that can only hinder may be assumed without its condition. So a
                // positive `EXISTS` is no negation.
                let mut case = branch.clone();
                case.body.extend((counted || wanted != harmless_if).then_some(condition));
                let arg = self.boolean(value)?;
                case.bindings.insert(variable.clone(), Binding { arg, certain: true });
                cases.push(case);
            }
        }
        *expression = variable.into();
        Ok(cases)
    }
}
