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

/// Both must read the same statements, or fail on the same line.
pub(crate) fn compare(text: &[u8], format: RdfFormat) -> Result<(), Box<dyn std::error::Error>> {
    let repository = Repository::new(MemoryStore::new());
    let ours = repository.load(Source::text(text, format));
    let theirs = RdfParser::from_format(format).for_slice(text).collect::<Result<Vec<_>, _>>();
    let agree = match (&ours, &theirs) {
        (Ok(_), Ok(quads)) => {
            canonical(Model::of(&*repository.sail().snapshot()?)?.quads) == canonical(quads.clone())
        }
        (Err(ours), Err(theirs)) => {
            ours.location().zip(theirs.location()).is_some_and(|(ours, theirs)| {
                // Where a line ends too early, oxttl blames the start of the next.
                ours.line == theirs.start.line + 1
                    || ours.line == theirs.start.line && theirs.start.column == 0
            })
        }
        _ => false,
    };
    if agree {
        Ok(())
    } else {
        Err(format!("{}: {ours:?} for {theirs:?}", text.escape_ascii()).into())
    }
}
