use sail_api::{Budget, Error, ErrorKind, Gauge, MemoryKind, Result};

/// Which statements count as true where negation or a disjunction leaves a choice.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// Those of the well-founded model. The others that may hold are undefined.
    #[default]
    WellFounded,
    /// Those of every stable model.
    Cautious,
    /// Those of any stable model.
    Brave,
}

impl std::str::FromStr for Semantics {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "well-founded" => Ok(Self::WellFounded),
            "cautious" => Ok(Self::Cautious),
            "brave" => Ok(Self::Brave),
            _ => Err(Error::new(
                ErrorKind::Invalid,
                format!(
                    "there is no semantics {name:?}; the choices are: well-founded, cautious, brave"
                ),
            )),
        }
    }
}

/// Settings and limits of evaluation. Clones count their memory together.
///
/// ```
/// # use sail_engine::Options;
/// let mut options = Options::default();
/// options.cache_memory = 256 << 20;
/// options.input.max_nesting = 32;
/// assert_eq!(options.memory(), 0);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Allows value creation that is not proven to end, up to this many steps in a chain.
    pub max_depth: Option<u64>,
    /// How many bytes are kept for later reads: results, plans, and what has been read of the store.
    /// By default 2 GiB.
    pub cache_memory: usize,
    /// How many bytes may be held beyond the store, by running reads too. By default 16 GiB.
    pub max_memory: usize,
    /// How many rows one predicate of a graph, or one part of a rule, may derive. By default 2³⁰.
    pub max_derived: u32,
    /// The semantics of the views and programs of a networked layer.
    pub semantics: Semantics,
    /// The program that searches for stable models. By default `clingo`, on the `PATH`.
    pub clingo: std::path::PathBuf,
    /// How long one such search may take. By default a minute.
    pub search_timeout: std::time::Duration,
    /// The limits on documents, queries and definitions.
    pub input: sail_api::Limits,
    pub(crate) ignore_negation: bool,
    pub(crate) gauge: Gauge,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_depth: None,
            cache_memory: usize::try_from(2_u64 << 30).unwrap_or(usize::MAX),
            max_memory: usize::try_from(16_u64 << 30).unwrap_or(usize::MAX),
            max_derived: 1 << 30,
            semantics: Semantics::WellFounded,
            clingo: "clingo".into(),
            search_timeout: std::time::Duration::from_secs(60),
            input: sail_api::Limits::default(),
            ignore_negation: false,
            gauge: Gauge::default(),
        }
    }
}

impl Options {
    /// Leaves every negated atom out, so that whatever might hold is read as true.
    #[doc(hidden)]
    #[must_use]
    pub fn ignoring_negation(self, ignore_negation: bool) -> Self {
        Self { ignore_negation, ..self }
    }

    /// How many bytes all that works with these options holds now, beyond the store.
    pub fn memory(&self) -> usize {
        self.gauge.bytes()
    }

    /// Where all that works with these options counts its memory, and how much caches may keep.
    #[doc(hidden)]
    pub fn budget(&self) -> Budget {
        Budget { gauge: self.gauge.clone(), cache_memory: self.cache_memory.min(self.max_memory) }
    }

    /// The same, with what is computed counted as the working memory of a query.
    #[doc(hidden)]
    #[must_use]
    pub fn for_queries(&self) -> Self {
        Self { gauge: self.gauge.of(MemoryKind::Queries), ..self.clone() }
    }

    /// Fails if a table of so many rows, or so many bytes beside all that is held, would pass a
    /// limit. What is only cached makes room first.
    #[doc(hidden)]
    pub fn admit(&self, name: &str, rows: usize, bytes: usize) -> Result<()> {
        let limit = |what: String| Err(Error::new(ErrorKind::Limit, format!("{name} {what}")));
        let max_derived = self.max_derived.min(u32::MAX / 2);
        if rows > max_derived as usize {
            return limit(format!(
                "derives more than the limit (max-derived) of {max_derived} rows"
            ));
        }
        let has_room = || self.memory().saturating_add(bytes) <= self.max_memory;
        self.gauge.evict_until(|| has_room() || bytes > self.max_memory);
        if !has_room() {
            return limit(format!(
                "needs more than the limit (max-memory) of {} bytes",
                self.max_memory
            ));
        }
        Ok(())
    }
}
