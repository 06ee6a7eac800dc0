//! Why a row is false: how far the body of each of its rules matches.
//!
//! The conditions of a rule are tried in the order in which a reader would check them, each with all
//! before it, until there is no match. That costs one join for each, which ends at its first match.
//! What stops the rule is told in statements, so a relation that is no statement is looked into.

use super::search::{Item, as_statement};
use super::steps::grounds_of;
use crate::env::Env;
use crate::evaluation::run;
use crate::planning::{Access, Dependencies, Instance, NodeId, Plan};
use crate::rows::{Cell, Operand, Rows, Value, value};
use crate::rules::{Arg, Atom, Goal, Literal, Rule, Stage};
use crate::tables::{Input, RowState, Table};
use hashbrown::HashSet;
use sail_api::{Attempt, Context, Error, ErrorKind, Obstacle, Result, TermId};

/// Relations that are no statements are looked into to this depth.
const MAX_DEPTH: usize = 16;

/// The rows of a node that have certain values in some columns.
type Wanted = (NodeId, Vec<Option<Cell>>);

/// How far a body matches.
struct Progress {
    matched: Vec<Item>,
    stop: Stop,
}

enum Stop {
    Missing(Wanted),
    Blocked(Item),
    Condition(Vec<Value>),
    OtherResult(Vec<Value>),
}

struct Search<'a> {
    all: &'a Dependencies,
    results: &'a [Input],
    env: &'a Env<'a>,
}

/// The attempts at a row that is false, those that come furthest first. `results` has the rows of
/// each node of `all`.
pub(crate) fn attempts(
    root: &Item,
    all: &Dependencies,
    results: &[Input],
    env: &Env<'_>,
) -> Result<Vec<Attempt>> {
    let search = Search { all, results, env };
    let root: Wanted = (root.0, root.1.iter().copied().map(Some).collect());
    let mut seen = HashSet::<_>::from_iter([root.clone()]);
    let mut open = vec![root];
    let mut attempts = Vec::new();
    while let Some(wanted) = open.pop() {
        for instance in &all.nodes[wanted.0].instances {
            let Some(progress) = search.progress(instance, &wanted.1)? else { continue };
            match progress.stop {
                Stop::Missing(same) if search.hands_on(instance, &wanted, &same) => {
                    open.extend(seen.insert(same.clone()).then_some(same));
                }
                _ => attempts.push(search.attempt(instance, progress)?),
            }
        }
    }
    let mut told = HashSet::new();
    attempts.retain(|attempt| told.insert(attempt.clone()));
    attempts.sort_by_key(|attempt| {
        let is_missing = matches!(attempt.obstacle, Obstacle::Missing(..));
        (is_missing, std::cmp::Reverse(attempt.matched.len()))
    });
    Ok(attempts)
}

/// Where a condition comes among those that are left, or `None` while it lacks a value. A negation
/// is last, so that it is blamed only where nothing else is in the way.
fn rank(literal: &Literal<NodeId>, bound: &HashSet<Arg>) -> Option<u8> {
    let is_known = |arg: &Arg| arg.var().is_none() || bound.contains(arg);
    match literal {
        Literal::Holds(atom) if atom.args.iter().all(is_known) => Some(1),
        Literal::Holds(atom) if atom.args.iter().any(|arg| bound.contains(arg)) => Some(1),
        Literal::Holds(_) => Some(2),
        Literal::Call { args, .. } if !args.iter().all(is_known) => None,
        Literal::Call { result, .. } => Some(if is_known(result) { 3 } else { 0 }),
        _ if !literal.args().all(|arg| is_known(&arg)) => None,
        Literal::Fails(_) => Some(4),
        _ => Some(3),
    }
}

