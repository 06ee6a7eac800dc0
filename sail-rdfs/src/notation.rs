//! Reads the files in `rules/`, and writes their rules for the engine.
//!
//! A line is `name: conditions => conclusions`, each a list of items with commas between.
//!
//! | item | meaning |
//! |---|---|
//! | `?x rdfs:label ?y` | a triple |
//! | `@name ?x ?y` | a row of a relation that only the rules see |
//! | `not …`, `?x != ?y` | the absence of either, and two different terms |
//! | `%name ?x` | a [test](test) of terms |
//! | `false` | as the conclusion: the conditions are an inconsistency |
//!
//! Conditions before a `|` are about the schema. The rule can be written as it is, or once for each
//! match of those, with constants in the place of their variables.

use crate::Profile;
use crate::datatype::{self, Value};
use crate::vocabulary::{PREFIXES, Vocabulary, is_membership};
use hashbrown::HashMap;
use sail_api::rdf::{Literal as RdfLiteral, NamedNode, Term};
use sail_api::{Context, Dictionary, Error, ErrorKind, Result, TermId};
use sail_engine::{
    Arg, Atom, Function, Kinds, Literal, Local, Range, Rows, RuleSet, RuleSetBuilder, Var,
};
use std::sync::Arc;

/// The rules of a profile, in the ids of one dictionary.
pub(crate) struct ProfileRules {
    pub(crate) profile: Profile,
    pub(crate) rules: Vec<Rule>,
    pub(crate) vocabulary: Vocabulary,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Use {
    Always,
    /// It derives statements about the schema, from which no other statement follows.
    Redundant,
    /// It is needed only where equal things are not replaced by one of them.
    SpeltOut,
    Clash,
}

pub(crate) struct Rule {
    pub(crate) name: &'static str,
    pub(crate) usage: Use,
    pub(crate) schema: Vec<Item>,
    pub(crate) body: Vec<Item>,
    pub(crate) heads: Vec<Item>,
    /// How many variables the schema conditions have, which come first, and how many there are.
    pub(crate) parameters: u32,
    pub(crate) variables: u32,
}

pub(crate) struct Item {
    pub(crate) kind: Kind,
    pub(crate) args: Vec<Arg>,
    negated: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Triple,
    Row(&'static str),
    Differ,
    Test(&'static str),
}

impl ProfileRules {
    pub(crate) fn read(
        profile: Profile,
        texts: &[&'static str],
        dictionary: &dyn Dictionary,
    ) -> Result<Self> {
        let lines = texts
            .iter()
            .flat_map(|text| text.lines())
            .filter(|line| !line.is_empty() && !line.starts_with('#'));
        let rules = lines.map(|line| Rule::read(line, dictionary)).collect::<Result<_>>()?;
        Ok(Self { profile, rules, vocabulary: Vocabulary::new(dictionary)? })
    }

    /// Writes rules about the default graph, with each constant replaced by what `rename` makes of it.
    pub(crate) fn writer<'a>(&'a self, rename: &'a dyn Fn(TermId) -> TermId) -> Writer<'a> {
        let rules = RuleSet::builder(self.profile.name());
        Writer { rules, locals: HashMap::new(), triples: None, rename, yes: self.vocabulary.a }
    }

    /// Writes rules about a copy of the default graph, whose RDF triples go back there. So no other
    /// rule sees generalised triples.
    pub(crate) fn enclosed_writer(&self) -> Result<Writer<'_>> {
        let mut writer = self.writer(&std::convert::identity);
        if self.profile == Profile::Direct {
            return Ok(writer);
        }
        let copy = writer.rules.mirror();
        let args = [0, 1, 2].map(|n| Arg::from(Var(n)));
        let inside = Atom::local(copy, args);
        let outside = Atom::triple(Context::DEFAULT, args);
        writer.rules.rule(inside.clone(), vec![Literal::Holds(outside.clone())])?;
        let is_rdf = [Literal::Kind(args[0], Kinds::RESOURCE), Literal::Kind(args[1], Kinds::IRI)];
        writer.rules.rule(outside, [Literal::Holds(inside)].into_iter().chain(is_rdf).collect())?;
        writer.triples = Some(copy);
        Ok(writer)
    }

    /// The triples that hold without a condition.
    pub(crate) fn axioms(&self) -> impl Iterator<Item = [TermId; 3]> {
        let facts = self.rules.iter().filter(|rule| rule.schema.is_empty() && rule.body.is_empty());
        facts
            .flat_map(|rule| &rule.heads)
            .filter_map(|head| head.triple(&[], &std::convert::identity))
    }
}

impl Rule {
    fn read(line: &'static str, dictionary: &dyn Dictionary) -> Result<Self> {
        let malformed =
            || Error::new(ErrorKind::Syntax, format!("the built-in rule {line:?} is malformed"));
        let (name, (conditions, heads)) = line
            .split_once(": ")
            .and_then(|(name, rest)| Some((name, rest.split_once("=>")?)))
            .ok_or_else(malformed)?;
        let (schema, body) = conditions.split_once('|').unwrap_or(("", conditions));
        let (name, usage) = match name.split_once(' ') {
            Some((name, "(redundant)")) => (name, Use::Redundant),
            Some((name, "(spelt out)")) => (name, Use::SpeltOut),
            _ => (name, if heads.trim() == "false" { Use::Clash } else { Use::Always }),
        };
        let mut variables = Vec::new();
        let mut items = |text: &'static str| -> Result<(Vec<Item>, u32)> {
            let texts =
                text.split(',').map(str::trim).filter(|item| !item.is_empty() && *item != "false");
            let items = texts
                .map(|item| Item::read(item, &mut variables, dictionary)?.ok_or_else(malformed));
            Ok((items.collect::<Result<_>>()?, variables.len() as u32))
        };
        let (schema, parameters) = items(schema)?;
        let (body, variables) = items(body)?;
        Ok(Self { name, usage, schema, body, heads: items(heads)?.0, parameters, variables })
    }
}

impl Item {
    fn read(
        text: &'static str,
        variables: &mut Vec<&'static str>,
        dictionary: &dyn Dictionary,
    ) -> Result<Option<Self>> {
        let negated = text.starts_with("not ");
        let words: Vec<&str> = text.split_whitespace().skip(usize::from(negated)).collect();
        let (kind, words) = match words[..] {
            [a, "!=", b] => (Kind::Differ, vec![a, b]),
            [name, ref rest @ ..] if name.starts_with('@') => {
                (Kind::Row(&name[1..]), rest.to_vec())
            }
            [name, ref rest @ ..] if name.starts_with('%') => {
                (Kind::Test(&name[1..]), rest.to_vec())
            }
            _ => (Kind::Triple, words),
        };
        let mut args = Vec::new();
        for word in words.into_iter().map(|word| if word == "a" { "rdf:type" } else { word }) {
            if let Some((prefix, local)) = word.split_once(':') {
                let Some((_, namespace)) = PREFIXES.iter().find(|(known, _)| *known == prefix)
                else {
                    return Ok(None);
                };
                args.push(
                    dictionary
                        .intern(
                            NamedNode::new_unchecked([namespace, local].concat()).as_ref().into(),
                        )?
                        .into(),
                );
            } else {
                variables.extend((!variables.contains(&word)).then_some(word));
                args.push(
                    Var(variables.iter().take_while(|other| **other != word).count() as u32).into(),
                );
            }
        }
        Ok(Some(Self { kind, args, negated }))
    }

