//! Rules that are built in code.

use crate::logic::{self, Clause, Fact, Formula};
use crate::lower::Lowering;
use crate::text::Text;
use oxrdf::{Literal, NamedNode, NamedNodeRef, Term, Variable};
use sail_api::{Dictionary, Error, MemoryDictionary, Result, Snapshot};
use sail_engine::{Function, Range, Regime, Rows, RuleSet, Value};
use sail_sparql::internal::PerDictionary;
use std::sync::Arc;

/// A subject, predicate or object in a [`Rule`]: a variable or a constant, each of which converts into one.
#[derive(Clone, Debug)]
pub struct RuleTerm(logic::Term);

impl From<&Variable> for RuleTerm {
    fn from(variable: &Variable) -> Self {
        Self(logic::Term::Var(variable.to_string()))
    }
}

macro_rules! constants {
    ($($type:ty),*) => {
        $(impl From<$type> for RuleTerm {
            fn from(constant: $type) -> Self {
                Self(logic::Term::of(constant.to_owned()))
            }
        })*
    };
}

constants!(NamedNodeRef<'_>, &NamedNode, &Literal, &Term);

fn fact(
    subject: impl Into<RuleTerm>,
    predicate: impl Into<RuleTerm>,
    object: impl Into<RuleTerm>,
) -> Fact {
    Fact::triple(logic::Term::Nothing, [subject.into().0, predicate.into().0, object.into().0])
}

/// Triples that follow wherever some conditions hold. [`Rules`] has an example.
///
/// The order of its parts is no matter. Each variable that it derives or passes to a function must get
/// its values from a [`when`](Self::when) or a [`bind`](Self::bind).
#[derive(Clone, Debug)]
#[must_use]
pub struct Rule {
    name: String,
    conditions: Vec<Formula>,
    absent: Vec<Fact>,
    conclusions: Vec<Fact>,
}

impl Rule {
    /// A rule that has no parts yet. Proofs and errors use its name.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            conditions: Vec::new(),
            absent: Vec::new(),
            conclusions: Vec::new(),
        }
    }

    /// Requires a triple, stored or derived.
    pub fn when(
        mut self,
        subject: impl Into<RuleTerm>,
        predicate: impl Into<RuleTerm>,
        object: impl Into<RuleTerm>,
    ) -> Self {
        self.conditions.push(Formula::Fact(fact(subject, predicate, object)));
        self
    }

    /// Requires that there is no such triple. A variable that the rule does not bind stands for any
    /// term. A cycle through this has its well-founded meaning, as in a view.
    pub fn unless(
        mut self,
        subject: impl Into<RuleTerm>,
        predicate: impl Into<RuleTerm>,
        object: impl Into<RuleTerm>,
    ) -> Self {
        self.absent.push(fact(subject, predicate, object));
        self
    }

    /// Requires that the values of some variables pass a test, which must give the same answer for the
    /// same values each time.
    pub fn filter<const N: usize>(
        mut self,
        variables: [&Variable; N],
        test: impl Fn([&Term; N]) -> bool + Send + Sync + 'static,
    ) -> Self {
        let passed = || Term::from(Literal::from(true));
        let function = move |values: [&Term; N]| test(values).then(passed);
        self.conditions.push(Formula::Same(
            logic::Term::Const(passed()),
            call(variables, function, Range::Among(Vec::new())),
        ));
        self
    }

    /// Gives `result` the value of a function of some variables, which must give the same term for the
    /// same values each time. Where it gives none, the rule does not apply. A cycle through this needs
    /// a maximum depth, as in a view.
    pub fn bind<const N: usize>(
        mut self,
        result: &Variable,
        variables: [&Variable; N],
        function: impl Fn([&Term; N]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.conditions
            .push(Formula::Same(RuleTerm::from(result).0, call(variables, function, Range::Open)));
        self
    }

    /// Derives a triple. One that is not RDF, such as one whose subject is a literal, is left out.
    pub fn then(
        mut self,
        subject: impl Into<RuleTerm>,
        predicate: impl Into<RuleTerm>,
        object: impl Into<RuleTerm>,
    ) -> Self {
        self.conclusions.push(fact(subject, predicate, object));
        self
    }

    fn clause(&self) -> Clause {
        let bound = Formula::And(self.conditions.clone()).free_variables();
        let absence = |fact: &Fact| {
            let present = Formula::Fact(fact.clone());
            let own = Vec::from_iter(&present.free_variables() - &bound);
            if own.is_empty() { present } else { Formula::Exists(own, present.into()) }.negated()
        };
        let body = self.conditions.iter().cloned().chain(self.absent.iter().map(absence));
        Clause {
            offset: 0,
            heads: vec![self.conclusions.clone()],
            body: Formula::And(body.collect()),
        }
    }
}

