//! Delete and rederive: brings the tables of a unit up to date, at the cost of the change.
//!
//! A row that loses a derivation stays if it has another from older rows, which cannot rest on it.
//! Otherwise it goes, and the rows that it fed are looked at in turn. Then those that went and can
//! be derived after all come back, with all that is new. Unlike deleting everything that a change
//! can reach, this stops early in a densely connected graph.

use crate::evaluation::{Fixpoint, UnitEnv};
use crate::negation::decide;
use crate::planning::Instance;
use crate::rows::{Cell, Rows};
use crate::rules::Arg;
use crate::tables::{RowState, Table};
use sail_api::Result;

/// For each goal of a unit, the rows to follow up.
pub(super) type Seeds<'a> = Vec<(usize, &'a Table)>;

/// `touched` has, by place in the unit's goals, the rows of the inputs whose truth may differ.
pub(crate) fn delete_and_rederive(
    old: UnitEnv<'_>,
    new: UnitEnv<'_>,
    before: &[Table],
    touched: &Seeds<'_>,
) -> Result<Vec<Table>> {
    let unit = new.unit;
    let mut tables = before.to_vec();
    let mut gone = empty_like(before);
    let mut affected = empty_like(before);

    let mut suspects = Vec::from_iter(before.iter().map(|table| Rows::new(table.width())));
    for (instance, args, seed) in uses_that_may_hold(old, touched) {
        let head = instance.rule.head.relation;
        if !before[head].numbers().is_empty() {
            collect(old, instance, before, (args, seed), &mut suspects[head])?;
        }
    }
    while suspects.iter().any(|rows| !rows.is_empty()) {
        let mut dying = Vec::new();
        for (place, rows) in suspects.iter().enumerate().filter(|(_, rows)| !rows.is_empty()) {
            affected[place].extend(rows, None);
            let numbers = unsupported(new, &tables, place, &Table::distinct(rows))?;
            numbers.iter().for_each(|number| tables[place].set_state(*number, RowState::Dead));
            let rows = before[place].select(numbers);
            gone[place].extend(&rows, None);
            dying.push((place, Table::distinct(&rows)));
        }
        suspects =
            heads(new, before, &dying.iter().map(|(place, rows)| (*place, rows)).collect(), false)?;
    }

    let mut fixpoint = Fixpoint::resume(tables);
    let returning =
        unit.rules.iter().map(|i| (i, &i.rule.head.args[..], &gone[i.rule.head.relation]));
    let arriving = uses_that_may_hold(new, touched);
    for (instance, args, seed) in
        returning.chain(arriving).filter(|(.., seed)| !seed.numbers().is_empty())
    {
        let mut rows = Rows::new(instance.rule.head.args.len());
        collect(new, instance, &fixpoint.tables, (args, seed), &mut rows)?;
        fixpoint.add(instance, &rows, new.env.options)?;
        affected[instance.rule.head.relation].extend(&rows, None);
    }
    fixpoint.advance(new, u64::MAX)?;

    let mut tables = fixpoint.tables;
    if old.may_be_undefined() || new.may_be_undefined() {
        for ((affected, table), before) in affected.iter_mut().zip(&tables).zip(before) {
            affected.extend(&table.select(before.numbers().end..table.numbers().end), None);
        }
        spread(new, &tables, &mut affected)?;
        decide(new, &mut tables, Some(&affected))?;
    }
    Ok(tables)
}

/// The atoms that read a touched input, each with its rule and the touched rows, unless those rows
/// all fail it in this version. So a new row costs nothing in the old version unless it is negated.
fn uses_that_may_hold<'a>(
    version: UnitEnv<'a>,
    touched: &'a Seeds<'a>,
) -> impl Iterator<Item = (&'a Instance, &'a [Arg], &'a Table)> {
    touched.iter().flat_map(move |(goal, rows)| {
        let table = version.inputs[goal - version.unit.members].table();
        let any = |test: fn(RowState) -> bool| {
            table.is_none_or(|table| rows.numbers().any(|it| test(table.truth(rows.row(it)))))
        };
        let [may_hold, may_fail] =
            [any(|it| it <= RowState::Undefined), any(|it| it != RowState::True)];
        let uses = version.unit.uses(*goal);
        let uses = uses.filter(move |(.., positive)| if *positive { may_hold } else { may_fail });
        uses.map(|(instance, args, _)| (instance, args, *rows))
    })
}

