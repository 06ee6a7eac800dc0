//! SPARQLog (Bry, Furche, Ley, Marnette and Pichler): `CONSTRUCT` rules with quantifiers.
//!
//! The grammar here finds the parts of each rule. What is in braces is SPARQL, and is parsed as that.

use crate::logic::{Clause, Fact, Formula, Term};
use crate::program::Parsed;
use crate::text::{Nesting, Text, well_known};
use oxrdf::{NamedNode, Variable};
use regex::Regex;
use sail_api::{Dictionary, Result};
use sail_engine::{Function, RuleSet};
use sail_sparql::internal::Definition;
use sail_sparql::internal::{Piece, Quantified, Skolem, Target};
use sail_sparql::{Functions, Sparql};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

#[derive(Clone)]
struct Quantifier {
    is_existential: bool,
    offset: usize,
    variable: Variable,
}

/// An IRI, a prefixed name or a variable, and its offset.
type Name<'a> = (usize, &'a str);

enum Item<'a> {
    Prefix(&'a str, Name<'a>),
    Base(Name<'a>),
    From(bool, Name<'a>),
    Rule(usize, Vec<Quantifier>, Vec<(Option<Name<'a>>, Range<usize>)>, Option<Range<usize>>),
}

peg::parser! {
    grammar grammar(nesting: &Nesting) for str {
        rule _ = quiet!{([' ' | '\t' | '\r' | '\n'] / comment())*}
        rule comment() = "#" [^ '\n' | '\r']*
        rule letter() = [c if c.is_alphanumeric() || c == '_']
        rule word(name: &'static str) = quiet!{found:$(letter()+) !":" _ {? found.eq_ignore_ascii_case(name).then_some(()).ok_or("") }} / expected!(name)
        rule iri() = "<" [^ '<' | '>' | '"' | '{' | '}' | '|' | '^' | '`' | '\0'..=' ']* ">"
        rule part() = letter() / "-" / "." &letter()
        rule prefix() -> &'input str = name:$(part()*) ":" { name }
        rule name() -> Name<'input> = quiet!{at:position!() text:$(iri() / prefix() part()*) _ { (at, text) }} / expected!("an IRI")
        rule variable() -> Name<'input> = quiet!{at:position!() text:$(['?' | '$'] letter()+) _ { (at, text) }} / expected!("a variable")
        rule escape() = "\\" [_]
        rule string()
            = "\"\"\"" (escape() / !"\"\"\"" [_])* "\"\"\"" / "'''" (escape() / !"'''" [_])* "'''"
            / "\"" (escape() / [^ '"' | '\n'])* "\"" / "'" (escape() / [^ '\'' | '\n'])* "'"
        rule enter() = at:position!() {? nesting.enter(at) }
        rule braces() = "{" enter() (quiet!{string() / iri() / comment() / escape() / [^ '{' | '}']} / &"{" braces())* ({? nesting.leave(Some(())) }) "}"
        rule group() -> Range<usize> = start:position!() braces() end:position!() _ { start..end }

        rule quantifiers() -> Vec<Quantifier> = is_existential:(word("ALL") { false } / word("EX") { true }) names:variable() ++ (("," _)?) {
            names.into_iter().map(|(offset, name)| Quantifier { is_existential, offset, variable: Variable::new_unchecked(&name[1..]) }).collect()
        }
        rule graph() -> Name<'input> = word("GRAPH") name:(name() / variable()) { name }
        rule template() -> (Option<Name<'input>>, Range<usize>) = graph:graph()? group:group() { (graph, group) }
        rule body() -> Range<usize> = (word("WHERE") / word("FROM")) start:position!() graph()? group:group() { start..group.end }
        rule item() -> Item<'input>
            = word("PREFIX") prefix:prefix() _ &"<" iri:name() { Item::Prefix(prefix, iri) }
            / word("BASE") &"<" iri:name() { Item::Base(iri) }
            / word("FROM") named:$(word("NAMED"))? iri:name() { Item::From(named.is_some(), iri) }
            / at:position!() prefix:quantifiers()* word("CONSTRUCT") templates:template()+ body:body()? { Item::Rule(at, prefix.concat(), templates, body) }
        pub(super) rule program() -> Vec<Item<'input>> = _ items:(item:item() ("." _)? { item })* { items }
    }
}

pub(crate) struct Rule {
    offset: usize,
    quantifiers: Vec<Quantifier>,
    /// For each template, its graph and its query.
    queries: Vec<(Option<Target>, Sparql)>,
    /// With a dataset clause, the named graphs. Each rule may add one, so it gets only those that
    /// it can read.
    named: Option<BTreeSet<NamedNode>>,
}

pub(crate) fn parse(text: &Text) -> Result<Parsed> {
    let mut prefixes = well_known();
    let mut prologue = String::new();
    let mut base = None::<oxiri::Iri<String>>;
    let mut parsed = Parsed::default();
    let mut named = Some(BTreeSet::new());
    let mut has_dataset = false;
    for item in text.parse(grammar::program)? {
        let iri = |(offset, name): Name<'_>| match (name.strip_prefix('<'), name.split_once(':')) {
            (None, Some((prefix, local))) => {
                let namespace = prefixes.get(prefix).ok_or_else(|| {
                    text.refuse(offset, format!("the prefix {prefix}: is not declared"))
                })?;
                text.iri(&format!("{namespace}{local}"), offset)
            }
            _ => {
                let written = &name[1..name.len() - 1];
                text.iri(
                    base.as_ref()
                        .and_then(|base| base.resolve(written).ok())
                        .as_deref()
                        .unwrap_or(written),
                    offset,
                )
            }
        };
        match item {
            Item::Prefix(prefix, name) => {
                let namespace = iri(name)?;
                prologue += &format!("PREFIX {prefix}: {namespace}\n");
                prefixes.insert(prefix.to_owned(), namespace.into_string());
            }
            Item::Base(name) => {
                let new = iri(name)?;
                prologue += &format!("BASE {new}\n");
                base = oxiri::Iri::parse(new.into_string()).ok();
            }
            Item::From(is_named, name) => {
                let graph = iri(name)?;
                has_dataset = true;
                match is_named {
                    true => named.iter_mut().for_each(|named| _ = named.insert(graph.clone())),
                    false => {
                        parsed
                            .groups
                            .push((text.name("FROM", name.0), vec![import(graph, name.0)]));
                    }
                }
            }
            Item::Rule(offset, quantifiers, templates, body) => {
                let mut queries = Vec::new();
                for (graph, template) in templates {
                    let target = |name: Name<'_>| {
                        name.1.strip_prefix(['?', '$']).map_or_else(
                            || iri(name).map(Target::Named),
                            |name| Ok(Target::Variable(Variable::new_unchecked(name))),
                        )
                    };
                    let target = graph.map(target).transpose()?;
                    match &target {
                        Some(Target::Named(graph)) => {
                            named.iter_mut().for_each(|named| _ = named.insert(graph.clone()));
                        }
                        Some(Target::Variable(_)) => named = None,
                        None => {}
                    }
                    let head = [
                        Piece::Put(format!("{prologue}CONSTRUCT ")),
                        Piece::Keep(template),
                        Piece::Put(" WHERE { ".into()),
                    ];
                    queries.push((
                        target,
                        text.0.splice(
                            head.into_iter()
                                .chain(body.clone().map(Piece::Keep))
                                .chain([Piece::Put(" }".into())]),
                        ),
                    ));
                }
                let read = graphs_read(body.map_or("", |body| &text.as_str()[body]));
                let named = read.map(|name| iri((0, name?)).ok()).collect();
                parsed.quantified.push(Rule { offset, quantifiers, queries, named });
            }
        }
    }
    let named = named.filter(|_| has_dataset);
    for rule in &mut parsed.quantified {
        rule.named = named.as_ref().map(|all| match rule.named.take() {
            Some(read) => &read & all,
            None => all.clone(),
        });
    }
    Ok(Parsed { namespaces: prefixes, ..parsed })
}

/// The name after each `GRAPH` of a body. It is `None` where that may be any graph.
fn graphs_read(body: &str) -> impl Iterator<Item = Option<&str>> {
    #[expect(clippy::unwrap_used, reason = "the pattern is fixed")]
    static GRAPH: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i)graph(?:\s+(<[^<>\\\s]*>|[\w-]*:[\w-]*)\s*\{)?").unwrap()
    });
    GRAPH.captures_iter(body).map(|found| Some(found.get(1)?.as_str()))
}

/// The default graph has all that a graph has.
fn import(graph: NamedNode, offset: usize) -> Clause {
    let all = |graph| Fact::triple(graph, ["s", "p", "o"].map(|name| Term::Var(name.into())));
    Clause {
        offset,
        heads: vec![vec![all(Term::Nothing)]],
        body: Formula::Fact(all(Term::of(graph))),
    }
}

impl Rule {
    pub(crate) fn compile(
        &self,
        text: &Text,
        identity: &str,
        functions: &Functions,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<Vec<Arc<RuleSet>>> {
        let mut universals = Vec::new();
        let mut existentials = Vec::new();
        for (place, Quantifier { is_existential, offset, variable }) in
            self.quantifiers.iter().enumerate()
        {
            if self.quantifiers[..place].iter().any(|earlier| earlier.variable == *variable) {
                return Err(text.refuse(*offset, format!("{variable} is quantified twice")));
            } else if *is_existential {
                existentials.push((
                    variable.clone(),
                    Arc::new(Skolem::new(identity, &offset.to_string())) as Arc<dyn Function>,
                    universals.clone(),
                ));
            } else {
                universals.push(variable.clone());
            }
        }
        let mut sets = Vec::new();
        for (graph, query) in &self.queries {
            let definition =
                Definition::parse(query.clone(), &well_known(), functions, dictionary)?;
            let [head, bound, mentioned] = definition.variables();
            let mut needed = Vec::new();
            if let Some(Target::Variable(variable)) = graph {
                needed.push(variable);
            }
            if let Some((variable, ..)) = existentials
                .iter()
                .find(|(variable, ..)| mentioned.contains(variable) || needed.contains(&variable))
            {
                return Err(text.refuse(
                    self.offset,
                    format!(
                        "{variable} is existential, so it can stand only in a triple of the head"
                    ),
                ));
            }
            for variable in &head {
                needed.extend(
                    existentials
                        .iter()
                        .find(|(name, ..)| name == variable)
                        .map_or(std::slice::from_ref(variable), |(_, _, of)| of),
                );
            }
            if let Some(variable) = needed.iter().find(|variable| !bound.contains(variable)) {
                return Err(text.refuse(self.offset, format!("this rule is unsafe (not range-restricted): nothing in its body gives {variable} a value")));
            }
            let mut how = Quantified::default();
            how.graph = graph.clone();
            how.named = self.named.clone().map(Vec::from_iter);
            how.existentials = existentials.clone();
            sets.push(Arc::new(definition.compile_quantified(
                &text.name("rule", self.offset),
                how,
                dictionary,
            )?));
        }
        Ok(sets)
    }
}
