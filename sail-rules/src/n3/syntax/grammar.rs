//! The grammar of the N3 Community Group's report. oxttl has one too, but it misreads a formula that
//! starts with `[ … ]`, and keeps neither lists, nor positions, nor the scopes of blank nodes.

use super::{IMPLIES, SAME_AS};
use crate::text::{Nesting, unescape};
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BaseDirection, Literal};

/// An IRI in angle brackets, or else a prefixed name. Its escapes are resolved.
pub(super) struct Iri<'a> {
    pub(super) offset: usize,
    pub(super) prefix: Option<&'a str>,
    pub(super) text: String,
}

pub(super) enum Term<'a> {
    Iri(Iri<'a>),
    /// The IRI for which a keyword stands.
    Keyword(&'static str),
    Blank(&'a str),
    Variable(&'a str),
    Literal(Literal),
    Typed(String, Iri<'a>),
    /// `[ … ]`, or `[ id IRI … ]`.
    Brackets(Option<Iri<'a>>, Vec<Property<'a>>),
    List(Vec<Term<'a>>),
    Formula(Vec<Statement<'a>>),
    Path(Box<Term<'a>>, Vec<Verb<'a>>),
}

pub(super) struct Verb<'a> {
    pub(super) is_inverse: bool,
    pub(super) predicate: Term<'a>,
}

/// A verb and its objects.
pub(super) type Property<'a> = (Verb<'a>, Vec<Term<'a>>);

/// With its offset.
pub(super) type Statement<'a> = (usize, Content<'a>);

pub(super) enum Content<'a> {
    Prefix(&'a str, Iri<'a>),
    Base(Iri<'a>),
    Triples(Term<'a>, Vec<Property<'a>>),
    /// A directive of earlier versions of N3.
    Obsolete(&'a str),
}

fn tagged(text: String, tag: &str, direction: Option<BaseDirection>) -> Option<Literal> {
    match direction {
        Some(direction) => Literal::new_directional_language_tagged_literal(text, tag, direction),
        None => Literal::new_language_tagged_literal(text, tag),
    }
    .ok()
}

pub(super) use syntax::document;

peg::parser! {
    grammar syntax(nesting: &Nesting) for str {
        rule _ = quiet!{([' ' | '\t' | '\r' | '\n'] / "#" [^ '\n' | '\r']*)*}
        rule enter() = at:position!() {? nesting.enter(at) }
        rule deeper<T>(inner: rule<T>) -> T = enter() found:inner()? result:quiet!{{? nesting.leave(found) }} { result }

        rule letter() = ['A'..='Z' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
            | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
            | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
            | '\u{10000}'..='\u{EFFFF}']
        rule digit() = ['0'..='9']
        rule hex() = ['0'..='9' | 'a'..='f' | 'A'..='F']
        rule initial() = letter() / digit() / "_"
        rule inner() = initial() / ['-' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}']
        rule prefix() -> &'input str = name:$((letter() ("."* inner())*)?) ":" { name }
        rule local_only() = ":" / "%" hex() hex() / "\\" [c if "_~.-!$&'()*+,;=/?#@%".contains(c)]
        rule local() = (initial() / local_only()) ("."* (inner() / local_only()))*
        rule bare() -> &'input str = !prefix() found:$(letter()+) { found }
        rule word(name: &'static str) = quiet!{found:bare() _ {? (found == name).then_some(()).ok_or("") }} / expected!(name)
        rule any_case(name: &'static str) = quiet!{found:bare() _ {? found.eq_ignore_ascii_case(name).then_some(()).ok_or("") }}

        rule code_point() -> char = digits:("\\u" digits:$(hex()*<4>) { digits } / "\\U" digits:$(hex()*<8>) { digits })
            {? u32::from_str_radix(digits, 16).ok().and_then(char::from_u32).ok_or("the code of a character") }
        rule bracketed() -> Iri<'input> = quiet!{
            offset:position!() "<" text:([^ '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\\' | '\0'..=' '] / code_point())* ">" _
            { Iri { offset, prefix: None, text: text.into_iter().collect() } }
        } / expected!("an IRI")
        rule iri() -> Iri<'input> = bracketed() / quiet!{
            offset:position!() prefix:prefix() local:$(local()?) _ { Iri { offset, prefix: Some(prefix), text: local.replace('\\', "") } }
        }

        rule escape() -> char = quiet!{code_point() / "\\b" { '\u{8}' } / "\\f" { '\u{C}' }} / quiet!{"\\"} c:[_] {? unescape(c) }
        rule one(quote: char) = quiet!{[c if c == quote]}
        rule three(quote: char) = one(quote) one(quote) one(quote)
        rule quoted(quote: char) -> Vec<char>
            = three(quote) text:(escape() / !three(quote) c:quiet!{[^ '\\']} { c })* (three(quote) / expected!("three closing quotes")) { text }
            / !three(quote) one(quote) text:(escape() / !one(quote) c:quiet!{[^ '\\' | '\n' | '\r']} { c })* (one(quote) / expected!("a closing quote")) { text }
        rule direction() -> BaseDirection = "--ltr" { BaseDirection::Ltr } / "--rtl" { BaseDirection::Rtl }
        rule language() -> (&'input str, Option<BaseDirection>)
            = quiet!{"@" tag:$((['a'..='z' | 'A'..='Z' | '0'..='9']+) ++ "-") direction:direction()? _ { (tag, direction) }}
        rule string() -> Term<'input>
            = text:(quoted('"') / quoted('\'')) _ language:language()? datatype:(quiet!{"^^"} _ iri:iri() { iri })? {?
                let text = String::from_iter(text);
                match (language, datatype) {
                    (None, None) => Ok(Term::Literal(text.into())),
                    (None, Some(datatype)) => Ok(Term::Typed(text, datatype)),
                    (Some((tag, direction)), None) => tagged(text, tag, direction).map(Term::Literal).ok_or("a valid language tag"),
                    (Some(_), Some(_)) => Err("a language tag or a datatype, and not both"),
                }
            }
        rule sign() = ['+' | '-']?
        rule number() -> Literal
            = text:$(sign() (digit()+ ("." digit()*)? / "." digit()+) ['e' | 'E'] sign() digit()+) { Literal::new_typed_literal(text, xsd::DOUBLE) }
            / text:$(sign() digit()* "." digit()+) { Literal::new_typed_literal(text, xsd::DECIMAL) }
            / text:$(sign() digit()+) { Literal::new_typed_literal(text, xsd::INTEGER) }

        rule token() -> Term<'input>
            = iri:iri() { Term::Iri(iri) }
            / name:$("?" local()) _ { Term::Variable(name) }
            / "_:" label:$(initial() ("."* inner())*) _ { Term::Blank(label) }
            / number:number() _ { Term::Literal(number) }
            / word("true") { Term::Literal(true.into()) }
            / word("false") { Term::Literal(false.into()) }
            / "[" _ "]" _ { Term::Brackets(None, Vec::new()) }
        rule step() -> Term<'input>
            = quiet!{token()}
            / string()
            / quiet!{"["} _ id:(quiet!{word("id")} id:iri() { id })? properties:deeper(<properties()>) "]" _ { Term::Brackets(id, properties) }
            / quiet!{"("} _ members:deeper(<term()*>) ")" _ { Term::List(members) }
            / quiet!{"{"} _ statements:deeper(<statements(<"." _ / &"}">)>) "}" _ { Term::Formula(statements) }
            / expected!("a term")
        rule term() -> Term<'input> = start:step() steps:(mark:quiet!{['!' | '^']} _ predicate:step() { Verb { is_inverse: mark == '^', predicate } })*
            { if steps.is_empty() { start } else { Term::Path(start.into(), steps) } }

        rule keyword() -> Verb<'input>
            = word("a") { Verb { is_inverse: false, predicate: Term::Keyword(rdf::TYPE.as_str()) } }
            / "=>" _ { Verb { is_inverse: false, predicate: Term::Keyword(IMPLIES) } }
            / !bracketed() "<=" _ { Verb { is_inverse: true, predicate: Term::Keyword(IMPLIES) } }
            / "=" _ { Verb { is_inverse: false, predicate: Term::Keyword(SAME_AS) } }
        rule verb() -> Verb<'input>
            = quiet!{keyword()}
            / quiet!{word("is")} predicate:term() word("of") { Verb { is_inverse: true, predicate } }
            / quiet!{!bracketed() "<-"} _ predicate:term() { Verb { is_inverse: true, predicate } }
            / quiet!{word("has")?} predicate:term() { Verb { is_inverse: false, predicate } }
        rule property() -> Property<'input> = verb:verb() objects:term() ++ ("," _) { (verb, objects) }
        rule properties() -> Vec<Property<'input>> = all:property() ++ ((";" _)+) (";" _)* { all }

        rule declaration() -> Content<'input> = prefix:(quiet!{prefix()} / expected!("a prefix")) _ iri:bracketed() { Content::Prefix(prefix, iri) }
        rule sparql_directive() -> Content<'input> = any_case("PREFIX") found:declaration() { found } / any_case("BASE") iri:bracketed() { Content::Base(iri) }
        rule content() -> Content<'input>
            = quiet!{"@prefix"} _ found:declaration() { found }
            / quiet!{"@base"} _ iri:bracketed() { Content::Base(iri) }
            / name:quiet!{$("@forAll" / "@forSome" / "@keywords")} _ (token() {} / bare() _) ** ("," _) { Content::Obsolete(name) }
            / subject:term() properties:properties()? { Content::Triples(subject, properties.unwrap_or_default()) }
        rule statements(end: rule<()>) -> Vec<Statement<'input>>
            = (at:position!() content:(sparql_directive() / content:content() end() { content }) { (at, content) })*
        pub(in super::super) rule document() -> Vec<Statement<'input>> = _ all:statements(<"." _>) { all }
    }
}
