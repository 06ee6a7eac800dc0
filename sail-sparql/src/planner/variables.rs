//! Numbers a query's variables, and lays them out in a row.

use hashbrown::HashMap;
use oxrdf::Variable;
use sail_values::{Coding, Column};
use std::collections::BTreeSet;

/// A variable. One that a subquery does not project is another than one of its name outside.
pub(super) type Var = usize;
pub(super) type Vars = BTreeSet<Var>;

/// The variables that names stand for at one place in a query.
pub(super) type Scope = HashMap<Variable, Var>;

#[derive(Default)]
pub(super) struct Variables {
    all: Vec<Usage>,
    pub(super) scope: Scope,
}

struct Usage {
    name: Variable,
    /// How often it occurs. One that occurs once only has to match something, and needs no slot.
    count: usize,
    /// Whether it can have a value that was not computed. If not, its values need no ids.
    needs_ids: bool,
}

impl Variables {
    /// The variable of a name, without counting that as an occurrence.
    pub(super) fn find(&mut self, name: &Variable) -> Var {
        *self.scope.entry(name.clone()).or_insert_with(|| {
            self.all.push(Usage { name: name.clone(), count: 0, needs_ids: false });
            self.all.len() - 1
        })
    }

    /// An occurrence that matches stored terms.
    pub(super) fn matched(&mut self, name: &Variable) -> Var {
        let var = self.find(name);
        self.all[var].count += 1;
        self.require_ids(var);
        var
    }

    /// Any other occurrence. It gets a slot.
    pub(super) fn used(&mut self, name: &Variable) -> Var {
        let var = self.find(name);
        self.all[var].count += 2;
        var
    }

    /// A new variable with a slot, and the name for it in this scope.
    pub(super) fn hidden(&mut self) -> (Var, Variable) {
        let name = Variable::new_unchecked(format!("##{}", self.all.len()));
        (self.used(&name), name)
    }

    /// A new variable for stored terms.
    pub(super) fn hidden_id(&mut self) -> Var {
        let (var, _) = self.hidden();
        self.require_ids(var);
        var
    }

    pub(super) fn require_ids(&mut self, var: Var) {
        self.all[var].needs_ids = true;
    }

    /// Notes that one variable gets the values of another, which is cheapest if both have one coding.
    pub(super) fn copies(&mut self, to: Var, from: Var) {
        self.all[to].needs_ids |= self.all[from].needs_ids;
    }

    pub(super) fn layout(self) -> Layout {
        let mut width = 0;
        let columns = self.all.iter().map(|usage| {
            let coding = if usage.needs_ids { Coding::Id } else { Coding::Computed };
            let column = (usage.count > 1).then_some(Column { index: width, coding });
            width += usize::from(column.is_some());
            column
        });
        let columns = columns.collect();
        Layout { columns, names: self.all.into_iter().map(|usage| usage.name).collect(), width }
    }
}

/// Where each variable is in a row.
pub(super) struct Layout {
    columns: Vec<Option<Column>>,
    names: Vec<Variable>,
    /// How many slots the variables take.
    pub(super) width: usize,
}

impl Layout {
    /// `None` for a variable whose value nothing reads.
    pub(super) fn find(&self, var: Var) -> Option<Column> {
        self.columns[var]
    }

    /// The column of a variable that is [used](Variables::used).
    pub(super) fn column(&self, var: Var) -> Column {
        self.columns[var].unwrap_or_else(|| unreachable!("{} has a slot", self.names[var]))
    }

    pub(super) fn slot(&self, var: Var) -> usize {
        self.column(var).index
    }

    pub(super) fn name(&self, var: Var) -> &Variable {
        &self.names[var]
    }
}
