//! The text of queries and updates is read as the grammar says, and a wrong one fails with a place.
#![cfg(test)]

use sail_api::GraphId;
use sail_memory::MemoryStore;
use sail_sparql::internal::Definition;
use sail_sparql::rdf::{Literal, NamedNode, Term};
use sail_sparql::{
    Error, ErrorKind, Functions, Namespaces, QueryResults, Repository, Result, Sparql,
};

const PREFIX: &str = "PREFIX : <a:>\n";

fn repository() -> Repository {
    let repository = Repository::new(MemoryStore::new());
    repository.update(format!("{PREFIX}INSERT DATA {{ :a :v 1 . :b :v 1 . :c :v 2 }}")).unwrap();
    repository
}

fn short(term: &Term) -> String {
    match term {
        Term::Literal(literal) => literal.value().to_owned(),
        Term::NamedNode(iri) => iri.as_str().trim_start_matches('a').to_owned(),
        other => other.to_string(),
    }
}

/// The rows with commas between them. Triples are sorted.
fn answer(repository: &Repository, query: &str) -> Result<String> {
    let mut rows = Vec::new();
    match repository.query(format!("{PREFIX}{query}"))? {
        QueryResults::Boolean(answer) => rows.push(answer.to_string()),
        QueryResults::Solutions(solutions) => {
            for solution in solutions {
                rows.push(Vec::from_iter(solution?.iter().map(|(_, term)| short(term))).join(" "));
            }
        }
        triples => {
            for triple in triples.into_triples()? {
                let triple = triple?;
                let terms = [triple.subject.into(), triple.predicate.into(), triple.object];
                rows.push(terms.each_ref().map(short).join(" "));
            }
            rows.sort();
        }
    }
    Ok(rows.join(", "))
}

fn check(cases: &[(&str, &str)]) {
    let repository = repository();
    for (query, expected) in cases {
        let found = answer(&repository, query).unwrap_or_else(|error| error.to_string());
        assert_eq!(found, *expected, "{query}");
    }
}

fn define(repository: &Repository, text: &str) -> Result<()> {
    let snapshot = repository.sail().snapshot()?;
    let dictionary = snapshot.dictionary();
    let definition = Definition::parse(text, &Namespaces::new(), &Functions::new(), dictionary)?;
    definition.compile("view", GraphId::Default, dictionary).map(drop)
}

/// Each text has a `§` where its error is.
fn check_errors(run: impl Fn(&Repository, String) -> Option<Error>, cases: &[(&str, &str)]) {
    for (marked, message) in cases {
        let error = run(&repository(), format!("{PREFIX}{}", marked.replace('§', "")));
        let error = error.unwrap_or_else(|| panic!("{marked} is taken"));
        assert_eq!(error.kind(), ErrorKind::Syntax, "{marked}: {error}");
        assert!(error.message().contains(message), "{marked}: {error}");
        let place = error.location().unwrap();
        if let Some(column) = marked.chars().position(|c| c == '§') {
            assert_eq!((place.line, place.column), (2, column as u64 + 1), "{marked}: {error}");
        }
    }
}

#[test]
fn a_key_may_be_a_variable_under_another_name() {
    check(&[
        (
            "SELECT ?k (COUNT(*) AS ?n) { ?s :v ?v } GROUP BY (?v AS ?k) ORDER BY DESC(?k)",
            "2 1, 1 2",
        ),
        ("SELECT (COUNT(*) AS ?n) { ?s :v ?v } GROUP BY (($v) AS ?k) HAVING (?k = 1)", "2"),
        ("SELECT ?v ?k { ?s :v ?v } GROUP BY (?v AS ?k) ORDER BY ?k", "1 1, 2 2"),
        ("SELECT ?k (SUM(?v) AS ?n) { ?s :v ?v } GROUP BY ?v (?v AS ?k) ORDER BY ?k", "1 2, 2 2"),
        ("SELECT ?v { ?s :v ?v } GROUP BY (?v AS ?v) ORDER BY ?v", "1, 2"),
        (
            "ASK { FILTER EXISTS { { SELECT ?k { ?s :v ?v } GROUP BY (?v AS ?k) } FILTER(?k = 2) } }",
            "true",
        ),
    ]);
}

