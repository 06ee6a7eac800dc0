//! The auxiliary relations that lead from statements to lists, through lists, and back.

use super::Translator;
use crate::logic::{Code, Fact, Formula, Name, Place, Term};
use crate::n3::lists::{Operation, Stored};
use oxrdf::Literal;
use oxrdf::vocab::rdf;
use std::sync::Arc;

fn vars<const N: usize>(names: [&str; N]) -> [Term; N] {
    names.map(|name| Term::Var(name.to_owned()))
}

fn zero() -> Term {
    Term::of(Literal::from(0))
}

impl Translator<'_> {
    /// The relation of stored nodes and their lists, in the default graph or in the named graphs.
    ///
    /// It leaves out what rules derive, or each rule that reads a list would depend on each that
    /// writes one. The lists of those are their own nodes, unless the program spells them out.
    fn stored(&mut self, is_named: bool) -> Place {
        let name = if is_named { "cells in graphs" } else { "cells" };
        if self.shared.insert(name) {
            let [node, first, rest, graph] = vars(["node", "first", "rest", "graph"]);
            let says = |predicate, object: &Term| {
                let mut args = vec![node.clone(), Term::of(predicate), object.clone()];
                args.extend(is_named.then(|| graph.clone()));
                let place = match self.spells_out_lists && !is_named {
                    true => Place::Graph(Term::Nothing),
                    false => Place::Stored(is_named),
                };
                Formula::Fact(Fact { place, args })
            };
            let body = [says(rdf::FIRST, &first), says(rdf::REST, &rest)];
            self.add(Fact::auxiliary(name, [node, first, rest]), body);
        }
        Place::Reduced(name.to_owned(), 3, Code(Arc::new(Stored)))
    }

    /// That `value` is the list of `node` if that is a stored one, and else `node` itself.
    pub(super) fn values(&mut self, node: &Name, source: &Fact, value: &Name) -> Fact {
        let is_named = matches!(&source.place, Place::Graph(graph) if *graph != Term::Nothing);
        let [node, value] = vars([node, value]);
        let stored = Fact { place: self.stored(is_named), args: vec![node.clone(), value.clone()] };
        let is_list = Fact::auxiliary(&self.name(), [node.clone()]);
        let relation = self.name();
        let row = |value: &Term| Fact::auxiliary(&relation, [node.clone(), value.clone()]);
        let source = Formula::Fact(source.clone());
        self.add(is_list.clone(), [Formula::Fact(stored.clone())]);
        self.add(row(&value), [source.clone(), Formula::Fact(stored)]);
        self.add(row(&node), [source, Formula::Fact(is_list).negated()]);
        row(&value)
    }

    /// Makes a relation of lists with each of their indexes and their length, for the lists that are
    /// asked for in the place that it gives.
    pub(super) fn indexes(&mut self, relation: &str) -> Place {
        let [list] = vars(["list"]);
        let asked = Fact { place: Place::Demand(relation.to_owned()), args: vec![list.clone()] };
        self.add(Fact::auxiliary(relation, [list, zero()]), [Formula::Fact(asked.clone())]);
        self.count_up(relation);
        asked.place
    }

    /// relation(list, 2i + 1), relation(list, 2i + 2) :- relation(list, i).
    fn count_up(&mut self, relation: &str) {
        let both @ [list, _] = &vars(["list", "index"]);
        for more in [1, 2] {
            let next = Term::call(Operation::Child(more), both.clone());
            self.add(
                Fact::auxiliary(relation, [list.clone(), next]),
                [Formula::Fact(Fact::auxiliary(relation, both.clone()))],
            );
        }
    }

    /// The fact that gives a term its `rdf:first` and `rdf:rest` statements, if it is a list.
    pub(super) fn written(&mut self, term: Term) -> Fact {
        const WRITTEN: &str = "written";
        // The first cell of a list is the list, and other terms have none.
        let start = |term| {
            Fact::auxiliary(WRITTEN, [Term::call(Operation::Cell(0), [term, zero()]), zero()])
        };
        if self.shared.insert(WRITTEN) {
            self.count_up(WRITTEN);
            let both = vars(["list", "index"]);
            let [cell, first, rest] = [Operation::Cell(0), Operation::At, Operation::Cell(1)]
                .map(|operation| Term::call(operation, both.clone()));
            let says = |predicate, object| {
                Fact::triple(Term::Nothing, [cell.clone(), Term::of(predicate), object])
            };
            for head in [says(rdf::FIRST, first.clone()), says(rdf::REST, rest), start(first)] {
                self.add(head, [Formula::Fact(Fact::auxiliary(WRITTEN, both.clone()))]);
            }
        }
        start(term)
    }
}
