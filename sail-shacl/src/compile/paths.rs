//! Property paths. One that needs a relation of its own is followed only from where it is asked to start.

use super::{Compiler, and, holds};
use crate::shapes::Path;
use sail_api::Result;
use sail_engine::{Arg, Atom, Literal};

/// Conditions, and the argument that is at the end of the path where they hold.
pub(crate) type Walk = (Vec<Literal>, Arg);

impl Compiler<'_> {
    /// The conditions under which a path leads from `from` to some node. They are right for the
    /// values of `from` for which `given` holds, which must bind it.
    pub(crate) fn follow(&mut self, path: &Path, given: &[Literal], from: Arg) -> Result<Walk> {
        self.walk(path, false, given, from)
    }

    fn walk(&mut self, path: &Path, backwards: bool, given: &[Literal], from: Arg) -> Result<Walk> {
        match path {
            Path::Predicate(predicate) => {
                let to = self.var();
                let [subject, object] = if backwards { [to, from] } else { [from, to] };
                Ok((vec![Literal::Holds(self.triple(subject, predicate, object)?)], to))
            }
            Path::Inverse(inner) => self.walk(inner, !backwards, given, from),
            Path::Sequence(steps) => {
                let mut steps = Vec::from_iter(steps);
                if backwards {
                    steps.reverse();
                }
                steps.into_iter().try_fold((Vec::new(), from), |(so_far, at), step| {
                    let (body, to) = self.walk(step, backwards, &and(given, so_far.clone()), at)?;
                    Ok((and(&so_far, body), to))
                })
            }
            Path::Alternative(choices) => self.either(choices, false, backwards, given, from),
            Path::ZeroOrOne(inner) => {
                self.either(std::slice::from_ref(inner), true, backwards, given, from)
            }
            Path::ZeroOrMore(inner) => self.repeat(inner, true, backwards, given, from),
            Path::OneOrMore(inner) => self.repeat(inner, false, backwards, given, from),
        }
    }

    fn either(
        &mut self,
        choices: &[Path],
        may_stay: bool,
        backwards: bool,
        given: &[Literal],
        from: Arg,
    ) -> Result<Walk> {
        let linked = self.rules.relation(2);
        if may_stay {
            self.rules.rule(Atom::local(linked, [from, from]), given.to_vec())?;
        }
        for choice in choices {
            let (body, to) = self.walk(choice, backwards, given, from)?;
            self.rules.rule(Atom::local(linked, [from, to]), and(given, body))?;
        }
        let to = self.var();
        Ok((vec![holds(linked, [from, to])], to))
    }

    /// reached(x, x) :- given(x).  moved(x, z) :- reached(x, y), step(y, z).  reached(x, z) :- moved(x, z).
    fn repeat(
        &mut self,
        step: &Path,
        may_stay: bool,
        backwards: bool,
        given: &[Literal],
        from: Arg,
    ) -> Result<Walk> {
        let reached = self.rules.relation(2);
        let moved = if may_stay { reached } else { self.rules.relation(2) };
        self.rules.rule(Atom::local(reached, [from, from]), given.to_vec())?;
        let [start, at] = [self.var(), self.var()];
        let so_far = [holds(reached, [start, at])];
        let (body, next) = self.walk(step, backwards, &so_far, at)?;
        self.rules.rule(Atom::local(moved, [start, next]), and(&so_far, body))?;
        if !may_stay {
            self.rules.rule(Atom::local(reached, [start, at]), vec![holds(moved, [start, at])])?;
        }
        let to = self.var();
        Ok((vec![holds(moved, [from, to])], to))
    }
}
