//! Turns [clauses](crate::logic) into the engine's rules, and refuses those that are unsafe.

mod terms;

use crate::logic::{Clause, Fact, Formula, Name, Place, Term};
use crate::text::Text;
use oxrdf::Variable;
use sail_api::{Context, Dictionary, Result};
use sail_engine::{
    Arg, Atom, Function, Kinds, Literal, Local, Relation, RuleSet, RuleSetBuilder, Var,
};
use sail_sparql::Functions;
use sail_sparql::internal::expression;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use terms::Use;

/// No body has more alternatives than this, once its disjunctions are multiplied out.
const MAX_BRANCHES: usize = 100_000;

pub(crate) struct Lowering<'a> {
    text: &'a Text,
    dictionary: &'a Arc<dyn Dictionary>,
    /// What tells this program's blank nodes from those of any other.
    identity: &'a str,
    rules: RuleSetBuilder,
    relations: HashMap<(String, usize), Local>,
    functions: HashMap<String, Arc<dyn Function>>,
    /// Of the clause at hand: its offset, and its variables by name and by number.
    offset: usize,
    numbers: HashMap<Name, Arg>,
    names: Vec<Name>,
}

/// A conjunction. What it negates waits until all else has been bound.
#[derive(Clone, Default)]
struct Branch<'f> {
    body: Vec<Literal>,
    negated: Vec<&'f Formula>,
}

/// The arguments that a body binds.
fn bound(body: &[Literal]) -> impl Fn(&Arg) -> bool + use<> {
    let mut known: HashSet<Arg> =
        body.iter().filter_map(Literal::positive).flat_map(|atom| atom.args.clone()).collect();
    let has = |known: &HashSet<Arg>, arg: &Arg| arg.var().is_none() || known.contains(arg);
    loop {
        let before = known.len();
        for literal in body {
            match literal {
                Literal::Equal(a, b) if has(&known, a) || has(&known, b) => known.extend([*a, *b]),
                Literal::Call { args, result, .. } if args.iter().all(|arg| has(&known, arg)) => {
                    _ = known.insert(*result);
                }
                _ => {}
            }
        }
        if known.len() == before {
            return move |arg| has(&known, arg);
        }
    }
}

impl<'a> Lowering<'a> {
    pub(crate) fn new(
        name: &str,
        text: &'a Text,
        identity: &'a str,
        dictionary: &'a Arc<dyn Dictionary>,
    ) -> Self {
        Self {
            text,
            dictionary,
            identity,
            rules: RuleSet::builder(name),
            relations: Default::default(),
            functions: Default::default(),
            offset: 0,
            numbers: Default::default(),
            names: Default::default(),
        }
    }

    pub(crate) fn build(self) -> Arc<RuleSet> {
        Arc::new(self.rules.build())
    }

    pub(crate) fn private(&mut self, name: &str, arity: usize) -> Local {
        *self
            .relations
            .entry((name.to_owned(), arity))
            .or_insert_with(|| self.rules.predicate(arity))
    }

    fn auxiliary(&mut self, name: &str, arity: usize) -> Local {
        *self
            .relations
            .entry((name.to_owned(), arity))
            .or_insert_with(|| self.rules.relation(arity))
    }

    fn domain(&mut self, name: &str, arity: usize) -> Local {
        *self
            .relations
            .entry((format!(" {name}"), arity))
            .or_insert_with(|| self.rules.domain(arity))
    }

    pub(crate) fn add(&mut self, clause: &Clause) -> Result<()> {
        self.add_labelled(clause, &self.text.line(clause.offset))
    }

