//! The traits of a stack, and the values that pass through them. Everyone who uses sail reads these.

mod attempt;
mod cancel;
mod change;
mod error;
mod id;
mod layer;
mod limits;
mod origin;
mod overlay;
mod proof;
mod sail;
mod scan;
mod statistics;
mod subscription;

pub use attempt::{Attempt, Obstacle};
pub use cancel::Cancel;
pub use change::{Changes, Commit, Counts, Version};
pub use error::{Error, ErrorKind, Location, Result};
pub use id::{GraphId, Statement, TermId, TermKind};
pub use layer::{Interceptor, Layer, SailExt, WriteHook, intercept};
pub use limits::Limits;
pub use origin::Origin;
pub use overlay::Overlay;
pub use proof::{Absence, Proof, Reason, Step};
pub use sail::{Namespaces, Sail, Snapshot, Transaction};
pub use scan::{BATCH_SIZE, Batches, Context, Pattern, Scan, Want};
pub use statistics::{Spread, Statistics};
pub(crate) use subscription::Notice;
pub use subscription::{Subscription, Watch};
