//! Random programs in the rule languages.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sail_api::Sail;
use sail_memory::MemoryStore;
use sail_networked::{NetworkedLayer, Options, Semantics, Termination};
use sail_rules::{Language, Program};
use sail_sparql::{Repository, SailExt};
use sail_tests::{rows, seeded, trig};
use std::collections::BTreeSet;

type Triple = [&'static str; 3];

const NODES: [&str; 3] = ["a", "b", "c"];

fn triple(terms: &'static [&'static str]) -> impl Strategy<Value = Triple> {
    [select(terms), select(&["p", "q", "r"][..]), select(terms)]
}

/// A head and a body. Names in upper case are variables.
fn rule(head: &'static [&'static str]) -> impl Strategy<Value = (Triple, Vec<Triple>)> {
    (triple(head), vec(triple(&["X", "Y", "Z", "X", "Y", "a"]), 1..3)).prop_map(|(head, body)| {
        (
            head.map(|term| {
                if "XYZ".contains(term) && !body.as_flattened().contains(&term) {
                    "b"
                } else {
                    term
                }
            }),
            body,
        )
    })
}

fn is_variable(term: &str) -> bool {
    term.starts_with(char::is_uppercase)
}

fn turtle(triples: &[Triple]) -> String {
    triples
        .iter()
        .map(|triple| {
            triple
                .map(|term| format!("{}{term}", if is_variable(term) { "?" } else { ":" }))
                .join(" ")
                + " . "
        })
        .collect()
}

fn written(language: Language, rules: &[(Triple, Vec<Triple>)]) -> String {
    let frames = |triples: &[Triple], prefix: &str, and: &str| {
        let all = triples.iter().map(|triple| {
            triple.map(|term| format!("{}{term}", if is_variable(term) { "" } else { prefix }))
        });
        Vec::from_iter(all.map(|[s, p, o]| format!("{s}[{p} -> {o}]"))).join(and)
    };
    let rules = rules.iter().map(|(head, body)| match language {
        Language::Triple => format!(
            "FORALL X, Y, Z {} <- {}.\n",
            frames(&[*head], "ex:", ""),
            frames(body, "ex:", " AND ")
        ),
        Language::Frames => {
            format!("{} :- {}.\n", frames(&[*head], "", ""), frames(body, "", ", "))
        }
        Language::N3 => format!("{{ {} }} => {{ {} }} .\n", turtle(body), turtle(&[*head])),
        Language::Sparql => {
            format!("CONSTRUCT {{ {} }} WHERE {{ {} }}\n", turtle(&[*head]), turtle(body))
        }
        _ => {
            let outer = String::from_iter(
                ["X", "Y"]
                    .iter()
                    .filter(|name| body.as_flattened().contains(name))
                    .map(|name| format!("ALL ?{name} ")),
            );
            format!(
                "{outer} EX ?E ALL ?Z CONSTRUCT {{ {} }} WHERE {{ {} }}\n",
                turtle(&[*head]),
                turtle(body)
            )
        }
    });
    let header = match language {
        Language::Triple => "ex := 'http://example.org/'.",
        Language::Frames => "#namespace <http://example.org/>.",
        _ => "PREFIX : <http://example.org/>",
    };
    format!("{header}\n{}", String::from_iter(rules))
}

fn closure(rules: &[(Triple, Vec<Triple>)], data: &[Triple]) -> Vec<String> {
    let mut all = BTreeSet::from_iter(data.iter().copied());
    loop {
        let before = all.len();
        for (values, (head, body)) in
            (0..27).flat_map(|values: usize| rules.iter().map(move |rule| (values, rule)))
        {
            let ground = |triple: &Triple| {
                triple.map(|term| {
                    "XYZ"
                        .find(term)
                        .map_or(term, |place| NODES[values / 3_usize.pow(place as u32) % 3])
                })
            };
            all.extend(
                body.iter().all(|triple| all.contains(&ground(triple))).then(|| ground(head)),
            );
        }
        if all.len() == before {
            return all.iter().map(|triple| format!(":{}", triple.join(" :"))).collect();
        }
    }
}

fn everything(layer: NetworkedLayer, data: &[Triple]) -> Vec<String> {
    let repository = Repository::new(MemoryStore::new().with(layer));
    repository.load(trig(&turtle(data))).unwrap();
    rows(&repository, "SELECT * { ?s ?p ?o }")
}