#[test]
fn an_expression_may_use_an_earlier_one() {
    check(&[
        ("SELECT (COUNT(?v) AS ?n) (?n + 1 AS ?m) (?m * ?n AS ?l) { ?s :v ?v }", "3 4 12"),
        (
            "SELECT ?v (COUNT(*) AS ?n) (?n + ?v + MAX(?v) AS ?m) { ?s :v ?v } GROUP BY ?v HAVING (?v = 2)",
            "2 1 5",
        ),
        ("SELECT * { SELECT DISTINCT (SUM(?v) AS ?n) (?n AS ?m) { ?s :v ?v } }", "4 4"),
        ("SELECT (1 AS ?n) (?n + ?unbound AS ?m) {}", "1"),
        ("SELECT ?v ?v (1 AS ?n) ?n { :c :v ?v }", "2 1"),
    ]);
}

#[test]
fn every_form_may_group() {
    check(&[
        ("ASK { ?s :v ?v } HAVING (COUNT(*) = 3)", "true"),
        ("ASK { ?s :v ?v } GROUP BY ?v HAVING (COUNT(*) = 3) # no", "false"),
        ("ASK WHERE { ?s :v ?v } GROUP BY ?v OFFSET 2", "false"),
        ("ASK FROM :none { ?s :v ?v } GROUP BY ?v", "false"),
        ("CONSTRUCT { :r :k ?k, ?s } { ?s :v ?v } GROUP BY (?v AS ?k)", ":r :k 1, :r :k 2"),
        ("CONSTRUCT { :r :k ?v } { ?s :v ?v } GROUP BY ?v ORDER BY COUNT(*) LIMIT 1", ":r :k 2"),
        (
            "CONSTRUCT { :r :k ?v, ?w } { ?s :v ?v } GROUP BY ?v VALUES (?v ?w) { (1 5) }",
            ":r :k 1, :r :k 5",
        ),
        (
            "CONSTRUCT { :r :k STR(?v + 1) } { ?s :v ?v } GROUP BY ?v HAVING (COUNT(*) > 1)",
            ":r :k 2",
        ),
        ("CONSTRUCT WHERE { ?s :v ?v } GROUP BY ?s ?v HAVING (SUM(?v) > 1)", ":c :v 2"),
        ("DESCRIBE * { ?s :v ?v } GROUP BY ?s HAVING (SUM(?v) > 1)", ":c :v 2"),
        ("DESCRIBE ?s :a { ?s :v ?v } GROUP BY ?s HAVING (SUM(?v) > 1)", ":a :v 1, :c :v 2"),
        ("DESCRIBE :a HAVING (COUNT(*) = 1)", ":a :v 1"),
    ]);
}

#[test]
fn updates_and_definitions_may_group() {
    let repository = repository();
    let pattern = "{ SELECT ?k (COUNT(*) AS ?n) (?n * 10 AS ?m) { ?s :v ?v } GROUP BY (?v AS ?k) }";
    repository.update(format!("{PREFIX}INSERT {{ :r :m ?m }} WHERE {pattern}")).unwrap();
    assert_eq!(answer(&repository, "SELECT ?m { :r :m ?m } ORDER BY ?m").unwrap(), "10, 20");
    for body in [pattern, "{ ?s :v ?v } GROUP BY (?v AS ?k) HAVING (COUNT(*) > 1)"] {
        define(&repository, &format!("{PREFIX}CONSTRUCT {{ [] :k ?k }} WHERE {body}")).unwrap();
    }
}

#[test]
fn operators_group_from_the_left() {
    check(&[
        ("SELECT (10 - 3 - 2 AS ?a) (10-3-2 AS ?b) (10 - 3 + 2 AS ?c) {}", "5 5 9"),
        ("ASK { FILTER(8 / 4 / 2 = 1 && 8 / 4 * 2 = 4) }", "true"),
        ("SELECT (1 -2*3 AS ?a) (1 +2*3 -4 AS ?b) (2 * -3 - -1 AS ?c) {}", "-5 3 -5"),
    ]);
}

