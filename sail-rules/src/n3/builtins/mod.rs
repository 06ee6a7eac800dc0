//! N3's built-ins by name. Those of numbers, strings and times are SPARQL [expressions](Expressions).

mod expressions;
mod format;
mod power;
mod time;

pub(super) use expressions::Expressions;
pub(super) use format::Format;

use super::lists::Operation;

const SWAP: &str = "http://www.w3.org/2000/10/swap/";

/// The vocabularies of built-ins under [`SWAP`].
const FAMILIES: [&str; 12] = [
    "crypto",
    "file",
    "graph",
    "list",
    "log",
    "math",
    "os",
    "set",
    "sparqlCwm",
    "string",
    "time",
    "xml",
];

/// How the IRIs of other reasoners' built-ins start. As patterns, they would never match.
const FOREIGN: [&str; 12] = [
    "http://eulersharp.sourceforge.net/2003/03swap/log-rules#",
    "http://eulersharp.sourceforge.net/2003/03swap/prolog#",
    "http://jena.apache.org/ARQ/",
    "http://jena.hpl.hp.com/ARQ/",
    "http://www.opengis.net/def/function/",
    "http://www.w3.org/2000/10/swap/maths#",
    "http://www.w3.org/2003/11/swrlb#",
    "http://www.w3.org/2005/xpath-functions",
    "http://www.w3.org/2006/xpath-functions",
    "http://www.w3.org/2007/rif-builtin-",
    "http://www.w3.org/ns/sparql#",
    "https://www.w3.org/2000/10/swap/",
];

#[derive(Clone, Copy)]
pub(super) enum Builtin {
    /// An expression of the subject and the object is true.
    Test(&'static str),
    Function(Function),
    Folded(Folded),
    Format,
    /// The object is this of the subject.
    Of(Operation),
    Member,
    In,
    Iterate,
    MemberAt,
    Append,
    Remove,
    EqualTo,
    NotEqualTo,
    Includes,
    NotIncludes,
    CollectAllIn,
    ForAllIn,
}

/// The object is an expression of the subject, or of its members.
#[derive(Clone, Copy)]
pub(super) struct Function {
    /// How many members the subject has, if it is a list.
    pub(super) members: Option<usize>,
    pub(super) value: &'static str,
    /// For each argument that can be computed, its index and an expression of the other arguments
    /// and the object, which is the last.
    pub(super) inverses: Inverses,
    /// Whether an object that is given is read as a number.
    pub(super) is_numeric: bool,
}

/// The object combines all members of the subject.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Folded {
    Sum,
    Product,
    Concatenation,
}

impl Folded {
    /// The expression of so many arguments.
    pub(super) fn of(self, count: usize) -> String {
        let [first, each, last] = match self {
            Self::Sum => ["0", " + N", ""],
            Self::Product => ["1", " * N", ""],
            Self::Concatenation => ["CONCAT(''", ", S", ")"],
        };
        (0..count).fold(first.to_owned(), |text, n| format!("{text}{each}{n}")) + last
    }

    /// The value for no arguments.
    pub(super) fn start(self) -> oxrdf::Literal {
        match self {
            Self::Sum => 0.into(),
            Self::Product => 1.into(),
            Self::Concatenation => "".into(),
        }
    }
}

/// The built-in that an IRI is, or its name if it is one that is not supported.
pub(super) fn named(iri: &str) -> Result<Option<Builtin>, String> {
    let name = iri.strip_prefix(SWAP).and_then(|name| name.split_once('#'));
    let Some((family, name)) = name.filter(|(family, _)| FAMILIES.contains(family)) else {
        let is_foreign = FOREIGN.iter().any(|start| iri.starts_with(start));
        return if is_foreign { Err(format!("<{iri}>")) } else { Ok(None) };
    };
    let builtin = match family {
        "math" => math(name),
        "string" => string(name),
        "time" => time(name),
        "list" => list(name),
        "log" => log(name),
        "crypto" => (name == "sha").then_some(function(None, "SHA1(S0)", &[])),
        _ => None,
    };
    builtin.map(Some).ok_or_else(|| format!("{family}:{name}"))
}

type Inverses = &'static [(usize, &'static str)];

fn function(members: Option<usize>, value: &'static str, inverses: Inverses) -> Builtin {
    Builtin::Function(Function { members, value, inverses, is_numeric: false })
}

fn numeric(members: Option<usize>, value: &'static str, inverses: Inverses) -> Builtin {
    Builtin::Function(Function { members, value, inverses, is_numeric: true })
}

