//! The commands and their options.

use crate::format::{Format, Syntax};
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use sail_api::Want;
use sail_api::rdf::NamedNode;
use sail_stack::{Registry, Size};
use std::path::PathBuf;

/// Query RDF in which graphs are defined by SPARQL views over each other.
#[derive(Parser)]
#[command(name = "sail", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Run a SPARQL query
    #[command(after_help = "Example:\n  sail query --data institute.trig \
                            'SELECT * { GRAPH ?g { ?s ?p ?o } }'")]
    Query(Query),
    /// Run a SPARQL update, in one transaction. Without a store, print the resulting data
    #[command(
        after_help = "Example:\n  sail update --store db 'DELETE WHERE { ?s <urn:password> ?o }'"
    )]
    Update(Update),
    /// Load files into a store, all or nothing, creating it if need be
    #[command(
        after_help = "Example:\n  sail load --store db --graph http://example.org/lab lab.ttl.gz"
    )]
    Load(Load),
    /// Make a consistent copy of a store on disk, even while it is being written
    #[command(after_help = "Example:\n  sail backup --store db db-copy")]
    Backup(Backup),
    /// Write out the dataset or one graph
    #[command(after_help = "Example:\n  sail dump --data institute.trig \
                            --graph http://example.org/institute")]
    Dump(Dump),
    /// List each view: what it reads, its class, and whether it ends. Report inconsistencies
    #[command(after_help = "Example:\n  sail check --data institute.trig --format dot")]
    Check(Check),
}

#[derive(Args)]
pub(crate) struct Query {
    /// The query
    #[arg(required_unless_present = "file")]
    pub(crate) text: Option<String>,
    /// Read the query from a file; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "text")]
    pub(crate) file: Option<PathBuf>,
    /// The output format [default: table on a terminal, else tsv; turtle for triples]
    #[arg(long, ignore_case = true)]
    pub(crate) format: Option<Format>,
    #[command(flatten)]
    pub(crate) statements: Statements,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct Dump {
    /// Write only this graph
    #[arg(long, value_name = "IRI", value_parser = iri)]
    pub(crate) graph: Option<NamedNode>,
    /// Write only the default graph
    #[arg(long, conflicts_with = "graph")]
    pub(crate) default_graph: bool,
    /// The output format [default: trig; turtle for one graph]
    #[arg(long, ignore_case = true)]
    pub(crate) format: Option<Syntax>,
    #[command(flatten)]
    pub(crate) statements: Statements,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct Check {
    /// The output format
    #[arg(long, default_value = "text", ignore_case = true)]
    pub(crate) format: CheckFormat,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum CheckFormat {
    Text,
    Dot,
}

#[derive(Args)]
pub(crate) struct Statements {
    /// Read only what is stored
    #[arg(long)]
    explicit: bool,
    /// Read only what is neither true nor false
    #[arg(long, conflicts_with = "explicit")]
    undefined: bool,
}

impl Statements {
    pub(crate) fn want(&self) -> Want {
        match self {
            Self { explicit: true, .. } => Want::Explicit,
            Self { undefined: true, .. } => Want::Undefined,
            _ => Want::True,
        }
    }
}

#[derive(Args)]
pub(crate) struct Update {
    /// The update
    #[arg(required_unless_present = "file")]
    pub(crate) text: Option<String>,
    /// Read the update from a file; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with = "text")]
    pub(crate) file: Option<PathBuf>,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct Load {
    /// The files; - is standard input
    #[arg(required = true, value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    /// Put their triples into this named graph
    #[arg(long, value_name = "IRI", value_parser = iri)]
    pub(crate) graph: Option<NamedNode>,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct Backup {
    /// A new folder
    pub(crate) to: PathBuf,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
#[command(next_help_heading = "The stack")]
pub(crate) struct Stack {
    /// Read a file into memory; - is standard input. Repeatable
    #[arg(long, value_name = "FILE")]
    pub(crate) data: Vec<PathBuf>,
    /// Read a file of triples into a named graph in memory. Repeatable
    #[arg(long, num_args = 2, value_names = ["IRI", "FILE"])]
    pub(crate) named: Vec<PathBuf>,
    /// A RocksDB folder, a postgres:// URL, or the URL of a SPARQL endpoint
    #[arg(long, value_name = "PLACE", conflicts_with_all = ["data", "named"])]
    pub(crate) store: Option<String>,
    /// From bottom to top, with commas: none, networked, rhodf, rdfs, owl-rl, rdf, direct, the IRI of
    /// a ruleset in angle brackets, or networked+REGIME [default: networked]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = layer)]
    pub(crate) layers: Option<Vec<String>>,
    /// A graph whose schema applies to every graph. Repeatable
    #[arg(long, value_name = "IRI", value_parser = iri)]
    pub(crate) schema: Vec<NamedNode>,
    /// Allow value creation that is not proven to end, up to N steps in a chain
    #[arg(long, value_name = "N")]
    pub(crate) max_depth: Option<u64>,
    /// Let SERVICE and LOAD contact a host, given as name or name:port. Repeatable
    #[arg(long, value_name = "HOST")]
    pub(crate) allow_host: Vec<String>,
    /// Read the stack from a TOML file. Other options add to it or override it
    #[arg(long = "stack", value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
    /// The format of the files [default: by each file's name; trig for standard input]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    pub(crate) data_format: Option<Syntax>,
    /// Resolve relative IRIs against this [default: each file's URL]
    #[arg(long, value_name = "IRI", value_parser = iri)]
    pub(crate) base: Option<NamedNode>,
    /// Keep at most so much of what is derived for later reads [default: 2G]
    #[arg(long, value_name = "SIZE", help_heading = "Limits")]
    pub(crate) cache_memory: Option<Size>,
    /// Fail if what is derived takes more memory [default: 16G]
    #[arg(long, value_name = "SIZE", help_heading = "Limits")]
    pub(crate) max_memory: Option<Size>,
    /// Fail if one predicate of a graph derives more statements [default: 1073741824]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub(crate) max_derived: Option<u32>,
}

fn layer(name: &str) -> sail_api::Result<String> {
    Registry::new().check_layer(name).map(|()| name.to_owned())
}

/// An absolute IRI, with or without angle brackets.
pub(crate) fn iri(text: &str) -> Result<NamedNode, String> {
    let bare = text.strip_prefix('<').and_then(|text| text.strip_suffix('>')).unwrap_or(text);
    NamedNode::new(bare).map_err(|cause| format!("{text:?} is not an absolute IRI: {cause}"))
}

/// Ends the process as clap does for wrong usage.
pub(crate) fn wrong_usage(message: impl std::fmt::Display) -> ! {
    Cli::command().error(clap::error::ErrorKind::ValueValidation, message).exit()
}
