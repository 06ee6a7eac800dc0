//! N3's syntax, lists, built-ins and scopes.

use sail_api::{ErrorKind, Result};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rules::{Language, Program};
use sail_sparql::{Repository, SailExt, Sparql};
use sail_tests::{PREFIXES, fails, rows, trig, try_rows};

fn program(text: &str) -> Result<Program> {
    let built_in = ["crypto", "list", "log", "math", "string", "time"]
        .map(|name| format!("@prefix {name}: <http://www.w3.org/2000/10/swap/{name}#> . "));
    let others = PREFIXES.map(|(prefix, iri)| format!("PREFIX {prefix}: <{iri}> "));
    let text = format!("{}{}\n{text}", built_in.concat(), others.concat());
    Program::parse(Sparql::new(text).base("http://example.org/rules"), Language::N3)
}

#[track_caller]
fn running(text: &str, data: &str) -> Repository {
    let layer = NetworkedLayer::new().rules(program(text).unwrap());
    let repository = Repository::new(MemoryStore::new().with(layer));
    repository.load(trig(data)).unwrap();
    repository
}

/// The objects of `:it :is`, with each list written from its statements.
#[track_caller]
fn results(repository: &Repository) -> Vec<String> {
    let all = repository.select("SELECT * { ?s ?p ?o }").unwrap().map(Result::unwrap);
    let all = Vec::from_iter(all.map(|row| ["s", "p", "o"].map(|name| row[name].clone())));
    let short = |term: &oxrdf::Term| sail_tests::short(term.as_ref());
    fn written(term: &oxrdf::Term, all: &[[oxrdf::Term; 3]]) -> String {
        let part = |cell: &oxrdf::Term, name: oxrdf::NamedNodeRef<'_>| {
            let found =
                Vec::from_iter(all.iter().filter(|[s, p, _]| s == cell && *p == name.into()));
            assert!(found.len() < 2, "{cell} has two of {name}");
            found.first().map(|[.., object]| object.clone())
        };
        let cells =
            std::iter::successors(Some(term.clone()), |cell| part(cell, oxrdf::vocab::rdf::REST));
        let members = cells.filter_map(|cell| part(&cell, oxrdf::vocab::rdf::FIRST));
        match Vec::from_iter(members.map(|member| written(&member, all))) {
            members if members.is_empty() => {
                sail_tests::short(term.as_ref()).replace("rdf:nil", "()")
            }
            members => format!("({})", members.join(" ")),
        }
    }
    let found = all.iter().filter(|[s, p, _]| short(s) == ":it" && short(p) == ":is");
    let mut found = Vec::from_iter(found.map(|[.., object]| written(object, &all)));
    found.sort();
    found
}

/// Each body gives `?x` these values, whether the facts are stored or in the program.
#[track_caller]
fn check(facts: &str, cases: &[(&str, &[&str])]) {
    for (body, expected) in cases {
        let rule = format!("{{ {body} }} => {{ :it :is ?x }} .");
        assert_eq!(results(&running(&format!("{facts} {rule}"), "")), *expected, "{body}");
        if !facts.is_empty() {
            assert_eq!(results(&running(&rule, facts)), *expected, "{body}, stored");
        }
    }
}

#[test]
fn a_formula_may_start_with_brackets() {
    let all = |text, data| rows(&running(text, data), "SELECT * { ?s ?p ?o }");
    let alarm = "{ :door :is :open } => { [ a :Alarm ] . :house :is :unsafe } .";
    assert!(all(alarm, "").is_empty());
    assert_eq!(
        all(alarm, ":door :is :open ."),
        [":door :is :open", ":house :is :unsafe", "_ rdf:type :Alarm"]
    );
    assert_eq!(all("{ ?x :p ?y } => { [ :from ?x ] } .", ":a :p :b ."), [":a :p :b", "_ :from :a"]);
    let backward = "{ :a :is :unsafe } <= { [ a :Alarm ] } .";
    assert!(all(backward, "").is_empty());
    assert_eq!(all(backward, ":x a :Alarm ."), [":a :is :unsafe", ":x rdf:type :Alarm"]);
    check(
        ":a :p 1 . :b :p 2 ; :q [ :r 3 ] .",
        &[("?s :p ?x . [] log:notIncludes { [ :r 3 ; is :q of ?s ] }", &["1"])],
    );
}

