//! The syntax of TRIPLE.

use crate::text::{Nesting, number, unescape};
use oxrdf::Literal;

pub(super) enum Term<'a> {
    /// A variable if one is in scope, else an abbreviation if one is declared, else a constant.
    Name(&'a str),
    /// With its offset.
    Prefixed(usize, &'a str, String),
    Quoted(usize, String),
    Literal(Literal),
    Typed(String, Box<Term<'a>>),
    /// Also `UNION`, `INTERSECT` and `DIFF`.
    Apply(&'a str, Vec<Term<'a>>),
    Statement(Box<[Term<'a>; 3]>),
}

pub(super) struct Molecule<'a> {
    pub(super) subject: Term<'a>,
    pub(super) slots: Vec<(Term<'a>, Molecule<'a>)>,
    pub(super) context: Option<Term<'a>>,
}

pub(super) struct Quantifier<'a> {
    pub(super) is_existential: bool,
    pub(super) names: Vec<&'a str>,
}

pub(super) enum Formula<'a> {
    Molecule(Molecule<'a>),
    Comparison(Term<'a>, &'a str, Term<'a>),
    And(Vec<Formula<'a>>),
    Or(Vec<Formula<'a>>),
    Not(Box<Formula<'a>>),
    Quantified(Quantifier<'a>, Box<Formula<'a>>),
}

pub(super) struct Item<'a> {
    pub(super) offset: usize,
    pub(super) quantifiers: Vec<Quantifier<'a>>,
    pub(super) content: Content<'a>,
}

pub(super) enum Content<'a> {
    Declaration(&'a str, Term<'a>),
    Block(Term<'a>, Vec<Item<'a>>),
    Rule(Formula<'a>, Option<Formula<'a>>),
    Query(Formula<'a>),
}

fn joined<'a>(
    mut parts: Vec<Formula<'a>>,
    join: fn(Vec<Formula<'a>>) -> Formula<'a>,
) -> Formula<'a> {
    if parts.len() == 1 { parts.remove(0) } else { join(parts) }
}

pub(super) use syntax::program;

peg::parser! {
    grammar syntax(nesting: &Nesting) for str {
        rule _ = quiet!{([c if c.is_whitespace()] / "//" [^ '\n' | '\r']* / "/*" (!"*/" [_])* "*/")*}
        rule enter() = at:position!() {? nesting.enter(at) }
        rule deeper<T>(inner: rule<T>) -> T = enter() found:inner()? result:quiet!{{? nesting.leave(found) }} { result }
        rule letter() = [c if c.is_alphanumeric() || c == '_']
        rule part() = letter() / "-" &letter()
        rule keyword() = ("FORALL" / "EXISTS" / "AND" / "OR" / "NOT" / "UNION" / "INTERSECT" / "DIFF") !letter()
        rule word(name: &'static str) = quiet!{found:$(letter()+) _ {? (found == name).then_some(()).ok_or("") }} / expected!(name)
        rule bare() -> &'input str = quiet!{!keyword() !['0'..='9'] name:$(letter() part()*) { name }} / expected!("a name")
        rule name() -> &'input str = name:bare() _ { name }
        rule quoted(quote: char) -> String = quiet!{[c if c == quote]} text:("\\" c:[_] {? unescape(c) } / quiet!{[c if c != quote && c != '\\']})* ([c if c == quote] / expected!("a closing quote")) { text.into_iter().collect() }
        rule local() -> String = quiet!{name:$((part() / "." &letter())+) { name.to_owned() }} / quoted('\'') / expected!("a local name")

        rule term() -> Term<'input> = found:deeper(<simple_term()>) _ { found }
        rule simple_term() -> Term<'input>
            = at:position!() prefix:bare() quiet!{":"} !"=" local:local() { Term::Prefixed(at, prefix, local) }
            / quiet!{"XML"} text:quoted('"') { Term::Literal(Literal::new_typed_literal(text, oxrdf::vocab::rdf::XML_LITERAL)) }
            / name:name() args:("(" _ args:context() ++ ("," _) ")" { args })? { args.map_or(Term::Name(name), |args| Term::Apply(name, args)) }
            / at:position!() text:quoted('\'') { Term::Quoted(at, text) }
            / text:quoted('"') "::" tag:$(part()+) {? Literal::new_language_tagged_literal(text, tag).map(Term::Literal).or(Err("a language tag")) }
            / text:quoted('"') "^^" datatype:term() { Term::Typed(text, datatype.into()) }

            / text:quoted('"') { Term::Literal(text.into()) }
            / digits:quiet!{$("-"? ['0'..='9']+ ("." ['0'..='9']+)?)} { Term::Literal(number(digits)) }
            / quiet!{"<" !"-"} _ s:term() "[" _ p:term() "->" _ o:term() "]" _ ">" { Term::Statement([s, p, o].into()) }
        rule operand() -> Term<'input> = quiet!{"("} _ inner:deeper(<context()>) ")" _ { inner } / term()
        rule operator() -> &'static str = word("UNION") { "UNION" } / word("INTERSECT") { "INTERSECT" } / word("DIFF") { "DIFF" }
        rule context() -> Term<'input> = at:position!() first:operand() rest:(operator:operator() next:operand() { (operator, next) })* {?
            nesting.allow(rest.len(), at).map(|()| rest.into_iter().fold(first, |left, (operator, right)| Term::Apply(operator, vec![left, right])))
        }

        rule slot() -> (Term<'input>, Molecule<'input>) = predicate:term() "->" _ object:term() found:deeper(<slots()>)? {
            let (slots, context) = found.unwrap_or_default();
            (predicate, Molecule { subject: object, slots, context })
        }
        rule slots() -> (Vec<(Term<'input>, Molecule<'input>)>, Option<Term<'input>>)
            = "[" _ slots:slot() ++ (";" _) (";" _)? "]" _ context:("@" _ context:context() { context })? { (slots, context) }
        rule quantifier() -> Quantifier<'input> = is_existential:(word("FORALL") { false } / word("EXISTS") { true }) names:name() ++ ("," _) { Quantifier { is_existential, names } }
        rule unary() -> Formula<'input>
            = word("NOT") inner:deeper(<unary()>) { Formula::Not(inner.into()) }
            / quantifier:quantifier() inner:deeper(<formula()>) { Formula::Quantified(quantifier, inner.into()) }
            / "(" _ inner:deeper(<formula()>) ")" _ { inner }
            / subject:term() found:slots() { Formula::Molecule(Molecule { subject, slots: found.0, context: found.1 }) }
            / left:term() operator:quiet!{$("=" / "!=" / "<=" / ">=" / "<" !"-" / ">")} _ right:term() { Formula::Comparison(left, operator, right) }
        rule conjunction() -> Formula<'input> = parts:unary() ++ word("AND") { joined(parts, Formula::And) }
        rule formula() -> Formula<'input> = parts:conjunction() ++ word("OR") { joined(parts, Formula::Or) }

        rule end() = "." _ / quiet!{&"}"}
        rule content() -> Content<'input>
            = name:name() ":=" _ value:term() end()? { Content::Declaration(name, value) }
            / "@" _ context:context() "{" _ items:deeper(<item()*>) "}" _ ("." _)? { Content::Block(context, items) }
            / "<-" _ body:formula() end() { Content::Query(body) }
            / head:formula() body:("<-" _ body:formula() { body })? end() { Content::Rule(head, body) }
        rule item() -> Item<'input> = offset:position!() quantifiers:quantifier()* content:content() { Item { offset, quantifiers, content } }
        pub(in super::super) rule program() -> Vec<Item<'input>> = _ items:item()* { items }
    }
}
