//! Format 1 of the keys. All are in one column family, so that one ingestion can change any of them.
//!
//! | first byte | rest of the key | value |
//! |---|---|---|
//! | `0` to `3` | the four numbers of a quad, in that [`Order`] | empty |
//! | `G` | the number of a named graph, and three zeros | empty |
//! | `H` | the [fingerprint](sail_api::encoding::fingerprint) of a term | its number |
//! | `M` | | the [metadata](sail_api::Sail::metadata) in UTF-8, if there is any |
//! | `N` | | the namespaces: each prefix and each IRI, followed by the byte `FF` |
//! | `T` | the number of a term | its [encoding](sail_api::encoding) |
//! | `V` | | the version, in 8 bytes |
//!
//! A [number](sail_api::StoredDictionary::number) has 4 bytes, and the default graph is zero.
//! Integers are big-endian.

use sail_api::Namespaces;

pub(crate) const FINGERPRINT: u8 = b'H';
pub(crate) const METADATA: &[u8] = b"M";
pub(crate) const NAMESPACES: &[u8] = b"N";
pub(crate) const TERM: u8 = b'T';
pub(crate) const VERSION: &[u8] = b"V";

/// The numbers of a graph, a subject, a predicate and an object. With only a graph, its existence.
pub(crate) type Row = [u32; 4];

/// A row in some order, as a number that sorts as its bytes do.
pub(crate) type Key = u128;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub(crate) enum Order {
    Spog = b'0',
    /// Only for named graphs.
    Posg = b'1',
    Ospg = b'2',
    Gpos = b'3',
    Graphs = b'G',
}

impl Order {
    pub(crate) const ALL: [Self; 5] =
        [Self::Spog, Self::Posg, Self::Ospg, Self::Gpos, Self::Graphs];

    /// The order in which to look up a row.
    pub(crate) fn of(row: Row) -> Self {
        if row[1] == 0 { Self::Graphs } else { Self::Spog }
    }

    pub(crate) fn has(self, row: Row) -> bool {
        (self == Self::Graphs) == (row[1] == 0) && (self != Self::Posg || row[0] != 0)
    }

    pub(crate) fn arrange<T>(self, [g, s, p, o]: [T; 4]) -> [T; 4] {
        match self {
            Self::Spog => [s, p, o, g],
            Self::Posg => [p, o, s, g],
            Self::Ospg => [o, s, p, g],
            Self::Gpos => [g, p, o, s],
            Self::Graphs => [g, s, p, o],
        }
    }

    pub(crate) fn key(self, row: Row) -> Key {
        self.arrange(row).into_iter().fold(0, |key, number| key << 32 | Key::from(number))
    }

    pub(crate) fn row(self, key: Key) -> Row {
        let [a, b, c, d] = [96, 64, 32, 0].map(|shift| (key >> shift) as u32);
        match self {
            Self::Spog => [d, a, b, c],
            Self::Posg => [d, c, a, b],
            Self::Ospg => [d, b, c, a],
            Self::Gpos => [a, d, b, c],
            Self::Graphs => [a, b, c, d],
        }
    }

    pub(crate) fn bytes(self, key: Key) -> [u8; 17] {
        let mut bytes = [self as u8; 17];
        bytes[1..].copy_from_slice(&key.to_be_bytes());
        bytes
    }
}

/// The keys of one order from `first` to `last`.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub(crate) order: Order,
    pub(crate) first: Key,
    pub(crate) last: Key,
}

impl Span {
    pub(crate) fn all(order: Order) -> Self {
        Self { order, first: 0, last: Key::MAX }
    }

    /// A span that has the matches of a pattern. With no graph, those in the named graphs.
    pub(crate) fn covering(pattern: [Option<u32>; 4]) -> Self {
        let order = match pattern.map(|number| number.is_some()) {
            [_, true, true, _] | [_, true, _, false] => Order::Spog,
            [_, _, false, true] => Order::Ospg,
            [false, false, true, _] => Order::Posg,
            [_, false, _, _] => Order::Gpos,
        };
        let prefix = order.arrange(pattern).into_iter().map_while(|number| number);
        let filled = |with: u32| {
            prefix
                .clone()
                .chain([with; 4])
                .take(4)
                .fold(0, |key, number| key << 32 | Key::from(number))
        };
        // The default graph comes first.
        let least = if order == Order::Gpos && pattern[0].is_none() { 1 << 96 } else { 0 };
        Self { order, first: filled(0).max(least), last: filled(u32::MAX) }
    }
}

pub(crate) fn encode_namespaces(namespaces: &Namespaces) -> Vec<u8> {
    namespaces
        .iter()
        .flat_map(|(prefix, iri)| [prefix.as_bytes(), b"\xFF", iri.as_bytes(), b"\xFF"])
        .flatten()
        .copied()
        .collect()
}

pub(crate) fn decode_namespaces(bytes: &[u8]) -> Option<Namespaces> {
    let texts: Vec<String> = bytes
        .split(|byte| *byte == 0xFF)
        .map(|text| String::from_utf8(text.into()).ok())
        .collect::<Option<_>>()?;
    Some(texts.as_chunks().0.iter().cloned().map(|[prefix, iri]| (prefix, iri)).collect())
}
