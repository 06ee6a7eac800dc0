//! Whether there are at least so many values. Where some are undefined, so may the answer be.

use super::functions::of_ids;
use super::{Compiler, holds};
use hashbrown::HashMap;
use sail_api::{Dictionary, Error, ErrorKind, Result};
use sail_engine::{Arg, Atom, Literal, Reducer, Rows, Value};
use std::sync::Arc;

/// Counting in a cycle takes one rule for each step, up to this many.
const MAX_IN_CYCLE: usize = 1000;

/// The keys, which are all columns but the last, that have at least so many rows.
struct AtLeast {
    count: usize,
    keys: usize,
}

impl Reducer for AtLeast {
    fn reduce(&self, _: &Arc<dyn Dictionary>, rows: &Rows) -> Result<Rows> {
        let mut counts = HashMap::<&[Value], usize>::new();
        let mut enough = Rows::new(self.keys);
        for key in rows.iter().map(|row| &row[..self.keys]) {
            let count = counts.entry(key).or_default();
            *count += 1;
            if *count == self.count {
                enough.push_slice(key);
            }
        }
        Ok(enough)
    }

    fn group_columns(&self) -> Vec<(usize, usize)> {
        (0..self.keys).map(|column| (column, column)).collect()
    }

    fn is_monotonic(&self) -> bool {
        true
    }
}

impl Compiler<'_> {
    /// The atom which says that for some `keys`, a body holds of at least `count` values, and that is not zero.
    ///
    /// `in_cycle` tells whether the body may depend on that atom, which an aggregate does not allow.
    pub(super) fn at_least(
        &mut self,
        count: usize,
        keys: &[Arg],
        value: Arg,
        body: Vec<Literal>,
        in_cycle: bool,
    ) -> Result<Atom> {
        if count == 1 {
            return self.atom_for(keys, body);
        }
        let with = |value| keys.iter().copied().chain([value]);
        let values = self.rules.relation(keys.len() + 1);
        self.rules.rule(Atom::local(values, with(value)), body)?;
        if !in_cycle {
            let reducer = Arc::new(AtLeast { count, keys: keys.len() });
            return Ok(Atom::local(
                self.rules.reduction(values, keys.len(), reducer),
                keys.iter().copied(),
            ));
        } else if count > MAX_IN_CYCLE {
            let message = format!(
                "a recursive shape, or a condition on what rules derive, cannot count to more than {MAX_IN_CYCLE}"
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        // nth(key, value) :- previous(key, earlier), values(key, value), earlier < value.
        let earlier = self.var();
        let function = of_ids(|ids| ids[0].filter(|_| ids[0] < ids[1]));
        let is_before = Literal::Call { function, args: vec![earlier, value], result: earlier };
        let mut previous = values;
        for _ in 1..count {
            let nth = self.rules.relation(keys.len() + 1);
            let body =
                vec![holds(previous, with(earlier)), holds(values, with(value)), is_before.clone()];
            self.rules.rule(Atom::local(nth, with(value)), body)?;
            previous = nth;
        }
        self.atom_for(keys, vec![holds(previous, with(value))])
    }
}
