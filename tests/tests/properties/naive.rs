//! Random networked graphs, and their well-founded model by the alternating fixpoint.
//!
//! It works on strings and whole passes, and shares no code with the product.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::collections::{BTreeMap, BTreeSet};

pub(crate) type Quad = [String; 4];
pub(crate) type Quads = BTreeSet<Quad>;
type Binding = BTreeMap<String, String>;

pub(crate) const GRAPHS: [&str; 3] = ["<urn:a>", "<urn:b>", "<urn:c>"];
pub(crate) const NODES: [&str; 3] = ["<urn:1>", "<urn:2>", "<urn:3>"];
pub(crate) const PREDICATES: [&str; 3] =
    ["<urn:p>", "<urn:q>", "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"];
const DEFINED_BY: &str = "<http://isweb.uni-koblenz.de/ontologies/2006/11/ng#definedBy>";
const CONTAINS: &str = "<http://isweb.uni-koblenz.de/ontologies/2006/11/ng#contains>";

/// A triple pattern and its graph, which is empty for the view's own.
type Atom = [String; 4];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Negation {
    NotExists,
    Minus,
    OptionalUnbound,
}

#[derive(Clone, Debug)]
struct Group {
    atoms: Vec<Atom>,
    /// Two variables that must differ.
    differ: Option<[String; 2]>,
    negated: Vec<(Negation, Group)>,
}

#[derive(Clone, Debug)]
pub(crate) struct View {
    head: [String; 3],
    union: Vec<Group>,
    /// An `OPTIONAL` that nothing tests.
    optional: Option<Atom>,
}

#[derive(Clone, Debug)]
pub(crate) struct World {
    pub(crate) stored: Vec<Quad>,
    views: Vec<View>,
}

