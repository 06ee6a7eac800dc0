//! The rewriting of each shape of pattern.

use super::schema::{Property, Schema};
use super::{Rewritten, everything};
use hashbrown::{HashMap, HashSet};
use sail_api::{Batches, GraphId, Pattern, Result, Statement, TermId};
use std::sync::Arc;

/// Up to this many patterns are tried one by one to tell whether one thing is of a class.
const FEW_PATTERNS: usize = 4;

fn statement(triple: [TermId; 3]) -> Statement {
    Statement::new(triple, GraphId::Default)
}

/// Turns each statement into any number of others, given what follows from its predicate.
fn expand(
    batches: Batches,
    schema: &Arc<Schema>,
    mut each: impl FnMut([TermId; 3], &Property, &mut Vec<Statement>) + Send + 'static,
) -> Batches {
    let schema = Arc::clone(schema);
    let mut properties = HashMap::new();
    Batches::new(batches.map(move |batch| {
        let batch = batch?;
        let mut found = Vec::with_capacity(batch.len());
        for triple in batch.iter().map(Statement::triple) {
            each(
                triple,
                properties.entry(triple[1]).or_insert_with(|| schema.property(triple[1])),
                &mut found,
            );
        }
        Ok(found)
    }))
}

fn rewritten(
    batches: Batches,
    rewrite: impl Fn([TermId; 3]) -> [TermId; 3] + Send + 'static,
) -> Batches {
    Batches::new(batches.map(move |batch| {
        Ok(batch?.iter().map(|found| statement(rewrite(found.triple()))).collect())
    }))
}

impl Rewritten {
    /// The entailed matches of a pattern, generalised triples too.
    pub(super) fn entailed(&self, pattern: Pattern) -> Result<Batches> {
        let v = self.schema.terms;
        let Pattern { subject, predicate, object } = pattern;
        match predicate {
            Some(p) if p == v.sub_property || p == v.sub_class => {
                Ok(self.transitive(subject, p, object))
            }
            Some(p) if p == v.a => self.types(subject, object),
            Some(p) if self.schema.isolates(pattern, &self.schema) => {
                self.graph.scan(&everything().matching([subject, Some(p), object]))
            }
            Some(p) => {
                Ok(rewritten(self.given(&self.schema.sources(pattern))?, move |[s, _, o]| {
                    [s, p, o]
                })
                .merged())
            }
            None => {
                let hierarchies =
                    [v.sub_property, v.sub_class].map(|p| self.transitive(subject, p, object));
                let others =
                    self.consequences(self.given(&[pattern])?, Some([v.sub_property, v.sub_class]));
                Ok(Batches::new(
                    others
                        .chain(self.types(subject, object)?)
                        .chain(hierarchies.into_iter().flatten()),
                ))
            }
        }
    }

    /// What the graph has and the schema implies, perhaps twice.
    fn given(&self, patterns: &[Pattern]) -> Result<Batches> {
        let stored = match patterns {
            [pattern] => self.graph.scan(&everything().matching(*pattern))?,
            _ => self.graph.scan_each(&everything(), patterns)?,
        };
        let implied: Vec<Statement> = patterns
            .iter()
            .filter(|_| self.schema.is_rdfs)
            .flat_map(|p| self.schema.implied(*p))
            .collect();
        Ok(if implied.is_empty() {
            stored
        } else {
            Batches::new(stored.chain(Batches::from(implied)))
        })
    }

    fn transitive(
        &self,
        subject: Option<TermId>,
        predicate: TermId,
        object: Option<TermId>,
    ) -> Batches {
        let schema = Arc::clone(&self.schema);
        let of = move |schema: &Schema, up: bool, term: Option<TermId>| {
            let hierarchy = if predicate == schema.terms.sub_class {
                &schema.classes
            } else {
                &schema.properties
            };
            let edges = if up { &hierarchy.up } else { &hierarchy.down };
            term.map_or_else(|| edges.starts(), |term| edges.beyond(term))
        };
        if let (None, Some(o)) = (subject, object) {
            return Batches::of(
                of(&schema, false, object).into_iter().map(move |s| statement([s, predicate, o])),
            );
        }
        let subjects = subject.map_or_else(|| of(&schema, true, None), |subject| vec![subject]);
        Batches::of(subjects.into_iter().flat_map(move |s| {
            let objects = of(&schema, true, Some(s))
                .into_iter()
                .filter(move |o| object.is_none_or(|wanted| wanted == *o));
            objects.map(move |o| statement([s, predicate, o]))
        }))
    }

