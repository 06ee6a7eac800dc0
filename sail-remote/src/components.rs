//! The statements of an endpoint that have blank nodes or triple terms.
//!
//! A label means nothing outside its reply. So the unit of fetching is a *component*: all statements
//! that blank nodes connect. A pattern that reaches one has it fetched whole, and it is kept.
//!
//! Components that look the same but for their blank nodes match the same patterns, and so always
//! come together. That is how a component is known when a later reply has it again.

use crate::fetch::{Endpoint, Labels, indexed};
use crate::results::{blank_nodes, virtuoso_iri};
use hashbrown::{HashMap, HashSet};
use sail_api::rdf::{BlankNode, Quad, Term};
use sail_api::{Dictionary, Result, Sail, Snapshot, TermId};
use sail_memory::MemoryStore;
use sparesults::QuerySolution;
use std::sync::Arc;

/// How many steps from its blank nodes a pattern's components are looked for, in turn.
const RADII: [usize; 3] = [0, 2, 6];
/// How many of Virtuoso's blank nodes go into one request, and how many are worth asking for at once.
const NODES_PER_REQUEST: usize = 16;
const NODES_PER_STEP: usize = 4096;
/// All such statements, and the graphs that a blank node names. Virtuoso loses rows to `!isIRI(?s)`.
const ALL: &str =
    "{ ?s ?p ?o FILTER (isBlank(?s) || isBlank(?o) || !(isIRI(?o) || isLiteral(?o))) }
    UNION { GRAPH ?g { ?s ?p ?o }
        FILTER (isBlank(?s) || isBlank(?o) || !(isIRI(?o) || isLiteral(?o)) || isBlank(?g)) }
    UNION { GRAPH ?g { } FILTER isBlank(?g) }";
/// A triple term, or a graph that a blank node names. No step leads to a blank node there.
const OUT_OF_REACH: &str = "{ SELECT * WHERE {
    { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } FILTER (!(isIRI(?o) || isLiteral(?o) || isBlank(?o))) }
    UNION { GRAPH ?g { } FILTER isBlank(?g) } } LIMIT 1 }";

pub(crate) struct Components {
    /// The statements, with the ids of the store's dictionary.
    held: MemoryStore,
    /// The statements of each component, as sorted text in which all blank nodes are one.
    shapes: HashSet<Vec<String>>,
    /// Whether steps from blank node to blank node reach all of a component.
    is_walkable: Option<bool>,
    is_complete: bool,
}

/// The statements around some blank nodes.
#[derive(Default)]
struct Neighbourhood {
    quads: HashSet<Quad>,
    /// The blank nodes whose statements are all there.
    inner: HashSet<BlankNode>,
}

impl Components {
    pub(crate) fn new() -> Self {
        Self {
            held: MemoryStore::new(),
            shapes: HashSet::new(),
            is_walkable: None,
            is_complete: false,
        }
    }

    pub(crate) fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        self.held.snapshot()
    }

    /// Fetches the components of the `?s` and `?o` of a group pattern. `seen` are some of its matches.
    pub(crate) fn fetch_around(
        &mut self,
        pattern: &str,
        seen: &[Quad],
        endpoint: &Endpoint,
        dictionary: &dyn Dictionary,
    ) -> Result<()> {
        if self.is_complete {
            return Ok(());
        }
        let is_virtuoso = seen.iter().flat_map(nodes).any(|node| virtuoso_iri(&node).is_some());
        let is_walkable = match self.is_walkable {
            _ if seen
                .iter()
                .any(|quad| quad.graph_name.is_blank_node() || quad.object.is_triple()) =>
            {
                false
            }
            Some(known) => known,
            None => *self.is_walkable.insert(is_virtuoso || endpoint.all(OUT_OF_REACH)?.is_empty()),
        };
        for radius in RADII.into_iter().filter(|_| is_walkable) {
            let mut around = Neighbourhood::default();
            for solution in endpoint.all(&neighbourhood(pattern, radius))? {
                around.add(solution.get("n"), &solution, endpoint)?;
            }
            if is_virtuoso {
                around.extend_by_label(endpoint)?;
            }
            if around.outer().is_empty() {
                return self.hold(around.quads.into_iter().collect(), Vec::new(), dictionary);
            } else if is_virtuoso {
                // It takes minutes to plan a query of several steps.
                break;
            }
        }
        self.fetch_all(endpoint, dictionary)
    }

    pub(crate) fn fetch_all(
        &mut self,
        endpoint: &Endpoint,
        dictionary: &dyn Dictionary,
    ) -> Result<()> {
        if !self.is_complete {
            let (quads, graphs): (Vec<_>, Vec<_>) =
                endpoint.all(ALL)?.into_iter().partition(|solution| solution.get("s").is_some());
            let quads = quads.iter().map(|solution| endpoint.quad(|name| solution.get(name)));
            let graphs = graphs.iter().filter_map(|solution| solution.get("g").cloned());
            self.hold(quads.collect::<Result<_>>()?, graphs.collect(), dictionary)?;
            self.is_complete = true;
        }
        Ok(())
    }

    /// Keeps those of the whole components of one reply that are new, and some graphs.
    fn hold(
        &mut self,
        quads: Vec<Quad>,
        graphs: Vec<Term>,
        dictionary: &dyn Dictionary,
    ) -> Result<()> {
        let mut labels = Labels::default();
        let mut shapes = Vec::new();
        let mut new = Vec::new();
        for component in components(&quads) {
            let mut shape =
                Vec::from_iter(component.iter().map(|quad| Labels::erased(quad).to_string()));
            shape.sort_unstable();
            shape.dedup();
            if !self.shapes.contains(&shape) {
                new.extend(component.into_iter().map(|quad| labels.quad(quad)));
                shapes.push(shape);
            }
        }
        let graphs = graphs.into_iter().map(|name| dictionary.intern(labels.term(name).as_ref()));
        let graphs: Vec<TermId> = graphs.collect::<Result<_>>()?;
        indexed(&self.held, &dictionary.intern_quads(&new)?, &graphs)?;
        self.shapes.extend(shapes);
        Ok(())
    }
}

