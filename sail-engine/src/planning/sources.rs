//! What derives each goal: its rules, specialised to it, and the goals that it includes.

use super::schemas::{
    Choice, Closing, Grain, SchemaRelation, Schemas, Template, is_specialised_to,
};
use crate::rows::Value;
use crate::rules::{
    Atom, GRAPH, Goal, LocalKind, OBJECT, PREDICATE, Program, Relation, Rule, RuleSet, SetRef,
    Slice, Stage, Var, specialise,
};
use hashbrown::HashSet;
use sail_api::{Context, Error, ErrorKind, GraphId, Result, TermId};
use std::cell::Cell;
use std::sync::Arc;

#[derive(Default)]
pub(crate) struct Sources {
    /// A goal with the same columns, whose rows it has too.
    pub(crate) lower: Option<Goal>,
    pub(crate) rules: Vec<(Rule, Arc<RuleSet>)>,
    /// Narrower slices, or the same slice in member graphs. A rule that derives only into one of
    /// these runs there, once, whichever wider slices are read.
    pub(crate) parts: Vec<Slice>,
}

impl Sources {
    pub(crate) fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.parts.is_empty()
    }
}

/// Finds the sources of goals under a program.
pub(crate) struct Specialiser<'a> {
    program: &'a dyn Program,
    schemas: &'a Schemas,
    pub(crate) rdf_type: TermId,
    /// How many more instances it may make of a regime's rules with [`Grain::Classes`]. Without any
    /// to begin with, they read the statements of all classes as one goal.
    allowance: Option<Cell<usize>>,
}

/// The rules of a stage for all predicates of a context.
#[derive(Default)]
struct ByPredicate {
    /// Those for which rules can be written.
    predicates: Vec<TermId>,
    /// Whether there are others, which derive any.
    has_general: bool,
}

impl<'a> Specialiser<'a> {
    pub(crate) fn new(program: &'a dyn Program, schemas: &'a Schemas, rdf_type: TermId) -> Self {
        Self { program, schemas, rdf_type, allowance: None }
    }

    /// One that takes classes apart, for up to so many instances.
    pub(crate) fn by_class(&self, instances: usize) -> Self {
        Self { allowance: Some(Cell::new(instances)), ..*self }
    }

    pub(crate) fn is_by_class(&self) -> bool {
        self.allowance.is_some()
    }

    /// Whether it has run out of instances, so that what it has given lacks some.
    pub(crate) fn is_spent(&self) -> bool {
        self.allowance.as_ref().is_some_and(|left| left.get() == 0)
    }

