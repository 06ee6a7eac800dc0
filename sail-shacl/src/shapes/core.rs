//! Reads the constraints of SHACL Core.

use super::graph::{ill_formed, unsupported};
use super::reader::Reader;
use super::{Bound, Constraint, Requirement, ShapeId, ValueTest, variable};
use crate::vocab::{SH, sh};
use oxrdf::{Literal, NamedNode, NamedNodeRef, Term};
use sail_api::{Dictionary, MemoryDictionary, Result, TermKind};
use sail_values::{Batch, Environment, Functions, Terms};
use spargebra::algebra::{Expression, Function};
use std::sync::Arc;

/// The parameters of which a shape may have several values.
const REPEATABLE: [&str; 11] = [
    "class",
    "equals",
    "disjoint",
    "lessThan",
    "lessThanOrEquals",
    "not",
    "and",
    "or",
    "xone",
    "node",
    "hasValue",
];

/// Those that only a property shape may have.
const OF_PROPERTY_SHAPES: [&str; 5] =
    ["minCount", "maxCount", "uniqueLang", "lessThan", "lessThanOrEquals"];

type Comparison = fn(Box<Expression>, Box<Expression>) -> Expression;

/// `?value` compared with something. Only literals can be compared.
fn comparison(compare: Comparison, other: Expression) -> Expression {
    let value = Expression::from(variable("value"));
    let is_literal = Expression::FunctionCall(Function::IsLiteral, vec![value.clone()]);
    Expression::And(is_literal.into(), compare(value.into(), other.into()).into())
}

/// Whether an expression without variables is true or false, and not an error.
fn has_truth_value(expression: Expression) -> Result<bool> {
    let dictionary: Arc<dyn Dictionary> = Arc::new(MemoryDictionary::new());
    let either =
        Expression::Or(expression.clone().into(), Expression::Not(expression.into()).into());
    let environment = Environment::new(Functions::default(), None);
    let either = sail_values::Expression::compile(
        &either,
        &|_| None,
        &|term| dictionary.intern(term),
        &environment,
    )?;
    Ok(!either.test(Batch { cells: &[], width: 0, len: 1 }, &Terms::new(&dictionary))?.is_empty())
}

