//! The values of one node for some rows.

use crate::value::Operand;

/// True, false, or `None` for an error.
pub(super) type Truth = Option<bool>;

/// An operand for each of some rows. A constant is held once.
pub(crate) struct Vector<'a> {
    operands: Vec<Operand<'a>>,
    /// Takes a row's place to its operand's: all ones, or zero for a constant.
    mask: usize,
    len: usize,
}

impl<'a> Vector<'a> {
    pub(super) fn constant(operand: Operand<'a>, len: usize) -> Self {
        Self { operands: vec![operand], mask: 0, len }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn as_constant(&self) -> Option<&Operand<'a>> {
        self.operands.first().filter(|_| self.mask == 0)
    }

    #[inline(always)]
    pub(super) fn get(&self, place: usize) -> &Operand<'a> {
        &self.operands[place & self.mask]
    }

    #[inline]
    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &Operand<'a>> {
        (0..self.len).map(|place| self.get(place))
    }

    /// One operand for each row, which results can overwrite.
    pub(super) fn into_vec(self) -> Vec<Operand<'a>> {
        match self.as_constant() {
            Some(operand) => vec![*operand; self.len],
            None => self.operands,
        }
    }
}

impl<'a> From<Vec<Operand<'a>>> for Vector<'a> {
    fn from(operands: Vec<Operand<'a>>) -> Self {
        Self { len: operands.len(), operands, mask: usize::MAX }
    }
}
