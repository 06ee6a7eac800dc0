//! The values of a solution as Rust's own types.

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term};
use oxsdatatypes::{Date, DateTime, DayTimeDuration};
use sail_api::{Error, ErrorKind, Result};
use sail_values::Value;
use sparesults::QuerySolution;
use std::time::{Duration, SystemTime};

/// Reads the values of a [`QuerySolution`] as Rust's own types.
///
/// ```
/// use sail_sparql::{Repository, SolutionExt};
///
/// let repository = Repository::new(sail_memory::MemoryStore::new());
/// for row in repository.select("SELECT * { VALUES (?name ?age ?phone) { ('Ada' 36 UNDEF) } }")? {
///     let row = row?;
///     assert_eq!((row.value::<String>("name")?, row.value::<i64>("age")?), ("Ada".to_owned(), 36));
///     assert_eq!(row.value::<Option<String>>("phone")?, None);
///     assert_eq!(row.value::<bool>("age").unwrap_err().message(), "?age is 36, and not a boolean");
/// }
/// # Ok::<(), sail_sparql::Error>(())
/// ```
pub trait SolutionExt {
    /// The value of a variable. Fails if the query has no such variable, if the value is not of the
    /// type, or if it is unbound and the type is no `Option`.
    fn value<T: FromTerm>(&self, variable: &str) -> Result<T>;
}

/// A type that the value of a variable can be read as.
///
/// | type | takes |
/// |---|---|
/// | `i64` | an `xsd:integer`, or one of a derived type such as `xsd:int`, that fits |
/// | `f64` | any number, as the nearest `f64` |
/// | `bool` | an `xsd:boolean` |
/// | `String` | the text of a string, with or without a language |
/// | [`SystemTime`] | an `xsd:dateTime`, or the start of an `xsd:date`. One without a time zone is in UTC. |
/// | [`Duration`] | an `xsd:dayTimeDuration`, or an `xsd:duration` without months, that is not negative |
/// | [`NamedNode`], [`Literal`], [`Term`] | such a term |
/// | `Option<T>` | what `T` does, or no value |
pub trait FromTerm: Sized {
    /// What errors call a term that it takes, such as "an integer".
    const EXPECTED: &'static str;

    /// `None` if the term is no such value.
    fn from_term(term: &Term) -> Option<Self>;

    /// What an unbound variable is read as, if it can be.
    fn unbound() -> Option<Self> {
        None
    }
}

impl SolutionExt for QuerySolution {
    fn value<T: FromTerm>(&self, variable: &str) -> Result<T> {
        let name = variable.trim_start_matches(['?', '$']);
        let invalid = |why: String| Error::new(ErrorKind::Invalid, format!("?{name} is {why}"));
        match self.get(name) {
            Some(term) => T::from_term(term).ok_or_else(|| {
                let term = crate::Names::new(&Default::default()).term(term.as_ref());
                invalid(format!("{term}, and not {}", T::EXPECTED))
            }),
            None if self.variables().iter().all(|known| known.as_str() != name) => {
                Err(invalid("no variable of the query's solutions".to_owned()))
            }
            None => {
                T::unbound().ok_or_else(|| invalid(format!("unbound, and not {}", T::EXPECTED)))
            }
        }
    }
}

const INTEGERS: &str = "integer long int short byte nonNegativeInteger positiveInteger \
    nonPositiveInteger negativeInteger unsignedLong unsignedInt unsignedShort unsignedByte";

/// The text of a literal that is well formed, and whose datatype has one of some names in XML Schema.
fn text_of<'t>(term: &'t Term, names: &str) -> Option<&'t str> {
    let Term::Literal(literal) = term else { return None };
    let name = literal.datatype().as_str().strip_prefix(xsd::INT.as_str().strip_suffix("int")?)?;
    let is_well_formed =
        || Value::of(term.as_ref()).is_valid_literal_of(literal.datatype().as_str());
    (names.split(' ').any(|known| known == name) && is_well_formed()).then(|| literal.value())
}

/// Implements it with a function of the term.
macro_rules! from_term {
    ($($type:ty, $expected:literal, |$term:ident| $value:expr;)*) => {
        $(impl FromTerm for $type {
            const EXPECTED: &'static str = $expected;

            fn from_term($term: &Term) -> Option<Self> {
                $value
            }
        })*
    };
}

from_term! {
    i64, "an integer of 64 bits", |term| text_of(term, INTEGERS)?.parse().ok();
    f64, "a number", |term| text_of(term, INTEGERS).or(text_of(term, "decimal float double"))?.parse().ok();
    bool, "a boolean", |term| text_of(term, "boolean").map(|text| ["true", "1"].contains(&text));
    String, "a string", |term| string(term);
    SystemTime, "a date or a date with a time", |term| instant(term);
    Duration, "a duration in days and less", |term| {
        let duration: DayTimeDuration = text_of(term, "duration dayTimeDuration")?.parse().ok()?;
        duration.try_into().ok()
    };
    NamedNode, "an IRI", |term| term.clone().try_into().ok();
    Literal, "a literal", |term| term.clone().try_into().ok();
    Term, "a term", |term| Some(term.clone());
}

impl<T: FromTerm> FromTerm for Option<T> {
    const EXPECTED: &'static str = T::EXPECTED;

    fn from_term(term: &Term) -> Option<Self> {
        T::from_term(term).map(Some)
    }

    fn unbound() -> Option<Self> {
        Some(None)
    }
}

fn string(term: &Term) -> Option<String> {
    let Term::Literal(text) = term else { return None };
    (text.language().is_some() || text.datatype() == xsd::STRING).then(|| text.value().to_owned())
}

fn instant(term: &Term) -> Option<SystemTime> {
    let time: DateTime = match text_of(term, "dateTime dateTimeStamp") {
        Some(text) => text.parse().ok()?,
        None => text_of(term, "date")?.parse::<Date>().ok()?.try_into().ok()?,
    };
    let time = time.adjust(Some(oxsdatatypes::TimezoneOffset::UTC))?;
    let epoch: DateTime = "1970-01-01T00:00:00Z".parse().ok()?;
    match Duration::try_from(time.checked_sub(epoch)?) {
        Ok(after) => SystemTime::UNIX_EPOCH.checked_add(after),
        Err(_) => SystemTime::UNIX_EPOCH.checked_sub(epoch.checked_sub(time)?.try_into().ok()?),
    }
}
