//! The conditions under which each constraint of SHACL Core is violated.

use super::{Compiler, and, functions, holds};
use crate::shapes::{Bound, Constraint, Path, Requirement, ShapeId};
use sail_api::Result;
use sail_engine::{Arg, Atom, Function, Kinds, Literal, Relation};
use std::rc::Rc;
use std::sync::Arc;

/// How the value nodes of a shape are found.
pub(super) struct Values {
    pub(super) shape: ShapeId,
    pub(super) focus: Arg,
    /// In a node shape, it is the focus node.
    pub(super) value: Arg,
    /// The condition that `focus` is a focus node.
    pub(super) guard: Literal,
    /// The conditions under which the path leads from that to `value`.
    pub(super) path: Vec<Literal>,
}

impl Values {
    /// The conditions that bind both.
    pub(super) fn guarded(&self) -> Vec<Literal> {
        and(&self.path, [self.guard.clone()])
    }

    /// The case in which a value node meets some conditions.
    pub(super) fn where_(&self, conditions: impl IntoIterator<Item = Literal>) -> Case {
        Case { value: self.value, ..Case::of_focus(and(&self.path, conditions)) }
    }
}

/// One way to violate a constraint.
pub(super) struct Case {
    /// It lacks the guard, so that a rule can take fewer focus nodes than that has.
    pub(super) body: Vec<Literal>,
    /// The result's `sh:value`, if it has one.
    pub(super) value: Arg,
    /// Its `sh:resultPath`, where that is not the shape's.
    pub(super) path: Arg,
    /// What tells it from results that are alike in all else.
    pub(super) detail: Arg,
}

impl Case {
    pub(super) fn of_focus(body: Vec<Literal>) -> Self {
        Self { body, value: Arg::UNBOUND, path: Arg::UNBOUND, detail: Arg::UNBOUND }
    }
}

/// A constraint as conditions.
pub(super) struct Check {
    /// As people write it, such as `sh:minCount 1`.
    pub(super) text: String,
    pub(super) cases: Vec<Case>,
    /// For each message that depends on the result: a body that binds the result's detail and the message.
    pub(super) messages: Vec<(Vec<Literal>, [Arg; 2])>,
}

/// A shape as conditions.
pub(super) struct Checks {
    pub(super) values: Values,
    /// In the order of the shape's.
    pub(super) constraints: Vec<Check>,
}

fn fails_test(function: Arc<dyn Function>, args: Vec<Arg>) -> Literal {
    Literal::Call { function, args, result: Arg::UNBOUND }
}