fn empty_like(tables: &[Table]) -> Vec<Table> {
    tables.iter().map(|table| Table::distinct(&Rows::new(table.width()))).collect()
}

fn collect(
    unit_env: UnitEnv<'_>,
    instance: &Instance,
    tables: &[Table],
    seed: (&[Arg], &Table),
    rows: &mut Rows<Cell>,
) -> Result<()> {
    unit_env.derive(instance, tables, Some(seed), None, |row, _, _| {
        rows.push_slice(row);
        Ok(())
    })
}

/// For each member, the heads of the bindings that use one of the seeds, which are rows of members.
/// A negated one counts as a use only `through_negation`.
fn heads(
    unit_env: UnitEnv<'_>,
    tables: &[Table],
    seeds: &Seeds<'_>,
    through_negation: bool,
) -> Result<Vec<Rows<Cell>>> {
    let mut heads: Vec<_> = tables.iter().map(|table| Rows::new(table.width())).collect();
    for (goal, seed) in seeds.iter().filter(|(_, seed)| !seed.numbers().is_empty()) {
        for (instance, args, positive) in unit_env.unit.uses(*goal) {
            if positive || through_negation {
                collect(
                    unit_env,
                    instance,
                    tables,
                    (args, seed),
                    &mut heads[instance.rule.head.relation],
                )?;
            }
        }
    }
    Ok(heads)
}

/// The numbers of those `suspects` that are in a member's table and have no derivation from older rows.
fn unsupported(
    unit_env: UnitEnv<'_>,
    tables: &[Table],
    place: usize,
    suspects: &Table,
) -> Result<Vec<u32>> {
    let table = &tables[place];
    let mut open = suspects.clone();
    let numbers = table.find_all(&suspects.select(suspects.numbers()));
    let mut stays: Vec<bool> = numbers.iter().map(Option::is_none).collect();
    for instance in unit_env.unit.writers[place].iter().map(|rule| &unit_env.unit.rules[*rule]) {
        suspects
            .numbers()
            .filter(|own| stays[*own as usize])
            .for_each(|own| open.set_state(own, RowState::Dead));
        if open.count(RowState::True) == 0 {
            break;
        }
        unit_env.derive(
            instance,
            tables,
            Some((&instance.rule.head.args, &open)),
            Some(suspects),
            |_, own, premises| {
                if let Some((own, Some(number))) =
                    own.map(|own| (own as usize, numbers[own as usize]))
                {
                    let mut members = premises
                        .iter()
                        .filter(|premise| !premise.negative && premise.goal < tables.len());
                    stays[own] |= members.all(|premise| {
                        tables[premise.goal].age(premise.number) < table.age(number)
                    });
                }
                Ok(())
            },
        )?;
    }
    Ok(numbers
        .into_iter()
        .zip(stays)
        .filter_map(|(number, stays)| number.filter(|_| !stays))
        .collect())
}

/// Adds to `affected` all rows that depend on them.
fn spread(unit_env: UnitEnv<'_>, tables: &[Table], affected: &mut [Table]) -> Result<()> {
    let mut followed = vec![0; affected.len()];
    loop {
        let fresh = affected.iter().zip(&mut followed).enumerate().filter_map(
            |(place, (rows, followed))| {
                let numbers = std::mem::replace(followed, rows.numbers().end)..rows.numbers().end;
                (!numbers.is_empty()).then(|| (place, Table::distinct(&rows.select(numbers))))
            },
        );
        let fresh: Vec<(usize, Table)> = fresh.collect();
        if fresh.is_empty() {
            return Ok(());
        }
        let reached = heads(
            unit_env,
            tables,
            &fresh.iter().map(|(place, rows)| (*place, rows)).collect(),
            true,
        )?;
        affected.iter_mut().zip(&reached).for_each(|(affected, rows)| affected.extend(rows, None));
    }
}
