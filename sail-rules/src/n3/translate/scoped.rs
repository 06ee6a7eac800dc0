//! The built-ins that ask a formula of a scope.

use super::DEFAULT_GRAPH;
use super::body::{Binding, Body};
use crate::logic::{Code, Fact, Formula, Name, Place, Term};
use crate::n3::lists::Collect;
use crate::n3::syntax::{Node, variables};
use oxrdf::NamedNode;
use oxrdf::vocab::rdf;
use sail_api::Result;
use std::collections::BTreeSet;
use std::sync::Arc;

const NOT_INCLUDES: &str = "http://www.w3.org/2000/10/swap/log#notIncludes";

impl Body<'_, '_> {
    /// Where a scope looks. `own` is the variables to which the rest of the rule gives values.
    pub(super) fn scope(&mut self, scope: &Node, own: &BTreeSet<Name>) -> Result<Place> {
        match scope {
            Node::Var(name) if own.contains(name) => Ok(Place::Graph(Term::Var(name.clone()))),
            Node::Var(_) => Ok(DEFAULT_GRAPH),
            Node::Const(graph @ oxrdf::Term::NamedNode(_)) => {
                let is_program = scope.iri() == self.translator.text.0.base_iri();
                Ok(if is_program {
                    DEFAULT_GRAPH
                } else {
                    Place::Graph(Term::Const(graph.clone()))
                })
            }
            Node::Formula(triples) => {
                if let Some(name) = scope.variables().into_iter().find(|name| name.starts_with('?'))
                {
                    let message =
                        format!("a formula that is a scope cannot have a variable, such as {name}");
                    return self.translator.refuse(message);
                }
                let place = Place::Auxiliary(self.translator.name());
                triples.iter().try_for_each(|triple| self.translator.fact(triple, &place))?;
                Ok(place)
            }
            _ => self
                .translator
                .refuse("a scope must be a variable, a blank node, an IRI or a formula"),
        }
    }

    pub(super) fn not_includes(
        &mut self,
        scope: &Node,
        formula: &Node,
        own: &BTreeSet<Name>,
    ) -> Result<()> {
        let place = self.scope(scope, own)?;
        let triples = self.translator.formula(formula)?;
        let mut inner = self.inner();
        inner.conjunction(triples, &place)?;
        let inner = inner.formula();
        let local =
            inner.free_variables().into_iter().filter(|name| !self.known.contains_key(name));
        self.parts.push(Formula::Exists(local.collect(), inner.into()).negated());
        Ok(())
    }

    /// No solution of the first formula fails to be one of the second.
    pub(super) fn for_all(
        &mut self,
        subject: &Node,
        scope: &Node,
        own: &BTreeSet<Name>,
    ) -> Result<()> {
        let (Some([each, then]), false) = (subject.members(), matches!(scope, Node::Formula(_)))
        else {
            let message =
                "log:forAllIn needs two formulas in parentheses, and a graph as its scope";
            return self.translator.refuse(message);
        };
        let fails = [
            scope.clone(),
            Node::Const(NamedNode::new_unchecked(NOT_INCLUDES).into()),
            then.clone(),
        ];
        let exception = self.translator.formula(each)?.iter().cloned().chain([fails]);
        self.not_includes(scope, &Node::Formula(exception.collect()), own)
    }

    /// The variables that it shares with the rest of the rule are what it groups by.
    pub(super) fn collect(
        &mut self,
        subject: &Node,
        scope: &Node,
        own: &BTreeSet<Name>,
    ) -> Result<bool> {
        let Some([member, formula, list]) = subject.members() else {
            let message = "log:collectAllIn needs a term, a formula and a list in parentheses";
            return self.translator.refuse(message);
        };
        let shared = &variables([member, formula, scope]) & own;
        if !shared.iter().all(|name| self.known.contains_key(name)) {
            return Ok(false);
        }
        let place = self.scope(scope, own)?;
        let triples = self.translator.formula(formula)?;
        let mut inner = self.inner();
        inner.conjunction(triples, &place)?;
        let value = inner.value(member)?;
        let solutions = inner.formula();
        let all = &solutions.free_variables() | &value.variables();
        let (group, local): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|name| self.known.contains_key(name));
        let [group, local] =
            [group, local].map(|names| Vec::from_iter(names.into_iter().map(Term::Var)));
        let order = Vec::from_iter(member.variables().into_iter().cloned().map(Term::Var));
        let reducer = Collect { group: group.len(), order: order.len() };
        let row = [group.clone(), vec![value], order, local].concat();
        let found = self.reduce(&group, row, solutions, reducer);
        self.bind(list, found, Binding::list()).map(|()| true)
    }

    /// A variable for the list of a group, which is empty if the group has no row.
    fn reduce(&mut self, group: &[Term], row: Vec<Term>, solutions: Formula, how: Collect) -> Term {
        let [rows, groups, lists, list] = [(); 4].map(|()| self.translator.name());
        let with = |last: Term| Vec::from_iter(group.iter().cloned().chain([last]));
        self.known.insert(list.clone(), Binding::list());
        let list = Term::Var(list);
        let asked = (!group.is_empty())
            .then(|| Fact { place: Place::Demand(lists.clone()), args: group.to_vec() });
        let if_asked = |formula| asked.clone().map(Formula::Fact).into_iter().chain([formula]);
        let place = Place::Reduced(rows.clone(), row.len(), Code(Arc::new(how)));
        let reduced = Formula::Fact(Fact { place, args: with(list.clone()) });
        let has_rows = Fact::auxiliary(&groups, group.to_vec());
        let result = Fact::auxiliary(&lists, with(list.clone()));
        self.translator.add(Fact::auxiliary(&rows, row), if_asked(solutions));
        self.translator.add(has_rows.clone(), [reduced.clone()]);
        self.translator.add(result.clone(), [reduced]);
        self.translator.add(
            Fact::auxiliary(&lists, with(Term::of(rdf::NIL))),
            if_asked(Formula::Fact(has_rows).negated()),
        );
        self.parts.extend(asked.map(Formula::Ask).into_iter().chain([Formula::Fact(result)]));
        list
    }
}
