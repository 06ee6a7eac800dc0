//! Steps, and how batches pass through them.

use super::{Execution, MatchPattern};
use sail_api::{BATCH_SIZE, Cancel, Result};
use sail_engine::Rows;
use sail_engine::operators::Cell;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// Some solutions. A batch may be empty.
pub(crate) type Batch = Rows<Cell>;

/// Batches, computed as they are read. After an error it must not be read on.
pub(crate) type Stream = Box<dyn Iterator<Item = Result<Batch>> + Send>;

/// What one step does.
pub(crate) trait Operator: Send + Sync {
    /// What becomes of a batch, which is not empty.
    fn open(self: Arc<Self>, input: Batch, execution: &Arc<Execution>) -> Result<Stream>;

    /// Whether it will ask nothing more of the snapshot. Only then may it run on the pool, since
    /// a layer may make it wait for a thread that is itself waiting for the pool.
    fn is_self_contained(&self) -> bool {
        false
    }

    /// Itself, if it matches a triple pattern.
    fn as_pattern(&self) -> Option<&MatchPattern> {
        None
    }
}

/// An operator, with what `explain` shows of it.
pub(crate) struct PipelineStep {
    pub(crate) operator: Arc<dyn Operator>,
    /// Empty unless the plan is to be shown.
    pub(crate) label: String,
    /// The pipelines that the operator runs.
    pub(crate) parts: Vec<Pipeline>,
    pub(crate) estimated: f64,
    /// How many rows it has given so far.
    pub(crate) actual: AtomicU64,
}

/// Steps, each of which reads the one before.
#[derive(Clone)]
pub(crate) struct Pipeline {
    pub(crate) steps: Arc<[PipelineStep]>,
    /// Whether it is too deep for the stack of an ordinary thread.
    pub(crate) is_deep: bool,
}

impl Pipeline {
    /// Runs it on this thread.
    pub(super) fn run(&self, input: Batch, execution: &Arc<Execution>) -> PipelineRun {
        PipelineRun {
            pipeline: self.clone(),
            execution: Arc::clone(execution),
            steps: 0..self.steps.len(),
            input: Some(input),
            open: Vec::new(),
        }
    }

    pub(super) fn is_self_contained(&self) -> bool {
        self.steps.iter().all(|step| step.operator.is_self_contained())
    }
}

/// Some steps of a pipeline at work on one batch. The latest step that has more to give goes first,
/// so each holds one batch at a time, and a long pipeline takes no stack.
pub(super) struct PipelineRun {
    pub(super) pipeline: Pipeline,
    pub(super) execution: Arc<Execution>,
    pub(super) steps: Range<usize>,
    /// The batch, until the first step has taken it.
    pub(super) input: Option<Batch>,
    /// The streams of the first so many steps.
    pub(super) open: Vec<Stream>,
}

pub(super) enum Progress {
    Output(Batch),
    Working,
    Done,
}

impl PipelineRun {
    /// Moves one batch by one step.
    pub(super) fn advance(&mut self) -> Result<Progress> {
        Cancel::checkpoint()?;
        let next = self.steps.start + self.open.len();
        let batch = match self.open.last_mut().map(|stream| stream.next()) {
            None => match self.input.take() {
                Some(batch) => batch,
                None => return Ok(Progress::Done),
            },
            Some(None) => {
                self.open.pop();
                return Ok(Progress::Working);
            }
            Some(Some(batch)) => {
                let batch = batch?;
                self.pipeline.steps[next - 1]
                    .actual
                    .fetch_add(batch.len() as u64, Ordering::Relaxed);
                batch
            }
        };
        if batch.is_empty() {
            return Ok(Progress::Working);
        } else if next == self.steps.end {
            return Ok(Progress::Output(batch));
        }
        let operator = Arc::clone(&self.pipeline.steps[next].operator);
        self.open.push(operator.open(batch, &self.execution)?);
        Ok(Progress::Working)
    }
}

impl Iterator for PipelineRun {
    type Item = Result<Batch>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.advance() {
                Ok(Progress::Working) => {}
                Ok(Progress::Output(batch)) => return Some(Ok(batch)),
                Ok(Progress::Done) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

/// The batches that `make` makes for the ranges into which so many rows are cut.
pub(crate) fn in_batches(
    rows: usize,
    mut make: impl FnMut(Range<u32>) -> Batch + Send + 'static,
) -> Stream {
    let range = move |start: usize| start as u32..rows.min(start + BATCH_SIZE) as u32;
    Box::new((0..rows).step_by(BATCH_SIZE).map(move |start| Ok(make(range(start)))))
}

/// The streams one after the other. Each is opened when it is reached.
pub(super) fn concat(streams: impl Iterator<Item = Result<Stream>> + Send + 'static) -> Stream {
    let failing = |error| Box::new(std::iter::once(Err(error))) as Stream;
    Box::new(streams.flat_map(move |stream| stream.unwrap_or_else(failing)))
}

pub(super) fn once(batch: Batch) -> Result<Stream> {
    Ok(Box::new(std::iter::once(Ok(batch))))
}

/// The rows at the places for which a test holds.
pub(super) fn retain(batch: &Batch, mut test: impl FnMut(usize) -> bool) -> Batch {
    let places = Vec::from_iter((0..batch.len() as u32).filter(|place| test(*place as usize)));
    batch.select(places.into_iter())
}

/// So many copies of a batch's one row.
pub(super) fn repeat(row: &Batch, times: usize) -> Batch {
    row.select(std::iter::repeat_n(0, times))
}

/// A batch as expressions read it.
pub(super) fn as_values(batch: &Batch) -> sail_values::Batch<'_> {
    sail_values::Batch { cells: batch.cells(), width: batch.width(), len: batch.len() }
}

/// The cells of one slot.
pub(super) fn cells(batch: &Batch, slot: usize) -> Vec<Cell> {
    batch.column(slot, 0..batch.len()).collect()
}
