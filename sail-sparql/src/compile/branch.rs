//! A conjunction of literals, and what it binds SPARQL's variables to.

use super::Compiler;
use crate::syntax::algebra::Variables;
use oxrdf::Variable;
use sail_api::Result;
use sail_engine::{Arg, Atom, Kinds, Literal, Local};
use std::collections::{BTreeMap, BTreeSet};

/// Past this many branches, those of a pattern are put into one relation before they multiply.
const MAX_BRANCHES: usize = 16;

/// Where solutions are counted, each match of the body's positive atoms is one solution.
#[derive(Clone, Default)]
pub(super) struct Branch {
    pub(super) body: Vec<Literal>,
    /// A variable that is not here is unbound.
    pub(super) bindings: BTreeMap<Variable, Binding>,
}

#[derive(Clone, Copy)]
pub(super) struct Binding {
    pub(super) arg: Arg,
    /// If not, `arg` may turn out to be unbound.
    pub(super) certain: bool,
}

impl Branch {
    pub(super) fn arg(&self, variable: &Variable) -> Arg {
        self.bindings.get(variable).map_or(Arg::UNBOUND, |binding| binding.arg)
    }

    pub(super) fn args<'a>(&self, variables: impl IntoIterator<Item = &'a Variable>) -> Vec<Arg> {
        variables.into_iter().map(|variable| self.arg(variable)).collect()
    }

    pub(super) fn variables(&self) -> Variables {
        self.bindings.keys().cloned().collect()
    }

    /// The branch that only binds a variable.
    pub(super) fn binding(variable: &Variable, arg: Arg, certain: bool) -> Self {
        let binding = (arg != Arg::UNBOUND).then(|| (variable.clone(), Binding { arg, certain }));
        Self { body: Vec::new(), bindings: binding.into_iter().collect() }
    }

    pub(super) fn and(mut self, literal: Literal) -> Self {
        self.body.push(literal);
        self
    }

    /// The cases of this branch in which each of `variables` is certainly bound or certainly not.
    pub(super) fn cases(self, variables: &Variables) -> impl Iterator<Item = Self> {
        let mut open = vec![self];
        std::iter::from_fn(move || {
            let mut branch = open.pop()?;
            for variable in variables {
                let Some(Binding { arg, certain: false }) = branch.bindings.get(variable).copied()
                else {
                    continue;
                };
                let mut unbound = branch.clone().and(Literal::Equal(arg, Arg::UNBOUND));
                unbound.bindings.remove(variable);
                open.push(unbound);
                branch.body.push(Literal::Kind(arg, Kinds::ANY));
                branch.bindings.insert(variable.clone(), Binding { arg, certain: true });
            }
            Some(branch)
        })
    }

    /// Joins two branches that are certain of the variables they share.
    fn merged(mut self, other: Self) -> Self {
        self.body.extend(other.body);
        for (variable, theirs) in other.bindings {
            let ours = self.bindings.entry(variable).or_insert(theirs);
            self.body
                .extend((ours.arg != theirs.arg).then_some(Literal::Equal(ours.arg, theirs.arg)));
        }
        self
    }

    /// The arguments that tell one solution from another.
    fn identity(&self) -> Vec<Arg> {
        let args = self.body.iter().filter_map(Literal::positive).flat_map(|atom| &atom.args);
        let vars: BTreeSet<Arg> = args.copied().filter(|arg| arg.var().is_some()).collect();
        vars.into_iter().collect()
    }
}

impl Compiler<'_> {
    /// SPARQL's join: an unbound variable is compatible with any value.
    pub(super) fn join(&self, left: &[Branch], right: &[Branch]) -> Result<Vec<Branch>> {
        let mut joined = Vec::new();
        for (left, right) in left.iter().flat_map(|l| right.iter().map(move |r| (l, r))) {
            let shared = right.bindings.keys().filter(|v| left.bindings.contains_key(*v));
            let shared: Variables = shared.cloned().collect();
            for left in left.clone().cases(&shared) {
                for right in right.clone().cases(&shared) {
                    self.within_limit(joined.len())?;
                    joined.push(left.clone().merged(right));
                }
            }
        }
        Ok(joined)
    }

    /// The same solutions in few enough branches to be multiplied.
    pub(super) fn few(&mut self, branches: Vec<Branch>, counted: bool) -> Result<Vec<Branch>> {
        if branches.len() <= MAX_BRANCHES {
            return Ok(branches);
        }
        let variables: Variables = branches.iter().flat_map(Branch::variables).collect();
        let variables = Vec::from_iter(variables);
        let is_certain = |v| branches.iter().all(|b| b.bindings.get(v).is_some_and(|b| b.certain));
        let certain: Vec<bool> = variables.iter().map(is_certain).collect();
        let (relation, arity) = self.gather(branches, &variables, counted)?;
        Ok(vec![self.read(relation, arity, variables.iter().zip(certain))])
    }

    /// A relation of the solutions of some branches, and its arity. The first columns are
    /// `variables`. If solutions are `counted`, a number and more columns tell equal ones apart.
    pub(super) fn gather(
        &mut self,
        branches: Vec<Branch>,
        variables: &[Variable],
        counted: bool,
    ) -> Result<(Local, usize)> {
        let mut rows = Vec::new();
        for (number, branch) in branches.iter().enumerate() {
            let mut row = branch.args(variables);
            if counted {
                let hidden: Vec<Arg> =
                    branch.identity().into_iter().filter(|arg| !row.contains(arg)).collect();
                row.push(self.number(number)?);
                row.extend(hidden);
            }
            rows.push(row);
        }
        let least = variables.len() + usize::from(counted);
        let arity = rows.iter().map(Vec::len).max().unwrap_or(least);
        let relation = self.rules.relation(arity);
        for (mut row, branch) in rows.into_iter().zip(branches) {
            row.resize(arity, Arg::UNBOUND);
            self.rule(Atom::local(relation, row), branch.body)?;
        }
        Ok((relation, arity))
    }

    /// The branch that reads a relation whose first columns are some variables, each certain or not.
    pub(super) fn read<'v>(
        &mut self,
        relation: Local,
        arity: usize,
        variables: impl IntoIterator<Item = (&'v Variable, bool)>,
    ) -> Branch {
        let args: Vec<Arg> = (0..arity).map(|_| self.var()).collect();
        let columns = variables.into_iter().zip(args.iter().copied());
        let bindings =
            columns.map(|((name, certain), arg)| (name.clone(), Binding { arg, certain }));
        Branch {
            bindings: bindings.collect(),
            body: vec![Literal::Holds(Atom::local(relation, args))],
        }
    }

    /// A branch that binds `variables`, which all of `branches` certainly bind, to at least the
    /// values that they can have there. A subpattern starts from it to see those values.
    pub(super) fn seed(&mut self, branches: &[Branch], variables: &Variables) -> Result<Branch> {
        if variables.is_empty() {
            return Ok(Branch::default());
        }
        let domain = self.rules.domain(variables.len());
        for branch in branches {
            let body = branch.body.iter().filter(|literal| !matches!(literal, Literal::Fails(_)));
            self.rule(Atom::local(domain, branch.args(variables)), body.cloned().collect())?;
        }
        Ok(self.read(domain, variables.len(), variables.iter().map(|variable| (variable, true))))
    }
}
