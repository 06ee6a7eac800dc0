//! The built-ins of lists. Each tells whether its inputs had values.

use super::body::{Binding, Body, Effort};
use crate::logic::{Fact, Formula, Place, Term};
use crate::n3::lists::Operation;
use crate::n3::syntax::{Node, Triple};
use sail_api::Result;

impl Body<'_, '_> {
    /// `rdf:first` or `rdf:rest`.
    pub(super) fn cell(
        &mut self,
        triple @ [subject, _, object]: &Triple,
        operation: Operation,
        place: &Place,
        effort: Effort,
    ) -> Result<bool> {
        let is_unwritten = self.binding(subject).is_some_and(|binding| binding.is_unwritten);
        if self.knows(subject) && (is_unwritten || matches!(subject, Node::List(_))) {
            return self.part_of(operation, subject, object);
        }
        let is_ready = self.knows(subject) || effort == Effort::Search;
        if is_ready {
            self.patterns(&[(triple.clone(), place.clone())])?;
        }
        Ok(is_ready)
    }

    pub(super) fn part_of(
        &mut self,
        operation: Operation,
        list: &Node,
        part: &Node,
    ) -> Result<bool> {
        match (operation, list.members()) {
            (Operation::First, Some([member, ..])) | (Operation::Last, Some([.., member])) => {
                return self.equal(member, part);
            }
            _ if !self.knows(list) => return Ok(false),
            _ => {}
        }
        let result = Term::call(operation, [self.value(list)?]);
        match operation {
            Operation::Length => self.result(part, result, true)?,
            Operation::Rest => self.bind(part, result, Binding::list())?,
            _ => self.bind(part, result, Binding::member())?,
        }
        Ok(true)
    }

    /// A new variable for a list, and one that takes each of its indexes and its length.
    fn indexes(&mut self, list: Term) -> Result<[Term; 2]> {
        let list = self.named(list, Binding::list());
        let list = self.node(&list)?;
        let [relation, index] = [self.translator.name(), self.translator.name()];
        let asked = self.translator.indexes(&relation);
        self.known.insert(index.clone(), Binding::default());
        let both = [list.clone(), Term::Var(index)];
        self.parts.extend([
            Formula::Ask(Fact { place: asked, args: vec![list] }),
            Formula::Fact(Fact::auxiliary(&relation, both.clone())),
        ]);
        Ok(both)
    }

    /// New variables for each index of a list, and for the member there.
    fn entries(&mut self, list: &Node) -> Result<[Node; 2]> {
        let list = self.value(list)?;
        let [list, index] = self.indexes(list)?;
        let member = Term::call(Operation::At, [list, index.clone()]);
        Ok([self.named(index, Binding::default()), self.named(member, Binding::member())])
    }

    pub(super) fn member(&mut self, list: &Node, member: &Node) -> Result<bool> {
        if !self.knows(list) {
            return Ok(false);
        }
        let [_, found] = self.entries(list)?;
        self.equal(&found, member)
    }

    pub(super) fn iterate(&mut self, list: &Node, entry: &Node) -> Result<bool> {
        if !self.knows(list) {
            return Ok(false);
        }
        let found = Node::list(self.entries(list)?.into());
        self.equal(&found, entry)
    }

    pub(super) fn member_at(&mut self, subject: &Node, member: &Node) -> Result<bool> {
        match self.arguments(subject, 2)?.as_deref() {
            Some([list, index]) if self.knows(list) && self.knows(index) => {
                let found = Term::call(Operation::At, [self.value(list)?, self.node(index)?]);
                self.bind(member, found, Binding::member()).map(|()| true)
            }
            Some([list, index]) => {
                self.iterate(list, &Node::list(vec![index.clone(), member.clone()]))
            }
            Some(_) => Ok(self.never([subject, member])),
            None => Ok(false),
        }
    }

    pub(super) fn remove(&mut self, subject: &Node, object: &Node) -> Result<bool> {
        match self.arguments(subject, 2)?.as_deref() {
            Some([list, member]) if self.knows(subject) => {
                let rest = Term::call(Operation::Remove, [self.value(list)?, self.value(member)?]);
                self.bind(object, rest, Binding::list()).map(|()| true)
            }
            Some([_, _]) | None => Ok(false),
            Some(_) => Ok(self.never([subject, object])),
        }
    }

    /// Backward, it tries each way to cut the object into the parts.
    pub(super) fn append(&mut self, parts: &Node, whole: &Node, effort: Effort) -> Result<bool> {
        if self.knows(parts) {
            let all = Term::call(Operation::Append, [self.value(parts)?]);
            return self.bind(whole, all, Binding::list()).map(|()| true);
        }
        let (Some([earlier @ .., last]), Effort::Backward, true) =
            (parts.members(), effort, self.knows(whole))
        else {
            return Ok(false);
        };
        let mut rest = self.value(whole)?;
        for part in earlier {
            let cut = self.indexes(rest)?;
            self.bind(part, Term::call(Operation::Before, cut.clone()), Binding::list())?;
            rest = Term::call(Operation::From, cut);
        }
        self.bind(last, rest, Binding::list()).map(|()| true)
    }
}
