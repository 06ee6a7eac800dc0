//! Every operator and function on every pair of sample terms, against spareval.

use crate::support::{Evaluation, SAMPLES, parse, term};
use oxrdf::{Term, Variable};
use sail_values::{Batch, Coding};
use spareval::QueryEvaluator;
use spargebra::algebra::{Expression, GraphPattern};

const UNARY: &[&str] = &[
    "+",
    "-",
    "!",
    "STR",
    "LANG",
    "LANGDIR",
    "DATATYPE",
    "hasLANG",
    "hasLANGDIR",
    "isIRI",
    "isBLANK",
    "isLITERAL",
    "isNUMERIC",
    "isTRIPLE",
    "SUBJECT",
    "PREDICATE",
    "OBJECT",
    "ABS",
    "CEIL",
    "FLOOR",
    "ROUND",
    "STRLEN",
    "UCASE",
    "LCASE",
    "ENCODE_FOR_URI",
    "YEAR",
    "MONTH",
    "DAY",
    "HOURS",
    "MINUTES",
    "SECONDS",
    "TIMEZONE",
    "TZ",
    "MD5",
    "SHA1",
    "SHA256",
    "SHA384",
    "SHA512",
    "xsd:string",
    "xsd:boolean",
    "xsd:integer",
    "xsd:decimal",
    "xsd:float",
    "xsd:double",
    "xsd:dateTime",
    "xsd:date",
    "xsd:time",
    "xsd:gYear",
    "xsd:gYearMonth",
    "xsd:gMonthDay",
    "xsd:gMonth",
    "xsd:gDay",
    "xsd:duration",
    "xsd:yearMonthDuration",
    "xsd:dayTimeDuration",
];

const BINARY: &[&str] = &[
    "?a + ?b",
    "?a - ?b",
    "?a * ?b",
    "?a / ?b",
    "?a = ?b",
    "?a < ?b",
    "?a >= ?b",
    "?a && ?b",
    "?a || ?b",
    "?a IN (?b, :a)",
    "sameTerm(?a, ?b)",
    "IF(?a, ?b, 0)",
    "COALESCE(?a, ?b)",
    "CONCAT(?a, ?b)",
    "CONTAINS(?a, ?b)",
    "STRSTARTS(?a, ?b)",
    "STRENDS(?a, ?b)",
    "STRBEFORE(?a, ?b)",
    "STRAFTER(?a, ?b)",
    "SUBSTR(?a, ?b)",
    "SUBSTR('abcd', ?a, ?b)",
    "LANGMATCHES(?a, ?b)",
    "STRLANG(?a, ?b)",
    "STRLANGDIR(?a, ?b, 'rtl')",
    "STRDT(?a, ?b)",
    "REGEX(?a, ?b)",
    "REPLACE(?a, ?b, 'x')",
    "ADJUST(?a, ?b)",
    "TRIPLE(?a, :b, ?b)",
];

/// An expression and its operands, for which the two give different terms.
struct Difference<'a> {
    expression: &'a str,
    a: &'a str,
    b: &'a str,
    ours: &'a Option<Term>,
    theirs: &'a Option<Term>,
}

impl Difference<'_> {
    fn is_in(&self, starts: &[&str]) -> bool {
        starts.iter().any(|start| self.expression.starts_with(start))
    }

    fn has_operand(&self, part: &str) -> bool {
        self.a.contains(part) || self.b.contains(part)
    }
}

/// The reason for each known difference, and how to know it.
type Known = (&'static str, fn(&Difference<'_>) -> bool);

