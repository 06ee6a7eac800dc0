//! Patterns, and the equality of terms.
//!
//! A pattern gives a variable the node that a statement has, and a head writes that same node. The
//! lists of the program are their nodes, but a stored one must be looked up. That is done where a
//! term is taken apart or put into a list, and where a term in the [position of a
//! list](Body::may_be_list) is compared. So a join along a path costs nothing more.

use super::body::{Binding, Body};
use crate::logic::{Fact, Formula, Name, Place, Term};
use crate::n3::lists::{List, Operation};
use crate::n3::syntax::{Node, Triple, variables};
use oxrdf::vocab::rdf;
use sail_api::Result;
use std::collections::HashSet;

impl Binding {
    /// Of a computed term that may be a list.
    pub(super) fn list() -> Self {
        Self { by_value: true, is_unwritten: true, ..Self::default() }
    }

    pub(super) fn member() -> Self {
        Self { is_member: true, ..Self::list() }
    }
}

impl Body<'_, '_> {
    /// Objects may be lists, unless they are classes. So may the subjects that the program makes so.
    fn may_be_list(&self, triple: &Triple, position: usize) -> bool {
        let subjects = &self.translator.list_subjects;
        match (position, triple[1].iri()) {
            (0, Some(predicate)) => subjects.contains(predicate),
            (0, None) => !subjects.is_empty(),
            (2, predicate) => predicate != Some(rdf::TYPE.as_str()),
            _ => false,
        }
    }

    pub(super) fn patterns(&mut self, patterns: &[(Triple, Place)]) -> Result<()> {
        let mut plain = HashSet::new();
        for (triple, _) in patterns {
            for (position, node) in triple.iter().enumerate() {
                if let (Node::Var(name), false) = (node, self.may_be_list(triple, position)) {
                    plain.insert(name);
                }
            }
        }
        let mut lists = Vec::new();
        for (triple, place) in patterns {
            lists.extend(self.pattern(triple, place, &plain)?);
        }
        lists.into_iter().try_for_each(|(name, list)| self.list_pattern(&name, &list))
    }

    /// Adds a pattern, with a new variable for each list in it. Gives those with their lists.
    fn pattern(
        &mut self,
        triple: &Triple,
        place: &Place,
        plain: &HashSet<&Name>,
    ) -> Result<Vec<(Name, Node)>> {
        let mut lists = Vec::new();
        let mut repeated = Vec::new();
        let mut args = Vec::new();
        for (position, node) in triple.iter().enumerate() {
            let others = match node {
                Node::List(_) => &mut lists,
                Node::Var(name)
                    if self.is_by_value(node)
                        && !plain.contains(name)
                        && self.may_be_list(triple, position) =>
                {
                    &mut repeated
                }
                other => {
                    args.push(self.node(other)?);
                    continue;
                }
            };
            let name = self.translator.name();
            args.push(Term::Var(name.clone()));
            others.push((name, node.clone()));
        }
        let fact = Fact { place: place.clone(), args };
        for (position, term) in fact.terms().enumerate() {
            let Term::Var(name) = term else { continue };
            let by_value = self.may_be_list(triple, position) && !plain.contains(name);
            self.known.entry(name.clone()).or_insert_with(|| Binding {
                source: [0, 2].contains(&position).then(|| fact.clone()),
                by_value,
                is_unwritten: matches!(place, Place::Auxiliary(_)),
                ..Binding::default()
            });
        }
        self.parts.push(Formula::Fact(fact));
        for (name, earlier) in repeated {
            self.equal(&Node::Var(name), &earlier)?;
        }
        Ok(lists)
    }

    /// The members of the lists that a variable takes get a relation, so that they can be joined.
    fn list_pattern(&mut self, name: &Name, list: &Node) -> Result<()> {
        let whole = Node::Var(name.clone());
        let members = variables([list]);
        if members.is_empty() {
            return self.equal(&whole, list).map(drop);
        }
        let binding = self.known[name].clone();
        let mut inner = Body::new(self.translator);
        inner.parts.extend(binding.source.clone().map(Formula::Fact));
        inner.known.insert(name.clone(), binding);
        inner.equal(&whole, list)?;
        let parts = inner.parts;
        let relation = self.translator.name();
        let row = |members: &[Name]| {
            Fact::auxiliary(&relation, [name].into_iter().chain(members).cloned().map(Term::Var))
        };
        let members = Vec::from_iter(members);
        let columns = Vec::from_iter(members.iter().map(|_| self.translator.name()));
        self.translator.add(row(&members), parts);
        self.parts.push(Formula::Fact(row(&columns)));
        for (member, column) in members.into_iter().zip(columns) {
            self.known.insert(column.clone(), Binding::member());
            self.bind(&Node::Var(member), Term::Var(column), Binding::member())?;
        }
        Ok(())
    }

