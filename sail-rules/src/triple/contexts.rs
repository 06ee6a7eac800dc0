//! Context expressions, and the instances of parameterised contexts.
//!
//! A use such as `below(closed(cars), T)` has a *shape*: the term, with a hole for each variable.
//! Each shape gets a relation, and a copy of the rules whose head matches it. The values of the holes
//! are columns of that relation, and those that the user has bound are passed in as a demand.

use crate::logic::{Clause, Fact, Formula, Name, Place, Substitution, Term};
use crate::text::Text;
use sail_api::Result;
use std::collections::{BTreeSet, HashMap, HashSet};

/// No program asks for more shapes, or for one with more terms, than this.
const LIMIT: usize = 1000;

struct Shape {
    name: String,
    term: Term,
    holes: Vec<Term>,
    bound: Vec<Term>,
    /// Of the clause that asks for it.
    offset: usize,
}

struct Instances<'a> {
    text: &'a Text,
    offset: usize,
    known: HashSet<String>,
    open: Vec<Shape>,
}

fn size(term: &Term) -> usize {
    1 + term.parts().iter().map(size).sum::<usize>()
}

fn signature(term: &Term) -> String {
    if let Term::Apply(name, args) = term {
        format!("{name}/{}", args.len())
    } else {
        String::new()
    }
}

/// The same clauses, in which every context is a graph.
pub(super) fn instantiate(clauses: Vec<Clause>, text: &Text) -> Result<Vec<Clause>> {
    let mut instances = Instances { text, offset: 0, known: HashSet::new(), open: Vec::new() };
    let mut done = Vec::new();
    let mut templates = HashMap::<String, Vec<_>>::new();
    for Clause { offset, heads, body } in &clauses {
        let mut open = heads.concat();
        let mut plain = Vec::new();
        instances.offset = *offset;
        while let Some(fact) = open.pop() {
            match &fact.place {
                Place::Graph(Term::Apply(name, both)) if name == "INTERSECT" => open.extend(
                    both.iter()
                        .map(|one| Fact { place: Place::Graph(one.clone()), ..fact.clone() }),
                ),
                Place::Graph(Term::Apply(name, _)) if name == "UNION" || name == "DIFF" => {
                    return Err(
                        text.refuse(*offset, format!("a head cannot be in the {name} of contexts"))
                    );
                }
                Place::Graph(context @ Term::Apply(..)) => {
                    // So that an unsafe rule is refused even if nothing asks for it.
                    instances.ask(context, &context.variables())?;
                    let template = (*offset, context.clone(), fact.args, body);
                    templates.entry(signature(context)).or_default().push(template);
                }
                _ => plain.push(fact),
            }
        }
        if !plain.is_empty() {
            done.push(Clause {
                offset: *offset,
                heads: vec![plain],
                body: instances.expand(body, &mut BTreeSet::new())?,
            });
        }
    }
    while let Some(shape) = instances.open.pop() {
        let Some(templates) = templates.get(&signature(&shape.term)) else {
            return Err(text.refuse(
                shape.offset,
                format!("no rule defines the context {}", signature(&shape.term)),
            ));
        };
        for (offset, context, triple, body) in templates {
            let mut values = Substitution::new();
            let mut parts = Vec::new();
            parts.extend((!shape.bound.is_empty()).then(|| {
                Formula::Fact(Fact {
                    place: Place::Demand(shape.name.clone()),
                    args: shape.bound.clone(),
                })
            }));
            if unify(context, &shape.term, &mut values, &mut parts) {
                instances.offset = *offset;
                parts.push(instances.expand(
                    &body.under(&values),
                    &mut shape.bound.iter().flat_map(Term::variables).collect(),
                )?);
                let head = Fact::private(
                    &shape.name,
                    shape
                        .holes
                        .iter()
                        .cloned()
                        .chain(triple.iter().map(|term| term.under(&values))),
                );
                done.push(Clause {
                    offset: *offset,
                    heads: vec![vec![head]],
                    body: Formula::And(parts),
                });
            }
        }
    }
    Ok(done)
}

/// Matches the context of a head with a shape. What only the holes' values can tell goes to `tests`.
fn unify(
    pattern: &Term,
    shape: &Term,
    values: &mut Substitution,
    tests: &mut Vec<Formula>,
) -> bool {
    match (pattern, shape) {
        (Term::Var(name), _) => match values.get(name) {
            Some(earlier) => tests.push(Formula::Same(earlier.clone(), shape.clone())),
            None => _ = values.insert(name.clone(), shape.clone()),
        },
        (Term::Const(_), Term::Var(_)) => tests.push(Formula::Same(pattern.clone(), shape.clone())),
        (Term::Apply(a, _), Term::Apply(b, _)) if a != b => return false,
        (Term::Apply(..), Term::Apply(..)) | (Term::Triple(_), Term::Triple(_)) => {
            let ours = pattern.parts();
            let theirs = shape.parts();
            return ours.len() == theirs.len()
                && ours.iter().zip(theirs).all(|(a, b)| unify(a, b, values, tests));
        }
        _ => return pattern == shape,
    }
    true
}

