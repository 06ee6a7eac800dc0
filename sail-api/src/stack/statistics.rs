/// How the statements of one predicate spread over their subjects and objects. It orders joins, so
/// it may be rough.
///
/// ```
/// use sail_api::Statistics;
///
/// // Each subject has two statements, and all share one object.
/// let statistics = Statistics::from_sample(1000, &[[2, 1000]; 16]);
/// assert_eq!((statistics.subjects.distinct, statistics.objects.distinct), (500.0, 1.0));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Statistics {
    /// How many statements there are.
    pub statements: u64,
    /// Their subjects.
    pub subjects: Spread,
    /// Their objects.
    pub objects: Spread,
}

/// How some rows spread over the terms in one position.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// How many different terms there are.
    pub distinct: f64,
    /// How many times as many rows share the term of a random row as have a random term. It is 1 if
    /// all terms are equally common, and large if there are hubs.
    pub skew: f64,
}

impl Spread {
    /// So many terms, which are equally common.
    pub fn even(distinct: f64) -> Self {
        Self { distinct: distinct.max(1.0), skew: 1.0 }
    }
}

impl Statistics {
    /// For stores: the statistics of so many statements, from some that were picked at random. For
    /// each, `sample` has how many statements share its subject and how many its object, itself included.
    pub fn from_sample(statements: u64, sample: &[[u64; 2]]) -> Self {
        let [subjects, objects] = [0, 1].map(|end| {
            let shares = || sample.iter().map(|counts| counts[end].max(1) as f64);
            let size = sample.len().max(1) as f64;
            // A term with n statements is picked n times as often, so each pick stands for 1/n of it.
            let terms_per_statement = shares().map(f64::recip).sum::<f64>() / size;
            Spread {
                distinct: (statements as f64 * terms_per_statement).round().max(1.0),
                skew: (shares().sum::<f64>() / size * terms_per_statement).max(1.0),
            }
        });
        Self { statements, subjects, objects }
    }
}
