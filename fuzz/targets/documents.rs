//! Any bytes as a document: archives, encodings, telling the format, and the guards of the limits.
#![no_main]

use sail_memory::MemoryStore;
use sail_sparql::{Repository, Source};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Repository::new(MemoryStore::new())
        .load(Source::reader(bytes, None).base("urn:a/").max_size(1 << 20));
});
