//! Evaluates a goal that a [`Reducer`] makes.

use crate::env::Env;
use crate::rows::{Cell, Rows, cell, value};
use crate::rules::Reducer;
use crate::tables::{RowState, Table};
use sail_api::Result;

fn reduced(
    reducer: &dyn Reducer,
    input: &Table,
    numbers: impl Iterator<Item = u32>,
    width: usize,
    env: &Env<'_>,
) -> Result<Rows<Cell>> {
    let mut rows = Rows::new(input.width());
    for number in numbers.filter(|number| input.state(*number) == RowState::True) {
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
    Ok(Table::new(reduced(reducer, input, input.numbers(), width, env)?, &env.options.gauge))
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
    let fresh = reduced(reducer, input, groups(input, &from).into_iter(), old.width(), env)?;
    let kept = Table::distinct(&fresh);
    let mut table = old.clone();
    for number in
        groups(old, &to).into_iter().filter(|number| kept.find(old.row(*number)).is_none())
    {
        table.set_state(number, RowState::Dead);
    }
    table.extend(&fresh, None);
    Ok(table)
}
