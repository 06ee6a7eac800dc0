use crate::analysis::refusal;
use crate::dependencies::{Component, Dependencies, Sources};
use crate::fixpoint::Task;
use crate::goal::{Goal, Slice, terms};
use crate::stored::Input;
use crate::table::{NO_ROW, Table, cell, value};
use crate::termination::unproven_makers;
use crate::{Program, Rows};
use hashbrown::{HashMap, HashSet};
use parking_lot::{Mutex, RwLock};
use sail_api::rdf::vocab::rdf;
use sail_api::{Batches, Context, Pattern, Result, Scan, Snapshot, TermId, Want};
use std::sync::Arc;

/// A bound read visits up to this many parts one by one. Past that they are put in one table.
const FEW_PARTS: usize = 16;

/// Settings of an evaluation.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Allows value creation that is not proven to end, up to this many steps in a chain.
    pub max_depth: Option<u64>,
    /// Leaves every negated atom out, so that whatever might hold is read as true.
    pub ignore_negation: bool,
}

/// The well-founded model of a [`Program`] over a snapshot.
///
/// Nothing is computed until it is read, and then only the goals that the read depends on. What is
/// computed is kept, and readers on other threads share it.
pub struct Model {
    below: Arc<dyn Snapshot>,
    program: Arc<dyn Program>,
    options: Options,
    rdf_type: TermId,
    computed: RwLock<HashMap<Goal, Input>>,
    routes: RwLock<HashMap<Slice, Route>>,
    /// Held while computing, so that nothing is computed twice.
    computing: Mutex<()>,
}

/// How a slice is read.
#[derive(Clone)]
enum Route {
    /// No rule derives it.
    Below,
    /// It is the snapshot below and these parts. Reading them in turn spares a copy.
    Parts(Arc<Parts>),
    /// It has rules of its own.
    Table,
}

struct Parts {
    slices: Vec<Slice>,
    /// The column that tells the parts apart, and its values in them.
    column: usize,
    values: HashSet<crate::Value>,
}

impl Model {
    /// The model of `program` over `below`. This computes nothing.
    pub fn new(
        below: Arc<dyn Snapshot>,
        program: Arc<dyn Program>,
        options: Options,
    ) -> Result<Self> {
        let rdf_type = below.dictionary().intern(rdf::TYPE.into())?;
        let (computed, routes, computing) = Default::default();
        Ok(Self { below, program, options, rdf_type, computed, routes, computing })
    }

    /// The statements that match. Generalised triples are left out.
    pub fn scan(&self, scan: &Scan) -> Result<Batches> {
        if scan.want == Want::Explicit {
            return self.below.scan(scan);
        }
        let slice = Slice::of(&scan.context, scan.pattern, self.rdf_type);
        let route = self.route(&slice)?;
        if let Route::Below = route {
            return self.below.scan(scan);
        }
        if let Some((wider, table)) = self.covering(&slice) {
            return Ok(read(table, wider, scan));
        }
        let is_bound = scan.pattern != slice.scan().pattern;
        match (route, &scan.context) {
            (Route::Parts(parts), _) if is_bound && parts.slices.len() > FEW_PARTS => {}
            // What is undefined in one member of a merge may be true in another.
            (Route::Parts(_), Context::Merge(_)) if scan.want == Want::Undefined => {}
            (Route::Parts(parts), _) => return self.scan_parts(scan, parts),
            _ => {}
        }
        let table = self.compute(Goal::Statements(slice.clone()))?.whole()?;
        Ok(read(table, slice, scan))
    }

    /// About how many statements match. This computes nothing.
    pub fn estimate(&self, scan: &Scan) -> Result<u64> {
        let stored = self.below.estimate(scan)?;
        let slice = Slice::of(&scan.context, scan.pattern, self.rdf_type);
        if scan.want == Want::Explicit || matches!(self.route(&slice)?, Route::Below) {
            return Ok(stored);
        }
        let guess = stored + scan.pattern.guess_size();
        Ok(match self.covering(&slice) {
            Some((whole, table)) if whole.scan().pattern == scan.pattern => {
                table.rows().len() as u64
            }
            Some((_, table)) => guess.min(table.rows().len() as u64),
            None => guess,
        })
    }

