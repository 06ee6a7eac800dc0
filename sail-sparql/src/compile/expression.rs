//! Expressions become calls of an [`Evaluate`], except where a comparison of ids says the same.

use super::Compiler;
use super::branch::{Binding, Branch};
use super::need::Wanted;
use super::pattern::Scope;
use crate::syntax::algebra::{mentioned_in, operands, operands_mut};
use oxrdf::{Term, Variable};
use sail_api::{Dictionary, Result, TermId};
use sail_engine::operators::{cell, value};
use sail_engine::{Arg, Function, Kinds, Literal, Range, Rows, Value};
use sail_values::{Batch, Coding, Column, Terms};
use spargebra::algebra::{self, Expression};
use std::sync::Arc;

impl Compiler<'_> {
    pub(super) fn boolean(&self, value: bool) -> Result<Arg> {
        self.constant(&Term::from(oxrdf::Literal::from(value)))
    }

    /// The branches, narrowed to the solutions that pass a test.
    pub(super) fn filter(
        &mut self,
        branches: Vec<Branch>,
        test: &Expression,
        scope: &Scope,
        counted: bool,
    ) -> Result<Vec<Branch>> {
        if let Expression::And(first, second) = test {
            let branches = self.filter(branches, first, scope, counted)?;
            return self.filter(branches, second, scope, counted);
        }
        if let (Expression::Exists(pattern), holds) = without_not(test) {
            let literal = if holds { Literal::Holds } else { Literal::Fails };
            let tested = self.exists(branches, pattern, scope)?.into_iter();
            return Ok(tested.map(|(branch, atom)| branch.and(literal(atom))).collect());
        }
        let mut test = test.clone();
        let mut passing = Vec::new();
        for mut branch in self.bind_exists(branches, &mut test, Wanted::True, scope, counted)? {
            match self.test_of_ids(&test, &branch)? {
                Some(literals) => branch.body.extend(literals),
                None => {
                    let value = self.call_of(&test, true, &mut branch)?.arg;
                    let yes = self.boolean(true)?;
                    if value.constant().is_some() && value != yes {
                        continue;
                    }
                    branch.body.push(Literal::Equal(value, yes));
                }
            }
            passing.push(branch);
        }
        Ok(passing)
    }

    /// A test as literals that the engine sees through, and uses to narrow dependencies.
    fn test_of_ids(&self, test: &Expression, branch: &Branch) -> Result<Option<Vec<Literal>>> {
        let (comparison, holds) = without_not(test);
        let (Expression::Equal(a, b) | Expression::SameTerm(a, b)) = comparison else {
            return Ok(None);
        };
        let ((Expression::Variable(variable), Expression::NamedNode(iri))
        | (Expression::NamedNode(iri), Expression::Variable(variable))) = (&**a, &**b)
        else {
            return Ok(None);
        };
        let arg = branch.arg(variable);
        let iri = self.constant(iri)?;
        let compare = if holds { Literal::Equal } else { Literal::Differ };
        Ok(Some(vec![Literal::Kind(arg, Kinds::ANY), compare(arg, iri)]))
    }

    /// The value of an expression without `EXISTS`. The branch gets the call that computes it.
    pub(super) fn value(
        &mut self,
        expression: &Expression,
        branch: &mut Branch,
    ) -> Result<Binding> {
        if let Expression::Variable(variable) = expression {
            let unbound = Binding { arg: Arg::UNBOUND, certain: false };
            return Ok(branch.bindings.get(variable).copied().unwrap_or(unbound));
        }
        self.call_of(expression, false, branch)
    }

    /// The same by a call. That of a test gives true, or else no value.
    fn call_of(
        &mut self,
        expression: &Expression,
        is_test: bool,
        branch: &mut Branch,
    ) -> Result<Binding> {
        let mut expression = expression.clone();
        decide_bound(&mut expression, branch);
        let inputs = Vec::from_iter(mentioned_in(&expression));
        let function = self.function(&expression, &inputs, is_test)?;
        let args = branch.args(&inputs);
        let Some(constants) = args.iter().map(|arg| arg.constant()).collect::<Option<Vec<_>>>()
        else {
            return Ok(Binding {
                arg: self.call(branch, Arc::new(function), args),
                certain: false,
            });
        };
        let mut row = Rows::new(constants.len());
        row.push(constants);
        let value = function.call(self.dictionary, &row)?.pop().flatten();
        Ok(Binding { arg: Arg::Const(value), certain: value.is_some() })
    }

    pub(super) fn function(
        &self,
        expression: &Expression,
        inputs: &[Variable],
        is_test: bool,
    ) -> Result<Evaluate> {
        let passed = if is_test { Some(Vec::new()) } else { passed_on(expression) };
        let range = passed.map_or(Range::Open, |passed| {
            Range::Among((0..inputs.len()).filter(|i| passed.contains(&&inputs[*i])).collect())
        });
        let is_inequality = match without_not(expression) {
            (Expression::Equal(a, b) | Expression::SameTerm(a, b), false) => {
                is_test
                    && matches!((&**a, &**b), (Expression::Variable(_), Expression::Variable(_)))
            }
            _ => false,
        };
        let column = |name: &Variable| {
            Some(Column {
                index: inputs.iter().position(|input| input == name)?,
                coding: Coding::Id,
            })
        };
        let environment = self.functions.environment(self.base_iri.clone());
        let expression = sail_values::Expression::compile(
            expression,
            &column,
            &|term| self.dictionary.intern(term),
            &environment,
        )?;
        let truth =
            is_test.then(|| self.boolean(true)).transpose()?.and_then(Arg::constant).flatten();
        Ok(Evaluate { expression, range, truth, is_inequality })
    }
}

