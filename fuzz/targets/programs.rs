//! Any text as a program, in the language that its first character picks.
#![no_main]

use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rules::{Language, Program};
use sail_sparql::Repository;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let languages =
        [Language::Sparql, Language::Sparqlog, Language::Triple, Language::Frames, Language::N3];
    let mut rest = text.chars();
    let language = languages[rest.next().map_or(0, |first| first as usize + 2) % languages.len()];
    if let (Ok(program), Ok(below)) = (
        Program::parse(rest.as_str(), language),
        Repository::new(MemoryStore::new()).sail().snapshot(),
    ) {
        assert!(NetworkedLayer::new().rules(program).check(below).is_ok());
    }
});
