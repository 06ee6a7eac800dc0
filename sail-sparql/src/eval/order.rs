//! The order of `ORDER BY`, `MIN` and `MAX`.
//!
//! spareval compares literals of different types by their text, which is not transitive: 9 < 10 and
//! 10 < "5" < 9. Here each term has a key, so the order is total.

use oxrdf::{Literal, Term};
use oxsdatatypes::{DateTime, Decimal, Double, Duration};
use spareval::{AggregateFunctionAccumulator, ExpressionTerm};

/// A text that sorts as the term does: blank nodes, IRIs, literals, triple terms. Among literals
/// come numbers, booleans, dates, times and durations by value, and then the rest by text.
pub(crate) fn sort_key(term: &Term) -> String {
    match term {
        Term::BlankNode(node) => format!("1{}", node.as_str()),
        Term::NamedNode(iri) => format!("2{}", iri.as_str()),
        Term::Literal(literal) => value_key(literal).unwrap_or_else(|| {
            let language = literal.language().unwrap_or("");
            format!("8{}\0{language}\0{}", literal.value(), literal.datatype().as_str())
        }),
        Term::Triple(triple) => {
            let subject = sort_key(&triple.subject.clone().into());
            format!("9{subject}\0{}\0{}", triple.predicate.as_str(), sort_key(&triple.object))
        }
    }
}

fn value_key(literal: &Literal) -> Option<String> {
    let instant = |moment: DateTime| -> Option<String> {
        let epoch: DateTime = "1970-01-01T00:00:00Z".parse().ok()?;
        Some(exact(moment.checked_sub(epoch)?.as_seconds()))
    };
    Some(match ExpressionTerm::from(Term::from(literal.clone())) {
        ExpressionTerm::IntegerLiteral(value) => number(value.into(), Some(value.into())),
        ExpressionTerm::DecimalLiteral(value) => number(value.into(), Some(value)),
        ExpressionTerm::FloatLiteral(value) => number(value.into(), None),
        ExpressionTerm::DoubleLiteral(value) => number(value, None),
        ExpressionTerm::BooleanLiteral(value) => format!("4{value}"),
        ExpressionTerm::DateTimeLiteral(value) => format!("5{}", instant(value)?),
        ExpressionTerm::DateLiteral(value) => format!("5{}", instant(value.try_into().ok()?)?),
        ExpressionTerm::TimeLiteral(value) => {
            format!("6{}", instant(format!("1970-01-01T{value}").parse().ok()?)?)
        }
        ExpressionTerm::DurationLiteral(value) => duration(value)?,
        ExpressionTerm::YearMonthDurationLiteral(value) => duration(value.into())?,
        ExpressionTerm::DayTimeDurationLiteral(value) => duration(value.into())?,
        _ => return None,
    })
}

/// By the nearest double, and then exactly, for the integers and decimals that share one.
fn number(nearest: Double, value: Option<Decimal>) -> String {
    let bits = (f64::from(nearest) + 0.0).to_bits();
    let sortable = if bits >> 63 == 1 { !bits } else { bits | 1 << 63 };
    let value = value.or_else(|| nearest.try_into().ok());
    format!("3{sortable:016x}{}", value.map(exact).unwrap_or_default())
}

fn exact(value: Decimal) -> String {
    format!("{:032x}", u128::from_be_bytes(value.to_be_bytes()) ^ 1 << 127)
}

/// By where it leads from one fixed day.
fn duration(length: Duration) -> Option<String> {
    let start: DateTime = "1970-01-01T00:00:00Z".parse().ok()?;
    Some(format!(
        "7{}",
        exact(start.checked_add_duration(length)?.checked_sub(start)?.as_seconds())
    ))
}

/// `MIN` or `MAX`, which gives one of the terms as it is.
pub(super) struct Extreme {
    greatest: bool,
    best: Option<(String, Term)>,
}

impl Extreme {
    pub(super) fn new(greatest: bool) -> Self {
        Self { greatest, best: None }
    }
}

impl AggregateFunctionAccumulator for Extreme {
    fn accumulate(&mut self, element: Term) {
        // Of terms with one value, the choice must not depend on the order in which they come.
        let term = super::spelling::unescape(element.clone());
        let key = format!("{}\0{term}", sort_key(&term));
        if self.best.as_ref().is_none_or(|(best, _)| (key > *best) == self.greatest) {
            self.best = Some((key, element));
        }
    }

    fn finish(&mut self) -> Option<Term> {
        Some(self.best.take()?.1)
    }
}
