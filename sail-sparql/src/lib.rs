//! SPARQL on any sail stack: a [`Repository`] queries, updates, loads and dumps.
//!
//! It does not know which layers lie below. For the layers that run SPARQL as rules, there is
//! [`Definition`].

mod blank_node;
mod compile;
mod eval;
mod io;
mod query;
mod regimes;
mod repository;
mod results;
mod ruleset;
mod syntax;
mod update;
pub mod vocab;
mod web;

pub use compile::Definition;
pub use eval::Functions;
pub use io::{Dump, Source, read_text};
pub use oxrdfio::{JsonLdProfileSet, RdfFormat};
pub use query::PreparedQuery;
pub use repository::{Repository, Transaction};
pub use results::{QueryResults, Solutions, Triples};
pub use ruleset::Ruleset;
pub use sail_api::{Error, ErrorKind, Result, SailExt, Want, rdf};
pub use sparesults::{QueryResultsFormat, QuerySolution};
pub use syntax::Sparql;
pub use web::Web;
