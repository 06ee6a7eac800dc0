//! Evaluates one component semi-naively.
//!
//! Negation within the component is left out here, and undefined rows from below are let in. What
//! comes out is everything that might hold. If nothing was left out or let in, that is the answer.
//! Otherwise `ground` decides each row.

use crate::dependencies::{Component, Instance, NodeId};
use crate::goal::Goal;
use crate::join::{gather, run};
use crate::plan::{Access, Plan, Source};
use crate::stored::Input;
use crate::table::{Cell, Growth, Table};
use crate::{Atom, Options, Rows, ground};
use sail_api::{Error, ErrorKind, Result, Snapshot, Want};
use std::ops::Range;
use std::sync::Arc;

/// A component, and all that evaluating it needs.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) component: Component<'a>,
    /// By node: those of the components below.
    pub(crate) inputs: &'a [Option<Input>],
    /// By instance: whether it counts as a step towards the maximum depth.
    pub(crate) makers: &'a [bool],
    pub(crate) below: &'a Arc<dyn Snapshot>,
    pub(crate) options: &'a Options,
}

/// How many of a table's first rows came from the snapshot below.
#[derive(Clone, Copy, Default)]
pub(crate) struct Given {
    pub(crate) certain: usize,
    pub(crate) undefined: usize,
}

impl<'a> Task<'a> {
    /// The tables of the members, in their order.
    pub(crate) fn evaluate(self) -> Result<Vec<Table>> {
        let mut fixpoint = Fixpoint::new(self);
        let given = fixpoint.read_given()?;
        fixpoint.saturate()?;
        let tables = fixpoint.into_tables();
        let in_doubt = given.iter().any(|given| given.undefined > 0)
            || self.component.nodes().flat_map(|node| node.edges()).any(|edge| {
                match &self.inputs[edge.to] {
                    Some(input) => input.has_undefined() && !edge.strict,
                    None => edge.negative,
                }
            });
        if in_doubt && !self.options.ignore_negation {
            ground::decide(self, &tables, &given)
        } else {
            Ok(tables)
        }
    }

    /// How to read an atom of a component below. Its undefined rows match, and refute nothing.
    pub(crate) fn access_below(&self, atom: &Atom<NodeId>, positive: bool) -> Option<Access<'a>> {
        let source = match self.inputs[atom.relation].as_ref()? {
            _ if !positive && self.options.ignore_negation => return None,
            Input::Stored(stored) => Source::Stored(stored),
            Input::Table(table) if positive && !atom.settled => {
                Source::Table(table, 0..table.rows().len())
            }
            Input::Table(table) => Source::Table(table, table.true_rows()),
        };
        Some(Access { source, is_new: false, tracked: false })
    }
}

struct Fixpoint<'a> {
    task: Task<'a>,
    tables: Vec<Table>,
    /// For each table, the rows that the last round added.
    new: Vec<Range<usize>>,
    output: Output,
}

/// What the current round has derived.
struct Output {
    growths: Vec<Growth>,
    /// The tables that it adds to.
    growing: Vec<usize>,
    /// If the depth is watched: for each row, how many values were made in a chain to derive it.
    depths: Option<Vec<Vec<u64>>>,
}

impl Output {
    #[inline]
    fn add(&mut self, place: usize, table: &Table, row: &[Cell], depth: u64) -> Result<bool> {
        let was_empty = self.growths[place].is_empty();
        let is_new = self.growths[place].add(table, row)?;
        if is_new {
            self.growing.extend(was_empty.then_some(place));
            self.depths.iter_mut().for_each(|depths| depths[place].push(depth));
        }
        Ok(is_new)
    }
}

impl<'a> Fixpoint<'a> {
    fn new(task: Task<'a>) -> Self {
        let widths: Vec<usize> = task.component.nodes().map(|node| node.goal.width()).collect();
        let output = Output {
            growths: widths.iter().map(|width| Growth::new(*width)).collect(),
            growing: Vec::new(),
            depths: task.makers.contains(&true).then(|| vec![Vec::new(); widths.len()]),
        };
        let tables = widths.iter().map(|width| Table::new(Rows::new(*width))).collect();
        Self { task, tables, new: vec![0..0; widths.len()], output }
    }

