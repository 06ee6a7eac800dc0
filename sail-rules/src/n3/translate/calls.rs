//! The built-ins of numbers, strings and times. Each tells whether its inputs had values.

use super::body::{Binding, Body, Effort};
use crate::logic::{Code, Formula, Term};
use crate::n3::builtins::{Folded, Format, Function};
use crate::n3::lists::Fold;
use crate::n3::syntax::Node;
use oxrdf::Literal;
use sail_api::Result;

/// A list with more members than this is not spelt out in one expression.
const MAX_OPERANDS: usize = 16;

impl Body<'_, '_> {
    fn expression(&mut self, text: &str, args: Vec<Term>) -> Result<Term> {
        Ok(Term::Call(Code(self.translator.expressions.get(text, args.len())?), args))
    }

    fn nodes(&mut self, nodes: &[Node]) -> Result<Vec<Term>> {
        nodes.iter().map(|node| self.node(node)).collect()
    }

    fn require(&mut self, test: &str, args: Vec<Term>) -> Result<()> {
        let truth = self.expression(test, args)?;
        self.parts.push(Formula::Same(truth, Term::of(Literal::from(true))));
        Ok(())
    }

    /// A literal is compared with a result by its value, and a variable takes the result as it is.
    pub(super) fn result(&mut self, object: &Node, result: Term, is_numeric: bool) -> Result<()> {
        match object {
            Node::Const(given) => {
                let test = if is_numeric { "?0 = N1" } else { "?0 = ?1" };
                self.require(test, vec![result, Term::Const(given.clone())])
            }
            _ => self.bind(object, result, Binding::default()),
        }
    }

    /// The members of a subject that must have so many. `None` if they have to wait.
    pub(super) fn arguments(&mut self, subject: &Node, count: usize) -> Result<Option<Vec<Node>>> {
        match subject.members() {
            Some(members) => Ok(Some(members.to_vec())),
            None => {
                let members = Vec::from_iter((0..count).map(|_| Node::Var(self.translator.name())));
                Ok(self.equal(subject, &Node::list(members.clone()))?.then_some(members))
            }
        }
    }

    pub(super) fn test(&mut self, test: &str, subject: &Node, object: &Node) -> Result<bool> {
        let is_ready = self.knows(subject) && self.knows(object);
        if is_ready {
            let args = vec![self.node(subject)?, self.node(object)?];
            self.require(test, args)?;
        }
        Ok(is_ready)
    }

    pub(super) fn function(
        &mut self,
        function: Function,
        subject: &Node,
        object: &Node,
        effort: Effort,
    ) -> Result<bool> {
        let args = match function.members {
            Some(count) => self.arguments(subject, count)?,
            None => Some(vec![subject.clone()]),
        };
        let Some(args) = args else { return Ok(false) };
        if function.members.is_some_and(|count| count != args.len()) {
            return Ok(self.never([subject, object]));
        }
        let open = Vec::from_iter((0..args.len()).filter(|index| !self.knows(&args[*index])));
        if open.is_empty() {
            let args = self.nodes(&args)?;
            let result = self.expression(function.value, args)?;
            return self.result(object, result, function.is_numeric).map(|()| true);
        }
        let is_invertible = |index: &usize| function.inverses.iter().any(|(of, _)| of == index);
        if effort != Effort::Backward || !self.knows(object) || !open.iter().all(is_invertible) {
            return Ok(false);
        }
        let given = self.node(object)?;
        let mut inputs = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            // No inverse reads an argument that has one.
            inputs.push(if is_invertible(&index) { given.clone() } else { self.node(arg)? });
        }
        inputs.push(given);
        for (index, inverse) in function.inverses {
            let value = self.expression(inverse, inputs.clone())?;
            self.result(&args[*index], value, function.is_numeric)?;
        }
        Ok(true)
    }

    pub(super) fn folded(&mut self, folded: Folded, subject: &Node, object: &Node) -> Result<bool> {
        if !self.knows(subject) {
            return Ok(false);
        }
        let is_string = folded == Folded::Concatenation;
        let result = match subject.members().filter(|members| members.len() <= MAX_OPERANDS) {
            Some(members) => {
                let args = self.nodes(members)?;
                self.expression(&folded.of(args.len()), args)?
            }
            None => {
                let step = self.translator.expressions.get(&folded.of(2), 2)?;
                let fold = Fold { start: folded.start().into(), step, is_associative: is_string };
                Term::call(fold, [self.value(subject)?])
            }
        };
        self.result(object, result, !is_string).map(|()| true)
    }

    pub(super) fn format(&mut self, subject: &Node, object: &Node) -> Result<bool> {
        let Some(members) = subject.members() else {
            return self.translator.refuse("string:format needs its arguments in parentheses");
        };
        if !self.knows(subject) {
            return Ok(false);
        }
        let terms = self.nodes(members)?.into_iter();
        let strings =
            terms.map(|term| self.expression("S0", vec![term])).collect::<Result<Vec<_>>>()?;
        self.result(object, Term::call(Format, strings), false).map(|()| true)
    }
}
