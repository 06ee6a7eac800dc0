//! The rules for the results of a report.
//!
//! A shape has results for its targets, and for the value nodes of each shape that has results and
//! names it with `sh:property`. Each such way to a focus node is a *route*, and has its own results.

use super::constraints::{Check, Checks};
use super::queries::has_own_messages;
use super::{Compiler, and, holds, report_graph};
use crate::shapes::{Constraint, Path, Requirement, ShapeId, Shapes};
use crate::validation::Validator;
use crate::vocab::{DATA_GRAPH, sh};
use hashbrown::HashMap;
use oxrdf::vocab::rdf;
use oxrdf::{GraphName, NamedNode, NamedNodeRef, Term};
use sail_api::{Context, Dictionary, Namespaces, Pattern, Result, TermId};
use sail_engine::{Arg, Atom, Literal, Local, Program, RuleSet, Var};
use sail_io::internal::derived_blank_node;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The columns of a violation.
#[derive(Clone, Copy)]
pub(crate) struct ViolationRow<T> {
    /// The IRI of its [`Source`].
    pub(crate) source: T,
    pub(crate) focus: T,
    pub(crate) value: T,
    /// Unbound where it is the shape's.
    pub(crate) path: T,
    /// See [`Case::detail`](super::constraints::Case::detail).
    pub(crate) detail: T,
    /// The shape before on its route, and that one's focus node. A target has neither.
    pub(crate) route: [T; 2],
}

impl<T: Copy> ViolationRow<T> {
    pub(crate) const WIDTH: usize = 7;

    pub(crate) fn of(row: &[T]) -> Self {
        Self {
            source: row[0],
            focus: row[1],
            value: row[2],
            path: row[3],
            detail: row[4],
            route: [row[5], row[6]],
        }
    }

    pub(super) fn columns(self) -> [T; 7] {
        [self.source, self.focus, self.value, self.path, self.detail, self.route[0], self.route[1]]
    }
}

/// One constraint of one shape in one data graph: what all of its results have in common.
#[derive(Debug)]
pub(crate) struct Source {
    /// It stays the same for as long as the constraint does, and so do the blank nodes of its results.
    pub(crate) iri: NamedNode,
    pub(crate) graph: GraphName,
    pub(crate) shape: Term,
    pub(crate) shape_name: String,
    pub(crate) path: Option<Path>,
    pub(crate) component: NamedNode,
    pub(crate) text: String,
    pub(crate) severity: NamedNode,
    /// The value of `sh:sparql`.
    pub(crate) constraint: Option<Term>,
    /// Empty where they depend on the result.
    pub(crate) messages: Vec<oxrdf::Literal>,
}

impl Source {
    /// What a report says of each of its results, but for their path and their messages.
    pub(crate) fn properties(&self) -> Vec<(NamedNodeRef<'static>, Term)> {
        let mut all = vec![
            (rdf::TYPE, sh!("ValidationResult").into()),
            (sh!("resultSeverity"), self.severity.clone().into()),
            (sh!("sourceShape"), self.shape.clone()),
            (sh!("sourceConstraintComponent"), self.component.clone().into()),
        ];
        all.extend(self.constraint.clone().map(|node| (sh!("sourceConstraint"), node)));
        if let GraphName::NamedNode(name) = &self.graph {
            all.push((DATA_GRAPH, name.clone().into()));
        }
        all
    }
}

/// The relations from which a report is read.
#[derive(Clone, Copy)]
pub(crate) struct Relations {
    /// Of [`ViolationRow`]s, true or undefined.
    pub(crate) violations: Local,
    /// The same rows, all true, each with the blank node of its result as a last column.
    pub(crate) results: Local,
    /// A source, a detail, and a message of the results that have those.
    pub(crate) messages: Local,
    /// A shape and a focus node for which a query has reported a failure.
    pub(crate) failures: Local,
}