const KNOWN: &[Known] = &[
    ("a term keeps its spelling", |it| {
        let respelt = ["01", "'1'^^xsd:int", "1.0", "1e0", "-2.5e0", "1e10", "<<( :a :b 1.0 )>>"];
        it.is_in(&["STR(", "DATATYPE", "OBJECT", "sameTerm", "IF", "COALESCE", "TRIPLE"])
            && respelt.iter().any(|text| [it.a, it.b].contains(text))
    }),
    ("booleans are ordered", |it| {
        it.is_in(&["?a <", "?a >="]) && it.has_operand("true") && it.has_operand("false")
    }),
    ("a comparison with NaN is false", |it| it.has_operand("NaN") && *it.ours == term("false")),
    ("without a timezone, equality can be unknown", |it| {
        it.is_in(&["?a =", "?a IN"]) && it.ours.is_none() && it.has_operand(":00'^^xsd:")
    }),
    ("a duration plus a date is the date plus the duration", |it| {
        it.is_in(&["?a +"]) && it.a.contains("uration") && it.theirs.is_none()
    }),
    ("zero can be divided by a fraction", |it| it.is_in(&["?a /"]) && it.a == "0"),
    ("SUBSTR rounds", |it| it.is_in(&["SUBSTR"]) && it.theirs.is_none()),
    ("REPLACE refuses a pattern that matches nothing", |it| it.is_in(&["REPLACE"]) && it.b == "''"),
    ("a large double is cast with an exponent", |it| it.is_in(&["xsd:string"]) && it.a == "1e10"),
    ("a double is cast to the shortest decimal", |it| {
        it.is_in(&["xsd:decimal", "xsd:integer"]) && ["1e10", "'0.1'^^xsd:float"].contains(&it.a)
    }),
    ("a cast drops the other part of a duration", |it| {
        it.expression.contains("Duration(") && it.a.contains("uration") && it.theirs.is_none()
    }),
];

/// sparopt converts only whole patterns.
fn in_sparopt(expression: &Expression) -> sparopt::algebra::Expression {
    let variable = Variable::new_unchecked("result");
    let bind =
        GraphPattern::Extend { inner: Box::default(), variable, expression: expression.clone() };
    match (&bind).into() {
        sparopt::algebra::GraphPattern::Extend { expression, .. } => expression,
        other => panic!("{other:?}"),
    }
}

#[test]
fn spareval_agrees_but_for_the_known_differences() {
    let samples = Vec::from_iter(SAMPLES.iter().map(|text| (*text, term(text))));
    let variables = ["a", "b"].map(Variable::new_unchecked);
    let oracle = QueryEvaluator::new();
    let evaluation = Evaluation::new(Coding::Id);
    let unary = UNARY.iter().map(|name| (format!("{name}(?a)"), &samples[..1]));
    let binary = BINARY.iter().map(|text| (text.to_string(), &samples[..]));
    let mut is_seen = vec![false; KNOWN.len()];
    let mut unknown = Vec::new();
    for (text, seconds) in unary.chain(binary) {
        let expression = parse(&text);
        let for_oracle = in_sparopt(&expression);
        let pairs =
            Vec::from_iter(samples.iter().flat_map(|a| seconds.iter().map(move |b| [a, b])));
        let terms = Vec::from_iter(pairs.iter().flatten().map(|(_, term)| term.clone()));
        let rows = Batch { cells: &evaluation.cells(&terms), width: 2, len: pairs.len() };
        for (pair, ours) in pairs.iter().zip(&evaluation.run(&expression, rows).unwrap()) {
            let bound =
                variables.iter().zip(pair).filter_map(|(name, it)| Some((name, it.1.clone()?)));
            let theirs = &oracle.evaluate_expression(&for_oracle, bound);
            if ours == theirs {
                continue;
            }
            let [a, b] = pair.map(|(text, _)| *text);
            let difference = Difference { expression: &text, a, b, ours, theirs };
            match KNOWN.iter().position(|(_, is_it)| is_it(&difference)) {
                Some(place) => is_seen[place] = true,
                None => unknown.push(format!("{text} of {a} and {b}: {ours:?}, not {theirs:?}")),
            }
        }
    }
    assert!(unknown.is_empty(), "{}", unknown.join("\n"));
    let gone = Vec::from_iter(KNOWN.iter().zip(is_seen).filter(|it| !it.1).map(|it| it.0.0));
    assert!(gone.is_empty(), "these differences are gone: {gone:?}");
}
