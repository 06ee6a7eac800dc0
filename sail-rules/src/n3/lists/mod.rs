//! Lists as terms.
//!
//! A list is a blank node whose label spells its members, or `rdf:nil`. So equal lists are the same
//! term in every rule and program, and a function of a list needs nothing but its argument.
//!
//! In statements a list is also a chain of `rdf:first` and `rdf:rest`. The [stored](Stored) chains
//! have labels of their own, and rules look up the lists that they stand for.

mod collect;
mod functions;
mod stored;

pub(super) use collect::Collect;
pub(super) use functions::{Fold, Operation};
pub(super) use stored::Stored;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Term};
use sail_api::{Error, ErrorKind, Result, encoding};
use sha2::{Digest, Sha256};
use std::cell::OnceCell;

/// How the label of a list starts, and that of a [cell](List::cell) which is too long to be one.
const LIST: &str = "list-";
const CELL: &str = "cell-";

/// The most bytes of a list, and of a cell within a list that spells its members.
const MAX_BYTES: usize = 64 << 20;
const MAX_CELL_BYTES: usize = 1024;

/// A member is a term's encoding and `END`, or a list between `OPEN` and `CLOSE`. No encoding has these.
const OPEN: u8 = 0xFC;
const CLOSE: u8 = 0xFD;
const END: u8 = 0xFE;

/// The members of a list.
#[derive(Clone, Default)]
pub(super) struct List {
    bytes: Vec<u8>,
    /// Where each member ends.
    ends: Vec<usize>,
    digest: OnceCell<[u8; 32]>,
}

impl List {
    pub(super) fn new<'a>(members: impl IntoIterator<Item = &'a Term>) -> Result<Self> {
        let mut list = Self::default();
        members.into_iter().try_for_each(|member| list.push(member))?;
        Ok(list)
    }

    /// The list that a term is, if it is one.
    fn of(term: &Term) -> Option<Self> {
        match term {
            Term::NamedNode(iri) => (*iri == rdf::NIL).then(Self::default),
            Term::BlankNode(node) => {
                Self::of_bytes(URL_SAFE_NO_PAD.decode(node.as_str().strip_prefix(LIST)?).ok()?)
            }
            _ => None,
        }
    }

    /// The same, where it would be wrong to take a long cell for no list.
    fn operand(term: &Term) -> Result<Option<Self>> {
        if matches!(term, Term::BlankNode(node) if node.as_str().starts_with(CELL)) {
            let message = format!(
                "a built-in cannot take the rdf:rest of a list if that has more than \
                 {MAX_CELL_BYTES} bytes; use list:rest on the whole list"
            );
            return Err(Error::new(ErrorKind::Limit, message));
        }
        Ok(Self::of(term))
    }

    fn of_bytes(bytes: Vec<u8>) -> Option<Self> {
        let mut ends = Vec::new();
        let mut depth = 0_usize;
        for place in memchr::memchr3_iter(OPEN, CLOSE, END, &bytes) {
            match bytes[place] {
                OPEN => depth += 1,
                CLOSE => depth = depth.checked_sub(1)?,
                _ => {}
            }
            ends.extend((depth == 0).then_some(place + 1));
        }
        (ends.last() == Some(&bytes.len())).then(|| Self { bytes, ends, ..Self::default() })
    }

    pub(super) fn term(&self) -> Term {
        spelled(&self.bytes)
    }

    fn len(&self) -> usize {
        self.ends.len()
    }

    fn push(&mut self, member: &Term) -> Result<()> {
        match Self::of(member).filter(|inner| inner.len() > 0) {
            Some(inner) => self.push_bytes(&[&[OPEN], &inner.bytes[..], &[CLOSE]].concat()),
            None => self.push_bytes(&[encoding::encode(member.as_ref()), vec![END]].concat()),
        }
    }

    fn push_bytes(&mut self, member: &[u8]) -> Result<()> {
        if self.bytes.len() + member.len() > MAX_BYTES {
            let message = format!("a list is longer than the limit of {MAX_BYTES} bytes");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        self.bytes.extend_from_slice(member);
        self.ends.push(self.bytes.len());
        Ok(())
    }

    /// Where the member at an index starts. The index may be the length.
    fn start(&self, index: usize) -> Option<usize> {
        index.checked_sub(1).map_or(Some(0), |before| self.ends.get(before).copied())
    }

    fn bytes_of(&self, index: usize) -> Option<&[u8]> {
        Some(&self.bytes[self.start(index)?..*self.ends.get(index)?])
    }

    fn get(&self, index: usize) -> Option<Term> {
        match self.bytes_of(index)? {
            [OPEN, inner @ .., CLOSE] => Some(spelled(inner)),
            [term @ .., END] => encoding::decode(term),
            _ => None,
        }
    }

    fn members(&self) -> impl Iterator<Item = Term> {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// The list of the members before an index.
    fn before(&self, index: usize) -> Option<Term> {
        Some(spelled(&self.bytes[..self.start(index)?]))
    }

    /// The list of the members from an index on.
    fn from(&self, index: usize) -> Option<Term> {
        Some(spelled(&self.bytes[self.start(index)?..]))
    }

    /// The node of its chain that has the member at an index. That is the list from there on, if it
    /// is short. To spell each of a long chain would take space quadratic in its length.
    fn cell(&self, index: usize) -> Option<Term> {
        if index == 0 || self.bytes.len() - self.start(index)? <= MAX_CELL_BYTES {
            return self.from(index);
        }
        let digest = self.digest.get_or_init(|| Sha256::digest(&self.bytes).into());
        let label = format!("{CELL}{}-{index}", URL_SAFE_NO_PAD.encode(&digest[..18]));
        Some(BlankNode::new_unchecked(label).into())
    }
}

fn spelled(bytes: &[u8]) -> Term {
    if bytes.is_empty() {
        return rdf::NIL.into();
    }
    let mut label = LIST.to_owned();
    URL_SAFE_NO_PAD.encode_string(bytes, &mut label);
    BlankNode::new_unchecked(label).into()
}
