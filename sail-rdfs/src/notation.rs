//! Reads the files in `rules/`, and writes their rules for the engine.
//!
//! A line is `name: conditions => conclusions`, each a list of items with commas between.
//!
//! | item | meaning |
//! |---|---|
//! | `?x rdfs:label ?y` | a triple |
//! | `@name ?x ?y` | a row of a relation that only the rules see |
//! | `&name ?x ?p ?y` | the same for one that is divided as statements are, by predicate and class |
//! | `@one …`, `@same ?x ?y` | the [groups and the members](sail_engine::Equality) of equality |
//! | `not …`, `?x != ?y` | the absence of either, and two different terms |
//! | `%name ?x` | a [test](test) of terms |
//! | `false` | as the conclusion: the conditions are an inconsistency |
//!
//! Conditions before a `|` are about the schema, and the engine specialises the rule to their matches.
//! A rule whose name is `-` only prepares others, and proofs do not name it.

use crate::Profile;
use crate::datatype::{self, Value};
use crate::vocabulary::{PREFIXES, Vocabulary, is_membership};
use hashbrown::HashMap;
use sail_api::rdf::{Literal as RdfLiteral, NamedNode, Term};
use sail_api::{Context, Dictionary, Error, ErrorKind, Result, TermId};
use sail_engine::{
    Arg, Atom, Equality, Function, Literal, Local, Range, Relation, Rows, RuleSet, RuleSetBuilder,
    Stage, Var,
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
    /// It derives statements about the schema that the other rules do not need. See [`Stage::Full`].
    Redundant,
    Clash,
}

pub(crate) struct Rule {
    pub(crate) name: &'static str,
    pub(crate) usage: Use,
    /// The conditions about the schema, as they are written and as items.
    schema_text: &'static str,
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
    TripleRow(&'static str),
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

    /// A writer that has all rules which derive statements.
    pub(crate) fn writer(&self) -> Result<Writer> {
        let mut writer = Writer {
            rules: RuleSet::builder(self.profile.name()),
            locals: HashMap::new(),
            equality: None,
            // Negation cannot be staged.
            is_staged: self.profile != Profile::Direct,
            yes: self.vocabulary.a,
        };
        if self.profile == Profile::OwlRl {
            let equality = writer.rules.equality(4)?;
            writer.locals.extend([("one", equality.groups), ("same", equality.members)]);
            writer.equality = Some(equality);
        }
        for rule in self.rules.iter().filter(|rule| rule.usage != Use::Clash) {
            let body = writer.conditions(rule)?;
            for head in &rule.heads {
                if let Literal::Holds(head) = writer.literal(head, rule.stage()) {
                    writer.rules.rule(head, body.clone())?;
                }
            }
        }
        Ok(writer)
    }

    /// The triples that hold without a condition.
    pub(crate) fn axioms(&self) -> impl Iterator<Item = [TermId; 3]> {
        let facts = self.rules.iter().filter(|rule| rule.schema.is_empty() && rule.body.is_empty());
        facts.flat_map(|rule| &rule.heads).filter_map(|head| head.triple(&[]))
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
        let (schema_text, body) = conditions.split_once('|').unwrap_or(("", conditions));
        let (name, usage) = match name.split_once(' ') {
            Some((name, "(redundant)")) => (name, Use::Redundant),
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
        let (schema, parameters) = items(schema_text)?;
        let (body, variables) = items(body)?;
        let heads = items(heads)?.0;
        let schema_text = schema_text.trim();
        Ok(Self { name, usage, schema_text, schema, body, heads, parameters, variables })
    }

    /// The stage that it derives into.
    fn stage(&self) -> Stage {
        if self.usage == Use::Always { Stage::Core } else { Stage::Full }
    }

    /// The stage that a condition reads. Where other conditions choose its predicate, it is about
    /// data, which may be any statement.
    fn stage_of(&self, item: &Item) -> Stage {
        let predicate = item.args.get(1).filter(|arg| arg.var().is_some());
        let uses = self.schema.iter().chain(&self.body).flat_map(|other| &other.args);
        if uses.filter(|arg| Some(*arg) == predicate).count() > 1 {
            Stage::Full
        } else {
            self.stage()
        }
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
            [name, ref rest @ ..] if name.starts_with('&') => {
                (Kind::TripleRow(&name[1..]), rest.to_vec())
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

    /// Its terms with `values` for the variables, if it is a triple.
    pub(crate) fn triple(&self, values: &[sail_engine::Value]) -> Option<[TermId; 3]> {
        let term = |arg: Arg| {
            arg.var().map_or(arg.constant(), |var| values.get(var.0 as usize).copied())?
        };
        let (Kind::Triple, [s, p, o]) = (self.kind, &self.args[..]) else { return None };
        Some([term(*s)?, term(*p)?, term(*o)?])
    }
}

/// Writes rules for the engine.
pub(crate) struct Writer {
    rules: RuleSetBuilder,
    /// By name, or for the schema by the text of their conditions.
    locals: HashMap<&'static str, Local>,
    pub(crate) equality: Option<Equality>,
    is_staged: bool,
    /// What a test gives if it is passed.
    yes: TermId,
}

fn variables(count: u32) -> impl Iterator<Item = Arg> {
    (0..count).map(|number| Var(number).into())
}

impl Writer {
    fn literal(&mut self, item: &Item, stage: Stage) -> Literal {
        let args = item.args.clone();
        let relation = match item.kind {
            Kind::Triple if self.is_staged => Relation::Closing(stage),
            Kind::Triple => Relation::Statements(Context::DEFAULT),
            Kind::Row(name) => Relation::Local(
                *self.locals.entry(name).or_insert_with(|| self.rules.relation(args.len())),
            ),
            Kind::TripleRow(name) => {
                Relation::Local(*self.locals.entry(name).or_insert_with(|| self.rules.triples()))
            }
            Kind::Differ => return Literal::Differ(args[0], args[1]),
            Kind::Test(name) => {
                let function = Arc::new(Test(name, self.yes));
                return Literal::Call { function, args, result: self.yes.into() };
            }
        };
        let holds = if item.negated { Literal::Fails } else { Literal::Holds };
        holds(Atom::new(relation, args))
    }

    /// The conditions of a rule, with one atom for those about the schema. It labels what is written next.
    fn conditions(&mut self, rule: &Rule) -> Result<Vec<Literal>> {
        let mut body = Vec::new();
        if !rule.schema.is_empty() {
            body.push(Literal::Holds(Atom::local(self.schema(rule)?, variables(rule.parameters))));
        }
        body.extend(rule.body.iter().map(|item| self.literal(item, rule.stage_of(item))));
        self.rules.label(rule.name.trim_start_matches('-'));
        Ok(body)
    }

    /// The relation of the matches of a rule's conditions about the schema.
    fn schema(&mut self, rule: &Rule) -> Result<Local> {
        if let Some(known) = self.locals.get(rule.schema_text) {
            return Ok(*known);
        }
        let relation = self.rules.schema(rule.parameters as usize);
        self.locals.insert(rule.schema_text, relation);
        let body = rule.schema.iter().map(|item| self.literal(item, Stage::Core)).collect();
        self.rules.label("");
        self.rules.rule(Atom::local(relation, variables(rule.parameters)), body)?;
        Ok(relation)
    }

    /// A relation of the values of all variables, wherever a rule's conditions hold.
    pub(crate) fn matches(&mut self, rule: &Rule) -> Result<Local> {
        let relation = self.rules.relation(rule.variables as usize);
        let body = self.conditions(rule)?;
        self.rules.rule(Atom::local(relation, variables(rule.variables)), body)?;
        Ok(relation)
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
