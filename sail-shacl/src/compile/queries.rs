//! Constraints and targets in SPARQL. A query is compiled once, and runs for all focus nodes together.

use super::constraints::{Case, Check, Values};
use super::functions::{first_bound, of_ids};
use super::messages::{Template, has_placeholders};
use super::{Compiler, and, holds};
use crate::shapes::{Query, ShapeId, variable};
use crate::vocab::SHAPES_GRAPH;
use oxrdf::{Term, Variable};
use sail_api::{Error, Result, TermKind};
use sail_engine::{Arg, Atom, Kinds, Literal, Local};
use sail_sparql::internal::{Bindings, Skolem};
use std::sync::Arc;

/// The arguments that some variables have.
type Solution = Vec<(Variable, Arg)>;

fn arg(solution: &Solution, name: &str) -> Arg {
    solution.iter().find(|(it, _)| it.as_str() == name).map_or(Arg::UNBOUND, |(_, arg)| *arg)
}

/// Whether the messages of a query's results differ from one to the next.
pub(super) fn has_own_messages(query: &Query) -> bool {
    query.parsed.variables().contains(&variable("message"))
        || query.messages.iter().any(has_placeholders)
}

impl Compiler<'_> {
    /// The relation of the solutions of a shape's query, with `outputs` as its columns.
    pub(crate) fn solutions(
        &mut self,
        shape: ShapeId,
        query: &Query,
        rows: Option<(Local, &[Variable])>,
        outputs: &[Variable],
    ) -> Result<Local> {
        let name = variable("shapesGraph");
        let mut constants = query.constants.clone();
        let mut graph = None;
        if query.parsed.mentions(&name) {
            constants.push((name.clone(), SHAPES_GRAPH.into()));
            graph = Some((name, self.shapes_graph()?));
        }
        constants.retain(|(name, _)| query.parsed.mentions(name));
        let bindings =
            Bindings { context: self.context.clone(), rows, constants: &constants, graph };
        query
            .parsed
            .compile(self.rules, bindings, outputs, self.functions, self.dictionary)
            .map_err(|error| {
                let name = self.shapes.graph.name(&self.shapes.all[shape].node);
                Error::new(error.kind(), format!("the shape {name}: {error}"))
            })
    }

    pub(super) fn shapes_graph(&mut self) -> Result<Local> {
        if let Some(known) = self.shapes_graph {
            return Ok(known);
        }
        let relation = *self.shapes_graph.insert(self.rules.relation(3));
        for triple in &self.shapes.graph.triples {
            let row = [
                self.constant(triple.subject)?,
                self.constant(triple.predicate)?,
                self.constant(triple.object)?,
            ];
            self.rules.rule(Atom::local(relation, row), Vec::new())?;
        }
        Ok(relation)
    }

    pub(super) fn query_check(
        &mut self,
        query: &Query,
        values: &Values,
        check: &mut Check,
    ) -> Result<()> {
        let (mut case, mut solution) = match query.parsed.is_ask() {
            true => self.ask_case(query, values)?,
            false => self.select_case(query, values)?,
        };
        let args = Vec::from_iter(solution.iter().map(|(_, arg)| *arg));
        let (call, detail) = self.call(Arc::new(Skolem::new("SHACL", "solution")), args);
        case.body.push(call);
        case.detail = detail;
        if has_own_messages(query) {
            for (name, value) in &query.constants {
                solution.push((name.clone(), self.constant(value)?));
            }
            // Negation is left out: a message that belongs to no result does no harm.
            let mut body = and(&case.body, [values.guard.clone()]);
            body.retain(|literal| !matches!(literal, Literal::Fails(_)));
            self.own_messages(query, &solution, &body, detail, check);
        }
        check.cases.push(case);
        Ok(())
    }

    /// The binding of `?message`, and where there is none, each template with the solution's values.
    fn own_messages(
        &mut self,
        query: &Query,
        solution: &Solution,
        body: &[Literal],
        detail: Arg,
        check: &mut Check,
    ) {
        let bound = arg(solution, "message");
        check.messages.push((and(body, [Literal::Kind(bound, Kinds::LITERAL)]), [detail, bound]));
        let (names, args): (Vec<_>, Vec<_>) = solution.iter().cloned().unzip();
        for text in &query.messages {
            let template = Template::new(text, &names);
            let (call, message) = self.call(Arc::new(template), args.clone());
            check
                .messages
                .push((and(body, [Literal::Equal(bound, Arg::UNBOUND), call]), [detail, message]));
        }
    }

    /// A value node for which the query has no solution.
    fn ask_case(&mut self, query: &Query, values: &Values) -> Result<(Case, Solution)> {
        let names = [variable("this"), variable("value")];
        let args = [values.focus, values.value];
        let asked = self.rules.demand(2);
        self.rules.rule(Atom::local(asked, args), values.guarded())?;
        let passed = self.solutions(values.shape, query, Some((asked, &names)), &names)?;
        let case = values.where_([Literal::Fails(Atom::local(passed, args))]);
        Ok((case, names.into_iter().zip(args).collect()))
    }

    /// A solution of the query.
    fn select_case(&mut self, query: &Query, values: &Values) -> Result<(Case, Solution)> {
        let this = [variable("this")];
        let names = query.parsed.variables();
        let focus = self.focus(values.shape);
        let solutions = self.solutions(values.shape, query, Some((focus, &this)), &names)?;
        let args = Vec::from_iter(
            names.iter().map(|it| if *it == this[0] { values.focus } else { self.var() }),
        );
        let mut case = Case::of_focus(vec![holds(solutions, args.clone())]);
        let solution: Solution = names.into_iter().zip(args).collect();

        let failure = arg(&solution, "failure");
        if failure != Arg::UNBOUND {
            let is_true =
                Literal::Equal(failure, self.constant(&Term::from(oxrdf::Literal::from(true)))?);
            self.failures.push((values.shape, values.focus, and(&case.body, [is_true])));
        }
        let (call, path) = self.call(
            of_ids(|row| row[0].filter(|it| it.kind() == TermKind::Iri)),
            vec![arg(&solution, "path")],
        );
        case.body.push(call);
        case.path = path;
        case.value = arg(&solution, "value");
        if self.shapes.all[values.shape].path.is_none() {
            let (call, value) = self.call(first_bound(), vec![case.value, values.focus]);
            case.body.push(call);
            case.value = value;
        }
        Ok((case, solution))
    }
}
