//! The functions that give something new for each row.

use crate::fault::Outcome;
use crate::number::Number;
use crate::value::{Operand, Scratch, Value};
use oxrdf::{BlankNode, BlankNodeRef};
use sha2::{Digest, Sha256};

pub(crate) fn rand<'a>(_: &[Operand<'a>], _: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::Number(Number::Double(rand::random())))
}

pub(crate) fn uuid<'a>(_: &[Operand<'a>], scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    random_uuid("urn:uuid:", scratch).map(Operand::Iri)
}

pub(crate) fn str_uuid<'a>(_: &[Operand<'a>], scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    random_uuid("", scratch).map(Operand::simple)
}

/// A UUID of version 4 and variant 1.
fn random_uuid<'a>(prefix: &str, scratch: &'a Scratch) -> Outcome<&'a str> {
    let first: u32 = rand::random();
    let second: u16 = rand::random();
    let third = 0x4000 | rand::random::<u16>() >> 4;
    let fourth = 0x8000 | rand::random::<u16>() >> 2;
    let fifth = rand::random::<u64>() >> 16;
    scratch.display(&format_args!(
        "{prefix}{first:08x}-{second:04x}-{third:04x}-{fourth:04x}-{fifth:012x}"
    ))
}

/// `BNODE()`.
pub(crate) fn fresh_node<'a>(_: &[Operand<'a>], scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    scratch.term(Value::of(BlankNode::default().as_ref().into()))
}

/// `BNODE(label)`, given a number that is different for each solution.
pub(crate) fn labelled_node<'a>(
    label: &Operand<'a>,
    solution: u128,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    let hasher = Sha256::new_with_prefix(solution.to_le_bytes());
    let digest = hasher.chain_update(label.simple_string()?).finalize();
    let name = format!("b{digest:.32x}");
    scratch.term(Value::of(BlankNodeRef::new_unchecked(&name).into()))
}