fn call<const N: usize>(
    variables: [&Variable; N],
    function: impl Fn([&Term; N]) -> Option<Term> + Send + Sync + 'static,
    range: Range,
) -> logic::Term {
    logic::Term::call(
        Closure::<_, N> { function, range },
        variables.map(|variable| RuleTerm::from(variable).0),
    )
}

struct Closure<F, const N: usize> {
    function: F,
    range: Range,
}

impl<F: Fn([&Term; N]) -> Option<Term> + Send + Sync, const N: usize> Function for Closure<F, N> {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        let value = |row: &[Value]| {
            let terms = row
                .iter()
                .flatten()
                .map(|id| dictionary.resolve(*id))
                .collect::<Result<Vec<_>>>()?;
            let all = <[Term; N]>::try_from(terms).ok();
            let result = all.and_then(|terms| (self.function)(terms.each_ref()));
            result.map(|term| dictionary.intern(term.as_ref())).transpose()
        };
        args.iter().map(value).collect()
    }

    fn range(&self) -> Range {
        self.range.clone()
    }
}

/// Some [`Rule`]s that have been found safe. Clones share them.
///
/// They are a regime. As that of an `InferenceLayer` they close each graph, and given to
/// `NetworkedLayer::rules` they close the default graph in one fixpoint with the views. Either way, what
/// they derive is computed on demand, follows each commit, and has a proof.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_networked::NetworkedLayer;
/// use sail_rules::{Rule, Rules};
/// use sail_sparql::rdf::{NamedNode, Variable};
/// use sail_sparql::{Repository, SailExt};
///
/// let (a, b, near) = (Variable::new("a")?, Variable::new("b")?, NamedNode::new("urn:near")?);
/// let rules = Rules::new("places", [Rule::new("symmetry").when(&a, &near, &b).then(&b, &near, &a)])?;
///
/// let repository = Repository::new(MemoryStore::new().with(NetworkedLayer::new().rules(rules)));
/// repository.update("INSERT DATA { <urn:x> <urn:near> <urn:y> }")?;
/// assert!(repository.ask("ASK { <urn:y> <urn:near> <urn:x> }")?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Rules(Arc<Shared>);

struct Shared {
    name: String,
    rules: Vec<Rule>,
    compiled: PerDictionary<Vec<Arc<RuleSet>>>,
}

impl Rules {
    /// Fails, and names the rule, if one derives nothing or leaves a variable without a value.
    pub fn new(name: impl Into<String>, rules: impl IntoIterator<Item = Rule>) -> Result<Self> {
        let shared = Shared {
            name: name.into(),
            rules: Vec::from_iter(rules),
            compiled: PerDictionary::default(),
        };
        shared.compile(&(Arc::new(MemoryDictionary::new()) as _))?;
        Ok(Self(Arc::new(shared)))
    }
}

impl Shared {
    fn compile(&self, dictionary: &Arc<dyn Dictionary>) -> Result<Vec<Arc<RuleSet>>> {
        let text = Text::new("".into());
        let mut lowering = Lowering::new(&self.name, &text, &self.name, dictionary);
        for rule in &self.rules {
            let added = match rule.conclusions.is_empty() {
                true => Err(text.refuse(0, "this rule derives nothing")),
                false => lowering.add_labelled(&rule.clause(), &rule.name),
            };
            let named = |error: Error| Error::new(error.kind(), error.message()).within(&rule.name);
            added.map_err(|error| if error.location().is_some() { named(error) } else { error })?;
        }
        Ok(vec![lowering.build()])
    }
}

impl Regime for Rules {
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        self.0.compiled.get_or(below.dictionary(), || self.0.compile(below.dictionary()))
    }

    fn is_fixed(&self) -> bool {
        true
    }
}
