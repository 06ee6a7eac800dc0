use crate::{Context, Pattern, TermId};
use std::sync::Arc;

/// How far one rule comes towards a statement that is false.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Attempt {
    /// What the definition, the regime or the program is called.
    pub name: Arc<str>,
    /// The text of the rule, or its name within a regime or a program.
    pub text: Option<Arc<str>>,
    /// The statements of one match of as much of its body as has any.
    pub matched: Vec<(Context, [TermId; 3])>,
    /// What stops that match, and every other one as early.
    pub obstacle: Obstacle,
}

/// Why an [`Attempt`] comes no further.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Obstacle {
    /// A premise has no match.
    Missing(Context, Pattern),
    /// These statements match a negation. There are none if what it negates is no statement.
    Blocked(Vec<(Context, [TermId; 3])>),
    /// A test, such as a `FILTER`, fails for these values.
    Condition(Vec<TermId>),
    /// A function, an aggregate or a `LIMIT` gives these values, where others are needed.
    OtherResult(Vec<TermId>),
}

impl Attempt {
    /// One of the rule with this name and text.
    pub fn new(
        name: Arc<str>,
        text: Option<Arc<str>>,
        matched: Vec<(Context, [TermId; 3])>,
        obstacle: Obstacle,
    ) -> Self {
        Self { name, text, matched, obstacle }
    }

    /// The statements that it says are true or undefined.
    pub fn statements(&self) -> impl Iterator<Item = &(Context, [TermId; 3])> {
        let blocking = if let Obstacle::Blocked(all) = &self.obstacle { &all[..] } else { &[] };
        self.matched.iter().chain(blocking)
    }
}
