//! `DISTINCT`, `OFFSET` and `LIMIT`, which stream.

use super::{Batch, Execution, Memory, Operator, Pipeline, Stream};
use sail_api::Result;
use sail_engine::operators::{Numbering, Operand};
use std::sync::Arc;

pub(crate) struct Distinct {
    pub(crate) inner: Pipeline,
    pub(crate) key: Vec<Operand>,
}

impl Operator for Distinct {
    fn open(self: Arc<Self>, seed: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let mut seen = Numbering::new(self.key.len());
        let memory = Memory::new(&execution.options);
        let key = self.key.clone();
        let keyed = self.inner.map(seed, execution, move |batch| Ok((batch.project(&key), batch)));
        Ok(Box::new(keyed.map(move |keyed| {
            let (keys, batch) = keyed?;
            let new = seen.admit(&keys);
            memory.hold_rows(seen.rows(), seen.index_bytes())?;
            Ok(if new.len() == batch.len() { batch } else { batch.select(new.into_iter()) })
        })))
    }
}

pub(crate) struct Slice {
    pub(crate) inner: Pipeline,
    pub(crate) offset: usize,
    pub(crate) limit: usize,
}

impl Operator for Slice {
    fn open(self: Arc<Self>, seed: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        Ok(sliced(Box::new(self.inner.map(seed, execution, Ok)), self.offset, self.limit))
    }
}

/// At most `limit` rows of a stream, after the first `offset`. It reads no further than that.
pub(crate) fn sliced(mut stream: Stream, mut offset: usize, mut limit: usize) -> Stream {
    Box::new(std::iter::from_fn(move || {
        let batch = if limit > 0 { stream.next()? } else { return None };
        Some(batch.map(|batch| {
            let skipped = offset.min(batch.len());
            let taken = limit.min(batch.len() - skipped);
            offset -= skipped;
            limit -= taken;
            if taken == batch.len() {
                batch
            } else {
                batch.select(skipped as u32..(skipped + taken) as u32)
            }
        }))
    }))
}
