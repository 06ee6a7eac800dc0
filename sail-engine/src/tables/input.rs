//! The rows of a goal, as a rule reads them.

use super::stored::{Stored, read_all};
use super::table::{RowState, Table};
use crate::env::Env;
use crate::rows::{Rows, cell};
use crate::rules::{Goal, Slice};
use sail_api::{Result, Want};
use std::any::Any;
use std::sync::{Arc, Weak};

/// What a join reads.
#[derive(Clone)]
pub(crate) enum Input {
    Table(Arc<Table>),
    Stored(Arc<Stored>),
}

impl From<Table> for Input {
    fn from(table: Table) -> Self {
        Self::Table(Arc::new(table))
    }
}

impl Input {
    /// The result of a goal that has no rules.
    pub(crate) fn leaf(goal: &Goal, env: &Env<'_>) -> Result<Self> {
        if let Some(slice) = goal.slice() {
            return Self::of(slice, env);
        }
        let mut rows = Rows::new(goal.width());
        if let Goal::Graphs = goal {
            env.holder
                .scope(|| env.below.graphs())?
                .into_iter()
                .for_each(|name| _ = rows.push([cell(Some(name))]));
        }
        Ok(Table::new(rows, &env.options.gauge).holding_terms(env.below).into())
    }

    fn of(slice: &Slice, env: &Env<'_>) -> Result<Self> {
        let scan = slice.scan();
        let undefined = read_all(&scan.wanting(Want::Undefined), env)?;
        if undefined.is_empty() {
            return Ok(Self::Stored(Arc::new(env.holder.scope(|| Stored::new(scan, env.below))?)));
        }
        let mut table = Table::new(read_all(&scan, env)?, &env.options.gauge);
        let certain = table.numbers().end;
        table.extend(&undefined, None);
        (certain..table.numbers().end)
            .for_each(|number| table.set_state(number, RowState::Undefined));
        Ok(table.holding_terms(env.below).into())
    }

    /// The same slice in a later version, in which only `touched` rows differ.
    pub(crate) fn changed(&self, slice: &Slice, touched: &Table, env: &Env<'_>) -> Result<Self> {
        let fresh = Self::of(slice, env)?;
        let (Self::Stored(old), Self::Stored(new)) = (self, &fresh) else { return Ok(fresh) };
        new.inherit(old, touched, env)?;
        Ok(fresh)
    }

    pub(crate) fn whole(&self, env: &Env<'_>) -> Result<&Arc<Table>> {
        match self {
            Self::Table(table) => Ok(table),
            Self::Stored(stored) => stored.read(env),
        }
    }

    /// The rows, if they are at hand.
    pub(crate) fn table(&self) -> Option<&Table> {
        match self {
            Self::Table(table) => Some(table),
            Self::Stored(stored) => stored.if_read().map(|table| &**table),
        }
    }

    /// What tells it from other results, and keeps none of its rows.
    pub(crate) fn identity(&self) -> Weak<dyn Any + Send + Sync> {
        match self {
            Self::Table(table) => Arc::<Table>::downgrade(table),
            Self::Stored(stored) => Arc::<Stored>::downgrade(stored),
        }
    }

    pub(crate) fn has_undefined(&self) -> bool {
        self.table().is_some_and(|table| table.count(RowState::Undefined) > 0)
    }
}
