//! Equality by representatives, as rules.
//!
//! What is known of a thing is copied to the representative of the things that are the same as it.
//! The regime's rules therefore see all of it together there, and never need it of the others.
//! Only a read [spells it out](Stage::SpeltOut) for each of them.
//!
//! The copies rest on the statements that make things the same, so deletes and proofs need nothing
//! special. Which things are representatives is no part of the meaning: any choice is sound, and
//! one that leaves no set without one is complete. `model/representatives` makes it.

use super::builder::RuleSetBuilder;
use super::form::{Arg, Atom, Kinds, Literal, Local, Stage, Var};
use super::rule_set::LocalKind;
use sail_api::Result;

/// The relations of a rule set that says which things are the same.
#[derive(Clone, Copy)]
pub struct Equality {
    /// A key of some columns, and a thing. The IRIs and blank nodes that share a key are the same.
    pub groups: Local,
    /// A thing, and a representative other than itself that it is the same as.
    pub members: Local,
    /// It has no rules. Its rows are chosen.
    pub(crate) representatives: Local,
}

impl RuleSetBuilder {
    /// For a regime: has it reason with equality. Its rules derive the groups, with keys of `width` columns.
    pub fn equality(&mut self, width: u32) -> Result<Equality> {
        let groups = self.relation(width as usize + 1);
        let members = self.declare(2, LocalKind::Members);
        let representatives = self.declare(1, LocalKind::Representatives);
        // A key, and a representative of the things in its group.
        let represented = self.relation(width as usize + 1);

        let [thing, chosen, s, p, o] = [0, 1, 2, 3, 4].map(|n| Arg::from(Var(width + n)));
        let keyed =
            |relation, last| Atom::local(relation, (0..width).map(|n| Var(n).into()).chain([last]));
        let member = Atom::local(members, [thing, chosen]);
        let holding = |atoms: [Atom; 2]| Vec::from(atoms.map(Literal::Holds));
        self.label("");
        let is_chosen = Atom::local(representatives, [chosen]);
        self.rule(keyed(represented, chosen), holding([is_chosen, keyed(groups, chosen)]))?;
        self.rule(keyed(represented, chosen), holding([member.clone(), keyed(groups, thing)]))?;
        let mut body = holding([keyed(represented, chosen), keyed(groups, thing)]);
        body.extend([Literal::Differ(thing, chosen), Literal::Kind(thing, Kinds::RESOURCE)]);
        self.rule(member.clone(), body)?;

        for (position, label) in ["eq-rep-s", "eq-rep-p", "eq-rep-o"].into_iter().enumerate() {
            let about = |stage, term| {
                let mut triple = [s, p, o];
                triple[position] = term;
                Atom::closing(stage, triple)
            };
            // Under another predicate, what the regime had no use for can be of use.
            let copied = if position == 1 { Stage::Full } else { Stage::Core };
            self.label(label);
            self.rule(about(Stage::Core, chosen), holding([member.clone(), about(copied, thing)]))?;
            let spelt = |term| about(Stage::SpeltOut, term);
            self.rule(spelt(thing), holding([member.clone(), spelt(chosen)]))?;
        }
        Ok(*self.0.equality.insert(Equality { groups, members, representatives }))
    }
}
