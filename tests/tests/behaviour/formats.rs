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
            let path = folder.path().join(format!("data.{extension}{suffix}"));
            let copy = loaded("");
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
        let repository = loaded("");
        let format = RdfFormat::from_extension(extension).unwrap();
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

fn rdf_xml(properties: &str) -> String {
    format!(
        "<!DOCTYPE r [<!ENTITY e 'x&and;y'> <!ENTITY and '&#38;#38;'> <!ENTITY tag '<b/>'> <!ENTITY out SYSTEM 'file'>]>
        <rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='urn:x:' xmlns:b='urn:b:' xml:lang='en' xml:base='http://example.org/a/'>
        <rdf:Description rdf:about='urn:a'>{properties}</rdf:Description></rdf:RDF>"
    )
}

#[test]
fn rdf_xml_is_read_as_the_standard_says() {
    for (property, object) in [
        ("<p>\n<![CDATA[<c>]]>\n</p>", r#""\n<c>\n"@en"#),
        ("<p>a<![CDATA[&]]><!-- c -->&e;&#13;</p>", r#""a&x&y\r"@en"#),
        ("<p xml:lang=''>a</p>", r#""a""#),
        ("<p xml:base='b/' rdf:resource='c'/>", ":a/b/c"),
        ("<p rdf:parseType='Literal'/>", r#"""^^rdf:XMLLiteral"#),
        (
            "<p rdf:parseType='Literal'>1 &gt; <i z='\"' b:y='&e;'><j/><!--c--></i></p>",
            r#""1 &gt; <i xmlns=\"urn:x:\" xmlns:b=\"urn:b:\" z=\"&quot;\" b:y=\"x&amp;y\"><j></j><!--c--></i>"^^rdf:XMLLiteral"#,
        ),
    ] {
        let repository = loaded("");
        repository.load(Source::text(rdf_xml(property), RdfFormat::RdfXml)).unwrap();
        assert_eq!(rows(&repository, "SELECT ?o { ?s ?p ?o MINUS { ?s b:other 1 } }"), [object]);
    }
    for entity in ["&out;", "&tag;"] {
        let source = Source::text(rdf_xml(&format!("<p>{entity}</p>")), RdfFormat::RdfXml);
        fails(loaded("").load(source), ErrorKind::Syntax, &[entity, "not read"]);
    }
}

#[test]
fn no_start_of_a_document_is_taken_for_the_whole() {
    let json = r#"{"@id": "urn:a", "urn:p": [1, {"@id": "urn:b"}]}"#.to_owned();
    for (text, extension) in
        [(rdf_xml("<p>12</p><p rdf:parseType='Literal'><i/></p>"), "rdf"), (json, "jsonld")]
    {
        for end in 1..text.len() {
            let source = Source::text(&text[..end], RdfFormat::from_extension(extension).unwrap());
            assert!(loaded("").load(source).is_err(), "{}", &text[..end]);
        }
    }
}

#[test]
fn json_ld_places_a_bad_term_whatever_ends_its_lines() {
    for end in ["\n", "\r\n", "\r"] {
        let text =
            ["[", r#"{"@id": "urn:a", "urn:p": 1},"#, r#"  {"@id": "urn:a b", "urn:p": 1}"#, "]"];
        let source = Source::text(text.join(end), RdfFormat::from_extension("jsonld").unwrap());
        fails(loaded("").load(source.named("bad")), ErrorKind::Syntax, &["bad:3:3"]);
    }
}

#[test]
fn json_ld_drops_no_statement_in_silence() {
    let source = |text| Source::text(text, RdfFormat::from_extension("jsonld").unwrap());
    let space = r#"{"@id": "urn:a b", "urn:p": 1}"#;
    let tag = r#"{"urn:p": [{"@value": "x", "@language": "en_US"}, {"@value": "y", "@language": "EN"}], "other": 1}"#;
    fails(loaded("").load(source(space)), ErrorKind::Syntax, &["urn:a b", "IRI"]);
    fails(loaded("").load(source(tag)), ErrorKind::Syntax, &["en_US"]);
    fails(loaded("").load(source(r#"{"name": "x"}"#)), ErrorKind::Invalid, &["@context"]);
    let repository = loaded("");
    let mut skipped = 0;
    repository.load(source(tag).lenient(|_| skipped += 1)).unwrap();
    assert_eq!(
        (rows(&repository, "SELECT ?o { ?s ?p ?o }"), skipped),
        (vec![r#""y"@en"#.to_owned()], 1)
    );
}

#[test]
fn xml_that_is_written_is_well_formed() {
    let dump = |data| loaded(data).dump(&Dump::new(RdfFormat::RdfXml), Vec::new());
    fails(dump(":a :1 'x' ."), ErrorKind::Unsupported, &["predicate"]);
    fails(dump(r":a :p '\u0001' ."), ErrorKind::Unsupported, &["control character"]);
    let results = loaded("").query(r"SELECT ('\u0001' AS ?x) {}").unwrap();
    fails(
        results.write(sail_sparql::QueryResultsFormat::Xml, Vec::new()),
        ErrorKind::Unsupported,
        &["control character"],
    );
    let copy = loaded("");
    copy.load(Source::text(dump(r":a :p 'x\r\n\ty' .").unwrap(), RdfFormat::RdfXml)).unwrap();
    assert_eq!(rows(&copy, "SELECT ?o { ?s ?p ?o }"), [r#""x\r\n\ty""#]);
}
