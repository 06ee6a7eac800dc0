//! Compiles shapes to rules.
//!
//! The rules derive *violations*, and a node conforms where there is none. So a violation needs a
//! well-founded reason: nodes in a cycle of `sh:node` conform unless one of them has a fault of its
//! own, and a cycle through `sh:not` can leave conformance undefined.
//!
//! | relation | its rows |
//! |---|---|
//! | targets | the nodes that a shape's targets select |
//! | focus | the nodes for which a shape is evaluated: its targets, and what other shapes ask of it |
//! | violators | the focus nodes that do not conform to a shape. Only other shapes read it. |
//! | violations | one row for each result of the report. See `results`. |
//!
//! A focus relation is a [demand](sail_engine::RuleSetBuilder::demand): it depends only on the data,
//! is never undefined, and may have more nodes than are needed.

mod constraints;
mod counting;
mod functions;
mod messages;
mod paths;
mod queries;
mod report_graph;
mod results;
mod rules;
mod targets;

pub(crate) use results::{Compiled, Source, ViolationRow};
pub(crate) use rules::{rule_set, units};

use crate::shapes::{Path, ShapeId, Shapes};
use constraints::Checks;
use hashbrown::{HashMap, HashSet};
use oxrdf::{NamedNode, Term, TermRef};
use petgraph::graphmap::DiGraphMap;
use sail_api::{Context, Dictionary, Result};
use sail_engine::{Arg, Atom, Function, Literal, Local, RuleSetBuilder, Var};
use sail_sparql::Functions;
use std::rc::Rc;
use std::sync::Arc;

/// Adds the rules of some shapes over one data graph to a set. Each relation is made when it is first
/// asked for. The rules are complete after [`finish`](Self::finish).
pub(crate) struct Compiler<'a> {
    shapes: &'a Shapes,
    rules: &'a mut RuleSetBuilder,
    /// The data graph.
    context: Context,
    dictionary: &'a Arc<dyn Dictionary>,
    functions: &'a Functions,
    /// How many variables have been made. Each is new, so that bodies can be joined.
    vars: u32,
    /// By shape: the shape whose focus relation it uses.
    focus_owners: Vec<ShapeId>,
    /// By shape: whether it refers to itself, directly or not.
    is_recursive: Vec<bool>,
    focus: HashMap<ShapeId, Local>,
    targets: HashMap<ShapeId, Local>,
    violators: HashMap<ShapeId, Local>,
    checks: HashMap<ShapeId, Rc<Checks>>,
    /// The shapes whose violators have no rules yet.
    open: Vec<ShapeId>,
    /// By class: its SHACL instances.
    instances: HashMap<Term, Local>,
    /// By path of one step: the nodes from which it leads somewhere.
    starts: HashMap<Path, Local>,
    /// The triples of the shapes graph, for `GRAPH $shapesGraph`.
    shapes_graph: Option<Local>,
    /// The predicates that SHACL's rules derive, if it compiles such. `None` is for a variable.
    derived: HashSet<Option<&'a NamedNode>>,
    /// Bodies under which a query reports a failure, each with its shape and its focus node.
    failures: Vec<(ShapeId, Arg, Vec<Literal>)>,
}

fn holds(relation: Local, args: impl IntoIterator<Item = Arg>) -> Literal {
    Literal::Holds(Atom::local(relation, args))
}

/// A body with more conditions.
fn and(body: &[Literal], more: impl IntoIterator<Item = Literal>) -> Vec<Literal> {
    body.iter().cloned().chain(more).collect()
}

/// A shape without targets that only one node shape refers to has the same focus nodes as that.
fn focus_owners(shapes: &Shapes) -> Vec<ShapeId> {
    let mut referrers = vec![Vec::new(); shapes.all.len()];
    for (id, shape) in shapes.all.iter().enumerate() {
        shape.references().for_each(|other| referrers[other].push(id));
    }
    let mut owners = Vec::new();
    for (id, shape) in shapes.all.iter().enumerate() {
        owners.push(match referrers[id][..] {
            [only] if only < id && shapes.all[only].path.is_none() && shape.targets.is_empty() => {
                owners[only]
            }
            _ => id,
        });
    }
    owners
}