#[test]
fn the_grammar_is_that_of_the_report() {
    check(
        ":a :p :b . :b :p :c ; :q 'b'@en--ltr . :c :a.b\\~c 1.e0 . :a owl:sameAs :z .",
        &[
            (":a!:p!:p log:equalTo ?x", &[":c"]),
            (":c^:p :q ?x", &["\"b\"@en--ltr"]),
            ("?x is :p of :a ; has :p :c ;; <- :p :a ;", &[":b"]),
            ("[ id :b :p ?x ] # a comment\n.", &[":c"]),
            (":a = ?x", &[":z"]),
            ("BASE <x/> @prefix e: <../> . <../\\u0063> e:a.b\\~c ?x.", &["\"1.e0\"^^xsd:double"]),
            (
                "?x log:equalTo (-1 +.5 true '''a'\n''' \"\\t\\u00e9\"^^xsd:string)",
                &["(-1 \"+.5\"^^xsd:decimal \"true\"^^xsd:boolean \"a'\\n\" \"\\té\")"],
            ),
            ("_:n :p ?x . [] log:includes { _:n :a.b\\~c [] }", &[":b", ":c"]),
        ],
    );
}

const PLACES: &str =
    ":a :at (1 (2 3)) . :b :at (1 (2 3)) . :c :at (1 (2 4)) . :d :at () . :e :at 1 .";

#[test]
fn equal_lists_are_equal() {
    check(
        PLACES,
        &[
            (":a :at ?l . ?x :at ?l", &[":a", ":b"]),
            (":a :at ?l . ?x :at ?m . ?l log:equalTo ?m", &[":a", ":b"]),
            (":a :at ?l . ?x :at ?m . ?l log:notEqualTo ?m", &[":c", ":d", ":e"]),
            (":a :at ?l . ?x :at [] . [] log:notIncludes { ?x :at ?l }", &[":c", ":d", ":e"]),
            ("?x :at (1 (2 3))", &[":a", ":b"]),
            ("?x :at ?l . ?l log:notEqualTo (1 (2 3))", &[":c", ":d", ":e"]),
            ("[] :at (1 (2 ?x))", &["3", "4"]),
            (":a :at (1 ?l) . ?x :at (?n ?l)", &[":a", ":b"]),
            (":e :at ?n . ?x :at (?n (2 4))", &[":c"]),
            ("?x :at (?n)", &[]),
            (":a :at ?l . ?l rdf:rest ?r . ?r log:equalTo ((2 ?x))", &["3"]),
            (
                ":a :at ?l . :b :at ?m . (?l) log:equalTo (?m) . ?x log:equalTo (?l 5)",
                &["((1 (2 3)) 5)"],
            ),
            ("((1) ((2 4))) list:append ?l . ?x :at ?l", &[":c"]),
            ("(?x 2) log:equalTo (1 ?y)", &["1"]),
            ("(?x 2) log:equalTo (1 3)", &[]),
            ("(?x) log:equalTo (1 2)", &[]),
        ],
    );
    let named =
        running("(1 (2 4)) :name 'far' . { ?x :at ?l . ?l :name [] } => { :it :is ?x } .", PLACES);
    assert_eq!(results(&named), [":c"]);
    let spelt = ":z :at [ rdf:first 1 ; rdf:rest [ rdf:first (2 4) ; rdf:rest () ] ] .";
    check(&format!("{PLACES} {spelt}"), &[(":c :at ?l . ?x :at ?l", &[":c", ":z"])]);
}

#[test]
fn programs_share_their_lists() {
    let [facts, rules] =
        [":a :at (1 2) .", "{ :a :at ?l . (?l (3)) list:append ?x } => { :it :is ?x } ."]
            .map(|text| program(text).unwrap());
    let layer = NetworkedLayer::new().rules(facts).rules(rules);
    assert_eq!(results(&Repository::new(MemoryStore::new().with(layer))), ["(1 2 3)"]);
}

