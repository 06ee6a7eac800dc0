//! Any text as a query and as an update: the scanner, the extended clauses and SPARQL++.
#![no_main]

use sail_memory::MemoryStore;
use sail_sparql::Repository;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let repository = Repository::new(MemoryStore::new());
    if let Err(error) = repository.prepare(text) {
        assert!(error.location().is_some(), "{error}");
        let _ = repository.update(text);
    }
});
