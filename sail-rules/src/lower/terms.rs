//! Compound terms become variables, with the literals that tie these to their parts.

use super::Lowering;
use crate::logic::Term;
use sail_api::Result;
use sail_engine::{Arg, Atom, Kinds, Literal};
use sail_sparql::internal::{Compose, Skolem, TripleComponent};
use std::sync::Arc;

/// What a rule does with a term.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    /// A head puts it together, and records that it has.
    Make,
    /// A body takes apart one that a head has made.
    Match,
    /// A body puts it together, whether or not a head ever does.
    Compare,
}

impl Lowering<'_> {
    pub(super) fn terms(
        &mut self,
        terms: &[Term],
        body: &mut Vec<Literal>,
        how: Use,
    ) -> Result<Vec<Arg>> {
        terms.iter().map(|term| self.term(term, body, how)).collect()
    }

    pub(super) fn term(&mut self, term: &Term, body: &mut Vec<Literal>, how: Use) -> Result<Arg> {
        let args = self.terms(term.parts(), body, how)?;
        match term {
            Term::Var(name) => Ok(self.variable(name)),
            Term::Const(term) => Ok(self.dictionary.intern(term.as_ref())?.into()),
            Term::Nothing => Ok(Arg::UNBOUND),
            Term::Apply(name, _) => self.application(name, args, body, how),
            Term::Triple(_) => Ok(self.triple(args, body, how)),
            Term::Call(function, _) => {
                let result = self.temporary();
                body.extend([
                    Literal::Call { function: Arc::clone(&function.0), args, result },
                    Literal::Kind(result, Kinds::ANY),
                ]);
                Ok(result)
            }
        }
    }

    fn temporary(&mut self) -> Arg {
        self.variable(&format!("#{}", self.names.len()))
    }

    fn triple(&mut self, args: Vec<Arg>, body: &mut Vec<Literal>, how: Use) -> Arg {
        let whole = self.temporary();
        let parts = args.iter().enumerate().filter(|_| how != Use::Make);
        body.extend(parts.map(|(place, part)| Literal::Call {
            function: Arc::new(TripleComponent(place)),
            args: vec![whole],
            result: *part,
        }));
        body.extend([
            Literal::Call { function: Arc::new(Compose), args, result: whole },
            Literal::Kind(whole, Kinds::TRIPLE),
        ]);
        whole
    }

    fn application(
        &mut self,
        name: &str,
        args: Vec<Arg>,
        body: &mut Vec<Literal>,
        how: Use,
    ) -> Result<Arg> {
        let whole = self.temporary();
        let name = format!("{name}/{}", args.len());
        let made =
            Atom::local(self.domain(&name, args.len() + 1), args.iter().copied().chain([whole]));
        let function = self
            .functions
            .entry(name)
            .or_insert_with_key(|name| Arc::new(Skolem::new(self.identity, name)));
        body.push(Literal::Call { function: Arc::clone(function), args, result: whole });
        match how {
            Use::Make => {
                self.require([], body)?;
                self.rules.rule(made, body.clone())?;
            }
            Use::Match => body.push(Literal::Holds(made)),
            Use::Compare => {}
        }
        Ok(whole)
    }
}