#[test]
fn stored_lists_follow_commits_and_keep_their_nodes() {
    let repository = running(
        "{ :a :at ?l . ?s :at ?l . ?l math:sum ?n } => { :it :is (?s ?n) . ?s :also ?l } .",
        ":a :at (1 2) . :b :at (1 3) .",
    );
    assert_eq!(results(&repository), ["(:a 3)"]);
    assert!(repository.ask("ASK { :a :at ?l ; :also ?l }").unwrap());
    repository
        .update("DELETE { ?c rdf:first 3 } INSERT { ?c rdf:first 2 } WHERE { :b :at/rdf:rest ?c }")
        .unwrap();
    assert_eq!(results(&repository), ["(:a 3)", "(:b 3)"]);
    repository
        .update("DELETE { ?c rdf:first 2 } INSERT { ?c rdf:first 5 } WHERE { :a :at/rdf:rest ?c }")
        .unwrap();
    assert_eq!(results(&repository), ["(:a 6)"]);
}

#[test]
fn a_program_as_a_regime_reads_the_lists_of_each_graph() {
    let rules = program("{ :a :at ?l . ?l list:last ?x } => { :it :is ?x } .").unwrap();
    let layer = NetworkedLayer::new().alongside(rules, []);
    let repository = Repository::new(MemoryStore::new().with(layer));
    repository.load(trig(":g { :a :at (1 2) } :h { :a :at (3) }")).unwrap();
    assert_eq!(rows(&repository, "SELECT * { GRAPH ?g { :it :is ?x } }"), [":g 2", ":h 3"]);
}

#[test]
fn a_broken_chain_is_no_list() {
    let data = ":a :at _:ring, _:fork, _:open, _:self, (7) . _:ring rdf:first 1 ; rdf:rest _:ring .
        _:fork rdf:first 1, 2 ; rdf:rest () . _:open rdf:first 1 . _:self rdf:first _:self ; rdf:rest () .";
    assert_eq!(
        results(&running("{ :a :at ?l . ?l list:member ?x } => { :it :is ?x } .", data)),
        ["7"]
    );
}

#[test]
fn lists_have_built_ins() {
    check(
        ":a :has (1 2 1 (3)) ; :pair (7 2) .",
        &[
            (":a!:has list:first ?x", &["1"]),
            (":a!:has list:last ?x", &["(3)"]),
            (":a!:has list:rest ?x", &["(2 1 (3))"]),
            (":a!:has list:length ?x", &["4"]),
            (":a!:has list:member ?x", &["(3)", "1", "2"]),
            ("(?x) list:in :a!:has", &["3"]),
            (":a!:has list:iterate ?x", &["(0 1)", "(1 2)", "(2 1)", "(3 (3))"]),
            ("(:a!:has 1) list:memberAt ?x", &["2"]),
            ("(:a!:has 4) list:memberAt ?x", &[]),
            ("(:a!:has ?x) list:memberAt 1", &["0", "2"]),
            ("(:a!:has 1) list:remove ?x", &["(2 (3))"]),
            ("(:a!:has (3)) list:remove ?x", &["(1 2 1)"]),
            ("(:a!:pair () (4)) list:append ?x", &["(7 2 4)"]),
            ("(?x ?y) list:append :a!:pair", &["()", "(7 2)", "(7)"]),
            ("(?x (1 ?y)) list:append :a!:has", &["(1 2)"]),
            ("(?x 2) list:first 1", &["1"]),
            ("(1 2) rdf:rest ?r . ?r rdf:first ?x", &["2"]),
            (":a!:pair math:difference ?x", &["5"]),
            (":a!:pair math:product ?x", &["14"]),
            (":a!:pair string:concatenation ?x", &["\"72\""]),
            ("?l list:in (:a!:pair :a!:has :a (1 2 3)) ; math:sum ?x", &["6", "9"]),
            (
                "?l list:in (('a' 'b' 'c' 'd' 'e') () ('f' 'g')) ; string:concatenation ?x",
                &["\"\"", "\"abcde\"", "\"fg\""],
            ),
            (":a!:has math:difference ?x", &[]),
            (":a list:length ?x", &[]),
            ("() list:member ?x", &[]),
        ],
    );
}

