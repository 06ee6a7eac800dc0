//! Frame answer set programs, with the worked examples of the thesis in other data, and stable models.

use sail_api::{ErrorKind, Result, Sail};
use sail_memory::MemoryStore;
use sail_networked::{NetworkedLayer, Options, Semantics};
use sail_rules::{Language, Program};
use sail_sparql::{Repository, SailExt};
use sail_tests::{fails, rows, trig, try_rows};

fn solve(text: &str, options: Options) -> Result<Vec<Vec<String>>> {
    let program = Program::parse(text, Language::Frames)?;
    program.answer_sets(
        &NetworkedLayer::new().options(options).rules(program.clone()),
        MemoryStore::new().snapshot()?,
        0,
    )
}

/// Of each answer set, the atoms that have a word.
#[track_caller]
fn sets(text: &str, word: &str) -> Vec<String> {
    let sets = solve(text, Options::default()).unwrap().into_iter();
    let mut sets = Vec::from_iter(sets.map(|atoms| {
        Vec::from_iter(atoms.into_iter().filter(|atom| atom.contains(word))).join(", ")
    }));
    sets.sort();
    sets
}

#[track_caller]
fn has_none(text: &str) {
    fails(solve(text, Options::default()), ErrorKind::Invalid, &["no stable model"]);
}

#[test]
fn molecules_nest_and_are_higher_order() {
    let text = r#"ada : cook[title -> "Chef", dish ->> {soup, pie}, wed -> bo : cook[pay -> 8]]. is(C) :- C(ada). has(P) :- P(bo, _)."#;
    assert_eq!(
        sets(text, ""),
        [
            r#"ada : cook, ada[dish ->> pie], ada[dish ->> soup], ada[title -> "Chef"], ada[wed -> bo], bo : cook, bo[pay -> 8], has(pay), is(cook)"#
        ]
    );
}

#[test]
fn attributes_are_negated() {
    let data = "a : cook[dish ->> {soup, pie}, wed -> b]. b : cook[dish ->> soup]. c : cook[dish ->> {soup, pie}, wed -> a].";
    let rule = "E[team ->> red] v E[-team ->> red] :- E : cook[dish ->> {soup, pie}, wed -> X, not wed -> X : cook[not dish ->> {soup, pie}]].";
    assert_eq!(sets(&format!("{data} {rule}"), "team"), ["c[-team ->> red]", "c[team ->> red]"]);
    assert_eq!(
        sets(
            &format!(
                "{data} P[fit] :- P : cook[dish ->> {{soup, pie}}, not wed -> _[dish ->> {{soup, pie}}]]."
            ),
            "fit"
        ),
        ["a[fit]"]
    );
    has_none("a[p -> 1]. -p(a, 1).");
}

#[test]
fn a_disjunction_is_minimal_and_constraints_prune() {
    let text = "P[side -> left] v P[side -> right] :- P : rower. jo : rower.";
    assert_eq!(sets(text, "side"), ["jo[side -> left]", "jo[side -> right]"]);
    assert_eq!(sets(&format!("{text} :- jo[side -> left]."), "side"), ["jo[side -> right]"]);
    has_none(&format!("{text} :- jo[side -> left]. :- jo[side -> right]."));
    // Rewriting the disjunction into negation would lose this model.
    assert_eq!(sets("a v b. a :- b. b :- a.", ""), ["a, b"]);
}

#[test]
fn the_modules_give_inheritance() {
    let classes = "yawl :: sailer. sailer :: boat. yawl :: fisher. sailer[size => mid, crew *-> 4]. fisher[size => low, crew *-> 2].";
    assert_eq!(
        sets(&format!("#module C, S. {classes}"), "yawl"),
        ["yawl :: boat, yawl :: fisher, yawl :: sailer, yawl[size => low], yawl[size => mid]"]
    );
    assert_eq!(
        sets(&format!("#module B, F, C. {classes}"), "yawl["),
        ["yawl[crew *-> 2]", "yawl[crew *-> 4]"]
    );
    assert_eq!(
        sets(&format!("#module B, F, C. {classes} boat[crew *-> 1]. ida : sailer."), "ida[")
            .first()
            .unwrap(),
        "ida[crew -> 4]"
    );
    has_none("#module C. a :: b. b :: a.");
    assert_eq!(sets("#module C'. a :: b. b :: a.", "a :: a"), ["a :: a"]);
    has_none("#module F. a[p -> 1, p -> 2].");
    assert_eq!(sets("#module F. a[p ->> {1, 2}].", "2"), ["a[p ->> 2]"]);
}

#[test]
fn signatures_are_checked_or_constructive() {
    let text = "cook[pay => amount]. g : cook[pay -> some].";
    has_none(&format!("#module W. {text}"));
    has_none(&format!("{text} :- X : cook[pay -> Y], not Y : amount."));
    assert_eq!(sets(&format!("#module W. {text} some : amount."), "some :"), ["some : amount"]);
    assert_eq!(sets(&format!("#module CO. {text}"), "some :"), ["some : amount"]);
}

