//! Finds the schema that a regime's rules are specialised to.
//!
//! The schema is derived by those same rules, from data and by views too. So its relations are
//! computed with the instances that there are, their new rows give more instances, and so on until
//! there are no more. Each round is a model that starts with all results of the one before, but for
//! the goals that have gained an instance. A later version starts from the schema of the earlier
//! one, and brings its relations up to date like any other result.

use super::contexts::forget_rows;
use super::on_demand::Model;
use super::representatives::Groups;
use crate::planning::{Dependencies, SchemaRelation, Schemas};
use crate::rows::{Cell, Rows};
use crate::rules::{Equality, Goal, RuleSet, SetRef};
use crate::tables::{Input, RowState, Table};
use hashbrown::{HashMap, HashSet};
use sail_api::{Context, Error, ErrorKind, Result};
use std::sync::Arc;

impl Model {
    /// The model from which `root` can be read, if rules of the program read no other contexts for
    /// that than `read` and those that are settled already. `may_negate` tells whether any of those
    /// rules have negation.
    ///
    /// Under a regime this computes the schemas. If one depends on something that is refused, the
    /// reads of its context fail.
    pub fn settled(
        self: &Arc<Self>,
        root: &Context,
        read: &[Context],
        may_negate: bool,
    ) -> Result<Arc<Self>> {
        let mut is_ready = self.is_settled(root) || self.program.regime(root)?.is_none();
        for context in read {
            is_ready &= self.is_settled(context) && self.contexts.needed.contains(context)
                || self.program.regime(context)?.is_none();
        }
        if is_ready {
            return Ok(Arc::clone(self));
        }
        let _span = tracing::debug_span!("schema").entered();
        let (model, open) = self.opened(root, read)?;
        let mut search = Search::new(model, &open);
        search.run()?;
        // The cause may be a row of an earlier schema, which this one no longer has.
        if search.has_faults() && open.iter().any(|it| self.schemas.closings.contains_key(it)) {
            let mut schemas = search.model.schemas.clone();
            open.iter().for_each(|context| forget_rows(&mut schemas, context));
            let model = Model { routes: Default::default(), ..search.model.with_schemas(schemas) };
            search = Search::new(model, &open);
            search.run()?;
        }
        if may_negate && !search.has_faults() && search.may_negate_itself()? {
            search.add_what_may_hold()?;
        } else {
            search.drop_what_is_gone();
        }
        let mut model = search.model;
        open.into_iter().for_each(|context| model.contexts.settled.insert_mut(context));
        Ok(Arc::new(model))
    }
}

/// The search for the schemas of some contexts. Until it ends, it only adds rows.
struct Search<'a> {
    model: Model,
    open: &'a [Context],
    /// What each relation was last found to be.
    found: HashMap<SchemaRelation, Arc<Table>>,
    /// The rule sets whose representatives it has looked at.
    represented: HashSet<SetRef>,
}

/// The rows of a table that an earlier one lacks. False ones count as there.
fn gained(table: &Table, earlier: &Table) -> Rows<Cell> {
    let has_false = table.count(RowState::False) + earlier.count(RowState::False) > 0;
    let suspects = if has_false { table.clone() } else { table.differences(earlier) };
    let is_new = |number: &u32| {
        let row = suspects.row(*number);
        suspects.state(*number) != RowState::Dead
            && table.find(row).is_some()
            && earlier.find(row).is_none()
    };
    suspects.select(suspects.numbers().filter(is_new))
}

fn alive(table: &Table) -> usize {
    table.numbers().len() - table.count(RowState::Dead)
}

impl<'a> Search<'a> {
    fn new(model: Model, open: &'a [Context]) -> Self {
        Self { model, open, found: HashMap::new(), represented: HashSet::new() }
    }

    fn has_faults(&self) -> bool {
        self.open.iter().any(|context| self.model.schemas.faults.contains_key(context))
    }