    /// Its arguments, with `values` for the first variables.
    fn args(&self, values: &[sail_engine::Value], rename: &dyn Fn(TermId) -> TermId) -> Vec<Arg> {
        let arg = |arg: &Arg| match *arg {
            Arg::Var(var) => values.get(var.0 as usize).map_or(*arg, |value| Arg::Const(*value)),
            Arg::Const(term) => Arg::Const(term.map(rename)),
        };
        self.args.iter().map(arg).collect()
    }

    /// Its terms so far as they are known, if it is a triple.
    pub(crate) fn terms(
        &self,
        values: &[sail_engine::Value],
        rename: &dyn Fn(TermId) -> TermId,
    ) -> Option<[Option<TermId>; 3]> {
        let args: [Arg; 3] =
            self.args(values, rename).try_into().ok().filter(|_| self.kind == Kind::Triple)?;
        Some(args.map(|arg| arg.constant().flatten()))
    }

    pub(crate) fn triple(
        &self,
        values: &[sail_engine::Value],
        rename: &dyn Fn(TermId) -> TermId,
    ) -> Option<[TermId; 3]> {
        let [s, p, o] = self.terms(values, rename)?;
        Some([s?, p?, o?])
    }
}

pub(crate) struct Writer<'a> {
    pub(crate) rules: RuleSetBuilder,
    locals: HashMap<&'static str, Local>,
    /// What stands for the default graph, if that is not used itself.
    triples: Option<Local>,
    rename: &'a dyn Fn(TermId) -> TermId,
    /// What a test gives if it is passed.
    yes: TermId,
}

impl Writer<'_> {
    pub(crate) fn relation(&mut self, name: &'static str, arity: usize) -> Local {
        *self.locals.entry(name).or_insert_with(|| self.rules.relation(arity))
    }

