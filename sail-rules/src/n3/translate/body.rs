//! The triples of a body have no order. Patterns are taken first, and then each built-in as soon as
//! its inputs have values.

use super::{Translator, shown};
use crate::logic::{Fact, Formula, Name, Place, Term};
use crate::n3::builtins::{Builtin, named};
use crate::n3::lists::Operation;
use crate::n3::syntax::{Node, Triple, variables};
use oxrdf::vocab::rdf;
use sail_api::Result;
use std::collections::{BTreeSet, HashMap};

/// A conjunction that is being put together.
pub(super) struct Body<'t, 'a> {
    pub(super) translator: &'t mut Translator<'a>,
    pub(super) parts: Vec<Formula>,
    /// The variables that have a value, here or in the formulas around this one.
    pub(super) known: HashMap<Name, Binding>,
}

/// What is known about the values of a variable.
#[derive(Clone, Default)]
pub(super) struct Binding {
    /// The pattern that gives them, if they may be the nodes of stored lists.
    pub(super) source: Option<Fact>,
    /// The variable for the lists that those stand for, once it is needed.
    pub(super) value: Option<Name>,
    /// Whether they are compared as lists, and not as nodes.
    pub(super) by_value: bool,
    /// Whether they are members of lists.
    pub(super) is_member: bool,
    /// Whether they may be lists whose `rdf:first` and `rdf:rest` are no statements yet.
    pub(super) is_unwritten: bool,
}

/// A triple that is not just matched.
pub(super) struct Goal {
    pub(super) triple: Triple,
    pub(super) kind: Kind,
}

pub(super) enum Kind {
    Builtin(Builtin),
    /// `rdf:first` or `rdf:rest`, which is matched in a place unless its subject is computed.
    Cell(Operation, Place),
}

/// How far a built-in may go to find values for its variables.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effort {
    Forward,
    /// From the object to the subject.
    Backward,
    /// Match `rdf:first` or `rdf:rest` without a subject.
    Search,
}

impl<'t, 'a> Body<'t, 'a> {
    pub(super) fn new(translator: &'t mut Translator<'a>) -> Self {
        Self { translator, parts: Vec::new(), known: HashMap::new() }
    }

    /// A formula within this one.
    pub(super) fn inner(&mut self) -> Body<'_, 'a> {
        Body { translator: self.translator, parts: Vec::new(), known: self.known.clone() }
    }

    pub(super) fn formula(self) -> Formula {
        Formula::And(self.parts)
    }

    pub(super) fn conjunction(&mut self, triples: &[Triple], place: &Place) -> Result<()> {
        let mut own = BTreeSet::from_iter(self.known.keys().cloned());
        self.bound_by(triples, &mut own)?;
        let mut patterns = Vec::new();
        let mut goals = Vec::new();
        self.sort(triples, place, &own, &mut patterns, &mut goals)?;
        self.patterns(&patterns)?;
        let (negations, mut goals): (Vec<_>, Vec<_>) = goals.into_iter().partition(|goal| {
            matches!(goal.kind, Kind::Builtin(Builtin::NotIncludes | Builtin::ForAllIn))
        });
        while !goals.is_empty() {
            self.take_some(&mut goals, &own)?;
        }
        negations.iter().try_for_each(|goal| self.goal(goal, &own, Effort::Forward).map(drop))
    }

    /// Adds the variables of some triples, but for those that only a scope or its formula has.
    fn bound_by(&self, triples: &[Triple], own: &mut BTreeSet<Name>) -> Result<()> {
        for triple @ [subject, predicate, object] in triples {
            match self.builtin(predicate)? {
                Some(Builtin::Includes) => self.bound_by(self.translator.formula(object)?, own)?,
                Some(Builtin::CollectAllIn) => {
                    own.extend(variables(subject.members().and_then(<[_]>::last)));
                }
                Some(Builtin::NotIncludes | Builtin::ForAllIn) => {}
                _ => own.extend(variables(triple)),
            }
        }
        Ok(())
    }

    fn builtin(&self, predicate: &Node) -> Result<Option<Builtin>> {
        predicate
            .iri()
            .map_or(Ok(None), named)
            .or_else(|name| self.translator.refuse(format!("the built-in {name} is not supported")))
    }

