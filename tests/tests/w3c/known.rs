//! Holds a run against the list of known failures.

use crate::Outcome;
use std::collections::BTreeMap;
use std::fmt::Write;

/// Fails if a test fails that `failures.txt` does not list under `[section]`, if a listed one does
/// not fail, or if the number of tests is not `count`.
pub(crate) fn check(
    section: &str,
    count: usize,
    outcomes: impl Iterator<Item = (String, Outcome)>,
) {
    let lines =
        include_str!("failures.txt").lines().filter(|l| !l.is_empty() && !l.starts_with('#'));
    let lines = lines.skip_while(|line| *line != format!("[{section}]")).skip(1);
    let listed = lines.take_while(|line| !line.starts_with('['));
    let mut listed: BTreeMap<&str, &str> =
        listed.map(|line| line.split_once(": ").unwrap()).collect();
    let mut report = String::new();
    let mut ran = 0;
    let known = listed.len();
    for (id, outcome) in outcomes {
        ran += 1;
        match (outcome, listed.remove(id.as_str())) {
            (Err(why), None) => {
                writeln!(report, "{id}: {why:.600}", why = why.to_string()).unwrap();
            }
            (Ok(()), Some(_)) => writeln!(report, "{id}: is listed, and passes").unwrap(),
            _ => {}
        }
    }
    listed.keys().for_each(|id| writeln!(report, "{id}: is listed, and did not run").unwrap());
    assert!(report.is_empty(), "{section}, {ran} tests:\n{report}");
    assert_eq!(ran, count, "the number of tests in {section}");
    println!("{section}: {} of {ran} pass", ran - known);
}