#[test]
fn framespaces_are_graphs_with_modules_of_their_own() {
    let text = "#namespace <http://example.org/>. #module C @sun. @sun. al : cook. cook :: staff. @. al : cook@moon. cook :: staff@moon. X[in ->> S] :- X : staff@S.";
    let repository = Repository::new(
        MemoryStore::new()
            .with(NetworkedLayer::new().rules(Program::parse(text, Language::Frames).unwrap())),
    );
    repository.load(trig(":sun { :bo a :cook }")).unwrap();
    assert_eq!(rows(&repository, "SELECT * { ?x :in ?space }"), [":al :sun", ":bo :sun"]);
    fails(
        Program::parse("p(X) :- not q(X).", Language::Frames),
        ErrorKind::Refused,
        &["X a value", "^"],
    );
    fails(Program::parse("#module Z.", Language::Frames), ErrorKind::Refused, &["Z", "CO"]);
}

#[test]
fn views_have_cautious_and_brave_consequences() {
    let views = r#":a { :a ng:definedBy "CONSTRUCT { :x :is :on } { FILTER NOT EXISTS { GRAPH :b { :x :is :on } } }" }
        :b { :b ng:definedBy "CONSTRUCT { :x :is :on } { FILTER NOT EXISTS { GRAPH :a { :x :is :on } } }" }"#;
    let under = |semantics, more: &str| {
        let repository =
            Repository::new(MemoryStore::new().with(NetworkedLayer::new().semantics(semantics)));
        repository.load(trig(&format!("{views} {more}"))).unwrap();
        repository
    };
    let each = "SELECT ?g { GRAPH ?g { :x :is :on } }";
    assert_eq!(rows(&under(Semantics::Brave, ""), each), [":a", ":b"]);
    assert!(rows(&under(Semantics::Cautious, ""), each).is_empty());
    assert!(under(Semantics::Cautious, "").ask("ASK FROM :a FROM :b { :x :is :on }").unwrap());
    let odd = r#":c { :c ng:definedBy "CONSTRUCT { :y :is :on } { GRAPH :a { :x :is :on } FILTER NOT EXISTS { :y :is :on } }" }"#;
    let repository = under(Semantics::Cautious, odd);
    assert_eq!(rows(&repository, each), [":b"]);
    repository.update("INSERT DATA { GRAPH :a { :x :is :on } }").unwrap();
    fails(try_rows(&repository, each), ErrorKind::Invalid, &["no stable model"]);
    let count = r#":c { :c ng:definedBy "CONSTRUCT { :c :n ?n } FROM :a { SELECT (COUNT(*) AS ?n) { ?x :is :on } }" }"#;
    fails(try_rows(&under(Semantics::Brave, count), each), ErrorKind::Unsupported, &["aggregate"]);
}

#[test]
fn only_a_search_needs_clingo_and_it_has_a_time_limit() {
    let mut options = Options::default();
    options.clingo = "no-such-clingo".into();
    assert_eq!(solve("a :- not b. :- b.", options.clone()).unwrap(), [["a"]]);
    fails(solve("a v b.", options.clone()), ErrorKind::Unsupported, &["no-such-clingo", "gringo"]);
    options.clingo = "false".into();
    fails(solve("a v b.", options), ErrorKind::Io, &["failed"]);

    let mut options = Options::default();
    let mut pigeons = "in(P, H) v out(P, H) :- bird(P), hole(H). :- in(P, H), in(Q, H), P != Q. :- bird(P), not in(P, _). bird(b0).".to_owned();
    options.search_timeout = std::time::Duration::from_millis(200);
    pigeons.extend((1..25).map(|n| format!("bird(b{n}). hole(h{n}).")));
    fails(solve(&pigeons, options), ErrorKind::Limit, &["search-timeout"]);
}

#[test]
fn function_terms_are_made_matched_and_written() {
    let text = r#"ada : cook. boss(P) : cook2[of -> P, pay -> sum(1, eur("x"))] :- P : cook.
        has(N, C) :- _[pay -> sum(N, eur(C))]. not_boss(P) :- P : cook, not boss(boss(P)) : cook2."#;
    assert_eq!(
        sets(text, "("),
        [
            r#"boss(ada) : cook2, boss(ada)[of -> ada], boss(ada)[pay -> sum(1, eur("x"))], has(1, "x"), not_boss(ada)"#
        ]
    );
    assert_eq!(sets("p(f(a)) v p(g(a)). q(X) :- p(f(X)).", ""), ["p(f(a)), q(a)", "p(g(a))"]);
}

/// The answer sets are those of clingo.
#[test]
fn function_terms_are_compared_though_no_head_has_made_them() {
    let text =
        "n(a). n(f(b)). r1(Y) :- n(X), Y = g(X). r2(X) :- n(X), X != h(a). r3(X) :- n(Y), Y = f(X).
        r4(X) :- k(X, b) = k(a, Y), n(f(Y)). r5(X) :- n(X), X = f(X). r6(X) :- n(X), h(X) != h(a).";
    assert_eq!(sets(text, "r"), ["r1(g(a)), r1(g(f(b))), r2(a), r2(f(b)), r3(b), r4(a), r6(f(b))"]);
}

#[test]
fn function_terms_that_may_grow_for_ever_are_refused() {
    let fails_with =
        |text, part| fails(solve(text, Options::default()), ErrorKind::Refused, &[part]);
    fails_with("n(z). n(s(X)) :- n(X).", "option max-depth");
    fails_with("p(F(a)) :- q(F).", "function symbol");
    let doubling = String::from_iter((0..40).map(|n| format!(", X{} = f(X{n}, X{n})", n + 1)));
    fails_with(&format!("p(X40) :- q(X0){doubling}."), "parts");
}
