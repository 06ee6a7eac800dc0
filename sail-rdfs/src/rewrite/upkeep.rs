//! Reads the schema of a graph, and brings it up to date.
//!
//! Under RDFS, what is a class or a property depends on the schema, and adds to it.

use super::schema::{Schema, Triple};
use super::{Rewritten, everything};
use crate::Profile;
use crate::notation::ProfileRules;
use hashbrown::HashSet;
use sail_api::{Batches, Changes, Gauge, GraphId, Pattern, Result, Snapshot, Statement, TermId};
use std::sync::Arc;

impl Schema {
    /// The classes whose instances have statements in the schema.
    fn special_classes(&self) -> [TermId; 4] {
        let v = self.terms;
        [v.property, v.class, v.datatype, v.membership]
    }

    /// The statements that some types add to the schema, so far as it lacks them.
    fn gained_by(&self, types: Batches) -> Result<HashSet<Triple>> {
        let v = self.terms;
        let gained = types.into_vec()?.into_iter().flat_map(
            |Statement { subject: x, object: class, .. }| match class {
                _ if class == v.property => vec![[x, v.sub_property, x]],
                _ if class == v.class => vec![[x, v.sub_class, x], [x, v.sub_class, v.resource]],
                _ if class == v.datatype => vec![[x, v.sub_class, v.literal]],
                _ if class == v.membership => vec![[x, v.sub_property, v.member]],
                _ => Vec::new(),
            },
        );
        Ok(gained.filter(|triple| !self.implies(triple)).collect())
    }
}

impl Rewritten {
    /// An `earlier` schema, with the changes since, can spare the survey of all data. The result
    /// is complete only if it [is plain](Schema::is_plain).
    pub(super) fn read(
        profile_rules: &ProfileRules,
        graph: &Arc<dyn Snapshot>,
        earlier: Option<(&Schema, &Changes)>,
        gauge: &Gauge,
    ) -> Result<Self> {
        let v = profile_rules.vocabulary;
        let mut schema = Schema::new(v, profile_rules.profile == Profile::Rdfs, &**graph, gauge);
        let patterns = schema.predicates().map(|predicate| [None, Some(predicate), None].into());
        schema.add(
            graph.scan_each(&everything(), &patterns)?.into_vec()?.iter().map(Statement::triple),
        );
        schema.add_implied(&profile_rules.axioms().collect());
        let mut this = Self { graph: Arc::clone(graph), schema: Arc::new(schema) };
        if !this.schema.is_rdfs || !this.schema.is_plain() {
            return Ok(this);
        }
        let mut implied = HashSet::new();
        let unseen = match earlier {
            Some((earlier, changes)) if earlier.keeps_survey(changes, &**graph)? => {
                let all = earlier.implied(Pattern::ANY).into_iter().map(|it| it.triple());
                implied.extend(all.filter(|[_, p, _]| ![v.sub_class, v.sub_property].contains(p)));
                changes.added.clone().into()
            }
            _ => graph.scan(&everything())?,
        };
        this.schema.survey(unseen, &**graph.dictionary(), &mut implied)?;
        implied.retain(|triple| !this.schema.implies(triple));
        loop {
            this = this.implying(&implied);
            implied.clear();
            for class in
                this.schema.special_classes().into_iter().filter(|_| this.schema.is_plain())
            {
                implied.extend(
                    this.schema.gained_by(this.entailed([None, Some(v.a), Some(class)].into())?)?,
                );
            }
            if implied.is_empty() {
                return Ok(this);
            }
        }
    }

    fn implying(self, triples: &HashSet<Triple>) -> Self {
        let mut schema = self.schema.copy();
        // Unless an earlier version has them too, the lists can then be changed in place.
        drop(self.schema);
        schema.add_implied(triples);
        Self { graph: self.graph, schema: Arc::new(schema) }
    }

    /// The changes that lead to a later graph, so far as they bear on the schema and can be told.
    pub(super) fn changes_until(&self, later: &dyn Snapshot) -> Result<Option<Changes>> {
        if self.schema.is_rdfs {
            return later.diff(&*self.graph, &everything());
        }
        let of = |predicate| {
            later.diff(&*self.graph, &everything().matching([None, Some(predicate), None]))
        };
        let each: Option<Vec<Changes>> =
            self.schema.predicates().into_iter().map(of).collect::<Result<_>>()?;
        Ok(each.map(|each| Changes::compose(&each)))
    }

    /// The same over a later graph, if that can be had at the cost of the changes.
    pub(super) fn updated(
        &self,
        changes: &Changes,
        graph: &Arc<dyn Snapshot>,
    ) -> Result<Option<Self>> {
        let is_schema =
            |statement: &Statement| self.schema.predicates().contains(&statement.predicate);
        if self.schema.is_rdfs && !self.only_grows(changes, &**graph)? {
            return Ok(None);
        }
        let mut this = Self { graph: Arc::clone(graph), schema: Arc::clone(&self.schema) };
        if changes.added.iter().chain(&changes.removed).any(is_schema) {
            let mut schema = self.schema.copy();
            changes.removed.iter().for_each(|gone| schema.remove(gone.triple()));
            schema.add(changes.added.iter().map(Statement::triple));
            this.schema = Arc::new(schema);
        }
        if !this.schema.is_rdfs {
            return Ok(Some(this));
        }
        let v = this.schema.terms;
        let mut new = changes.added.clone();
        let mut implied = HashSet::new();
        this.schema.survey(new.clone().into(), &**graph.dictionary(), &mut implied)?;
        implied.retain(|triple| !this.schema.implies(triple));
        loop {
            new.extend(implied.iter().map(|triple| Statement::new(*triple, GraphId::Default)));
            if !implied.is_empty() {
                this = this.implying(&implied);
            }
            implied =
                this.schema.gained_by(this.types_from(std::mem::take(&mut new).into(), None))?;
            // These give other statements more types.
            if implied.iter().any(|[x, _, wider]| x != wider && *wider != v.resource) {
                return Ok(None);
            } else if implied.is_empty() {
                return Ok(Some(this));
            }
        }
    }

    /// Under RDFS: whether all that is implied still is after some changes, and only the added
    /// statements themselves can imply more.
    fn only_grows(&self, changes: &Changes, later: &dyn Snapshot) -> Result<bool> {
        let schema = &self.schema;
        let special = HashSet::<_>::from_iter(schema.classes.down.from(schema.special_classes()));
        let is_schema = |statement: &Statement| schema.predicates().contains(&statement.predicate);
        let has_mattered = |gone: &Statement| {
            let property = schema.property(gone.predicate);
            let class = property.states_type.then_some(&gone.object);
            let mut types = property.domains.iter().chain(&property.ranges).chain(class);
            is_schema(gone) || types.any(|class| special.contains(class))
        };
        Ok(!changes.removed.iter().any(has_mattered)
            && !changes.added.iter().any(|new| is_schema(new) && special.contains(&new.object))
            && schema.keeps_survey(changes, later)?)
    }
}
