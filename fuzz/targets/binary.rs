//! Binary RDF of either version. What loads must come back the same from both writers.
#![no_main]

use sail_memory::MemoryStore;
use sail_sparql::{DocumentFormat, Dump, RdfFormat, Repository, Result, Source};
use std::collections::BTreeSet;

fn load(bytes: &[u8]) -> Result<Repository> {
    let repository = Repository::new(MemoryStore::new());
    repository.load(Source::reader(bytes, None).keep_blank_nodes())?;
    Ok(repository)
}

fn lines(repository: &Repository) -> Result<BTreeSet<Vec<u8>>> {
    let text = repository.dump(&Dump::new(RdfFormat::NQuads), Vec::new())?;
    Ok(text.split(|byte| *byte == b'\n').map(Vec::from).collect())
}

libfuzzer_sys::fuzz_target!(|records: &[u8]| {
    for header in [&b"BRDF\0\0\0\x01"[..], b"BRDF\0\0\0\x02\x05UTF-8"] {
        let Ok(first) = load(&[header, records, b"\x7F"].concat()) else { continue };
        for format in [DocumentFormat::BinaryV1, DocumentFormat::BinaryV2] {
            let bytes = first.dump(&Dump::in_format(format), Vec::new());
            let second = bytes.and_then(|bytes| lines(&load(&bytes)?));
            assert!(second.is_ok(), "{second:?}");
            assert_eq!(second.ok(), lines(&first).ok());
        }
    }
});
