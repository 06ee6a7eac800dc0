//! The rules of a regime, and how they are applied to each context.
//!
//! What follows from the schema graphs alone, or from the axioms where there are none, is the same
//! for all graphs. It is derived once, in a context of its own: the *base*. The rules for any other
//! context derive only what has a premise there. So each of them is written once for each way of
//! taking its premises from the base and from the context, but for that of taking all from the base.
//! They pass over what is true in the base already. That negation is a *shortcut*, which only saves work.
//!
//! All named graphs are closed together, by rules that have the graph as one more column.

use super::form::{Arg, Atom, Kinds, Literal, Relation, Rule, Stage, Var};
use super::rule_set::RuleSet;
use sail_api::{Context, GraphId, Result};
use std::sync::{Arc, OnceLock};

/// [Staged](RuleSet::is_staged) rule sets about the default graph, which must have no negation, and
/// the graphs whose statements apply to every graph.
pub struct RegimeRules {
    pub(crate) sets: Vec<Arc<RuleSet>>,
    schema: Vec<GraphId>,
    /// Their variants for one context with a base, and for all named graphs. All contexts share them.
    over_base: OnceLock<Vec<RuleSet>>,
    for_all_named: OnceLock<Vec<RuleSet>>,
}

/// How a graph or a merge reads under schema graphs: as its own statements, the closure of `own`,
/// and what the closure of `whole` has beyond that of `schema`.
#[non_exhaustive]
pub struct Relative {
    /// Its members and the schema graphs.
    pub whole: Context,
    /// The schema graphs.
    pub schema: Context,
    /// The schema graphs among its members, if there are any.
    pub own: Option<Context>,
}

impl Relative {
    /// `None` if the context simply reads as its closure: it has all schema graphs, or no others.
    pub fn of(context: &Context, schema: &[GraphId]) -> Option<Self> {
        let members = context.members();
        let own: Vec<GraphId> =
            members.iter().copied().filter(|graph| schema.contains(graph)).collect();
        (own.len() < members.len() && !schema.iter().all(|graph| own.contains(graph))).then(|| {
            Self {
                whole: Context::merge(members.iter().chain(schema).copied()),
                schema: Context::merge(schema.iter().copied()),
                own: (!own.is_empty()).then(|| Context::merge(own)),
            }
        })
    }
}

impl RegimeRules {
    /// The staged ones of some rule sets, if there are any.
    pub fn among(sets: &[Arc<RuleSet>], schema: &[GraphId]) -> Option<Self> {
        let mut sets = Vec::from_iter(sets.iter().filter(|set| set.is_staged()).cloned());
        // What one regime has no use for, another may.
        if sets.len() > 1 {
            sets = sets.iter().map(|set| Arc::new(with_all_in_the_core(set))).collect();
        }
        (!sets.is_empty()).then(|| Self {
            sets,
            schema: schema.to_vec(),
            over_base: OnceLock::new(),
            for_all_named: OnceLock::new(),
        })
    }

    /// The context that has the rest of a context's closure, if that is not derived in full.
    pub(crate) fn base(&self, context: &Context) -> Option<Context> {
        if *context != Context::EachNamed {
            return Relative::of(context, &self.schema).map(|relative| relative.schema);
        }
        let mut rules = self.sets.iter().flat_map(|set| set.rules.iter());
        let has_base = !self.schema.is_empty() || rules.any(|rule| rule.body.is_empty());
        has_base.then(|| Context::merge(self.schema.iter().copied()))
    }

    /// The contexts whose closures show in a context in full.
    pub(crate) fn shown(&self, context: &Context) -> Vec<Context> {
        match context {
            Context::EachNamed if self.schema.is_empty() => Vec::from_iter(self.base(context)),
            Context::EachNamed => self.schema.iter().copied().map(Context::Graph).collect(),
            _ => Vec::from_iter(Relative::of(context, &self.schema).and_then(|it| it.own)),
        }
    }

    /// The rules that close a context. `base` has those of its base.
    pub(crate) fn applied_to(&self, context: &Context, base: &[Arc<RuleSet>]) -> Vec<RuleSet> {
        let base_context = self.base(context);
        let with_variants = || {
            let of = |set: &Arc<RuleSet>| {
                let variants = |rule| self.variants(rule, context, base_context.as_ref());
                let mut set = set.with_rules(set.rules.iter().flat_map(variants));
                for local in &mut set.locals {
                    local.arity += usize::from(*context == Context::EachNamed);
                }
                set
            };
            self.sets.iter().map(of).collect()
        };
        let mut sets = match context {
            Context::EachNamed => self.for_all_named.get_or_init(with_variants).clone(),
            _ if base_context.is_some() => self.over_base.get_or_init(with_variants).clone(),
            _ => self.sets.iter().map(|set| RuleSet::clone(set)).collect(),
        };
        for (place, set) in sets.iter_mut().enumerate() {
            set.closes = context.clone();
            set.base = base.get(place).cloned();
        }
        sets
    }