    fn sets(&self, context: &Context) -> Vec<Arc<RuleSet>> {
        self.model.schemas.closings.get(context).map(|it| it.sets.clone()).unwrap_or_default()
    }

    fn relations(&self, context: &Context) -> Vec<SchemaRelation> {
        let of = |set: &Arc<RuleSet>| {
            Vec::from_iter(set.schema().map(|it| (SetRef(Arc::clone(set)), it)))
        };
        self.sets(context).iter().flat_map(of).collect()
    }

    fn run(&mut self) -> Result<()> {
        // Views can make the schema of one context depend on that of a later one.
        let mut unchanged = 0;
        for context in self.open.iter().cycle() {
            if unchanged == self.open.len() {
                break;
            }
            unchanged += 1;
            while !self.model.schemas.faults.contains_key(context) {
                match self.round(context) {
                    Ok(true) => unchanged = 1,
                    Ok(false) => break,
                    Err(error) if error.kind() == ErrorKind::Refused => self.fail(context, error),
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(())
    }

    fn fail(&mut self, context: &Context, error: Error) {
        let mut schemas = self.model.schemas.clone();
        schemas.faults.insert_mut(context.clone(), error);
        self.model = Model { routes: Default::default(), ..self.model.with_schemas(schemas) };
    }

    /// Computes each relation of a context's schema, and tells whether that found anything new.
    fn round(&mut self, context: &Context) -> Result<bool> {
        let mut has_grown = false;
        for set in self.sets(context) {
            if let Some(equality) = set.equality {
                has_grown |= self.choose_representatives(&set, equality, context)?;
            }
            for local in set.schema() {
                let table = self.model.whole(&Goal::whole(&set, local))?;
                let relation = (SetRef(Arc::clone(&set)), local);
                let known = self.found.insert(relation.clone(), Arc::clone(&table));
                if !known.is_some_and(|known| Arc::ptr_eq(&known, &table)) {
                    has_grown |= self.add(relation, table);
                }
            }
        }
        Ok(has_grown)
    }

    /// Specialises the rules to the rows of a table too, and tells whether any were new.
    fn add(&mut self, relation: SchemaRelation, table: Arc<Table>) -> bool {
        let (new, all) = match self.model.schemas.rows.get(&relation) {
            Some(known) if Arc::ptr_eq(known, &table) => return false,
            Some(known) => {
                let rows = gained(&table, known);
                let mut all = table;
                if !rows.is_empty() && alive(&all) < alive(known) + rows.len() {
                    let mut union = Table::clone(known);
                    union.extend(&rows, None);
                    all = Arc::new(union.holding_terms(&*self.model.below));
                }
                (Arc::new(Table::new(rows, &self.model.options.gauge)), all)
            }
            None => (Arc::clone(&table), table),
        };
        if alive(&new) == 0 {
            return false;
        }
        let mut gains = Schemas::default();
        gains.rows.insert_mut(relation.clone(), new);
        let rules = self.model.specialiser();
        let context = &relation.0.0.closes;
        let is_alone = self.model.schemas.closings.get(context).is_some_and(|it| !it.is_shared);
        let results =
            self.model.results.respecialised(is_alone.then_some(context), |goal, by_class| {
                rules.is_outgrown(goal, by_class, &relation, &gains)
            });
        let mut schemas = self.model.schemas.clone();
        schemas.rows.insert_mut(relation, all);
        self.model =
            Model { results, routes: Default::default(), ..self.model.with_schemas(schemas) };
        true
    }

    /// Tells whether they have changed.
    fn choose_representatives(
        &mut self,
        set: &Arc<RuleSet>,
        equality: Equality,
        context: &Context,
    ) -> Result<bool> {
        let model = &self.model;
        let sets = [set].into_iter().chain(&set.base);
        let tables = sets
            .map(|set| model.whole(&Goal::whole(set, equality.groups)))
            .collect::<Result<Vec<_>>>()?;
        let has_graphs = *context == Context::EachNamed;
        let groups = Groups { own: &tables[0], base: tables.get(1).map(|it| &**it), has_graphs };
        let goal = Goal::whole(set, equality.representatives);
        let current = Arc::clone(model.results.leaf(&goal, &model.env())?.whole(&model.env())?);

        let key = SetRef(Arc::clone(set));
        let is_right = model.contexts.groups.get(&key).is_some_and(|earlier| {
            let is_same = |place: usize| {
                tables.get(place).map(Arc::as_ptr) == earlier.get(place).map(Arc::as_ptr)
            };
            is_same(1)
                && (is_same(0)
                    || alive(&current) == 0 && groups.has_only_gained_loners(&earlier[0]))
        });
        // To take away what an earlier round has chosen could undo what it has found, without end.
        let keeps_all = !self.represented.insert(key.clone());
        let chosen =
            (!is_right).then(|| groups.representatives(&current, keeps_all, || set.vocabulary()));
        let Some(rows) = chosen.flatten() else {
            self.model.contexts.groups.insert_mut(key, tables);
            return Ok(false);
        };
        let table = Table::new(rows, &model.options.gauge).holding_terms(&*model.below);
        let results = model.results.with_chosen(goal, Input::from(table));
        self.model = Model { results, ..model.with_schemas(model.schemas.clone()) };
        self.model.contexts.groups.remove_mut(&key);
        Ok(true)
    }

    /// Whether a schema depends through negation on what its own instances derive. A row can then be
    /// false only because its instances are missing, where with them it would be undefined.
    fn may_negate_itself(&self) -> Result<bool> {
        let of =
            |context| self.relations(context).into_iter().map(|(set, it)| Goal::whole(&set.0, it));
        let roots = Vec::from_iter(self.open.iter().flat_map(of));
        let mut all = Dependencies::explore(&roots, &self.model.specialiser(), |_| Ok(false))?;
        let negates =
            all.depending_on(|node| node.edges().any(|edge| edge.negative && !edge.is_shortcut));
        let doubtful =
            self.open.iter().filter(|context| of(context).any(|goal| negates[all.id(goal)]));
        let doubtful = HashSet::<_>::from_iter(doubtful);
        let is_closed = all.depending_on(|node| {
            node.goal.slice().is_some_and(|it| doubtful.contains(&it.context))
        });
        Ok(all
            .nodes
            .iter()
            .flat_map(|node| node.edges())
            .any(|edge| edge.negative && is_closed[edge.to]))
    }

    /// Adds the schemas that there would be if every negation held.
    fn add_what_may_hold(&mut self) -> Result<()> {
        let Model { below, program, options, schemas, .. } = &self.model;
        let hopeful = Model::new(
            Arc::clone(below),
            Arc::clone(program),
            options.clone().ignoring_negation(true),
        )?;
        // The contexts that are settled already may have more then too.
        let contexts = Vec::from_iter(self.model.contexts.settled.iter().chain(self.open).cloned());
        let mut search = Search::new(hopeful.with_schemas(schemas.clone()), &contexts);
        search.run()?;
        for context in self.open {
            for relation in self.relations(context) {
                if let Some(table) = search.model.schemas.rows.get(&relation) {
                    self.add(relation, Arc::clone(table));
                }
            }
        }
        self.run()
    }

    /// Has the rules specialised to just the rows that were found last.
    fn drop_what_is_gone(&mut self) {
        let mut schemas = self.model.schemas.clone();
        let mut has_shrunk = false;
        for (relation, table) in self.found.drain() {
            has_shrunk |=
                schemas.rows.get(&relation).is_some_and(|known| alive(known) > alive(&table));
            schemas.rows.insert_mut(relation, table);
        }
        self.model = self.model.with_schemas(schemas);
        if has_shrunk {
            self.model.routes = Default::default();
        }
    }
}
