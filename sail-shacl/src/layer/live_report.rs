//! A snapshot with one more graph: the report. Only a read of that graph validates anything.

use super::state::{State, States};
use crate::Validation;
use oxrdf::NamedNode;
use sail_api::{
    Batches, Changes, Context, Overlay, Pattern, Proof, Reason, Result, Scan, Snapshot, Step,
    TermId, Want,
};
use std::sync::{Arc, OnceLock};

pub(super) struct WithReport {
    below: Arc<dyn Snapshot>,
    graph: TermId,
    states: Arc<States>,
    state: OnceLock<Arc<State>>,
}

impl WithReport {
    pub(super) fn new(
        below: Arc<dyn Snapshot>,
        graph: &NamedNode,
        states: &Arc<States>,
    ) -> Result<Self> {
        let graph = below.dictionary().intern(graph.into())?;
        Ok(Self { below, graph, states: Arc::clone(states), state: OnceLock::new() })
    }

    fn validation(&self) -> Result<&Validation> {
        let state = match self.state.get() {
            Some(state) => state,
            None => {
                let state = self.states.of(&self.below)?;
                self.state.get_or_init(|| state)
            }
        };
        let validation = state.validation()?;
        validation.check_failures().map(|()| validation)
    }

    /// The part of a scan that the report answers, if there is one. That has what is stored in its graph too.
    fn own_part(&self, scan: &Scan) -> Option<Scan> {
        let reads_it = scan.want == Want::True && scan.context.includes(self.graph.into());
        reads_it.then(|| scan.within(Context::named(self.graph)))
    }

    fn read(
        &self,
        scan: &Scan,
        read: impl Fn(&dyn Snapshot, &Scan) -> Result<Batches>,
    ) -> Result<Batches> {
        let Some(part) = self.own_part(scan) else { return read(&*self.below, scan) };
        let report = read(&self.validation()?.model, &part)?;
        let graph = self.graph.into();
        Ok(match scan.context {
            Context::Graph(_) => report,
            Context::EachNamed => Batches::new(
                read(&*self.below, scan)?.retain(move |it| it.graph != graph).chain(report),
            ),
            Context::Merge(_) => Batches::new(read(&*self.below, scan)?.chain(report)).merged(),
        })
    }
}

impl Overlay for WithReport {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.read(scan, |from, scan| from.scan(scan))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.read(scan, |from, scan| from.scan_each(scan, patterns))
    }

    /// Any statement about a result follows from its violation.
    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        let below = self.below.explain(context, triple)?;
        if below.is_some() || !context.includes(self.graph.into()) {
            return Ok(below);
        }
        let Some(given) = Proof::given(self, context, triple)? else { return Ok(None) };
        for node in [triple[0], triple[2]] {
            if let Some(mut proof) = self.validation()?.prove_node(node)? {
                let mut step = Step::new(
                    context.clone(),
                    triple,
                    Reason::Rule { name: "the report".into(), text: None },
                );
                step.premises.push(proof.steps.len());
                let violation = std::mem::replace(&mut proof.steps[0], step);
                proof.steps.push(violation);
                return Ok(Some(proof));
            }
        }
        Ok(Some(given))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        let own =
            self.own_part(scan).map(|part| Snapshot::estimate(&self.validation()?.model, &part));
        Ok(self.below.estimate(scan)?.saturating_add(own.transpose()?.unwrap_or(0)))
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let mut graphs = self.below.graphs()?;
        graphs.extend((!graphs.contains(&self.graph)).then_some(self.graph));
        Ok(graphs)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(name == self.graph || self.below.has_graph(name)?)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        let Some(part) = self.own_part(scan) else { return self.below.diff(&*earlier.below, scan) };
        let [before, now] = [earlier.validation()?, self.validation()?];
        if matches!(scan.context, Context::Merge(_))
            || !Arc::ptr_eq(&before.compiled, &now.compiled)
        {
            return Ok(None);
        }
        let Some(mut changes) = Snapshot::diff(&now.model, &before.model, &part)? else {
            return Ok(None);
        };
        if scan.context == Context::EachNamed {
            let Some(others) = self.below.diff(&*earlier.below, scan)? else { return Ok(None) };
            changes.added.extend(others.added.iter().filter(|it| it.graph != self.graph.into()));
            changes
                .removed
                .extend(others.removed.iter().filter(|it| it.graph != self.graph.into()));
        }
        Ok(Some(changes))
    }
}