    fn into_tables(self) -> Vec<Table> {
        self.tables
    }

    fn read_given(&mut self) -> Result<Vec<Given>> {
        let mut all = Vec::new();
        for (place, node) in self.task.component.nodes().enumerate() {
            let mut read = |want| -> Result<usize> {
                let Goal::Statements(slice) = &node.goal else { return Ok(0) };
                let (mut count, mut row) = (0, Vec::new());
                for batch in self.task.below.scan(&slice.scan().wanting(want))? {
                    for statement in batch? {
                        row.clear();
                        row.extend(slice.row(&statement));
                        count +=
                            usize::from(self.output.add(place, &self.tables[place], &row, 0)?);
                    }
                }
                Ok(count)
            };
            all.push(Given { certain: read(Want::True)?, undefined: read(Want::Undefined)? });
        }
        Ok(all)
    }

    fn saturate(&mut self) -> Result<()> {
        let component = self.task.component;
        // For each table, the rules that read it, and where in their body.
        let mut readers = vec![Vec::new(); self.tables.len()];
        for (instance, makes) in component.instances().zip(self.task.makers) {
            let mut recursive = false;
            for (at, literal) in instance.rule.body.iter().enumerate() {
                if let Some(read) = literal.positive().and_then(|a| component.place(a.relation)) {
                    readers[read].push((instance, *makes, at));
                    recursive = true;
                }
            }
            if !recursive {
                self.fire(instance, *makes, 0)?;
            }
        }
        while !self.output.growing.is_empty() {
            let grown = std::mem::take(&mut self.output.growing);
            for place in &grown {
                self.output.growths[*place].publish(&mut self.tables[*place]);
                self.new[*place].end = self.tables[*place].rows().len();
            }
            for (instance, makes, at) in grown.iter().flat_map(|place| &readers[*place]) {
                self.fire(instance, *makes, *at)?;
            }
            grown.iter().for_each(|place| self.new[*place].start = self.new[*place].end);
        }
        Ok(())
    }

    /// Runs a rule with the atom at `new_at` on the new rows, those before it on the older rows,
    /// and those after it on all. So each binding is met once.
    fn fire(&mut self, instance: &Instance, makes: bool, new_at: usize) -> Result<()> {
        let Self { task, tables, new, output } = self;
        let tracked = output.depths.is_some();
        let plan = Plan::new(&instance.rule, |at, atom, positive| {
            let Some(place) = task.component.place(atom.relation) else {
                return task.access_below(atom, positive);
            };
            let rows = match at.cmp(&new_at) {
                std::cmp::Ordering::Less => 0..new[place].start,
                std::cmp::Ordering::Equal => new[place].clone(),
                std::cmp::Ordering::Greater => 0..new[place].end,
            };
            let source = Source::Table(&tables[place], rows);
            positive.then_some(Access { source, is_new: at == new_at, tracked })
        });
        let (Some(plan), Some(head)) = (plan, task.component.place(instance.rule.head.relation))
        else {
            return Ok(());
        };
        let limit = task.options.max_depth.unwrap_or(u64::MAX);
        let mut row = vec![0; plan.head.len()];
        run(&plan, task.below.dictionary(), &mut |bindings| {
            for binding in bindings.iter() {
                gather(&mut row, &plan.head, binding);
                let depth = output.depths.as_ref().map_or(0, |depths| {
                    let premises = plan.tracked.iter().filter_map(|premise| {
                        let place = task.component.place(premise.node)?;
                        Some(depths[place][binding[premise.slot] as usize])
                    });
                    premises.max().unwrap_or(0) + u64::from(makes)
                });
                if output.add(head, &tables[head], &row, depth)? && depth > limit {
                    return Err(too_deep(instance, limit));
                }
            }
            Ok(())
        })
    }
}

fn too_deep(instance: &Instance, limit: u64) -> Error {
    let name = instance.name();
    let message = format!(
        "{name} makes new values in a chain longer than the maximum depth (--max-depth) of {limit}"
    );
    Error::new(ErrorKind::Limit, message)
}