    /// `label` is what proofs call the clause.
    pub(crate) fn add_labelled(&mut self, clause: &Clause, label: &str) -> Result<()> {
        self.offset = clause.offset;
        self.numbers = HashMap::new();
        self.names = Vec::new();
        self.rules.label(label);
        for body in self.bodies(&clause.body, Vec::new())? {
            let mut with_heads = |facts: &[Fact], body: &mut Vec<Literal>| -> Result<Vec<Atom>> {
                let atoms = facts
                    .iter()
                    .map(|fact| self.atom(fact, body, Use::Make))
                    .collect::<Result<Vec<_>>>()?;
                self.require(atoms.iter().flat_map(|atom| atom.args.clone()), body).map(|()| atoms)
            };
            let mut body = body;
            let mut rules = Vec::new();
            match &clause.heads[..] {
                [] => self.rules.constraint(self.text.name("constraint", clause.offset), body)?,
                [facts] => {
                    // A term that cannot be made leaves out its own fact only.
                    for fact in facts.chunks(1) {
                        let mut body = body.clone();
                        rules.push((with_heads(fact, &mut body)?.remove(0), body));
                    }
                }
                several => {
                    let alternatives = several
                        .iter()
                        .map(|facts| with_heads(facts, &mut body))
                        .collect::<Result<Vec<_>>>()?;
                    self.rules.disjunction(&alternatives, body)?;
                }
            }
            rules.into_iter().try_for_each(|(head, body)| self.rules.rule(head, body))?;
        }
        Ok(())
    }

    /// Fails unless a body binds some arguments, and all of its own.
    fn require(&self, args: impl IntoIterator<Item = Arg>, body: &[Literal]) -> Result<()> {
        let is_bound = bound(body);
        let open = args
            .into_iter()
            .chain(body.iter().flat_map(Literal::args))
            .filter(|arg| !is_bound(arg));
        let names = open
            .filter_map(Arg::var)
            .map(|var| self.names[var.0 as usize].split('#').next().unwrap_or_default());
        match names.min_by_key(|name| name.is_empty()) {
            Some(name) => Err(self.text.refuse(
                self.offset,
                format!("this rule is unsafe: nothing in its body gives {name} a value"),
            )),
            None => Ok(()),
        }
    }

    fn bodies(&mut self, formula: &Formula, start: Vec<Literal>) -> Result<Vec<Vec<Literal>>> {
        let mut bodies = Vec::new();
        for Branch { body, negated } in
            self.branches(formula, vec![Branch { body: start, negated: Vec::new() }])?
        {
            self.require([], &body)?;
            let absent = negated
                .into_iter()
                .map(|formula| self.negation(formula, &body).map(Literal::Fails))
                .collect::<Result<_>>()?;
            bodies.push([body, absent].concat());
        }
        Ok(bodies)
    }

    /// An atom that holds where a formula does, for the bindings of `body`.
    fn negation(&mut self, formula: &Formula, body: &[Literal]) -> Result<Atom> {
        let args = Vec::from_iter(formula.free_variables().iter().map(|name| self.variable(name)));
        self.require(args.clone(), body)?;
        if let Formula::Fact(fact) = formula
            && fact
                .terms()
                .all(|term| matches!(term, Term::Var(_) | Term::Const(_) | Term::Nothing))
        {
            return self.atom(fact, &mut Vec::new(), Use::Match);
        }
        let holds = Atom::local(self.rules.relation(args.len()), args.clone());
        let mut start = Vec::new();
        if !args.is_empty() {
            let domain = Atom::local(self.rules.domain(args.len()), args);
            self.rules.rule(domain.clone(), body.to_vec())?;
            start.push(Literal::Holds(domain));
        }
        self.bodies(formula, start)?
            .into_iter()
            .try_for_each(|body| self.rules.rule(holds.clone(), body))?;
        Ok(holds)
    }

