//! An inferencing layer of one's own, whose rules are built in code.
//!
//! A part of a part is a part. Whatever has a heavy part is heavy, and what is part of nothing is a product.

use sail_memory::MemoryStore;
use sail_rdfs::InferenceLayer;
use sail_rules::{Rule, Rules};
use sail_sparql::rdf::vocab::rdf::TYPE;
use sail_sparql::rdf::{GraphNameRef, NamedNode, Triple, Variable};
use sail_sparql::{FromTerm, RdfFormat, Repository, Result, SailExt, Source};

fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}

fn parts_layer(heavy_from: f64) -> Result<InferenceLayer> {
    let [a, b, c, kilos] = &["a", "b", "c", "kilos"].map(Variable::new_unchecked);
    let [has_part, weight, heavy, product] = &["hasPart", "weight", "Heavy", "Product"].map(iri);
    let rules = [
        Rule::new("parts of parts").when(a, has_part, b).when(b, has_part, c).then(a, has_part, c),
        Rule::new("by weight")
            .when(a, weight, kilos)
            .filter([kilos], move |[kilos]| {
                f64::from_term(kilos).is_some_and(|it| it >= heavy_from)
            })
            .then(a, TYPE, heavy),
        Rule::new("by a part").when(a, has_part, b).when(b, TYPE, heavy).then(a, TYPE, heavy),
        Rule::new("products").when(a, has_part, b).unless(c, has_part, a).then(a, TYPE, product),
    ];
    Ok(InferenceLayer::new(Rules::new("the parts", rules)?))
}

fn main() -> Result<()> {
    let repository = Repository::new(MemoryStore::new().with(parts_layer(50.0)?));
    let data = "PREFIX : <http://example.org/> :car :hasPart :engine . :engine :hasPart :block . :block :weight 60 .";
    repository.load(Source::text(data, RdfFormat::Turtle))?;
    assert!(repository.ask("ASK { :car a :Product, :Heavy ; :hasPart :block }")?);
    assert!(!repository.ask("ASK { :engine a :Product }")?);

    let claim = Triple::new(iri("engine"), TYPE, iri("Heavy"));
    if let Some(proof) = repository.explain(&claim, GraphNameRef::DefaultGraph)? {
        print!("{}", proof.to_text()?);
    }

    repository.update("DELETE DATA { :car :hasPart :engine }")?;
    assert!(repository.ask("ASK { :engine a :Product }")?);
    Ok(())
}

#[test]
fn it_runs() -> Result<()> {
    main()
}