/// Atoms of different arities, so that some are triples and some are not.
const ATOMS: [&str; 5] = ["a", "b(k)", "c(k, k)", "d", "e(k, k, k)"];

/// The atoms of the head, of the body, and those under `not`, as bits.
type Ground = [u8; 3];

fn atoms(bits: u8) -> Vec<String> {
    (0..ATOMS.len())
        .filter(|place| bits >> place & 1 == 1)
        .map(|place| ATOMS[place].to_owned())
        .collect()
}

fn answer_sets(rules: &[Ground]) -> Vec<u8> {
    let satisfies_reduct = |model: u8, of: u8| {
        rules
            .iter()
            .all(|[head, body, not]| not & of != 0 || body & !model != 0 || head & model != 0)
    };
    (0..32)
        .filter(|model| {
            satisfies_reduct(*model, *model)
                && (0..*model).all(|less| less & !model != 0 || !satisfies_reduct(less, *model))
        })
        .collect()
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn a_positive_program_gives_one_graph_in_every_language(rules in vec(rule(&["X", "Y", "Z", "c"]), 1..5), data in vec(triple(&NODES), 0..8)) {
        for language in [Language::Sparql, Language::Sparqlog, Language::Triple, Language::Frames, Language::N3] {
            let program = Program::parse(written(language, &rules), language)?;
            prop_assert_eq!(everything(NetworkedLayer::new().rules(program), &data), closure(&rules, &data), "{:?}", language);
        }
    }

    #[test]
    fn a_program_that_is_judged_to_end_does(rules in vec(rule(&["X", "Y", "Z", "E"]), 1..4)) {
        let mut options = Options::default();
        options.max_derived = 100_000;
        let layer = NetworkedLayer::new().options(options).rules(Program::parse(written(Language::Sparqlog, &rules), Language::Sparqlog)?);
        if layer.check(MemoryStore::new().snapshot()?)?.views.iter().all(|view| view.termination == Termination::Proven) {
            // If a program ends on all statements over its constants and one more, it ends on any.
            let critical = Vec::from_iter(NODES.iter().flat_map(|s| ["p", "q", "r"].into_iter().flat_map(move |p| NODES.map(|o| [*s, p, o]))));
            prop_assert!(everything(layer, &critical).len() >= critical.len());
        }
    }

    #[test]
    fn answer_sets_are_those_of_brute_force(rules in vec([vec(0..5_u8, 0..3), vec(0..5, 0..2), vec(0..5, 0..2)], 1..7)) {
        let rules = Vec::from_iter(rules.into_iter().map(|rule: [Vec<u8>; 3]| rule.map(|list| list.iter().fold(0_u8, |bits, place| bits | 1 << place))).filter(|rule: &Ground| rule[0] | rule[1] != 0));
        let text = String::from_iter(rules.iter().map(|[head, body, not]| {
            let body = Vec::from_iter(atoms(*body).into_iter().chain(atoms(*not).iter().map(|atom| format!("not {atom}")))).join(", ");
            format!("{} {} {body}.\n", atoms(*head).join(" v "), if body.is_empty() { "" } else { ":-" })
        }));
        let program = Program::parse(&text, Language::Frames)?;
        let models = answer_sets(&rules);
        let below = MemoryStore::new().snapshot()?;
        let layer = NetworkedLayer::new().rules(program.clone());
        let found = program.answer_sets(&layer, below.clone(), 0);
        if models.is_empty() {
            prop_assert!(found.is_err_and(|error| error.message().contains("no stable model")), "{}", text);
            return Ok(());
        }
        prop_assert_eq!(found?, Vec::from_iter(BTreeSet::from_iter(models.iter().copied().map(atoms))), "{}", text);
        let under = |semantics| program.consequences(&layer.clone().semantics(semantics), below.clone());
        let cautious = atoms(models.iter().fold(31, |all, model| all & model));
        prop_assert_eq!(under(Semantics::Brave)?, atoms(models.iter().fold(0, |any, model| any | model)));
        prop_assert!(under(Semantics::WellFounded)?.iter().all(|truth| cautious.contains(truth)), "{}", text);
        prop_assert_eq!(under(Semantics::Cautious)?, cautious);
    }
}
