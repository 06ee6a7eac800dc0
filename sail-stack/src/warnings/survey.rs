//! Which graphs there are, and which predicates and classes each has or can come to have.

use super::is_lookalike;
use crate::Stack;
use crate::definitions::defines;
use crate::saved::is_networked;
use sail_api::rdf::vocab::rdf;
use sail_api::rdf::{GraphName, NamedNode, Quad, Term};
use sail_api::{
    Context, ErrorKind, GraphId, Holder, Namespaces, Pattern, Result, Scan, Snapshot, TermId, Want,
};
use sail_sparql::internal::{Definition, Name, Names, Outline, Role, with_predeclared};
use sail_sparql::{Regime, Sparql};
use std::collections::{BTreeSet, HashMap, HashSet};

/// Names to suggest are taken from so many statements of a graph.
const SAMPLE: usize = 1 << 20;

/// Named graphs. `None` is all of them.
pub(super) type Graphs = Option<Vec<NamedNode>>;

/// What the stored definitions of one graph can put into it.
#[derive(Default)]
struct Supply {
    definitions: usize,
    names: HashSet<Name>,
    /// The graphs from which any name can come, through `ng:contains` or a variable.
    copies: Vec<Graphs>,
}

pub(super) struct Survey<'a> {
    stack: &'a Stack,
    snapshot: &'a dyn Snapshot,
    holder: Holder,
    pub(super) namespaces: Namespaces,
    pub(super) names: Names,
    supplies: HashMap<NamedNode, Supply>,
    /// The constants of the programs that derive into named graphs.
    in_programs: HashSet<TermId>,
    samples: HashMap<Context, HashSet<Name>>,
}

/// The graphs that a pattern of a definition of `own` is matched in.
pub(super) fn matched_in(
    graph: &Option<Option<NamedNode>>,
    outline: &Outline,
    own: &NamedNode,
) -> Graphs {
    match (graph, &outline.dataset) {
        (None, None) => Some(vec![own.clone()]),
        (None, Some([default, _])) => Some(default.clone()),
        (Some(None), dataset) => dataset.as_ref().map(|[_, named]| named.clone()),
        (Some(Some(name)), Some([_, named])) if !named.contains(name) => Some(Vec::new()),
        (Some(Some(name)), _) => Some(vec![name.clone()]),
    }
}

impl<'a> Survey<'a> {
    /// `stored` has all stored definitions.
    pub(super) fn new(
        stack: &'a Stack,
        snapshot: &'a dyn Snapshot,
        stored: &[Quad],
    ) -> Result<Self> {
        let namespaces = with_predeclared(snapshot.namespaces()?);
        let mut survey = Self {
            stack,
            snapshot,
            holder: Holder::for_reading(snapshot),
            names: Names::new(&namespaces),
            namespaces,
            supplies: HashMap::new(),
            in_programs: HashSet::new(),
            samples: HashMap::new(),
        };
        for program in stack.programs.all() {
            let mut sets = program.rules(snapshot)?;
            sets.retain(|set| set.writes().iter().any(|context| *context != Context::DEFAULT));
            survey.in_programs.extend(sets.iter().flat_map(|it| it.vocabulary()));
        }
        stored.iter().filter(|quad| defines(quad)).try_for_each(|quad| survey.add(quad))?;
        Ok(survey)
    }

    /// Those of a query and of the queries in it. A refused one has none: that is an error elsewhere.
    pub(super) fn outlines(&self, query: &str) -> Result<Vec<Outline>> {
        let text = Sparql::new(query).limits(self.stack.options().input);
        let parsed = Definition::parse(
            text,
            &self.namespaces,
            self.stack.functions(),
            self.holder.dictionary(),
        );
        unless_refused(parsed.map(|definition| definition.outlines()), Vec::new())
    }

    fn add(&mut self, definition: &Quad) -> Result<()> {
        let GraphName::NamedNode(own) = &definition.graph_name else { return Ok(()) };
        let mut supply = self.supplies.remove(own).unwrap_or_default();
        supply.definitions += 1;
        match &definition.object {
            Term::NamedNode(other) => supply.copies.push(Some(vec![other.clone()])),
            Term::Literal(query) => {
                for outline in self.outlines(query.value())? {
                    let sources =
                        outline.reads.iter().map(|it| (it, matched_in(&it.graph, &outline, own)));
                    // What it derives only from the same in its own graph gets no start from it.
                    let needs = |name: &Name| {
                        sources.clone().any(|(read, graphs)| {
                            (read.name.as_ref(), read.role) == (Some(name), Role::Required)
                                && graphs == Some(vec![own.clone()])
                        })
                    };
                    supply
                        .names
                        .extend(outline.derives.iter().flatten().filter(|it| !needs(it)).cloned());
                    if outline.derives.contains(&None) {
                        supply.copies.extend(sources.map(|(_, graphs)| graphs));
                    }
                }
            }
            _ => {}
        }
        self.supplies.insert(own.clone(), supply);
        Ok(())
    }

