//! N3's built-ins, as SPARQL expressions.

use crate::logic::{Formula, Term};

const SWAP: &str = "http://www.w3.org/2000/10/swap/";

/// In an expression, `N0` is the first argument as a number, and `S0` is it as a string.
#[derive(Clone, Copy)]
pub(super) enum Builtin {
    /// Of the subject and the object.
    Test(&'static str),
    /// The object is a function of the subject.
    Unary(&'static str),
    /// The object is a function of so many members of the subject.
    Fixed(usize, &'static str),
    /// The object is a function of all members: what comes first, before each, and last.
    Folded([&'static str; 3]),
    /// The subject and the object are the same term, or are not.
    Same(bool),
    /// The object is a formula that holds, or does not.
    Includes(bool),
}

/// The built-in that an IRI is, or its name if it is one that is not supported.
pub(super) fn named(iri: &str) -> Result<Option<Builtin>, String> {
    use Builtin::{Fixed, Folded, Includes, Same, Test, Unary};
    let is_built_in = |(family, _): &(&str, &str)| {
        ["math", "string", "log", "list", "time", "crypto", "os", "graph"].contains(family)
    };
    let Some((family, name)) =
        iri.strip_prefix(SWAP).and_then(|name| name.split_once('#')).filter(is_built_in)
    else {
        return Ok(None);
    };
    Ok(Some(match (family, name) {
        ("math", "sum") => Folded(["0", " + N", ""]),
        ("math", "product") => Folded(["1", " * N", ""]),
        ("math", "difference") => Fixed(2, "N0 - N1"),
        ("math", "quotient") => Fixed(2, "N0 / N1"),
        ("math", "integerQuotient") => Fixed(2, "xsd:integer(FLOOR(N0 / N1))"),
        ("math", "remainder") => Fixed(2, "N0 - N1 * xsd:integer(FLOOR(N0 / N1))"),
        ("math", "negation") => Unary("-N0"),
        ("math", "absoluteValue") => Unary("ABS(N0)"),
        ("math", "rounded") => Unary("xsd:integer(ROUND(N0))"),
        ("math", "ceiling") => Unary("xsd:integer(CEIL(N0))"),
        ("math", "floor") => Unary("xsd:integer(FLOOR(N0))"),
        ("math", "equalTo") => Test("N0 = N1"),
        ("math", "notEqualTo") => Test("N0 != N1"),
        ("math", "greaterThan") => Test("N0 > N1"),
        ("math", "lessThan") => Test("N0 < N1"),
        ("math", "notGreaterThan") => Test("N0 <= N1"),
        ("math", "notLessThan") => Test("N0 >= N1"),
        ("string", "concatenation") => Folded(["CONCAT(''", ", S", ")"]),
        ("string", "replace") => Fixed(3, "REPLACE(S0, S1, S2)"),
        ("string", "length") => Unary("STRLEN(S0)"),
        ("string", "contains") => Test("CONTAINS(S0, S1)"),
        ("string", "containsIgnoringCase") => Test("CONTAINS(LCASE(S0), LCASE(S1))"),
        ("string", "startsWith") => Test("STRSTARTS(S0, S1)"),
        ("string", "endsWith") => Test("STRENDS(S0, S1)"),
        ("string", "equalIgnoringCase") => Test("LCASE(S0) = LCASE(S1)"),
        ("string", "notEqualIgnoringCase") => Test("LCASE(S0) != LCASE(S1)"),
        ("string", "greaterThan") => Test("S0 > S1"),
        ("string", "lessThan") => Test("S0 < S1"),
        ("string", "notGreaterThan") => Test("S0 <= S1"),
        ("string", "notLessThan") => Test("S0 >= S1"),
        ("string", "matches") => Test("REGEX(S0, S1)"),
        ("string", "notMatches") => Test("!REGEX(S0, S1)"),
        ("log", "equalTo") => Same(true),
        ("log", "notEqualTo") => Same(false),
        ("log", "uri") => Unary("IF(isIRI(?0), S0, 1 / 0)"),
        ("log", "dtlit") => Fixed(2, "STRDT(S0, ?1)"),
        ("log", "langlit") => Fixed(2, "STRLANG(S0, S1)"),
        ("log", "includes") => Includes(true),
        ("log", "notIncludes") => Includes(false),
        _ => return Err(format!("{family}:{name}")),
    }))
}

/// Spells out the arguments of an expression.
fn spelled(expression: &str) -> String {
    let is_word = |c: char| c.is_ascii_alphanumeric();
    let pieces = expression.split_inclusive(|c| !is_word(c)).map(|piece| {
        let (word, rest) = piece.split_at(piece.find(|c| !is_word(c)).unwrap_or(piece.len()));
        match word.split_at_checked(1).filter(|(_, digits)| digits.parse::<usize>().is_ok()) {
            Some(("N", n)) => format!("IF(isNumeric(?{n}), ?{n}, COALESCE(xsd:integer(STR(?{n})), xsd:decimal(STR(?{n})), xsd:double(STR(?{n})))){rest}"),
            Some(("S", n)) => format!("STR(?{n}){rest}"),
            _ => piece.to_owned(),
        }
    });
    pieces.collect()
}

impl Builtin {
    pub(super) fn takes_list(self) -> bool {
        matches!(self, Self::Fixed(..) | Self::Folded(_))
    }

    /// `None` if the subject has the wrong number of members.
    pub(super) fn formula(self, mut subject: Vec<Term>, object: Term) -> Option<Formula> {
        let expression = match self {
            Self::Same(holds) => {
                return Some(Formula::comparison(
                    subject.pop()?,
                    if holds { "=" } else { "!=" },
                    object,
                ));
            }
            Self::Test(test) => {
                return Some(Formula::test(&spelled(test), [subject.pop()?, object]));
            }
            Self::Unary(expression) => expression.to_owned(),
            Self::Fixed(count, expression) if count == subject.len() => expression.to_owned(),
            Self::Folded([first, each, last]) => {
                (0..subject.len()).fold(first.to_owned(), |text, n| format!("{text}{each}{n}"))
                    + last
            }
            Self::Fixed(..) | Self::Includes(_) => return None,
        };
        Some(match object {
            Term::Const(_) => Formula::test(
                &format!("({}) = ?{}", spelled(&expression), subject.len()),
                subject.into_iter().chain([object]),
            ),
            _ => Formula::Compute(
                spelled(&expression),
                [object].into_iter().chain(subject).collect(),
            ),
        })
    }
}
