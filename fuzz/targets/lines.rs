//! The loader of N-Triples and N-Quads, against oxttl.
#![no_main]

#[path = "../../tests/tests/properties/oxttl.rs"]
mod oxttl;

use sail_sparql::RdfFormat;

libfuzzer_sys::fuzz_target!(|text: &[u8]| {
    // After a plain line, no text is taken for an archive, another encoding or another format.
    let text = &[b"<a:s> <a:p> <a:o> .\n", text].concat();
    for format in [RdfFormat::NTriples, RdfFormat::NQuads] {
        assert_eq!(oxttl::compare(text, format).map_err(|fault| fault.to_string()), Ok(()));
    }
});