/// What is under any number of `!`, and whether that number is even.
fn without_not(mut expression: &Expression) -> (&Expression, bool) {
    let mut holds = true;
    while let Expression::Not(inner) = expression {
        expression = inner;
        holds = !holds;
    }
    (expression, holds)
}

fn decide_bound(expression: &mut Expression, branch: &Branch) {
    operands_mut(expression).into_iter().for_each(|operand| decide_bound(operand, branch));
    if let Expression::Bound(variable) = expression {
        match branch.bindings.get(variable) {
            Some(Binding { certain: false, .. }) => {}
            known => *expression = oxrdf::Literal::from(known.is_some()).into(),
        }
    }
}

/// If an expression makes no new value: the variables whose value, or a part of it, it can give.
fn passed_on(expression: &Expression) -> Option<Vec<&Variable>> {
    use algebra::Function as F;
    use spargebra::algebra::Expression as E;
    let choices = match expression {
        E::Variable(variable) => return Some(vec![variable]),
        E::If(_, a, b) => vec![&**a, b],
        E::Coalesce(_) | E::FunctionCall(F::Subject | F::Predicate | F::Object, _) => {
            operands(expression)
        }
        E::FunctionCall(F::IsIri | F::IsBlank | F::IsLiteral | F::IsNumeric | F::IsTriple, _)
        | E::FunctionCall(F::Contains | F::StrStarts | F::StrEnds | F::Regex, _)
        | E::FunctionCall(F::LangMatches | F::HasLang | F::HasLangDir, _) => Vec::new(),
        E::FunctionCall(..) | E::Add(..) | E::Subtract(..) | E::Multiply(..) | E::Divide(..) => {
            return None;
        }
        E::UnaryPlus(_) | E::UnaryMinus(_) => return None,
        // Constants and tests.
        _ => Vec::new(),
    };
    Some(choices.into_iter().map(passed_on).collect::<Option<Vec<_>>>()?.concat())
}

/// An expression as a function of its variables.
pub(super) struct Evaluate {
    expression: sail_values::Expression,
    range: Range,
    /// If it is a test: what it gives where it passes.
    truth: Option<TermId>,
    is_inequality: bool,
}

impl Function for Evaluate {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        let cells = Vec::from_iter(args.cells().iter().copied().map(cell));
        let batch = Batch { cells: &cells, width: args.width(), len: args.len() };
        let terms = Terms::new(dictionary);
        if self.truth.is_none() {
            return Ok(self
                .expression
                .evaluate(batch, &terms, Coding::Id)?
                .into_iter()
                .map(value)
                .collect());
        }
        let mut values = vec![None; args.len()];
        self.expression
            .test(batch, &terms)?
            .into_iter()
            .for_each(|row| values[row as usize] = self.truth);
        Ok(values)
    }

    fn range(&self) -> Range {
        self.range.clone()
    }

    fn is_inequality(&self) -> bool {
        self.is_inequality
    }
}
