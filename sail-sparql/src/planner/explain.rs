//! A query's plan, with estimated and actual rows.

use super::Planned;
use super::emit::Emitter;
use super::logical::{Calculation, Graph, Term};
use super::variables::Var;
use crate::Names;
use crate::executor::{Execution, Pipeline, PipelineStep};
use crate::syntax::token::{Kind, tokens};
use oxrdf::NamedNodeRef;
use sail_api::Result;
use serde_json::{Value, json};
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// How a query is run. As text it is a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The operations in the order in which solutions pass them, each followed by its parts.
    pub operations: Vec<Operation>,
}

/// One line of a [`Plan`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Operation {
    /// How many operations it is part of.
    pub depth: usize,
    /// What it does.
    pub label: String,
    /// How many solutions were expected. For a step of a join, that is with the steps before it.
    pub estimated: u64,
    /// How many there are.
    pub actual: u64,
}

impl Plan {
    /// The operations as a JSON list.
    pub fn to_json(&self) -> String {
        let each = self.operations.iter().map(|o| json!({ "depth": o.depth, "label": o.label, "estimated": o.estimated, "actual": o.actual }));
        json!({ "operations": Value::from_iter(each) }).to_string()
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:>10} {:>10}  operation", "estimated", "actual")?;
        self.operations.iter().try_for_each(|o| {
            writeln!(f, "{:>10} {:>10}  {}{}", o.estimated, o.actual, "  ".repeat(o.depth), o.label)
        })
    }
}

impl Planned {
    /// Runs it to its end, and shows each step with the rows that it gave. `label` is for the whole.
    pub(crate) fn explain(&self, execution: &Arc<Execution>, label: String) -> Result<Plan> {
        let actual =
            self.run(execution).map(|batch| Ok(batch?.len() as u64)).sum::<Result<u64>>()?;
        let mut operations = Vec::new();
        let mut open = Vec::new();
        add_pipeline(&self.pipeline, label, actual, 0, &mut operations, &mut open);
        while let Some((depth, line)) = open.pop() {
            match line {
                Line::Branch(pipeline) => {
                    let actual =
                        pipeline.steps.last().map_or(0, |last| last.actual.load(Ordering::Relaxed));
                    add_pipeline(
                        pipeline,
                        "branch".to_owned(),
                        actual,
                        depth,
                        &mut operations,
                        &mut open,
                    );
                }
                Line::Step(step) => {
                    let estimated = step.estimated.round() as u64;
                    let actual = step.actual.load(Ordering::Relaxed);
                    operations.push(Operation {
                        depth,
                        label: step.label.clone(),
                        estimated,
                        actual,
                    });
                    match &step.parts[..] {
                        [only] => open.extend(
                            only.steps.iter().rev().map(|step| (depth + 1, Line::Step(step))),
                        ),
                        several => open.extend(
                            several.iter().rev().map(|part| (depth + 1, Line::Branch(part))),
                        ),
                    }
                }
            }
        }
        Ok(Plan { operations })
    }
}

enum Line<'a> {
    Step(&'a PipelineStep),
    Branch(&'a Pipeline),
}

/// Adds a line for a whole pipeline, and puts its steps on the stack of lines to come.
fn add_pipeline<'a>(
    pipeline: &'a Pipeline,
    label: String,
    actual: u64,
    depth: usize,
    operations: &mut Vec<Operation>,
    open: &mut Vec<(usize, Line<'a>)>,
) {
    let estimated = pipeline.steps.last().map_or(1, |last| last.estimated.round() as u64);
    operations.push(Operation { depth, label, estimated, actual });
    open.extend(pipeline.steps.iter().rev().map(|step| (depth + 1, Line::Step(step))));
}

/// The labels of steps.
impl Emitter<'_> {
    /// A label, if the plan is to be shown.
    pub(super) fn label(&self, text: impl FnOnce() -> String) -> String {
        self.request.names.as_ref().map(|_| Names::printable(&text())).unwrap_or_default()
    }

    pub(super) fn list<'v>(&self, vars: impl IntoIterator<Item = &'v Var>) -> String {
        vars.into_iter().map(|var| format!(" {}", self.show(Term::Var(*var)))).collect()
    }

    /// A term for a label. A variable that the query does not name is shown as a blank node.
    pub(super) fn show(&self, term: Term) -> String {
        match (term, &self.request.names) {
            (Term::Var(var), _) if crate::syntax::algebra::is_made_up(self.layout.name(var)) => {
                format!("_:{var}")
            }
            (Term::Var(var), _) => self.layout.name(var).to_string(),
            (Term::Const(id), Some(names)) => self
                .request
                .dictionary
                .resolve(id)
                .map_or_else(|error| error.to_string(), |term| names.term(term.as_ref())),
            (Term::Const(_), None) => String::new(),
        }
    }

    pub(super) fn place(&self, graph: Graph) -> String {
        graph.map(|name| format!(" in {}", self.show(name))).unwrap_or_default()
    }

    pub(super) fn text(&self, calculation: &Calculation) -> String {
        let mut text = calculation.expression.to_string();
        for (name, var) in &calculation.variables {
            if crate::syntax::algebra::is_made_up(name) {
                text = text.replace(&name.to_string(), &self.show(Term::Var(*var)));
            }
        }
        self.shorten(text)
    }

    /// SPARQL with prefixed names in the place of IRIs.
    pub(super) fn shorten(&self, text: String) -> String {
        let Some(names) = &self.request.names else { return text };
        let mut short = String::new();
        let mut copied = 0;
        for token in tokens(&text).filter(|token| token.kind == Kind::Iri) {
            let iri = NamedNodeRef::new_unchecked(&token.text[1..token.text.len() - 1]);
            short.extend([&text[copied..token.start], &names.term(iri.into())]);
            copied = token.end();
        }
        short + &text[copied..]
    }
}
