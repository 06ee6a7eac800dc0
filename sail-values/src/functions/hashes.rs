//! The hash functions.

use crate::fault::Outcome;
use crate::value::{Operand, Scratch};
// The crates are built on two versions of the `digest` crate.
use md5::Digest as _;
use sha2::Digest as _;

pub(crate) fn md5<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    hexadecimal(&md5::Md5::digest(operand.simple_string()?), scratch)
}

pub(crate) fn sha1<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    hexadecimal(&sha1::Sha1::digest(operand.simple_string()?), scratch)
}

pub(crate) fn sha256<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    hexadecimal(&sha2::Sha256::digest(operand.simple_string()?), scratch)
}

pub(crate) fn sha384<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    hexadecimal(&sha2::Sha384::digest(operand.simple_string()?), scratch)
}

pub(crate) fn sha512<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    hexadecimal(&sha2::Sha512::digest(operand.simple_string()?), scratch)
}

fn hexadecimal<'a>(bytes: &[u8], scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    let text = scratch.build(|text| {
        let halves = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xF]);
        text.extend(halves.filter_map(|half| char::from_digit(half.into(), 16)));
        Ok(())
    });
    text.map(Operand::simple)
}