/// The rules of some shapes for one stack.
pub(crate) struct Compiled {
    pub(crate) set: Arc<RuleSet>,
    pub(crate) relations: Relations,
    pub(crate) sources: HashMap<TermId, Arc<Source>>,
    /// Whether a query can report a failure.
    pub(crate) may_fail: bool,
    pub(crate) namespaces: Namespaces,
    /// The graph in which each result, its source and the result again are a statement that can be proved.
    pub(crate) proofs: Context,
    /// The graph of the report, if it has one.
    pub(crate) report: Option<Context>,
}

impl Compiled {
    pub(crate) fn new(
        shapes: &Shapes,
        validator: &Validator,
        report: Option<Context>,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<Self> {
        let mut rules = RuleSet::builder("the shapes");
        let relations = Relations {
            violations: rules.relation(ViolationRow::<Var>::WIDTH),
            results: rules.demand(ViolationRow::<Var>::WIDTH + 1),
            messages: rules.demand(3),
            failures: rules.relation(2),
        };
        let mut sources = HashMap::new();
        let mut may_fail = false;
        for graph in validator.data_graphs() {
            let context = Context::Graph(dictionary.intern_graph(graph.as_ref())?);
            let mut compiler =
                Compiler::new(shapes, &mut rules, context, dictionary, &validator.functions);
            sources.extend(compiler.results(&graph, relations)?);
            compiler.finish()?;
            for (shape, focus, body) in std::mem::take(&mut compiler.failures) {
                let head = Atom::local(
                    relations.failures,
                    [compiler.constant(&shapes.all[shape].node)?, focus],
                );
                compiler.rules.rule(head, body)?;
                may_fail = true;
            }
        }
        let proofs = report_graph::name_results(&mut rules, relations, &**dictionary)?;
        if let Some(graph) = &report {
            report_graph::derive(&mut rules, relations, &sources, graph, &**dictionary)?;
        }
        let set = Arc::new(rules.build().charged_to(&validator.options.budget().gauge));
        let namespaces = shapes.graph.namespaces.clone();
        Ok(Self { set, relations, sources, may_fail, namespaces, proofs, report })
    }
}

/// Its graphs are not among "each named graph", so a query of a shape cannot come to depend on the report.
impl Program for Compiled {
    fn rules(&self, context: &Context, _: Pattern) -> Result<Vec<Arc<RuleSet>>> {
        let is_own = *context == self.proofs || Some(context) == self.report.as_ref();
        Ok(Vec::from_iter(is_own.then(|| Arc::clone(&self.set))))
    }

    fn derived_graphs(&self) -> Result<Vec<TermId>> {
        Ok(Vec::new())
    }
}

/// One way in which a shape gets focus nodes that have results.
struct Route {
    body: Vec<Literal>,
    focus: Arg,
    /// See [`ViolationRow::route`].
    before: [Arg; 2],
}

impl Compiler<'_> {
    /// Adds the rules of all violations, and returns their sources.
    fn results(
        &mut self,
        graph: &GraphName,
        relations: Relations,
    ) -> Result<Vec<(TermId, Arc<Source>)>> {
        let mut sources = Vec::new();
        for (id, routes) in self.routes()? {
            let shape = &self.shapes.all[id];
            if shape.constraints.is_empty() {
                continue;
            }
            let checks = self.checks(id)?;
            let route = self.as_one(routes, &checks)?;
            let name = self.shapes.graph.name(&shape.node);
            for (constraint, check) in shape.constraints.iter().zip(&checks.constraints) {
                let source = self.source(id, &name, constraint, check, graph);
                let iri = self.dictionary.intern(source.iri.as_ref().into())?;
                self.violations(iri.into(), check, &route, relations)?;
                sources.push((iri, Arc::new(source)));
            }
        }
        Ok(sources)
    }

    fn violations(
        &mut self,
        source: Arg,
        check: &Check,
        route: &Route,
        relations: Relations,
    ) -> Result<()> {
        self.rules.label(&check.text);
        for case in &check.cases {
            let row = ViolationRow {
                source,
                focus: route.focus,
                value: case.value,
                path: case.path,
                detail: case.detail,
                route: route.before,
            };
            self.rules.rule(
                Atom::local(relations.violations, row.columns()),
                and(&route.body, case.body.clone()),
            )?;
        }
        self.rules.label("");
        check.messages.iter().try_for_each(|(body, [detail, message])| {
            self.rules
                .rule(Atom::local(relations.messages, [source, *detail, *message]), body.clone())
        })
    }

