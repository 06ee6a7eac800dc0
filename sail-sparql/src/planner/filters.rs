//! Translates expressions, and moves each filter as far down as it can go.

use super::logical::{Calculation, Conjunction, Extension, Filter};
use super::translate::{Translator, values};
use super::variables::Var;
use crate::syntax::algebra::{operands, operands_mut};
use oxrdf::vocab::xsd;
use oxrdf::{TermRef, Variable};
use sail_api::Result;
use sail_engine::Rows;
use sail_values::Coding;
use spargebra::algebra::{Expression, Function};

/// The parts that `split` finds in an expression, and again in those, from left to right.
fn flatten(
    expression: &Expression,
    split: impl Fn(&Expression) -> bool,
) -> impl Iterator<Item = &Expression> {
    let mut open = vec![expression];
    std::iter::from_fn(move || {
        loop {
            match open.pop()? {
                next if split(next) => open.extend(operands(next).into_iter().rev()),
                next => return Some(next),
            }
        }
    })
}

/// A constant that `=` finds in no other term. `sameTerm` does that with any constant.
fn as_key(expression: &Expression, by_value: bool) -> Option<TermRef<'_>> {
    match expression {
        Expression::NamedNode(iri) => Some(iri.into()),
        Expression::Literal(literal) => {
            let is_text = literal.datatype() == xsd::STRING || literal.language().is_some();
            (is_text || !by_value).then(|| literal.into())
        }
        _ => None,
    }
}

/// The variable and the terms, if a test passes exactly where the one is among the others.
fn as_look_up(test: &Expression) -> Option<(&Variable, Vec<TermRef<'_>>)> {
    use Expression as E;
    let mut variable = None;
    let mut keys = Vec::new();
    for choice in flatten(test, |part| matches!(part, E::Or(..))) {
        let (name, others) = match choice {
            E::Equal(a, b) | E::SameTerm(a, b) => match (&**a, &**b) {
                (E::Variable(name), other) | (other, E::Variable(name)) => {
                    (name, std::slice::from_ref(other))
                }
                _ => return None,
            },
            E::In(tested, list) if let E::Variable(name) = &**tested => (name, &list[..]),
            _ => return None,
        };
        if *variable.get_or_insert(name) != name {
            return None;
        }
        for other in others {
            keys.push(as_key(other, !matches!(choice, E::SameTerm(..)))?);
        }
    }
    Some((variable?, keys))
}

impl Filter {
    /// Two variables that it compares for equality, and whether it does so by value.
    pub(super) fn as_equation(&self) -> Option<([Var; 2], bool)> {
        use Expression as E;
        let Self::Test(Calculation { expression, variables, .. }) = self else { return None };
        let (E::Equal(a, b) | E::SameTerm(a, b)) = expression else { return None };
        let (E::Variable(a), E::Variable(b)) = (&**a, &**b) else { return None };
        Some(([a, b].map(|name| variables[name]), matches!(expression, E::Equal(..))))
    }
}