    pub(crate) fn closing(&self, context: &Context) -> Result<&'a Closing> {
        if let Some(fault) = self.schemas.faults.get(context) {
            return Err(fault.clone());
        }
        let closing = self.schemas.closings.get(context).map(|closing| &**closing);
        closing.ok_or_else(|| Error::new(ErrorKind::Invalid, "a graph is read before its schema"))
    }

    /// The goal that has the same rows and the fewest stages. A stage without rules is no goal.
    pub(crate) fn resolve(&self, goal: Goal) -> Result<Goal> {
        let Goal::Inferred(stage, slice) = goal else { return Ok(goal) };
        let found = match stage {
            Stage::Visible if self.program.regime(&slice.context)?.is_none() => None,
            Stage::Visible => {
                let mut is_inferred = self.last_stage(Stage::SpeltOut, &slice)?.is_some();
                for shown in &self.closing(&slice.context)?.shown {
                    let slice = slice.within(shown.clone());
                    is_inferred |= self.last_stage(Stage::SpeltOut, &slice)?.is_some();
                }
                is_inferred.then_some(Stage::Visible)
            }
            _ => self.last_stage(stage, &slice)?,
        };
        Ok(match found {
            Some(stage) => Goal::Inferred(stage, slice),
            None => Goal::Statements(slice),
        })
    }

    /// An atom of an instance, as it is read. The schema is found only for the contexts that rules
    /// name, so a graph that is known only by specialising one is read among all named graphs.
    pub(crate) fn as_read(&self, mut atom: Atom, set: &RuleSet) -> Result<Atom> {
        if let Relation::Statements(context @ Context::Graph(GraphId::Named(name))) = &atom.relation
            && !set.contexts().contains(context)
            && self.program.regime(&Context::EachNamed)?.is_some()
        {
            atom.args.push((*name).into());
            atom.relation = Relation::Statements(Context::EachNamed);
        }
        Ok(atom)
    }

    /// The last stage up to `limit` that has rules for a slice.
    fn last_stage(&self, limit: Stage, slice: &Slice) -> Result<Option<Stage>> {
        let sets = &self.closing(&slice.context)?.sets;
        let constants = Goal::Statements(slice.clone()).constants();
        Ok(Stage::ALL.into_iter().rev().filter(|stage| *stage <= limit).find(|stage| {
            let relation = Relation::Closing(*stage);
            templates(sets, &relation, &constants).any(|(it, _)| it.applies(self.schemas))
        }))
    }

    /// The sources of a [resolved](Self::resolve) goal.
    pub(crate) fn sources(&self, goal: &Goal) -> Result<Sources> {
        match goal {
            Goal::Statements(slice) => self.of_statements(slice),
            Goal::Inferred(stage, slice) if slice.predicate.is_none() => {
                self.of_all_predicates(*stage, slice)
            }
            Goal::Inferred(stage, slice) => {
                let before =
                    Stage::ALL.into_iter().rfind(|it| it < stage && *stage != Stage::Visible);
                self.of_stage(*stage, slice, before)
            }
            Goal::Local { set: SetRef(set), relation, .. } => {
                let rules =
                    self.instances(goal, std::slice::from_ref(set), &Relation::Local(*relation));
                Ok(Sources { rules, ..Sources::default() })
            }
            _ => Ok(Sources::default()),
        }
    }

    fn of_statements(&self, slice: &Slice) -> Result<Sources> {
        let mut sources = Sources::default();
        let members: Vec<GraphId> = match &slice.context {
            Context::Graph(_) => Vec::new(),
            Context::EachNamed => {
                self.program.derived_graphs()?.into_iter().map(Into::into).collect()
            }
            Context::Merge(graphs) => graphs.to_vec(),
        };
        for part in members.into_iter().map(|graph| slice.within(Context::Graph(graph))) {
            if !self.of_statements(&part)?.is_empty() {
                sources.parts.push(part);
            }
        }
        let relation = Relation::Statements(slice.context.clone());
        let mut seen = HashSet::new();
        let mut constants = Goal::Statements(slice.clone()).constants();
        constants.extend(slice.value(GRAPH).map(|name| Some(Some(name))));
        let anywhere = slice.value(GRAPH).map(|_| Relation::Statements(Context::EachNamed));
        for set in self.program.rules(&slice.context, slice.scan().pattern)? {
            let heads = anywhere.iter().chain([&relation]);
            for rule in heads.flat_map(|head| set.rules_for(head, &constants)) {
                let Some(rule) = instance(rule, &constants, &Vec::new()) else { continue };
                let term = |column: usize| rule.head.args[column].constant().flatten();
                let mut part = slice.clone();
                match slice.predicate {
                    _ if slice.context == Context::EachNamed => {}
                    None => part.predicate = term(PREDICATE),
                    Some(predicate) if predicate == self.rdf_type => part.class = term(OBJECT),
                    Some(_) => {}
                }
                if part == *slice {
                    sources.rules.push((rule, Arc::clone(&set)));
                } else if seen.insert(part.clone()) {
                    sources.parts.push(part);
                }
            }
        }
        sources.lower = (!sources.is_empty()).then(|| Goal::Stored(slice.clone()));
        Ok(sources)
    }

    /// The rules of one stage, on top of an earlier one, or of the statements.
    fn of_stage(&self, stage: Stage, slice: &Slice, before: Option<Stage>) -> Result<Sources> {
        let closing = self.closing(&slice.context)?;
        let sets = match stage {
            Stage::Visible => std::slice::from_ref(&closing.visible),
            _ => &closing.sets,
        };
        let relation = Relation::Closing(stage);
        let lower = match before {
            Some(before) => Goal::Inferred(before, slice.clone()),
            None => Goal::Statements(slice.clone()),
        };
        let rules = self.instances(&Goal::Inferred(stage, slice.clone()), sets, &relation);
        Ok(Sources { lower: Some(lower), rules, parts: Vec::new() })
    }

    fn of_all_predicates(&self, stage: Stage, slice: &Slice) -> Result<Sources> {
        let mut contexts = vec![&slice.context];
        if stage == Stage::Visible {
            contexts.extend(&self.closing(&slice.context)?.shown);
        }
        let mut predicates = Vec::new();
        // The last stage with rules that derive any predicate. It has all that is earlier.
        let mut general = None;
        for earlier in Stage::ALL.into_iter().filter(|it| *it <= stage.min(Stage::SpeltOut)) {
            for context in &contexts {
                let found = self.by_predicate(earlier, context)?;
                predicates.extend(found.predicates);
                if found.has_general && earlier < stage {
                    general = Some(earlier);
                    predicates.clear();
                }
            }
        }
        let mut sources = match (stage, general) {
            (Stage::Visible, Some(_)) => return self.of_stage(stage, slice, None),
            (Stage::Visible, None) => {
                Sources { lower: Some(Goal::Statements(slice.clone())), ..Sources::default() }
            }
            _ => self.of_stage(stage, slice, general)?,
        };
        predicates.sort_unstable();
        predicates.dedup();
        let part = |predicate| Slice { predicate: Some(predicate), ..slice.clone() };
        sources.parts = predicates.into_iter().map(part).collect();
        Ok(sources)
    }

    fn by_predicate(&self, stage: Stage, context: &Context) -> Result<ByPredicate> {
        let mut found = ByPredicate::default();
        let relation = Relation::Closing(stage);
        for (template, _) in templates(&self.closing(context)?.sets, &relation, &[]) {
            for choice in template.choices(self.schemas, Grain::Heads, self.rdf_type) {
                match template.predicate(&choice) {
                    Some(predicate) => found.predicates.push(predicate),
                    None => found.has_general = true,
                }
            }
        }
        Ok(found)
    }

    /// How far the rules for a goal are specialised. One that has all classes has no use for single ones.
    fn grain(&self, goal: &Goal, is_by_class: bool) -> Grain {
        let has_all_classes = match goal {
            Goal::Local { set, relation, constants } => {
                matches!(set.0.local(*relation).kind, LocalKind::Triples)
                    && constants[PREDICATE..=OBJECT] == [Some(Some(self.rdf_type)), None]
            }
            _ => match goal.slice() {
                Some(Slice { predicate: None, .. }) => return Grain::Heads,
                slice => {
                    slice.is_some_and(|it| (it.predicate, it.class) == (Some(self.rdf_type), None))
                }
            },
        };
        if is_by_class && !has_all_classes { Grain::Classes } else { Grain::Predicates }
    }

    fn instances(
        &self,
        goal: &Goal,
        sets: &[Arc<RuleSet>],
        head: &Relation,
    ) -> Vec<(Rule, Arc<RuleSet>)> {
        let constants = goal.constants();
        let grain = self.grain(goal, self.is_by_class());
        let mut rules = Vec::new();
        for (template, set) in templates(sets, head, &constants) {
            let mut choices = template.choices(self.schemas, grain, self.rdf_type);
            match (grain, &self.allowance) {
                // The others belong to the goals of their predicates.
                (Grain::Heads, _) => choices.retain(|choice| template.predicate(choice).is_none()),
                (Grain::Classes, Some(left)) if template.has_schema() => {
                    choices.truncate(left.get());
                    left.set(left.get() - choices.len());
                }
                _ => {}
            }
            let found = choices.iter().filter_map(|it| instance(template.rule, &constants, it));
            rules.extend(found.map(|rule| (rule, Arc::clone(set))));
        }
        rules
    }

    /// Whether some `new` rows of a relation would give a goal an instance that it lacks, or make
    /// it stand for a later stage no more. `is_by_class` tells how it was specialised.
    pub(crate) fn is_outgrown(
        &self,
        goal: &Goal,
        is_by_class: bool,
        relation: &SchemaRelation,
        new: &Schemas,
    ) -> bool {
        let goal = goal.owner();
        let constants = goal.constants();
        let gains = |sets: &[Arc<RuleSet>], head: &Relation, is_by_class| {
            let grain = self.grain(goal, is_by_class);
            let rules = sets
                .iter()
                .flat_map(|set| set.rules_for(head, &constants).map(move |it| (it, set)));
            rules.filter(|(rule, set)| is_specialised_to(rule, set, relation)).any(|(rule, set)| {
                let template = Template::new(rule, set, &constants);
                let choices = template.choices(new, grain, self.rdf_type);
                choices.iter().any(|choice| !template.allows(choice, self.schemas))
            })
        };
        let (own, slice) = match goal {
            Goal::Local { set: SetRef(set), relation, .. } => {
                return gains(std::slice::from_ref(set), &Relation::Local(*relation), is_by_class);
            }
            Goal::Statements(slice) => (None, slice),
            Goal::Inferred(stage, slice) => (Some(*stage), slice),
            _ => return false,
        };
        let Some(closing) = self.schemas.closings.get(&slice.context) else { return false };
        let mut contexts = [&slice.context].into_iter().chain(&closing.shown);
        contexts.any(|context| {
            let sets = self.schemas.closings.get(context).map_or(&[][..], |it| &it.sets);
            // The goal of all predicates lists those of the earlier stages too.
            let stages = Stage::ALL.into_iter();
            stages.filter(|stage| Some(*stage) >= own || slice.predicate.is_none()).any(|stage| {
                let head = Relation::Closing(stage);
                gains(sets, &head, is_by_class && Some(stage) == own)
            })
        })
    }
}

/// The rules of some sets that can derive rows of a relation with some constants.
fn templates<'s>(
    sets: &'s [Arc<RuleSet>],
    head: &'s Relation,
    constants: &'s [Option<Value>],
) -> impl Iterator<Item = (Template<'s>, &'s Arc<RuleSet>)> {
    sets.iter().flat_map(move |set| {
        set.rules_for(head, constants).map(move |rule| (Template::new(rule, set, constants), set))
    })
}

/// A rule with some constants in its head, and a choice for its variables.
fn instance(rule: &Rule, constants: &[Option<Value>], choice: &Choice) -> Option<Rule> {
    let of_head = rule.head.args.iter().copied().zip(constants);
    let chosen = (0..).map(|var| Var(var).into()).zip(choice);
    specialise(rule, of_head.chain(chosen).filter_map(|(arg, value)| Some((arg, (*value)?))))
}
