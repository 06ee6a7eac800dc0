//! Loading and dumping.

use flate2::write::GzEncoder;
use sail_sparql::rdf::NamedNode;
use sail_sparql::{Dump, ErrorKind, RdfFormat, Source};
use sail_tests::{fails, loaded, rows};
use std::io::Write;

const EVERYTHING: &str = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";

#[test]
fn every_format_round_trips_with_and_without_gzip() {
    let folder = tempfile::tempdir().unwrap();
    let triples = r#":a :p "007"^^xsd:int, "é<&\"\n"@fr, [ :q :a ] ."#;
    for extension in ["ttl", "trig", "nt", "nq", "rdf", "jsonld"] {
        let format = RdfFormat::from_extension(extension).unwrap();
        let named = if format.supports_datasets() { ":g { :b :p 1 }" } else { "" };
        let original = loaded(&format!("{triples} {named}"));
        let text = original.dump(&Dump::new(format), Vec::new()).unwrap();
        let mut gzip = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        gzip.write_all(&text).unwrap();
        for (suffix, bytes) in [("", text), (".gz", gzip.finish().unwrap())] {
            let (path, copy) =
                (folder.path().join(format!("data.{extension}{suffix}")), loaded(""));
            std::fs::write(&path, bytes).unwrap();
            copy.load(Source::file(path)).unwrap();
            assert_eq!(rows(&copy, EVERYTHING), rows(&original, EVERYTHING), "{extension}{suffix}");
        }
    }
}

#[test]
fn a_bad_file_is_reported_at_its_place_and_changes_nothing() {
    let rdf = r#"<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">"#;
    for (extension, text, place) in [
        ("ttl", "<a:a> <a:p> 1 .\n<a:a> <a:p> ?x .", "bad:2:13"),
        ("trig", "<a:g> { <a:a> <a:p> 1 .\n  x:y }", "bad:2:3"),
        ("nt", "<a:a> <a:p> <a:o> .\n<a:a> 1 <a:o> .", "bad:2:7"),
        ("nq", "<a:a> <a:p> <a:o> .\n<a:a> <a:p> <rel> .", "bad:2:13"),
        ("rdf", &format!("{rdf}\n<rdf:Bag rdf:about='a:a'/>\n  <rdf:li/></rdf:RDF>"), "bad:3:3"),
        ("jsonld", "[{\"@id\": \"a:a\", \"a:p\": 1},\n  {\"@id\": ]", "bad:2:11"),
    ] {
        let (repository, format) = (loaded(""), RdfFormat::from_extension(extension).unwrap());
        fails(
            repository.load(Source::text(text, format).named("bad")),
            ErrorKind::Syntax,
            &[place],
        );
        assert_eq!(rows(&repository, EVERYTHING), [""; 0]);
    }
}

#[test]
fn named_graphs_are_never_dropped_from_a_dump_in_silence() {
    let repository = loaded(":in { :a :p 1 } :v { :v ng:contains :in }");
    fails(
        repository.dump(&Dump::new(RdfFormat::Turtle), Vec::new()),
        ErrorKind::Invalid,
        &["named graphs"],
    );
    let view =
        Dump::new(RdfFormat::NTriples).graph(NamedNode::new_unchecked("http://example.org/v"));
    assert_eq!(
        String::from_utf8(repository.dump(&view, Vec::new()).unwrap()).unwrap().lines().count(),
        2
    );
}