/// When a conjunct is taken: those that pass values to a context come after those that bind them.
fn turn(formula: &Formula) -> u8 {
    match formula {
        Formula::Fact(Fact { place: Place::Graph(context @ Term::Apply(..)), .. }) => {
            u8::from(!context.variables().is_empty())
        }
        Formula::And(parts) | Formula::Or(parts) => parts.iter().map(turn).max().unwrap_or(0),
        Formula::Exists(_, inner) => turn(inner),
        Formula::Not(_) => 2,
        _ => 0,
    }
}

impl Instances<'_> {
    /// The name of a context's shape, the values of its holes, and those of them that are bound.
    fn ask(
        &mut self,
        context: &Term,
        bound: &BTreeSet<Name>,
    ) -> Result<(String, Vec<Term>, Vec<Term>)> {
        let name =
            format!("{:?}", context.map(&mut |name| Term::Var(bound.contains(name).to_string())));
        let mut pairs = Vec::new();
        let term = context.map(&mut |name| {
            let hole = Term::Var(format!(
                "{}#hole{}",
                name.split('#').next().unwrap_or_default(),
                pairs.len()
            ));
            pairs.push((hole.clone(), Term::Var(name.clone()), bound.contains(name)));
            hole
        });
        let (holes, values) = pairs.iter().cloned().map(|(hole, value, _)| (hole, value)).unzip();
        let (bound, passed) =
            pairs.into_iter().filter(|pair| pair.2).map(|(hole, value, _)| (hole, value)).unzip();
        if self.known.insert(name.clone()) {
            if self.known.len() > 10 * LIMIT || size(&term) > LIMIT {
                return Err(self
                    .text
                    .refuse(self.offset, "this rule asks for ever larger contexts"));
            }
            self.open.push(Shape { name: name.clone(), term, holes, bound, offset: self.offset });
        }
        Ok((name, values, passed))
    }

    /// The formula over graphs and shapes. `bound` gains what it binds.
    fn expand(&mut self, formula: &Formula, bound: &mut BTreeSet<Name>) -> Result<Formula> {
        Ok(match formula {
            Formula::Fact(fact) => self.fact(fact, bound)?,
            Formula::And(parts) => {
                let mut parts = Vec::from_iter(parts);
                parts.sort_by_cached_key(|part| turn(part));
                Formula::And(
                    parts
                        .into_iter()
                        .map(|part| self.expand(part, bound))
                        .collect::<Result<_>>()?,
                )
            }
            Formula::Or(parts) => {
                let mut each = vec![bound.clone(); parts.len()];
                let parts = parts
                    .iter()
                    .zip(&mut each)
                    .map(|(part, bound)| self.expand(part, bound))
                    .collect::<Result<_>>()?;
                *bound = each.into_iter().reduce(|a, b| &a & &b).unwrap_or_default();
                Formula::Or(parts)
            }
            Formula::Not(inner) => {
                self.expand(inner, &mut (&*bound | &inner.free_variables()))?.negated()
            }
            Formula::Exists(names, inner) => {
                Formula::Exists(names.clone(), self.expand(inner, bound)?.into())
            }
            other => other.clone(),
        })
    }

    fn fact(&mut self, fact: &Fact, bound: &mut BTreeSet<Name>) -> Result<Formula> {
        let expanded = match &fact.place {
            Place::Graph(context @ Term::Apply(name, args)) => {
                let mut within = args.iter().map(|context| {
                    Formula::Fact(Fact { place: Place::Graph(context.clone()), ..fact.clone() })
                });
                match name.as_str() {
                    "UNION" => return self.expand(&Formula::Or(within.collect()), bound),
                    "INTERSECT" => return self.expand(&Formula::And(within.collect()), bound),
                    "DIFF" => {
                        return self.expand(
                            &Formula::And(
                                within
                                    .next()
                                    .into_iter()
                                    .chain(within.map(Formula::negated))
                                    .collect(),
                            ),
                            bound,
                        );
                    }
                    _ => {}
                }
                let (name, values, passed) = self.ask(context, bound)?;
                let ask = (!passed.is_empty()).then(|| {
                    Formula::Ask(Fact { place: Place::Demand(name.clone()), args: passed })
                });
                Formula::And(
                    ask.into_iter()
                        .chain([Formula::Fact(Fact::private(
                            name,
                            [values, fact.args.clone()].concat(),
                        ))])
                        .collect(),
                )
            }
            _ => Formula::Fact(fact.clone()),
        };
        bound.extend(fact.terms().flat_map(Term::variables));
        Ok(expanded)
    }
}
