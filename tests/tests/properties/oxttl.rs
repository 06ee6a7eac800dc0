//! Holds the loader of N-Triples and N-Quads against oxttl. The fuzzer uses this too.

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, Quad};
use oxrdfio::RdfParser;
use sail_memory::MemoryStore;
use sail_sparql::{RdfFormat, Repository, Source};
use sail_testkit::Model;

fn canonical(quads: impl IntoIterator<Item = Quad>) -> Dataset {
    let mut dataset = Dataset::from_iter(quads);
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

/// The first lines of a text, with their ends.
fn first(text: &[u8], lines: u64) -> &[u8] {
    let is_end =
        |at: &usize| text[*at] == b'\n' || text[*at] == b'\r' && text.get(at + 1) != Some(&b'\n');
    let mut starts = [0].into_iter().chain((0..text.len()).filter(is_end).map(|end| end + 1));
    &text[..starts.nth(lines as usize).unwrap_or(text.len())]
}

/// Both must read the same statements, or fail on the same line.
pub(crate) fn compare(text: &[u8], format: RdfFormat) -> Result<(), Box<dyn std::error::Error>> {
    let repository = Repository::new(MemoryStore::new());
    let ours = repository.load(Source::text(text, format));
    let theirs = RdfParser::from_format(format).for_slice(text).collect::<Result<Vec<_>, _>>();
    let agree = match (&ours, &theirs) {
        (Ok(_), Ok(quads)) => {
            canonical(Model::of(&*repository.sail().snapshot()?)?.quads) == canonical(quads.clone())
        }
        // oxttl reads an unfinished token on into later lines, so its own place can be too late.
        (Err(ours), Err(_)) => ours.location().is_some_and(|at| {
            let parses = |lines| {
                RdfParser::from_format(format)
                    .for_slice(first(text, lines))
                    .all(|quad| quad.is_ok())
            };
            parses(at.line - 1) && !parses(at.line)
        }),
        _ => false,
    };
    if agree {
        Ok(())
    } else {
        Err(format!("{}: {ours:?} for {theirs:?}", text.escape_ascii()).into())
    }
}