#[test]
fn tokens_are_those_of_the_grammar() {
    check(&[
        ("SELECT (:U.S.A AS ?a) (:a\\.b.c..d AS ?b) { :a :v 1.}", ":U.S.A :a.b.c..d"),
        (
            "SELECT (CONCAT ('a', COALESCE # c\n ('b')) AS ?a) (isBLANK(BNODE ( # c\n)) AS ?b) {}",
            "ab true",
        ),
        ("ASK { [ # c\n ] :v 2 }", "true"),
        ("ASK { ?s :v +1 }", "false"),
        ("ASK { ?s :v+ 1 }", "true"),
        (
            "SELECT (STR(-1.50) AS ?a) (STR(+1) AS ?b) (STR(-1e0) AS ?c) (- 01 AS ?d) {}",
            "-1.50 +1 -1e0 -1",
        ),
        ("SELECT ?v { BIND(1 AS ?n) FILTER(?n<5&&'a>b'!='') BIND('TRUE' AS ?v) }", "TRUE"),
        ("SELECT ?v { VALUES ?v { '''TRUE' TRUE } }", ", TRUE, true"),
    ]);
}

#[test]
fn each_operation_may_declare_prefixes() {
    let repository = repository();
    let update = "INSERT DATA { :d :w 1 } ; PREFIX : <b:> PREFIX a: <a:> INSERT DATA { :d a:w 2 } ;
        PREFIX : <c:> INSERT DATA { :d.e.f a:w 3 } ; PREFIX z: <z:>";
    repository.update(format!("{PREFIX}{update}")).unwrap();
    let found = answer(&repository, "SELECT ?s { ?s :w ?w } ORDER BY ?w").unwrap();
    assert_eq!(found, ":d, b:d, c:d.e.f");
    check_errors(
        |repository, text| repository.update(text).err(),
        &[
            ("INSERT DATA { §b:s :p 1 } ; PREFIX b: <b:> CLEAR ALL", "b: is not declared"),
            ("CLEAR ALL ; PREFIX b: §<b> CLEAR ALL", "<b> is not an IRI"),
            ("CLEAR ALL ; PREFIX b: <b:> INSERT DATA { b:s b:p b:o } §b:x", "\"b:x\""),
            ("CLEAR ALL §PREFIX b: <b:> ; CLEAR ALL", "\"PREFIX\""),
        ],
    );
}

#[test]
fn what_is_forbidden_is_refused_where_it_is_written() {
    check_errors(
        |repository, text| repository.prepare(text).err(),
        &[
            ("SELECT (COUNT(*) AS ?n) (§?n + ?v AS ?m) { ?s :v ?v }", "?v is neither a key"),
            ("SELECT (COUNT(*) AS ?n) (§?n + ?l AS ?m) (1 AS ?l) {}", "?l is neither a key"),
            ("SELECT (COUNT(*) AS ?n) (?n + 1 AS ?n) {}", "Duplicated"),
            ("SELECT ?n (1 AS ?n) {}", "Duplicated"),
            ("SELECT (COUNT(*) AS ?n) (?n + §AS ?m) {}", "\"AS\""),
            ("SELECT (COUNT(*) AS ?n) (?n§, 1 AS ?m) {}", "\",\""),
            ("SELECT ?s { ?s :v ?v } GROUP BY (§?v AS ?s)", "?s is in use"),
            ("SELECT ?s { ?s :v ?v } GROUP BY (?v AS ?k)", "unbound"),
            ("SELECT * { ?s :v ?v } GROUP BY (?v AS ?k)", "SELECT *"),
            ("SELECT ?k { ?s :v.w.é TRUE } GROUP BY (?v AS ?k) LIMIT §FALSE", "\"FALSE\""),
            ("SELECT (SUM(§COUNT(*)) AS ?n) {}", "an aggregate"),
            ("ASK { FILTER(§COUNT(*) > 0) } GROUP BY ?v", "an aggregate"),
            ("ASK {} GROUP BY (§COUNT(*))", "an aggregate"),
            ("ASK { ?s :v §} HAVING (COUNT(*) > 0)", "\"}\""),
            ("ASK {} HAVING (COUNT(*) > 0) LIMIT§", "the end"),
            ("ASK {} GROUP BY ?v §} VALUES ?v {", "\"}\""),
            ("CONSTRUCT WHERE { ?s :v ?v §FILTER(?v) } GROUP BY ?s", "\"FILTER\""),
            ("DESCRIBE §?s { ?s :v ?v } GROUP BY ?v HAVING (COUNT(*) > 0)", "not a key"),
            ("CONSTRUCT { ?s ?p STR§(?o } WHERE { ?s ?p ?o } )", "not closed"),
            ("ASK { FILTER(SUM(§, : ?s ?p ?o)) }", "\",\""),
            ("ASK { FILTER(SUM(?o : FILTER(§?\u{D7FF}0))) }", "U+D7FF"),
        ],
    );
}

