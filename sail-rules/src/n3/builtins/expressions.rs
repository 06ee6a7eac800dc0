//! The SPARQL expressions of built-ins, with N3's casts and the functions that SPARQL lacks.

use super::power::{POWER, Power};
use super::time;
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term, Variable};
use oxsdatatypes::Double;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use regex::{Captures, Regex};
use sail_api::{Dictionary, Result};
use sail_engine::{Function, Range, Rows, Value};
use sail_sparql::Functions;
use sail_sparql::internal::expression;
use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

const OWN: &str = "urn:sail:n3:";

const NUMBER: &str = "IF(isNumeric(?), ?, COALESCE(xsd:integer(STR(?)), xsd:decimal(STR(?)), \
    xsd:double(STR(?)), <urn:sail:n3:seconds>(?)))";
const INTEGER: &str =
    "IF(isNumeric(?) && DATATYPE(? + 0) != xsd:integer, 1 / 0, xsd:integer(STR(?)))";
const STRING: &str =
    "IF(isNumeric(?) || isLiteral(?) && DATATYPE(?) = xsd:boolean, xsd:string(?), STR(?))";

const IN_URI: &AsciiSet = &UNRESERVED
    .remove(b'#')
    .remove(b'~')
    .remove(b'!')
    .remove(b'*')
    .remove(b'\'')
    .remove(b'(')
    .remove(b')');
const IN_FRAGMENT: &AsciiSet = &UNRESERVED.remove(b'/');
const UNRESERVED: AsciiSet = NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_');

type Real = fn(f64) -> f64;

const REAL: [(&str, Real); 15] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("asinh", f64::asinh),
    ("acosh", f64::acosh),
    ("atanh", f64::atanh),
    ("ln", f64::ln),
    ("degrees", f64::to_degrees),
    ("radians", f64::to_radians),
];

/// Compiles each expression of a program once.
///
/// `?0` is the first argument. `N0` is it as a number, `I0` as an integer, `D0` as a double and `S0`
/// as a string. A function in lower case is one of this module.
pub(in crate::n3) struct Expressions<'a> {
    dictionary: &'a Arc<dyn Dictionary>,
    functions: Functions,
    compiled: HashMap<(String, usize), Arc<dyn Function>>,
}

impl<'a> Expressions<'a> {
    pub(in crate::n3) fn new(dictionary: &'a Arc<dyn Dictionary>) -> Self {
        Self { dictionary, functions: functions(), compiled: HashMap::new() }
    }

    pub(in crate::n3) fn get(&mut self, text: &str, arity: usize) -> Result<Arc<dyn Function>> {
        if text == POWER {
            return Ok(Arc::new(Power::new(self)?));
        }
        let key = (text.to_owned(), arity);
        if !self.compiled.contains_key(&key) {
            let inputs = Vec::from_iter((0..arity).map(|n| Variable::new_unchecked(n.to_string())));
            let function = expression(&spelled(text), &inputs, &self.functions, self.dictionary)?;
            self.compiled.insert(key.clone(), function);
        }
        Ok(Arc::new(Occurrence(Arc::clone(&self.compiled[&key]))))
    }
}

/// One use of a function. The termination check tells uses apart, so one sum may feed another.
struct Occurrence(Arc<dyn Function>);

impl Function for Occurrence {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        self.0.call(dictionary, args)
    }

    fn range(&self) -> Range {
        self.0.range()
    }
}

fn spelled(text: &str) -> String {
    #[expect(clippy::unwrap_used, reason = "the pattern is fixed")]
    static SHORT: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\b([NIDS])(\d+)\b|(^|[ (])([a-z][A-Za-z]*)\(").unwrap());
    let replace = |found: &Captures<'_>| match found.get(1).map(|cast| cast.as_str()) {
        None if found[4].starts_with("is") => found[0].to_owned(),
        None => format!("{}<{OWN}{}>(", &found[3], &found[4]),
        Some(cast) => {
            let cast = match cast {
                "N" => NUMBER.to_owned(),
                "I" => INTEGER.to_owned(),
                "D" => format!("xsd:double({NUMBER})"),
                _ => STRING.to_owned(),
            };
            cast.replace('?', &format!("?{}", &found[2]))
        }
    };
    SHORT.replace_all(text, replace).into_owned()
}

fn literal(term: &Term) -> Option<&Literal> {
    if let Term::Literal(literal) = term { Some(literal) } else { None }
}

fn real(term: &Term) -> Option<f64> {
    literal(term)?.value().parse::<Double>().ok().map(f64::from)
}

/// Outside its domain, a function has no value.
fn double(value: f64) -> Option<Term> {
    (!value.is_nan())
        .then(|| Literal::new_typed_literal(Double::from(value).to_string(), xsd::DOUBLE).into())
}

fn functions() -> Functions {
    let name = |local: &str| NamedNode::new_unchecked(format!("{OWN}{local}"));
    let mut all = Functions::new();
    for (local, function) in REAL {
        all = all.with(name(local), move |args| double(function(real(args.first()?)?)));
    }
    all = all.with(name("pow"), |args| double(real(args.first()?)?.powf(real(args.get(1)?)?)));
    for (local, set) in [("encodeForURI", IN_URI), ("encodeForFragID", IN_FRAGMENT)] {
        all = all.with(name(local), move |args| {
            let text = utf8_percent_encode(literal(args.first()?)?.value(), set);
            Some(Literal::from(text.to_string()).into())
        });
    }
    for (local, function) in time::FUNCTIONS {
        all = all.with(name(local), move |args| function(literal(args.first()?)?).map(Term::from));
    }
    all
}