fn recursive_shapes(shapes: &Shapes) -> Vec<bool> {
    let edges =
        shapes.all.iter().enumerate().flat_map(|(id, it)| it.references().map(move |to| (id, to)));
    let graph = DiGraphMap::<ShapeId, ()>::from_edges(edges);
    let mut is_recursive = vec![false; shapes.all.len()];
    for members in petgraph::algo::kosaraju_scc(&graph) {
        let is_cycle = members.len() > 1 || graph.contains_edge(members[0], members[0]);
        members.into_iter().for_each(|member| is_recursive[member] = is_cycle);
    }
    is_recursive
}

impl<'a> Compiler<'a> {
    pub(crate) fn new(
        shapes: &'a Shapes,
        rules: &'a mut RuleSetBuilder,
        context: Context,
        dictionary: &'a Arc<dyn Dictionary>,
        functions: &'a Functions,
    ) -> Self {
        Self {
            shapes,
            rules,
            context,
            dictionary,
            functions,
            vars: 0,
            focus_owners: focus_owners(shapes),
            is_recursive: recursive_shapes(shapes),
            focus: HashMap::new(),
            targets: HashMap::new(),
            violators: HashMap::new(),
            checks: HashMap::new(),
            open: Vec::new(),
            instances: HashMap::new(),
            starts: HashMap::new(),
            shapes_graph: None,
            derived: HashSet::new(),
            failures: Vec::new(),
        }
    }

    pub(crate) fn var(&mut self) -> Arg {
        self.vars += 1;
        Var(self.vars).into()
    }

    pub(crate) fn constant<'t>(&self, term: impl Into<TermRef<'t>>) -> Result<Arg> {
        Ok(self.dictionary.intern(term.into())?.into())
    }

    /// A triple of the data graph.
    pub(crate) fn triple<'t>(
        &self,
        subject: Arg,
        predicate: impl Into<TermRef<'t>>,
        object: Arg,
    ) -> Result<Atom> {
        Ok(Atom::triple(self.context.clone(), [subject, self.constant(predicate)?, object]))
    }

    /// A call, and the new variable that has its result.
    fn call(&mut self, function: Arc<dyn Function>, args: Vec<Arg>) -> (Literal, Arg) {
        let result = self.var();
        (Literal::Call { function, args, result }, result)
    }

    /// An atom of a new relation, which holds of `args` where a body does.
    fn atom_for(&mut self, args: &[Arg], body: Vec<Literal>) -> Result<Atom> {
        let atom = Atom::local(self.rules.relation(args.len()), args.iter().copied());
        self.rules.rule(atom.clone(), body).map(|()| atom)
    }

    fn focus(&mut self, shape: ShapeId) -> Local {
        *self.focus.entry(self.focus_owners[shape]).or_insert_with(|| self.rules.demand(1))
    }

    /// Has a shape evaluated for each value of `node` for which `given` holds.
    fn ask(&mut self, shape: ShapeId, given: &[Literal], node: Arg) -> Result<()> {
        let head = Atom::local(self.focus(shape), [node]);
        if given.iter().any(|literal| literal.positive() == Some(&head)) {
            return Ok(());
        }
        self.rules.rule(head, given.to_vec())
    }

    /// The atom which says that `node` does not conform to a shape. It is right for the values of
    /// `node` for which `given` holds, which must bind it and have no negation.
    pub(crate) fn violates(
        &mut self,
        shape: ShapeId,
        given: &[Literal],
        node: Arg,
    ) -> Result<Atom> {
        self.ask(shape, given, node)?;
        let relation = *self.violators.entry(shape).or_insert_with(|| {
            self.open.push(shape);
            self.rules.relation(1)
        });
        Ok(Atom::local(relation, [node]))
    }

    /// Adds the rules of all shapes that [`violates`](Self::violates) has been called for.
    pub(crate) fn finish(&mut self) -> Result<()> {
        while let Some(id) = self.open.pop() {
            let checks = self.checks(id)?;
            let values = &checks.values;
            let head = Atom::local(self.violators[&id], [values.focus]);
            for check in &checks.constraints {
                self.rules.label(&check.text);
                for case in &check.cases {
                    self.rules.rule(head.clone(), and(&case.body, [values.guard.clone()]))?;
                }
                self.rules.label("");
            }
            for property in &self.shapes.all[id].properties {
                let violates = self.violates(*property, &values.guarded(), values.value)?;
                self.rules
                    .rule(head.clone(), and(&values.guarded(), [Literal::Holds(violates)]))?;
            }
        }
        Ok(())
    }
}
