use crate::notation::ProfileRules;
use crate::rewrite;
use parking_lot::Mutex;
use sail_api::{Dictionary, MemoryKind, Result, Snapshot};
use sail_engine::{FixedRegime, Options, Regime, RuleSet};
use std::sync::{Arc, Weak};

/// The regimes that come with sail.
///
/// ```
/// use sail_rdfs::Profile;
/// use sail_sparql::Repository;
///
/// let repository = Repository::new(sail_memory::MemoryStore::new()).with_regime("rdfs", Profile::Rdfs);
/// repository.update("INSERT DATA { <urn:tom> <urn:eats> <urn:fish> }")?;
/// assert!(repository.ask("ASK USING RULESET rdfs { <urn:eats> a ?class }")?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Profile {
    /// Subclasses, subproperties, domains and ranges, without axioms and reflexive statements.
    RhoDf,
    /// RDF entailment: each predicate is a property.
    Rdf,
    /// RDFS entailment, with its axioms.
    Rdfs,
    /// The OWL 2 RL/RDF rules.
    OwlRl,
    /// RDF4J's `sesame:directType`, `sesame:directSubClassOf` and `sesame:directSubPropertyOf`.
    /// Put it above another regime.
    Direct,
}

impl Profile {
    /// Every profile.
    pub const ALL: &[Self] = &[Self::RhoDf, Self::Rdf, Self::Rdfs, Self::OwlRl, Self::Direct];

    /// What queries and the command line call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::RhoDf => "rhodf",
            Self::Rdf => "rdf",
            Self::Rdfs => "rdfs",
            Self::OwlRl => "owl-rl",
            Self::Direct => "direct",
        }
    }

    fn texts(self) -> &'static [&'static str] {
        const RHODF: &str = include_str!("rules/rhodf.txt");
        const RDF: &str = include_str!("rules/rdf.txt");
        match self {
            Self::RhoDf => &[RHODF],
            Self::Rdf => &[RDF],
            Self::Rdfs => &[RHODF, RDF, include_str!("rules/rdfs.txt")],
            Self::OwlRl => &[include_str!("rules/owl.txt")],
            Self::Direct => &[include_str!("rules/direct.txt")],
        }
    }

    /// Its rules in the ids of a dictionary. They are read once for each.
    pub(crate) fn profile_rules(
        self,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<(Arc<ProfileRules>, Arc<RuleSet>)> {
        type Entry = (Weak<dyn Dictionary>, Profile, (Arc<ProfileRules>, Arc<RuleSet>));
        static PARSED: Mutex<Vec<Entry>> = Mutex::new(Vec::new());
        let owner = Arc::downgrade(dictionary);
        let find = |parsed: &[Entry]| {
            parsed
                .iter()
                .find(|(of, profile, _)| of.ptr_eq(&owner) && *profile == self)
                .map(|entry| entry.2.clone())
        };
        if let Some(found) = find(&PARSED.lock()) {
            return Ok(found);
        }
        let profile_rules = ProfileRules::read(self, self.texts(), &**dictionary)?;
        let set = profile_rules.writer()?.finish();
        let mut parsed = PARSED.lock();
        parsed.retain(|(of, ..)| of.strong_count() > 0);
        Ok(find(&parsed).unwrap_or_else(|| {
            let read = (Arc::new(profile_rules), set);
            parsed.push((owner.clone(), self, read.clone()));
            read
        }))
    }
}

impl Regime for Profile {
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        Ok(vec![self.profile_rules(below.dictionary())?.1])
    }

    fn is_fixed(&self) -> bool {
        true
    }

    fn rewrites_scans(&self) -> bool {
        matches!(self, Self::RhoDf | Self::Rdfs)
    }

    fn close(
        &self,
        graph: Arc<dyn Snapshot>,
        earlier: Option<&dyn Snapshot>,
        options: &Options,
    ) -> Result<Arc<dyn Snapshot>> {
        let (profile_rules, rules) = self.profile_rules(graph.dictionary())?;
        if self.rewrites_scans()
            && let Some(rewritten) = rewrite::Rewritten::new(
                &profile_rules,
                &graph,
                earlier.and_then(|earlier| earlier.downcast()),
                &options.budget().gauge.of(MemoryKind::Plans),
            )?
        {
            return Ok(Arc::new(rewritten));
        }
        FixedRegime(vec![rules]).close(graph, earlier, options)
    }
}
