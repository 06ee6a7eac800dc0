//! The rules of SHACL's Advanced Features, and their node expressions.

use super::graph::{ShapesGraph, ill_formed, unsupported};
use super::reader::Reader;
use super::{Path, Shape, ShapeId, Shapes};
use crate::vocab::sh;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNodeRef, Term};
use sail_api::{Dictionary, Error, ErrorKind, MemoryDictionary, Result};
use sail_sparql::Functions;
use sail_sparql::internal::{Definition, Names, excerpt};
use std::sync::Arc;

/// A node expression may nest so deep, and have so many parts. One that contains itself passes both.
const MAX_DEPTH: usize = 32;
const MAX_PARTS: usize = 1024;
/// A rule without an IRI is called by so many characters of its text.
const NAME_LENGTH: usize = 60;

/// One rule of one shape.
pub(crate) struct Rule {
    /// What errors call it.
    pub(crate) name: String,
    /// What proofs quote of it.
    pub(crate) text: String,
    /// A shape that has the targets of the rule's own, and no constraints.
    pub(crate) targets: ShapeId,
    /// The shapes to which a focus node must conform.
    pub(crate) conditions: Vec<ShapeId>,
    /// The `sh:order` of its shape, and its own.
    pub(crate) order: [f64; 2],
    pub(crate) action: Action,
}

pub(crate) enum Action {
    /// The subject, the predicate and the object.
    Triple([NodeExpression; 3]),
    Query(Box<Definition>),
}

/// What gives some nodes for a focus node.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum NodeExpression {
    This,
    Constant(Term),
    /// The values of a path from each of some nodes.
    Path(Path, Box<Self>),
    /// Those of some nodes that conform to a shape.
    Filter(ShapeId, Box<Self>),
    Union(Vec<Self>),
    Intersection(Vec<Self>),
}

/// The rules of a shapes graph that are not deactivated, and the shapes that they need. `refused` is
/// given the error of each rule that is ill-formed or needs what sail lacks, and may pass over it.
pub(crate) fn read_rules(
    graph: ShapesGraph,
    functions: &Functions,
    refused: &mut dyn FnMut(Error) -> Result<()>,
) -> Result<(Shapes, Vec<Rule>)> {
    let mut reader = Reader::new(&graph)?;
    let scratch: Arc<dyn Dictionary> = Arc::new(MemoryDictionary::new());
    let [mut shapes, mut owners] = [Vec::new(), Vec::new()];
    let mut rules = Vec::new();
    for owner in graph.subjects(sh!("rule")) {
        let targets = reader.active_targets(&owner);
        for node in graph.values(&owner, sh!("rule")) {
            let known = shapes.len();
            let rule = targets.as_ref().map_err(Error::clone).and_then(|targets| {
                if targets.is_empty() || graph.flag(&node, sh!("deactivated"))? {
                    return Ok(None);
                }
                let rule = reader.rule(&node, &owner, owners.len(), functions, &scratch)?;
                reader.catch_up(&mut shapes).map(|()| Some(rule))
            });
            match rule {
                Ok(rule) => rules.extend(rule),
                Err(error) => {
                    shapes.truncate(known);
                    reader.truncate(known);
                    let message = format!("{} is refused: {error}", name(&graph, &node, &owner));
                    let is_plain = error.kind() == ErrorKind::Syntax;
                    refused(Error::new(
                        if is_plain { ErrorKind::Refused } else { error.kind() },
                        message,
                    ))?;
                }
            }
        }
        owners.push(Shape { targets: targets.unwrap_or_default(), ..Shape::empty(owner) });
    }
    rules.iter_mut().for_each(|rule| rule.targets += shapes.len());
    rules.sort_by(|a, b| {
        let order = a.order.iter().zip(&b.order).map(|(a, b)| a.total_cmp(b));
        order
            .fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
            .then_with(|| a.name.cmp(&b.name))
    });
    shapes.append(&mut owners);
    Ok((Shapes { graph, all: shapes }, rules))
}

/// A rule's query, or its three parts.
fn text(graph: &ShapesGraph, rule: &Term) -> String {
    if let Some(Term::Literal(query)) = graph.values(rule, sh!("construct")).first() {
        return excerpt(query.value());
    }
    let part = |property| graph.values(rule, property).first().map(|it| graph.summary(it));
    Vec::from_iter([sh!("subject"), sh!("predicate"), sh!("object")].into_iter().filter_map(part))
        .join(" ")
}

fn name(graph: &ShapesGraph, rule: &Term, owner: &Term) -> String {
    let own = if rule.is_named_node() {
        graph.show(rule)
    } else if graph.values(owner, sh!("rule")).len() == 1 {
        return format!("the rule of {}", graph.name(owner));
    } else {
        let text = Names::printable(text(graph, rule).trim_start_matches("CONSTRUCT").trim_start());
        let end = text.char_indices().nth(NAME_LENGTH).map(|(end, _)| end);
        format!("`{}`", end.map_or(text.clone(), |end| format!("{}…", &text[..end])))
    };
    format!("the rule {own} of {}", graph.name(owner))
}

