//! The aggregate of `log:collectAllIn`.

use super::List;
use sail_api::{Dictionary, Result};
use sail_engine::operators::cell;
use sail_engine::{Reducer, Rows, Value};
use sail_values::{Coding, Terms};
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Gives each group the list of its members. A row has the columns of its group, a member, the
/// columns by which members are ordered, and any others.
pub(in crate::n3) struct Collect {
    pub(in crate::n3) group: usize,
    pub(in crate::n3) order: usize,
}

impl Reducer for Collect {
    fn reduce(&self, dictionary: &Arc<dyn Dictionary>, rows: &Rows) -> Result<Rows> {
        let terms = Terms::new(dictionary);
        let reader = terms.reader();
        let order = self.group + 1..=self.group + self.order;
        let cells = rows.iter().flat_map(|row| row[order.clone()].iter().copied().map(cell));
        let keys = reader.values(&Vec::from_iter(cells), Coding::Id)?;
        let key = |row: usize| keys[row * self.order..][..self.order].iter().flatten();
        let mut groups = BTreeMap::<&[Value], Vec<usize>>::new();
        for (number, row) in rows.iter().enumerate() {
            groups.entry(&row[..self.group]).or_default().push(number);
        }
        let mut lists = Rows::new(self.group + 1);
        for (group, mut numbers) in groups {
            numbers.sort_by(|a, b| {
                let mut orders = key(*a).zip(key(*b)).map(|(a, b)| a.total_cmp(b));
                orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
            });
            let ids = Vec::from_iter(numbers.iter().filter_map(|row| rows.row(*row)[self.group]));
            let list = List::new(&dictionary.resolve_all(&ids)?)?.term();
            lists.push(group.iter().copied().chain([Some(dictionary.intern(list.as_ref())?)]));
        }
        Ok(lists)
    }

    fn group_columns(&self) -> Vec<(usize, usize)> {
        (0..self.group).map(|column| (column, column)).collect()
    }
}