impl Translator<'_> {
    pub(super) fn calculation(&mut self, expression: &Expression) -> Result<Calculation> {
        let mut expression = expression.clone();
        let mut calculation = Calculation::of(Variable::new_unchecked("").into());
        let mut open = vec![(&mut expression, 1)];
        while let Some((part, depth)) = open.pop() {
            calculation.depth = calculation.depth.max(depth);
            match part {
                Expression::Exists(pattern) => {
                    let pattern = self.pattern(pattern)?;
                    let (var, name) = self.variables.hidden();
                    calculation.mentioned.extend(&pattern.usage.mentioned);
                    calculation.depth = calculation.depth.max(pattern.usage.depth + 1);
                    calculation.exists.push((var, pattern));
                    calculation.variables.insert(name.clone(), var);
                    *part = name.into();
                }
                Expression::Variable(name) | Expression::Bound(name) => {
                    let var = self.variables.used(name);
                    calculation.variables.insert(name.clone(), var);
                    calculation.mentioned.insert(var);
                }
                _ => {
                    use Function::{BNode, Rand, StrUuid, Uuid};
                    calculation.is_volatile |=
                        matches!(part, Expression::FunctionCall(BNode | Rand | StrUuid | Uuid, _));
                    open.extend(operands_mut(part).into_iter().map(|operand| (operand, depth + 1)));
                }
            }
        }
        Ok(Calculation { expression, ..calculation })
    }

    /// The expression that is just a variable.
    pub(super) fn copy_of(&mut self, var: Var) -> Calculation {
        let name = Variable::new_unchecked("graph");
        let mut calculation = Calculation::of(name.clone().into());
        calculation.variables.insert(name, var);
        calculation.mentioned.insert(var);
        calculation
    }

    pub(super) fn bind(&mut self, to: &mut Conjunction, var: Var, calculation: Calculation) {
        if let Expression::Variable(name) = &calculation.expression {
            self.variables.copies(var, calculation.variables[name]);
        }
        to.depend_on(&calculation.mentioned, calculation.depth);
        to.depend_on(&[var].into(), 0);
        to.usage.possible.insert(var);
        to.is_volatile |= calculation.is_volatile;
        to.tail.push(Extension::Bind(var, calculation));
    }

    pub(super) fn extend(
        &mut self,
        mut inner: Conjunction,
        var: Var,
        value: &Expression,
    ) -> Result<Conjunction> {
        let calculation = self.calculation(value)?;
        self.bind(&mut inner, var, calculation);
        Ok(inner)
    }

    /// One filter for each part of a test that must hold.
    pub(super) fn filters(&mut self, test: &Expression) -> Result<Vec<Filter>> {
        let parts = flatten(test, |part| matches!(part, Expression::And(..))).map(|part| {
            let (pattern, must_match) = match part {
                Expression::Exists(pattern) => (pattern, true),
                Expression::Not(inner) if let Expression::Exists(pattern) = &**inner => {
                    (pattern, false)
                }
                other => return self.calculation(other).map(Filter::Test),
            };
            Ok(Filter::Exists(Box::new(self.pattern(pattern)?), must_match))
        });
        parts.collect()
    }

    pub(super) fn filter(
        &mut self,
        mut inner: Conjunction,
        test: &Expression,
    ) -> Result<Conjunction> {
        for filter in self.filters(test)? {
            self.add_filter(&mut inner, filter)?;
        }
        Ok(inner)
    }

    pub(super) fn add_filter(&mut self, to: &mut Conjunction, filter: Filter) -> Result<()> {
        to.depend_on(filter.mentioned(), filter.depth());
        to.is_volatile |= filter.is_volatile();
        let needs = filter.mentioned() & &to.usage.possible;
        if !needs.is_subset(&to.usage.certain) || filter.is_volatile() || !self.request.optimises {
            to.tail.push(Extension::Filter(filter));
            return Ok(());
        }
        // After a subquery alone a look-up would save nothing, and would lose its order.
        if let Filter::Test(Calculation { expression, variables, .. }) = &filter
            && let Some((name, keys)) = as_look_up(expression)
            && needs.contains(&variables[name])
            && to.as_subquery().is_none()
        {
            let cells =
                keys.into_iter().map(|key| self.request.execution.terms.cell(key, Coding::Id));
            let mut cells = cells.collect::<Result<Vec<_>>>()?;
            cells.sort_unstable();
            cells.dedup();
            let count = cells.len();
            to.operands.push(values(vec![variables[name]], Rows::from_cells(cells, 1, count)));
        } else {
            to.filters.push((filter, needs));
        }
        Ok(())
    }
}

impl Calculation {
    fn of(expression: Expression) -> Self {
        Self {
            expression,
            variables: Default::default(),
            exists: Vec::new(),
            mentioned: Default::default(),
            depth: 0,
            is_volatile: false,
        }
    }
}