#[test]
fn a_long_list_is_read_and_written() {
    let data = format!(":a :has ({}) .", String::from_iter((1..=3000).map(|n| format!("{n} "))));
    let rules = "{ :a :has ?l . (?l (0)) list:append ?m } => { :b :has ?m } .
        { :b :has ?l . ?l math:sum ?x } => { :b :sum ?x } . { :b :has [ list:member ?x ] } => { :b :member ?x } .";
    let repository = running(rules, &data);
    assert_eq!(rows(&repository, "SELECT * { :b :sum ?x }"), ["4501500"]);
    for path in [":member", ":has/rdf:rest*/rdf:first"] {
        assert_eq!(
            rows(&repository, &format!("SELECT (COUNT(*) AS ?n) {{ :b {path} ?x }}")),
            ["3001"]
        );
    }
    let within = running("{ :a :has [ rdf:rest [ list:length ?x ] ] } => { :it :is ?x } .", &data);
    fails(try_rows(&within, "SELECT * { :it :is ?x }"), ErrorKind::Limit, &["list:rest"]);
}

#[test]
fn recursion_over_lists_runs_if_it_ends() {
    let paths = ":a :to :b . :b :to :c . :c :to :a . { ?a :to ?b } => { :it :is (?a ?b) } .
        { :it :is (?a ?b) . ?b :to ?c } => { :it :is (?a ?c) } . { :it :is (?a ?b) } => { :it :is (?b ?a) } .";
    assert_eq!(results(&running(paths, "")).len(), 9);
    let tails = ":it :is (1 2) . { :it :is ?l . ?l list:rest ?r } => { :it :is ?r } .";
    assert_eq!(results(&running(tails, "")), ["()", "(1 2)", "(2)"]);
    for endless in [
        "{ :it :is ?l } => { :it :is (?l) } .",
        "{ :it :is (?m) } => { :it :is ((?m)) } .",
        "{ :it :is (?n) . (?n 1) math:sum ?m } => { :it :is (?m) } .",
        "{ :it :is ?l . (?l (1)) list:append ?m } => { :it :is ?m } .",
    ] {
        let layer =
            NetworkedLayer::new().rules(program(&format!(":it :is (1) . {endless}")).unwrap());
        let repository = Repository::new(MemoryStore::new().with(layer));
        fails(repository.ask("ASK { ?s ?p ?o }"), ErrorKind::Refused, &["option max-depth"]);
    }
}

#[test]
fn numbers_and_strings_have_built_ins() {
    check(
        "",
        &[
            ("(2 100) math:exponentiation ?x", &["1267650600228229401496703205376"]),
            ("('1.5' 2) math:exponentiation ?x", &["\"2.25\"^^xsd:decimal"]),
            ("(16 0.5) math:exponentiation ?x", &["\"4\"^^xsd:double"]),
            ("(2 ?x) math:exponentiation 8", &["\"3\"^^xsd:double"]),
            ("(-7 '2') math:remainder ?x", &["1"]),
            ("(7.5 2) math:remainder ?x", &[]),
            ("?x math:negation 3", &["-3"]),
            ("0 math:cos ?x", &["\"1\"^^xsd:double"]),
            ("2 math:asin ?x", &[]),
            ("3.141592653589793 math:degrees ?x", &["\"180\"^^xsd:double"]),
            ("(1.0 true :a 'b'@en) string:concatenation ?x", &["\"1truehttp://example.org/ab\""]),
            (
                "('%s: %03d%% %.2f|%-2s|' 'a' -7 2.5 'b') string:format ?x",
                &["\"a: -07% 2.50|b |\""],
            ),
            ("('%d' 'a') string:format ?x", &[]),
            ("('a1b22' '([0-9]+)$') string:scrape ?x", &["\"22\""]),
            ("('ab' '([0-9])') string:scrape ?x", &[]),
            ("'é /#' string:encodeForURI ?x", &["\"%C3%A9%20%2F#\""]),
            ("'a' crypto:sha ?x", &["\"86f7e437faa5a7fce15d1ddcb9eaeaea377667b8\""]),
            ("?x log:uri 'http://example.org/z'", &[":z"]),
            ("(?a ?b) log:dtlit 1 . ?x log:equalTo (?a ?b)", &["(\"1\" xsd:integer)"]),
            ("(?x 'en') log:langlit 'a'@en", &["\"a\""]),
            ("(?x 'de') log:langlit 'a'@en", &[]),
        ],
    );
    let unknown = running("{ ('%q' 1) string:format ?x } => { :it :is ?x } .", "");
    fails(try_rows(&unknown, "SELECT * { :it :is ?x }"), ErrorKind::Unsupported, &["%q"]);
}

