//! Users store and link to the blank nodes that views make, so their labels never change.

use sail_tests::loaded;

const VIEWS: &str = r#"
:in { :a :n 1, "02"^^xsd:int, 2.50 ; :name "Ann"@en ; :born "2001-02-03"^^xsd:date ; :knows :b . :b :knows :c . }
:v { :v ng:definedBy
  "CONSTRUCT { [] :plain ?n } FROM :in { ?x :n ?n }",
  "CONSTRUCT { [] :sum ?m } FROM :in { ?x :n ?n BIND (?n / 3 + 1 AS ?m) }",
  "CONSTRUCT { [] :text ?t } FROM :in { ?x :name ?n ; :born ?d BIND (CONCAT(UCASE(?n), STR(YEAR(?d))) AS ?t) }",
  "CONSTRUCT { ?b :made ?n } FROM :in { ?x :name ?n BIND (BNODE(STR(?n)) AS ?b) }",
  "CONSTRUCT { [] :total ?t } FROM :in { SELECT ?x (SUM(?n) AS ?t) (COUNT(*) AS ?c) { ?x :n ?n } GROUP BY ?x }",
  "CONSTRUCT { [] :path ?y } FROM :in { :a :knows* ?y OPTIONAL { ?y :name ?n } }" }
"#;

#[test]
fn views_give_blank_nodes_the_labels_of_72e09a0() {
    let query = "SELECT ?b FROM :v { ?b ?p ?o FILTER isBlank(?b) } ORDER BY ?p ?o";
    let found = loaded(VIEWS).select(query).unwrap().map(|row| row.unwrap()["b"].to_string());
    assert_eq!(
        Vec::from_iter(found),
        [
            "_:n0d92aad7f6f084731dd4a0c0b16cae6f",
            "_:n8af1fa767b209f577716163810e9cbfa",
            "_:nb255a74abf17f9a834ae3f3d64ae339b",
            "_:ne614e06801bdb36f4c6feb644426e9d8",
            "_:ne49d65f98cd330094dd093f33400d27e",
            "_:n7c172b0d4d83f33c1d6eb5a9c9b4375a",
            "_:n84537795884aa445cd3145bb94e7785e",
            "_:n05dc7da68994556513bf90c1cb6d9458",
            "_:n39a504418f326aa81e7d461223483b1a",
            "_:nbec9305dc0d83768e35aad2050a78c79",
            "_:naeea70da21b03ac518acea45a4f7b461",
            "_:n204dc3662f1970de874ffcbbffbda709"
        ]
    );
}
