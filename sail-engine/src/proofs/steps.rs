//! Proofs. They are searched for on request, so evaluation keeps nothing for them.
//!
//! A step of a proof is a statement. What lies between statements, such as the relation of a
//! subquery, is folded into the step that uses it.

use super::search::{Derivations, Item, as_statement, statement_of};
use crate::env::Env;
use crate::planning::Dependencies;
use crate::rows::value;
use crate::rules::{Arg, Literal};
use crate::tables::Input;
use hashbrown::{HashMap, HashSet};
use sail_api::{Absence, Context, Proof, Reason, Result, Step, TermId};

/// The proof of a row that is true or undefined. `results` has the rows of each node of `all`.
pub(crate) fn prove(
    root: &Item,
    all: &Dependencies,
    results: &[Input],
    env: &Env<'_>,
) -> Result<Option<Proof>> {
    let derivations = Derivations::of(root, all, results, env)?;
    let mut writer = Writer::new(&derivations);
    writer.step(0);
    while let Some((item, place)) = writer.open.pop() {
        writer.complete(item, place);
    }
    Ok((!writer.steps.is_empty()).then_some(Proof::new(writer.steps)))
}

/// The statement that a row is, or else the nearest ones that it rests on.
pub(super) fn grounds_of(
    item: &Item,
    all: &Dependencies,
    results: &[Input],
    env: &Env<'_>,
) -> Result<Vec<(Context, [TermId; 3])>> {
    if let Some(statement) = statement_of(item, all) {
        return Ok(vec![statement]);
    }
    let derivations = Derivations::of(item, all, results, env)?;
    let (grounds, ..) = Writer::new(&derivations).grounds(0, false);
    Ok(grounds.into_iter().filter_map(|it| derivations.statement(&derivations.items[it])).collect())
}

struct Writer<'a> {
    derivations: &'a Derivations<'a>,
    steps: Vec<Step>,
    /// The step of each item.
    places: HashMap<usize, usize>,
    /// The items whose steps lack their premises.
    open: Vec<(usize, usize)>,
}

impl<'a> Writer<'a> {
    fn new(derivations: &'a Derivations<'a>) -> Self {
        Self { derivations, steps: Vec::new(), places: HashMap::new(), open: Vec::new() }
    }

    /// The step of an item that is a statement.
    fn step(&mut self, mut item: usize) -> Option<usize> {
        let all = self.derivations;
        let mut derivation = all.best(item)?;
        while let (None, [same]) = (derivation.instance, &derivation.premises[..]) {
            item = *same;
            derivation = all.best(*same)?;
        }
        let (context, triple) = all.statement(&all.items[item])?;
        let next = self.steps.len();
        if let Err(known) = self.places.try_insert(item, next) {
            return Some(*known.entry.get());
        }
        if let Some(below) = &derivation.below {
            self.steps.extend(below.steps.iter().cloned().map(|mut step| {
                let links = step
                    .premises
                    .iter_mut()
                    .chain(step.absences.iter_mut().flat_map(|absence| &mut absence.undefined));
                links.for_each(|link| *link += next);
                step
            }));
            return Some(next);
        }
        let reason = derivation.instance.map_or(Reason::Layer, |instance| Reason::Rule {
            name: instance.name().into(),
            text: instance.rule.label.clone(),
        });
        let mut step = Step::new(context, triple, reason);
        step.is_undefined = all.is_undefined(&all.items[item]);
        self.steps.push(step);
        self.open.push((item, next));
        Some(next)
    }

    /// The statements that an item rests on directly, the items whose absence it does, and the
    /// texts of the rules on the way. With
    /// `only_undefined`, only the undefined statements on either side.
    fn grounds(&self, item: usize, only_undefined: bool) -> (Vec<usize>, Vec<Item>, Vec<&'a str>) {
        let all = self.derivations;
        let mut texts = Vec::new();
        let mut statements = Vec::new();
        let mut absent = Vec::new();
        let mut open = vec![item];
        let mut seen = HashSet::new();
        while let Some(next) = open.pop() {
            let Some(derivation) = all.best(next) else { continue };
            let text = derivation.instance.and_then(|instance| instance.rule.label.as_deref());
            texts.extend(text.filter(|text| !texts.contains(text)));
            let negated = derivation
                .absent
                .iter()
                .filter(|_| only_undefined)
                .filter_map(|item| all.places.get(item));
            for premise in derivation.premises.iter().chain(negated).filter(|premise| {
                (!only_undefined || all.is_undefined(&all.items[**premise]))
                    && seen.insert(**premise)
            }) {
                if all.statement(&all.items[*premise]).is_some() {
                    &mut statements
                } else {
                    &mut open
                }
                .push(*premise);
            }
            absent.extend(derivation.absent.iter().cloned());
        }
        (statements, absent, texts)
    }

    fn complete(&mut self, item: usize, place: usize) {
        let all = self.derivations;
        let (premises, absent, texts) = self.grounds(item, false);
        if let (Reason::Rule { text, .. }, [_, ..]) = (&mut self.steps[place].reason, &texts[..]) {
            *text = Some(texts.join(" with ").into());
        }
        self.steps[place].premises =
            premises.into_iter().filter_map(|premise| self.step(premise)).collect();
        for item in absent {
            let undefined = match all.places.get(&item).filter(|_| all.is_undefined(&item)) {
                Some(own) if all.statement(&item).is_some() => vec![*own],
                Some(own) => self.grounds(*own, true).0,
                None => Vec::new(),
            };
            let mut undefined =
                Vec::from_iter(undefined.into_iter().filter_map(|item| self.step(item)));
            for mut absence in self.absences(&item) {
                absence.undefined = std::mem::take(&mut undefined);
                absence.rule.take_if(|text| texts.contains(&&**text));
                if !self.steps[place].absences.contains(&absence) {
                    self.steps[place].absences.push(absence);
                }
            }
        }
    }

    /// What has no match, if an item does not hold: it, or the body of each of its rules.
    fn absences(&self, item: &Item) -> Vec<Absence> {
        let nodes = &self.derivations.all.nodes;
        let mut absences = Vec::new();
        if let Some((context, triple)) = self.derivations.statement(item) {
            absences.push(Absence::default());
            absences[0].patterns.push((context, triple.into()));
            return absences;
        }
        for rule in nodes[item.0].instances.iter().map(|instance| &instance.rule) {
            let values: HashMap<Arg, _> =
                rule.head.args.iter().copied().zip(item.1.iter().copied().map(value)).collect();
            let known = |arg: &Arg| arg.constant().or(values.get(arg).copied()).flatten();
            if rule.head.args.iter().zip(&item.1).any(|(arg, cell)| known(arg) != value(*cell)) {
                continue;
            }
            let mut absence = Absence::default();
            for literal in &rule.body {
                match literal.positive().map(|atom| (&nodes[atom.relation], atom)).map(
                    |(node, atom)| (node, as_statement(&node.goal, atom.args.iter().map(known))),
                ) {
                    Some((_, Some((context, terms)))) => {
                        absence.patterns.push((context, terms.into()));
                    }
                    Some((node, None)) if node.is_domain => {}
                    _ => absence.has_conditions |= !matches!(literal, Literal::Kind(..)),
                }
            }
            absence.rule = rule.label.clone().filter(|_| absence.has_conditions);
            absences.push(absence);
        }
        absences
    }
}