impl Reader<'_> {
    /// A shape that is deactivated has none.
    fn active_targets(&self, shape: &Term) -> Result<Vec<super::Target>> {
        if self.graph.flag(shape, sh!("deactivated"))? {
            Ok(Vec::new())
        } else {
            self.targets(shape)
        }
    }

    fn order(&self, node: &Term) -> Result<f64> {
        let Some(value) = self.graph.value(node, sh!("order"))? else { return Ok(0.0) };
        let number =
            if let Term::Literal(number) = &value { number.value().parse().ok() } else { None };
        number.map_or_else(|| self.graph.expected("a number", sh!("order"), &value), Ok)
    }

    fn rule(
        &mut self,
        node: &Term,
        owner: &Term,
        targets: ShapeId,
        functions: &Functions,
        scratch: &Arc<dyn Dictionary>,
    ) -> Result<Rule> {
        let graph = self.graph;
        let types = graph.values(node, rdf::TYPE);
        let has = |property| !graph.values(node, property).is_empty();
        let action = if let Some(query) = graph.value(node, sh!("construct"))? {
            let query = graph.string(sh!("construct"), &query)?;
            Action::Query(
                Definition::parse(query, &graph.prefixes(node)?, functions, scratch)?.into(),
            )
        } else if types.contains(&sh!("SPARQLRule").into()) {
            return ill_formed("it lacks sh:construct");
        } else if types.contains(&sh!("TripleRule").into()) || has(sh!("subject")) {
            let mut part = |property: NamedNodeRef<'_>| match graph.value(node, property)? {
                Some(value) => self.expression(&value, 0, &mut 0),
                None => ill_formed(format!("it lacks {}", graph.show(property))),
            };
            Action::Triple([part(sh!("subject"))?, part(sh!("predicate"))?, part(sh!("object"))?])
        } else {
            let kind = types.first().map(|it| format!(" of the type {}", graph.show(it)));
            return unsupported(format_args!(
                "a rule{} without sh:construct or sh:subject",
                kind.unwrap_or_default()
            ));
        };
        let mut conditions = Vec::new();
        for value in graph.values(node, sh!("condition")) {
            // The standard has one shape for each value. A list of them is common too.
            let is_list = !graph.values(&value, rdf::FIRST).is_empty();
            for shape in if is_list { graph.list(sh!("condition"), &value)? } else { vec![value] } {
                conditions.push(self.shape_of_rule(sh!("condition"), &shape)?);
            }
        }
        Ok(Rule {
            name: name(graph, node, owner),
            text: text(graph, node),
            targets,
            conditions,
            order: [self.order(owner)?, self.order(node)?],
            action,
        })
    }

    /// All nodes conform to a shape of which nothing is said, so its name is most likely mistyped.
    fn shape_of_rule(&mut self, property: NamedNodeRef<'_>, shape: &Term) -> Result<ShapeId> {
        if shape.is_named_node() && self.graph.properties(shape).is_empty() {
            return self.graph.expected("a shape of the shapes graph", property, shape);
        }
        self.reference(property, shape)
    }

    fn expression(
        &mut self,
        node: &Term,
        depth: usize,
        parts: &mut usize,
    ) -> Result<NodeExpression> {
        let graph = self.graph;
        *parts += 1;
        if *node == sh!("this").into() {
            return Ok(NodeExpression::This);
        } else if !node.is_blank_node() {
            return Ok(NodeExpression::Constant(node.clone()));
        } else if depth > MAX_DEPTH || *parts > MAX_PARTS {
            return ill_formed(format!(
                "a node expression contains itself, is more than {MAX_DEPTH} deep, or has more than {MAX_PARTS} parts"
            ));
        }
        let known = [sh!("path"), sh!("filterShape"), sh!("union"), sh!("intersection")];
        let mut properties = graph.properties(node);
        properties.retain(|it| *it != sh!("nodes") && *it != rdf::TYPE);
        let kind = match &properties[..] {
            [only] if known.contains(&only.as_ref()) => only.as_ref(),
            [] => {
                return ill_formed(
                    "a node expression has no sh:path, sh:filterShape, sh:union or sh:intersection",
                );
            }
            all => {
                let names = Vec::from_iter(all.iter().map(|it| graph.show(it)));
                return unsupported(format_args!("a node expression with {}", names.join(" and ")));
            }
        };
        let value = graph.value(node, kind)?.unwrap_or_else(|| node.clone());
        let inner = match kind == sh!("path") || kind == sh!("filterShape") {
            true => vec![graph.value(node, sh!("nodes"))?.unwrap_or(sh!("this").into())],
            false => graph.list(kind, &value)?,
        };
        let inner = inner.iter().map(|it| self.expression(it, depth + 1, parts));
        let mut inner = inner.collect::<Result<Vec<_>>>()?;
        Ok(match kind {
            _ if inner.is_empty() => {
                return ill_formed(format!("{} is an empty list", graph.show(kind)));
            }
            _ if kind == sh!("path") => {
                NodeExpression::Path(graph.path(&value)?, inner.remove(0).into())
            }
            _ if kind == sh!("union") => NodeExpression::Union(inner),
            _ if kind == sh!("intersection") => NodeExpression::Intersection(inner),
            _ => NodeExpression::Filter(self.shape_of_rule(kind, &value)?, inner.remove(0).into()),
        })
    }
}