fn one_of(choices: &[&'static str]) -> BoxedStrategy<String> {
    select(choices.to_vec()).prop_map(String::from).boxed()
}

/// A triple over `?x`, `?y` and one more variable.
fn triple(own: &'static str) -> impl Strategy<Value = [String; 3]> + Clone {
    let node = prop_oneof![7 => one_of(&["?x", "?x", "?y", own]), 1 => one_of(&NODES)];
    let predicate = prop_oneof![9 => one_of(&PREDICATES), 1 => one_of(&["?p"])];
    [node.clone().boxed(), predicate.boxed(), node.boxed()]
}

fn atom(own: &'static str) -> impl Strategy<Value = Atom> {
    let graph = prop_oneof![5 => one_of(&[""]), 5 => one_of(&GRAPHS), 1 => one_of(&["?g"])];
    (triple(own), graph).prop_map(|([s, p, o], graph)| [s, p, o, graph])
}

fn negation() -> impl Strategy<Value = Negation> {
    select(&[Negation::NotExists, Negation::Minus, Negation::OptionalUnbound][..])
}

fn group(depth: usize) -> BoxedStrategy<Group> {
    let own = ["?z", "?u", "?v"][depth];
    let negated = match depth {
        0 => vec((negation(), group(1)), 0..2).boxed(),
        1 => prop_oneof![4 => Just(Vec::new()), 1 => vec((negation(), group(2)), 1)].boxed(),
        _ => Just(Vec::new()).boxed(),
    };
    let differ = proptest::option::weighted(0.15, [one_of(&["?x", "?y"]), one_of(&["?y", own])]);
    let atoms = prop_oneof![3 => vec(atom(own), 1), 1 => vec(atom(own), 2)];
    // Most bodies bind the variables that most heads have.
    let atoms = (atoms, 0..4).prop_map(move |(mut atoms, dice)| {
        if depth == 0 && dice > 0 {
            (atoms[0][0], atoms[0][2]) = ("?x".into(), "?y".into());
        }
        atoms
    });
    (atoms, differ, negated)
        .prop_map(|(atoms, differ, negated)| Group { atoms, differ, negated })
        .boxed()
}

fn view() -> impl Strategy<Value = View> {
    let defining = [one_of(&GRAPHS), one_of(&[DEFINED_BY, CONTAINS]), one_of(&["?x", "?y"])];
    let head = prop_oneof![6 => triple("?z"), 1 => defining];
    let union = prop_oneof![4 => vec(group(0), 1), 1 => vec(group(0), 2)];
    // Left to chance, few views would negate their own result.
    let denial = proptest::option::weighted(
        0.4,
        (negation(), one_of(&["?x", "?y"]), one_of(&["?x", "?y", "?u"])),
    );
    let optional = proptest::option::weighted(0.15, atom("?o"));
    (head, union, optional, denial).prop_map(|(mut head, mut union, optional, denial)| {
        if let Some((how, subject, object)) = denial {
            let atoms = vec![[subject, head[1].clone(), object, String::new()]];
            union[0].negated.push((how, Group { atoms, differ: None, negated: Vec::new() }));
        }
        // An `OPTIONAL` that binds a variable which only some branches bind would be negation.
        let bound = |name: &String| union.iter().all(|group| group.atoms.concat().contains(name));
        let is_plain =
            |atom: &Atom| atom.iter().all(|t| !t.starts_with('?') || t == "?o" || bound(t));
        let optional = optional.filter(is_plain);
        if optional.is_some() && head[2] == "?z" {
            head[2] = "?o".to_owned();
        }
        View { head, union, optional }
    })
}

/// Plain statements.
pub(crate) fn data() -> impl Strategy<Value = Vec<Quad>> {
    vec([one_of(&NODES), one_of(&PREDICATES), one_of(&NODES), one_of(&GRAPHS)], 0..30)
}

pub(crate) fn world() -> impl Strategy<Value = World> {
    let placed = (view(), one_of(&GRAPHS), 0..8);
    let graphs = || [one_of(&GRAPHS), one_of(&GRAPHS)];
    let inclusions = prop_oneof![2 => Just(Vec::new()), 1 => vec((graphs(), any::<bool>()), 1..3)];
    (data(), vec(placed, 1..7), inclusions).prop_map(|(mut stored, placed, inclusions)| {
        // Some queries and graph names are plain data, from which a view can derive a definition.
        let mut add = |active, graph: &String, predicate: &str, object| {
            let [s, p] = if active { [graph, predicate] } else { [NODES[0], PREDICATES[0]] };
            stored.push([s.to_owned(), p.to_owned(), object, graph.clone()]);
        };
        placed
            .iter()
            .for_each(|(view, graph, dice)| add(*dice > 1, graph, DEFINED_BY, view.literal()));
        inclusions
            .into_iter()
            .for_each(|([graph, other], active)| add(active, &graph, CONTAINS, other));
        World { stored, views: placed.into_iter().map(|(view, ..)| view).collect() }
    })
}

fn atom_text([s, p, o, graph]: &Atom) -> String {
    if graph.is_empty() {
        format!("{s} {p} {o} .")
    } else {
        format!("GRAPH {graph} {{ {s} {p} {o} }}")
    }
}

impl Group {
    /// `mark` makes the variables of its `OPTIONAL`s its own.
    fn text(&self, mark: &str) -> String {
        let mut text: String = self.atoms.iter().map(|atom| atom_text(atom) + " ").collect();
        // A failed `OPTIONAL` leaves nothing bound, so it comes last and changes no other test.
        let mut negated: Vec<_> = self.negated.iter().enumerate().collect();
        negated.sort_by_key(|(_, (how, _))| *how == Negation::OptionalUnbound);
        for (place, (how, group)) in negated {
            let mark = format!("{mark}{place}");
            let inner = group.text(&mark);
            text = match how {
                Negation::NotExists => format!("{text} FILTER NOT EXISTS {{ {inner} }}"),
                Negation::Minus => format!("{text} MINUS {{ {inner} }}"),
                Negation::OptionalUnbound => {
                    format!(
                        "{text} OPTIONAL {{ {inner} BIND (1 AS {mark}) }} FILTER (!BOUND({mark}))"
                    )
                }
            };
        }
        self.differ.iter().fold(text, |text, [a, b]| format!("{text} FILTER (!sameTerm({a}, {b}))"))
    }

    /// The solutions that extend `outer`. Atoms are matched in the last interpretation, and what is
    /// negated is judged by the one before it.
    fn solutions(&self, own: &str, outer: &Binding, history: &[Quads]) -> Vec<Binding> {
        let Some((now, earlier)) = history.split_last().filter(|(_, earlier)| !earlier.is_empty())
        else {
            return Vec::new();
        };
        let extend = |found: Vec<Binding>, atom| {
            found.iter().flat_map(|b| matches(atom, own, b, now)).collect()
        };
        let mut found = self.atoms.iter().fold(vec![outer.clone()], extend);
        found.retain(|b| {
            self.differ.iter().all(|[x, y]| b.get(x).zip(b.get(y)).is_some_and(|(x, y)| x != y))
        });
        found.retain(|binding| {
            self.negated.iter().all(|(how, group)| match how {
                Negation::NotExists | Negation::OptionalUnbound => {
                    group.solutions(own, binding, earlier).is_empty()
                }
                Negation::Minus => !group.solutions(own, outer, earlier).iter().any(|other| {
                    let is_own = |name: &&String| group.atoms.concat().contains(name);
                    let shared = || binding.keys().filter(is_own);
                    shared().next().is_some() && shared().all(|name| binding[name] == other[name])
                }),
            })
        });
        found
    }

    /// Makes sure that the three ways of negating mean here what [`Self::solutions`] takes them to.
    fn without_traps(mut self) -> Self {
        for (how, group) in &mut self.negated {
            *group = group.clone().without_traps();
            // The filters of an `OPTIONAL` see its left side, but what is nested in it does not.
            if *how == Negation::OptionalUnbound {
                group.negated.clear();
            }
        }
        self
    }
}

fn matches(atom: &Atom, own: &str, binding: &Binding, quads: &Quads) -> Vec<Binding> {
    let extended = quads.iter().filter_map(|quad| {
        let mut binding = binding.clone();
        let fits = atom.iter().zip(quad).all(|(term, value)| match term.as_str() {
            "" => value == own,
            name if name.starts_with('?') => {
                binding.entry(term.clone()).or_insert(value.clone()) == value
            }
            constant => constant == value,
        });
        fits.then_some(binding)
    });
    extended.collect()
}

impl View {
    fn groups(&self) -> impl Iterator<Item = Group> {
        self.union.iter().cloned().map(Group::without_traps)
    }

    fn literal(&self) -> String {
        let groups: Vec<String> =
            self.groups().map(|group| format!("{{ {} }}", group.text("?m"))).collect();
        let optional: String =
            self.optional.iter().map(|a| format!("OPTIONAL {{ {} }}", atom_text(a))).collect();
        format!(
            "\"CONSTRUCT {{ {} }} {{ {} {optional} }}\"",
            self.head.join(" "),
            groups.join(" UNION ")
        )
    }

    fn construct(&self, graph: &str, history: &[Quads]) -> Vec<Quad> {
        let mut found: Vec<Binding> = self
            .groups()
            .flat_map(|group| group.solutions(graph, &Binding::new(), history))
            .collect();
        for atom in self.optional.iter() {
            let now = history.last().unwrap();
            found.extend(
                found.clone().iter().flat_map(|binding| matches(atom, graph, binding, now)),
            );
        }
        let triples = found.iter().filter_map(|binding| {
            let [s, p, o] = self
                .head
                .clone()
                .map(|t| if t.starts_with('?') { binding.get(&t).cloned() } else { Some(t) });
            Some([s?, p?, o?, graph.to_owned()])
                .filter(|[s, p, ..]| s.starts_with('<') && p.starts_with('<'))
        });
        triples.collect()
    }
}

impl World {
    /// Adds the least interpretation in which negation is judged by those before it.
    fn step(&self, history: &mut Vec<Quads>) {
        let literals: Vec<String> = self.views.iter().map(View::literal).collect();
        history.push(self.stored.iter().cloned().collect());
        loop {
            let now = history.last().unwrap();
            let mut next = now.clone();
            for [_, predicate, object, graph] in now.iter().filter(|quad| quad[0] == quad[3]) {
                if predicate == CONTAINS {
                    let included = now.iter().filter(|quad| quad[3] == *object).cloned();
                    next.extend(included.map(|[s, p, o, _]| [s, p, o, graph.clone()]));
                } else if let (DEFINED_BY, Some(view)) =
                    (&**predicate, literals.iter().position(|l| l == object))
                {
                    next.extend(self.views[view].construct(graph, history));
                }
            }
            if next == *now {
                return;
            }
            *history.last_mut().unwrap() = next;
        }
    }

    /// The true and the undefined statements.
    pub(crate) fn model(&self) -> (Quads, Quads) {
        // Those at even places hold too little, and those at odd places too much.
        let mut history = vec![Quads::new()];
        while history.len() < 8
            || history[history.len() - 4..] != history[history.len() - 6..history.len() - 2]
        {
            self.step(&mut history);
            self.step(&mut history);
        }
        let certain = history.pop().unwrap();
        let possible = history.pop().unwrap();
        let undefined = &possible - &certain;
        (certain, undefined)
    }
}
