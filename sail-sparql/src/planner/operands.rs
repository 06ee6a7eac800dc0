//! The steps for each kind of operand.

use super::emit::{Emitter, Known, Steps};
use super::logical::{Conjunction, Graph, Operand, OperandKind, Service, Term, Usage};
use super::variables::Var;
use crate::executor::{
    self, Column, Input, Join, JoinKind, MatchPattern, Subplan, TableJoin, Union,
};
use sail_api::Result;
use sail_engine::operators::{ColumnUse, Operand as Slot};
use std::sync::Arc;

impl Emitter<'_> {
    /// How solutions are joined with a table whose columns have these terms.
    pub(super) fn join_on(&self, terms: impl IntoIterator<Item = Term>, state: &Known) -> Join {
        let column = |term| match term {
            Term::Const(id) => Column::Always(ColumnUse::Key(Slot::Cell(id.to_bits()))),
            Term::Var(var) => match self.layout.find(var).map(|column| column.index) {
                None => Column::IGNORED,
                Some(slot) if state.certain.contains(&var) => Column::key(slot),
                Some(slot) if state.possible.contains(&var) => Column::KeyOrBind(slot),
                Some(slot) => Column::Always(ColumnUse::Bind(slot)),
            },
        };
        Join {
            columns: terms.into_iter().map(column).collect(),
            is_existential: state.is_existential,
        }
    }

    /// The same for the statements of a triple pattern, which have a column for each variable.
    pub(super) fn join_on_pattern(&self, terms: &[Term; 3], graph: Graph, state: &Known) -> Join {
        self.join_on(terms.iter().copied().chain(graph).filter(|term| term.var().is_some()), state)
    }

    /// Joins the solutions so far with an operand, after which `rows` are expected.
    pub(super) fn operand(
        &mut self,
        operand: &Operand,
        rows: f64,
        steps: &mut Steps,
    ) -> Result<()> {
        let Operand { kind, usage, needs, .. } = operand;
        match kind {
            OperandKind::Match(terms, graph, stored) => {
                let join = self.join_on_pattern(terms, *graph, &steps.state);
                if !steps.state.wants_few {
                    stored.expect(steps.state.rows);
                }
                let operator = MatchPattern::new(
                    Arc::clone(self.request.snapshot()?),
                    Arc::clone(stored),
                    join,
                    steps.state.wants_few,
                );
                let nodes = [terms[0], terms[2]].into_iter().filter_map(Term::var);
                steps.state.nodes.extend(nodes.map(|var| (var, *graph)));
                steps.state.rows = rows;
                let triple = || terms.map(|term| self.show(term)).join(" ");
                let label = self.label(|| format!("match {}{}", triple(), self.place(*graph)));
                steps.push(Arc::new(operator), label, Vec::new());
            }
            OperandKind::Path(path) => self.path(path, rows, steps)?,
            OperandKind::Values(vars, table) => {
                let join = self.join_on(vars.iter().copied().map(Term::Var), &steps.state);
                let operator = TableJoin::of_rows(join, table.clone(), self.request.execution);
                steps.state.rows = rows;
                steps.push(
                    Arc::new(operator),
                    self.label(|| format!("values{}", self.list(vars))),
                    Vec::new(),
                );
            }
            OperandKind::Union(branches) => self.union(branches, steps)?,
            OperandKind::Nested(inner) => self.join(inner, &[], steps)?,
            OperandKind::Input(_) | OperandKind::Subquery(..) if steps.state.is_seed => {
                self.source(operand, steps)?;
            }
            OperandKind::Input(_) | OperandKind::Subquery(..) => {
                let plan = |this: &mut Self, inner: &mut Steps| this.source(operand, inner);
                steps.state.rows = rows;
                self.by_itself(usage, *needs, JoinKind::Inner, plan, steps)?;
            }
            OperandKind::Service(service) => {
                steps.state.rows = rows;
                self.service(service, steps);
            }
        }
        steps.state.bind(usage);
        Ok(())
    }

    /// Adds an operand that can only start a pipeline.
    fn source(&mut self, operand: &Operand, steps: &mut Steps) -> Result<()> {
        let slot = |var: &Var| self.layout.find(*var).map(|column| column.index);
        match &operand.kind {
            OperandKind::Subquery(modifier, inner) => {
                self.modifier(modifier, inner, operand, steps)?;
            }
            OperandKind::Input(vars) => {
                steps.push(
                    Arc::new(Input(vars.iter().map(slot).collect())),
                    String::new(),
                    Vec::new(),
                );
            }
            _ => self.operand(operand, operand.estimate.rows, steps)?,
        }
        Ok(())
    }

    /// An endpoint is sent its pattern as it is written, so nothing is substituted there.
    fn service(&self, service: &Service, steps: &mut Steps) {
        let Service { endpoint, prologue, select, is_silent, variables, joinable } = service;
        let (names, vars): (Vec<_>, Vec<_>) =
            variables.iter().filter(|(_, var)| self.layout.find(*var).is_some()).cloned().unzip();
        let is_key = |var: &Var| joinable.contains(var) && steps.state.certain.contains(var);
        let keys = vars.iter().enumerate().filter(|(_, var)| is_key(var));
        let operator = executor::Service {
            web: self.request.web.clone(),
            endpoint: self.operand_of(*endpoint),
            prologue: prologue.clone(),
            select: select.clone(),
            is_silent: *is_silent,
            variables: names,
            join: self.join_on(vars.iter().copied().map(Term::Var), &steps.state),
            keys: keys.map(|(column, var)| (column, Slot::Slot(self.layout.slot(*var)))).collect(),
            replies: Default::default(),
        };
        let label = self.label(|| format!("service {}", self.show(*endpoint)));
        steps.push(Arc::new(operator), label, Vec::new());
    }

    fn union(&mut self, branches: &[Conjunction], steps: &mut Steps) -> Result<()> {
        let mut pipelines = Vec::new();
        let mut rows = 0.0;
        for branch in branches {
            let mut own = steps.branch();
            self.join(branch, &[], &mut own)?;
            rows += own.state.rows;
            pipelines.push(self.pipeline(own));
        }
        steps.state.rows = rows;
        steps.push(Arc::new(Union(pipelines.clone())), "union".to_owned(), pipelines);
        Ok(())
    }

    /// Evaluates what `plan` adds without the solutions so far, but for what is substituted into it
    /// and the variable that it `needs`. They are then joined with its table. A `MINUS` lists the
    /// variables that count as shared.
    pub(super) fn by_itself(
        &mut self,
        usage: &Usage,
        needs: Option<Var>,
        kind: JoinKind,
        plan: impl FnOnce(&mut Self, &mut Steps) -> Result<()>,
        steps: &mut Steps,
    ) -> Result<()> {
        let state = &steps.state;
        let mut seen = state.outer.clone();
        seen.retain(|var, _| usage.mentioned.contains(var));
        seen.extend(needs.map(|var| (var, self.layout.slot(var))));
        let mut inner = Steps::new(Known { spare: state.spare, ..self.initial.clone() });
        for (var, saved) in &seen {
            let is_certain = state.certain.contains(var) && *saved == self.layout.slot(*var);
            inner.state.certain.extend(is_certain.then_some(*var));
            inner.state.possible.insert(*var);
            inner.state.outer.insert(*var, *saved);
        }
        plan(self, &mut inner)?;

        let outputs = Vec::from_iter(
            usage.possible.iter().copied().filter(|var| self.layout.find(*var).is_some()),
        );
        let mut join = self.join_on(outputs.iter().copied().map(Term::Var), state);
        join.columns.splice(..0, seen.values().map(|saved| Column::key(*saved)));
        let (kind, label) = match kind {
            JoinKind::Inner => (kind, "hash join"),
            JoinKind::Minus(shared) => {
                let columns =
                    outputs.iter().zip(seen.len()..).filter(|(var, _)| shared.contains(var));
                (JoinKind::Minus(columns.map(|(_, column)| column).collect()), "minus")
            }
        };
        if let JoinKind::Inner = kind {
            steps.state.bind(usage);
        }
        let subplan = Subplan {
            pipeline: self.pipeline(inner),
            seed: self.seed.clone(),
            correlated: seen
                .iter()
                .map(|(var, saved)| (*saved, [self.layout.slot(*var), *saved]))
                .collect(),
            outputs: self.slots(&outputs),
        };
        let parts = vec![subplan.pipeline.clone()];
        steps.push(Arc::new(TableJoin::of_subplan(kind, join, subplan)), label.to_owned(), parts);
        Ok(())
    }
}
