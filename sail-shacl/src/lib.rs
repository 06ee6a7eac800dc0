//! SHACL for sail: all of SHACL Core and SHACL-SPARQL, on any stack.
//!
//! [`Shapes`] are compiled to the engine's rules. This crate has no evaluator of its own, so a report
//! is brought up to date at the cost of the change, and each result has a proof. A [`Validator`]
//! checks one snapshot. A [`ShaclLayer`] checks every commit, or keeps the report as a live graph.
//! [`Rules`] are those of SHACL's Advanced Features, which derive statements.
//!
//! ```
//! use sail_memory::MemoryStore;
//! use sail_shacl::{Shapes, Validator};
//! use sail_sparql::{RdfFormat, Repository, Source};
//!
//! let shapes = "PREFIX sh: <http://www.w3.org/ns/shacl#>
//!     <urn:Priced> sh:targetClass <urn:Product> ; sh:path <urn:price> ; sh:minCount 1 .";
//! let shapes = Shapes::load([Source::text(shapes, RdfFormat::Turtle)])?;
//!
//! let repository = Repository::new(MemoryStore::new());
//! repository.update("INSERT DATA { <urn:tea> a <urn:Product> }")?;
//! let report = Validator::new().validate(&shapes, repository.sail().snapshot()?)?.report()?;
//! assert_eq!(report.results()[0].focus_node().to_string(), "<urn:tea>");
//! # Ok::<(), sail_sparql::Error>(())
//! ```
//!
//! | folder | its job |
//! |---|---|
//! | `shapes` | from a shapes graph to shapes that are well formed. It knows no ids and no rules. |
//! | `compile` | from shapes to rules |
//! | `layer` | the check of a commit, and the live report |

mod compile;
mod layer;
mod report;
mod rules;
mod shapes;
mod validation;
pub mod vocab;

pub use layer::ShaclLayer;
pub use report::{Report, ValidationResult};
pub use rules::Rules;
pub use shapes::{Path, Shapes};
pub use validation::{Validation, Validator};

sail_api::debug_by_name!(Rules, ShaclLayer, Shapes, Validation, Validator);