#[test]
fn a_stray_bracket_hides_no_nesting() {
    let query = format!("ASK {}{}", "FROM { ] ASK ".repeat(5000), "}".repeat(5000));
    assert_eq!(repository().prepare(query).unwrap_err().kind(), ErrorKind::Limit);
}

/// The same numbers in every run.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len())]
    }

    /// A string or an IRI that looks like SPARQL inside, and its term.
    fn term(&mut self) -> (String, Term) {
        let in_iris = ["TRUE", "False", "'", "(", ")", "&&", ",", "x:a.b.c", "(-1.0)", ";", "="];
        let in_strings =
            [">", "<", "#", "\"", "\\", " ", "\n", "}", "CONCAT (", "FROM (", "USING ", "[ ]"];
        if self.below(3) == 0 {
            let path = String::from_iter((0..3).map(|_| self.pick(&in_iris)));
            let iri = format!("a:/{path}{}", self.pick(&["", "#", "#TRUE"]));
            return (format!("<{iri}>"), NamedNode::new(iri).unwrap().into());
        }
        let parts = [&in_iris[..], &in_strings, &[">", "TRUE"]].concat();
        let value = String::from_iter((0..self.below(5)).map(|_| self.pick(&parts)));
        let quote = self.pick(&["'", "\"", "'''", "\"\"\""]);
        let escaped = value.replace('\\', self.pick(&[r"\\", r"\u005C"]));
        let escaped = escaped.replace(&quote[..1], &format!("\\{}", &quote[..1]));
        let escaped = if quote.len() == 1 { escaped.replace('\n', r"\n") } else { escaped };
        (format!("{quote}{escaped}{quote}"), Literal::from(value).into())
    }

    /// Puts a term for each `§` of a shape, and perhaps a gap for each `_`.
    fn fill(&mut self, shape: &str) -> String {
        String::from_iter(shape.chars().map(|c| match c {
            '§' => self.term().0,
            '_' => self.pick(&["", "", "", "", " ", "#'>\n", "#\"<\r"]).to_owned(),
            other => other.to_string(),
        }))
    }
}

