//! Operators that pass each batch through other pipelines: `UNION`, `OPTIONAL` and `EXISTS`.
//!
//! The last two write each solution's place in its batch into a spare slot, the *tag*. What comes out
//! of the inner pipeline then tells which solutions have a match.

use super::pipeline::{concat, once, retain};
use super::{Batch, Execution, Operator, Pipeline, Stream};
use sail_api::{BATCH_SIZE, Result};
use sail_engine::operators::{Cell, Numbering, Operand};
use std::sync::Arc;

pub(crate) struct Union(pub(crate) Vec<Pipeline>);

impl Operator for Union {
    fn open(self: Arc<Self>, input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let execution = Arc::clone(execution);
        Ok(concat((0..self.0.len()).map(move |branch| {
            Ok(Box::new(self.0[branch].map(input.clone(), &execution, Ok)) as Stream)
        })))
    }

    fn is_self_contained(&self) -> bool {
        self.0.iter().all(Pipeline::is_self_contained)
    }
}

pub(crate) struct Optional {
    pub(crate) inner: Pipeline,
    pub(crate) tag: usize,
}

impl Operator for Optional {
    fn open(self: Arc<Self>, mut input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let tag = self.tag;
        input.set_column(tag, 0..);
        let mut inner = self.inner.run(input.clone(), execution);
        // Where the matches are few, the solutions keep their order, as people expect after a sort.
        let mut first = Batch::new(input.width());
        while first.len() <= 2 * BATCH_SIZE {
            let Some(batch) = inner.next() else { return once(in_order(first, input, tag)) };
            first.append(&mut batch?);
        }
        let mut matches = std::iter::once(Ok(first)).chain(inner);
        let mut is_matched = vec![false; input.len()];
        let mut input = Some(input);
        Ok(Box::new(std::iter::from_fn(move || {
            let Some(batch) = matches.next() else {
                return Some(Ok(retain(&input.take()?, |place| !is_matched[place])));
            };
            if let Ok(batch) = &batch {
                batch
                    .column(tag, 0..batch.len())
                    .for_each(|place| is_matched[place as usize] = true);
            }
            Some(batch)
        })))
    }

    fn is_self_contained(&self) -> bool {
        self.inner.is_self_contained()
    }
}

/// For each solution of the input in turn, its matches or else itself.
fn in_order(mut matches: Batch, mut input: Batch, tag: usize) -> Batch {
    let tags = || matches.column(tag, 0..matches.len()).map(|place| place as usize);
    let mut counts = vec![0; input.len()];
    tags().for_each(|place| counts[place] += 1);
    // The rows of the output, as places in the matches followed by the input.
    let mut order = Vec::with_capacity(matches.len() + input.len());
    for (count, own) in counts.iter_mut().zip(matches.len() as u32..) {
        let start = order.len();
        order.resize(start + (*count).max(1), own);
        *count = start;
    }
    for (place, number) in tags().zip(0..) {
        order[counts[place]] = number;
        counts[place] += 1;
    }
    matches.append(&mut input);
    matches.select(order.into_iter())
}

/// What `EXISTS` does with its answer.
pub(crate) enum Verdict {
    /// It keeps the solutions for which this is the answer: a semi-join or an anti-join.
    Keep(bool),
    /// It writes the first cell for false, or the second for true, into a slot.
    Write(usize, [Cell; 2]),
}

pub(crate) struct Exists {
    pub(crate) inner: Pipeline,
    pub(crate) tag: usize,
    /// The slots on which the answer depends.
    pub(crate) key: Vec<Operand>,
    pub(crate) verdict: Verdict,
}

impl Exists {
    /// For each of some solutions, whether it has a match.
    ///
    /// All are tried at once, which is fast while each has few matches. Once many matches have been
    /// needless, those that still have none are tried again in two halves. A solution by itself
    /// stops at its first match, so none is tried more than about ten times.
    fn answers(&self, mut solutions: Batch, execution: &Arc<Execution>) -> Result<Vec<bool>> {
        solutions.set_column(self.tag, 0..);
        let mut answers = vec![false; solutions.len()];
        let mut open = vec![Vec::from_iter(0..solutions.len() as u32)];
        while let Some(mut places) = open.pop() {
            let mut unmatched = places.len();
            let mut matches = 0;
            for batch in self.inner.run(solutions.select(places.iter().copied()), execution) {
                let batch = batch?;
                for place in batch.column(self.tag, 0..batch.len()) {
                    unmatched -=
                        usize::from(!std::mem::replace(&mut answers[place as usize], true));
                }
                matches += batch.len();
                if unmatched == 0 {
                    break;
                } else if matches > places.len() + 4 * BATCH_SIZE {
                    places.retain(|place| !answers[*place as usize]);
                    open.extend(places.chunks(places.len().div_ceil(2)).map(Vec::from));
                    break;
                }
            }
        }
        Ok(answers)
    }
}

impl Operator for Exists {
    fn open(self: Arc<Self>, mut input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let keys = input.project(&self.key);
        let numbers = Numbering::new(keys.width()).number(&keys);
        let mut firsts = Vec::new();
        for (number, place) in numbers.iter().zip(0..) {
            firsts.extend((*number as usize == firsts.len()).then_some(place));
        }
        let answers = self.answers(input.select(firsts.into_iter()), execution)?;
        let answer = |place: usize| answers[numbers[place] as usize];
        match self.verdict {
            Verdict::Keep(wanted) => once(retain(&input, |place| answer(place) == wanted)),
            Verdict::Write(slot, cells) => {
                input.set_column(
                    slot,
                    (0..numbers.len()).map(|place| cells[usize::from(answer(place))]),
                );
                once(input)
            }
        }
    }

    fn is_self_contained(&self) -> bool {
        self.inner.is_self_contained()
    }
}
