//! Opens the stack that the options describe, and reads files and texts.

use crate::args::{self, wrong_usage};
use crate::files::{File, expanded, is_stdin};
use crate::prefixes::{declared_in, prefix_of};
use indicatif::{ProgressBar, ProgressStyle};
use sail_api::rdf::NamedNodeRef;
use sail_api::{Error, Result};
use sail_sparql::{Source, Sparql};
use sail_stack::{Access, Config, Edit, Edited, Part, Registry, Stack};
use std::collections::{BTreeSet, HashMap};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// So many bad lines of a file are shown.
const SHOWN_FAULTS: u64 = 100;

/// The files of `--named`.
pub(crate) fn named(args: &args::Stack) -> Vec<File> {
    let file = |[name, path]: &[PathBuf; 2]| match args::name(&name.to_string_lossy()) {
        Ok(graph) => (path.clone(), Some(graph)),
        Err(why) => wrong_usage(format!("--named: {why}")),
    };
    args.named.as_chunks().0.iter().map(file).collect()
}

pub(crate) struct Opening<'a> {
    args: &'a args::Stack,
    pub(crate) config: Config,
    files: Vec<File>,
    /// The bytes of the pipes that have been searched for prefixes, and cannot be read again.
    piped: HashMap<PathBuf, Vec<u8>>,
}

impl<'a> Opening<'a> {
    /// `also_read` is the command's other input files. Standard input can be only one of all.
    pub(crate) fn new(args: &'a args::Stack, also_read: &[PathBuf]) -> Result<Self> {
        Self::with_named(args, named(args), also_read)
    }

    /// The same, with these files in the place of those of `--named`.
    pub(crate) fn with_named(
        args: &'a args::Stack,
        named: Vec<File>,
        also_read: &[PathBuf],
    ) -> Result<Self> {
        let mut config = args.config.as_ref().map_or(Ok(Config::default()), Config::read)?;
        config.store = args.store.as_deref().map(Part::store_at).or(config.store);
        config.layers = args
            .layers
            .as_ref()
            .map(|names| names.iter().map(Part::new).collect())
            .or(config.layers);
        config.schema.extend(args.schema.iter().cloned());
        config.imports |= args.imports;
        config.lenient |= args.lenient;
        config.remote.hosts.extend(args.allow_host.iter().cloned());
        config.max_depth = args.max_depth.or(config.max_depth);
        config.rules.extend(args.rules.iter().cloned());
        config.semantics = args.semantics.or(config.semantics);
        config.clingo = args.clingo.clone().or(config.clingo);
        config.encoding = args.encoding.clone().or(config.encoding);
        config.contexts.extend(
            args.context
                .as_chunks()
                .0
                .iter()
                .map(|[url, file]| (url.to_string_lossy().into_owned(), file.clone())),
        );
        let limits = &mut config.limits;
        limits.max_nesting = args.max_nesting.or(limits.max_nesting);
        limits.max_token = args.max_token.or(limits.max_token);
        limits.max_expansion = args.max_expansion.or(limits.max_expansion);
        limits.search_timeout =
            args.search_timeout.map(|limit| limit.as_secs_f64()).or(limits.search_timeout);
        limits.cache_memory = args.cache_memory.or(limits.cache_memory);
        limits.max_memory = args.max_memory.or(limits.max_memory);
        limits.max_derived = args.max_derived.or(limits.max_derived);

        let listed = config
            .data
            .drain(..)
            .map(|data| (data.file, data.graph.map(|graph| graph.to_string())));
        let files: Vec<File> =
            listed.chain(args.data.iter().map(|path| (path.clone(), None))).chain(named).collect();
        if files.iter().map(|(path, _)| path).chain(also_read).filter(|path| is_stdin(path)).count()
            > 1
        {
            wrong_usage("standard input (-) can be read only once");
        } else if config.store.is_some() && !files.is_empty() {
            wrong_usage(
                "data files are read into memory, so they do not go with a store: use sail load",
            );
        }
        let files = expanded(files)?;
        Self { args, config, files: files.clone(), piped: HashMap::new() }.with_prefixes_of(&files)
    }

    /// Looks in some files for the prefixes that the options and their own graphs use.
    pub(crate) fn with_prefixes_of(mut self, files: &[File]) -> Result<Self> {
        let layers = self.config.layers.iter().flatten().map(Part::name);
        let graphs =
            files.iter().filter_map(|(_, graph)| graph.as_ref()).chain(&self.config.schema);
        let names = graphs.map(String::as_str).chain(layers);
        let mut wanted = BTreeSet::from_iter(names.filter_map(prefix_of).map(str::to_owned));
        wanted.retain(|prefix| !self.config.prefixes.contains_key(prefix));
        for (path, _) in files {
            for prefix in wanted.clone() {
                if !path.is_file() && !self.piped.contains_key(path) {
                    self.piped.insert(path.clone(), read_pipe(path)?);
                }
                let source = self.source(path).into_graph(NamedNodeRef::new_unchecked("urn:x"));
                if let Some(iri) = declared_in(source, &prefix)? {
                    wanted.remove(&prefix);
                    self.config.prefixes.insert(prefix, iri);
                }
            }
        }
        Ok(self)
    }

