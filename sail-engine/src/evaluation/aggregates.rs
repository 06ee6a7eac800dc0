//! Evaluates a goal that a [`Reducer`] makes.

use crate::env::Env;
use crate::rows::{Cell, Rows, cell, value};
use crate::rules::Reducer;
use crate::tables::{RowState, Table};
use sail_api::Result;

/// What a reducer makes of those of some rows that are at `least` so true.
fn reduced(
    reducer: &dyn Reducer,
    input: &Table,
    numbers: impl Iterator<Item = u32>,
    least: RowState,
    width: usize,
    env: &Env<'_>,
) -> Result<Rows<Cell>> {
    let mut rows = Rows::new(input.width());
    for number in numbers.filter(|number| input.state(*number) <= least) {
        rows.push(input.row(number).iter().map(|cell| value(*cell)));
    }
    env.spend(rows.len())?;
    let mut cells = Rows::new(width);
    for row in reducer.reduce(env.holder.dictionary(), &rows)?.iter() {
        cells.push(row.iter().map(|value| cell(*value)));
    }
    Ok(cells)
}

pub(crate) fn reduce(
    reducer: &dyn Reducer,
    input: &Table,
    width: usize,
    env: &Env<'_>,
) -> Result<Table> {
    reduce_some(reducer, input, input.numbers(), width, env)
}

fn reduce_some(
    reducer: &dyn Reducer,
    input: &Table,
    numbers: impl Iterator<Item = u32> + Clone,
    width: usize,
    env: &Env<'_>,
) -> Result<Table> {
    let certain = reduced(reducer, input, numbers.clone(), RowState::True, width, env)?;
    let mut table = Table::new(certain, &env.options.gauge);
    if reducer.is_monotonic() && input.count(RowState::Undefined) > 0 {
        let first = table.numbers().end;
        table.extend(&reduced(reducer, input, numbers, RowState::Undefined, width, env)?, None);
        (first..table.numbers().end).for_each(|new| table.set_state(new, RowState::Undefined));
    }
    Ok(table)
}

/// The result `old`, with the groups that have `touched` rows reduced again.
pub(crate) fn reduce_again(
    reducer: &dyn Reducer,
    old: &Table,
    input: &Table,
    touched: &Table,
    env: &Env<'_>,
) -> Result<Table> {
    let (from, to): (Vec<usize>, Vec<usize>) = reducer.group_columns().into_iter().unzip();
    let mut keys = Rows::new(from.len());
    for number in touched.numbers() {
        keys.push(from.iter().map(|column| touched.row(number)[*column]));
    }
    let keys = Table::distinct(&keys);
    let groups = |table: &Table, columns: &[usize]| -> Vec<u32> {
        // An index is kept by columns in ascending order.
        let mut order = Vec::from_iter(0..columns.len());
        order.sort_unstable_by_key(|place| columns[*place]);
        let sorted = Vec::from_iter(order.iter().map(|place| columns[*place]));
        let key = |number| Vec::from_iter(order.iter().map(|place| keys.row(number)[*place]));
        keys.numbers().flat_map(|number| table.matching(&sorted, &key(number))).collect()
    };
    let fresh = reduce_some(reducer, input, groups(input, &from).into_iter(), old.width(), env)?;
    let mut table = old.clone();
    for number in
        groups(old, &to).into_iter().filter(|number| fresh.find(old.row(*number)).is_none())
    {
        table.set_state(number, RowState::Dead);
    }
    table.absorb(&fresh);
    if fresh.count(RowState::Undefined) + old.count(RowState::Undefined) > 0 {
        for number in fresh.numbers() {
            let own = table.find(fresh.row(number));
            own.into_iter().for_each(|own| table.set_state(own, fresh.state(number)));
        }
    }
    Ok(table)
}
