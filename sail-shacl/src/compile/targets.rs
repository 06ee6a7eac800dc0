//! The nodes that targets select, and the instances of a class.

use super::{Compiler, holds};
use crate::shapes::{ShapeId, Target, variable};
use oxrdf::Term;
use oxrdf::vocab::{rdf, rdfs};
use sail_api::Result;
use sail_engine::{Atom, Kinds, Literal, Local};

impl Compiler<'_> {
    /// The relation of the nodes that the targets of a shape select.
    pub(crate) fn targets(&mut self, shape: ShapeId) -> Result<Local> {
        let targets = &self.shapes.all[shape].targets;
        if let [Target::Class(class)] = &targets[..] {
            return self.instances(class);
        } else if let Some(known) = self.targets.get(&shape) {
            return Ok(*known);
        }
        let relation = self.rules.relation(1);
        let [node, other] = [self.var(), self.var()];
        for target in targets {
            let body = match target {
                Target::Node(term) => vec![Literal::Equal(node, self.constant(term)?)],
                Target::Class(class) => vec![holds(self.instances(class)?, [node])],
                Target::SubjectsOf(property) => {
                    vec![Literal::Holds(self.triple(node, property, other)?)]
                }
                Target::ObjectsOf(property) => {
                    vec![Literal::Holds(self.triple(other, property, node)?)]
                }
                Target::Query(query) => {
                    let solutions = self.solutions(shape, query, None, &[variable("this")])?;
                    vec![holds(solutions, [node]), Literal::Kind(node, Kinds::ANY)]
                }
            };
            self.rules.rule(Atom::local(relation, [node]), body)?;
        }
        self.targets.insert(shape, relation);
        Ok(relation)
    }

    /// The relation of the SHACL instances of a class: `rdf:type/rdfs:subClassOf*`.
    pub(crate) fn instances(&mut self, class: &Term) -> Result<Local> {
        if let Some(known) = self.instances.get(class) {
            return Ok(*known);
        }
        let [subclasses, instances] = [self.rules.relation(1), self.rules.relation(1)];
        let [lower, upper] = [self.var(), self.var()];
        self.rules.rule(Atom::local(subclasses, [self.constant(class)?]), Vec::new())?;
        for (relation, predicate) in [(subclasses, rdfs::SUB_CLASS_OF), (instances, rdf::TYPE)] {
            let step = Literal::Holds(self.triple(lower, predicate, upper)?);
            self.rules
                .rule(Atom::local(relation, [lower]), vec![step, holds(subclasses, [upper])])?;
        }
        self.instances.insert(class.clone(), instances);
        Ok(instances)
    }
}
