//! SPARQL on any sail stack: a [`Repository`] queries, updates, loads and dumps.
//!
//! It does not know which layers lie below.

mod compile;
mod dataset;
mod dialect;
mod evaluation;
mod executor;
mod explanation;
mod functions;
mod load;
mod names;
mod planner;
mod prepared_update;
mod quads;
mod query;
mod regimes;
mod repository;
mod results;
mod ruleset;
mod stop;
mod syntax;
mod transaction;
mod typed;
mod update;
pub mod vocab;
mod web;
mod why_not;
mod wording;

/// For sail's other crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::compile::{
        Bindings, Compose, Definition, Name, Outline, PerDictionary, Places, Prebound, Quantified,
        Read, Role, Skolem, Target, TripleComponent, expression,
    };
    pub use crate::dialect::{NIL, with_predeclared};
    pub use crate::explanation::excerpt;
    pub use crate::names::Names;
    pub use crate::syntax::Piece;
    pub use sail_io::internal::{ContentType, format_of_name, read_text, too_deep, write_scans};
}

pub use explanation::Explanation;
pub use functions::Functions;
pub use planner::{Operation, Plan};
pub use prepared_update::PreparedUpdate;
pub use quads::{QuadIter, QuadPattern};
pub use query::PreparedQuery;
pub use repository::Repository;
pub use results::{QueryResults, Solutions, Triples};
pub use ruleset::Ruleset;
pub use sail_api::{
    Cancel, Error, ErrorKind, Limits, Namespaces, Result, Sail, SailExt, Version, Want, rdf,
};
pub use sail_engine::{Options, Regime};
pub use sail_io::{DocumentFormat, Dump, JsonLdProfileSet, RdfFormat, Source};
pub use sparesults::{QueryResultsFormat, QuerySolution};
pub use syntax::Sparql;
pub use transaction::Transaction;
pub use typed::{FromTerm, SolutionExt};
pub use update::UpdateParameters;
pub use web::Web;
pub use why_not::WhyNot;

use internal::{Definition, Names};

sail_api::debug_by_name!(
    Explanation,
    Functions,
    PreparedQuery,
    PreparedUpdate,
    QuadIter,
    Repository,
    Ruleset,
    Solutions,
    Transaction,
    Triples,
    WhyNot
);
sail_api::debug_by_name!(
    Definition,
    Names,
    internal::Bindings<'_>,
    internal::Compose,
    internal::Prebound,
    internal::TripleComponent,
    internal::Piece,
    internal::Quantified,
    internal::Skolem,
    internal::Target
);