impl Reader<'_> {
    /// The constraints that a shape has by one of its properties, which is called `name` in SHACL's namespace.
    pub(super) fn core_constraints(
        &mut self,
        shape: &Term,
        name: &str,
        has_path: bool,
    ) -> Result<Vec<Constraint>> {
        let parameter = NamedNode::new_unchecked(format!("{SH}{name}"));
        let mut constraints = Vec::new();
        for value in self.graph.values(shape, parameter.as_ref()) {
            let Some(requirement) = self.requirement(shape, name, parameter.as_ref(), &value)?
            else {
                continue;
            };
            let (initial, rest) = name.split_at(1);
            let component = format!("{SH}{}{rest}ConstraintComponent", initial.to_uppercase());
            let arguments = vec![(parameter.clone(), value)];
            constraints.push(Constraint {
                component: NamedNode::new_unchecked(component),
                arguments,
                requirement,
            });
        }
        if !REPEATABLE.contains(&name) {
            self.graph.value(shape, parameter.as_ref())?;
        }
        if !has_path && OF_PROPERTY_SHAPES.contains(&name) {
            return ill_formed(format!("sh:{name} is only for a shape with sh:path"));
        }
        Ok(constraints)
    }

    /// `None` if the value switches the constraint off, or a parameter that it needs is missing.
    fn requirement(
        &mut self,
        shape: &Term,
        name: &str,
        parameter: NamedNodeRef<'_>,
        value: &Term,
    ) -> Result<Option<Requirement>> {
        let graph = self.graph;
        let iri = || graph.iri(parameter, value);
        let count = || graph.count(parameter, value);
        let pair = |compare| {
            Ok::<_, sail_api::Error>(Requirement::Compares(
                iri()?,
                comparison(compare, variable("other").into()),
            ))
        };
        Ok(Some(match name {
            "class" if value.is_literal() => return graph.expected("a class", parameter, value),
            "class" => Requirement::Class(value.clone()),
            "minCount" => Requirement::Count(Bound::AtLeast(count()?)),
            "maxCount" => Requirement::Count(Bound::AtMost(count()?)),
            "uniqueLang" | "closed" if !graph.flag(shape, parameter)? => return Ok(None),
            "uniqueLang" => Requirement::UniqueLang,
            "closed" => Requirement::Closed(self.allowed_properties(shape)?),
            "equals" => Requirement::Equals(iri()?),
            "disjoint" => Requirement::Disjoint(iri()?),
            "lessThan" => pair(Expression::Less)?,
            "lessThanOrEquals" => pair(Expression::LessOrEqual)?,
            "not" => Requirement::Not(self.reference(parameter, value)?),
            "and" => Requirement::All(self.references(parameter, value)?),
            "or" => Requirement::Any(self.references(parameter, value)?),
            "xone" => Requirement::ExactlyOne(self.references(parameter, value)?),
            "node" if !graph.values(value, sh!("path")).is_empty() => {
                return ill_formed(format!(
                    "sh:node takes a node shape, and {} has sh:path",
                    graph.name(value)
                ));
            }
            "node" => Requirement::All(vec![self.reference(parameter, value)?]),
            "qualifiedMinCount" => return self.qualified(shape, Bound::AtLeast(count()?)),
            "qualifiedMaxCount" => return self.qualified(shape, Bound::AtMost(count()?)),
            "hasValue" => Requirement::HasValue(value.clone()),
            _ => Requirement::Each(self.value_test(shape, name, parameter, value)?),
        }))
    }

    fn value_test(
        &self,
        shape: &Term,
        name: &str,
        parameter: NamedNodeRef<'_>,
        value: &Term,
    ) -> Result<ValueTest> {
        let graph = self.graph;
        let range = |compare| match value {
            Term::Literal(bound) => Ok(ValueTest::Holds(comparison(compare, bound.clone().into()))),
            other => graph.expected("a literal", parameter, other),
        };
        Ok(match name {
            "datatype" => ValueTest::Datatype(graph.iri(parameter, value)?),
            "nodeKind" => {
                ValueTest::Kind(match graph.iri(parameter, value)?.as_str().strip_prefix(SH) {
                    Some("IRI") => &[TermKind::Iri],
                    Some("BlankNode") => &[TermKind::Blank],
                    Some("Literal") => &[TermKind::Literal],
                    Some("BlankNodeOrIRI") => &[TermKind::Blank, TermKind::Iri],
                    Some("BlankNodeOrLiteral") => &[TermKind::Blank, TermKind::Literal],
                    Some("IRIOrLiteral") => &[TermKind::Iri, TermKind::Literal],
                    _ => return graph.expected("a kind such as sh:IRI", parameter, value),
                })
            }
            "minExclusive" => range(Expression::Greater)?,
            "minInclusive" => range(Expression::GreaterOrEqual)?,
            "maxExclusive" => range(Expression::Less)?,
            "maxInclusive" => range(Expression::LessOrEqual)?,
            "minLength" => ValueTest::Length(graph.count(parameter, value)?..=usize::MAX),
            "maxLength" => ValueTest::Length(0..=graph.count(parameter, value)?),
            "pattern" => ValueTest::Holds(self.pattern(shape, value)?),
            "languageIn" => {
                let ranges = graph.list(parameter, value)?.into_iter();
                ValueTest::LanguageIn(
                    ranges.map(|it| graph.string(parameter, &it)).collect::<Result<_>>()?,
                )
            }
            "in" => ValueTest::In(graph.list(parameter, value)?),
            "js" => return unsupported("SHACL-JS (sh:js)"),
            _ => {
                return unsupported(format_args!(
                    "sh:{name}, which is no parameter of SHACL Core or SHACL-SPARQL,"
                ));
            }
        })
    }

    fn pattern(&self, shape: &Term, value: &Term) -> Result<Expression> {
        let pattern = self.graph.string(sh!("pattern"), value)?;
        let flags = self.graph.value(shape, sh!("flags"))?;
        let flags =
            flags.map(|it| self.graph.string(sh!("flags"), &it)).transpose()?.unwrap_or_default();
        let regex = |text| {
            let [pattern, flags] = [&pattern, &flags].map(|it| Literal::from(it.as_str()).into());
            Expression::FunctionCall(Function::Regex, vec![text, pattern, flags])
        };
        if !has_truth_value(regex(Literal::from("").into()))? {
            let flags =
                if flags.is_empty() { String::new() } else { format!(" with the flags {flags:?}") };
            return ill_formed(format!(
                "sh:pattern {}{flags} is no regular expression of XPath",
                self.graph.show(value)
            ));
        }
        Ok(regex(Expression::FunctionCall(Function::Str, vec![variable("value").into()])))
    }

    fn references(&mut self, parameter: NamedNodeRef<'_>, list: &Term) -> Result<Vec<ShapeId>> {
        self.graph.list(parameter, list)?.iter().map(|it| self.reference(parameter, it)).collect()
    }

    fn allowed_properties(&self, shape: &Term) -> Result<Vec<Term>> {
        let graph = self.graph;
        let ignored = sh!("ignoredProperties");
        let mut allowed = Vec::new();
        if let Some(list) = graph.value(shape, ignored)? {
            for member in graph.list(ignored, &list)? {
                allowed.push(graph.iri(ignored, &member)?.into());
            }
        }
        for property in graph.values(shape, sh!("property")) {
            allowed.extend(
                graph.values(&property, sh!("path")).into_iter().filter(Term::is_named_node),
            );
        }
        Ok(allowed)
    }

    fn qualified(&mut self, shape: &Term, bound: Bound) -> Result<Option<Requirement>> {
        let graph = self.graph;
        let parameter = sh!("qualifiedValueShape");
        let Some(own) = graph.value(shape, parameter)? else { return Ok(None) };
        let mut siblings = Vec::new();
        if graph.flag(shape, sh!("qualifiedValueShapesDisjoint"))? {
            let parents = graph.subjects_with(sh!("property"), shape);
            let properties =
                parents.iter().flat_map(|parent| graph.values(parent, sh!("property")));
            for other in
                properties.flat_map(|it| graph.values(&it, parameter)).filter(|it| *it != own)
            {
                siblings.push(self.reference(parameter, &other)?);
            }
        }
        Ok(Some(Requirement::Qualified {
            shape: self.reference(parameter, &own)?,
            siblings,
            bound,
        }))
    }
}
