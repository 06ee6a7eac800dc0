//! Spares a load most of its searches for terms, in memory of a fixed size.

/// A term's [fingerprint](sail_api::encoding::fingerprint), whose bits are as good as random.
pub(crate) type Fingerprint = [u8; 16];

/// 20 MiB of numbers, and 16 MiB of filter.
const SLOTS: usize = 1 << 20;
const FILTER_WORDS: usize = 1 << 21;

pub(crate) struct Recent {
    /// A fingerprint and its number, in the one slot that it can have. No term has the number zero.
    numbers: Vec<[u32; 5]>,
    /// For a store that had no terms when it was opened: a Bloom filter of all that it has now.
    filter: Option<Vec<u64>>,
}

fn words(fingerprint: &Fingerprint) -> [u32; 4] {
    std::array::from_fn(|place| u32::from_le_bytes(fingerprint.as_chunks().0[place]))
}

/// The word of the filter, and the bits there.
fn in_filter(fingerprint: &Fingerprint) -> (usize, u64) {
    let bits = fingerprint[..3].iter().fold(0, |bits, byte| bits | 1 << (byte % 64));
    (words(fingerprint)[1] as usize % FILTER_WORDS, bits)
}

impl Recent {
    pub(crate) fn new(store_is_empty: bool) -> Self {
        Self { numbers: vec![[0; 5]; SLOTS], filter: store_is_empty.then(|| vec![0; FILTER_WORDS]) }
    }

    /// Tell it of every term that is stored, and of those that are found.
    pub(crate) fn note(&mut self, fingerprint: &Fingerprint, number: u32) {
        let [a, b, c, d] = words(fingerprint);
        let (word, bits) = in_filter(fingerprint);
        self.numbers[a as usize % SLOTS] = [a, b, c, d, number];
        self.filter.iter_mut().for_each(|filter| filter[word] |= bits);
    }

    /// The number of a term or that it has none, if either is known.
    pub(crate) fn number(&self, fingerprint: &Fingerprint) -> Option<Option<u32>> {
        let own = words(fingerprint);
        let (word, bits) = in_filter(fingerprint);
        match self.numbers[own[0] as usize % SLOTS] {
            [held @ .., number] if held == own && number != 0 => Some(Some(number)),
            _ => self
                .filter
                .as_ref()
                .is_some_and(|filter| filter[word] & bits != bits)
                .then_some(None),
        }
    }
}
