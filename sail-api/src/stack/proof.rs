use crate::{Context, Pattern, Result, Scan, Snapshot, TermId, Want};
use std::sync::Arc;

/// Why a statement is true, or why it is undefined.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    /// The first is the statement itself. Premises form no cycle. Absences of undefined statements can.
    pub steps: Vec<Step>,
}

/// One statement of a [`Proof`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The graph or the merge in which it holds.
    pub context: Context,
    /// The statement. Within a proof it may be a generalised triple.
    pub triple: [TermId; 3],
    /// Whether it is undefined, and not true.
    pub is_undefined: bool,
    /// How it comes about.
    pub reason: Reason,
    /// The steps that it follows from.
    pub premises: Vec<usize>,
    /// What it needs not to hold.
    pub absences: Vec<Absence>,
}

/// How a [`Step`] comes about.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The store has it.
    Stored,
    /// A layer has it, and tells no more.
    Layer,
    /// A definition or a rule derives it.
    Rule {
        /// What that is called.
        name: Arc<str>,
        /// Its text, or its name within a regime or a program.
        text: Option<Arc<str>>,
    },
}

/// Patterns that have no match together.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Absence {
    /// The patterns. Their open places may have to agree with each other.
    pub patterns: Vec<(Context, Pattern)>,
    /// Whether a match would have to pass further conditions of the rule.
    pub has_conditions: bool,
    /// If so, and they are those of another rule than the step's own, the text of that rule.
    pub rule: Option<Arc<str>>,
    /// The steps of the undefined statements for which it is open whether there is a match.
    pub undefined: Vec<usize>,
}

impl Step {
    /// A true statement without premises.
    pub fn new(context: Context, triple: [TermId; 3], reason: Reason) -> Self {
        Self {
            context,
            triple,
            is_undefined: false,
            reason,
            premises: Vec::new(),
            absences: Vec::new(),
        }
    }
}

impl Proof {
    /// A proof of the first of some steps, which refer to each other by their place.
    pub fn new(steps: Vec<Step>) -> Self {
        Self { steps }
    }

    /// The proof of one step that a snapshot's scans give. `None` if the statement is false.
    pub fn given<S: Snapshot + ?Sized>(
        snapshot: &S,
        context: &Context,
        triple: [TermId; 3],
    ) -> Result<Option<Self>> {
        let members = if let Context::Merge(graphs) = context {
            graphs.iter().copied().map(Context::Graph).collect()
        } else {
            vec![context.clone()]
        };
        let stored = members.into_iter().map(|member| (member, Want::Explicit));
        for (context, want) in
            stored.chain([Want::True, Want::Undefined].map(|want| (context.clone(), want)))
        {
            if snapshot
                .scan(&Scan::new(context.clone()).matching(triple).wanting(want))?
                .has_any()?
            {
                let step = Step::new(
                    context,
                    triple,
                    if want == Want::Explicit { Reason::Stored } else { Reason::Layer },
                );
                return Ok(Some(Self {
                    steps: vec![Step { is_undefined: want == Want::Undefined, ..step }],
                }));
            }
        }
        Ok(None)
    }

    /// The proof that [`given`](Self::given) gives, or if that tells nothing, a `fuller` one that agrees with it.
    pub fn given_or<S: Snapshot + ?Sized>(
        snapshot: &S,
        context: &Context,
        triple: [TermId; 3],
        fuller: impl FnOnce() -> Result<Option<Self>>,
    ) -> Result<Option<Self>> {
        let own = Self::given(snapshot, context, triple)?;
        let Some(step) =
            own.iter().flat_map(|own| &own.steps).find(|step| step.reason == Reason::Layer)
        else {
            return Ok(own);
        };
        Ok(fuller()?
            .filter(|proof| {
                proof.steps.first().is_some_and(|first| first.is_undefined == step.is_undefined)
            })
            .or(own))
    }
}