impl Search<'_> {
    fn pattern(&self, (node, cells): &Wanted) -> Option<(Context, [Value; 3])> {
        as_statement(&self.all.nodes[*node].goal, cells.iter().map(|cell| cell.and_then(value)))
    }

    /// Whether a rule only copies a statement from another of the tables that make up its graph.
    fn hands_on(&self, instance: &Instance, head: &Wanted, premise: &Wanted) -> bool {
        let is_shown =
            matches!(self.all.nodes[head.0].goal.owner(), Goal::Inferred(Stage::Visible, _));
        instance.set.is_none() || is_shown || self.pattern(head) == self.pattern(premise)
    }

    /// One binding of a rule's body whose `given` arguments are the row of `seed`. Only what is
    /// false counts against it.
    fn first_match(
        &self,
        rule: &Rule<NodeId>,
        given: &[Arg],
        seed: &Table,
    ) -> Result<Option<Box<[Cell]>>> {
        let plan = Plan::new(rule, Some((given, seed)), |_, atom, positive| {
            let may_be_undefined = positive && !atom.settled;
            let least = if may_be_undefined { RowState::Undefined } else { RowState::True };
            Some(Access::input(&self.results[atom.relation], least))
        });
        let Some(plan) = plan else { return Ok(None) };
        let mut found = None;
        let ended = run(&plan, None, self.env, &mut |bindings| {
            found = bindings.iter().next().map(Box::from);
            found.as_ref().map_or(Ok(()), |_| Err(Error::new(ErrorKind::Cancelled, "")))
        });
        if found.is_some() { Ok(found) } else { ended.map(|()| None) }
    }

    /// `None` if the head cannot have these values, or the whole body has a match.
    fn progress(&self, instance: &Instance, wanted: &[Option<Cell>]) -> Result<Option<Progress>> {
        let head = instance.rule.head.args.iter().zip(wanted);
        let (given, cells): (Vec<Arg>, Vec<Cell>) =
            head.filter_map(|(arg, cell)| Some((*arg, (*cell)?))).unzip();
        let mut seed = Rows::new(cells.len());
        seed.push_slice(&cells);
        let seed = Table::distinct(&seed);
        let head = Atom::new(instance.rule.head.relation, given.iter().copied());
        let mut tried = Rule { head, body: Vec::new(), label: None };
        let Some(mut binding) = self.first_match(&tried, &given, &seed)? else { return Ok(None) };
        let mut bound =
            HashSet::<_>::from_iter(given.iter().copied().filter(|it| it.var().is_some()));
        let mut left = instance.rule.body.clone();
        // These only save work.
        left.retain(|literal| match literal {
            Literal::Holds(atom) if self.all.nodes[atom.relation].is_domain => {
                !atom.args.iter().all(|arg| bound.contains(arg))
            }
            Literal::Fails(_) => !instance.has_shortcuts(),
            _ => true,
        });
        loop {
            let ranks =
                left.iter().enumerate().filter_map(|(at, it)| Some((rank(it, &bound)?, at)));
            let Some((_, place)) = ranks.min() else { return Ok(None) };
            let next = left.remove(place);
            tried.body.push(next.clone());
            let Some(longer) = self.first_match(&tried, &given, &seed)? else {
                tried.body.pop();
                let known = |arg: &Arg| {
                    let is_known = arg.var().is_none() || bound.contains(arg);
                    is_known.then(|| Operand::from(*arg).get(&binding))
                };
                let atoms = tried.body.iter().filter_map(Literal::positive);
                let matched = atoms
                    .filter(|atom| !self.all.nodes[atom.relation].is_domain)
                    .map(|atom| (atom.relation, atom.args.iter().filter_map(known).collect()));
                return Ok(Some(Progress {
                    matched: matched.collect(),
                    stop: self.stop(&next, known)?,
                }));
            };
            binding = longer;
            bound.extend(next.args().filter(|arg| arg.var().is_some()));
        }
    }

    /// What it means that a condition fails for the values that are `known`.
    fn stop(&self, failed: &Literal<NodeId>, known: impl Fn(&Arg) -> Option<Cell>) -> Result<Stop> {
        let value_of = |arg: &Arg| known(arg).and_then(value);
        Ok(match failed {
            Literal::Holds(atom) => {
                Stop::Missing((atom.relation, atom.args.iter().map(&known).collect()))
            }
            Literal::Fails(atom) => {
                Stop::Blocked((atom.relation, atom.args.iter().filter_map(&known).collect()))
            }
            Literal::Call { function, args, .. } => {
                let mut row = Rows::new(args.len());
                row.push(args.iter().map(value_of));
                match function.call(self.env.holder.dictionary(), &row)?.pop().flatten() {
                    Some(result) => Stop::OtherResult(vec![Some(result)]),
                    None => Stop::Condition(args.iter().map(value_of).collect()),
                }
            }
            other => Stop::Condition(other.args().map(|arg| value_of(&arg)).collect()),
        })
    }

    /// How far the best rule comes towards rows that are no statements. `path` has the nodes that
    /// are being looked into.
    fn look_into(&self, wanted: &Wanted, path: &mut Vec<NodeId>) -> Result<Option<Progress>> {
        if path.contains(&wanted.0) || path.len() == MAX_DEPTH {
            return Ok(None);
        }
        path.push(wanted.0);
        let node = &self.all.nodes[wanted.0];
        let mut ways = Vec::from_iter(self.of_reduction(wanted)?);
        for instance in &node.instances {
            ways.extend(self.progress(instance, &wanted.1)?);
        }
        let mut best: Option<Progress> = None;
        for way in ways {
            let way = self.in_statements(way, path)?;
            let worth = |it: &Progress| (!matches!(it.stop, Stop::Condition(_)), it.matched.len());
            if best.as_ref().is_none_or(|best| worth(&way) > worth(best)) {
                best = Some(way);
            }
        }
        path.pop();
        Ok(best)
    }

    /// What an aggregate gives for the wanted group instead, or else the group's missing rows.
    fn of_reduction(&self, (node, cells): &Wanted) -> Result<Option<Progress>> {
        let Some((input, reducer)) = &self.all.nodes[*node].reduction else { return Ok(None) };
        let columns = reducer.group_columns();
        let table = self.results[*node].whole(self.env)?;
        let rows = table.numbers().filter(|number| table.state(*number) == RowState::True);
        let is_of_group = |row: &&[Cell]| {
            columns.iter().all(|(_, to)| cells[*to].is_none_or(|cell| cell == row[*to]))
        };
        let stop = match rows.map(|number| table.row(number)).find(is_of_group) {
            Some(row) => {
                let differing = row
                    .iter()
                    .zip(cells)
                    .filter(|(has, wanted)| wanted.is_some_and(|wanted| wanted != **has));
                Stop::OtherResult(differing.map(|(has, _)| value(*has)).collect())
            }
            None => {
                let mut group = vec![None; self.all.nodes[*input].goal.width()];
                columns.iter().for_each(|(from, to)| group[*from] = cells[*to]);
                Stop::Missing((*input, group))
            }
        };
        Ok(Some(Progress { matched: Vec::new(), stop }))
    }

    /// The same progress, but that only a statement can be missing.
    fn in_statements(&self, mut progress: Progress, path: &mut Vec<NodeId>) -> Result<Progress> {
        if let Stop::Missing(wanted) = &progress.stop
            && self.pattern(wanted).is_none()
        {
            let values = wanted.1.iter().map(|it| it.and_then(value)).collect();
            let inner = self.look_into(wanted, path)?;
            let inner =
                inner.unwrap_or(Progress { matched: Vec::new(), stop: Stop::Condition(values) });
            progress.matched.extend(inner.matched);
            progress.stop = inner.stop;
        }
        Ok(progress)
    }

    fn statements(&self, items: &[Item]) -> Result<Vec<(Context, [TermId; 3])>> {
        let mut statements = Vec::new();
        for item in items {
            statements.extend(grounds_of(item, self.all, self.results, self.env)?);
        }
        let mut seen = HashSet::new();
        statements.retain(|statement| seen.insert(statement.clone()));
        Ok(statements)
    }

    fn attempt(&self, instance: &Instance, progress: Progress) -> Result<Attempt> {
        let Progress { matched, stop } = self.in_statements(progress, &mut Vec::new())?;
        let terms = |values: Vec<Value>| values.into_iter().flatten().collect();
        let obstacle = match stop {
            Stop::Missing(wanted) => {
                self.pattern(&wanted).map_or(Obstacle::Condition(Vec::new()), |(context, terms)| {
                    Obstacle::Missing(context, terms.into())
                })
            }
            Stop::Blocked(item) => Obstacle::Blocked(self.statements(&[item])?),
            Stop::Condition(values) => Obstacle::Condition(terms(values)),
            Stop::OtherResult(values) => Obstacle::OtherResult(terms(values)),
        };
        let text = instance.rule.label.clone();
        Ok(Attempt::new(instance.name().into(), text, self.statements(&matched)?, obstacle))
    }
}
