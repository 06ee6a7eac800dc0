//! An application's Oxigraph store gains views and RDFS, and is still written directly.

use oxigraph::io::RdfFormat;
use oxigraph::store::Store;
use sail_networked::NetworkedLayer;
use sail_oxigraph::OxigraphStore;
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::{Repository, SailExt};

const DATA: &str = r#"
    PREFIX : <urn:>
    PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#>
    :zoo { :Cat <http://www.w3.org/2000/01/rdf-schema#subClassOf> :Pet . :tom a :Cat }
    :menu { :menu ng:definedBy "CONSTRUCT { ?x <urn:gets> 'dinner' } FROM <urn:zoo> { ?x a <urn:Pet> }" }"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let store = Store::new()?;
    store.load_from_slice(RdfFormat::TriG, DATA)?;
    let stack = OxigraphStore::new(store.clone())
        .with(InferenceLayer::new(Profile::Rdfs))
        .with(NetworkedLayer::new());
    let repository = Repository::new(stack);

    let diners = || {
        repository
            .select("SELECT * FROM <urn:menu> { ?x <urn:gets> 'dinner' }")
            .map(Iterator::count)
    };
    assert_eq!(diners()?, 1);
    store.load_from_slice(RdfFormat::TriG, "<urn:zoo> { <urn:kit> a <urn:Cat> }")?;
    assert_eq!(diners()?, 2);
    println!("{} pets get dinner", diners()?);
    Ok(())
}

#[test]
fn runs() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
