//! Closures by brute force, on strings, with the rules as their sources state them.

use std::collections::{BTreeMap, BTreeSet};

pub(crate) type Triple = [&'static str; 3];
pub(crate) type Triples = BTreeSet<Triple>;

/// SPARQL++, section 4.5.
const RHODF: &str = "
    ?a rdfs:subPropertyOf ?b . ?b rdfs:subPropertyOf ?c > ?a rdfs:subPropertyOf ?c
    ?a rdfs:subClassOf ?b . ?b rdfs:subClassOf ?c > ?a rdfs:subClassOf ?c
    ?a rdfs:subPropertyOf ?b . ?x ?a ?y > ?x ?b ?y
    ?a rdfs:subClassOf ?b . ?x rdf:type ?a > ?x rdf:type ?b
    ?a rdfs:domain ?b . ?x ?a ?y > ?x rdf:type ?b
    ?a rdfs:range ?b . ?x ?a ?y > ?y rdf:type ?b
    ?a rdfs:domain ?b . ?c rdfs:subPropertyOf ?a . ?x ?c ?y > ?x rdf:type ?b
    ?a rdfs:range ?b . ?c rdfs:subPropertyOf ?a . ?x ?c ?y > ?y rdf:type ?b";

const RDFS: &str = "
    ?x ?p ?y > ?p rdf:type rdf:Property . ?x rdf:type rdfs:Resource . ?y rdf:type rdfs:Resource
    ?p rdf:type rdf:Property > ?p rdfs:subPropertyOf ?p
    ?c rdf:type rdfs:Class > ?c rdfs:subClassOf ?c . ?c rdfs:subClassOf rdfs:Resource
    ?p rdf:type rdfs:ContainerMembershipProperty > ?p rdfs:subPropertyOf rdfs:member
    ?d rdf:type rdfs:Datatype > ?d rdfs:subClassOf rdfs:Literal";

/// Each property of RDFS, with its domain and its range.
const PROPERTIES: [Triple; 16] = [
    ["rdf:type", "rdfs:Resource", "rdfs:Class"],
    ["rdfs:domain", "rdf:Property", "rdfs:Class"],
    ["rdfs:range", "rdf:Property", "rdfs:Class"],
    ["rdfs:subPropertyOf", "rdf:Property", "rdf:Property"],
    ["rdfs:subClassOf", "rdfs:Class", "rdfs:Class"],
    ["rdf:subject", "rdf:Statement", "rdfs:Resource"],
    ["rdf:predicate", "rdf:Statement", "rdfs:Resource"],
    ["rdf:object", "rdf:Statement", "rdfs:Resource"],
    ["rdfs:member", "rdfs:Resource", "rdfs:Resource"],
    ["rdf:first", "rdf:List", "rdfs:Resource"],
    ["rdf:rest", "rdf:List", "rdf:List"],
    ["rdfs:seeAlso", "rdfs:Resource", "rdfs:Resource"],
    ["rdfs:isDefinedBy", "rdfs:Resource", "rdfs:Resource"],
    ["rdfs:comment", "rdfs:Resource", "rdfs:Literal"],
    ["rdfs:label", "rdfs:Resource", "rdfs:Literal"],
    ["rdf:value", "rdfs:Resource", "rdfs:Resource"],
];

const AXIOMS: [Triple; 9] = [
    ["rdf:nil", "rdf:type", "rdf:List"],
    ["rdf:Alt", "rdfs:subClassOf", "rdfs:Container"],
    ["rdf:Bag", "rdfs:subClassOf", "rdfs:Container"],
    ["rdf:Seq", "rdfs:subClassOf", "rdfs:Container"],
    ["rdfs:ContainerMembershipProperty", "rdfs:subClassOf", "rdf:Property"],
    ["rdfs:isDefinedBy", "rdfs:subPropertyOf", "rdfs:seeAlso"],
    ["rdfs:Datatype", "rdfs:subClassOf", "rdfs:Class"],
    ["xsd:string", "rdf:type", "rdfs:Datatype"],
    ["rdf:langString", "rdf:type", "rdfs:Datatype"],
];

/// OWL 2 RL beyond ρdf, for lists of two. `=` is `owl:sameAs` between two resources.
const OWL: &str = "
    ?x owl:sameAs ?y > ?x = ?y
    ?x = ?y > ?x owl:sameAs ?y . ?y = ?x
    ?x = ?y . ?x ?p ?o > ?y ?p ?o
    ?x = ?y . ?s ?x ?o > ?s ?y ?o
    ?x = ?y . ?s ?p ?x > ?s ?p ?y
    ?p rdf:type owl:FunctionalProperty . ?x ?p ?y . ?x ?p ?z > ?y = ?z
    ?p rdf:type owl:InverseFunctionalProperty . ?x ?p ?z . ?y ?p ?z > ?x = ?y
    ?p rdf:type owl:SymmetricProperty . ?x ?p ?y > ?y ?p ?x
    ?p rdf:type owl:TransitiveProperty . ?x ?p ?y . ?y ?p ?z > ?x ?p ?z
    ?p owl:inverseOf ?q . ?x ?p ?y > ?y ?q ?x
    ?p owl:inverseOf ?q . ?x ?q ?y > ?y ?p ?x
    ?p owl:equivalentProperty ?q > ?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?p
    ?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?p > ?p owl:equivalentProperty ?q
    ?c owl:equivalentClass ?d > ?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?c
    ?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?c > ?c owl:equivalentClass ?d
    ?c rdf:type owl:Class > ?c rdfs:subClassOf ?c . ?c rdfs:subClassOf owl:Thing . owl:Nothing rdfs:subClassOf ?c
    ?p rdfs:domain ?c . ?c rdfs:subClassOf ?d > ?p rdfs:domain ?d
    ?p rdfs:range ?c . ?c rdfs:subClassOf ?d > ?p rdfs:range ?d
    ?q rdfs:domain ?c . ?p rdfs:subPropertyOf ?q > ?p rdfs:domain ?c
    ?q rdfs:range ?c . ?p rdfs:subPropertyOf ?q > ?p rdfs:range ?c
    ?r owl:someValuesFrom ?c . ?r owl:onProperty ?p . ?x ?p ?y . ?y rdf:type ?c > ?x rdf:type ?r
    ?r owl:allValuesFrom ?c . ?r owl:onProperty ?p . ?x rdf:type ?r . ?x ?p ?y > ?y rdf:type ?c
    ?r owl:hasValue ?y . ?r owl:onProperty ?p . ?x rdf:type ?r > ?x ?p ?y
    ?r owl:hasValue ?y . ?r owl:onProperty ?p . ?x ?p ?y > ?x rdf:type ?r
    ?r owl:maxCardinality 1 . ?r owl:onProperty ?p . ?x rdf:type ?r . ?x ?p ?y . ?x ?p ?z > ?y = ?z
    ?r owl:hasValue ?v . ?r owl:onProperty ?p . ?s owl:hasValue ?v . ?s owl:onProperty ?q . ?p rdfs:subPropertyOf ?q > ?r rdfs:subClassOf ?s
    ?r owl:someValuesFrom ?c . ?r owl:onProperty ?p . ?s owl:someValuesFrom ?d . ?s owl:onProperty ?p . ?c rdfs:subClassOf ?d > ?r rdfs:subClassOf ?s
    ?r owl:someValuesFrom ?c . ?r owl:onProperty ?p . ?s owl:someValuesFrom ?c . ?s owl:onProperty ?q . ?p rdfs:subPropertyOf ?q > ?r rdfs:subClassOf ?s
    ?r owl:allValuesFrom ?c . ?r owl:onProperty ?p . ?s owl:allValuesFrom ?d . ?s owl:onProperty ?p . ?c rdfs:subClassOf ?d > ?r rdfs:subClassOf ?s
    ?r owl:allValuesFrom ?c . ?r owl:onProperty ?p . ?s owl:allValuesFrom ?c . ?s owl:onProperty ?q . ?p rdfs:subPropertyOf ?q > ?s rdfs:subClassOf ?r
    ?l rdf:first ?a . ?l rdf:rest ?m . ?m rdf:first ?b . ?s owl:propertyChainAxiom ?l . ?x ?a ?y . ?y ?b ?z > ?x ?s ?z
    ?l rdf:first ?a . ?l rdf:rest ?m . ?m rdf:first ?b . ?s owl:intersectionOf ?l . ?x rdf:type ?a . ?x rdf:type ?b > ?x rdf:type ?s
    ?l rdf:first ?a . ?l rdf:rest ?m . ?m rdf:first ?b . ?s owl:intersectionOf ?l > ?s rdfs:subClassOf ?a . ?s rdfs:subClassOf ?b
    ?l rdf:first ?a . ?l rdf:rest ?m . ?m rdf:first ?b . ?s owl:unionOf ?l > ?a rdfs:subClassOf ?s . ?b rdfs:subClassOf ?s
    ?l rdf:first ?a . ?l rdf:rest ?m . ?m rdf:first ?b . ?s owl:oneOf ?l > ?a rdf:type ?s . ?b rdf:type ?s
    ?l rdf:first ?a . ?l rdf:rest ?m . ?m rdf:first ?b . ?s owl:hasKey ?l . ?x rdf:type ?s . ?x ?a ?v . ?y ?a ?v . ?y rdf:type ?s . ?x ?b ?w . ?y ?b ?w > ?x = ?y";

fn is_resource(term: &str) -> bool {
    term.contains(':')
}

fn triples(text: &'static str) -> Vec<Triple> {
    text.split(" . ")
        .map(|triple| Vec::from_iter(triple.split_whitespace()).try_into().unwrap())
        .collect()
}

fn saturate(mut known: Triples, rules: &[&'static str]) -> Triples {
    type Binding = BTreeMap<&'static str, &'static str>;
    let rules = Vec::from_iter(
        rules.iter().flat_map(|text| text.lines()).filter_map(|line| line.split_once(" > ")),
    );
    loop {
        let before = known.len();
        for (body, heads) in &rules {
            let extend = |bindings: Vec<Binding>, pattern: Triple| {
                let fitting = known.iter().filter(|triple| {
                    pattern[1] == triple[1] || pattern[1].starts_with('?') && triple[1] != "="
                });
                let pairs = fitting
                    .flat_map(|triple| bindings.iter().map(move |binding| (triple, binding)));
                let fits = |triple: &Triple, binding: &Binding| {
                    pattern.iter().zip(triple).all(|(want, term)| {
                        binding
                            .get(want)
                            .map_or(want.starts_with('?') || want == term, |bound| bound == term)
                    })
                };
                Vec::from_iter(pairs.filter(|(triple, binding)| fits(triple, binding)).filter_map(
                    |(triple, binding)| {
                        let mut binding = binding.clone();
                        pattern
                            .iter()
                            .zip(triple)
                            .all(|(want, term)| binding.entry(want).or_insert(term) == term)
                            .then_some(binding)
                    },
                ))
            };
            for binding in triples(body).into_iter().fold(vec![Binding::new()], extend) {
                let derived = triples(heads).into_iter().map(|head| {
                    head.map(|term| {
                        *binding.get(term).filter(|_| term.starts_with('?')).unwrap_or(&term)
                    })
                });
                known.extend(
                    derived.filter(|[s, p, o]| {
                        *p != "=" || s != o && is_resource(s) && is_resource(o)
                    }),
                );
            }
        }
        if known.len() == before {
            known.retain(|[s, p, _]| is_resource(s) && is_resource(p) && !p.starts_with("_:"));
            return known;
        }
    }
}

pub(crate) fn rhodf(graph: &Triples) -> Triples {
    saturate(graph.clone(), &[RHODF])
}

pub(crate) fn rdfs(graph: &Triples) -> Triples {
    let used = graph.iter().flatten().filter(|term| term.starts_with("rdf:_"));
    let members = used.clone().map(|p| [*p, "rdfs:Resource", "rdfs:Resource"]);
    let bounds = PROPERTIES
        .into_iter()
        .chain(members)
        .flat_map(|[p, domain, range]| [[p, "rdfs:domain", domain], [p, "rdfs:range", range]]);
    let typed = used.map(|p| [*p, "rdf:type", "rdfs:ContainerMembershipProperty"]);
    saturate(
        graph.iter().copied().chain(AXIOMS).chain(bounds).chain(typed).collect(),
        &[RHODF, RDFS],
    )
}

/// Without the axioms about datatypes and annotation properties.
pub(crate) fn owl(graph: &Triples) -> Triples {
    let axioms = ["owl:Thing", "owl:Nothing"].map(|class| [class, "rdf:type", "owl:Class"]);
    saturate(graph.iter().copied().chain(axioms).collect(), &[RHODF, OWL])
}
