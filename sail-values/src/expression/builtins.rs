//! Which code each of SPARQL's functions runs.

use super::compile::ids;
use super::kernel::{Kernel, Predicate};
use super::patterns;
use super::tree::{Condition, Node};
use crate::Environment;
use crate::fault::Fault;
use crate::functions::strings::Search;
use crate::functions::{arithmetic, cast, dates, hashes, random, strings, terms};
use crate::value::{Datatype, Value};
use oxrdf::NamedNode;
use oxrdf::vocab::xsd;
use sail_api::{Error, ErrorKind, Result, TermKind};
use spargebra::algebra::Function;
use std::ops::RangeInclusive;
use std::sync::Arc;

/// The node of a call.
pub(super) fn call(
    function: &Function,
    mut operands: Vec<Node>,
    environment: &Environment,
) -> Result<Node> {
    match (function, operands.as_slice()) {
        (Function::Now, []) => return Ok(Node::constant(environment.now)),
        (Function::BNode, [_]) => return Ok(Node::BlankFromLabel(Box::new(operands.remove(0)))),
        (_, [operand]) if let (Some(kind), Some(index)) = (kind_tested(function), ids(operand)) => {
            return Ok(Condition::HasKind(index, kind).into());
        }
        _ => {}
    }
    if let Some(predicate) = predicate(function, &operands) {
        require_arity(function, &predicate.arity, operands.len())?;
        return Ok(Condition::Call(predicate, operands).into());
    }
    let kernel = kernel(function, &operands, environment).ok_or_else(|| {
        Error::new(ErrorKind::Unsupported, format!("{} is not supported", name(function)))
    })?;
    require_arity(function, &kernel.arity, operands.len())?;
    Ok(Node::Call(kernel, operands))
}

fn name(function: &Function) -> String {
    match function {
        Function::Custom(iri) => format!("The custom function {iri}"),
        _ => format!("The function {function}"),
    }
}

fn require_arity(function: &Function, arity: &RangeInclusive<usize>, given: usize) -> Result<()> {
    if arity.contains(&given) {
        return Ok(());
    }
    let message = format!("{} does not take {given} arguments", name(function));
    Err(Error::new(ErrorKind::Unsupported, message))
}

fn kind_tested(function: &Function) -> Option<TermKind> {
    match function {
        Function::IsIri => Some(TermKind::Iri),
        Function::IsBlank => Some(TermKind::Blank),
        Function::IsLiteral => Some(TermKind::Literal),
        Function::IsTriple => Some(TermKind::Triple),
        _ => None,
    }
}

fn search(operands: &[Node]) -> Search {
    Search::new(operands.get(1).and_then(Node::as_constant))
}

/// The functions that give a boolean.
fn predicate(function: &Function, operands: &[Node]) -> Option<Predicate> {
    Some(match function {
        Function::IsNumeric => Predicate::unary(terms::is_numeric),
        Function::HasLang => Predicate::unary(terms::has_lang),
        Function::HasLangDir => Predicate::unary(terms::has_lang_dir),
        Function::LangMatches => Predicate::binary(strings::language_matches),
        Function::StrStarts => Predicate::binary(strings::starts_with),
        Function::StrEnds => Predicate::binary(strings::ends_with),
        Function::Regex => patterns::regex(operands),
        Function::Contains => {
            let search = search(operands);
            Predicate::binary(move |string, needle| search.contains(string, needle))
        }
        _ => {
            let kind = kind_tested(function)?;
            Predicate::unary(move |operand| Ok(operand.kind()? == kind))
        }
    })
}