    /// Tells patterns from goals. What `log:includes` asks for is part of the same conjunction.
    fn sort(
        &mut self,
        triples: &[Triple],
        place: &Place,
        own: &BTreeSet<Name>,
        patterns: &mut Vec<(Triple, Place)>,
        goals: &mut Vec<Goal>,
    ) -> Result<()> {
        for triple @ [subject, predicate, object] in triples {
            let cells = [(rdf::FIRST, Operation::First), (rdf::REST, Operation::Rest)];
            let cell = cells.into_iter().find(|(iri, _)| predicate.iri() == Some(iri.as_str()));
            let is_quoted = matches!(place, Place::Auxiliary(_));
            let kind = match (self.builtin(predicate)?.filter(|_| !is_quoted), cell) {
                (Some(Builtin::Includes), _) => {
                    let place = self.scope(subject, own)?;
                    self.sort(self.translator.formula(object)?, &place, own, patterns, goals)?;
                    continue;
                }
                (Some(builtin), _) => Kind::Builtin(builtin),
                (None, Some((_, operation))) => Kind::Cell(operation, place.clone()),
                (None, None) => {
                    patterns.push((triple.clone(), place.clone()));
                    continue;
                }
            };
            goals.push(Goal { triple: triple.clone(), kind });
        }
        Ok(())
    }

    /// Takes all goals that can go forward, or else one that needs more. Fails if there is none.
    fn take_some(&mut self, goals: &mut Vec<Goal>, own: &BTreeSet<Name>) -> Result<()> {
        for effort in [Effort::Forward, Effort::Backward, Effort::Search] {
            let mut has_taken = false;
            for goal in std::mem::take(goals) {
                let may_try = effort == Effort::Forward || !has_taken;
                match may_try && self.goal(&goal, own, effort)? {
                    true => has_taken = true,
                    false => goals.push(goal),
                }
            }
            if has_taken {
                return Ok(());
            }
        }
        let open = goals.iter().flat_map(|goal| &goal.triple).flat_map(Node::variables);
        let open = open.filter(|name| own.contains(*name) && !self.known.contains_key(*name));
        let name =
            open.min_by_key(|name| !name.starts_with('?')).map_or("a term", |name| shown(name));
        self.translator
            .refuse(format!("this rule is unsafe: nothing in its body gives {name} a value"))
    }

    /// Adds a goal, unless it has to wait for others.
    fn goal(&mut self, goal: &Goal, own: &BTreeSet<Name>, effort: Effort) -> Result<bool> {
        let [subject, _, object] = &goal.triple;
        let builtin = match &goal.kind {
            Kind::Builtin(builtin) => *builtin,
            Kind::Cell(operation, place) => {
                return self.cell(&goal.triple, *operation, place, effort);
            }
        };
        match builtin {
            Builtin::Test(test) => self.test(test, subject, object),
            Builtin::Function(function) => self.function(function, subject, object, effort),
            Builtin::Folded(folded) => self.folded(folded, subject, object),
            Builtin::Format => self.format(subject, object),
            Builtin::Of(operation) => self.part_of(operation, subject, object),
            Builtin::Member => self.member(subject, object),
            Builtin::In => self.member(object, subject),
            Builtin::Iterate => self.iterate(subject, object),
            Builtin::MemberAt => self.member_at(subject, object),
            Builtin::Append => self.append(subject, object, effort),
            Builtin::Remove => self.remove(subject, object),
            Builtin::EqualTo => self.equal(subject, object),
            Builtin::NotEqualTo => self.differ(subject, object),
            Builtin::NotIncludes => self.not_includes(subject, object, own).map(|()| true),
            Builtin::ForAllIn => self.for_all(subject, object, own).map(|()| true),
            Builtin::CollectAllIn => self.collect(subject, object, own),
            // It was sorted into its parts.
            Builtin::Includes => Ok(true),
        }
    }

    /// Whether all variables of a node have values.
    pub(super) fn knows(&self, node: &Node) -> bool {
        node.variables().into_iter().all(|name| self.known.contains_key(name))
    }

    /// A new variable that has the value of a term.
    pub(super) fn named(&mut self, term: Term, binding: Binding) -> Node {
        let name = self.translator.name();
        self.parts.push(Formula::Same(Term::Var(name.clone()), term));
        self.known.insert(name.clone(), binding);
        Node::Var(name)
    }

    /// A goal of these nodes never holds.
    pub(super) fn never(&mut self, nodes: [&Node; 2]) -> bool {
        self.parts.push(Formula::FALSE);
        variables(nodes).into_iter().for_each(|name| _ = self.known.entry(name).or_default());
        true
    }
}
