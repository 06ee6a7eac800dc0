//! The program and the model of one version.

use crate::catalog::{Catalog, Given};
use crate::clause::Compiler;
use crate::evaluated::Evaluated;
use parking_lot::{Mutex, RwLock};
use sail_api::{Context, Result, Snapshot, TermId, Want};
use sail_engine::{Memo, Model, Search, Semantics, Supplemented, solve, stand_ins, wait_for};
use std::sync::Arc;

pub(crate) struct VersionState {
    current: RwLock<Current>,
    /// What is read where the well-founded model is not the whole answer: for a merge, or else for all graphs.
    supplemented: Mutex<Memo<Option<Context>, Arc<dyn Snapshot>>>,
}

#[derive(Clone)]
struct Current {
    program: Evaluated,
    /// The graphs whose definitions are settled, and the contexts that can therefore be read.
    settled: Memo<TermId, ()>,
    ready: Memo<Context, ()>,
    /// Whether data had a say in that, so that it does not hold for another version.
    depends_on_data: bool,
}

impl VersionState {
    /// The state over `below`, with what that of an earlier version has computed.
    pub(crate) fn new(
        below: Arc<dyn Snapshot>,
        compiler: Arc<Compiler>,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let mut given = Given::new(below, compiler)?;
        let before = earlier.map(|earlier| earlier.current.read().clone());
        // If what has changed cannot be read, a read that depends on it meets the error itself.
        let redefined =
            before.as_ref().and_then(|before| given.inherit(&before.program.catalog.given).ok()?);
        // Other definitions may have programs fitted otherwise.
        let is_fitted = before.as_ref().is_some_and(|it| it.program.catalog.fitted.is_some());
        let redefined = redefined.filter(|graphs| graphs.is_empty() || !is_fitted);
        let mut catalog = Catalog::new(Arc::new(given));
        let unsettled = |program| Current {
            program,
            settled: Default::default(),
            ready: Default::default(),
            depends_on_data: false,
        };
        let current = match before.zip(redefined) {
            None => unsettled(Evaluated::new(catalog, false)?),
            Some((before, redefined)) => {
                let still_settled = redefined.is_empty() && !before.depends_on_data;
                catalog.fitted.clone_from(&before.program.catalog.fitted);
                catalog.derived.clone_from(&before.program.catalog.derived);
                catalog
                    .derived
                    .retain(|graph, entries| !redefined.contains(graph) && !entries.is_empty());
                let program = before.program.then(catalog, redefined)?.pruned()?;
                if still_settled { Current { program, ..before } } else { unsettled(program) }
            }
        };
        Ok(Self { current: RwLock::new(current), supplemented: Mutex::default() })
    }

    /// The catalog and its model as they are now.
    pub(crate) fn evaluated(&self) -> Evaluated {
        self.current.read().program.clone()
    }

    /// The model with all definitions settled, from which all graphs and a merge can be read.
    pub(crate) fn whole_model(&self, merge: Option<&Context>) -> Result<Arc<Model>> {
        loop {
            for context in merge.into_iter().chain([&Context::EachNamed]) {
                self.model(context)?;
            }
            let model = self.model(&Context::DEFAULT)?;
            let mut others = merge.into_iter().chain([&Context::EachNamed]);
            if self.evaluated().catalog.given.staged().is_none()
                || others.all(|it| model.is_settled(it))
            {
                return Ok(model);
            }
        }
    }

    /// Whether a graph is one of so many under a regime that it is best read among all named graphs.
    pub(crate) fn is_one_of_many(&self, context: &Context) -> bool {
        self.current.read().program.model.prefers_all_graphs(context)
    }

    /// What a context is read from.
    pub(crate) fn answering(&self, context: &Context) -> Result<Arc<dyn Snapshot>> {
        let given = Arc::clone(&self.current.read().program.catalog.given);
        let semantics = given.compiler.layer.options.semantics;
        let sets = &given.programs.sets;
        if semantics == Semantics::WellFounded && !given.programs.need_supplement {
            return Ok(self.model(context)?);
        }
        let merge = Some(context.clone()).filter(|context| matches!(context, Context::Merge(_)));
        let mut known = wait_for(&self.supplemented)?;
        if let Some(snapshot) = known.get(&merge) {
            return Ok(Arc::clone(snapshot));
        }
        let model = self.whole_model(merge.as_ref())?;
        let contexts =
            merge.clone().map_or(vec![Context::DEFAULT, Context::EachNamed], |merge| vec![merge]);
        let mut more = solve(&model, sets, &contexts, &[], Search::Consequences(semantics))?
            .remove(0)
            .statements;
        if let Context::Merge(members) = context {
            more.iter_mut()
                .zip(members.iter().cycle())
                .for_each(|(statement, member)| statement.graph = *member);
        }
        more.extend(stand_ins(&model, sets)?);
        let snapshot: Arc<dyn Snapshot> = if more.is_empty() {
            model
        } else {
            Arc::new(Supplemented::new(model, more, Want::True))
        };
        if given
            .compiler
            .dictionary
            .all_last(merge.iter().flat_map(Context::members).filter_map(|graph| graph.name()))
        {
            known.insert(merge, Arc::clone(&snapshot));
        }
        Ok(snapshot)
    }

    /// The model, with the definitions of all that `context` reads settled.
    ///
    /// Settling may compute views, so no lock is held meanwhile. Of two readers who both find more
    /// definitions, the later starts again from what the other found.
    pub(crate) fn model(&self, context: &Context) -> Result<Arc<Model>> {
        loop {
            let current = self.current.read();
            let is_staged = current.program.catalog.given.staged().is_some();
            if current.ready.contains(context)
                && (!is_staged || current.program.model.is_settled(context))
            {
                return Ok(Arc::clone(&current.program.model));
            }
            let Current { program: start, mut settled, .. } = current.clone();
            drop(current);
            let mut program = start.clone();
            let (reach, depends_on_data) = program.settle(context, &mut settled)?;

            let mut current = self.current.write();
            if Arc::ptr_eq(&current.program.model, &start.model) {
                if is_staged && !Arc::ptr_eq(&program.catalog, &start.catalog) {
                    current.settled = settled;
                    current.ready = Memo::default();
                }
                current.program = program;
            } else if is_staged || !Arc::ptr_eq(&program.model, &start.model) {
                continue;
            }
            let dictionary = &start.catalog.given.compiler.dictionary;
            for graph in reach.reads.nodes().filter(|graph| dictionary.all_last([*graph])) {
                current.settled.insert(graph, ());
            }
            if dictionary.all_last(context.members().iter().filter_map(|graph| graph.name())) {
                current.ready.insert(context.clone(), ());
            }
            current.depends_on_data |= depends_on_data;
            return Ok(Arc::clone(&current.program.model));
        }
    }
}