impl Compiler<'_> {
    pub(super) fn checks(&mut self, id: ShapeId) -> Result<Rc<Checks>> {
        if let Some(known) = self.checks.get(&id) {
            return Ok(Rc::clone(known));
        }
        sail_api::Cancel::checkpoint()?;
        let shape = &self.shapes.all[id];
        let focus = self.var();
        let guard = holds(self.focus(id), [focus]);
        let (path, value) = match &shape.path {
            Some(path) => self.follow(path, std::slice::from_ref(&guard), focus)?,
            None => (Vec::new(), focus),
        };
        let values = Values { shape: id, focus, value, guard, path };
        let constraints =
            shape.constraints.iter().map(|it| self.check(it, &values)).collect::<Result<_>>()?;
        let checks = Rc::new(Checks { values, constraints });
        self.checks.insert(id, Rc::clone(&checks));
        Ok(checks)
    }

    fn check(&mut self, constraint: &Constraint, values: &Values) -> Result<Check> {
        let graph = &self.shapes.graph;
        let arguments = constraint.arguments.iter();
        let arguments =
            arguments.map(|(name, value)| format!("{} {}", graph.show(name), graph.summary(value)));
        let text = Vec::from_iter(arguments).join("; ");
        let mut check = Check { text, cases: Vec::new(), messages: Vec::new() };
        match &constraint.requirement {
            Requirement::Query(query) => self.query_check(query, values, &mut check)?,
            other => check.cases = self.cases(other, values)?,
        }
        Ok(check)
    }

    fn cases(&mut self, requirement: &Requirement, values: &Values) -> Result<Vec<Case>> {
        let Values { focus, value, .. } = *values;
        let other = self.var();
        let case = match requirement {
            Requirement::Class(class) => {
                values.where_([Literal::Fails(Atom::local(self.instances(class)?, [value]))])
            }
            Requirement::Each(test) => values.where_([fails_test(
                functions::value_test(test, &**self.dictionary)?,
                vec![value],
            )]),
            Requirement::HasValue(term) => {
                Case::of_focus(vec![self.is_no_value(values, self.constant(term)?)?])
            }
            Requirement::Count(bound) => return self.count(*bound, values, Vec::new()),
            Requirement::UniqueLang => {
                let (call, tag) = self.call(functions::language(), vec![value]);
                let tagged = and(&values.guarded(), [call, Literal::Kind(tag, Kinds::ANY)]);
                let repeated = self.at_least(
                    2,
                    &[focus, tag],
                    value,
                    tagged,
                    self.may_be_derived(values, false),
                )?;
                Case { detail: tag, ..Case::of_focus(vec![Literal::Holds(repeated)]) }
            }
            Requirement::Equals(property) => {
                let theirs = Literal::Holds(self.triple(focus, property, other)?);
                return Ok(vec![
                    values.where_([Literal::Fails(self.triple(focus, property, value)?)]),
                    Case {
                        value: other,
                        ..Case::of_focus(vec![theirs, self.is_no_value(values, other)?])
                    },
                ]);
            }
            Requirement::Disjoint(property) => {
                values.where_([Literal::Holds(self.triple(focus, property, value)?)])
            }
            Requirement::Compares(property, test) => {
                let test = fails_test(
                    functions::expression(test, &**self.dictionary)?,
                    vec![value, other],
                );
                Case {
                    detail: other,
                    ..values.where_([Literal::Holds(self.triple(focus, property, other)?), test])
                }
            }
            Requirement::Closed(allowed) => {
                let predicate = self.var();
                let triple =
                    Literal::Holds(Atom::triple(self.context.clone(), [value, predicate, other]));
                let test =
                    fails_test(functions::among(allowed, &**self.dictionary)?, vec![predicate]);
                Case {
                    value: other,
                    path: predicate,
                    detail: value,
                    ..values.where_([triple, test])
                }
            }
            _ => return self.cases_by_shapes(requirement, values),
        };
        Ok(vec![case])
    }

    /// The same for the constraints that check the value nodes against other shapes.
    fn cases_by_shapes(&mut self, requirement: &Requirement, values: &Values) -> Result<Vec<Case>> {
        let given = values.guarded();
        let violations =
            requirement.references().into_iter().map(|it| self.violates(it, &given, values.value));
        let violations = violations.collect::<Result<Vec<_>>>()?;
        let violates = || violations.iter().cloned().map(Literal::Holds);
        let conforms = |place: usize| Literal::Fails(violations[place].clone());
        Ok(match requirement {
            Requirement::Not(_) => vec![values.where_([conforms(0)])],
            Requirement::Any(_) => vec![values.where_(violates())],
            Requirement::ExactlyOne(_) => {
                let pairs = (0..violations.len())
                    .flat_map(|second| (0..second).map(move |first| [first, second]));
                let two = pairs.map(|pair| values.where_(pair.map(conforms)));
                two.chain([values.where_(violates())]).collect()
            }
            Requirement::Qualified { bound, .. } => {
                self.count(*bound, values, violates().skip(1).chain([conforms(0)]).collect())?
            }
            _ => violates().map(|violation| values.where_([violation])).collect(),
        })
    }

    /// The cases in which the number of values that meet some conditions is out of bounds.
    fn count(
        &mut self,
        bound: Bound,
        values: &Values,
        conditions: Vec<Literal>,
    ) -> Result<Vec<Case>> {
        let (count, literal): (_, fn(Atom) -> Literal) = match bound {
            Bound::AtLeast(0) => return Ok(Vec::new()),
            Bound::AtLeast(count) => (count, Literal::Fails),
            Bound::AtMost(count) => (count.saturating_add(1), Literal::Holds),
        };
        let enough = match &self.shapes.all[values.shape].path {
            Some(path) if count == 1 && conditions.is_empty() && is_one_step(values) => {
                self.has_step(path, values)?
            }
            _ => {
                let in_cycle = !conditions.is_empty() && self.is_recursive[values.shape]
                    || self.may_be_derived(values, !conditions.is_empty());
                self.at_least(
                    count,
                    &[values.focus],
                    values.value,
                    and(&values.guarded(), conditions),
                    in_cycle,
                )?
            }
        };
        Ok(vec![Case::of_focus(vec![literal(enough)])])
    }

    /// Whether the rule whose condition counts some values may have a say in them.
    fn may_be_derived(&self, values: &Values, are_qualified: bool) -> bool {
        match &self.shapes.all[values.shape].path {
            Some(Path::Predicate(only)) if !are_qualified => {
                self.derived.contains(&Some(only)) || self.derived.contains(&None)
            }
            _ => !self.derived.is_empty(),
        }
    }

    /// The atom which says that a path of one step leads somewhere. All shapes with that path share it.
    fn has_step(&mut self, path: &Path, values: &Values) -> Result<Atom> {
        if let Some(known) = self.starts.get(path) {
            return Ok(Atom::local(*known, [values.focus]));
        }
        let relation = self.rules.relation(1);
        self.starts.insert(path.clone(), relation);
        let atom = Atom::local(relation, [values.focus]);
        self.rules.rule(atom.clone(), values.path.clone()).map(|()| atom)
    }

    /// The condition that a term is none of the value nodes.
    fn is_no_value(&mut self, values: &Values, term: Arg) -> Result<Literal> {
        let mut link = match &values.path[..] {
            [] => return Ok(Literal::Differ(values.focus, term)),
            [Literal::Holds(only)] => only.clone(),
            _ => self.atom_for(&[values.focus, values.value], values.guarded())?,
        };
        link.args.iter_mut().filter(|arg| **arg == values.value).for_each(|arg| *arg = term);
        Ok(Literal::Fails(link))
    }
}

fn is_one_step(values: &Values) -> bool {
    matches!(&values.path[..], [Literal::Holds(Atom { relation: Relation::Statements(_), .. })])
}