#[test]
fn no_literal_or_iri_is_changed() {
    let operands =
        ["?n", "1", "1e0", "TRUE", "(1)", "§", "'a'@en", ":a", "EXISTS{}", "<<(:a :b §)>>"];
    let patterns = [
        "FILTER(TRUE||@)",
        "FILTER COALESCE(@,TRUE,§)",
        "BIND(@ AS ?b)",
        "OPTIONAL{FILTER <http://www.w3.org/2001/XMLSchema#boolean>(@)}",
        "{SELECT(@ AS ?b){}ORDER BY(@)}",
        "{SELECT(COUNT(*)AS?b){}GROUP BY(@)HAVING(TRUE||@)}",
        "OPTIONAL{?s<a:none>(?n_<a:'>_§ TRUE(§ §))}",
        "OPTIONAL{<<?s?p'>'>>?q_§}",
        "VALUES(?b?c){(1_<a:#'>)}",
    ];
    let repository = repository();
    let mut random = Random(1);
    for _ in 0..2000 {
        let comparison = format!(
            "{}_{}_5&&§!=§&&FALSE||TRUE",
            random.pick(&operands),
            random.pick(&["<", "<="])
        );
        let pattern = random.pick(&patterns).replace('@', &format!("({comparison})"));
        let pattern = random.fill(&pattern);
        let (written, term) = random.term();
        let query =
            format!("{PREFIX}SELECT?v{{BIND(1 AS?n){pattern}BIND({written}AS?v)FILTER(TRUE)}}");
        let solutions = repository.select(&*query).unwrap_or_else(|e| panic!("{query}: {e}"));
        let found = Vec::from_iter(solutions.map(|solution| solution.unwrap()["v"].clone()));
        assert_eq!(found, [term], "{query}");
    }
}

#[test]
fn no_damaged_text_panics() {
    let texts = [
        "CONSTRUCT { ?s :p STR ( ?o ) , [ :q :f ( 1.5 , 'é' ^^ :t ) ] ; :l ( 1 ( ) ) } WHERE { ?s ?p ?o }",
        "CONSTRUCT { ?s :n COUNT ( ?o , ?p : ?s ?p ?o FILTER ( MAX ( ?x : ?o :v ?x ) < 2 ) ) } { ?s ?p ?o }",
        "CONSTRUCT FROM :g WHERE { ?s :a.b.c +1 } GROUP BY ( ?s AS ?k ) HAVING ( SUM ( ?v ) > -1.0 ) LIMIT 1",
        "SELECT ( COUNT ( * ) AS ?n ) ( CONCAT ( ?n , \"\"\"é\"\"\" ) AS ?m ) ?n { << ?s ?p TRUE >> :q <<( :a :b _:c )>> }",
        "ASK FROM ( :a <b:> ) FROM NAMED :é ( :a ) USING RULESET owl-rl USING ONTOLOGY :o { }",
        "DESCRIBE ?s FROM { CONSTRUCT { ?s ?p ?o } { } } { } ORDER BY MIN ( ?s ) VALUES ?s { 1 }",
        "INSERT DATA { :a :b 'é' @en } ; PREFIX é: <b:> DELETE { ?s é:p ?o } WHERE { ?s ?p ?o }",
        "@prefix p: <p:> . :a :b ( 1 ) . CONSTRUCT { } { } ORDER BY ( ?a ) . :c :d :e .",
    ];
    let pool = Vec::from_iter(texts.iter().flat_map(|text| text.split(' ')));
    let punctuation = ["(", ")", "{", "}", "[", "]", ":", ",", "<", ">", "'", "'''", "\\", "#"];
    let repository = repository();
    let mut random = Random(2);
    for _ in 0..4000 {
        let mut tokens = Vec::from_iter(random.pick(&texts).split(' '));
        for _ in 0..=random.below(3) {
            let at = random.below(tokens.len());
            let other = random.below(tokens.len());
            match random.below(6) {
                0 if at > 0 => tokens.truncate(at),
                1 if at > 0 => _ = tokens.remove(at),
                2 => tokens.swap(at, other),
                3 => tokens[at] = random.pick(&pool),
                4 => tokens.push(random.pick(&punctuation)),
                _ => tokens.insert(at, random.pick(&punctuation)),
            }
        }
        let text = format!("{PREFIX}{}", tokens.join(random.pick(&[" ", " ", " ", ""])));
        let read = std::panic::AssertUnwindSafe(|| {
            [
                repository.prepare(&*text).err(),
                repository.update(&*text).err(),
                define(&repository, &text).err(),
                Sparql::new(&*text).unmix().err(),
            ]
        });
        let errors = std::panic::catch_unwind(read).unwrap_or_else(|_| panic!("{text}"));
        for error in errors.iter().flatten().filter(|error| error.kind() == ErrorKind::Syntax) {
            assert!(error.location().is_some(), "{text}: {error}");
        }
    }
}