    pub(super) fn graph_label(&self, graph: &GraphName) -> String {
        match graph {
            GraphName::NamedNode(iri) => self.names.term(iri.into()),
            GraphName::BlankNode(node) => self.names.term(node.into()),
            GraphName::DefaultGraph => "the default graph".to_owned(),
        }
    }

    fn id(&self, iri: &NamedNode) -> Result<TermId> {
        self.holder.dictionary().intern(iri.as_ref().into())
    }

    fn context(&self, graphs: &Graphs) -> Result<Context> {
        let Some(names) = graphs else { return Ok(Context::EachNamed) };
        let ids = names.iter().map(|name| self.id(name).map(GraphId::from));
        Ok(Context::merge(ids.collect::<Result<Vec<_>>>()?))
    }

    fn pattern(&self, name: &Name) -> Result<Pattern> {
        Ok(match name {
            Name::Predicate(predicate) => [None, Some(self.id(predicate)?), None],
            Name::Class(class) => [None, Some(self.id(&rdf::TYPE.into())?), Some(self.id(class)?)],
        }
        .into())
    }

    fn has(&self, context: &Context, pattern: Pattern, want: Want) -> Result<bool> {
        let scan = Scan::new(context.clone()).matching(pattern).wanting(want);
        self.holder.scan(|| self.snapshot.scan(&scan))?.has_any()
    }

    /// Whether to look into some graphs would be to ask an endpoint. They are taken to have any name.
    fn is_remote(&self, graphs: &Graphs) -> bool {
        let config = self.stack.config();
        let includes =
            |name: &str| graphs.as_ref().is_none_or(|all| all.iter().any(|it| it == name));
        config.store.as_ref().is_some_and(|store| store.name() == "remote")
            || config.mount.iter().any(|mount| includes(&mount.graph))
    }

    pub(super) fn exists(&self, graph: &NamedNode) -> Result<bool> {
        let name = self.id(graph)?;
        unless_refused(self.holder.scope(|| self.snapshot.has_graph(name)), true)
    }

    pub(super) fn graphs(&self) -> Result<Vec<NamedNode>> {
        let ids = unless_refused(self.holder.scope(|| self.snapshot.graphs()), Vec::new())?;
        let names = self.holder.dictionary().resolve_all(&ids)?;
        Ok(names.into_iter().filter_map(|name| name.try_into().ok()).collect())
    }

    /// Some graphs, and all from which they copy names.
    fn with_sources(&self, graphs: &Graphs) -> Graphs {
        let mut open = graphs.clone()?;
        let mut all = BTreeSet::new();
        while let Some(graph) = open.pop() {
            let supply = self.supplies.get(&graph).filter(|_| !all.contains(&graph));
            for copied in supply.iter().flat_map(|supply| &supply.copies) {
                open.extend(copied.clone()?);
            }
            all.insert(graph);
        }
        Some(all.into_iter().collect())
    }

    /// The names in the templates of some graphs.
    fn derived(&self, graphs: &Graphs) -> Vec<&HashSet<Name>> {
        let supplies = match graphs {
            Some(graphs) => Vec::from_iter(graphs.iter().filter_map(|it| self.supplies.get(it))),
            None => self.supplies.values().collect(),
        };
        supplies.into_iter().map(|supply| &supply.names).collect()
    }

