//! Ordinary files give the same result as a clean one, and the others a message that says what they are.

use crate::{Outcome, SAIL, sail};
use std::process::Command;

const TURTLE: &str = "@prefix : <urn:x:> .\n# é\n:a :p \"é\" ;\n :q 1 .\n";
const LINES: &str = "<urn:x:a> <urn:x:p> \"é\" .\n<urn:x:a> <urn:x:q> \"1\"^^<http://www.w3.org/2001/XMLSchema#integer> .\n";
const JSON: &str = "{\n\"@id\": \"urn:x:a\", \"urn:x:p\": \"é\", \"urn:x:q\": 1}\n";
const XML: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE rdf:RDF [
  <!-- <!ENTITY x "urn:wrong:"> -->
  <!ENTITY x 'urn:x:' >
  <!ENTITY xsd "http://www.w3.org/2001/XMLSchema#" >
]>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="&x;">
  <rdf:Description rdf:about="&x;a"><p>é</p><q rdf:datatype="&xsd;integer">1</q></rdf:Description>
</rdf:RDF>
"#;

/// Runs `sail` in a folder that has some files.
pub(crate) fn with_files(files: &[(&str, &[u8])], args: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    let limited = ["-c", "ulimit -v 6000000 -t 60; exec \"$0\" \"$@\"", SAIL];
    Outcome::of(Command::new("bash").args(limited).args(args).current_dir(folder.path()), b"")
}

pub(crate) fn dump(name: &str, bytes: impl AsRef<[u8]>, more: &[&str]) -> Outcome {
    with_files(
        &[(name, bytes.as_ref())],
        &[&["dump", "--format", "nq", "--data", name], more].concat(),
    )
}

#[track_caller]
fn is_clean(outcome: Outcome) {
    let text = outcome.ok();
    assert_eq!(std::collections::BTreeSet::from_iter(text.lines()), LINES.lines().collect());
}

fn packed(program: &str, bytes: &[u8]) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Command::new(program).arg("-c").arg(file.path()).output().unwrap().stdout
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.replace("UTF-8", "UTF-16").encode_utf16().flat_map(bytes).collect()
}

fn latin1(text: &str) -> Vec<u8> {
    text.chars().map(|c| c as u8).collect()
}

