//! A batch gives what its rows give one by one.

use crate::support::{CODINGS, Evaluation, SAMPLES, parse, seeded, term};
use oxrdf::{Literal, Variable};
use proptest::prelude::*;
use sail_values::{Batch, Coding};
use spargebra::algebra::Expression as Algebra;
use std::collections::HashSet;

fn any_expression() -> impl Strategy<Value = String> {
    let leaves = vec!["?a", "?b", "?a", "?b", "BOUND(?a)", "?unbound", ":a", "1", "'a'", "true"];
    let forms = vec![
        "({x} && {y})",
        "({x} || {y} || {z})",
        "(!{x})",
        "IF({x}, {y}, {z})",
        "COALESCE({x}, {y}, {z})",
        "({x} IN ({y}, {z}))",
        "({x} = {y})",
        "({x} < {y})",
        "sameTerm({x}, {y})",
        "({x} + {y} * {z})",
        "STR({x})",
        "isLiteral({x})",
        "CONCAT({x}, {y})",
        "STRAFTER({x}, {y})",
        "REGEX({x}, {y})",
        "TRIPLE({x}, :b, {y})",
    ];
    prop::sample::select(leaves).prop_map(String::from).prop_recursive(3, 20, 3, move |inner| {
        let operands = [inner.clone(), inner.clone(), inner];
        (prop::sample::select(forms.clone()), operands).prop_map(|(form, [x, y, z])| {
            form.replace("{x}", &x).replace("{y}", &y).replace("{z}", &z)
        })
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_batch_of_ids_gives_what_single_rows_of_computed_cells_give(
        text in any_expression(),
        samples in prop::collection::vec(prop::sample::select(SAMPLES), 80),
    ) {
        let expression = parse(&text);
        let terms = Vec::from_iter(samples.into_iter().map(term));
        let single = Evaluation::new(Coding::Computed);
        let by_row = |it| Vec::from_iter(terms.chunks(2).map(|row| single.run_row(it, row).unwrap()));

        let batched = Evaluation::new(Coding::Id);
        let rows = Batch { cells: &batched.cells(&terms), width: 2, len: terms.len() / 2 };
        prop_assert_eq!(batched.run(&expression, rows).unwrap(), by_row(&expression));

        let truth = parse(&format!("!!({text})"));
        let truths = by_row(&truth);
        let passing = (0..rows.len as u32).filter(|row| truths[*row as usize] == term("true"));
        let passed = batched.compile(&expression).unwrap().test(rows, &batched.terms).unwrap();
        prop_assert_eq!(passed, Vec::from_iter(passing));
    }
}

#[test]
fn some_functions_give_something_new_for_each_row() {
    for text in ["BNODE()", "BNODE('a')", "UUID()", "STRUUID()", "RAND()"] {
        let evaluation = Evaluation::new(Coding::Id);
        let run = || evaluation.run(&parse(text), Batch { cells: &[], width: 0, len: 5 }).unwrap();
        let distinct: HashSet<_> = run().into_iter().chain(run()).flatten().collect();
        assert_eq!(distinct.len(), 10, "{text}");
    }
    let same_label = parse("sameTerm(BNODE('a'), BNODE('a')) && BNODE('a') != BNODE('b')");
    assert_eq!(Evaluation::new(Coding::Id).run_row(&same_label, &[]).unwrap(), term("true"));
}

#[test]
fn an_empty_batch_gives_nothing() {
    for coding in CODINGS {
        let no_rows = Batch { cells: &[], width: 1, len: 0 };
        assert_eq!(Evaluation::new(coding).run(&parse("?a + 1"), no_rows).unwrap(), []);
    }
}

#[test]
fn a_long_chain_needs_no_deep_stack() {
    type Link = fn(Box<Algebra>, Box<Algebra>) -> Algebra;
    let links: [(Link, &str); 3] =
        [(Algebra::Add, "50001"), (Algebra::And, "true"), (Algebra::Or, "true")];
    for (link, expected) in links {
        let mut chain = Algebra::from(Literal::from(1));
        for _ in 0..50_000 {
            chain = link(Box::new(chain), Box::new(Variable::new_unchecked("a").into()));
        }
        let result = Evaluation::new(Coding::Id).run_row(&chain, &[term("1")]);
        // Dropping it whole would recurse.
        while let Algebra::Add(left, _) | Algebra::And(left, _) | Algebra::Or(left, _) = chain {
            chain = *left;
        }
        assert_eq!(result.unwrap(), term(expected));
    }
}