    /// Makes a node equal to a term, of whose values `binding` tells.
    pub(super) fn bind(&mut self, node: &Node, term: Term, binding: Binding) -> Result<()> {
        let own = match node {
            Node::List(members) if !self.knows(node) => {
                let whole = self.named(term, Binding::list());
                let whole = self.node(&whole)?;
                return members.iter().enumerate().try_for_each(|(index, member)| {
                    let part = Operation::Member { index, of: members.len() };
                    self.bind(member, Term::call(part, [whole.clone()]), Binding::member())
                });
            }
            Node::Var(name) if !self.knows(node) => {
                self.known.insert(name.clone(), binding);
                Term::Var(name.clone())
            }
            Node::Var(name) => {
                self.known.entry(name.clone()).and_modify(|own| own.is_member |= binding.is_member);
                match binding.by_value && self.is_by_value(node) {
                    true => self.value(node)?,
                    false => self.node(node)?,
                }
            }
            other => self.node(other)?,
        };
        self.parts.push(Formula::Same(own, term));
        Ok(())
    }

    pub(super) fn equal(&mut self, left: &Node, right: &Node) -> Result<bool> {
        match (left, right, self.knows(left), self.knows(right)) {
            (_, _, true, true) => {
                let [left, right] = self.compared(left, right)?;
                self.parts.push(Formula::Same(left, right));
            }
            (Node::List(ours), Node::List(theirs), ..) if ours.len() != theirs.len() => {
                self.never([left, right]);
            }
            (Node::List(ours), Node::List(theirs), false, false) => {
                let mut all = true;
                for (ours, theirs) in ours.iter().zip(theirs.iter()) {
                    all &= self.equal(ours, theirs)?;
                }
                return Ok(all);
            }
            (Node::Var(from), Node::Var(to), true, false)
            | (Node::Var(to), Node::Var(from), false, true) => {
                self.parts.push(Formula::Same(Term::Var(to.clone()), Term::Var(from.clone())));
                let mut binding = self.known[from].clone();
                let renamed = [(from.clone(), Term::Var(to.clone()))].into();
                binding.source = binding.source.map(|source| source.under(&renamed));
                self.known.insert(to.clone(), binding);
            }
            (from, to, true, false) | (to, from, false, true) => {
                let binding = match from {
                    Node::Const(_) => Binding::default(),
                    _ => Binding::list(),
                };
                let value = self.value(from)?;
                self.bind(to, value, binding)?;
            }
            (_, _, false, false) => return Ok(false),
        }
        Ok(true)
    }

    pub(super) fn differ(&mut self, left: &Node, right: &Node) -> Result<bool> {
        let is_ready = self.knows(left) && self.knows(right);
        if is_ready {
            let [left, right] = self.compared(left, right)?;
            self.parts.push(Formula::Differ(left, right));
        }
        Ok(is_ready)
    }

    /// Two terms that are the same if the nodes are equal.
    fn compared(&mut self, left: &Node, right: &Node) -> Result<[Term; 2]> {
        let has_list = [left, right].iter().any(|node| matches!(node, Node::List(_)));
        Ok(match has_list || self.is_by_value(left) && self.is_by_value(right) {
            true => [self.value(left)?, self.value(right)?],
            false => [self.node(left)?, self.node(right)?],
        })
    }

    pub(super) fn binding(&self, node: &Node) -> Option<&Binding> {
        if let Node::Var(name) = node { self.known.get(name) } else { None }
    }

    fn is_by_value(&self, node: &Node) -> bool {
        self.binding(node).is_some_and(|binding| binding.by_value)
    }

    /// A node as statements have it.
    pub(super) fn node(&mut self, node: &Node) -> Result<Term> {
        let members = match node {
            Node::Var(name) => return Ok(Term::Var(name.clone())),
            Node::Const(term) => return Ok(Term::Const(term.clone())),
            Node::List(members) => members,
            Node::Formula(_) => {
                return self.translator.refuse("a formula as a term is not supported");
            }
        };
        let mut terms = Vec::new();
        for member in members.iter() {
            let is_member = self.binding(member).is_some_and(|binding| binding.is_member);
            terms.push(match self.value(member)? {
                term if is_member || matches!(term, Term::Const(_)) => term,
                term => Term::call(Operation::Nested, [term]),
            });
        }
        let constants =
            terms.iter().map(|term| if let Term::Const(term) = term { Some(term) } else { None });
        Ok(match constants.collect::<Option<Vec<_>>>() {
            Some(constants) => Term::Const(List::new(constants)?.term()),
            None => Term::call(Operation::Make(terms.len()), terms),
        })
    }

    /// The same, with the list in the place of a stored list's node.
    pub(super) fn value(&mut self, node: &Node) -> Result<Term> {
        let (Node::Var(name), Some(Binding { source: Some(source), value, .. })) =
            (node, self.binding(node).cloned())
        else {
            return self.node(node);
        };
        let value = value.unwrap_or_else(|| {
            let value = self.translator.name();
            self.parts.push(Formula::Fact(self.translator.values(name, &source, &value)));
            self.known.insert(value.clone(), Binding::list());
            self.known.entry(name.clone()).and_modify(|own| own.value = Some(value.clone()));
            value
        });
        Ok(Term::Var(value))
    }
}
