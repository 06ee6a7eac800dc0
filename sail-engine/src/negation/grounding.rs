//! Decides the rows of a unit that might hold: each is true, false or undefined.

use super::well_founded::{GroundProgram, Truth};
use crate::evaluation::{Premise, UnitEnv};
use crate::tables::{RowState, Table, too_many_rows};
use sail_api::{Error, ErrorKind, Result};

/// The ground atom that stands for every undefined row that is not up for decision.
const UNDEFINED: u32 = 0;

/// Sets the state of all rows, or only of those in `open`. No other row may depend on these.
pub(crate) fn decide(
    unit_env: UnitEnv<'_>,
    tables: &mut [Table],
    open: Option<&[Table]>,
) -> Result<()> {
    let unit = unit_env.unit;
    // The atom of each table's first open row.
    let mut firsts = Vec::new();
    let mut atoms = UNDEFINED + 1;
    for rows in open.unwrap_or(tables) {
        firsts.push(atoms);
        atoms = atoms.checked_add(rows.numbers().end).ok_or_else(too_many_rows)?;
    }
    let mut program = GroundProgram::new(atoms);
    program.add(UNDEFINED, &[], &[UNDEFINED])?;

    let atom = |Premise { goal, number, .. }: Premise| -> Result<u32, RowState> {
        let Some(table) = tables.get(goal) else { return Err(RowState::Undefined) };
        let own = open.map_or(Some(number), |open| open[goal].find(table.row(number)));
        own.filter(|_| !unit.domains[goal]).map(|own| firsts[goal] + own).ok_or(table.state(number))
    };
    let mut positive = Vec::new();
    let mut negative = Vec::new();
    for instance in unit.rules.iter().filter(|instance| !unit.domains[instance.rule.head.relation])
    {
        let head = &instance.rule.head;
        let heads = &open.unwrap_or(tables)[head.relation];
        if heads.numbers().is_empty() {
            continue;
        }
        unit_env.derive(
            instance,
            tables,
            open.map(|_| (&head.args[..], heads)),
            Some(heads),
            |_, number, premises| {
                positive.clear();
                negative.clear();
                for premise in premises {
                    let list = if premise.negative { &mut negative } else { &mut positive };
                    match atom(*premise) {
                        Ok(atom) => list.push(atom),
                        Err(RowState::Undefined) => list.push(UNDEFINED),
                        Err(state) if (state == RowState::True) == premise.negative => {
                            return Ok(());
                        }
                        Err(_) => {}
                    }
                }
                let Some(number) = number else {
                    let message =
                        format!("{} calls a function whose value varies", instance.name());
                    return Err(Error::new(ErrorKind::Invalid, message));
                };
                if number % 4096 == 0 {
                    unit_env.env.options.admit(instance.name(), 0, program.bytes())?;
                }
                program.add(firsts[head.relation] + number, &positive, &negative)
            },
        )?;
    }

    let truths = program.solve();
    for (place, table) in tables.iter_mut().enumerate().filter(|(place, _)| !unit.domains[*place]) {
        for own in open.map_or(table.numbers(), |open| open[place].numbers()) {
            let state = match truths[(firsts[place] + own) as usize] {
                Truth::True => RowState::True,
                Truth::Undefined => RowState::Undefined,
                Truth::False => RowState::False,
            };
            if let Some(number) = open.map_or(Some(own), |open| table.find(open[place].row(own))) {
                table.set_state(number, state);
            }
        }
    }
    Ok(())
}
