use crate::explanation::excerpt;
use crate::wording::Wording;
use oxrdf::{GraphNameRef, Term, TripleRef};
use sail_api::{Attempt, Context, Holder, Obstacle, Proof, Result, Snapshot, TermId};
use serde_json::{Value, json};
use std::fmt::Write;

/// So many attempts are written, and so many statements of each.
const ATTEMPTS: usize = 50;
const STATEMENTS: usize = 12;

/// Why a statement is false: how far each rule comes that could give it.
///
/// ```
/// use sail_sparql::Repository;
/// use sail_sparql::rdf::{GraphName, NamedNode, Triple};
///
/// let repository = Repository::new(sail_memory::MemoryStore::new());
/// let a = NamedNode::new("urn:a")?;
/// let why = repository.why_not(&Triple::new(a.clone(), a.clone(), a), &GraphName::DefaultGraph)?;
/// assert!(why.ok_or("it holds")?.attempts().is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct WhyNot {
    statement: (Context, [TermId; 3]),
    attempts: Vec<Attempt>,
    wording: Wording,
    /// It keeps their ids valid.
    _holder: Holder,
}

type Cited = (Context, [Option<TermId>; 3]);

fn cited(statements: &[(Context, [TermId; 3])]) -> Vec<Cited> {
    statements.iter().map(|(context, triple)| (context.clone(), triple.map(Some))).collect()
}

impl WhyNot {
    pub(crate) fn of(
        snapshot: &dyn Snapshot,
        triple: TripleRef<'_>,
        graph: GraphNameRef<'_>,
    ) -> Result<Option<Self>> {
        let holder = Holder::for_reading(snapshot);
        let asked = holder.dictionary().intern_quads([triple.in_graph(graph)])?[0];
        let (context, triple) = (Context::Graph(asked.graph), asked.triple());
        if holder.scope(|| Proof::given(snapshot, &context, triple))?.is_some() {
            return Ok(None);
        }
        Ok(Some(Self {
            attempts: holder.scope(|| snapshot.why_not(&context, triple))?,
            statement: (context, triple),
            wording: Wording::of(snapshot)?,
            _holder: holder,
        }))
    }

    /// The attempts, in ids, which are valid while this lasts.
    pub fn attempts(&self) -> &[Attempt] {
        &self.attempts
    }

    /// What kind of obstacle it is, what to say of it, and its statements.
    fn obstacle(&self, obstacle: &Obstacle) -> Result<(&'static str, String, Vec<Cited>)> {
        let listed = |joint: &str, ids: &[TermId]| -> Result<String> {
            let terms = self.wording.terms(ids.iter().copied().map(Some))?.into_iter().flatten();
            let words = Vec::from_iter(terms.map(|term| self.wording.names.term(term.as_ref())));
            Ok(if words.is_empty() {
                String::new()
            } else {
                format!("{joint}{}", words.join(", "))
            })
        };
        Ok(match obstacle {
            Obstacle::Missing(context, pattern) => {
                ("missing", "missing".into(), vec![(context.clone(), pattern.terms())])
            }
            Obstacle::Blocked(all) if all.is_empty() => {
                ("blocked", "blocked by a negation".into(), Vec::new())
            }
            Obstacle::Blocked(all) => ("blocked", "blocked by".into(), cited(all)),
            Obstacle::Condition(ids) => {
                ("condition", format!("a condition fails{}", listed(" for ", ids)?), Vec::new())
            }
            Obstacle::OtherResult(ids) => {
                let words = format!("it computes another result{}", listed(": ", ids)?);
                ("condition", words, Vec::new())
            }
            _ => ("condition", "a condition fails".into(), Vec::new()),
        })
    }

    /// A line that says that it is false, and a paragraph for each attempt.
    pub fn to_text(&self) -> Result<String> {
        let (context, triple) = &self.statement;
        let mut text = self.wording.pattern(context, triple.map(Some))? + " does not hold";
        if self.attempts.is_empty() {
            text += ": it is not stored, and no rule is known that could give it";
        }
        text.push('\n');
        let list = |text: &mut String, label: &str, statements: &[Cited]| -> Result<()> {
            for (context, terms) in statements.iter().take(STATEMENTS) {
                let _ = writeln!(text, "    {label}: {}", self.wording.pattern(context, *terms)?);
            }
            if statements.len() > STATEMENTS {
                let _ = writeln!(text, "    and {} more", statements.len() - STATEMENTS);
            }
            Ok(())
        };
        for attempt in self.attempts.iter().take(ATTEMPTS) {
            let rule = attempt.text.iter().map(|text| format!(": {}", excerpt(text)));
            let _ = writeln!(text, "  not by {}{}", attempt.name, String::from_iter(rule));
            list(&mut text, "holds", &cited(&attempt.matched))?;
            match self.obstacle(&attempt.obstacle)? {
                (_, words, statements) if statements.is_empty() => {
                    _ = writeln!(text, "    {words}");
                }
                (_, words, statements) => list(&mut text, &words, &statements)?,
            }
        }
        if self.attempts.len() > ATTEMPTS {
            let _ = writeln!(text, "  and {} more attempts", self.attempts.len() - ATTEMPTS);
        }
        Ok(text)
    }

    /// One statement or pattern, in words and in terms.
    fn json_of(&self, (context, ids): &Cited) -> Result<Value> {
        let text = |term: &Option<Term>| term.as_ref().map(Term::to_string);
        let graphs = self.wording.graphs(context)?;
        let label = |graph: &Option<Term>| {
            graph
                .as_ref()
                .map_or("the default graph".into(), |it| self.wording.names.term(it.as_ref()))
        };
        let name = match graphs.as_deref() {
            Some([graph]) => Some(text(graph).unwrap_or_default()),
            _ => None,
        };
        let graph = graphs.map(|all| Vec::from_iter(all.iter().map(label)).join(" + "));
        Ok(json!({
            "statement": self.wording.pattern(&Context::DEFAULT, *ids)?,
            "graph": graph.unwrap_or("any named graph".into()),
            "triple": Vec::from_iter(self.wording.terms(*ids)?.iter().map(text)),
            "graphName": name,
        }))
    }

    /// The same for programs, with all attempts. `docs/explanations.md` has the keys.
    pub fn to_json(&self) -> Result<String> {
        let all =
            |cited: &[Cited]| cited.iter().map(|it| self.json_of(it)).collect::<Result<Value>>();
        let attempt = |attempt: &Attempt| -> Result<Value> {
            let (kind, message, statements) = self.obstacle(&attempt.obstacle)?;
            Ok(json!({
                "rule": *attempt.name,
                "text": attempt.text.as_deref().map(excerpt),
                "matched": all(&cited(&attempt.matched))?,
                "obstacle": { "kind": kind, "message": message, "statements": all(&statements)? },
            }))
        };
        let (context, triple) = &self.statement;
        let mut whole = self.json_of(&(context.clone(), triple.map(Some)))?;
        whole["attempts"] = self.attempts.iter().map(attempt).collect::<Result<_>>()?;
        Ok(whole.to_string())
    }
}