    /// Whether other contexts may rest on a context's closure, or show it.
    pub(crate) fn is_shared(&self, context: &Context) -> bool {
        *context != Context::EachNamed
            && context.members().iter().all(|it| self.schema.contains(it))
    }

    fn variants(&self, rule: &Rule, context: &Context, base: Option<&Context>) -> Vec<Rule> {
        let graph = (*context == Context::EachNamed).then(|| Var(rule.width() as u32).into());
        let own = |mut atom: Atom| {
            atom.args.extend(graph);
            atom
        };
        let shared = |atom: Atom, base: &Context| match atom.relation {
            Relation::Closing(stage) => {
                Atom::new(Relation::Inferred(stage, base.clone()), atom.args)
            }
            Relation::Local(local) => Atom::new(Relation::Shared(local), atom.args),
            _ => atom,
        };
        // Each bit of a choice says that one atom is about the base.
        let all = (1_u32 << rule.body.iter().filter_map(Literal::atom).count()) - 1;
        let variants = (0..if base.is_some() { all } else { 1 }).map(|choice| {
            let mut bits = (0..).map(|bit| choice & 1 << bit != 0);
            let mut place = |atom| match base.filter(|_| bits.next() == Some(true)) {
                Some(base) => shared(atom, base),
                None => own(atom),
            };
            let body = rule.body.iter().map(|literal| literal.clone().map_atom(&mut place));
            let mut body = Vec::from_iter(body.chain(self.is_no_schema_graph(graph)));
            // A rule that joins the context with itself is left as it is, so that transitivity is seen.
            let is_join = (all ^ choice).count_ones() > 1;
            if let (Some(base), Relation::Closing(_), false) = (base, &rule.head.relation, is_join)
            {
                body.push(Literal::Fails(Atom {
                    settled: true,
                    ..shared(rule.head.clone(), base)
                }));
            }
            Rule { head: own(rule.head.clone()), body, label: rule.label.clone() }
        });
        variants.collect()
    }

    fn is_no_schema_graph(&self, graph: Option<Arg>) -> impl Iterator<Item = Literal> {
        let names = self.schema.iter().filter_map(|graph| graph.name());
        names.filter_map(move |name| Some(Literal::Differ(graph?, name.into())))
    }

    /// The rules that derive what is [visible](Stage::Visible) of a context, beyond its statements.
    pub(crate) fn visible(&self, context: &Context) -> Result<RuleSet> {
        let [s, p, o, any] = [0, 1, 2, 3].map(|n| Arg::from(Var(n)));
        let atom = |relation, context: &Context, graph| {
            let graph = (*context == Context::EachNamed).then_some(graph);
            Atom::new(relation, [s, p, o].into_iter().chain(graph))
        };
        let spelt = |it: &Context| atom(Relation::Inferred(Stage::SpeltOut, it.clone()), it, any);
        let mut rules = RuleSet::builder("the schema graphs");
        rules.0.closes = context.clone();
        let mut show = |graph, mut body: Vec<Literal>| {
            body.extend([Literal::Kind(s, Kinds::RESOURCE), Literal::Kind(p, Kinds::IRI)]);
            rules.rule(atom(Relation::Closing(Stage::Visible), context, graph), body)
        };
        let base = self.base(context).filter(|_| !self.schema.is_empty());
        let hidden = base.iter().map(|base| Literal::Fails(spelt(base)));
        show(any, [Literal::Holds(spelt(context))].into_iter().chain(hidden).collect())?;
        for shown in &self.shown(context) {
            let holds = Literal::Holds(spelt(shown));
            match (context, shown.members()) {
                (Context::EachNamed, []) => {
                    show(any, vec![holds, Literal::Holds(Atom::new(Relation::Graphs, [any]))])?;
                }
                (Context::EachNamed, [graph]) => {
                    let name = Arg::Const(graph.name());
                    show(name, vec![holds, Literal::Holds(Atom::new(Relation::Graphs, [name]))])?;
                }
                _ => show(any, vec![holds])?,
            }
        }
        Ok(rules.build())
    }
}

fn with_all_in_the_core(set: &RuleSet) -> RuleSet {
    let moved = |mut atom: Atom| {
        if let Relation::Closing(stage @ Stage::Full) = &mut atom.relation {
            *stage = Stage::Core;
        }
        atom
    };
    set.with_rules(set.rules.iter().map(|rule| rule.clone().map_atoms(moved)))
}
