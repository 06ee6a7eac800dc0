//! Finds the rules, or the rule sets, whose heads can agree with some constants.

use super::form::Arg;
use crate::rows::Value;
use hashbrown::HashMap;
use std::borrow::Cow;
use std::sync::OnceLock;

/// The first three arguments of a head. A variable is `None`.
type Key = [Option<Value>; 3];

type ByKey = HashMap<Key, Vec<usize>>;

/// So few heads are not worth a map.
const FEW: usize = 8;

/// Numbers that each have one or more heads. A look-up costs about what it finds.
#[derive(Clone, Default)]
pub(super) struct HeadIndex {
    /// In ascending order.
    numbers: Vec<usize>,
    heads: Vec<(Key, usize)>,
    /// By the columns that a look-up gives, as bits. Each is made when it is first needed.
    by_columns: OnceLock<Box<[OnceLock<ByKey>; 8]>>,
}

/// A key with only some of its columns.
fn masked(key: Key, columns: usize) -> Key {
    std::array::from_fn(|column| key[column].filter(|_| columns & 1 << column != 0))
}

impl HeadIndex {
    /// Numbers must not descend, and nothing may have been looked up yet.
    pub(super) fn add(&mut self, number: usize, head: &[Arg]) {
        if self.numbers.last() != Some(&number) {
            self.numbers.push(number);
        }
        self.heads.push((std::array::from_fn(|column| head.get(column)?.constant()), number));
    }

    /// In ascending order, at least the numbers with a head that agrees with `constants`.
    pub(super) fn candidates(&self, constants: &[Option<Value>]) -> Cow<'_, [usize]> {
        let wanted: Key = std::array::from_fn(|column| *constants.get(column)?);
        let given: usize = (0..3).filter(|column| wanted[*column].is_some()).map(|c| 1 << c).sum();
        if given == 0 || self.heads.len() <= FEW {
            return Cow::Borrowed(&self.numbers);
        }
        let by_key = self.by_columns.get_or_init(Box::default)[given].get_or_init(|| {
            let mut by_key = ByKey::new();
            for (key, number) in &self.heads {
                by_key.entry(masked(*key, given)).or_default().push(*number);
            }
            by_key
        });
        // In each given column, a head has either that constant or a variable.
        let keys = (0..8).filter(|columns| columns & given == *columns);
        let lists = keys.filter_map(|columns| by_key.get(&masked(wanted, columns)));
        let mut numbers = Vec::from_iter(lists.flatten().copied());
        numbers.sort_unstable();
        numbers.dedup();
        Cow::Owned(numbers)
    }
}
