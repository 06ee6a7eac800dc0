use super::builder::RuleSetBuilder;
use super::equality::Equality;
use super::form::{Arg, Atom, Literal, Local, Relation, Rule};
use super::function::{Function, Range, Reducer};
use super::head_index::HeadIndex;
use crate::rows::Value;
use hashbrown::{HashMap, HashSet};
use sail_api::{Charge, Context, Gauge, GraphId, MemoryKind, TermId};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Rules that belong together, such as those of one definition, and their local relations.
#[derive(Clone)]
pub struct RuleSet {
    pub(super) name: String,
    pub(super) rules: Arc<Vec<Rule>>,
    pub(super) locals: Vec<LocalRelation>,
    /// The places of each relation's rules.
    by_head: Arc<HashMap<Relation, HeadIndex>>,
    /// Those whose statements its rules read.
    contexts: BTreeSet<Context>,
    /// If it is [staged](Self::is_staged), the context that it closes.
    pub(crate) closes: Context,
    is_staged: bool,
    /// The set that has its [`Relation::Shared`] relations.
    pub(crate) base: Option<Arc<RuleSet>>,
    pub(crate) equality: Option<Equality>,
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
    /// Whether a user has named it.
    pub(crate) is_predicate: bool,
    /// See [`RuleSetBuilder::demand`].
    pub(super) is_demand: bool,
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
    /// See [`RuleSetBuilder::schema`].
    Schema,
    /// See [`RuleSetBuilder::triples`].
    Triples,
    /// See [`Equality::members`]. Rules are specialised to it as to the schema.
    Members,
    /// See [`Equality::representatives`].
    Representatives,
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

impl RuleSet {
    /// Starts a rule set. Errors call it by `name`, such as `a definition of <g>`.
    pub fn builder(name: impl Into<String>) -> RuleSetBuilder {
        RuleSetBuilder(
            Self {
                name: name.into(),
                rules: Default::default(),
                locals: Default::default(),
                by_head: Default::default(),
                contexts: BTreeSet::new(),
                closes: Context::DEFAULT,
                is_staged: false,
                base: None,
                equality: None,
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
        for rule in Arc::make_mut(&mut self.rules) {
            if matches!(rule.head.relation, Relation::Statements(_)) {
                rule.body.push(Literal::Holds(guard.clone()));
            }
        }
        self.indexed()
    }

    /// The same rules with a graph or a merge in the place of the default graph.
    #[must_use]
    pub fn applied_to(&self, context: &Context) -> Self {
        let moved = |mut atom: Atom| {
            if let Relation::Statements(own @ Context::Graph(GraphId::Default))
            | Relation::Stored(own @ Context::Graph(GraphId::Default)) = &mut atom.relation
            {
                own.clone_from(context);
            }
            atom
        };
        self.with_rules(self.rules.iter().map(|rule| rule.clone().map_atoms(moved)))
    }

    /// The same set with other rules.
    pub(super) fn with_rules(&self, rules: impl Iterator<Item = Rule>) -> Self {
        Self { rules: Arc::new(rules.collect()), _charge: None, ..self.clone() }.indexed()
    }

    /// Whether it derives by [stages](crate::Stage), and so belongs in [`RegimeRules`](crate::RegimeRules).
    pub fn is_staged(&self) -> bool {
        self.is_staged
    }

    /// Whether a rule has negation.
    pub fn may_negate(&self) -> bool {
        self.rules.iter().flat_map(|rule| &rule.body).any(|it| matches!(it, Literal::Fails(_)))
    }

    /// Whether it has an aggregate or makes values, for which a cycle can be refused.
    pub fn restricts_cycles(&self) -> bool {
        let restricts = |literal: &Literal| match literal {
            Literal::Call { function, .. } => !matches!(function.range(), Range::Among(_)),
            other => other.atom().is_some_and(|atom| atom.settled),
        };
        self.locals.iter().any(|local| matches!(local.kind, LocalKind::Reduced { .. }))
            || self.rules.iter().flat_map(|rule| &rule.body).any(restricts)
    }

    /// The terms that its rules name.
    pub fn vocabulary(&self) -> BTreeSet<TermId> {
        let heads = self.rules.iter().flat_map(|rule| rule.head.args.iter().copied());
        let bodies = self.rules.iter().flat_map(|rule| &rule.body).flat_map(Literal::args);
        heads.chain(bodies).filter_map(|arg| arg.constant()?).collect()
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
        self.by_head
            .keys()
            .filter_map(context)
            .chain(self.is_staged.then(|| self.closes.clone()))
            .collect()
    }

    /// Whether it has a constraint, or may derive what needs a stand-in.
    pub fn needs_supplement(&self) -> bool {
        !self.constraints.is_empty()
            || self
                .stand_ins
                .as_ref()
                .is_some_and(|(needed, _)| self.by_head.contains_key(&Relation::Local(*needed)))
    }

    /// The contexts whose statements any of its rules read.
    pub fn contexts(&self) -> &BTreeSet<Context> {
        &self.contexts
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

    pub(super) fn indexed(mut self) -> Self {
        let mut by_head: HashMap<Relation, HeadIndex> = HashMap::new();
        for (place, Rule { head, .. }) in self.rules.iter().enumerate() {
            by_head.entry(head.relation.clone()).or_default().add(place, &head.args);
        }
        self.is_staged = by_head.keys().any(|head| matches!(head, Relation::Closing(_)));
        self.by_head = Arc::new(by_head);
        let atoms = self.rules.iter().flat_map(|rule| &rule.body).filter_map(Literal::atom);
        let contexts = atoms.filter_map(|atom| match &atom.relation {
            Relation::Statements(context) => Some(context.clone()),
            _ => None,
        });
        self.contexts = contexts.collect();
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

    /// The relations to whose rows its rules are specialised.
    pub(crate) fn schema(&self) -> impl Iterator<Item = Local> {
        let all = (0..self.locals.len()).map(Local);
        all.filter(|local| {
            matches!(self.local(*local).kind, LocalKind::Schema | LocalKind::Members)
        })
    }

    /// The kind of a relation that is local to it or to its base.
    pub(crate) fn kind(&self, relation: &Relation) -> Option<&LocalKind> {
        match relation {
            Relation::Local(local) | Relation::Shared(local) => Some(&self.local(*local).kind),
            _ => None,
        }
    }

    pub(crate) fn local(&self, local: Local) -> &LocalRelation {
        &self.locals[local.0]
    }

    pub(crate) fn is_domain(&self, relation: &Relation) -> bool {
        matches!(relation, Relation::Local(l) if matches!(self.local(*l).kind, LocalKind::Domain))
    }

    pub(super) fn arity(&self, relation: &Relation) -> Option<usize> {
        match relation {
            Relation::Statements(context)
            | Relation::Stored(context)
            | Relation::Inferred(_, context) => {
                Some(if *context == Context::EachNamed { 4 } else { 3 })
            }
            Relation::Closing(_) => self.arity(&Relation::Statements(self.closes.clone())),
            Relation::Shared(local) => Some(self.base.as_ref()?.locals.get(local.0)?.arity),
            Relation::Graphs => Some(1),
            Relation::Local(local) => Some(self.locals.get(local.0)?.arity),
        }
    }
}
