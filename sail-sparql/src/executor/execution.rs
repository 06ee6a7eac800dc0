//! What all operators of one run share.

use super::Batch;
use sail_api::{Charge, Error, ErrorKind, Holder, Result, TermId};
use sail_engine::Options;
use sail_values::Terms;
use std::sync::Arc;

/// One run of a plan.
pub(crate) struct Execution {
    pub(crate) terms: Terms,
    /// For the ids that the snapshot takes and gives.
    pub(crate) holder: Holder,
    pub(crate) options: Arc<Options>,
    /// The rows that [`Input`](super::Input) gives.
    pub(crate) input: Batch,
    terms_memory: Memory,
}

impl Execution {
    pub(crate) fn new(
        terms: Terms,
        holder: Holder,
        options: Arc<Options>,
        input: Batch,
    ) -> Arc<Self> {
        Arc::new(Self { terms, holder, input, terms_memory: Memory::new(&options), options })
    }

    /// Fails if the values that have been computed so far pass the limit on memory.
    pub(crate) fn count_terms(&self) -> Result<()> {
        self.terms_memory.charge.set(self.terms.bytes());
        self.options.admit("the query", 0, 0)
    }

    /// Makes some ids fit to be handed to the snapshot.
    pub(crate) fn before_look_up(&self, ids: impl Iterator<Item = TermId>) {
        if !self.holder.is_leasing() {
            ids.for_each(|id| self.holder.dictionary().keep(id));
        }
    }
}

/// What one operator holds. It counts against the stack's limit until this is dropped.
pub(crate) struct Memory {
    charge: Charge,
    options: Arc<Options>,
}

impl Memory {
    pub(crate) fn new(options: &Arc<Options>) -> Self {
        Self { charge: Charge::new(&options.budget().gauge), options: Arc::clone(options) }
    }

    /// Notes that it holds so many bytes now, and fails if they have grown past the limit.
    pub(crate) fn hold(&self, bytes: usize) -> Result<()> {
        let has_grown = bytes > self.charge.get();
        self.charge.set(bytes);
        if has_grown { self.options.admit("the query", 0, 0) } else { Ok(()) }
    }

    /// The same for some rows and so many bytes more. Rows are also limited by how they are numbered.
    pub(crate) fn hold_rows(&self, rows: &Batch, more: usize) -> Result<()> {
        const MAX_ROWS: usize = 1 << 31;
        if rows.len() > MAX_ROWS {
            let message =
                format!("the query must hold more than the limit of {MAX_ROWS} solutions");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        self.hold(size_of_val(rows.cells()) + more)
    }
}