    /// For a command that makes no sense in memory.
    pub(crate) fn on_a_store(self) -> Self {
        if self.config.store.is_none() {
            wrong_usage(
                "this command needs a store: give --store, or --stack with a file that names one",
            );
        }
        self
    }

    pub(crate) fn open(&self, access: Access) -> Result<Stack> {
        Ok(self.open_and_load(access)?.0)
    }

    /// The stack, and the load of the data files if there are any.
    pub(crate) fn open_and_load(&self, access: Access) -> Result<(Stack, Option<Edited>)> {
        let skipped = |error| crate::warn(&format!("skipped: {error}"));
        let stack = Registry::new().on_skipped_rule(skipped).open(&self.config, access)?;
        let mut loaded = None;
        if !self.files.is_empty() {
            let mut edit = Edit::begin(&stack, stack.repository())?;
            self.load(&stack, &mut edit, &self.files, &ProgressBar::hidden())?;
            loaded = Some(edit.commit()?);
        }
        let mut layers = stack.config().layers.iter().flatten();
        if !self.config.schema.is_empty()
            && layers
                .all(|layer| ["none", "networked", "shacl", "shacl-report"].contains(&layer.name()))
        {
            crate::warn("a schema has no effect without a regime in --layers");
        }
        let snapshot = stack.repository().sail().snapshot()?;
        for name in stack.config().schema.iter().filter(|_| access == Access::Read) {
            if !snapshot.has_graph(
                snapshot.dictionary().intern(NamedNodeRef::new_unchecked(name).into())?,
            )? {
                crate::warn(&format!("there is no schema graph <{name}>"));
            }
        }
        Ok((stack, loaded))
    }

    /// A file, to be read as the options say.
    pub(crate) fn source(&self, path: &Path) -> Source<'_> {
        let source = match self.piped.get(path) {
            Some(bytes) => Source::reader(&bytes[..], None).named(path.display().to_string()),
            None if is_stdin(path) => Source::reader(io::stdin(), None),
            None => Source::file(path),
        };
        let source = if is_stdin(path) { source.named("standard input") } else { source };
        let formats = self.args.data_format.into_iter();
        let source = formats.fold(source, |source, format| source.in_format(format.into()));
        let source = self.args.base.iter().fold(source, |source, base| source.base(base.as_str()));
        self.config.encoding.iter().fold(source, Source::encoding)
    }

    pub(crate) fn load(
        &self,
        stack: &Stack,
        edit: &mut Edit,
        files: &[File],
        progress: &ProgressBar,
    ) -> Result<()> {
        for (path, graph) in files {
            let graph = graph.as_deref().map(|name| crate::term::graph(name, stack)).transpose()?;
            let source = self.source(path);
            let mut skipped = 0_u64;
            let skip = |fault: Error| {
                skipped += 1;
                if skipped <= SHOWN_FAULTS {
                    progress.suspend(|| crate::warn(&format!("skipped {fault}")));
                }
            };
            let source = if self.args.lenient { source.lenient(skip) } else { source };
            progress
                .set_message(sail_sparql::internal::Names::printable(&path.display().to_string()));
            edit.transaction().load(
                graph
                    .into_iter()
                    .fold(source, Source::into_graph)
                    .on_progress(|bytes| progress.inc(bytes)),
            )?;
            if skipped > 0 {
                progress.suspend(|| {
                    crate::warn(&format!("bad lines skipped in {}: {skipped}", path.display()));
                });
            }
        }
        Ok(())
    }

    /// A query or an update, which errors call `name` unless it is in a file.
    pub(crate) fn sparql(
        &self,
        text: Option<&String>,
        file: Option<&PathBuf>,
        name: &str,
    ) -> Result<Sparql> {
        let text = match file {
            Some(path) if is_stdin(path) => {
                Sparql::read(io::stdin(), "standard input", self.config.encoding.as_deref())?
            }
            Some(path) => Sparql::file_in(path, self.config.encoding.as_deref())?,
            None => Sparql::new(text.cloned().unwrap_or_default()).named(name),
        };
        Ok(self.args.base.iter().fold(text, |text, base| text.base(base.as_str())))
    }
}

fn read_pipe(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match is_stdin(path) {
        true => io::stdin().read_to_end(&mut bytes).map(|_| bytes),
        false => std::fs::read(path),
    }
    .map_err(|cause| Error::io(format!("cannot read {}", path.display()), cause))
}

/// A bar over the bytes of some files. It shows only on a terminal, and goes when it is dropped.
pub(crate) fn progress_bar(files: &[File]) -> ProgressBar {
    let sizes = files
        .iter()
        .map(|(path, _)| path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len()));
    let (bar, template) = match sizes.sum::<Option<u64>>() {
        Some(total) => {
            (ProgressBar::new(total), "{bar:30} {bytes}/{total_bytes} {elapsed} {wide_msg}")
        }
        None => (ProgressBar::new_spinner(), "{spinner} {bytes} {elapsed} {wide_msg}"),
    };
    bar.enable_steady_tick(std::time::Duration::from_millis(200));
    ProgressStyle::with_template(template).into_iter().fold(bar, ProgressBar::with_style)
}
