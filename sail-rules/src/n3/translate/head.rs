//! Facts, and the heads of rules.

use super::body::Body;
use super::{Translator, sides};
use crate::logic::{Clause, Fact, Place, Term};
use crate::n3::syntax::{Node, Triple, variables};
use sail_api::Result;
use sail_engine::{Function, Rows};
use sail_sparql::internal::Skolem;

impl Body<'_, '_> {
    /// A blank node of a head is a function of the body's variables that the head uses.
    pub(super) fn head(&mut self, triples: &[Triple], place: &Place) -> Result<Vec<Fact>> {
        let mut facts = Vec::new();
        for triple in triples {
            if sides(triple).is_some() {
                let message =
                    "a rule cannot derive a rule: log:implies is not supported in a formula";
                return self.translator.refuse(message);
            }
            let mut args = Vec::new();
            for node in triple {
                let term = self.node(node)?;
                let is_unwritten = self.binding(node).is_some_and(|binding| binding.is_unwritten);
                if (is_unwritten || matches!(node, Node::List(_)))
                    && matches!(place, Place::Graph(_))
                {
                    facts.push(self.translator.written(term.clone()));
                }
                args.push(term);
            }
            facts.push(Fact { place: place.clone(), args });
        }
        let (args, open): (Vec<_>, Vec<_>) = variables(triples.iter().flatten())
            .into_iter()
            .partition(|name| self.known.contains_key(name));
        let args = Vec::from_iter(args.into_iter().map(Term::Var));
        let blank = open.into_iter().filter(|name| !name.starts_with('?'));
        let nodes = blank.map(|name| (name.clone(), Term::Apply(name, args.clone()))).collect();
        Ok(facts.iter().map(|fact| fact.under(&nodes)).collect())
    }
}

impl Translator<'_> {
    pub(super) fn fact(&mut self, triple: &Triple, place: &Place) -> Result<()> {
        let [subject, predicate, object] = triple.each_ref().map(|node| self.ground(node));
        let mut body = Body::new(self);
        let heads = vec![body.head(&[[subject?, predicate?, object?]], place)?];
        let body = body.formula();
        self.clauses.push(Clause { offset: self.offset, heads, body });
        Ok(())
    }

    /// The same node with constants for its blank nodes, so that its lists are constants too.
    fn ground(&self, node: &Node) -> Result<Node> {
        Ok(match node {
            Node::Var(name) if !name.starts_with('?') => {
                let skolem = Skolem::new(self.identity, &format!("{name}/0"));
                match skolem.call(self.dictionary, &Rows::from_cells(Vec::new(), 0, 1))?[..] {
                    [Some(id)] => Node::Const(self.dictionary.resolve(id)?),
                    _ => node.clone(),
                }
            }
            Node::List(members) => {
                Node::List(members.iter().map(|member| self.ground(member)).collect::<Result<_>>()?)
            }
            other => other.clone(),
        })
    }
}