fn math(name: &str) -> Option<Builtin> {
    let unary = |value, inverses| numeric(None, value, inverses);
    let binary = |value| numeric(Some(2), value, &[]);
    Some(match name {
        "sum" => Builtin::Folded(Folded::Sum),
        "product" => Builtin::Folded(Folded::Product),
        "difference" => binary("N0 - N1"),
        "quotient" => binary("N0 / N1"),
        "integerQuotient" => binary("xsd:integer(FLOOR(N0 / N1))"),
        "remainder" => binary("I0 - I1 * xsd:integer(FLOOR(I0 / I1))"),
        "exponentiation" => numeric(Some(2), power::POWER, &[(1, "ln(D2) / ln(D0)")]),
        "negation" => unary("-N0", &[(0, "-N1")]),
        "absoluteValue" => unary("ABS(N0)", &[]),
        "rounded" => unary("xsd:integer(ROUND(N0))", &[]),
        "ceiling" => unary("xsd:integer(CEIL(N0))", &[]),
        "floor" => unary("xsd:integer(FLOOR(N0))", &[]),
        "sin" => unary("sin(D0)", &[(0, "asin(D1)")]),
        "cos" => unary("cos(D0)", &[(0, "acos(D1)")]),
        "tan" => unary("tan(D0)", &[(0, "atan(D1)")]),
        "asin" => unary("asin(D0)", &[(0, "sin(D1)")]),
        "acos" => unary("acos(D0)", &[(0, "cos(D1)")]),
        "atan" => unary("atan(D0)", &[(0, "tan(D1)")]),
        "sinh" => unary("sinh(D0)", &[(0, "asinh(D1)")]),
        "cosh" => unary("cosh(D0)", &[(0, "acosh(D1)")]),
        "tanh" => unary("tanh(D0)", &[(0, "atanh(D1)")]),
        "asinh" => unary("asinh(D0)", &[(0, "sinh(D1)")]),
        "acosh" => unary("acosh(D0)", &[(0, "cosh(D1)")]),
        "atanh" => unary("atanh(D0)", &[(0, "tanh(D1)")]),
        "degrees" => unary("degrees(D0)", &[(0, "radians(D1)")]),
        "equalTo" => Builtin::Test("N0 = N1"),
        "notEqualTo" => Builtin::Test("N0 != N1"),
        "greaterThan" => Builtin::Test("N0 > N1"),
        "lessThan" => Builtin::Test("N0 < N1"),
        "notGreaterThan" => Builtin::Test("N0 <= N1"),
        "notLessThan" => Builtin::Test("N0 >= N1"),
        _ => return None,
    })
}

fn string(name: &str) -> Option<Builtin> {
    const SCRAPE: &str = r"IF(REGEX(S0, S1),
        REPLACE(S0, CONCAT('^[\\s\\S]*?(?:', S1, ')[\\s\\S]*$'), '$1'), 1 / 0)";
    const ROUGHLY: &str = r"CONTAINS(REPLACE(LCASE(S0), '\\s+', ' '),
        REPLACE(REPLACE(LCASE(S1), '^\\s+|\\s+$', ''), '\\s+', ' '))";
    Some(match name {
        "concatenation" => Builtin::Folded(Folded::Concatenation),
        "format" => Builtin::Format,
        "replace" => function(Some(3), "REPLACE(S0, S1, S2)", &[]),
        "scrape" => function(Some(2), SCRAPE, &[]),
        "length" => numeric(None, "STRLEN(S0)", &[]),
        "encodeForURI" => function(None, "encodeForURI(S0)", &[]),
        "encodeForFragID" => function(None, "encodeForFragID(S0)", &[]),
        "contains" => Builtin::Test("CONTAINS(S0, S1)"),
        "containsIgnoringCase" => Builtin::Test("CONTAINS(LCASE(S0), LCASE(S1))"),
        "containsRoughly" => Builtin::Test(ROUGHLY),
        "startsWith" => Builtin::Test("STRSTARTS(S0, S1)"),
        "endsWith" => Builtin::Test("STRENDS(S0, S1)"),
        "equalIgnoringCase" => Builtin::Test("LCASE(S0) = LCASE(S1)"),
        "notEqualIgnoringCase" => Builtin::Test("LCASE(S0) != LCASE(S1)"),
        "greaterThan" => Builtin::Test("S0 > S1"),
        "lessThan" => Builtin::Test("S0 < S1"),
        "notGreaterThan" => Builtin::Test("S0 <= S1"),
        "notLessThan" => Builtin::Test("S0 >= S1"),
        "matches" => Builtin::Test("REGEX(S0, S1)"),
        "notMatches" => Builtin::Test("!REGEX(S0, S1)"),
        _ => return None,
    })
}

fn time(name: &str) -> Option<Builtin> {
    let part = |value| numeric(None, value, &[]);
    Some(match name {
        "year" => part("year(?0)"),
        "month" => part("month(?0)"),
        "day" => part("day(?0)"),
        "hour" => part("hour(?0)"),
        "minute" => part("minute(?0)"),
        "second" => part("second(?0)"),
        "dayOfWeek" => part("dayOfWeek(?0)"),
        "timeZone" => function(None, "timeZone(?0)", &[]),
        "inSeconds" => numeric(None, "xsd:integer(FLOOR(instant(?0)))", &[(0, "utc(N1)")]),
        _ => return None,
    })
}

fn list(name: &str) -> Option<Builtin> {
    Some(match name {
        "first" => Builtin::Of(Operation::First),
        "last" => Builtin::Of(Operation::Last),
        "rest" => Builtin::Of(Operation::Rest),
        "length" => Builtin::Of(Operation::Length),
        "member" => Builtin::Member,
        "in" => Builtin::In,
        "iterate" => Builtin::Iterate,
        "memberAt" => Builtin::MemberAt,
        "append" => Builtin::Append,
        "remove" => Builtin::Remove,
        _ => return None,
    })
}

fn log(name: &str) -> Option<Builtin> {
    const TAG: &str = "IF(LANG(?2) = '', 1 / 0, LANG(?2))";
    Some(match name {
        "equalTo" => Builtin::EqualTo,
        "notEqualTo" => Builtin::NotEqualTo,
        "uri" => function(None, "IF(isIRI(?0), S0, 1 / 0)", &[(0, "IRI(S1)")]),
        "dtlit" => function(Some(2), "STRDT(S0, ?1)", &[(0, "STR(?2)"), (1, "DATATYPE(?2)")]),
        "langlit" => function(Some(2), "STRLANG(S0, S1)", &[(0, "STR(?2)"), (1, TAG)]),
        "includes" => Builtin::Includes,
        "notIncludes" => Builtin::NotIncludes,
        "collectAllIn" => Builtin::CollectAllIn,
        "forAllIn" => Builtin::ForAllIn,
        _ => return None,
    })
}
