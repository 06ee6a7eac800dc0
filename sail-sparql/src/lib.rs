//! SPARQL on any sail stack: a [`Repository`] queries, updates, loads and dumps.
//!
//! It does not know which layers lie below. For the layers that run SPARQL as rules, there is
//! [`Definition`].

mod blank_node;
mod compile;
mod eval;
mod explanation;
mod input;
mod io;
mod names;
mod query;
mod regimes;
mod repository;
mod results;
mod ruleset;
mod syntax;
mod update;
pub mod vocab;
mod web;

/// For front ends that turn other languages into rules. Applications need nothing of this.
pub mod rules {
    pub use crate::compile::{Compose, Part, Quantified, Skolem, Target, expression};
    pub use crate::syntax::Piece;
}

pub use compile::Definition;
pub use eval::Functions;
pub use eval::profile::{Operation, Plan};
pub use explanation::Explanation;
pub use io::{Dump, Source, read_text, write_scans};
pub use names::Names;
pub use oxrdfio::{JsonLdProfileSet, RdfFormat};
pub use query::PreparedQuery;
pub use repository::{Repository, Transaction};
pub use results::{QueryResults, Solutions, Triples};
pub use ruleset::Ruleset;
pub use sail_api::{Error, ErrorKind, Limits, Result, SailExt, Want, rdf};
pub use sparesults::{QueryResultsFormat, QuerySolution};
pub use syntax::Sparql;
pub use update::Parameters;
pub use web::Web;
