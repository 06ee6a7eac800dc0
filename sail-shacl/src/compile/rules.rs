//! SHACL's rules, as those of the engine.
//!
//! Triple rules that differ only in their shape and their constant object have one *form*. Where a
//! form has many, it is one rule over a table of those classes and objects.

use super::paths::Walk;
use super::{Compiler, and, holds};
use crate::shapes::{Action, NodeExpression, Rule, ShapeId, Shapes, Target, variable};
use crate::vocab::SHAPES_GRAPH;
use hashbrown::HashMap;
use oxrdf::NamedNode;
use oxrdf::vocab::{rdf, rdfs};
use sail_api::{Context, Dictionary, Error, Result};
use sail_engine::{Arg, Atom, Kinds, Literal, Local, Relation, RuleSet};
use sail_sparql::Functions;
use sail_sparql::internal::{Bindings, Definition};
use std::sync::Arc;

/// Up to this many rules of one form are compiled one by one, so that dependencies are exact by class.
const FEW: usize = 16;

/// The subject, the predicate, the object unless that is a constant, and the conditions.
type Form<'r> = ([&'r NodeExpression; 2], Option<&'r NodeExpression>, &'r [ShapeId]);

fn form(rule: &Rule) -> Option<Form<'_>> {
    let Action::Triple([subject, predicate, object]) = &rule.action else { return None };
    let object = Some(object).filter(|it| !matches!(it, NodeExpression::Constant(_)));
    Some(([subject, predicate], object, &rule.conditions))
}

/// The places of some rules by their form. A query is a form of its own.
fn by_form(all: &[Rule], places: impl IntoIterator<Item = usize>) -> Vec<Vec<usize>> {
    let mut numbers = HashMap::new();
    let mut groups = Vec::<Vec<usize>>::new();
    for place in places {
        let next = groups.len();
        let number = form(&all[place]).map_or(next, |form| *numbers.entry(form).or_insert(next));
        groups.resize_with(next.max(number + 1), Vec::new);
        groups[number].push(place);
    }
    groups
}

fn has_filter(expression: &NodeExpression) -> bool {
    match expression {
        NodeExpression::This | NodeExpression::Constant(_) => false,
        NodeExpression::Filter(..) => true,
        NodeExpression::Path(_, inner) => has_filter(inner),
        NodeExpression::Union(all) | NodeExpression::Intersection(all) => {
            all.iter().any(has_filter)
        }
    }
}

/// Which rules go into one set. A cycle is refused for a set, so the first has all that cannot be at
/// fault, and each other form has its own.
pub(crate) fn units(all: &[Rule]) -> Vec<Vec<usize>> {
    let is_harmless = |place: &usize| {
        all[*place].conditions.is_empty()
            && matches!(&all[*place].action, Action::Triple(parts) if !parts.iter().any(has_filter))
    };
    let (harmless, others): (Vec<_>, Vec<_>) = (0..all.len()).partition(is_harmless);
    [harmless].into_iter().filter(|it| !it.is_empty()).chain(by_form(all, others)).collect()
}

/// The set of one of the [`units`]. It reads and derives the default graph.
pub(crate) fn rule_set(
    shapes: &Shapes,
    all: &[Rule],
    unit: &[usize],
    functions: &Functions,
    dictionary: &Arc<dyn Dictionary>,
) -> Result<RuleSet> {
    let name = match (&all[unit[0]], unit.len()) {
        (only, 1) => only.name.clone(),
        (first, _) if first.conditions.is_empty() => "the triple rules".to_owned(),
        (first, count) => format!("{} and {} like it", first.name, count - 1),
    };
    let mut rules = RuleSet::builder(&name);
    let mut compiler = Compiler::new(shapes, &mut rules, Context::DEFAULT, dictionary, functions);
    compiler.derived = all.iter().flat_map(predicates).collect();
    compiler
        .derive(all, unit.iter().copied(), None)
        .and_then(|()| compiler.finish())
        .map_err(|error| Error::new(error.kind(), format!("{name} is refused: {error}")))?;
    drop(compiler);
    Ok(rules.build())
}

fn positive(body: &[Literal]) -> Vec<Literal> {
    body.iter().filter(|literal| !matches!(literal, Literal::Fails(_))).cloned().collect()
}