    /// The statements that match any of some patterns. See [`Snapshot::scan_each`].
    pub fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        let (mut stored, mut parts) = (Vec::new(), Vec::new());
        for pattern in patterns {
            match self.route(&Slice::of(&scan.context, *pattern, self.rdf_type))? {
                Route::Below => stored.push(*pattern),
                _ => parts.push(self.scan(&scan.matching(*pattern))?),
            }
        }
        Ok(Batches::new(self.below.scan_each(scan, &stored)?.chain(parts.into_iter().flatten())))
    }

    fn route(&self, slice: &Slice) -> Result<Route> {
        if let Some(route) = self.routes.read().get(slice) {
            return Ok(route.clone());
        }
        let sources = Sources::of(slice, &*self.program, self.rdf_type)?;
        let is_merge = matches!(slice.context, Context::Merge(_));
        let route = if sources.is_empty() {
            Route::Below
        } else if !sources.rules.is_empty()
            || is_merge && sources.parts.iter().any(|part| part.context == slice.context)
        {
            Route::Table
        } else {
            let column = slice.splitting_column();
            let values = sources.parts.iter().map(|part| part.value(column)).collect();
            Route::Parts(Arc::new(Parts { slices: sources.parts, column, values }))
        };
        self.routes.write().insert(slice.clone(), route.clone());
        Ok(route)
    }

    fn scan_parts(&self, scan: &Scan, parts: Arc<Parts>) -> Result<Batches> {
        let mut all = Vec::new();
        for part in &parts.slices {
            let [subject, _, object] = scan.pattern.terms();
            if part.class.zip(object).is_none_or(|(class, object)| class == object) {
                let pattern = [subject, part.predicate, part.class.or(object)];
                all.push(self.scan(&scan.within(part.context.clone()).matching(pattern))?);
            }
        }
        let stored = self.below.scan(scan)?;
        if let Context::Merge(_) = scan.context {
            return Ok(Batches::new(stored.chain(all.into_iter().flatten())).merged());
        }
        let rest = stored.retain(move |found| !parts.values.contains(&terms(found)[parts.column]));
        Ok(Batches::new(rest.chain(all.into_iter().flatten())))
    }

    /// A table that is already computed and has all of `slice`.
    fn covering(&self, slice: &Slice) -> Option<(Slice, Arc<Table>)> {
        let computed = self.computed.read();
        slice.and_wider().find_map(|wider| {
            match computed.get(&Goal::Statements(wider.clone()))? {
                Input::Table(table) => Some((wider, Arc::clone(table))),
                Input::Stored(_) => None,
            }
        })
    }

    fn compute(&self, goal: Goal) -> Result<Input> {
        let _computing = self.computing.lock();
        let is_computed = |goal: &Goal| self.computed.read().contains_key(goal);
        let all =
            Dependencies::explore([goal.clone()], &*self.program, self.rdf_type, is_computed)?;
        let components = (0..all.components.len()).map(|index| all.component(index));
        let makers: Vec<Vec<bool>> = components.clone().map(unproven_makers).collect();
        for (component, makers) in components.clone().zip(&makers) {
            refusal(component, makers, &**self.below.dictionary(), &self.options)?
                .map_or(Ok(()), |refusal| Err(refusal.error))?;
        }
        let mut inputs: Vec<Option<Input>> = vec![None; all.nodes.len()];
        for (component, makers) in components.zip(&makers) {
            let results = self.evaluate(component, makers, &inputs)?;
            let mut computed = self.computed.write();
            for (member, result) in component.members.iter().zip(results) {
                computed.insert(all.nodes[*member].goal.clone(), result.clone());
                inputs[*member] = Some(result);
            }
        }
        Ok(self.computed.read()[&goal].clone())
    }

    /// The results of a component's members, in their order.
    fn evaluate(
        &self,
        component: Component<'_>,
        makers: &[bool],
        inputs: &[Option<Input>],
    ) -> Result<Vec<Input>> {
        let shared = |table| Input::Table(Arc::new(table));
        let node = &component.all.nodes[component.members[0]];
        if let Some(known) = self.computed.read().get(&node.goal) {
            return Ok(vec![known.clone()]);
        }
        if let Some((input, reducer)) = &node.reduction
            && let Some(input) = &inputs[*input]
        {
            let table = input.whole()?;
            let mut rows = Rows::new(table.rows().width());
            for number in table.true_rows() {
                rows.push(table.rows().row(number).iter().map(|cell| value(*cell)));
            }
            let mut cells = Rows::new(node.goal.width());
            for row in reducer.reduce(self.below.dictionary(), &rows)?.iter() {
                cells.push(row.iter().map(|value| cell(*value)));
            }
            return Ok(vec![shared(Table::new(cells))]);
        }
        match &node.goal {
            Goal::Graphs => {
                let mut rows = Rows::new(1);
                self.below.graphs()?.into_iter().for_each(|name| _ = rows.push([cell(Some(name))]));
                Ok(vec![shared(Table::new(rows))])
            }
            Goal::Statements(slice) if node.instances.is_empty() => {
                Ok(vec![Input::of(&self.below, slice)?])
            }
            _ => {
                let (below, options) = (&self.below, &self.options);
                let tables = Task { component, inputs, makers, below, options }.evaluate()?;
                Ok(tables.into_iter().map(shared).collect())
            }
        }
    }
}

/// The statements of a slice's table that a scan asks for.
fn read(table: Arc<Table>, slice: Slice, scan: &Scan) -> Batches {
    let rows =
        if scan.want == Want::Undefined { table.undefined_rows() } else { table.true_rows() };
    let bound = slice.open_columns().enumerate().filter_map(|(column, term)| {
        Some((column, scan.pattern.terms().get(term).copied()??.to_bits()))
    });
    let (columns, key): (Vec<usize>, Vec<u32>) = bound.unzip();
    if columns.is_empty() || rows.is_empty() {
        return Batches::of(rows.filter_map(move |n| slice.statement(table.rows().row(n))));
    }
    let index = table.index(&columns);
    let first = Some(index.find(table.rows(), &key)).filter(|n| *n != NO_ROW);
    let chain =
        std::iter::successors(first, move |n| Some(index.older(*n)).filter(|n| *n != NO_ROW));
    let numbers = chain.map(|n| n as usize).filter(move |n| rows.contains(n));
    Batches::of(numbers.filter_map(move |n| slice.statement(table.rows().row(n))))
}
