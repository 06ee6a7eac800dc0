//! Oversized input gets an error that names the limit, and long flat input works. Each command runs
//! under a cap on memory and time.

use crate::Outcome;
use crate::files::{dump, with_files};

const RDF: &str = "xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns='urn:x:'";

fn nested(open: &str, middle: &str, close: &str, depth: usize) -> String {
    format!("{}{middle}{}", open.repeat(depth), close.repeat(depth))
}

fn query(text: &str, data: &str, more: &[&str]) -> Outcome {
    let data = format!(
        "PREFIX : <urn:x:> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#> {data}"
    );
    with_files(
        &[("q.rq", text.as_bytes()), ("a.trig", data.as_bytes())],
        &[&["query", "--file", "q.rq", "--data", "a.trig"], more].concat(),
    )
}

fn view(pattern: &str) -> String {
    format!(
        ":g {{ :a :p 7 }} :v {{ :v ng:definedBy '''CONSTRUCT {{ ?s :q ?o }} FROM :g {{ {pattern} }}''' }}"
    )
}

#[test]
fn nesting_in_sparql_is_limited() {
    let patterns: [fn(usize) -> String; 6] = [
        |depth| nested("{", "?s :p ?o", "}", depth),
        |depth| format!("?s :p ?o FILTER({})", nested("(", "?o", ")", depth)),
        |depth| format!("?s :p ?o FILTER({})", nested("STR(", "?o", ")", depth)),
        |depth| format!("?s {} ?o", nested("(", ":p", ")", depth)),
        |depth| {
            format!("?s :p ?o OPTIONAL {{ ?s :r {} }}", nested("<<( :a :p ", "1", " )>>", depth))
        },
        |depth| format!("?s :p ?o MINUS {{ ?s :r {} }}", nested("[ :p ", "1", " ]", depth)),
    ];
    for pattern in patterns {
        query(&format!("ASK {{ {} }}", pattern(20_000)), "", &[])
            .fails(1, &["q.rq:1:", "max-nesting"]);
        query("ASK {}", &view(&pattern(20_000)), &[]).fails(1, &["a.trig:1:", "max-nesting"]);
        assert_eq!(
            query(&format!("ASK FROM :g {{ {} }}", pattern(120)), &view(""), &[]).ok(),
            "true\n"
        );
        assert_eq!(query("ASK FROM :v { :a :q 7 }", &view(&pattern(120)), &[]).ok(), "true\n");
    }
    assert_eq!(
        query(&format!("ASK {{ {} }}", patterns[0](2000)), ":a :p 1 .", &["--max-nesting", "3000"])
            .ok(),
        "true\n"
    );
    for (start, link) in [("FILTER(1", "+1"), ("FILTER(", "!"), ("?s :p", "/:p")] {
        query(
            &format!(
                "ASK {{ {start}{} {} }}",
                link.repeat(100_000),
                if link == "/:p" { "?o" } else { "+1)" }
            ),
            "",
            &[],
        )
        .fails(1, &["max-nesting"]);
    }
    let update = format!("INSERT {{}} WHERE {}", nested("{", "", "}", 20_000));
    with_files(&[("u.ru", update.as_bytes())], &["update", "--file", "u.ru"])
        .fails(1, &["max-nesting"]);
}

#[test]
fn nesting_in_documents_and_programs_is_limited() {
    let documents = |depth| {
        let term = nested("<<( <a:s> <a:p> ", "<a:o>", " )>>", depth);
        let element = nested(
            "<p rdf:parseType='Triple'><rdf:Description rdf:about='a:s'>",
            "<p>1</p>",
            "</rdf:Description></p>",
            depth,
        );
        [
            ("a.nt", format!("<a:s> <a:p> {term} .")),
            ("a.ttl", format!("<a:s> <a:p> '''<<(''', '', \"\\\"\", <a:#>, {term} .")),
            ("a.jsonld", nested("{\"a:p\":", "1", ", \"@id\": \"a:s\"}", depth)),
            (
                "a.rdf",
                format!(
                    "<rdf:RDF {RDF} rdf:version='1.2'><rdf:Description rdf:about='a:s'>{element}</rdf:Description></rdf:RDF>"
                ),
            ),
        ]
    };
    documents(50_000)
        .into_iter()
        .for_each(|(name, text)| dump(name, text, &[]).fails(1, &[name, "max-nesting"]));
    documents(125)
        .into_iter()
        .for_each(|(name, text)| assert!(dump(name, text, &[]).ok().contains("<a:s>"), "{name}"));
    let programs = |depth| {
        [
            ("p.triple", format!("a[b -> c] <- {}.", nested("(", "NOT NOT x[b -> c]", ")", depth))),
            ("p.triple", format!("{}.", nested("a[b -> ", "c", "]", depth))),
            ("p.triple", format!("<- a[b -> c]@a{}.", " UNION a".repeat(depth))),
            ("p.fas", format!("{}.", nested("a[b -> ", "c", "]", depth))),
            ("p.sparqlog", format!("CONSTRUCT {{}} WHERE {}", nested("{", "", "}", depth))),
            (
                "p.n3",
                format!(
                    "{{ {} }} => {{}} .",
                    nested(
                        "[] <http://www.w3.org/2000/10/swap/log#notIncludes> { ",
                        "<a:s> <a:p> 1",
                        " }",
                        depth
                    )
                ),
            ),
        ]
    };
    programs(50_000).iter().for_each(|(name, text)| {
        with_files(&[(name, text.as_bytes())], &["run", name]).fails(1, &[name, "max-nesting"]);
    });
    programs(120)
        .iter()
        .for_each(|(name, text)| _ = with_files(&[(name, text.as_bytes())], &["run", name]).ok());
}