/// The other functions.
fn kernel(function: &Function, operands: &[Node], environment: &Environment) -> Option<Kernel> {
    Some(match function {
        Function::Str => Kernel::unary(terms::str),
        Function::Lang => Kernel::unary(terms::lang),
        Function::LangDir => Kernel::unary(terms::lang_dir),
        Function::Datatype => Kernel::unary(terms::datatype),
        Function::StrDt => Kernel::binary(terms::str_dt),
        Function::StrLang => Kernel::binary(terms::str_lang),
        Function::StrLangDir => Kernel::variadic(3..=3, terms::str_lang_dir),
        Function::Triple => Kernel::variadic(3..=3, terms::triple),
        Function::Subject => Kernel::unary(|triple, _| terms::part_of_triple(triple, 0)),
        Function::Predicate => Kernel::unary(|triple, _| terms::part_of_triple(triple, 1)),
        Function::Object => Kernel::unary(|triple, _| terms::part_of_triple(triple, 2)),
        Function::Iri => {
            let base = environment.base_iri.clone();
            Kernel::unary(move |operand, scratch| terms::iri(operand, base.as_ref(), scratch))
        }

        Function::StrLen => Kernel::unary(strings::length),
        Function::UCase => Kernel::unary(strings::upper_case),
        Function::LCase => Kernel::unary(strings::lower_case),
        Function::EncodeForUri => Kernel::unary(strings::encode_for_uri),
        Function::Concat => Kernel::variadic(0..=usize::MAX, strings::concat),
        Function::SubStr => Kernel::variadic(2..=3, strings::substring),
        Function::Replace => patterns::replace(operands),
        Function::StrBefore => {
            let search = search(operands);
            Kernel::binary(move |string, needle, _| search.before(string, needle))
        }
        Function::StrAfter => {
            let search = search(operands);
            Kernel::binary(move |string, needle, _| search.after(string, needle))
        }

        Function::Abs => Kernel::unary(arithmetic::abs),
        Function::Ceil => Kernel::unary(arithmetic::ceil),
        Function::Floor => Kernel::unary(arithmetic::floor),
        Function::Round => Kernel::unary(arithmetic::round),

        Function::Year => Kernel::unary(dates::year),
        Function::Month => Kernel::unary(dates::month),
        Function::Day => Kernel::unary(dates::day),
        Function::Hours => Kernel::unary(dates::hours),
        Function::Minutes => Kernel::unary(dates::minutes),
        Function::Seconds => Kernel::unary(dates::seconds),
        Function::Timezone => Kernel::unary(dates::timezone),
        Function::Tz => Kernel::unary(dates::tz),
        Function::Adjust => Kernel::binary(dates::adjust),

        Function::Md5 => Kernel::unary(hashes::md5),
        Function::Sha1 => Kernel::unary(hashes::sha1),
        Function::Sha256 => Kernel::unary(hashes::sha256),
        Function::Sha384 => Kernel::unary(hashes::sha384),
        Function::Sha512 => Kernel::unary(hashes::sha512),

        Function::Rand => Kernel::variadic(0..=0, random::rand).impure(),
        Function::Uuid => Kernel::variadic(0..=0, random::uuid).impure(),
        Function::StrUuid => Kernel::variadic(0..=0, random::str_uuid).impure(),
        Function::BNode => Kernel::variadic(0..=0, random::fresh_node).impure(),

        Function::Custom(name) => custom(name, environment).or_else(|| cast_to(name))?,
        _ => return None,
    })
}

fn custom(name: &NamedNode, environment: &Environment) -> Option<Kernel> {
    let function = Arc::clone(environment.functions.get(name)?);
    let kernel = Kernel::variadic(0..=usize::MAX, move |operands, scratch| {
        let arguments: Option<Vec<_>> = operands.iter().map(|operand| operand.to_term()).collect();
        let result = arguments.and_then(|arguments| function(&arguments)).ok_or(Fault::Type)?;
        scratch.term(Value::of(result.as_ref()))
    });
    Some(kernel.impure())
}

fn cast_to(name: &NamedNode) -> Option<Kernel> {
    if *name == xsd::STRING {
        return Some(Kernel::unary(cast::to_string));
    }
    let target = Datatype::from_iri(name.as_str())?;
    Some(Kernel::unary(move |operand, scratch| cast::to_datatype(target, operand, scratch)))
}
