//! Runs a pipeline on all cores where that pays, and keeps its order.
//!
//! It starts on one thread. Once some step has given many rows, and all later steps are self-contained,
//! the pipeline is split there. This thread goes on running the head. Each batch that the head gives
//! becomes a *lane*, a run of the later steps. The pool advances a round of lanes at a time, and their
//! outputs are then handed on in order.

use super::pipeline::{PipelineRun, Progress};
use super::{Batch, Execution, Pipeline};
use rayon::prelude::*;
use sail_api::{BATCH_SIZE, Cancel, Result};
use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// A step must have given so many rows before a split after it is worth waking the pool for.
const MANY_ROWS: u64 = 3 * BATCH_SIZE as u64;
/// How many lanes a round has at most, for each thread.
const LANES: usize = 12;
/// A lane pauses with this many outputs, which bounds the memory that a round takes.
const OUTPUTS: usize = 16;

impl Pipeline {
    /// What `prepare` makes of each batch of the output, in order. It may be called on any thread.
    pub(crate) fn map<T: Send, F: Fn(Batch) -> Result<T> + Send + Sync>(
        &self,
        input: Batch,
        execution: &Arc<Execution>,
        prepare: F,
    ) -> impl Iterator<Item = Result<T>> + Send + use<T, F> {
        let head = self.run(input, execution);
        Mapped { head, prepare, moves: 0, round: 0, is_split: false, lanes: VecDeque::new() }
    }
}

struct Mapped<T, F> {
    head: PipelineRun,
    prepare: F,
    /// How often the head has advanced.
    moves: usize,
    is_split: bool,
    /// How many lanes the last round had. Rounds grow, so that a reader who stops early wastes little.
    round: usize,
    lanes: VecDeque<Lane<T>>,
}

struct Lane<T> {
    outputs: VecDeque<Result<T>>,
    /// `None` once it has ended.
    run: Option<PipelineRun>,
}

impl<T> Lane<T> {
    fn advance(&mut self, prepare: &impl Fn(Batch) -> Result<T>) {
        while self.outputs.len() < OUTPUTS
            && let Some(run) = &mut self.run
        {
            let output = run.next().map(|batch| batch.and_then(prepare));
            if !matches!(output, Some(Ok(_))) {
                self.run = None;
            }
            self.outputs.extend(output);
        }
    }
}

impl<T: Send, F: Fn(Batch) -> Result<T> + Send + Sync> Mapped<T, F> {
    /// The first step of the lanes, if it is time to split.
    fn split_point(&self) -> Option<usize> {
        let Pipeline { steps, is_deep } = &self.head.pipeline;
        if *is_deep || !sail_api::may_use_pool() {
            return None;
        }
        let last_to_read = steps.iter().rposition(|step| !step.operator.is_self_contained());
        let is_busy = |step: &usize| steps[*step].actual.load(Ordering::Relaxed) >= MANY_ROWS;
        let busy = (last_to_read.unwrap_or(0)..steps.len()).find(is_busy)?;
        (rayon::current_num_threads() > 1).then_some(busy + 1)
    }

    /// A lane for the steps after the head.
    fn lane(&self, input: Option<Batch>, open: Vec<super::Stream>) -> Lane<T> {
        let PipelineRun { pipeline, execution, steps, .. } = &self.head;
        let run = PipelineRun {
            pipeline: pipeline.clone(),
            execution: Arc::clone(execution),
            steps: steps.end..pipeline.steps.len(),
            input,
            open,
        };
        Lane { outputs: VecDeque::new(), run: Some(run) }
    }

    fn split(&mut self, step: usize) {
        self.is_split = true;
        self.head.steps.end = step;
        let under_way = self.head.open.split_off(step.min(self.head.open.len()));
        self.lanes.push_back(self.lane(None, under_way));
    }

    fn run_round(&mut self) {
        let threads = rayon::current_num_threads();
        self.round = (2 * self.round).clamp(2 * threads, LANES * threads);
        while self.lanes.len() < self.round {
            match self.head.next() {
                Some(Ok(batch)) => self.lanes.push_back(self.lane(Some(batch), Vec::new())),
                Some(Err(error)) => {
                    self.head.open.clear();
                    self.lanes.push_back(Lane { outputs: [Err(error)].into(), run: None });
                    break;
                }
                None => break,
            }
        }
        let cancel = Cancel::current();
        let advance = |lane: &mut Lane<T>| cancel.scope(|| lane.advance(&self.prepare));
        if self.lanes.len() > 1 && sail_api::may_use_pool() {
            self.lanes.par_iter_mut().for_each(advance);
        } else {
            self.lanes.iter_mut().for_each(advance);
        }
    }
}

impl<T: Send, F: Fn(Batch) -> Result<T> + Send + Sync> Iterator for Mapped<T, F> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Self::Item> {
        while !self.is_split {
            self.moves += 1;
            // Looking costs as much as the pipeline is long.
            if self.moves.is_multiple_of(4 + self.head.steps.len())
                && let Some(step) = self.split_point()
            {
                self.split(step);
                break;
            }
            match self.head.advance() {
                Ok(Progress::Working) => {}
                Ok(Progress::Output(batch)) => return Some((self.prepare)(batch)),
                Ok(Progress::Done) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
        loop {
            match self.lanes.front_mut() {
                Some(lane) if !lane.outputs.is_empty() => return lane.outputs.pop_front(),
                Some(Lane { run: None, .. }) => _ = self.lanes.pop_front(),
                _ => {
                    self.run_round();
                    self.lanes.front()?;
                }
            }
        }
    }
}
