//! The contexts that a model has a regime's rules for.

use super::on_demand::Model;
use crate::memo::{Map, Set};
use crate::planning::{Closing, Schemas};
use crate::rules::{Goal, RegimeRules, SetRef};
use crate::tables::Table;
use sail_api::{Charge, Context, MemoryKind, Result, TermId};
use std::sync::Arc;

/// Past this many contexts, it is cheaper to close all named graphs together than one more by itself.
const FEW_CONTEXTS: usize = 32;
/// The rules for this many contexts that no other depends on are kept.
const KEPT_CONTEXTS: usize = 128;
/// About what the rules for one context take, beside what all share.
const CLOSING_BYTES: usize = 8 << 10;

/// What a model knows of contexts beside their [`Schemas`].
#[derive(Clone, Default)]
pub(super) struct Contexts {
    /// Those whose schema has been found for this version. That of the others is an earlier one.
    pub(super) settled: Set<Context>,
    /// Those that rules read.
    pub(super) needed: Set<Context>,
    /// For each rule set, the groups that its representatives were last found right for, and those of its base.
    pub(super) groups: Map<SetRef, Vec<Arc<Table>>>,
}

impl Model {
    /// Whether a context's schema is [settled](Self::settled).
    pub fn is_settled(&self, context: &Context) -> bool {
        self.contexts.settled.contains(context)
    }

    /// Whether the regime may add statements of a predicate to a context that is settled.
    pub fn infers(&self, context: &Context, predicate: TermId) -> bool {
        matches!(
            self.visible(context, [None, Some(predicate), None].into()),
            Ok(Goal::Inferred(..))
        )
    }

    /// Whether a named graph is better read from a model in which [`Context::EachNamed`] is settled,
    /// than settled by itself.
    pub fn prefers_all_graphs(&self, context: &Context) -> bool {
        let closings = &self.schemas.closings;
        matches!(context, Context::Graph(graph) if graph.name().is_some())
            && !closings.contains_key(context)
            && closings.size() >= FEW_CONTEXTS + self.contexts.needed.size()
    }

    /// The same model with the regime's rules for some contexts. Also those of them that are not
    /// settled, with the contexts that those rest on before them.
    pub(super) fn opened(&self, root: &Context, read: &[Context]) -> Result<(Self, Vec<Context>)> {
        let mut schemas = self.schemas.clone();
        let mut contexts = self.contexts.clone();
        let mut open = Vec::new();
        for (context, is_needed) in read.iter().map(|it| (it, true)).chain([(root, false)]) {
            let Some(regime) = self.program.regime(context)? else { continue };
            let others = regime.base(context).into_iter().chain(regime.shown(context));
            for (context, is_needed) in
                others.map(|it| (it, true)).chain([(context.clone(), is_needed)])
            {
                self.add_closing(&mut schemas, regime, &context)?;
                if is_needed {
                    contexts.needed.insert_mut(context.clone());
                }
                open.push(context);
            }
        }
        let mut seen = hashbrown::HashSet::new();
        open.retain(|context| !self.is_settled(context) && seen.insert(context.clone()));

        let is_spare = |context: &&Context| !contexts.needed.contains(*context) && *context != root;
        let mut spare = Vec::new();
        if schemas.closings.size() > KEPT_CONTEXTS + contexts.needed.size() {
            spare.extend(schemas.closings.keys().filter(is_spare).cloned());
        }
        for context in &spare {
            forget_rows(&mut schemas, context);
            for set in &schemas.closings[context].sets {
                contexts.groups.remove_mut(&SetRef(Arc::clone(set)));
            }
            schemas.closings.remove_mut(context);
            contexts.settled.remove_mut(context);
        }
        let mut model = self.with_schemas(schemas);
        if !spare.is_empty() {
            model.results = self.results.without_contexts(&spare);
        }
        Ok((Self { contexts, ..model }, open))
    }

    fn add_closing(
        &self,
        schemas: &mut Schemas,
        regime: &RegimeRules,
        context: &Context,
    ) -> Result<()> {
        if schemas.closings.contains_key(context) {
            return Ok(());
        }
        let base = regime.base(context);
        let shared = base.as_ref().and_then(|base| schemas.closings.get(base));
        let sets = regime.applied_to(context, shared.map_or(&[], |closing| &closing.sets));
        let closing = Closing {
            sets: sets.into_iter().map(Arc::new).collect(),
            visible: Arc::new(regime.visible(context)?),
            base,
            shown: regime.shown(context),
            is_shared: regime.is_shared(context),
            _charge: Charge::of(&self.options.gauge.of(MemoryKind::Plans), CLOSING_BYTES),
        };
        schemas.closings.insert_mut(context.clone(), Arc::new(closing));
        Ok(())
    }
}

/// Has a context's rules specialised to no schema at all.
pub(super) fn forget_rows(schemas: &mut Schemas, context: &Context) {
    schemas.faults.remove_mut(context);
    let Some(closing) = schemas.closings.get(context).cloned() else { return };
    for set in &closing.sets {
        set.schema()
            .for_each(|local| _ = schemas.rows.remove_mut(&(SetRef(Arc::clone(set)), local)));
    }
}