    fn literal(&mut self, item: &Item, values: &[sail_engine::Value]) -> Literal {
        let args = item.args(values, self.rename);
        let holds = if item.negated { Literal::Fails } else { Literal::Holds };
        match (item.kind, self.triples) {
            (Kind::Triple, None) => {
                holds(Atom::new(sail_engine::Relation::Statements(Context::DEFAULT), args))
            }
            (Kind::Triple, Some(copy)) => holds(Atom::local(copy, args)),
            (Kind::Row(name), _) => holds(Atom::local(self.relation(name, args.len()), args)),
            (Kind::Differ, _) => Literal::Differ(args[0], args[1]),
            (Kind::Test("resource"), _) => Literal::Kind(args[0], Kinds::RESOURCE),
            (Kind::Test(name), _) => Literal::Call {
                function: Arc::new(Test(name, self.yes)),
                args,
                result: self.yes.into(),
            },
        }
    }

    /// The conditions of a rule: all, or with `values` for its parameters those that are left.
    fn conditions(&mut self, rule: &Rule, values: &[sail_engine::Value]) -> Vec<Literal> {
        let schema = if values.is_empty() { &rule.schema[..] } else { &[] };
        schema.iter().chain(&rule.body).map(|item| self.literal(item, values)).collect()
    }

    /// Writes a rule as it is, or with `values` for its parameters.
    pub(crate) fn rule(&mut self, rule: &Rule, values: &[sail_engine::Value]) -> Result<()> {
        let body = self.conditions(rule, values);
        self.rules.label(rule.name);
        for head in &rule.heads {
            if let Literal::Holds(head) = self.literal(head, values) {
                self.rules.rule(head, body.clone())?;
            }
        }
        Ok(())
    }

    /// A relation of the values that a rule's parameters can have.
    pub(crate) fn parameters(&mut self, rule: &Rule) -> Result<Local> {
        let relation = self.rules.relation(rule.parameters as usize);
        let body = rule.schema.iter().map(|item| self.literal(item, &[])).collect();
        self.rules
            .rule(Atom::local(relation, (0..rule.parameters).map(|n| Var(n).into())), body)?;
        Ok(relation)
    }

    /// Puts into a relation the values of all variables, wherever a rule's conditions hold.
    pub(crate) fn matches(
        &mut self,
        relation: Local,
        rule: &Rule,
        values: &[sail_engine::Value],
    ) -> Result<()> {
        let all = Item {
            kind: Kind::Differ,
            args: (0..rule.variables).map(|n| Var(n).into()).collect(),
            negated: false,
        };
        let body = self.conditions(rule, values);
        self.rules.rule(Atom::local(relation, all.args(values, self.rename)), body)
    }

    pub(crate) fn finish(self) -> Arc<RuleSet> {
        Arc::new(self.rules.build())
    }
}

struct Test(&'static str, TermId);

fn test(name: &str, terms: &[Term]) -> bool {
    let is = |literal: &RdfLiteral, number: &str| {
        datatype::value(literal) == Some(Value::Decimal(number.to_owned()))
    };
    match (name, terms) {
        ("membership", [term]) => is_membership(term.as_ref()),
        ("zero", [Term::Literal(number)]) => is(number, "0"),
        ("one", [Term::Literal(number)]) => is(number, "1"),
        ("datatype", [Term::NamedNode(iri)]) => datatype::is_known(iri.as_ref()),
        ("within", [Term::Literal(literal), Term::NamedNode(iri)]) => {
            datatype::contains(iri.as_ref(), literal) == Some(true)
        }
        ("outside", [Term::Literal(literal), Term::NamedNode(iri)]) => {
            datatype::contains(iri.as_ref(), literal) == Some(false)
        }
        ("different", [Term::Literal(a), Term::Literal(b)]) => {
            datatype::value(a).zip(datatype::value(b)).is_some_and(|(a, b)| a != b)
        }
        _ => false,
    }
}

impl Function for Test {
    fn call(
        &self,
        dictionary: &Arc<dyn Dictionary>,
        args: &Rows,
    ) -> Result<Vec<sail_engine::Value>> {
        let terms =
            dictionary.resolve_all(&Vec::from_iter(args.iter().flatten().flatten().copied()))?;
        Ok(terms.chunks(args.width()).map(|terms| test(self.0, terms).then_some(self.1)).collect())
    }

    fn range(&self) -> Range {
        Range::Among(Vec::new())
    }
}
