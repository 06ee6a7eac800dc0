//! The steps for a property path. Its rules are those that a view has for it, and the engine runs them.

use super::emit::{Emitter, Steps};
use super::logical::{Graph, Path, Term, Usage, context};
use crate::compile::PathRules;
use crate::executor::{self, Derived, Union};
use crate::syntax::algebra::is_nullable;
use sail_api::Result;
use sail_engine::{Local, Model, NoRules};
use spargebra::algebra::PropertyPathExpression;
use std::sync::Arc;

impl Emitter<'_> {
    /// A path is followed from the end of which most is known.
    pub(super) fn path(&mut self, path: &Path, rows: f64, steps: &mut Steps) -> Result<()> {
        let Path { mut ends, graph, .. } = *path;
        let state = &steps.state;
        let rank = |end: Term| {
            end.var().map_or(3, |var| {
                usize::from(state.certain.contains(&var))
                    + usize::from(state.possible.contains(&var))
            })
        };
        let mut expression = path.steps.clone();
        if rank(ends[1]) > rank(ends[0]) {
            ends.reverse();
            expression = reversed(expression);
        }
        let rules = PathRules::new(&expression, &context(graph), self.request.dictionary)?;
        let label = self.label(|| {
            let [from, to] = path.ends.map(|end| self.show(end));
            format!(
                "path {from} {} {to}{}",
                self.shorten(path.steps.to_string()),
                self.place(graph)
            )
        });
        if !is_nullable(&expression) {
            return self.move_along(&rules, ends, graph, rows, label, steps);
        }

        let [from, to] = ends.map(|end| self.operand_of(end));
        let mut moving = steps.branch();
        moving.state.is_existential = false;
        self.move_along(&rules, ends, graph, rows, "follow its steps".to_owned(), &mut moving)?;
        moving.push(executor::differ(from, to), "to another node".to_owned(), Vec::new());

        // A constant is joined to itself whether or not the graph has it. A variable ranges over the graph.
        let mut staying = steps.branch();
        staying.state.is_existential = false;
        if ends[0].var().is_some_and(|var| !steps.state.nodes.contains(&(var, graph))) {
            self.derived(
                &rules,
                rules.nodes,
                &ends[..1],
                graph,
                "a node of the graph".to_owned(),
                true,
                &mut staying,
            )?;
        }
        staying.push(executor::unify(from, to), "stay there".to_owned(), Vec::new());

        steps.state.rows = rows;
        let branches = vec![self.pipeline(moving), self.pipeline(staying)];
        steps.push(Arc::new(Union(branches.clone())), label, branches);
        Ok(())
    }

    /// Adds the steps for the pairs that one or more steps link.
    fn move_along(
        &mut self,
        rules: &PathRules,
        ends: [Term; 2],
        graph: Graph,
        rows: f64,
        label: String,
        steps: &mut Steps,
    ) -> Result<()> {
        let mut starts_repeat = true;
        // All pairs may be very many. A reader who wants few gets them for a few starts at a time.
        if let Term::Var(start) = ends[0]
            && !steps.state.possible.contains(&start)
            && (steps.state.wants_few || steps.state.is_existential)
        {
            starts_repeat = !steps.state.is_seed || graph.and_then(Term::var).is_some();
            let is_existential = std::mem::take(&mut steps.state.is_existential);
            self.derived(
                rules,
                rules.starts,
                &ends[..1],
                graph,
                "a start of the path".to_owned(),
                true,
                steps,
            )?;
            steps.state.is_existential = is_existential;
        }
        steps.state.rows = rows;
        self.derived(rules, rules.pairs, &ends, graph, label, starts_repeat, steps)
    }

    #[expect(clippy::too_many_arguments, reason = "they are the parts of one step")]
    fn derived(
        &mut self,
        rules: &PathRules,
        relation: Local,
        terms: &[Term],
        graph: Graph,
        label: String,
        starts_repeat: bool,
        steps: &mut Steps,
    ) -> Result<()> {
        let model = match &self.model {
            Some(model) => Arc::clone(model),
            None => {
                let no_rules = Arc::new(NoRules);
                let options = sail_engine::Options::clone(&self.request.execution.options);
                let model = Model::new(Arc::clone(self.request.snapshot()?), no_rules, options)?;
                Arc::clone(self.model.insert(Arc::new(model)))
            }
        };
        let columns = || terms.iter().copied().chain(graph.filter(|graph| graph.var().is_some()));
        let join = self.join_on(columns(), &steps.state);
        steps.state.bind(&Usage::binding(columns().filter_map(Term::var)));
        let operator = Derived::new(model, Arc::clone(&rules.set), relation, join, starts_repeat);
        steps.push(Arc::new(operator), label, Vec::new());
        Ok(())
    }
}

/// The same pairs the other way round. A repetition stays one, so that it keeps its start.
fn reversed(path: PropertyPathExpression) -> PropertyPathExpression {
    use PropertyPathExpression as P;
    let back = |step: Box<P>| Box::new(P::Reverse(step));
    match path {
        P::ZeroOrMore(step) => P::ZeroOrMore(back(step)),
        P::OneOrMore(step) => P::OneOrMore(back(step)),
        P::ZeroOrOne(step) => P::ZeroOrOne(back(step)),
        other => P::Reverse(Box::new(other)),
    }
}
