use crate::catalog::Catalog;
use crate::cycles::{contexts_with_rules, verdicts};
use crate::state::VersionState;
use hashbrown::HashMap;
use sail_api::rdf::{GraphName, Literal, Quad, Term};
use sail_api::{Context, Dictionary, Error, GraphId, Result, Scan};
use sail_engine::{Class, Polarity, Program, RuleSet, Termination};
use std::sync::Arc;

/// What [`NetworkedLayer::check`](crate::NetworkedLayer::check) found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// Each definition, sorted by graph.
    pub views: Vec<View>,
    /// Statements that look like definitions and are plain data, because they are not in the graph
    /// that they are about or their object is of the wrong kind.
    pub ignored: Vec<Quad>,
}

/// One definition.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct View {
    /// The graph that it defines.
    pub graph: GraphName,
    /// Its query, the name of the graph that it includes, or what a program calls its rules. `None` if it could not be told which
    /// definitions the graph derives.
    pub definition: Option<Term>,
    /// Whether the definition is itself derived.
    pub is_derived: bool,
    /// What it reads directly.
    pub reads: Vec<(Input, Polarity)>,
    /// How hard it is, together with all that it depends on.
    pub class: Class,
    /// Whether it ends, together with all that it depends on.
    pub termination: Termination,
    /// Why reads that depend on it fail, if they do.
    pub refusal: Option<Error>,
}

/// What a definition reads.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// One graph.
    Graph(GraphName),
    /// Every named graph, by `GRAPH` with a variable.
    EachNamed,
}

impl Report {
    pub(crate) fn of(state: &VersionState) -> Result<Self> {
        state.model(&Context::EachNamed)?;
        let evaluated = state.evaluated();
        let catalog = Catalog { lenient: true, ..Catalog::clone(&evaluated.catalog) };
        let given = &catalog.given;
        let compiler = &catalog.given.compiler;
        let dictionary = &*compiler.dictionary;
        let verdicts = verdicts(evaluated, &contexts_with_rules(&catalog, |_| true)?)?;
        let verdicts: HashMap<_, _> = verdicts.iter().map(|v| (Arc::as_ptr(&v.set), v)).collect();

        let mut views = Vec::new();
        for graph in catalog.derived_graphs()? {
            let blank = View {
                graph: dictionary.resolve_graph(graph.into())?,
                definition: None,
                is_derived: true,
                reads: Vec::new(),
                class: Class::NonRecursive,
                termination: Termination::Proven,
                refusal: catalog.failures.get(&graph).cloned(),
            };
            let stored = given.of(graph)?.entries.len();
            for (place, entry) in catalog.entries(graph)?.into_iter().enumerate() {
                let set = entry.rules.as_ref().ok();
                let verdict = set.and_then(|set| verdicts.get(&Arc::as_ptr(set)));
                views.push(View {
                    definition: Some(dictionary.resolve(entry.clause.object)?),
                    is_derived: place >= stored,
                    reads: set.map_or(Ok(Vec::new()), |set| inputs(set, dictionary))?,
                    class: verdict.map_or(blank.class, |verdict| verdict.class),
                    termination: verdict.map_or(blank.termination, |verdict| verdict.termination),
                    refusal: verdict.and_then(|v| v.refusal.clone()).or(entry.rules.clone().err()),
                    graph: blank.graph.clone(),
                });
            }
            views.extend(blank.refusal.is_some().then_some(blank));
        }
        for set in &catalog.programs().sets {
            let verdict = verdicts.get(&Arc::as_ptr(set));
            for context in set.writes() {
                let (graph, suffix) = if let Context::Graph(graph) = context {
                    (graph, "")
                } else {
                    (GraphId::Default, ", into the graphs that it finds")
                };
                views.push(View {
                    graph: dictionary.resolve_graph(graph)?,
                    definition: Some(Literal::from(format!("{}{suffix}", set.name())).into()),
                    is_derived: false,
                    reads: inputs(set, dictionary)?,
                    class: verdict.map_or(Class::NonRecursive, |verdict| verdict.class),
                    termination: verdict.map_or(Termination::Proven, |verdict| verdict.termination),
                    refusal: verdict.and_then(|verdict| verdict.refusal.clone()),
                });
            }
        }
        views.sort_by_cached_key(|v| {
            (v.graph.to_string(), v.definition.as_ref().map(Term::to_string))
        });

        let mut ignored = Vec::new();
        for context in [Context::DEFAULT, Context::EachNamed] {
            for predicate in compiler.predicates() {
                let scan = Scan::new(context.clone()).matching([None, Some(predicate), None]);
                for statement in given.below.scan(&scan)?.into_vec()? {
                    ignored.extend(compiler.clause(&statement)?.is_none().then_some(statement));
                }
            }
        }
        Ok(Self { views, ignored: dictionary.resolve_quads(&ignored)? })
    }
}

fn inputs(set: &RuleSet, dictionary: &dyn Dictionary) -> Result<Vec<(Input, Polarity)>> {
    let mut inputs = Vec::new();
    for (context, polarity) in set.reads() {
        let graphs = match &context {
            Context::Graph(graph) => std::slice::from_ref(graph),
            Context::Merge(graphs) => graphs,
            Context::EachNamed => {
                inputs.push((Input::EachNamed, polarity));
                continue;
            }
        };
        for graph in graphs {
            let input = (Input::Graph(dictionary.resolve_graph(*graph)?), polarity);
            inputs.extend((!inputs.contains(&input)).then_some(input));
        }
    }
    Ok(inputs)
}
