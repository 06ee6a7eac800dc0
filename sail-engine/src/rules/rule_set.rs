use super::form::{Arg, Atom, Kinds, Literal, Local, Relation, Rule};
use super::function::{Function, Range, Reducer};
use super::head_index::HeadIndex;
use super::normal_form::{is_safe, normalise};
use super::redundancy::remove_redundancy;
use crate::rows::Value;
use hashbrown::{HashMap, HashSet};
use sail_api::{Charge, Context, Error, ErrorKind, Gauge, GraphId, MemoryKind, Result, TermId};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Says which rules derive statements where. The engine asks only for what a read depends on.
pub trait Program: Send + Sync {
    /// The rule sets that may derive statements in a graph, with this predicate if one is given.
    ///
    /// A merge has what its members derive. Its own rules are those that it has beyond that. Those
    /// of [`Context::EachNamed`] are the ones whose graph is a variable.
    fn rules(&self, context: &Context, predicate: Option<TermId>) -> Result<Vec<Arc<RuleSet>>>;

    /// The named graphs that may have rules.
    fn derived_graphs(&self) -> Result<Vec<TermId>>;
}

/// Rules that belong together, such as those of one definition, and their local relations.
#[derive(Clone)]
pub struct RuleSet {
    name: String,
    rules: Vec<Rule>,
    locals: Vec<LocalRelation>,
    /// The places of each relation's rules.
    by_head: HashMap<Relation, HeadIndex>,
    /// Each with what errors call it, and the relation of the values for which it is violated.
    pub(crate) constraints: Vec<(String, Local)>,
    /// Each as the relation of its cases, and those of its alternatives.
    pub(crate) disjunctions: Vec<(Local, Vec<Local>)>,
    /// The relation that has a row if a literal is derived as a subject, and the node that stands in for one.
    pub(crate) stand_ins: Option<(Local, Arc<dyn Function>)>,
    _charge: Option<Arc<Charge>>,
}

#[derive(Clone)]
pub(crate) struct LocalRelation {
    pub(crate) arity: usize,
    pub(crate) kind: LocalKind,
    /// The context whose statements proofs take its rows for.
    pub(crate) mirrors: Option<Context>,
    /// Whether a user has named it.
    pub(crate) is_predicate: bool,
}

#[derive(Clone)]
pub(crate) enum LocalKind {
    Derived,
    Domain,
    /// The cases in which one alternative of a disjunction holds.
    Alternative,
    /// Undefined. It stands for the choice between alternatives.
    Choice,
    Reduced {
        input: Local,
        reducer: Arc<dyn Reducer>,
    },
}

/// How a rule set reads a context.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Polarity {
    /// More statements there can only derive more.
    Positive,
    /// Under negation.
    Negated,
    /// Under an aggregate or a `LIMIT`.
    Aggregated,
}

/// Makes a [`RuleSet`].
pub struct RuleSetBuilder(RuleSet, Option<Arc<str>>);

impl RuleSetBuilder {
    /// A new relation, which holds what its rules derive.
    pub fn relation(&mut self, arity: usize) -> Local {
        self.declare(arity, LocalKind::Derived)
    }

    /// The same for one that a user has named, so that its recursion counts as that of statements.
    pub fn predicate(&mut self, arity: usize) -> Local {
        let relation = self.relation(arity);
        self.0.locals[relation.0].is_predicate = true;
        relation
    }

    /// A new relation that only narrows down the values for which other rules are tried.
    ///
    /// It holds at least what its rules might derive, and all of that is true, so it makes
    /// nothing undefined. A rule that is safe without an atom of it may lose that atom.
    pub fn domain(&mut self, arity: usize) -> Local {
        self.declare(arity, LocalKind::Domain)
    }

    /// A new relation, which holds what `reducer` makes of the true rows of `input`.
    pub fn reduction(&mut self, input: Local, arity: usize, reducer: Arc<dyn Reducer>) -> Local {
        self.declare(arity, LocalKind::Reduced { input, reducer })
    }

    /// A new relation of triples, which proofs show as statements of the default graph.
    pub fn mirror(&mut self) -> Local {
        let relation = self.relation(3);
        self.0.locals[relation.0].mirrors = Some(Context::DEFAULT);
        relation
    }

    /// Sets what proofs quote of the rules that follow.
    pub fn label(&mut self, text: &str) {
        self.1 = (!text.is_empty()).then(|| text.into());
    }

    fn declare(&mut self, arity: usize, kind: LocalKind) -> Local {
        self.0.locals.push(LocalRelation { arity, kind, mirrors: None, is_predicate: false });
        Local(self.0.locals.len() - 1)
    }

