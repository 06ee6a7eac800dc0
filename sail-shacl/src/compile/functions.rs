//! The functions of terms that the rules call.
//!
//! A *test* gives its first argument where that passes, and otherwise no value.

use crate::shapes::{ValueTest, variable};
use hashbrown::{HashMap, HashSet};
use oxrdf::{Literal, Term};
use sail_api::encoding::{self, Annotation, Parts};
use sail_api::{Dictionary, Result, TermId};
use sail_engine::operators::cell;
use sail_engine::{Function, Range, Rows, Value};
use sail_values::{Batch, Coding, Column, Environment, Functions, Terms};
use spargebra::algebra::Expression;
use std::sync::Arc;

/// A closure as a function that makes no new values. It may give those of so many of its first arguments.
struct Selecting<F>(F, usize);

impl<F> Function for Selecting<F>
where
    F: Fn(&Arc<dyn Dictionary>, &Rows) -> Result<Vec<Value>> + Send + Sync,
{
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        self.0(dictionary, args)
    }

    fn range(&self) -> Range {
        Range::Among((0..self.1).collect())
    }
}

fn selecting(
    function: impl Fn(&Arc<dyn Dictionary>, &Rows) -> Result<Vec<Value>> + Send + Sync + 'static,
) -> Arc<dyn Function> {
    Arc::new(Selecting(function, 1))
}

/// The first of two arguments that is bound.
pub(super) fn first_bound() -> Arc<dyn Function> {
    let function = |_: &Arc<dyn Dictionary>, args: &Rows| {
        Ok(args.iter().map(|row| row[0].or(row[1])).collect())
    };
    Arc::new(Selecting(function, 2))
}

/// A function that needs only the ids, and gives its first argument or a constant.
pub(super) fn of_ids(
    function: impl Fn(&[Value]) -> Value + Send + Sync + 'static,
) -> Arc<dyn Function> {
    selecting(move |_, args| Ok(args.iter().map(&function).collect()))
}

/// What `read` makes of the text of each row's only argument, which is bound.
fn read_each<T>(
    dictionary: &dyn Dictionary,
    args: &Rows,
    mut read: impl FnMut(TermId, Parts<'_>) -> T,
) -> Result<Vec<T>> {
    let ids = Vec::from_iter(args.cells().iter().copied().flatten());
    let mut results = Vec::with_capacity(ids.len());
    let mut asked = ids.iter();
    dictionary.read_encoded(&ids, &mut |bytes| {
        results
            .extend(asked.next().zip(encoding::parts(bytes)).map(|(id, parts)| read(*id, parts)));
    })?;
    if results.len() == args.len() { Ok(results) } else { Err(encoding::damaged()) }
}

fn of_text(passes: impl Fn(Parts<'_>) -> bool + Send + Sync + 'static) -> Arc<dyn Function> {
    selecting(move |dictionary, args| {
        read_each(&**dictionary, args, |id, parts| passes(parts).then_some(id))
    })
}

/// The test of whether a term is one of some.
pub(super) fn among(terms: &[Term], dictionary: &dyn Dictionary) -> Result<Arc<dyn Function>> {
    let ids = dictionary.intern_all(&Vec::from_iter(terms.iter().map(Term::as_ref)))?;
    let ids = HashSet::<_>::from_iter(ids);
    Ok(of_ids(move |row| row[0].filter(|id| ids.contains(id))))
}

/// The test by an expression of `?value` and perhaps `?other`, which are its arguments.
pub(super) fn expression(
    expression: &Expression,
    dictionary: &dyn Dictionary,
) -> Result<Arc<dyn Function>> {
    let column = |name: &_| {
        Some(Column { index: usize::from(*name != variable("value")), coding: Coding::Id })
    };
    let environment = Environment::new(Functions::default(), None);
    let expression = sail_values::Expression::compile(
        expression,
        &column,
        &|term| dictionary.intern(term),
        &environment,
    )?;
    Ok(selecting(move |dictionary, args| {
        let cells = Vec::from_iter(args.cells().iter().copied().map(cell));
        let batch = Batch { cells: &cells, width: args.width(), len: args.len() };
        let mut results = vec![None; args.len()];
        for row in expression.test(batch, &Terms::new(dictionary))? {
            results[row as usize] = args.row(row as usize)[0];
        }
        Ok(results)
    }))
}

/// SPARQL's `langMatches`, for a tag that is not empty.
fn matches_range(tag: &str, range: &str) -> bool {
    range == "*"
        || tag.split_at_checked(range.len()).is_some_and(|(start, rest)| {
            start.eq_ignore_ascii_case(range) && (rest.is_empty() || rest.starts_with('-'))
        })
}

pub(super) fn value_test(
    test: &ValueTest,
    dictionary: &dyn Dictionary,
) -> Result<Arc<dyn Function>> {
    Ok(match test {
        ValueTest::In(terms) => among(terms, dictionary)?,
        ValueTest::Holds(condition) => expression(condition, dictionary)?,
        ValueTest::Kind(kinds) => {
            let kinds = *kinds;
            of_ids(move |row| row[0].filter(|id| kinds.contains(&id.kind())))
        }
        ValueTest::Length(allowed) => {
            let allowed = allowed.clone();
            of_text(
                move |parts| matches!(parts, Parts::Iri(text) | Parts::Literal(text, _) if allowed.contains(&text.chars().count())),
            )
        }
        ValueTest::LanguageIn(ranges) => {
            let ranges = ranges.clone();
            of_text(
                move |parts| matches!(parts, Parts::Literal(_, Annotation::Language(tag, _)) if ranges.iter().any(|it| matches_range(tag, it))),
            )
        }
        ValueTest::Datatype(datatype) => {
            let datatype = datatype.clone();
            selecting(move |dictionary, args| {
                let terms = Terms::new(dictionary);
                let reader = terms.reader();
                let values = reader
                    .values(&Vec::from_iter(args.cells().iter().copied().map(cell)), Coding::Id)?;
                let passes = values
                    .iter()
                    .map(|it| it.is_some_and(|it| it.is_valid_literal_of(datatype.as_str())));
                Ok(args
                    .cells()
                    .iter()
                    .zip(passes)
                    .map(|(id, passes)| id.filter(|_| passes))
                    .collect())
            })
        }
    })
}

/// The language tag of a literal, as a string in lower case. The data has only so many.
pub(super) fn language() -> Arc<dyn Function> {
    selecting(|dictionary, args| {
        let mut places = HashMap::<String, usize>::new();
        let found = read_each(&**dictionary, args, |_, parts| {
            let Parts::Literal(_, Annotation::Language(tag, _)) = parts else { return None };
            let next = places.len();
            Some(*places.entry_ref(tag).or_insert(next))
        })?;
        let mut ids = vec![None; places.len()];
        for (tag, place) in places {
            ids[place] =
                Some(dictionary.intern(Literal::from(tag.to_ascii_lowercase()).as_ref().into())?);
        }
        Ok(found.into_iter().map(|place| ids[place?]).collect())
    })
}
