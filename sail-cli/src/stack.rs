//! Builds the stack that the options describe, and loads its files.

use crate::args::{self, LayerName, iri, wrong_usage};
use sail_api::rdf::NamedNode;
use sail_api::{Layer, Result, Sail};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_sparql::{RdfFormat, Repository, Source};
use std::path::Path;
use std::sync::Arc;

pub(crate) struct Stack {
    pub(crate) repository: Repository,
    /// Each networked layer, and the stack below it.
    pub(crate) networked: Vec<(NetworkedLayer, Arc<dyn Sail>)>,
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// The files to load, each with the graph that it goes into. Standard input can be read once, and
/// `stdin_taken` says whether the command reads it for something else.
fn files(args: &args::Stack, stdin_taken: bool) -> Vec<(&Path, Option<NamedNode>)> {
    let named = args.named.as_chunks().0.iter().map(|[name, path]| {
        let name = iri(&name.to_string_lossy())
            .unwrap_or_else(|why| wrong_usage(format!("--named: {why}")));
        (path.as_path(), Some(name))
    });
    let files: Vec<_> = args.data.iter().map(|path| (path.as_path(), None)).chain(named).collect();
    if files.iter().filter(|(path, _)| is_stdin(path)).count() + usize::from(stdin_taken) > 1 {
        wrong_usage("standard input (-) can be read only once");
    }
    files
}

pub(crate) fn open(args: &args::Stack, stdin_taken: bool) -> Result<Stack> {
    let files = files(args, stdin_taken);
    let (mut sail, mut networked): (Arc<dyn Sail>, _) = (Arc::new(MemoryStore::new()), Vec::new());
    for name in &args.layers {
        if *name == LayerName::Networked {
            let layer = NetworkedLayer::new().max_depth(args.max_depth);
            networked.push((layer.clone(), Arc::clone(&sail)));
            sail = layer.layer(sail);
        }
    }
    let repository = Repository::new(sail);
    let mut transaction = repository.begin()?;
    for (path, graph) in files {
        let mut source = match is_stdin(path) {
            true => Source::reader(std::io::stdin(), RdfFormat::TriG).named("standard input"),
            false => Source::file(path),
        };
        if let Some(format) = args.data_format {
            source = source.format(format.into());
        }
        if let Some(base) = &args.base {
            source = source.base(base.as_str());
        }
        if let Some(graph) = graph {
            source = source.into_graph(graph);
        }
        transaction.load(source)?;
    }
    transaction.commit()?;
    Ok(Stack { repository, networked })
}
