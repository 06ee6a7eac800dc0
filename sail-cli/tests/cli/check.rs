//! What `sail check` says of imports and inconsistencies.

use crate::{Outcome, sail};

fn check(flags: &[&str], data: &str) -> Outcome {
    let prefixes = "PREFIX : <urn:> PREFIX owl: <http://www.w3.org/2002/07/owl#>
        PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
        PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>";
    sail(&[&["check", "--data", "-"], flags].concat(), format!("{prefixes} {data}"))
}

#[test]
fn an_import_that_has_no_effect_is_warned_of_once() {
    let data = ":a owl:imports :b, :b-1, :terms, :lost . :b a owl:Ontology ; owl:versionIRI :b-1 .
        :terms { :Cat a owl:Class } :g { :g owl:imports :terms, :g }";
    let [without, with] = [&[][..], &["--imports"]].map(|flags| check(flags, data));
    assert_eq!(
        without.err,
        "warning: owl:imports :lost in the default graph is ignored: load it, and add --imports\n\
         warning: owl:imports :terms in the default graph and 1 more is ignored without --imports\n"
    );
    assert_eq!(
        with.err,
        "warning: owl:imports :lost in the default graph is ignored: \
         it is not among the loaded graphs, and is never fetched\n"
    );
    assert_eq!([without.ok(), with.ok()], ["no views\n", "no views\n"]);
}

#[test]
fn inconsistencies_are_summed_up_by_cause_before_they_are_listed() {
    let data = ":age rdfs:range xsd:integer . :Cat owl:disjointWith :Dog .
        :a :age 'one' . :b :age 'two' . :c :age 'three' ; a :Cat, :Dog .
        :a :born 'soon'^^xsd:date . :b :born 'late'^^xsd:date .";
    let found = check(&["--layers", "owl-rl"], data);
    let summary = "no views
inconsistencies by cause:
  3  datatype-clash: :age rdfs:range xsd:integer
  2  ill-typed: ? :born ?^^xsd:date
  1  cax-dw: :Cat owl:disjointWith :Dog
inconsistent in ";
    assert!(found.out.starts_with(summary), "{found:?}");
    assert_eq!(found.out.matches("inconsistent in the default graph").count(), 6);
    found.fails(1, &["inconsistencies: 6"]);
}
