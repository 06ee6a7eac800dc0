//! Joins solutions with those of a pattern that is evaluated by itself, or subtracts those.

use super::join::by_bound_slots;
use super::pipeline::{concat, once, retain};
use super::{Batch, Column, Execution, Join, Memory, Operator, Pipeline, Stream};
use parking_lot::Mutex;
use sail_api::Result;
use sail_engine::operators::{Cursor, Numbering, Operand, Table};
use std::sync::{Arc, OnceLock};

pub(crate) enum JoinKind {
    Inner,
    /// `MINUS`. A solution goes only if it shares one of these columns with its match.
    Minus(Vec<usize>),
}

/// A pattern that is evaluated by itself.
pub(crate) struct Subplan {
    pub(crate) pipeline: Pipeline,
    /// The solution that it starts from, without the spare slots.
    pub(crate) seed: Batch,
    /// What it sees of a solution: each slot there, with the slots of the seed that take its value.
    /// It runs once for each combination of those values.
    pub(crate) correlated: Vec<(usize, [usize; 2])>,
    /// The slots of its result.
    pub(crate) outputs: Vec<Operand>,
}

/// The table has the correlated values, and then the outputs.
pub(crate) struct TableJoin {
    kind: JoinKind,
    join: Join,
    subplan: Option<Subplan>,
    /// The table, unless it depends on the solutions.
    partitions: OnceLock<Arc<[Partition]>>,
    evaluating: Mutex<()>,
}

/// The rows of a table that leave the same columns unbound, which the join then ignores.
struct Partition {
    table: Arc<Table>,
    join: Join,
}

impl TableJoin {
    pub(crate) fn of_subplan(kind: JoinKind, join: Join, subplan: Subplan) -> Self {
        Self {
            kind,
            join,
            subplan: Some(subplan),
            partitions: OnceLock::new(),
            evaluating: Mutex::new(()),
        }
    }

    pub(crate) fn of_rows(join: Join, rows: Batch, execution: &Execution) -> Self {
        let partitions = partitions(rows, &join, 0, execution).into();
        Self { kind: JoinKind::Inner, join, subplan: None, partitions, evaluating: Mutex::new(()) }
    }

    fn partitions(&self, input: &Batch, execution: &Arc<Execution>) -> Result<Arc<[Partition]>> {
        let _evaluating = self.partitions.get().is_none().then(|| self.evaluating.lock());
        let (None, Some(subplan)) = (self.partitions.get(), &self.subplan) else {
            return Ok(self.partitions.get().cloned().unwrap_or_default());
        };
        let rows = subplan.evaluate(input, execution)?;
        let partitions = partitions(rows, &self.join, subplan.correlated.len(), execution);
        if subplan.correlated.is_empty() {
            self.partitions.get_or_init(|| Arc::clone(&partitions));
        }
        Ok(partitions)
    }
}

/// The first `exact` columns match as they are, bound or not.
fn partitions(rows: Batch, join: &Join, exact: usize, execution: &Execution) -> Arc<[Partition]> {
    let columns = Vec::from_iter(exact..rows.width());
    let partitions = by_bound_slots(rows, &columns).into_iter().map(|rows| {
        let mut join = join.clone();
        for column in columns.iter().filter(|column| rows.row(0)[**column] == 0) {
            join.columns[*column] = Column::IGNORED;
        }
        Partition {
            table: Arc::new(Table::with_duplicates(rows, &execution.options.budget().gauge)),
            join,
        }
    });
    partitions.collect()
}

impl Subplan {
    fn evaluate(&self, input: &Batch, execution: &Arc<Execution>) -> Result<Batch> {
        let seen = Vec::from_iter(self.correlated.iter().map(|(slot, _)| Operand::Slot(*slot)));
        let mut keys = Numbering::new(seen.len());
        keys.number(&input.project(&seen));
        let memory = Memory::new(&execution.options);
        let mut rows = Batch::new(seen.len() + self.outputs.len());
        for key in keys.rows().iter() {
            let mut seed = self.seed.cells().to_vec();
            seed.resize(input.width(), 0);
            for ((_, slots), cell) in self.correlated.iter().zip(key) {
                slots.iter().for_each(|slot| seed[*slot] = *cell);
            }
            let seed = Batch::from_cells(seed, input.width(), 1);
            let constants = key.iter().copied().map(Operand::Cell);
            let columns = Vec::from_iter(constants.chain(self.outputs.iter().copied()));
            for batch in self.pipeline.map(seed, execution, |batch| Ok(batch.project(&columns))) {
                rows.append(&mut batch?);
                memory.hold_rows(&rows, 0)?;
            }
        }
        Ok(rows)
    }
}

impl Partition {
    /// Those of some solutions that it does not remove.
    fn subtract(&self, input: Batch, shared: &[usize]) -> Batch {
        let mut kept = Batch::new(input.width());
        for (mut probe, batch) in self.join.cases(input) {
            let mut is_matched = vec![false; batch.len()];
            if probe.key_columns.iter().any(|column| shared.contains(column)) {
                probe.is_existential = true;
                let mut cursor = Cursor::new(&self.table);
                for (place, _) in probe.find(&self.table, &batch, &mut cursor, usize::MAX) {
                    is_matched[place as usize] = true;
                }
            }
            kept.append(&mut retain(&batch, |place| !is_matched[place]));
        }
        kept
    }
}

impl Operator for TableJoin {
    fn open(self: Arc<Self>, input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let partitions = self.partitions(&input, execution)?;
        if let JoinKind::Minus(shared) = &self.kind {
            return once(
                partitions.iter().fold(input, |kept, partition| partition.subtract(kept, shared)),
            );
        }
        Ok(concat((0..partitions.len()).map(move |place| {
            let table = Arc::clone(&partitions[place].table);
            Ok(partitions[place].join.run(input.clone(), move |_, _| Ok(Arc::clone(&table))))
        })))
    }

    fn is_self_contained(&self) -> bool {
        self.partitions.get().is_some()
    }
}