    /// Some statements under their predicates' superproperties, but for types and the `skipped` predicates.
    pub(super) fn consequences(&self, given: Batches, skipped: Option<[TermId; 2]>) -> Batches {
        let mut seen = HashSet::new();
        expand(given, &self.schema, move |[s, p, o], property, found| {
            for (q, is_shared) in property
                .supers
                .iter()
                .filter(|_| skipped.is_none_or(|skipped| !skipped.contains(&p)))
            {
                if !is_shared || seen.insert([s, *q, o]) {
                    found.push(statement([s, *q, o]));
                }
            }
        })
    }

    /// The types that some statements give to a thing, or with `None` to anything.
    pub(super) fn types_from(&self, given: Batches, thing: Option<TermId>) -> Batches {
        let schema = Arc::clone(&self.schema);
        let mut seen = HashSet::new();
        let mut open = Vec::new();
        expand(given, &self.schema, move |[s, _, o], property, found| {
            let stated = property.states_type.then_some(o);
            for (x, classes) in
                [(s, &property.domains[..]), (s, stated.as_slice()), (o, &property.ranges)]
            {
                open.extend(classes.iter().filter(|_| thing.is_none_or(|thing| thing == x)));
                while let Some(class) = open.pop() {
                    if seen.insert(u64::from(x.to_bits()) << 32 | u64::from(TermId::to_bits(class)))
                    {
                        found.push(statement([x, schema.terms.a, class]));
                        open.extend(schema.classes.up.next(class));
                    }
                }
            }
        })
    }

    fn types(&self, thing: Option<TermId>, class: Option<TermId>) -> Result<Batches> {
        let Some(class) = class else {
            let mut given = vec![self.given(&[[thing, None, None].into()])?];
            if thing.is_some() {
                given.push(self.given(&Vec::from_iter(
                    self.schema.ranged().into_iter().map(|p| [None, p, thing].into()),
                ))?);
            }
            return Ok(self.types_from(Batches::new(given.into_iter().flatten()), thing));
        };
        let a = self.schema.terms.a;
        if let Some(thing) = thing {
            return Ok(Vec::from_iter(
                self.is_of(thing, class)?.then_some(statement([thing, a, class])),
            )
            .into());
        }
        let evidence = self.schema.evidence(class);
        let any = |predicates: &HashSet<Option<TermId>>| {
            self.given(&Vec::from_iter(predicates.iter().map(|p| [None, *p, None].into())))
        };
        let subjects = Batches::new(
            self.given(&self.schema.stating(None, &evidence.classes))?
                .chain(any(&evidence.as_subject)?),
        );
        let subjects = rewritten(subjects, move |[s, ..]| [s, a, class]);
        let objects = rewritten(any(&evidence.as_object)?, move |[.., o]| [o, a, class]);
        let mut seen = HashSet::new();
        Ok(Batches::new(subjects.chain(objects)).retain(move |found| seen.insert(found.subject)))
    }

    fn is_of(&self, thing: TermId, class: TermId) -> Result<bool> {
        let evidence = self.schema.evidence(class);
        let thing = Some(thing);
        let is_among = |predicates: &HashSet<Option<TermId>>, p| {
            predicates.contains(&Some(p)) || predicates.contains(&None)
        };
        let mut as_subject = vec![[thing, None, None].into()];
        if evidence.classes.len() + evidence.as_subject.len() <= FEW_PATTERNS {
            as_subject = self.schema.stating(thing, &evidence.classes);
            as_subject.extend(evidence.as_subject.iter().map(|p| Pattern::from([thing, *p, None])));
        }
        for pattern in as_subject {
            for batch in self.given(&[pattern])? {
                let states = |found: &Statement| {
                    evidence.classes.contains(&found.object)
                        && self.schema.property(found.predicate).states_type
                };
                if batch?
                    .iter()
                    .any(|found| is_among(&evidence.as_subject, found.predicate) || states(found))
                {
                    return Ok(true);
                }
            }
        }
        for predicate in &evidence.as_object {
            if self.given(&[[None, *predicate, thing].into()])?.has_any()? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