    /// Adds a rule. Fails if an atom has the wrong arity or a variable is not bound.
    pub fn rule(&mut self, head: Atom, body: Vec<Literal>) -> Result<()> {
        let refuse = |why| Err(Error::new(ErrorKind::Refused, format!("{}: {why}", self.0.name)));
        let fits = |atom: &Atom| self.0.arity(&atom.relation) == Some(atom.args.len());
        if !fits(&head) || !body.iter().filter_map(Literal::atom).all(fits) {
            return refuse("an atom has the wrong number of arguments");
        }
        if head.relation == Relation::Graphs {
            return refuse("a rule cannot derive a graph's name");
        }
        let Some(rule) = normalise(Rule { head, body, label: self.1.clone() }) else {
            return Ok(());
        };
        if !is_safe(&rule) {
            return refuse("a rule has a variable that nothing binds");
        }
        self.0.rules.push(rule);
        Ok(())
    }

    /// Says that no model satisfies `body`. Errors call that `name`.
    pub fn constraint(&mut self, name: String, body: Vec<Literal>) -> Result<()> {
        let args = body.iter().filter_map(Literal::positive).flat_map(|atom| atom.args.clone());
        let witness: BTreeSet<Arg> = args.filter(|arg| arg.var().is_some()).collect();
        let violated = self.relation(witness.len());
        self.0.constraints.push((name, violated));
        self.rule(Atom::local(violated, witness), body)
    }

    /// Says that wherever `body` holds, so do all atoms of one of the `alternatives`. The
    /// well-founded model leaves open which.
    pub fn disjunction(&mut self, alternatives: &[Vec<Atom>], body: Vec<Literal>) -> Result<()> {
        let args = alternatives.iter().flatten().flat_map(|atom| atom.args.iter().copied());
        let vars: BTreeSet<Arg> = args.filter(|arg| arg.var().is_some()).collect();
        let atom = |relation| Atom::local(relation, vars.iter().copied());
        let cases = self.relation(vars.len());
        let choice = Atom::local(self.declare(0, LocalKind::Choice), []);
        self.rule(atom(cases), body)?;
        self.rule(choice.clone(), vec![Literal::Fails(choice.clone())])?;
        let mut relations = Vec::new();
        for heads in alternatives {
            let chosen = self.declare(vars.len(), LocalKind::Alternative);
            for reasons in [vec![choice.clone()], heads.clone()] {
                self.rule(
                    atom(chosen),
                    reasons.into_iter().chain([atom(cases)]).map(Literal::Holds).collect(),
                )?;
            }
            heads
                .iter()
                .try_for_each(|head| self.rule(head.clone(), vec![Literal::Holds(atom(chosen))]))?;
            relations.push(chosen);
        }
        self.0.disjunctions.push((cases, relations));
        Ok(())
    }

    /// Where the rules so far derive a literal as a subject, readers get the `node` for it instead.
    pub fn stand_ins(&mut self, node: Arc<dyn Function>) -> Result<()> {
        let needed = self.relation(0);
        for Rule { head, mut body, .. } in self.0.rules.clone() {
            let is_statement = |atom: &&Atom| matches!(atom.relation, Relation::Statements(_));
            let Some(subject) = Some(&head).filter(is_statement).map(|head| head.args[0]) else {
                continue;
            };
            let is_resource = |literal: &Literal| match literal {
                Literal::Call { function, result, .. } => {
                    *result == subject && function.range() == Range::Skolem
                }
                other => other
                    .positive()
                    .filter(is_statement)
                    .is_some_and(|atom| atom.args[0] == subject),
            };
            if !body.iter().any(is_resource) {
                body.push(Literal::Kind(subject, Kinds::LITERAL));
                self.rule(Atom::local(needed, []), body)?;
            }
        }
        self.0.stand_ins = Some((needed, node));
        Ok(())
    }

    /// How many rules there are so far.
    pub fn rule_count(&self) -> usize {
        self.0.rules.len()
    }

    /// The rule set.
    pub fn build(self) -> RuleSet {
        let mut set = self.0.indexed();
        set.rules =
            set.rules.iter().filter_map(|rule| remove_redundancy(rule.clone(), &set)).collect();
        set.by_head.clear();
        set.indexed()
    }
}

impl RuleSet {
    /// Starts a rule set. Errors call it by `name`, such as `a definition of <g>`.
    pub fn builder(name: impl Into<String>) -> RuleSetBuilder {
        RuleSetBuilder(
            Self {
                name: name.into(),
                rules: Default::default(),
                locals: Default::default(),
                by_head: Default::default(),
                constraints: Default::default(),
                disjunctions: Default::default(),
                stand_ins: None,
                _charge: None,
            },
            None,
        )
    }

    /// The same, with its memory on an account.
    #[must_use]
    pub fn charged_to(self, gauge: &Gauge) -> Self {
        let bytes = size_of::<Self>() + self.rules.iter().map(Rule::bytes).sum::<usize>();
        Self { _charge: Some(Arc::new(Charge::of(&gauge.of(MemoryKind::Plans), bytes))), ..self }
    }

    /// What errors call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The same rules, deriving statements only so far as `guard`, which has no variables, holds.
    #[must_use]
    pub fn guarded(mut self, guard: &Atom) -> Self {
        for rule in &mut self.rules {
            if matches!(rule.head.relation, Relation::Statements(_)) {
                rule.body.push(Literal::Holds(guard.clone()));
            }
        }
        self
    }