    fn branches<'f>(
        &mut self,
        formula: &'f Formula,
        mut before: Vec<Branch<'f>>,
    ) -> Result<Vec<Branch<'f>>> {
        match formula {
            Formula::And(parts) => {
                return parts.iter().try_fold(before, |before, part| self.branches(part, before));
            }
            Formula::Exists(_, inner) => return self.branches(inner, before),
            Formula::Or(parts) => {
                let mut all = Vec::new();
                for part in parts {
                    all.extend(self.branches(part, before.clone())?);
                    if all.len() > MAX_BRANCHES {
                        return Err(self.text.refuse(
                            self.offset,
                            format!("this rule has more than {MAX_BRANCHES} alternatives"),
                        ));
                    }
                }
                return Ok(all);
            }
            Formula::Not(inner) => before.iter_mut().for_each(|branch| branch.negated.push(inner)),
            simple => {
                before.iter_mut().try_for_each(|branch| self.simple(simple, &mut branch.body))?;
            }
        }
        Ok(before)
    }

    fn simple(&mut self, formula: &Formula, body: &mut Vec<Literal>) -> Result<()> {
        let literal = match formula {
            Formula::Fact(fact) => Literal::Holds(self.atom(fact, body, Use::Match)?),
            Formula::Same(a, b) => {
                Literal::Equal(self.term(a, body, Use::Match)?, self.term(b, body, Use::Match)?)
            }
            Formula::Differ(a, b) => Literal::Differ(
                self.term(a, body, Use::Compare)?,
                self.term(b, body, Use::Compare)?,
            ),
            Formula::Ask(fact) => {
                let head = self.atom(fact, body, Use::Match)?;
                let is_bound = bound(body);
                let known = Vec::from_iter(
                    body.iter().filter(|literal| literal.args().all(|arg| is_bound(&arg))).cloned(),
                );
                self.require(head.args.clone(), &known)?;
                return self.rules.rule(head, known);
            }
            Formula::Compute(text, terms) => {
                let mut args = self.terms(terms, body, Use::Match)?;
                let result = args.remove(0);
                if !self.functions.contains_key(text) {
                    let inputs = Vec::from_iter(
                        (0..args.len()).map(|place| Variable::new_unchecked(place.to_string())),
                    );
                    let function = expression(text, &inputs, &Functions::new(), self.dictionary)
                        .map_err(|error| self.text.refuse(self.offset, error.message()))?;
                    self.functions.insert(text.clone(), function);
                }
                body.push(Literal::Kind(result, Kinds::ANY));
                Literal::Call { function: Arc::clone(&self.functions[text]), args, result }
            }
            _ => return Ok(()),
        };
        body.push(literal);
        Ok(())
    }

    fn atom(&mut self, fact: &Fact, body: &mut Vec<Literal>, how: Use) -> Result<Atom> {
        let mut args = self.terms(&fact.args, body, how)?;
        let relation = match &fact.place {
            Place::Private(name) => Relation::Local(self.private(name, args.len())),
            Place::Auxiliary(name) => Relation::Local(self.auxiliary(name, args.len())),
            Place::Reduced(name, arity, reducer) => {
                let input = self.auxiliary(name, *arity);
                let reduced = self.relations.entry((format!("reduced {name}"), args.len()));
                Relation::Local(*reduced.or_insert_with(|| {
                    self.rules.reduction(input, args.len(), Arc::clone(&reducer.0))
                }))
            }
            Place::Stored(false) => Relation::Stored(Context::DEFAULT),
            Place::Stored(true) => Relation::Stored(Context::EachNamed),
            Place::Demand(name) => Relation::Local(self.domain(name, args.len())),
            Place::Graph(Term::Nothing) => Relation::Statements(Context::DEFAULT),
            Place::Graph(Term::Const(oxrdf::Term::NamedNode(name))) => {
                Relation::Statements(Context::named(self.dictionary.intern(name.into())?))
            }
            Place::Graph(Term::Var(name)) => {
                let graph = self.variable(name);
                args.push(graph);
                body.extend((how == Use::Make).then_some(Literal::Kind(graph, Kinds::RESOURCE)));
                Relation::Statements(Context::EachNamed)
            }
            Place::Graph(_) => {
                return Err(self.text.refuse(self.offset, "a graph must be named by an IRI"));
            }
        };
        Ok(Atom::new(relation, args))
    }

    fn variable(&mut self, name: &str) -> Arg {
        *self.numbers.entry(name.to_owned()).or_insert_with(|| {
            self.names.push(name.to_owned());
            Var(self.names.len() as u32 - 1).into()
        })
    }
}
