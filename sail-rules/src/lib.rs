//! Rule languages for sail: SPARQL++, SPARQLog, TRIPLE, frame answer set programs and N3.
//!
//! Each is parsed into the engine's rule form. A [`Program`] is handed to the networked layer, and
//! runs in one fixpoint with the views. [`Rules`] are built in code, with no text.

mod built;
mod extended;
mod fas;
mod logic;
mod lower;
mod n3;
mod program;
mod sparqlog;
mod text;
mod triple;

pub use built::{Rule, RuleTerm, Rules};
pub use program::{Answer, Language, Program};

sail_api::debug_by_name!(Program, Rules);
