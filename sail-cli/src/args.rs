//! The commands and their options.

use crate::format::{Format, Syntax};
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use sail_api::Want;
use sail_api::rdf::NamedNode;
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
    /// Write out the dataset or one graph
    #[command(after_help = "Example:\n  sail dump --data institute.trig \
                            --graph http://example.org/institute")]
    Dump(Dump),
    /// List each view: what it reads, its class, and whether it ends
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
#[command(next_help_heading = "The stack")]
pub(crate) struct Stack {
    /// Read a file; - is standard input. Repeatable
    #[arg(long, value_name = "FILE")]
    pub(crate) data: Vec<PathBuf>,
    /// Read a file of triples into a named graph. Repeatable
    #[arg(long, num_args = 2, value_names = ["IRI", "FILE"])]
    pub(crate) named: Vec<PathBuf>,
    /// The format of the files [default: by each file's name; trig for standard input]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    pub(crate) data_format: Option<Syntax>,
    /// Resolve relative IRIs against this [default: each file's URL]
    #[arg(long, value_name = "IRI", value_parser = iri)]
    pub(crate) base: Option<NamedNode>,
    /// The layers from bottom to top, separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "networked")]
    pub(crate) layers: Vec<LayerName>,
    /// Allow value creation that is not proven to end, up to N steps in a chain
    #[arg(long, value_name = "N")]
    pub(crate) max_depth: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum LayerName {
    None,
    Networked,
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