#[test]
fn entities_and_tokens_are_limited() {
    let laughs = |levels: usize, uses: usize| {
        let entities = String::from_iter((1..=levels).map(|level| {
            format!("<!ENTITY e{level} \"{}\">", format!("&e{};", level - 1).repeat(10))
        }));
        format!(
            "<!DOCTYPE r [<!ENTITY e0 \"ha\">{entities}]><rdf:RDF {RDF}><T>{}</T></rdf:RDF>",
            format!("<p>&e{levels};</p>").repeat(uses)
        )
    };
    dump("a.rdf", laughs(12, 1), &[]).fails(1, &["max-expansion"]);
    dump("a.rdf", laughs(5, 100_000), &["--max-expansion", "2M"]).fails(1, &["max-expansion"]);
    assert!(dump("a.rdf", laughs(3, 10), &[]).ok().contains("haha"));
    let long = "x".repeat(2 << 20);
    let documents = [
        ("a.nt", format!("<a:s> <a:p> \"{long}\" .")),
        ("a.ttl", format!("<a:s> <a:p> <a:{long}> .")),
        ("a.json", format!("{{\"a:p\": \"{long}\"}}")),
        ("a.rdf", format!("<T {RDF}><p>{long}</p></T>")),
    ];
    for (name, text) in documents {
        dump(name, &text, &["--max-token", "1M"]).fails(1, &[name, "max-token"]);
        assert!(dump(name, &text, &[]).ok().contains(&long));
    }
    query(&format!("ASK {{ ?s ?p '{long}' }}"), "", &["--max-token", "1M"])
        .fails(1, &["max-token"]);
    with_files(&[], &["dump", "--data", "/dev/zero"]).fails(1, &["/dev/zero"]);
}

#[test]
fn work_is_limited() {
    let numbers = String::from_iter((0..1500).map(|n| format!(":n{n} :p {n} . ")));
    let square = format!(
        ":v {{ {numbers} :v ng:definedBy 'CONSTRUCT {{ ?a :q ?b }} {{ ?a :p [] . ?b :p [] }}' }}"
    );
    let count = "SELECT (COUNT(*) AS ?n) FROM :v { ?a :q ?b }";
    query(count, &square, &["--max-derived", "1000"]).fails(1, &["max-derived"]);
    query(count, &square, &["--max-memory", "1M"]).fails(1, &["max-memory"]);
    let part = |name: &str| format!("{{ SELECT ?{name} {{ ?{name} :p [] }} }}");
    let endless = [
        "SELECT (COUNT(*) AS ?n) { ?a :p [] . ?b :p [] . ?c :p [] . ?d :p [] }".to_owned(),
        format!("SELECT (COUNT(*) AS ?n) {{ {} }}", ["a", "b", "c", "d"].map(part).concat()),
        format!(
            "SELECT (COUNT(*) AS ?n) {{ {} }}",
            String::from_iter((0..12).map(|n| format!("VALUES ?v{n} {{ 1 2 3 4 5 6 7 8 9 10 }}")))
        ),
        "SELECT * { ?a :p ?x . ?b :p ?y . ?c :p ?z } ORDER BY (SHA512(STR(?x * ?y + ?z))) LIMIT 1"
            .to_owned(),
    ];
    endless
        .iter()
        .for_each(|text| query(text, &numbers, &["--timeout", "1"]).fails(1, &["timeout"]));
}

#[test]
fn long_flat_input_works() {
    let list = |count: usize, item: fn(usize) -> String, between: &str| {
        Vec::from_iter((0..count).map(item)).join(between)
    };
    let number: fn(usize) -> String = |n| n.to_string();
    for pattern in [
        format!("?s :p ?o FILTER(?o IN ({}))", list(50_000, number, ",")),
        format!("?s :p ?o VALUES ?o {{ {} }}", list(50_000, number, " ")),
        format!("?s :p ?o FILTER({})", list(5000, |n| format!("?o = {n}"), "||")),
        list(5000, |n| format!("{{ ?s :p {n}, ?o }}"), "UNION"),
    ] {
        assert_eq!(
            query(&format!("SELECT ?o FROM :g {{ {pattern} }}"), &view(""), &[]).ok(),
            "?o\n7\n"
        );
        assert_eq!(query("SELECT ?o FROM :v { ?s :q ?o }", &view(&pattern), &[]).ok(), "?o\n7\n");
    }
    let optional: fn(usize) -> String = |n| format!("OPTIONAL {{ ?s :p ?o{n} }}");
    for optionals in
        [list(1000, optional, " "), nested("OPTIONAL { ?s :p ?x MINUS { ?x :p 1 } ", "", "}", 60)]
    {
        assert_eq!(
            query(&format!("SELECT ?o {{ ?s :p ?o {optionals} }}"), ":a :p 7 .", &[]).ok(),
            "?o\n7\n"
        );
    }
    let chain =
        list(10_000, |n| format!(":c{n} rdfs:subClassOf :c{} .", n + 1), "\n") + ":x a :c0 .";
    for layers in ["rhodf", "rdfs"] {
        assert_eq!(query("ASK { :x a :c10000 }", &chain, &["--layers", layers]).ok(), "true\n");
    }
}

#[test]
fn a_list_of_a_million_members_works() {
    let members = "PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> SELECT (COUNT(*) AS ?n) { :a :p/rdf:rest*/rdf:first ?member }";
    assert_eq!(
        query(members, &format!(":a :p ({}) .", "1 ".repeat(1_000_000)), &[]).ok(),
        "?n\n1000000\n"
    );
}