    /// The routes of each shape that has results.
    fn routes(&mut self) -> Result<BTreeMap<ShapeId, Vec<Route>>> {
        let shapes = &self.shapes.all;
        let has_results =
            |id: &ShapeId| shapes[*id].constraints.len() + shapes[*id].properties.len() > 0;
        let mut routes = BTreeMap::<_, Vec<Route>>::new();
        for id in (0..shapes.len()).filter(|id| !shapes[*id].targets.is_empty()).filter(has_results)
        {
            let focus = self.var();
            let body = vec![holds(self.targets(id)?, [focus])];
            self.ask(id, &body, focus)?;
            routes.insert(id, vec![Route { body, focus, before: [Arg::UNBOUND; 2] }]);
        }
        // Only a property shape can be reached from another, and so needs a relation of its own for all routes.
        let mut reached = Vec::new();
        let mut open = Vec::from_iter(routes.keys().copied());
        while let Some(id) = open.pop() {
            let shape = &shapes[id];
            if shape.properties.is_empty() {
                continue;
            }
            let checks = self.checks(id)?;
            let values = &checks.values;
            let (nodes, before) = match shape.path {
                None => (self.targets(id)?, Arg::UNBOUND),
                Some(_) => (self.rules.relation(1), values.focus),
            };
            reached.extend(shape.path.is_some().then_some((id, nodes)));
            let before = [self.constant(&shape.node)?, before];
            for property in shape.properties.iter().copied().filter(has_results) {
                self.ask(property, &values.guarded(), values.value)?;
                open.extend((!routes.contains_key(&property)).then_some(property));
                let body = and(&values.path, [holds(nodes, [values.focus])]);
                routes.entry(property).or_default().push(Route {
                    body,
                    focus: values.value,
                    before,
                });
            }
        }
        for (id, nodes) in reached {
            for route in &routes[&id] {
                self.rules.rule(Atom::local(nodes, [route.focus]), route.body.clone())?;
            }
        }
        Ok(routes)
    }

    /// All routes of a shape as one, which ends at the variable that its checks have for the focus node.
    fn as_one(&mut self, routes: Vec<Route>, checks: &Checks) -> Result<Route> {
        let focus = checks.values.focus;
        if let [only] = &routes[..] {
            return Ok(Route {
                body: and(&only.body, [Literal::Equal(only.focus, focus)]),
                focus,
                before: only.before,
            });
        }
        let relation = self.rules.relation(3);
        for Route { body, focus, before } in routes {
            self.rules.rule(Atom::local(relation, [focus, before[0], before[1]]), body)?;
        }
        let before = [self.var(), self.var()];
        Ok(Route { body: vec![holds(relation, [focus, before[0], before[1]])], focus, before })
    }

    fn source(
        &self,
        id: ShapeId,
        name: &str,
        constraint: &Constraint,
        check: &Check,
        graph: &GraphName,
    ) -> Source {
        let shape = &self.shapes.all[id];
        let arguments = constraint
            .arguments
            .iter()
            .flat_map(|(name, value)| [name.to_string(), value.to_string()]);
        let identity =
            [graph.to_string(), shape.node.to_string(), constraint.component.to_string()];
        let hash = derived_blank_node(identity.into_iter().chain(arguments));
        let (node, messages) = match &constraint.requirement {
            Requirement::Query(query) if has_own_messages(query) => {
                (query.source.clone(), Vec::new())
            }
            Requirement::Query(query) => (query.source.clone(), query.messages.clone()),
            _ => (None, shape.messages.clone()),
        };
        Source {
            iri: NamedNode::new_unchecked(format!("urn:sail:shacl:constraint:{}", hash.as_str())),
            graph: graph.clone(),
            shape: shape.node.clone(),
            shape_name: name.to_owned(),
            path: shape.path.clone(),
            component: constraint.component.clone(),
            text: check.text.clone(),
            severity: shape.severity.clone(),
            constraint: node,
            messages,
        }
    }
}
