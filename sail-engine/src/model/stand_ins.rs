//! RDF has no literal as a subject. Where rules derive one, a blank node can stand in for it.

use super::on_demand::Model;
use crate::rows::{Rows, value};
use crate::rules::{GRAPH, RuleSet};
use crate::tables::RowState;
use hashbrown::HashMap;
use sail_api::{Context, Pattern, Result, Statement, TermKind};
use std::sync::Arc;

/// The statements with the [stand-ins](crate::RuleSetBuilder::stand_ins) of `sets`. A statement
/// whose object has one holds both with and without it.
pub fn stand_ins(model: &Model, sets: &[Arc<RuleSet>]) -> Result<Vec<Statement>> {
    let mut node = None;
    for (set, (needed, function)) in
        sets.iter().filter_map(|set| Some((set, set.stand_ins.as_ref()?)))
    {
        if node.is_none() && !model.rows(set, *needed)?.is_empty() {
            node = Some(function);
        }
    }
    let Some(node) = node else { return Ok(Vec::new()) };
    let mut all = Vec::new();
    for context in [Context::DEFAULT, Context::EachNamed] {
        let table = model.whole(&model.visible(&context, Pattern::ANY)?)?;
        table.lend_terms(&model.reader());
        let rows = table
            .numbers()
            .filter(|number| table.state(*number) == RowState::True)
            .map(|number| table.row(number));
        all.extend(rows.filter_map(|row| {
            let graph = row.get(GRAPH).copied().and_then(value);
            Some(Statement::new([value(row[0])?, value(row[1])?, value(row[2])?], graph))
        }));
    }
    let mut literals = Rows::new(1);
    for statement in all.iter().filter(|statement| statement.subject.kind() == TermKind::Literal) {
        literals.push([Some(statement.subject)]);
    }
    let nodes = node.call(model.reader().dictionary(), &literals)?;
    let nodes: HashMap<_, _> =
        literals.iter().zip(nodes).filter_map(|(row, node)| row[0].zip(node)).collect();
    let mut found = Vec::new();
    for statement in all {
        let [subject, object] =
            [statement.subject, statement.object].map(|term| *nodes.get(&term).unwrap_or(&term));
        let both = [Statement { subject, ..statement }, Statement { subject, object, ..statement }];
        found.extend(both.into_iter().filter(|new| *new != statement && new.is_rdf()));
    }
    Ok(found)
}