fn nodes(quad: &Quad) -> Vec<BlankNode> {
    let mut nodes = blank_nodes(&quad.object);
    nodes.extend(blank_nodes(&quad.subject.clone().into()));
    if let sail_api::rdf::GraphName::BlankNode(name) = &quad.graph_name {
        nodes.push(name.clone());
    }
    nodes
}

fn components(quads: &[Quad]) -> Vec<Vec<&Quad>> {
    let mut places: HashMap<BlankNode, Vec<usize>> = HashMap::new();
    for (place, quad) in quads.iter().enumerate() {
        nodes(quad).into_iter().for_each(|node| places.entry(node).or_default().push(place));
    }
    let mut is_taken = vec![false; quads.len()];
    let component = |first: usize| {
        let mut members = Vec::new();
        let mut open = vec![first];
        while let Some(place) = open.pop() {
            if !std::mem::replace(&mut is_taken[place], true) {
                members.push(&quads[place]);
                open.extend(
                    nodes(&quads[place]).iter().filter_map(|node| places.remove(node)).flatten(),
                );
            }
        }
        members
    };
    (0..quads.len()).map(component).filter(|members| !members.is_empty()).collect()
}

/// The statements of a node in any graph, with their other end in `?s` or in `?o`.
fn statements(node: &str, [s, o]: [&str; 2]) -> String {
    let each = [format!("{node} ?p {o}"), format!("{s} ?p {node}")];
    each.map(|triple| format!("{{ {triple} }} UNION {{ GRAPH ?g {{ {triple} }} }}")).join(" UNION ")
}

/// The statements of each blank node `?n` that is up to so many steps from those of a pattern.
fn neighbourhood(pattern: &str, radius: usize) -> String {
    fn after(steps: usize, node: &str, pattern: &str) -> String {
        let found = if steps == 0 {
            let ends = ["?s", "?o"];
            ends.map(|end| {
                format!(
                    "{{ SELECT ({end} AS {node}) WHERE {{ {pattern} FILTER isBlank({end}) }} }}"
                )
            })
            .join(" UNION ")
        } else {
            let previous = format!("?n{steps}");
            let step = statements(&previous, [node; 2]);
            format!("{} {{ {step} }} FILTER isBlank({node})", after(steps - 1, &previous, pattern))
        };
        format!("{{ SELECT DISTINCT {node} WHERE {{ {found} }} }}")
    }
    // A walk can go back and forth, so the longest two reach all but a node without neighbours.
    let mut lengths = vec![0, radius.saturating_sub(1), radius];
    lengths.dedup();
    let nodes =
        Vec::from_iter(lengths.iter().map(|steps| after(*steps, "?n", pattern))).join(" UNION ");
    format!("{{ SELECT DISTINCT ?n WHERE {{ {nodes} }} }} {{ {} }}", statements("?n", ["?s", "?o"]))
}

impl Neighbourhood {
    /// Takes a solution of [`statements`] for a node.
    fn add(
        &mut self,
        node: Option<&Term>,
        solution: &QuerySolution,
        endpoint: &Endpoint,
    ) -> Result<()> {
        let term = |name: &str| solution.get(name).or(node.filter(|_| ["s", "o"].contains(&name)));
        self.quads.insert(endpoint.quad(term)?);
        self.inner.extend(node.into_iter().flat_map(blank_nodes));
        Ok(())
    }

    /// The blank nodes that may have more statements.
    fn outer(&self) -> HashSet<BlankNode> {
        self.quads.iter().flat_map(nodes).filter(|node| !self.inner.contains(node)).collect()
    }

    /// Asks Virtuoso for the outer nodes by their labels, for as long as that finds each of them.
    fn extend_by_label(&mut self, endpoint: &Endpoint) -> Result<()> {
        let mut outer = Vec::from_iter(self.outer());
        while (1..=NODES_PER_STEP).contains(&outer.len()) {
            for nodes in outer.chunks(NODES_PER_REQUEST) {
                let each = nodes.iter().enumerate().map(|(place, node)| {
                    let statements = statements(&virtuoso_iri(node)?, ["?s", "?o"]);
                    Some(format!("{{ {{ {statements} }} BIND({place} AS ?i) }}"))
                });
                let Some(each) = each.collect::<Option<Vec<_>>>() else { return Ok(()) };
                for solution in endpoint.all(&each.join(" UNION "))? {
                    let node = nodes[endpoint.place(&solution, nodes.len())?].clone();
                    self.add(Some(&node.into()), &solution, endpoint)?;
                }
            }
            if !outer.iter().all(|node| self.inner.contains(node)) {
                break;
            }
            outer = Vec::from_iter(self.outer());
        }
        Ok(())
    }
}