#[test]
fn times_compare_and_have_parts() {
    check(
        ":a :due '2020-01-01T23:00:05.5-05:00'^^xsd:dateTime . :b :due '2020-01-02'^^xsd:date .
         :c :due '2020-01-02T04:00:05.5'^^xsd:dateTime . :a :takes 'PT90M'^^xsd:duration . :b :takes 'P1M'^^xsd:duration .
         :a :opens '09:30:00'^^xsd:time .",
        &[
            ("?x :due [ math:lessThan '2020-01-02T01:00:00Z'^^xsd:dateTime ]", &[":b"]),
            ("?x :due [ math:greaterThan '2020-01-02'^^xsd:date ]", &[":a", ":c"]),
            ("?x :due [ math:equalTo :a!:due ]", &[":a", ":c"]),
            ("?x :due [ math:notEqualTo :a!:due ]", &[":b"]),
            ("?x :takes [ math:lessThan 'P31D'^^xsd:duration ; math:notLessThan 'PT2H'^^xsd:duration ]", &[":b"]),
            ("?x :opens [ math:notGreaterThan '10:00:00'^^xsd:time ]", &[":a"]),
            ("(:b!:due '2020-01-01'^^xsd:date) math:difference ?x", &["86400"]),
            ("?x :due ?d ; :takes ?t . (?d ?t) math:sum [ math:lessThan '2020-01-03'^^xsd:date ]", &[":a"]),
            (
                ":a :due ?d . ?x log:equalTo (?d!time:year ?d!time:month ?d!time:day ?d!time:hour ?d!time:minute ?d!time:second ?d!time:timeZone ?d!time:dayOfWeek)",
                &["(2020 1 1 23 0 5 \"-05:00\" 3)"],
            ),
            (":b!:due time:inSeconds ?x", &["1577923200"]),
            ("?x time:inSeconds 1000000000", &["\"2001-09-09T01:46:40Z\""]),
            (":b!:due time:hour ?x", &[]),
            ("'2002-06' time:month ?x", &["6"]),
            ("'2002-02-30' time:day ?x", &[]),
        ],
    );
}

#[test]
fn a_scope_with_a_value_is_a_named_graph() {
    let data = ":doc :cites :g, :none . :a :p 0 . :g { :a :p 1 ; :q (1 2) } :h { :a :p 2 }";
    for (body, expected) in [
        (":doc :cites ?g . ?g log:includes { :a :p ?x }", &["1"][..]),
        (":doc :cites ?x . ?x log:notIncludes { :a :p [] }", &[":none"]),
        ("?g log:includes { :a :p ?x } . ?g list:in (:h)", &["2"]),
        (":doc :cites ?g . (?v { :a :p ?v } ?x) log:collectAllIn ?g", &["()", "(1)"]),
        (":g log:includes { :a :q ?l } . ?l math:sum ?x", &["3"]),
        ("?free log:includes { :a :p ?x } . ?free log:notIncludes { :a :p 1 }", &["0"]),
        ("<> log:includes { :a :p ?x }", &["0"]),
        ("{ :a :p 5, (6) } log:includes { :a :p ?x }", &["(6)", "5"]),
    ] {
        let rule = format!("{{ {body} }} => {{ :it :is ?x }} .");
        assert_eq!(results(&running(&rule, data)), expected, "{body}");
    }
}

