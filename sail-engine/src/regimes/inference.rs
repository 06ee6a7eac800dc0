//! A snapshot that the engine closes under a regime.

use crate::env::wait_for;
use crate::model::Model;
use crate::options::Options;
use crate::rows::Rows;
use crate::rules::{Local, Program, RegimeRules, RuleSet, RuleSets};
use parking_lot::{Mutex, RwLock};
use sail_api::{
    Batches, Changes, Context, GraphId, Overlay, Pattern, Proof, Result, Scan, Snapshot, TermId,
    Want,
};
use std::sync::Arc;

/// A regime's rules as a program.
struct Closes {
    given: Vec<Arc<RuleSet>>,
    /// The one context that they close, or `None` for all.
    context: Option<Context>,
    staged: Option<RegimeRules>,
    /// The others, applied to that context.
    others: RuleSets,
    may_negate: bool,
}

impl Program for Closes {
    fn rules(&self, context: &Context, pattern: Pattern) -> Result<Vec<Arc<RuleSet>>> {
        let is_own = self.context.as_ref() == Some(context);
        Ok(if is_own { self.others.deriving(pattern).collect() } else { Vec::new() })
    }

    fn derived_graphs(&self) -> Result<Vec<TermId>> {
        Ok(Vec::new())
    }

    fn regime(&self, context: &Context) -> Result<Option<&RegimeRules>> {
        Ok(self.staged.as_ref().filter(|_| self.context.as_ref().is_none_or(|own| own == context)))
    }
}

/// A snapshot in which contexts read as their closures. The schema of each is found when it is first read.
pub struct Inference {
    below: Arc<dyn Snapshot>,
    program: Arc<Closes>,
    model: RwLock<Arc<Model>>,
    settling: Mutex<()>,
}

impl Inference {
    /// Closes one graph or merge by rules about the default graph. It starts with what an `earlier`
    /// one has computed, if that had the same rules.
    pub(super) fn of(
        context: Context,
        below: Arc<dyn Snapshot>,
        rules: Vec<Arc<RuleSet>>,
        earlier: Option<&dyn Snapshot>,
        options: &Options,
    ) -> Result<Self> {
        Self::new(below, rules, earlier, options, |given| {
            let others = given.iter().filter(|set| !set.is_staged()).map(|set| {
                match context == Context::DEFAULT {
                    true => Arc::clone(set),
                    false => Arc::new(set.applied_to(&context)),
                }
            });
            let others = RuleSets::from_iter(others);
            let may_negate = others.all().iter().any(|set| set.may_negate());
            let staged = RegimeRules::among(&given, &[]);
            Closes { given, context: Some(context), staged, may_negate, others }
        })
    }

    /// Closes every context by [staged](RuleSet::is_staged) rules, with some graphs as the schema of all.
    pub fn of_all(
        schema: &[GraphId],
        below: Arc<dyn Snapshot>,
        rules: Vec<Arc<RuleSet>>,
        earlier: Option<&dyn Snapshot>,
        options: &Options,
    ) -> Result<Self> {
        Self::new(below, rules, earlier, options, |given| Closes {
            staged: RegimeRules::among(&given, schema),
            given,
            context: None,
            others: RuleSets::default(),
            may_negate: false,
        })
    }

    fn new(
        below: Arc<dyn Snapshot>,
        rules: Vec<Arc<RuleSet>>,
        earlier: Option<&dyn Snapshot>,
        options: &Options,
        program: impl FnOnce(Vec<Arc<RuleSet>>) -> Closes,
    ) -> Result<Self> {
        let has_rules =
            |it: &&Self| it.program.given.iter().map(Arc::as_ptr).eq(rules.iter().map(Arc::as_ptr));
        let earlier = earlier.and_then(|earlier| earlier.downcast::<Self>()).filter(has_rules);
        let program =
            earlier.map_or_else(|| Arc::new(program(rules)), |it| Arc::clone(&it.program));
        let model = match earlier.map(Self::latest) {
            Some(earlier) => earlier.after(Arc::clone(&below), program.clone(), &[])?,
            None => Model::new(Arc::clone(&below), program.clone(), options.clone())?,
        };
        Ok(Self { below, program, model: RwLock::new(Arc::new(model)), settling: Mutex::new(()) })
    }

    fn latest(&self) -> Arc<Model> {
        Arc::clone(&self.model.read())
    }

    /// A model in which a context is settled.
    fn settled(&self, context: &Context) -> Result<Arc<Model>> {
        let model = self.latest();
        if model.is_settled(context) || self.program.staged.is_none() {
            return Ok(model);
        }
        let _settling = wait_for(&self.settling)?;
        // Rules may read other graphs, and those are not closed.
        let model = self.latest().settled(context, &[], self.program.may_negate)?;
        *self.model.write() = Arc::clone(&model);
        Ok(model)
    }

    fn answering(&self, scan: &Scan) -> Result<Arc<dyn Snapshot>> {
        let is_among_all =
            self.program.context.is_none() && self.latest().prefers_all_graphs(&scan.context);
        match scan.want {
            Want::Explicit => Ok(Arc::clone(&self.below)),
            _ if is_among_all => Ok(self.settled(&Context::EachNamed)?),
            _ => Ok(self.settled(&scan.context)?),
        }
    }

    /// The true rows of a local relation in a context, if its rules are one staged set. They lack those
    /// that the schema graphs give alone. In all named graphs, they end with the graph.
    pub fn rows(&self, context: &Context, relation: Local) -> Result<Rows> {
        self.settled(context)?.regime_rows(context, relation)
    }
}

impl Overlay for Inference {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.answering(scan)?.scan(scan)
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.answering(scan)?.scan_each(scan, patterns)
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        Snapshot::explain(&*self.settled(context)?, context, triple)
    }

    fn why_not(&self, context: &Context, triple: [TermId; 3]) -> Result<Vec<sail_api::Attempt>> {
        Snapshot::why_not(&*self.settled(context)?, context, triple)
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        self.answering(scan)?.estimate(scan)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.below.has_graph(name)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        let before = earlier.answering(scan)?;
        self.answering(scan)?.diff(&*before, scan)
    }
}