    /// The same rules with a graph or a merge in the place of the default graph.
    #[must_use]
    pub fn applied_to(&self, context: &Context) -> Self {
        let moved = |mut atom: Atom| {
            if atom.relation == Relation::Statements(Context::Graph(GraphId::Default)) {
                atom.relation = Relation::Statements(context.clone());
            }
            atom
        };
        let rules = self.rules.iter().cloned().map(|Rule { head, body, label }| Rule {
            label,
            head: moved(head),
            body: body.into_iter().map(|literal| literal.map_atom(moved)).collect(),
        });
        let mut locals = self.locals.clone();
        locals
            .iter_mut()
            .flat_map(|local| &mut local.mirrors)
            .for_each(|mirrors| mirrors.clone_from(context));
        Self { locals, rules: rules.collect(), by_head: HashMap::new(), ..self.clone() }.indexed()
    }

    /// Whether a rule could derive a statement of this predicate in a context.
    pub fn may_derive(&self, context: &Context, predicate: TermId) -> bool {
        let constants = [None, Some(Some(predicate)), None];
        let contexts = [context.clone(), Context::EachNamed].map(Relation::Statements);
        contexts.iter().any(|relation| self.rules_for(relation, &constants).next().is_some())
    }

    /// The contexts that it derives into. [`Context::EachNamed`] is for a graph that is a variable.
    pub fn writes(&self) -> BTreeSet<Context> {
        let context = |head: &Relation| {
            if let Relation::Statements(context) = head { Some(context.clone()) } else { None }
        };
        self.by_head.keys().filter_map(context).collect()
    }

    /// Whether it has a constraint, or may derive what needs a stand-in.
    pub fn needs_supplement(&self) -> bool {
        !self.constraints.is_empty()
            || self
                .stand_ins
                .as_ref()
                .is_some_and(|(needed, _)| self.by_head.contains_key(&Relation::Local(*needed)))
    }

    /// The contexts on which the derived statements depend directly, and how.
    pub fn reads(&self) -> BTreeSet<(Context, Polarity)> {
        let derived = self.by_head.keys().filter(|head| matches!(head, Relation::Statements(_)));
        let mut open: Vec<_> = derived.map(|head| (head.clone(), Polarity::Positive)).collect();
        let mut seen = HashSet::new();
        let mut reads = BTreeSet::new();
        while let Some((head, outer)) = open.pop() {
            if !seen.insert((head.clone(), outer)) {
                continue;
            }
            if let Relation::Local(local) = head
                && let LocalKind::Reduced { input, .. } = self.local(local).kind
            {
                open.push((Relation::Local(input), Polarity::Aggregated));
            }
            for literal in self.rules_for(&head, &[]).flat_map(|rule| &rule.body) {
                let (atom, polarity) = match literal {
                    Literal::Holds(atom) => (atom, outer),
                    Literal::Fails(atom) => (atom, outer.max(Polarity::Negated)),
                    _ => continue,
                };
                match &atom.relation {
                    Relation::Statements(context) => _ = reads.insert((context.clone(), polarity)),
                    // A domain repeats conditions that the rule which uses it has anyway.
                    domain if self.is_domain(domain) => {}
                    other => open.push((other.clone(), polarity)),
                }
            }
        }
        reads
    }

    fn indexed(mut self) -> Self {
        for (place, Rule { head, .. }) in self.rules.iter().enumerate() {
            self.by_head.entry(head.relation.clone()).or_default().add(place, &head.args);
        }
        self
    }

    /// The rules of a relation whose heads agree with `constants`, in the order they were added.
    pub(crate) fn rules_for<'a>(
        &'a self,
        relation: &Relation,
        constants: &'a [Option<Value>],
    ) -> impl Iterator<Item = &'a Rule> + use<'a> {
        let index = self.by_head.get(relation);
        let places = index.map(|index| index.candidates(constants)).unwrap_or_default();
        (0..places.len()).map(move |next| &self.rules[places[next]]).filter(move |rule| {
            rule.head.args.iter().zip(constants).all(|pair| match pair {
                (Arg::Const(head), Some(wanted)) => head == wanted,
                _ => true,
            })
        })
    }

    pub(crate) fn local(&self, local: Local) -> &LocalRelation {
        &self.locals[local.0]
    }

    pub(crate) fn is_domain(&self, relation: &Relation) -> bool {
        matches!(relation, Relation::Local(l) if matches!(self.local(*l).kind, LocalKind::Domain))
    }

    fn arity(&self, relation: &Relation) -> Option<usize> {
        match relation {
            Relation::Statements(Context::EachNamed) => Some(4),
            Relation::Statements(_) => Some(3),
            Relation::Graphs => Some(1),
            Relation::Local(local) => Some(self.locals.get(local.0)?.arity),
        }
    }
}