/// The predicates that a rule derives. `None` is for one that it computes.
fn predicates(rule: &Rule) -> Vec<Option<&NamedNode>> {
    match &rule.action {
        Action::Query(query) => query.predicates(),
        Action::Triple([_, NodeExpression::Constant(oxrdf::Term::NamedNode(iri)), _]) => {
            vec![Some(iri)]
        }
        Action::Triple(_) => vec![None],
    }
}

impl Compiler<'_> {
    /// Has some rules derive `into` a relation of triples, or else into the data graph.
    fn derive(
        &mut self,
        all: &[Rule],
        places: impl IntoIterator<Item = usize>,
        into: Option<Local>,
    ) -> Result<()> {
        for group in by_form(all, places) {
            sail_api::Cancel::checkpoint()?;
            if group.len() > FEW {
                self.as_table(&Vec::from_iter(group.iter().map(|place| &all[*place])), into)?;
                continue;
            }
            for place in group {
                let rule = &all[place];
                let this = self.var();
                let focus = vec![holds(self.targets(rule.targets)?, [this])];
                let focus = self.meeting(&rule.conditions, focus, this)?;
                match &rule.action {
                    Action::Query(query) => {
                        let before = self.before(all, place, into.is_none())?;
                        let rows = self.rules.relation(1);
                        self.rules.rule(Atom::local(rows, [this]), focus)?;
                        self.query_rule(rule, query, rows, before, into)?;
                    }
                    Action::Triple(parts) => {
                        self.triple_rule(&rule.text, parts.each_ref().map(Ok), focus, this, into)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// A body that binds a node, with the conditions that this conforms to some shapes.
    fn meeting(
        &mut self,
        shapes: &[ShapeId],
        mut body: Vec<Literal>,
        node: Arg,
    ) -> Result<Vec<Literal>> {
        let given = positive(&body);
        for shape in shapes {
            body.push(Literal::Fails(self.violates(*shape, &given, node)?));
        }
        Ok(body)
    }

    /// Rules of one form:
    ///
    /// ```text
    /// assigned(lower, object) :- subClassOf(lower, upper), assigned(upper, object).
    /// focus(this, object) :- type(this, class), assigned(class, object).
    /// ```
    fn as_table(&mut self, group: &[&Rule], into: Option<Local>) -> Result<()> {
        let [assigned, focus] = [self.rules.relation(2), self.rules.relation(2)];
        let [this, upper, object] = [self.var(), self.var(), self.var()];
        for rule in group {
            let own = match &rule.action {
                Action::Triple([_, _, NodeExpression::Constant(term)]) => self.constant(term)?,
                _ => Arg::UNBOUND,
            };
            let targets = self.shapes.all[rule.targets].targets.iter();
            let classes =
                targets.map(|it| if let Target::Class(class) = it { Some(class) } else { None });
            let text = format!(
                "{} of {}",
                rule.text,
                self.shapes.graph.name(&self.shapes.all[rule.targets].node)
            );
            if let Some(classes) = classes.collect::<Option<Vec<_>>>() {
                self.rules.label(&text);
                for class in classes {
                    self.rules
                        .rule(Atom::local(assigned, [self.constant(class)?, own]), Vec::new())?;
                }
            } else {
                let body = vec![holds(self.targets(rule.targets)?, [this])];
                self.rules.label(&text);
                self.rules.rule(Atom::local(focus, [this, own]), body)?;
            }
            self.rules.label("");
        }
        for (relation, predicate) in [(assigned, rdfs::SUB_CLASS_OF), (focus, rdf::TYPE)] {
            let step = Literal::Holds(self.triple(this, predicate, upper)?);
            self.rules.rule(
                Atom::local(relation, [this, object]),
                vec![step, holds(assigned, [upper, object])],
            )?;
        }
        let Some(([subject, predicate], own_object, conditions)) = form(group[0]) else {
            return Ok(());
        };
        let body = self.meeting(conditions, vec![holds(focus, [this, object])], this)?;
        self.triple_rule(
            "",
            [Ok(subject), Ok(predicate), own_object.ok_or(object)],
            body,
            this,
            into,
        )
    }

    /// Each part is an expression, or else an argument that `body` binds, as it does `this`.
    fn triple_rule(
        &mut self,
        text: &str,
        parts: [Result<&NodeExpression, Arg>; 3],
        mut body: Vec<Literal>,
        this: Arg,
        into: Option<Local>,
    ) -> Result<()> {
        let given = positive(&body);
        let mut triple = [Arg::UNBOUND; 3];
        let kinds = [Kinds::RESOURCE, Kinds::IRI, Kinds::ANY];
        for ((part, arg), kinds) in parts.into_iter().zip(&mut triple).zip(kinds) {
            let (conditions, value) = match part {
                Ok(expression) => self.evaluate(expression, &given, this)?,
                Err(bound) => (Vec::new(), bound),
            };
            *arg = value;
            body.extend(conditions.into_iter().chain([Literal::Kind(value, kinds)]));
        }
        let head =
            into.map_or(Atom::triple(self.context.clone(), triple), |it| Atom::local(it, triple));
        self.rules.label(text);
        let added = self.rules.rule(head, body);
        self.rules.label("");
        added
    }

    /// The conditions under which an expression gives a node. `given` binds `this`, and has no negation.
    fn evaluate(
        &mut self,
        expression: &NodeExpression,
        given: &[Literal],
        this: Arg,
    ) -> Result<Walk> {
        match expression {
            NodeExpression::This => Ok((Vec::new(), this)),
            NodeExpression::Constant(term) => Ok((Vec::new(), self.constant(term)?)),
            NodeExpression::Path(path, start) => {
                let (body, from) = self.evaluate(start, given, this)?;
                let (steps, to) = self.follow(path, &and(given, positive(&body)), from)?;
                Ok((and(&body, steps), to))
            }
            NodeExpression::Filter(shape, nodes) => {
                let (body, node) = self.evaluate(nodes, given, this)?;
                let violates = self.violates(*shape, &and(given, positive(&body)), node)?;
                Ok((and(&body, [Literal::Fails(violates)]), node))
            }
            NodeExpression::Union(choices) => {
                let (relation, node) = (self.rules.relation(2), self.var());
                for choice in choices {
                    let (body, value) = self.evaluate(choice, given, this)?;
                    self.rules.rule(Atom::local(relation, [this, value]), and(given, body))?;
                }
                Ok((vec![holds(relation, [this, node])], node))
            }
            NodeExpression::Intersection(all) => {
                let (mut body, node) = (Vec::new(), self.var());
                for part in all {
                    let (conditions, value) = self.evaluate(part, given, this)?;
                    body.extend(conditions.into_iter().chain([Literal::Equal(node, value)]));
                }
                Ok((body, node))
            }
        }
    }

    /// For a rule that sets a default, the triples that keep it from doing so: those below the layer,
    /// and `with_rivals` those of the other rules that name its predicate. Of several that set a
    /// default, the first in `sh:order` does.
    fn before(&mut self, all: &[Rule], place: usize, with_rivals: bool) -> Result<Option<Local>> {
        let defaults = |rule: &Rule| match &rule.action {
            Action::Query(query) => query.defaults(),
            Action::Triple(_) => Vec::new(),
        };
        let own = defaults(&all[place]);
        if own.is_empty() {
            return Ok(None);
        }
        let relation = self.rules.relation(3);
        let triple = [self.var(), self.var(), self.var()];
        let stored = Atom::new(Relation::Stored(self.context.clone()), triple);
        self.rules.rule(Atom::local(relation, triple), vec![Literal::Holds(stored)])?;
        let is_rival = |other: &usize| {
            predicates(&all[*other]).into_iter().flatten().any(|it| own.contains(&Some(it.clone())))
                && (*other < place || !defaults(&all[*other]).iter().any(|it| own.contains(it)))
        };
        let rivals = (0..all.len()).filter(|other| with_rivals && is_rival(other));
        self.derive(all, Vec::from_iter(rivals), Some(relation)).map(|()| Some(relation))
    }

    fn query_rule(
        &mut self,
        rule: &Rule,
        query: &Definition,
        focus: Local,
        before: Option<Local>,
        into: Option<Local>,
    ) -> Result<()> {
        let [this, shapes_graph] = [variable("this"), variable("shapesGraph")];
        let mut constants =
            vec![(variable("currentShape"), self.shapes.all[rule.targets].node.clone())];
        let mut graph = None;
        if query.mentions(&shapes_graph) {
            constants.push((shapes_graph.clone(), SHAPES_GRAPH.into()));
            graph = Some((shapes_graph, self.shapes_graph()?));
        }
        let rows = Some((focus, std::slice::from_ref(&this)));
        let bindings =
            Bindings { context: self.context.clone(), rows, constants: &constants, graph };
        self.rules.label(&rule.text);
        let added = query.compile_focused(self.rules, bindings, before, into, self.dictionary);
        self.rules.label("");
        added
    }
}
