//! The syntax of frame answer set programs.

use crate::text::{Nesting, number, unescape};
use oxrdf::Literal;

#[derive(Clone)]
pub(super) enum Term<'a> {
    Variable(&'a str),
    Anonymous,
    /// A constant, and the prefix of its namespace.
    Name(&'a str, &'a str),
    Iri(&'a str),
    Literal(Literal),
    /// A function symbol and its arguments.
    Apply(Box<Term<'a>>, Vec<Term<'a>>),
}

/// An atom or a molecule, or as a value also a bare term. Outside an atom, the subject and its
/// arguments are a function term.
pub(super) struct Node<'a> {
    pub(super) subject: Subject<'a>,
    pub(super) arguments: Option<Vec<Term<'a>>>,
    /// `:` or `::`, and the class.
    pub(super) class: Option<(&'a str, Term<'a>)>,
    pub(super) attributes: Vec<Attribute<'a>>,
    pub(super) space: Option<Term<'a>>,
}

pub(super) enum Subject<'a> {
    Term(Term<'a>),
    /// A predicate whose name starts with `_`, which is not shown.
    Hidden(&'a str),
}

pub(super) struct Attribute<'a> {
    pub(super) is_absent: bool,
    pub(super) is_denied: bool,
    pub(super) name: Term<'a>,
    /// The arrow, and the values.
    pub(super) values: Option<(&'a str, Vec<Node<'a>>)>,
}

/// A node, and whether it is strongly negated.
pub(super) type Signed<'a> = (bool, Node<'a>);

pub(super) enum Condition<'a> {
    Holds(Signed<'a>),
    Absent(Signed<'a>),
    Comparison(Term<'a>, &'a str, Term<'a>),
    /// The result, and the operation.
    Arithmetic(Term<'a>, Term<'a>, &'a str, Term<'a>),
}

pub(super) enum Item<'a> {
    Namespace(&'a str, &'a str),
    Modules(Vec<&'a str>, Option<Term<'a>>),
    Space(Option<Term<'a>>),
    Rule(Vec<Signed<'a>>, Vec<Condition<'a>>),
}

pub(super) use syntax::program;

peg::parser! {
    grammar syntax(nesting: &Nesting) for str {
        rule _ = quiet!{([c if c.is_whitespace()] / "%" [^ '\n' | '\r']*)*}
        rule enter() = at:position!() {? nesting.enter(at) }
        rule deeper<T>(inner: rule<T>) -> T = enter() found:inner()? result:quiet!{{? nesting.leave(found) }} { result }
        rule letter() = [c if c.is_alphanumeric() || c == '_']
        rule not() = quiet!{"not" !letter() _}
        rule name() -> &'input str = !not() name:$([c if c.is_alphabetic() && !c.is_uppercase()] letter()*) { name }
        rule iri() -> &'input str = "<" iri:$([^ '<' | '>' | '"' | '\0'..=' ']*) ">" { iri }
        rule string() -> String = "\"" text:("\\" c:[_] {? unescape(c) } / [^ '"' | '\\'])* "\"" { text.into_iter().collect() }
        rule simple_term() -> Term<'input>
            = prefix:name() "#" local:$((letter() / "-" &letter())+) { Term::Name(prefix, local) }
            / name:name() { Term::Name("", name) }
            / name:$([c if c.is_uppercase()] letter()*) { Term::Variable(name) }
            / "_" !letter() { Term::Anonymous }
            / iri:iri() { Term::Iri(iri) }
            / text:string() { Term::Literal(text.into()) }
            / digits:$("-"? ['0'..='9']+ ("." ['0'..='9']+)?) { Term::Literal(number(digits)) }
        rule symbol() -> Term<'input> = quiet!{term:simple_term() _ { term }} / expected!("a term")
        rule arguments() -> Vec<Term<'input>> = "(" _ terms:deeper(<term() ++ ("," _)>) ")" _ { terms }
        rule term() -> Term<'input> = symbol:symbol() arguments:arguments()? {
            match arguments { Some(arguments) => Term::Apply(symbol.into(), arguments), None => symbol }
        }

        rule minus() -> bool = sign:quiet!{("-" !['0'..='9'] _)?} { sign.is_some() }
        rule values() -> (&'input str, Vec<Node<'input>>)
            = arrow:$("->>" / "=>>" / "*->>" / "->" / "=>" / "*->") _ values:("{" _ values:node() ++ ("," _) "}" _ { values } / value:node() { vec![value] }) { (arrow, values) }
        rule attribute() -> Attribute<'input> = absent:$(not())? is_denied:minus() name:term() values:values()? { Attribute { is_absent: absent.is_some(), is_denied, name, values } }
        rule space() -> Term<'input> = "@" _ space:term() { space }
        rule subject() -> Subject<'input> = term:symbol() { Subject::Term(term) } / quiet!{name:$("_" letter()+) _ { Subject::Hidden(name) }}
        rule node() -> Node<'input> = subject:subject()
            arguments:arguments()?
            class:(operator:$("::" / ":" !"-") _ class:term() { (operator, class) })?
            attributes:("[" _ all:deeper(<attribute() ++ (("," / ";") _)>) "]" _ { all })?
            space:space()?
            { Node { subject, arguments, class, attributes: attributes.unwrap_or_default(), space } }
        rule signed() -> Signed<'input> = is_denied:minus() node:node() { (is_denied, node) }
        rule condition() -> Condition<'input>
            = not() node:signed() { Condition::Absent(node) }
            / result:term() "=" _ left:term() operator:$(['+' | '-' | '*' | '/']) _ right:term() { Condition::Arithmetic(result, left, operator, right) }
            / left:term() operator:quiet!{$("=" / "!=" / "<>" / "<=" / ">=" / "<" / ">")} _ right:term() { Condition::Comparison(left, operator, right) }
            / node:signed() { Condition::Holds(node) }
        rule body() -> Vec<Condition<'input>> = ":-" _ conditions:condition() ++ ("," _) { conditions }

        rule item() -> Item<'input>
            = "#namespace" _ prefix:quiet!{name()?} _ iri:iri() _ { Item::Namespace(prefix.unwrap_or_default(), iri) }
            / "#module" _ names:(name:$((letter() / "'")+) _ { name }) ++ ("," _) space:space()? { Item::Modules(names, space) }
            / "@" _ space:term()? { Item::Space(space) }
            / body:body() { Item::Rule(Vec::new(), body) }
            / heads:signed() ++ (("v" !letter() / quiet!{"|"}) _) body:body()? { Item::Rule(heads, body.unwrap_or_default()) }
        pub(in super::super) rule program() -> Vec<(usize, Item<'input>)> = _ items:(at:position!() item:item() "." _ { (at, item) })* { items }
    }
}
