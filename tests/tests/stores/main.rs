//! Every store, under every layer, and against real servers.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

mod agreement;
mod conformance;
mod formats;
mod oxigraph;
mod postgres;
mod remote;
mod restore;
#[cfg(feature = "rocks")]
mod rocks;

use sail_api::rdf::{Literal, NamedNode, Quad};
use sail_api::{Result, Sail};
use sail_testkit::{Model, Write};

/// Replaces the statements of commit `number - 1` with those of commit `number`.
fn commit_number(sail: &dyn Sail, number: usize, size: impl Fn(usize) -> usize) -> Result<()> {
    let mut transaction = sail.begin()?;
    Write::Remove(numbered(number - 1, &size)).apply(&mut *transaction)?;
    numbered(number, &size)
        .chunks(50)
        .try_for_each(|quads| Write::Insert(quads.to_vec()).apply(&mut *transaction))?;
    transaction.set_namespace("n", Some(&format!("urn:{number}")))?;
    transaction.commit().map(drop)
}

fn numbered(number: usize, size: impl Fn(usize) -> usize) -> Vec<Quad> {
    let iri = |name: String| NamedNode::new_unchecked(format!("urn:{name}"));
    let quad = |n: usize| {
        Quad::new(
            iri(format!("s{number}-{n}")),
            iri("p".into()),
            Literal::from(n as u64),
            iri(format!("g{}", n % 2)),
        )
    };
    (0..if number == 0 { 0 } else { size(number) }).map(quad).collect()
}

/// The number of the commit that a store has, which must be whole in every index.
fn whole_commit(sail: &dyn Sail, size: impl Fn(usize) -> usize) -> usize {
    let snapshot = sail.snapshot().unwrap();
    let model = Model::of(&*snapshot).unwrap();
    let number = model.namespaces.get("n").map_or(0, |iri| iri[4..].parse().unwrap());
    let expected = numbered(number, size);
    assert!(model.quads == expected.iter().cloned().collect(), "commit {number} is not whole");
    let statements = snapshot.dictionary().intern_quads(&expected).unwrap();
    for place in 0..3 {
        let bound = |statement: &sail_api::Statement| {
            std::array::from_fn(|at| (at == place).then_some(statement.triple()[at])).into()
        };
        let patterns =
            Vec::from_iter(std::collections::BTreeSet::from_iter(statements.iter().map(bound)));
        let found = snapshot
            .scan_each(&sail_api::Scan::new(sail_api::Context::EachNamed), &patterns)
            .unwrap();
        assert_eq!(
            found.into_vec().unwrap().len(),
            expected.len(),
            "index {place} of commit {number}"
        );
    }
    number
}

/// How many times to crash: `SAIL_CRASHES`, or a few. Each comes with a pause of up to `longest` milliseconds.
fn crashes(few: u64, longest: u64) -> impl Iterator<Item = std::time::Duration> {
    let count = std::env::var("SAIL_CRASHES").map_or(few, |count| count.parse().unwrap());
    (1..=count).map(move |n| {
        std::time::Duration::from_micros(
            (n.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) % (longest * 1000),
        )
    })
}