#[test]
fn marks_encodings_and_line_ends_change_nothing() {
    for (name, text) in [("a.ttl", TURTLE), ("a.nt", LINES), ("a.jsonld", JSON), ("a.rdf", XML)] {
        let marked = format!("\u{FEFF}{text}");
        let plain = [
            marked.clone(),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.trim_end().to_owned(),
        ]
        .map(String::into_bytes);
        for bytes in plain.into_iter().chain([
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
        ]) {
            is_clean(dump(name, bytes, &[]));
        }
        assert_eq!(dump(name, "", &[]).ok(), "");
        dump(name, latin1(text), &[]).fails(1, &[&format!("{name}:"), "--encoding"]);
        is_clean(dump(name, latin1(text), &["--encoding", "latin1"]));
    }
    is_clean(dump("a.rdf", latin1(&XML.replace("UTF-8", "ISO-8859-1")), &[]));
    assert!(
        dump("a.rdf", XML.replace('é', "a\nb").replace('\n', "\r\n"), &[])
            .ok()
            .contains(r#""a\nb""#)
    );
    dump("a.ttl", latin1(TURTLE), &[]).fails(1, &["a.ttl:2:3:"]);
    dump("a.ttl", TURTLE, &["--encoding", "klingon"]).fails(1, &["klingon"]);
}

#[test]
fn queries_programs_and_settings_are_read_the_same_way() {
    let texts = [
        ("q.rq", "# é\nASK { ?s <urn:x:r> 'é' }"),
        ("r.n3", "# é\n{ ?s <urn:x:p> ?o } => { ?s <urn:x:r> ?o } ."),
        ("s.toml", "data = ['a.ttl']\nrules = ['r.n3']"),
        ("a.ttl", TURTLE),
    ];
    let forms: [fn(&str) -> Vec<u8>; 2] = [
        |text| utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
        |text| format!("\u{FEFF}{text}").replace('\n', "\r").into(),
    ];
    for form in forms {
        let files = texts.map(|(name, text)| (name, form(text)));
        assert_eq!(
            with_files(
                &files.each_ref().map(|(name, bytes)| (*name, &bytes[..])),
                &["query", "--stack", "s.toml", "--file", "q.rq"]
            )
            .ok(),
            "true\n"
        );
    }
    with_files(&[("q.rq", &latin1(texts[0].1))], &["query", "--file", "q.rq"])
        .fails(1, &["q.rq:1:3", "--encoding"]);
}

#[test]
fn the_content_decides_where_the_name_is_wrong() {
    for text in [TURTLE, LINES, JSON, XML] {
        for name in
            ["A.TTL", "a.owl", "a.rdfs", "a.xml", "a.json", "a.n3", "no extension é", "a.txt"]
        {
            is_clean(dump(name, text, &[]));
        }
        is_clean(sail(&["dump", "--format", "nq", "--data", "-"], text));
    }
    is_clean(dump("a.nt", TURTLE, &[]));
    assert_eq!(
        sail(&["dump", "--format", "nq", "--data", "-"], "<a:s> <a:p> <a:o> <a:g> .").ok(),
        "<a:s> <a:p> <a:o> <a:g> .\n"
    );
}

#[test]
fn archives_are_unpacked_whole() {
    let (first, second) = LINES.as_bytes().split_at(20);
    for (program, name) in [("gzip", "a.nt.gz"), ("bzip2", "a.nt.bz2"), ("zstd", "a.NT.ZST")] {
        let members = [packed(program, first), packed(program, second)].concat();
        is_clean(dump(name, &members, &[]));
        if program == "gzip" {
            is_clean(dump(name, [&members[..], &[0; 512]].concat(), &[]));
        }
        for cut in [3, 30] {
            dump(name, &members[..members.len() - cut], &["--lenient"])
                .fails(1, &[name, program, "cut off"]);
        }
    }
}

#[test]
fn iris_and_blank_nodes_belong_to_their_file() {
    assert!(dump("a b.ttl", "<> <urn:p> 1 .", &[]).ok().contains("/a%20b.ttl> "));
    assert!(
        dump("a.ttl", "<s> <urn:p> 1 .", &["--base", "http://example.org/"])
            .ok()
            .starts_with("<http://example.org/s> ")
    );
    let node: &[u8] = b"_:n <urn:p> <urn:o> .";
    assert_eq!(
        with_files(
            &[("a.nt", node), ("b.ttl", node)],
            &["dump", "--format", "nq", "--data", "a.nt", "--data", "b.ttl"]
        )
        .ok()
        .lines()
        .count(),
        2
    );
}

#[test]
fn a_remote_context_is_mapped_or_refused() {
    let files: [(&str, &[u8]); 2] = [
        (
            "a.jsonld",
            r#"{"@context": "http://127.0.0.1:9/c", "@id": "urn:x:a", "p": "é", "q": 1}"#
                .as_bytes(),
        ),
        ("c.json", br#"{"@context": {"@vocab": "urn:x:"}}"#),
    ];
    let args = [
        "dump",
        "--format",
        "nq",
        "--data",
        "a.jsonld",
        "--context",
        "http://127.0.0.1:9/c",
        "c.json",
    ];
    is_clean(with_files(&files, &args));
    with_files(&files, &args[..5]).fails(1, &["http://127.0.0.1:9/c", "--context", "--allow-host"]);
}

#[test]
fn what_is_not_rdf_is_named() {
    for (text, what) in [
        ("<!DOCTYPE html>\n<html><body>404</body></html>", "HTML"),
        ("<html>\r\n<head><title>502 Bad Gateway</title></head>", "HTML"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "Git LFS"),
        (
            "<?xml version=\"1.0\"?>\n<Ontology xmlns=\"http://www.w3.org/2002/07/owl#\" ontologyIRI=\"urn:o\"></Ontology>",
            "OWL/XML",
        ),
    ] {
        ["a.ttl", "a.owl", "a.nt"]
            .into_iter()
            .for_each(|name| dump(name, text, &[]).fails(1, &[name, what]));
    }
}

#[test]
fn lenient_skips_and_reports_bad_lines() {
    let bytes = [b"oops\n", LINES.as_bytes(), b"<urn:a> <urn:b> \"\xE9\" .\n"].concat();
    dump("a.nt", &bytes, &[]).fails(1, &["a.nt:1:"]);
    let outcome = dump("a.nt", &bytes, &["--lenient"]);
    assert!(
        ["a.nt:1:", "a.nt:4:", "a.nt: 2"].iter().all(|part| outcome.err.contains(part)),
        "{outcome:?}"
    );
    is_clean(outcome);
}

#[test]
fn prefixes_of_files_shorten_and_terminals_get_no_control_characters() {
    let query = |format| {
        with_files(
            &[("a.ttl", TURTLE.as_bytes())],
            &["query", "--data", "a.ttl", "--format", format, "CONSTRUCT WHERE { ?s :q ?o }"],
        )
        .ok()
    };
    assert!(query("table").contains(":a       :q") && query("turtle").contains(":a :q 1"));
    for format in ["table", "tsv", "csv", "json", "xml"] {
        let on_terminal = [
            "-c",
            "import pty, sys; pty.spawn(sys.argv[1:])",
            SAIL,
            "query",
            "--format",
            format,
            // XML cannot hold an escape at all.
            if format == "xml" {
                r#"SELECT ("x\u009B[2J" AS ?v) {}"#
            } else {
                r#"SELECT ("x\u001B[2J\u009By" AS ?v) {}"#
            },
        ];
        let text = Outcome::of(Command::new("python3").args(on_terminal), b"").ok();
        assert!(text.contains("[2J") && !text.contains(['\u{1B}', '\u{9B}']), "{text:?}");
    }
}

#[test]
fn binary_rdf_of_either_version_is_written_and_read() {
    for (format, version) in [("binary", 1), ("binary2", 2)] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, TURTLE).unwrap();
        for command in [&["dump"][..], &["query", "CONSTRUCT WHERE { ?s ?p ?o }"]] {
            let mut sail = Command::new(SAIL);
            sail.args(command).args(["--format", format, "--data"]).arg(file.path());
            let bytes = sail.output().unwrap().stdout;
            assert_eq!(bytes[..8], [b'B', b'R', b'D', b'F', 0, 0, 0, version]);
            is_clean(dump("a.brf", &bytes, &[]));
            is_clean(dump("a.ttl", &bytes, &["--encoding", "latin1"]));
            is_clean(dump("a.brf.gz", packed("gzip", &bytes), &[]));
            dump("a.brf", &bytes[..bytes.len() - 1], &[]).fails(1, &["a.brf", "cut off"]);
            dump("a.brf", &bytes, &["--data-format", "turtle"]).fails(1, &["is binary RDF"]);
        }
    }
    is_clean(dump("a.brf", TURTLE, &[]));
    dump("a.brf", "", &[]).fails(1, &["cut off"]);
    dump("a.ttl", TURTLE, &["--data-format", "brf"]).fails(1, &["does not start with BRDF"]);
}

#[test]
fn a_folder_stands_for_its_rdf_files() {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().to_str().unwrap();
    let query = ["query", "--data", data, "--format", "csv", "SELECT ?o { ?s ?p ?o } ORDER BY ?o"];
    let write = |name: &str, text: &str| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    };
    write("README.md", "Not RDF.");
    sail(&query, "").fails(1, &["has no file with the extension of an RDF format"]);
    write("a.ttl", "<urn:a> <urn:p> 1 .");
    write("more.ttl/b.NT", "<urn:a> <urn:p> \"2\" .");
    write(".old/c.ttl", "<urn:a> <urn:p> 3 .");
    assert_eq!(Vec::from_iter(sail(&query, "").ok().lines()), ["o", "1", "2"]);
    write("z.ttl", "oops");
    sail(&query, "").fails(1, &["z.ttl:1:"]);
}