    /// Whether an IRI is spoken of in some graphs or in the schema graphs, as by an ontology.
    pub(super) fn is_declared(&self, iri: &NamedNode, graphs: &Graphs) -> Result<bool> {
        let schema = self.stack.config().schema.iter().map(NamedNode::new_unchecked).collect();
        let id = Some(self.id(iri)?);
        for context in [self.context(&self.with_sources(graphs))?, self.context(&Some(schema))?] {
            for pattern in [[id, None, None], [None, None, id]] {
                if self.has(&context, pattern.into(), Want::Explicit)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Whether a layer that the views see, other than theirs, may derive statements.
    pub(super) fn infers(&self) -> bool {
        let layers = self.stack.config().layers.as_deref().unwrap_or_default();
        let seen = &layers[..layers.iter().rposition(is_networked).map_or(0, |top| top + 1)];
        seen.iter().any(|layer| !["none", "networked", "shacl"].contains(&layer.name()))
    }

    /// Whether some graphs have a predicate or a class, or something may derive it there.
    pub(super) fn is_known(&self, name: &Name, graphs: &Graphs) -> Result<bool> {
        let sources = self.with_sources(graphs);
        let gives = |names: &HashSet<Name>| {
            names.contains(name)
                || *name.iri() == rdf::TYPE && names.iter().any(|it| matches!(it, Name::Class(_)))
        };
        let pattern = self.pattern(name)?;
        if self.is_remote(&sources)
            || self.derived(&sources).into_iter().any(gives)
            || self.in_programs.contains(&self.id(name.iri())?)
            || self.has(&self.context(&sources)?, pattern, Want::Explicit)?
            || self.infers() && self.is_declared(name.iri(), graphs)?
        {
            return Ok(true);
        }
        // What the layers above the views add is of no use to those.
        let seen = self.stack.seen_by_views.snapshot()?;
        let scan = Scan::new(self.context(graphs)?).matching(pattern);
        let holds = |want| {
            let found = self.holder.scan(|| seen.scan(&scan.wanting(want)));
            unless_refused(found.and_then(sail_api::Batches::has_any), true)
        };
        Ok(holds(Want::True)? || holds(Want::Undefined)?)
    }

    /// Whether a graph that has a definition can have any other statements than that gives, or than
    /// those about itself.
    pub(super) fn has_data(&self, graph: &NamedNode) -> Result<bool> {
        let graphs = Some(vec![graph.clone()]);
        Ok(!self.in_programs.is_empty()
            || self.supplies.get(graph).is_some_and(|supply| supply.definitions > 1)
            || !self.sample(&self.context(&graphs)?)?.is_empty())
    }

    /// A graph that stores a name, or else one other than `not` that derives it.
    pub(super) fn elsewhere(&self, name: &Name, not: &NamedNode) -> Result<Option<GraphName>> {
        let contexts = [Context::EachNamed, Context::DEFAULT];
        for context in contexts.into_iter().filter(|_| !self.is_remote(&None)) {
            let scan = Scan::new(context).matching(self.pattern(name)?).wanting(Want::Explicit);
            for batch in self.holder.scan(|| self.snapshot.scan(&scan))? {
                if let Some(found) = batch?.first() {
                    return self.holder.dictionary().resolve_graph(found.graph).map(Some);
                }
            }
        }
        let deriving = self.supplies.iter().filter(|(_, supply)| supply.names.contains(name));
        Ok(deriving.map(|(graph, _)| graph).filter(|it| *it != not).min().cloned().map(Into::into))
    }

    /// The predicates and classes of some graphs, but for those of what a graph says of itself.
    pub(super) fn names_in(&mut self, graphs: &Graphs) -> Result<Vec<Name>> {
        let sources = self.with_sources(graphs);
        let context = self.context(&sources)?;
        if !self.samples.contains_key(&context) && !self.is_remote(&sources) {
            self.samples.insert(context.clone(), self.sample(&context)?);
        }
        let stored = self.samples.get(&context);
        Ok(self.derived(&sources).into_iter().chain(stored).flatten().cloned().collect())
    }

    fn sample(&self, context: &Context) -> Result<HashSet<Name>> {
        let rdf_type = self.id(&rdf::TYPE.into())?;
        let mut ids = HashSet::new();
        let members = match context {
            Context::Merge(graphs) => graphs.iter().copied().map(Context::Graph).collect(),
            other => vec![other.clone()],
        };
        for member in members {
            let scan = Scan::new(member).wanting(Want::Explicit);
            let mut count = 0;
            for batch in self.holder.scan(|| self.snapshot.scan(&scan))? {
                let mut batch = batch?;
                count += batch.len();
                batch.retain(|it| it.graph != GraphId::Named(it.subject));
                let is_class = |it: &&sail_api::Statement| it.predicate == rdf_type;
                ids.extend(batch.iter().map(|it| (false, it.predicate)));
                ids.extend(batch.iter().filter(is_class).map(|it| (true, it.object)));
                if count >= SAMPLE {
                    break;
                }
            }
        }
        let mut names = HashSet::new();
        for (is_class, id) in ids {
            match self.holder.dictionary().resolve(id)? {
                Term::NamedNode(iri) if is_class => _ = names.insert(Name::Class(iri)),
                Term::NamedNode(iri) => _ = names.insert(Name::Predicate(iri)),
                _ => {}
            }
        }
        Ok(names)
    }

    /// What each graph stores about its own name with a predicate like those of definitions.
    pub(super) fn lookalikes(&self) -> Result<Vec<Quad>> {
        let mut found = Vec::new();
        for graph in self.graphs()? {
            let name = self.id(&graph)?;
            if !self.is_remote(&Some(vec![graph])) {
                let about = Scan::new(Context::named(name)).matching([Some(name), None, None]);
                let statements =
                    self.holder.scan(|| self.snapshot.scan(&about.wanting(Want::Explicit)))?;
                let quads = self.holder.dictionary().resolve_quads(&statements.into_vec()?)?;
                found.extend(quads.into_iter().filter(|quad| is_lookalike(&quad.predicate)));
            }
        }
        Ok(found)
    }
}

/// A fault of some definition is reported as an error of its own, and leads to no warning.
fn unless_refused<T>(result: Result<T>, otherwise: T) -> Result<T> {
    result.or_else(|error| match error.kind() {
        ErrorKind::Storage | ErrorKind::Io | ErrorKind::Cancelled => Err(error),
        _ => Ok(otherwise),
    })
}
