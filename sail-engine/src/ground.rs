//! Decides the rows of a component that might hold: each is true, false or undefined.

use crate::Rows;
use crate::dependencies::Instance;
use crate::fixpoint::{Given, Task};
use crate::join::{gather, run};
use crate::plan::{Access, Plan, Source};
use crate::stored::Input;
use crate::table::{NO_ROW, Table, too_many_rows};
use crate::well_founded::{GroundProgram, Truth};
use sail_api::{Error, ErrorKind, Result};

/// The ground atom that stands for every undefined row from below.
const DOUBT: u32 = 0;

/// Keeps the true and the undefined rows of each table.
pub(crate) fn decide(task: Task<'_>, tables: &[Table], given: &[Given]) -> Result<Vec<Table>> {
    // The atom of each table's first row.
    let mut firsts = Vec::new();
    let mut atoms = DOUBT + 1;
    for table in tables {
        firsts.push(atoms);
        atoms = atoms.checked_add(table.rows().len() as u32).ok_or_else(too_many_rows)?;
    }
    let mut program = GroundProgram::new(atoms);
    program.add(DOUBT, &[], &[DOUBT])?;
    for (place, node) in task.component.nodes().enumerate() {
        let Given { certain, undefined } = given[place];
        let facts = if node.is_domain { tables[place].rows().len() } else { certain };
        let mut rows = firsts[place]..atoms;
        rows.by_ref().take(facts).try_for_each(|atom| program.add(atom, &[], &[]))?;
        rows.take(undefined).try_for_each(|atom| program.add(atom, &[DOUBT], &[]))?;
        for instance in node.instances.iter().filter(|_| !node.is_domain) {
            ground(task, instance, place, tables, &firsts, &mut program)?;
        }
    }
    let truths = program.solve();
    let decided = tables.iter().zip(firsts).map(|(table, first)| {
        let select = |wanted: Truth| {
            let mut rows = Rows::new(table.rows().width());
            let all = table.rows().iter().zip(&truths[first as usize..]);
            all.filter(|(_, truth)| **truth == wanted).for_each(|(row, _)| {
                rows.push(row.iter().copied());
            });
            rows
        };
        Table::with_undefined(select(Truth::True), select(Truth::Undefined))
    });
    Ok(decided.collect())
}

/// Adds a ground rule for each binding of an instance, with only the conditions that are in doubt.
fn ground(
    task: Task<'_>,
    instance: &Instance,
    head: usize,
    tables: &[Table],
    firsts: &[u32],
    program: &mut GroundProgram,
) -> Result<()> {
    let plan = Plan::new(&instance.rule, |_, atom, positive| {
        let Some(place) = task.component.place(atom.relation) else {
            let in_doubt = task.inputs[atom.relation].as_ref().is_some_and(Input::has_undefined);
            let access = task.access_below(atom, positive)?;
            return Some(Access { tracked: in_doubt && !atom.settled, ..access });
        };
        let rows = if positive { 0..tables[place].rows().len() } else { 0..0 };
        Some(Access { source: Source::Table(&tables[place], rows), is_new: false, tracked: true })
    });
    let Some(plan) = plan else { return Ok(()) };
    let (index, mut row) = (tables[head].full_index(), vec![0; plan.head.len()]);
    let (mut positive, mut negative) = (Vec::new(), Vec::new());
    run(&plan, task.below.dictionary(), &mut |bindings| {
        for binding in bindings.iter() {
            positive.clear();
            negative.clear();
            for premise in plan.tracked.iter().filter(|premise| binding[premise.slot] != NO_ROW) {
                let number = binding[premise.slot];
                let list = if premise.negative { &mut negative } else { &mut positive };
                if let Some(place) = task.component.place(premise.node) {
                    list.push(firsts[place] + number);
                } else if let Some(Input::Table(table)) = &task.inputs[premise.node]
                    && table.undefined_rows().contains(&(number as usize))
                {
                    list.push(DOUBT);
                }
            }
            gather(&mut row, &plan.head, binding);
            let number = index.find(tables[head].rows(), &row);
            if number == NO_ROW {
                let message = format!("{} calls a function whose value varies", instance.name());
                return Err(Error::new(ErrorKind::Invalid, message));
            }
            program.add(firsts[head] + number, &positive, &negative)?;
        }
        Ok(())
    })
}
