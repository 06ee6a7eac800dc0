//! How a front end writes a rule set.

use super::form::{Arg, Atom, Kinds, Literal, Local, Relation, Rule};
use super::function::{Function, Range, Reducer};
use super::normal_form::{is_safe, normalise};
use super::redundancy::remove_redundancy;
use super::rule_set::{LocalKind, LocalRelation, RuleSet};
use sail_api::{Error, ErrorKind, Result};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Makes a [`RuleSet`].
pub struct RuleSetBuilder(pub(super) RuleSet, pub(super) Option<Arc<str>>);

impl RuleSetBuilder {
    /// A new relation, which holds what its rules derive.
    pub fn relation(&mut self, arity: usize) -> Local {
        self.declare(arity, LocalKind::Derived)
    }

    /// The same for one that a user has named, so that its recursion counts as that of statements.
    pub fn predicate(&mut self, arity: usize) -> Local {
        let relation = self.relation(arity);
        self.0.locals[relation.0].is_predicate = true;
        relation
    }

    /// A new relation that only narrows down the values for which other rules are tried.
    ///
    /// It holds at least what its rules might derive, and all of that is true, so it makes
    /// nothing undefined. A rule that is safe without an atom of it may lose that atom.
    pub fn domain(&mut self, arity: usize) -> Local {
        self.declare(arity, LocalKind::Domain)
    }

    /// A new [domain](Self::domain) of the values that are asked about. A rule keeps its atom even
    /// where another covers it, so nothing is computed for other values. Outside cycles through
    /// negation, it has just the rows that its rules make true or undefined.
    pub fn demand(&mut self, arity: usize) -> Local {
        let relation = self.domain(arity);
        self.0.locals[relation.0].is_demand = true;
        relation
    }

    /// A new relation, which holds what `reducer` makes of the true rows of `input`.
    pub fn reduction(&mut self, input: Local, arity: usize, reducer: Arc<dyn Reducer>) -> Local {
        self.declare(arity, LocalKind::Reduced { input, reducer })
    }

    /// For a regime: a new relation about the schema. A rule with an atom of it is specialised to
    /// its rows, so far as they say which predicates and classes the rule reads and derives.
    pub fn schema(&mut self, arity: usize) -> Local {
        self.declare(arity, LocalKind::Schema)
    }

    /// For a regime: a new relation of three columns, which is specialised as statements are.
    pub fn triples(&mut self) -> Local {
        self.declare(3, LocalKind::Triples)
    }

    /// Sets what proofs quote of the rules that follow.
    pub fn label(&mut self, text: &str) {
        self.1 = (!text.is_empty()).then(|| text.into());
    }

    pub(super) fn declare(&mut self, arity: usize, kind: LocalKind) -> Local {
        self.0.locals.push(LocalRelation { arity, kind, is_predicate: false, is_demand: false });
        Local(self.0.locals.len() - 1)
    }

    /// Adds a rule. Fails if an atom has the wrong arity or a variable is not bound.
    pub fn rule(&mut self, head: Atom, body: Vec<Literal>) -> Result<()> {
        let refuse = |why| Err(Error::new(ErrorKind::Refused, format!("{}: {why}", self.0.name)));
        let fits = |atom: &Atom| self.0.arity(&atom.relation) == Some(atom.args.len());
        if !fits(&head) || !body.iter().filter_map(Literal::atom).all(fits) {
            return refuse("an atom has the wrong number of arguments");
        }
        if head.relation == Relation::Graphs {
            return refuse("a rule cannot derive a graph's name");
        }
        let Some(rule) = normalise(Rule { head, body, label: self.1.clone() }) else {
            return Ok(());
        };
        if !is_safe(&rule) {
            return refuse("a rule has a variable that nothing binds");
        }
        Arc::make_mut(&mut self.0.rules).push(rule);
        Ok(())
    }

    /// Says that no model satisfies `body`. Errors call that `name`.
    pub fn constraint(&mut self, name: String, body: Vec<Literal>) -> Result<()> {
        let args = body.iter().filter_map(Literal::positive).flat_map(|atom| atom.args.clone());
        let witness: BTreeSet<Arg> = args.filter(|arg| arg.var().is_some()).collect();
        let violated = self.relation(witness.len());
        self.0.constraints.push((name, violated));
        self.rule(Atom::local(violated, witness), body)
    }

    /// Says that wherever `body` holds, so do all atoms of one of the `alternatives`. The
    /// well-founded model leaves open which.
    pub fn disjunction(&mut self, alternatives: &[Vec<Atom>], body: Vec<Literal>) -> Result<()> {
        let args = alternatives.iter().flatten().flat_map(|atom| atom.args.iter().copied());
        let vars: BTreeSet<Arg> = args.filter(|arg| arg.var().is_some()).collect();
        let atom = |relation| Atom::local(relation, vars.iter().copied());
        let cases = self.relation(vars.len());
        let choice = Atom::local(self.declare(0, LocalKind::Choice), []);
        self.rule(atom(cases), body)?;
        self.rule(choice.clone(), vec![Literal::Fails(choice.clone())])?;
        let mut relations = Vec::new();
        for heads in alternatives {
            let chosen = self.declare(vars.len(), LocalKind::Alternative);
            for reasons in [vec![choice.clone()], heads.clone()] {
                self.rule(
                    atom(chosen),
                    reasons.into_iter().chain([atom(cases)]).map(Literal::Holds).collect(),
                )?;
            }
            heads
                .iter()
                .try_for_each(|head| self.rule(head.clone(), vec![Literal::Holds(atom(chosen))]))?;
            relations.push(chosen);
        }
        self.0.disjunctions.push((cases, relations));
        Ok(())
    }

    /// Where the rules so far derive a literal as a subject, readers get the `node` for it instead.
    pub fn stand_ins(&mut self, node: Arc<dyn Function>) -> Result<()> {
        let needed = self.relation(0);
        for Rule { head, mut body, .. } in Vec::clone(&self.0.rules) {
            let is_statement = |atom: &&Atom| matches!(atom.relation, Relation::Statements(_));
            let Some(subject) = Some(&head).filter(is_statement).map(|head| head.args[0]) else {
                continue;
            };
            let is_resource = |literal: &Literal| match literal {
                Literal::Call { function, result, .. } => {
                    *result == subject && function.range() == Range::Skolem
                }
                other => other
                    .positive()
                    .filter(is_statement)
                    .is_some_and(|atom| atom.args[0] == subject),
            };
            if !body.iter().any(is_resource) {
                body.push(Literal::Kind(subject, Kinds::LITERAL));
                self.rule(Atom::local(needed, []), body)?;
            }
        }
        self.0.stand_ins = Some((needed, node));
        Ok(())
    }

    /// How many rules there are so far.
    pub fn rule_count(&self) -> usize {
        self.0.rules.len()
    }

    /// The rule set.
    pub fn build(self) -> RuleSet {
        let set = self.0.indexed();
        set.with_rules(set.rules.iter().filter_map(|rule| remove_redundancy(rule.clone(), &set)))
    }
}
