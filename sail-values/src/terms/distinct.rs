//! Finding the distinct terms among the results of a batch.

use crate::limits::{Limit, RESULT_BYTES};
use crate::number::{Decimal, Number};
use crate::value::Operand;
use hashbrown::{DefaultHashBuilder, HashMap, HashTable};
use sail_api::Result;
use std::hash::BuildHasher;
use std::ops::Range;

/// Some terms, each encoded once and numbered from zero.
#[derive(Default)]
pub(super) struct DistinctTerms {
    /// The encodings, end to end.
    bytes: Vec<u8>,
    ranges: Vec<Range<usize>>,
    /// The hash of each encoding, and its number.
    by_encoding: HashTable<(u64, u32)>,
    hasher: DefaultHashBuilder,
    /// Spares spelling an integer or decimal that has been seen.
    by_decimal: HashMap<Decimal, u32>,
}

impl DistinctTerms {
    /// The number of a bound operand's term.
    #[inline]
    pub(super) fn insert(&mut self, operand: &Operand<'_>) -> Result<u32> {
        let Operand::Number(Number::Short(decimal)) = operand else {
            return self.insert_by_encoding(operand);
        };
        if let Some(number) = self.by_decimal.get(decimal) {
            return Ok(*number);
        }
        let number = self.insert_by_encoding(operand)?;
        self.by_decimal.insert(*decimal, number);
        Ok(number)
    }

    fn insert_by_encoding(&mut self, operand: &Operand<'_>) -> Result<u32> {
        let start = self.bytes.len();
        operand.encode(&mut self.bytes);
        let encoding = &self.bytes[start..];
        let hash = self.hasher.hash_one(encoding);
        let is_same = |(_, number): &(u64, u32)| {
            &self.bytes[self.ranges[*number as usize].clone()] == encoding
        };
        if let Some(&(_, number)) = self.by_encoding.find(hash, is_same) {
            self.bytes.truncate(start);
            return Ok(number);
        }
        if self.bytes.len() > RESULT_BYTES {
            return Err(Limit::ResultMemory.error());
        }
        let number = self.ranges.len() as u32;
        self.ranges.push(start..self.bytes.len());
        self.by_encoding.insert_unique(hash, (hash, number), |(hash, _)| *hash);
        Ok(number)
    }

    /// The encodings, in the order of their numbers.
    pub(super) fn encodings(&self) -> Vec<&[u8]> {
        self.ranges.iter().map(|range| &self.bytes[range.clone()]).collect()
    }
}
