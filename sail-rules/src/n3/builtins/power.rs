//! `math:exponentiation`.

use super::Expressions;
use oxrdf::{Literal, Term};
use sail_api::{Dictionary, Result};
use sail_engine::{Function, Rows, Value};
use std::sync::Arc;

/// What stands for [`Power`] in the place of an expression.
pub(super) const POWER: &str = "N0 ^ N1";

/// The power of an integer or a decimal to a natural number is exact. Any other is a double.
pub(super) struct Power {
    /// The exponent, if the power is exact.
    natural: Arc<dyn Function>,
    product: Arc<dyn Function>,
    inexact: Arc<dyn Function>,
}

impl Power {
    pub(super) fn new(expressions: &mut Expressions<'_>) -> Result<Self> {
        let natural = "IF(DATATYPE(N0 + 0.0) = xsd:decimal && I1 >= 0, I1, 1 / 0)";
        Ok(Self {
            natural: expressions.get(natural, 2)?,
            product: expressions.get("N0 * N1", 2)?,
            inexact: expressions.get("pow(D0, D1)", 2)?,
        })
    }

    fn of(&self, args: [Value; 2], dictionary: &Arc<dyn Dictionary>) -> Result<Value> {
        let apply = |function: &Arc<dyn Function>, args: [Value; 2]| -> Result<Value> {
            Ok(function.call(dictionary, &Rows::from_cells(args.into(), 2, 1))?[0])
        };
        let natural = match apply(&self.natural, args)?.map(|id| dictionary.resolve(id)) {
            Some(Ok(Term::Literal(natural))) => natural.value().parse::<u64>().ok(),
            other => other.transpose()?.and(None),
        };
        let Some(exponent) = natural else { return apply(&self.inexact, args) };
        let mut power = Some(dictionary.intern(Literal::from(1).as_ref().into())?);
        for bit in (0..u64::BITS - exponent.leading_zeros()).rev() {
            power = apply(&self.product, [power, power])?;
            if exponent >> bit & 1 == 1 {
                power = apply(&self.product, [power, args[0]])?;
            }
        }
        Ok(power)
    }
}

impl Function for Power {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        args.iter().map(|row| self.of([row[0], row[1]], dictionary)).collect()
    }
}
