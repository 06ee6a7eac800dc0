use crate::Names;
use crate::wording::Wording;
use oxrdf::{GraphNameRef, Term, TripleRef};
use sail_api::{
    Absence, Context, Holder, Namespaces, Proof, Reason, Result, Snapshot, Step, TermId,
};
use serde_json::{Value, json};
use std::fmt::Write;

/// Past this depth, a tree is indented no further.
const INDENTS: usize = 40;

/// A [`Proof`] for people and for other programs to read.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_sparql::rdf::{GraphName, NamedNode, Triple};
/// use sail_sparql::Repository;
///
/// let repository = Repository::new(MemoryStore::new());
/// repository.update("INSERT DATA { <urn:a> <urn:a> <urn:a> }")?;
/// let a = NamedNode::new("urn:a")?;
/// let why = repository.explain(&Triple::new(a.clone(), a.clone(), a), &GraphName::DefaultGraph)?;
/// assert_eq!(why.ok_or("false")?.to_text()?, "<urn:a> <urn:a> <urn:a>  [stored]\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Explanation {
    proof: Proof,
    wording: Wording,
}

/// The text of a rule on one line, without its declarations.
pub fn excerpt(text: &str) -> String {
    let start = crate::syntax::token::tokens(text)
        .find(|token| token.is_word("CONSTRUCT"))
        .map_or(0, |token| token.start);
    Vec::from_iter(text[start..].split_whitespace()).join(" ")
}

impl Explanation {
    pub(crate) fn of(
        snapshot: &dyn Snapshot,
        triple: TripleRef<'_>,
        graph: GraphNameRef<'_>,
    ) -> Result<Option<Self>> {
        let wording = Wording::of(snapshot)?;
        let asked = Holder::for_reading(snapshot);
        let statement = asked.dictionary().intern_quads([triple.in_graph(graph)])?[0];
        let proof = snapshot.explain(&Context::Graph(statement.graph), statement.triple())?;
        // The ids of a proof are public, so they last.
        proof
            .iter()
            .for_each(|_| Holder::current(snapshot.dictionary()).hold_statements(&[statement]));
        Ok(proof.map(|proof| Self { proof, wording }))
    }

    /// For front ends: one of a proof whose ids last.
    #[doc(hidden)]
    pub fn new(proof: Proof, snapshot: &dyn Snapshot, prefixes: &Namespaces) -> Result<Self> {
        let mut wording = Wording::of(snapshot)?;
        wording.names = Names::new(prefixes);
        Ok(Self { proof, wording })
    }

    /// The steps, in ids.
    pub fn proof(&self) -> &Proof {
        &self.proof
    }

    fn absence(&self, absence: &Absence) -> Result<String> {
        if let Some(rule) = &absence.rule {
            return Ok(format!("a result of {}", excerpt(rule)));
        }
        let patterns = absence
            .patterns
            .iter()
            .map(|(context, pattern)| self.wording.pattern(context, pattern.terms()))
            .collect::<Result<Vec<_>>>()?;
        if patterns.is_empty() {
            return Ok("a result or a choice within the rules, which is no statement".to_owned());
        }
        let conditions = absence.has_conditions.then(|| "the rule's other conditions".to_owned());
        Ok(Vec::from_iter(patterns.into_iter().chain(conditions)).join(" with "))
    }

    /// A tree in which each statement is followed by what it rests on.
    pub fn to_text(&self) -> Result<String> {
        enum Line<'a> {
            Step(usize),
            Absence(&'a Absence),
        }
        let mut text = String::new();
        let mut open = vec![(0, Line::Step(0))];
        // The steps above the line at hand, with their depth, and those that have been written.
        let mut path = Vec::<(usize, usize)>::new();
        let mut is_written = vec![false; self.proof.steps.len()];
        while let Some((depth, line)) = open.pop() {
            path.truncate(path.partition_point(|(above, _)| *above < depth));
            let indent = "  ".repeat(depth.min(INDENTS));
            let (place, step) = match line {
                Line::Step(place) => (place, &self.proof.steps[place]),
                Line::Absence(absence) => {
                    let _ = writeln!(
                        text,
                        "{indent}{}: {}",
                        if absence.undefined.is_empty() { "absent" } else { "unless" },
                        self.absence(absence)?
                    );
                    open.extend(
                        absence.undefined.iter().rev().map(|place| (depth + 1, Line::Step(*place))),
                    );
                    continue;
                }
            };
            let is_repeated = std::mem::replace(&mut is_written[place], true);
            let why = match &step.reason {
                Reason::Stored => "stored".to_owned(),
                _ if is_repeated
                    && step.is_undefined
                    && path.iter().any(|(_, above)| *above == place) =>
                {
                    "which closes a cycle through negation".to_owned()
                }
                _ if is_repeated => "see above".to_owned(),
                Reason::Rule { name, text } => text
                    .iter()
                    .fold(format!("by {name}"), |why, text| format!("{why}: {}", excerpt(text))),
                _ => "from a layer".to_owned(),
            };
            let truth = if step.is_undefined { "undefined, " } else { "" };
            let _ = writeln!(
                text,
                "{indent}{}  [{truth}{why}]",
                self.wording.pattern(&step.context, step.triple.map(Some))?
            );
            if !is_repeated {
                path.push((depth, place));
                let below = step
                    .premises
                    .iter()
                    .map(|premise| Line::Step(*premise))
                    .chain(step.absences.iter().map(Line::Absence));
                open.extend(below.rev().map(|line| (depth + 1, line)));
            }
        }
        Ok(text)
    }

    /// The same as a list of steps that refer to each other by number. `docs/explanations.md` has the keys.
    pub fn to_json(&self) -> Result<String> {
        let steps = self.proof.steps.iter().map(|step| self.step_to_json(step));
        Ok(json!({ "steps": steps.collect::<Result<Value>>()? }).to_string())
    }

    /// One step of that list.
    #[doc(hidden)]
    pub fn step_to_json(&self, step: &Step) -> Result<Value> {
        let texts = |terms: Vec<Option<Term>>| {
            Vec::from_iter(terms.iter().map(|term| term.as_ref().map(Term::to_string)))
        };
        let pattern = |context: &Context, ids: [Option<TermId>; 3]| -> Result<Value> {
            Ok(
                json!({ "triple": texts(self.wording.terms(ids)?), "graphs": self.wording.graphs(context)?.map(texts), "label": self.wording.pattern(context, ids)? }),
            )
        };
        let absence = |absence: &Absence| -> Result<Value> {
            let patterns = absence
                .patterns
                .iter()
                .map(|(context, terms)| pattern(context, terms.terms()))
                .collect::<Result<Vec<_>>>()?;
            Ok(
                json!({ "patterns": patterns, "conditions": absence.has_conditions, "undefined": absence.undefined, "label": self.absence(absence)? }),
            )
        };
        let mut value = pattern(&step.context, step.triple.map(Some))?;
        value["truth"] = json!(if step.is_undefined { "undefined" } else { "true" });
        value["premises"] = json!(step.premises);
        value["absences"] = step.absences.iter().map(absence).collect::<Result<_>>()?;
        value["reason"] = json!(match &step.reason {
            Reason::Stored => "stored",
            Reason::Rule { name, text } => {
                value["rule"] = json!({ "name": **name, "text": text.as_deref().map(excerpt) });
                "rule"
            }
            _ => "layer",
        });
        Ok(value)
    }
}
