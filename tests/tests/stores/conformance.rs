//! The kit on every store, bare and under each layer.

use sail_api::rdf::{NamedNode, Quad};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_oxigraph::OxigraphStore;
use sail_postgres::PostgresStore;
use sail_rdfs::{ImportsLayer, InferenceLayer, Profile};
use sail_remote::{Client, MountLayer, RemoteOptions, RemoteStore};
use sail_testkit::{CASES, Factory, Fixture, conformance};
use sail_tests::servers::{Oxigraph, Postgres};

pub(crate) fn memory(_: &[Quad]) -> Fixture {
    Fixture::new(MemoryStore::new()).telling_changes()
}

pub(crate) fn oxigraph(_: &[Quad]) -> Fixture {
    Fixture::new(OxigraphStore::new(::oxigraph::store::Store::new().unwrap())).respelling()
}

pub(crate) fn exclusive_oxigraph(_: &[Quad]) -> Fixture {
    Fixture::new(OxigraphStore::exclusive(::oxigraph::store::Store::new().unwrap()))
        .respelling()
        .telling_changes()
}

pub(crate) fn postgres(_: &[Quad]) -> Fixture {
    let server = Postgres::shared();
    Fixture::new(PostgresStore::connect(&server.database()).unwrap())
        .telling_changes()
        .holding(server)
}

pub(crate) fn remote(quads: &[Quad]) -> Fixture {
    let server = Oxigraph::with("");
    server.post(
        "store",
        "application/n-quads",
        &String::from_iter(quads.iter().map(|quad| format!("{quad} .\n"))),
    );
    Fixture::new(
        RemoteStore::new(&server.endpoint(), Client::new(RemoteOptions::default())).unwrap(),
    )
    .read_only()
    .respelling()
    .holding(server)
}

#[cfg(feature = "rocks")]
pub(crate) fn rocks(_: &[Quad]) -> Fixture {
    let folder = tempfile::tempdir().unwrap();
    Fixture::new(sail_rocks::RocksStore::open(folder.path()).unwrap())
        .telling_changes()
        .holding(folder)
}

/// With a buffer so small that most transactions go through scratch files.
#[cfg(feature = "rocks")]
fn spilling_rocks(_: &[Quad]) -> Fixture {
    let folder = tempfile::tempdir().unwrap();
    Fixture::new(sail_rocks::RocksStore::open_with_buffer(folder.path(), 12).unwrap())
        .telling_changes()
        .holding(folder)
}

fn run_all(factory: &Factory<'_>) {
    for (name, case) in CASES {
        println!("{name}");
        case(factory);
    }
}

macro_rules! under_each_layer {
    ($($(#[$gate:meta])* $module:ident: $store:ident $(, $server:expr)?;)*) => {$(
        $(#[$gate])*
        #[test]
        fn $module() {
            $(let _server = $server;)?
            let schema = [NamedNode::new_unchecked("urn:kit:a")];
            let layers: [(&dyn sail_api::Layer, bool); 9] = [
                (&MountLayer::new([], &Client::new(RemoteOptions::default())).unwrap(), false),
                (&ImportsLayer::new(), false),
                (&NetworkedLayer::new(), false),
                (&NetworkedLayer::new().alongside(Profile::RhoDf, []), false),
                (&InferenceLayer::new(Profile::RhoDf).schema(schema), false),
                (&InferenceLayer::new(Profile::Rdfs), true),
                (&InferenceLayer::new(Profile::OwlRl), true),
                (&InferenceLayer::new(Profile::Direct), false),
                (&sail_shacl::ShaclLayer::new(), false),
            ];
            for (number, (layer, derives)) in layers.into_iter().enumerate() {
                println!("under layer {number}");
                run_all(&|quads| $store(quads).under(layer, derives));
            }
        }
    )*};
}

under_each_layer! {
    memory_under_each_layer: memory;
    oxigraph_under_each_layer: oxigraph;
    postgres_under_each_layer: postgres, Postgres::shared();
    remote_under_each_layer: remote;
    #[cfg(feature = "rocks")]
    rocks_under_each_layer: rocks;
}

conformance!(bare_oxigraph, oxigraph);
conformance!(bare_exclusive_oxigraph, exclusive_oxigraph);
conformance!(bare_remote, remote);
#[cfg(feature = "rocks")]
conformance!(bare_rocks, rocks);
#[cfg(feature = "rocks")]
conformance!(bare_spilling_rocks, spilling_rocks);

#[test]
fn bare_postgres() {
    let _server = Postgres::shared();
    run_all(&postgres);
}
