//! Expressions become calls of a [`Calculation`], except where a comparison of ids says the same.

use super::Compiler;
use super::branch::{Binding, Branch};
use super::need::Wanted;
use super::pattern::Scope;
use crate::eval::Calculation;
use crate::syntax::algebra::{extend, mentioned_in, operands, operands_mut};
use hashbrown::HashMap;
use oxrdf::{Term, Variable};
use sail_api::{Dictionary, Result, TermId};
use sail_engine::{Arg, Function, Kinds, Literal, Range, Rows, Value};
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
                    // Negating twice gives the effective boolean value.
                    let truth = Expression::Not(Expression::Not(test.clone().into()).into());
                    let value = self.value(&truth, &mut branch)?.arg;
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
        let mut expression = expression.clone();
        decide_bound(&mut expression, branch);
        let inputs = Vec::from_iter(mentioned_in(&expression));
        let function = self.function(expression, &inputs)?;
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

    pub(super) fn function(&self, expression: Expression, inputs: &[Variable]) -> Result<Evaluate> {
        let range = passed_on(&expression).map_or(Range::Open, |passed| {
            Range::Among((0..inputs.len()).filter(|i| passed.contains(&&inputs[*i])).collect())
        });
        let equality = match without_not(&expression) {
            (Expression::Equal(..), holds)
                if inputs.len() == 2 && compares_variables(&expression) =>
            {
                let [same, different] = [holds, !holds].map(|value| self.boolean(value));
                Some([same?, different?].map(|arg| arg.constant().flatten()))
            }
            _ => None,
        };
        let result = Variable::new_unchecked("#result");
        let calculation = Calculation::new(
            inputs,
            |rows| extend(rows, result.clone(), expression),
            vec![result.clone()],
            self.base_iri.clone(),
            self.functions,
        );
        Ok(Evaluate { calculation, range, equality })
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

fn compares_variables(expression: &Expression) -> bool {
    operands(without_not(expression).0).iter().all(|e| matches!(e, Expression::Variable(_)))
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

pub(super) struct Evaluate {
    calculation: Calculation,
    range: Range,
    /// If this compares its two arguments with `=`: its values for the same and for different terms.
    equality: Option<[Value; 2]>,
}

impl Evaluate {
    /// An IRI or a blank node equals only itself, which its id tells.
    fn by_ids(&self, args: &[Value]) -> Option<Value> {
        let ([same, different], [Some(a), Some(b)]) = (self.equality?, args) else { return None };
        let is_resource = |term: &TermId| term.kind().is_resource();
        (is_resource(a) || is_resource(b)).then_some(if a == b { same } else { different })
    }
}

impl Function for Evaluate {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        let mut distinct = Rows::new(args.width());
        let mut places = HashMap::new();
        for row in args.iter().filter(|row| self.by_ids(row).is_none()) {
            if places.try_insert(row, distinct.len()).is_ok() {
                distinct.push(row.iter().copied());
            }
        }
        let values = match distinct.is_empty() {
            true => Rows::new(1),
            false => self.calculation.run(dictionary, distinct)?,
        };
        let value = |row| self.by_ids(row).unwrap_or_else(|| values.row(places[row])[0]);
        Ok(args.iter().map(value).collect())
    }

    fn range(&self) -> Range {
        self.range.clone()
    }
}
