//! Room for what an expression computes on the way to its result.

use super::{Operand, Value};
use crate::fault::Outcome;
use crate::limits::{Limit, SCRATCH_BYTES, admit_string};
use bumpalo::Bump;
use std::cell::Cell;
use std::fmt::{Display, Write};

/// Owns the strings and terms that the operands of one batch borrow. They are freed together.
#[derive(Default)]
pub(crate) struct Scratch {
    strings: Bump,
    values: boxcar::Vec<Value>,
    /// Where a string is built, before it is copied to `strings`.
    buffer: Cell<String>,
    bytes: Cell<usize>,
}

impl Scratch {
    /// The string that `write` appends to an empty one.
    #[inline]
    pub(crate) fn build(&self, write: impl FnOnce(&mut String) -> Outcome<()>) -> Outcome<&str> {
        let mut buffer = self.buffer.take();
        buffer.clear();
        let text = write(&mut buffer).and_then(|()| self.copy(&buffer));
        self.buffer.set(buffer);
        text.map(|text| &*text)
    }

    #[inline]
    pub(crate) fn copy(&self, text: &str) -> Outcome<&mut str> {
        admit_string(text.len())?;
        self.count(text.len())?;
        Ok(self.strings.alloc_str(text))
    }

    pub(crate) fn display(&self, value: &dyn Display) -> Outcome<&str> {
        self.build(|text| {
            // Writing to a string does not fail.
            let _ = write!(text, "{value}");
            Ok(())
        })
    }

    pub(crate) fn term(&self, value: Value) -> Outcome<Operand<'_>> {
        self.count(value.bytes())?;
        Ok(Operand::Term(&self.values[self.values.push(value)]))
    }

    /// Whether something was refused for lack of room.
    pub(crate) fn is_full(&self) -> bool {
        self.bytes.get() > SCRATCH_BYTES
    }

    #[inline]
    fn count(&self, bytes: usize) -> Outcome<()> {
        self.bytes.set(self.bytes.get() + bytes);
        if self.is_full() { Err(Limit::ScratchMemory.error().into()) } else { Ok(()) }
    }
}