#[test]
fn solutions_are_collected() {
    check(
        ":a a :T ; :n 10, 9 . :b a :T ; :n 9 . :c a :T . :a :at (1) . :b :at (1) .",
        &[
            ("(?n { [] :n ?n } ?x) log:collectAllIn _:s", &["(9 9 10)"]),
            (
                "?t a :T . (?n { ?t :n ?n } ?l) log:collectAllIn _:s . ?l math:sum ?m . ?x log:equalTo (?t ?m)",
                &["(:a 19)", "(:b 9)", "(:c 0)"],
            ),
            ("((?n ?t) { ?t :n ?n } ?x) log:collectAllIn _:s", &["((9 :a) (9 :b) (10 :a))"]),
            (
                "(?n { :a :n ?n } ?l) log:collectAllIn _:s . (?n { ?n list:in ?l ; math:greaterThan 9 } ?x) log:collectAllIn _:s",
                &["(10)"],
            ),
            ("?x a :T . (?n { ?x :n ?n } ()) log:collectAllIn _:s", &[":c"]),
            ("(?t { :a :at ?l . ?t :at ?l } ?x) log:collectAllIn _:s", &["(:a :b)"]),
            (
                "(?l { ?t a :T . (?n { ?t :n ?n } ?l) log:collectAllIn _:s } ?all) log:collectAllIn _:s . ?all list:length ?x",
                &["3"],
            ),
            ("?x a :T . ({ ?x :n ?n } { ?n math:lessThan 10 }) log:forAllIn _:s", &[":b", ":c"]),
        ],
    );
    let repository = running(
        "{ ?t a :T . (?n { ?t :n ?n } ?l) log:collectAllIn _:s } => { :it :is ?l } .",
        ":a a :T .",
    );
    assert_eq!(results(&repository), ["()"]);
    repository.update("INSERT DATA { :a :n 2, 1 }").unwrap();
    assert_eq!(results(&repository), ["(1 2)"]);
    repository.update("DELETE DATA { :a :n 1 }").unwrap();
    assert_eq!(results(&repository), ["(2)"]);
    let own =
        program("{ (?n { :it :is ?n } ?l) log:collectAllIn _:s } => { :it :is ?l } .").unwrap();
    let repository = Repository::new(MemoryStore::new().with(NetworkedLayer::new().rules(own)));
    fails(repository.ask("ASK { ?s ?p ?o }"), ErrorKind::Refused, &["its own result"]);
}

#[test]
fn what_is_not_supported_is_refused_by_name() {
    for (body, part) in [
        ("(1 2) <http://www.w3.org/2007/rif-builtin-function#numeric-add> ?x", "numeric-add"),
        ("(1 2) <http://www.w3.org/2007/rif-builtin-predicate#numeric-equal> ?x", "numeric-equal"),
        ("(1 2) <http://eulersharp.sourceforge.net/2003/03swap/log-rules#max> ?x", "log-rules#max"),
        (
            "[] log:notIncludes { 'a' <http://www.w3.org/2005/xpath-functions#upper-case> ?x }",
            "upper-case",
        ),
        ("'' time:localTime ?x", "time:localTime"),
        ("(1 2) list:sort ?x", "list:sort"),
        ("?x :says { :a :b :c }", "a formula as a term"),
        ("?x :says {}", "a formula as a term"),
        ("?x :p ?f . [] log:includes ?f", "?f stands where a formula"),
        ("@forAll :y . :y :p ?x", "@forAll"),
        ("?x list:in ?l", "?x a value"),
        ("(?y 1) math:sum ?x", "?y a value"),
        ("(?y { :a :p ?z } ?x) log:collectAllIn _:s", "?y a value"),
    ] {
        fails(
            program(&format!("{{ {body} }} => {{ :it :is ?x }} .")),
            ErrorKind::Refused,
            &["line 2", part],
        );
    }
    for (text, part) in [
        (":a :b :c", "\".\""),
        (":a :b 'c .", "a closing quote"),
        (":a no:b :c .", "no: is not declared"),
        ("{ :a :b } => {} .", "a term"),
    ] {
        fails(program(text), ErrorKind::Syntax, &["line 2", part]);
    }
}

#[test]
fn nesting_and_copies_are_bounded() {
    for [open, close] in [["(", ")"], ["[ :p ", "]"], ["{ :a :p ", "}"]] {
        let text = format!(":a :p {} 1 {} .", open.repeat(50_000), close.repeat(50_000));
        fails(program(&text), ErrorKind::Limit, &["max-nesting"]);
    }
    let text = format!(
        "{} :a :p 1 {} => {{}} .",
        "{ ".repeat(60),
        "} is log:notIncludes of _:a, _:b ".repeat(59) + "}"
    );
    fails(program(&text), ErrorKind::Limit, &["repeated too often"]);
}
