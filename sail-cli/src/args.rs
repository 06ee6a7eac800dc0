//! The commands and their options.

use crate::format::{Format, Syntax};
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use sail_api::Want;
use sail_api::rdf::NamedNode;
use sail_sparql::Repository;
use sail_stack::{Registry, Size};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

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
    /// List, show, set or drop the definitions of graphs
    #[command(
        subcommand,
        after_help = "Example:\n  sail view set --store db http://example.org/staff staff.rq"
    )]
    View(View),
    /// Print the layers, schema graphs, rules and depth in effect, or keep them with a store
    #[command(name = "stack")]
    #[command(after_help = "Example:\n  sail stack --store db --layers rdfs,networked --save")]
    ShowStack(ShowStack),
    /// Make a consistent copy of a store on disk, even while it is being written
    #[command(after_help = "Example:\n  sail backup --store db db-copy")]
    Backup(Backup),
    /// Reclaim the space of the terms that no statement uses, in a folder or in PostgreSQL
    #[command(after_help = "Example:\n  sail compact --store db")]
    Compact(Compact),
    /// Write out the dataset or one graph
    #[command(after_help = "Example:\n  sail dump --data institute.trig \
                            --graph http://example.org/institute")]
    Dump(Dump),
    /// List each view: what it reads, its class, and whether it ends. Report mistakes and inconsistencies
    #[command(after_help = "Example:\n  sail check --data institute.trig --format dot")]
    Check(Check),
    /// Tell why a statement holds or is undefined, or how a query is run
    #[command(
        after_help = "Example:\n  sail explain --data institute.trig --graph :institute :institute :employs :ada"
    )]
    Explain(Explain),
    /// Check the data against SHACL shapes. The exit status is 1 if it does not conform
    #[command(after_help = "Example:\n  sail validate --data shop.ttl --shapes shapes.ttl")]
    Validate(Validate),
    /// Run a program, and print what it derives, its queries' answers or its answer sets
    #[command(after_help = "Example:\n  sail run --data family.ttl ancestors.n3")]
    Run(RunProgram),
    /// Serve the stack over HTTP, with a page at /
    #[command(after_help = "Example:\n  sail serve --data institute.trig")]
    Serve(Serve),
    /// Print the completions for a shell
    #[command(after_help = "Example:\n  source <(sail completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub(crate) fn stack(&self) -> Option<&Stack> {
        match self {
            Self::Query(Query { stack, .. })
            | Self::Update(Update { stack, .. })
            | Self::Load(Load { stack, .. })
            | Self::ShowStack(ShowStack { stack, .. })
            | Self::Backup(Backup { stack, .. })
            | Self::Compact(Compact { stack })
            | Self::Dump(Dump { stack, .. })
            | Self::Check(Check { stack, .. })
            | Self::Explain(Explain { stack, .. })
            | Self::Validate(Validate { stack, .. })
            | Self::Run(RunProgram { stack, .. })
            | Self::Serve(Serve { stack, .. }) => Some(stack),
            Self::View(command) => Some(command.stack()),
            Self::Completions { .. } => None,
        }
    }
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
    pub(crate) default_graph: DefaultGraph,
    #[command(flatten)]
    pub(crate) statements: Statements,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct Dump {
    /// Write only this graph
    #[arg(long, value_name = "IRI")]
    pub(crate) graph: Option<String>,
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
    /// Fail if there is a warning
    #[arg(long)]
    pub(crate) strict: bool,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum CheckFormat {
    Text,
    Dot,
}

#[derive(Args)]
pub(crate) struct Explain {
    /// The statement, as SPARQL writes its terms
    #[arg(num_args = 3, value_names = ["S", "P", "O"], required_unless_present_any = ["query", "file"], action = clap::ArgAction::Set, allow_negative_numbers = true)]
    pub(crate) statement: Vec<String>,
    /// Its graph [default: the default graph]
    #[arg(long, value_name = "IRI", requires = "statement")]
    pub(crate) graph: Option<String>,
    /// Show this query's plan, with estimated and actual rows
    #[arg(long, value_name = "TEXT", conflicts_with = "statement")]
    pub(crate) query: Option<String>,
    /// The same for a query in a file; - is standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["statement", "query"])]
    pub(crate) file: Option<PathBuf>,
    /// The output format
    #[arg(long, default_value = "text", ignore_case = true)]
    pub(crate) format: Report,
    #[command(flatten)]
    pub(crate) default_graph: DefaultGraph,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum Report {
    Text,
    Json,
}

#[derive(Args)]
pub(crate) struct Validate {
    /// A file of shapes, or a folder of them; - is standard input. Repeatable
    #[arg(long, value_name = "FILE", required_unless_present = "shapes_graph")]
    pub(crate) shapes: Vec<PathBuf>,
    /// A graph of the stack that has the shapes; default is the default graph. Repeatable
    #[arg(long, value_name = "IRI", conflicts_with = "shapes")]
    pub(crate) shapes_graph: Vec<String>,
    /// A graph to check, by itself. Repeatable [default: default, the default graph]
    #[arg(long, value_name = "IRI")]
    pub(crate) graph: Vec<String>,
    /// The output format: table, or one of RDF [default: table on a terminal, else turtle]
    #[arg(long, ignore_case = true, hide_possible_values = true)]
    pub(crate) format: Option<Format>,
    /// Print each result with the statements that it rests on
    #[arg(long, conflicts_with = "format")]
    pub(crate) explain: bool,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct RunProgram {
    /// A file that ends in .rq, .sparqlog, .triple, .fas or .n3, or in .ttl for SHACL's rules
    pub(crate) program: PathBuf,
    /// Print the derived statements in this format, whatever the language [default: trig]
    #[arg(long, ignore_case = true)]
    pub(crate) format: Option<Syntax>,
    /// List at most so many answer sets; 0 is all
    #[arg(long, value_name = "N", default_value_t = 100)]
    pub(crate) models: usize,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct Serve {
    /// The address and port
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7878", value_parser = address)]
    pub(crate) bind: SocketAddr,
    /// Refuse all writes
    #[arg(long)]
    pub(crate) read_only: bool,
    /// Writes need the token that is in this file, as a bearer token or a Basic password
    #[arg(long, value_name = "FILE")]
    pub(crate) token_file: Option<PathBuf>,
    /// Writes need this token. Other users of the machine can read an option
    #[arg(long, env = "SAIL_TOKEN", hide_env_values = true)]
    pub(crate) token: Option<String>,
    /// Let anyone write, also on an address other than loopback
    #[arg(long, conflicts_with_all = ["read_only", "token", "token_file"])]
    pub(crate) open_writes: bool,
    /// Show readers without the token only this graph, without its definitions. Repeatable
    #[arg(long, value_name = "IRI", conflicts_with = "open_writes")]
    pub(crate) publish: Vec<String>,
    /// Keep the repositories that RDF4J's clients create in this folder [default: in memory]
    #[arg(long, value_name = "DIR")]
    pub(crate) repositories: Option<PathBuf>,
    /// Let the pages of an origin, such as https://example.org, read and write; * lets all read. Repeatable
    #[arg(long, value_name = "ORIGIN")]
    pub(crate) cors: Vec<String>,
    #[command(flatten)]
    pub(crate) default_graph: DefaultGraph,
    /// Log no requests
    #[arg(long)]
    pub(crate) quiet: bool,
    /// Also log each result that is computed, updated or waited for, with its time
    #[arg(long, conflicts_with = "quiet")]
    pub(crate) trace: bool,
    /// Refuse a request whose body is larger, once it is decompressed [default: 256M]
    #[arg(long, value_name = "SIZE", help_heading = "Limits")]
    pub(crate) max_body: Option<Size>,
    /// Run at most so many reads at once [default: 64]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub(crate) max_queries: Option<usize>,
    /// Roll back a transaction that is idle for so long [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub(crate) transaction_timeout: Option<Duration>,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct DefaultGraph {
    /// Have the default graph be the merge of all graphs. What is deleted from it is deleted from all
    #[arg(long)]
    pub(crate) union_default_graph: bool,
}

impl DefaultGraph {
    pub(crate) fn of(&self, stack: &sail_stack::Stack) -> Repository {
        let repository = stack.repository().clone();
        if self.union_default_graph { repository.with_union_default_graph() } else { repository }
    }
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
    pub(crate) default_graph: DefaultGraph,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
pub(crate) struct Load {
    /// The files, or folders of them; - is standard input
    #[arg(required_unless_present = "named", value_name = "FILE")]
    pub(crate) files: Vec<PathBuf>,
    /// Put their triples into this named graph
    #[arg(long, value_name = "IRI", value_parser = name)]
    pub(crate) graph: Option<String>,
    /// First empty each graph that the files have statements for, in the same commit
    #[arg(long)]
    pub(crate) replace: bool,
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Subcommand)]
pub(crate) enum View {
    /// Print each graph that has stored definitions, and their number
    List {
        #[command(flatten)]
        stack: Stack,
    },
    /// Print the definitions of a graph, as a file for `view set`
    Show {
        /// The graph, as an IRI or a prefixed name
        graph: String,
        #[command(flatten)]
        stack: Stack,
    },
    /// Replace all definitions of a graph by those of a file, in one commit
    Set {
        /// The graph, as an IRI or a prefixed name
        graph: String,
        /// A file of CONSTRUCT queries that ends in .rq
        file: PathBuf,
        #[command(flatten)]
        stack: Stack,
    },
    /// Delete the definitions of a graph, and keep its other statements
    Drop {
        /// The graph, as an IRI or a prefixed name
        graph: String,
        #[command(flatten)]
        stack: Stack,
    },
}

impl View {
    pub(crate) fn stack(&self) -> &Stack {
        let (Self::List { stack }
        | Self::Show { stack, .. }
        | Self::Set { stack, .. }
        | Self::Drop { stack, .. }) = self;
        stack
    }
}

#[derive(Args)]
pub(crate) struct ShowStack {
    /// Keep it with the store, so that each command uses it unless its options say otherwise
    #[arg(long)]
    pub(crate) save: bool,
    /// First remove what the store has kept
    #[arg(long)]
    pub(crate) forget: bool,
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
pub(crate) struct Compact {
    #[command(flatten)]
    pub(crate) stack: Stack,
}

#[derive(Args)]
#[command(next_help_heading = "The stack")]
pub(crate) struct Stack {
    /// Read files, or the RDF files of folders, into memory; - is standard input. Repeatable
    #[arg(long, value_name = "FILE")]
    pub(crate) data: Vec<PathBuf>,
    /// Read a file of triples into a named graph: in memory, or with load in the store. Repeatable
    #[arg(long, num_args = 2, value_names = ["IRI", "FILE"])]
    pub(crate) named: Vec<PathBuf>,
    /// A RocksDB folder, a postgres:// URL, or the URL of a SPARQL endpoint
    #[arg(long, value_name = "PLACE", conflicts_with = "data")]
    pub(crate) store: Option<String>,
    /// From bottom to top, with commas: none, networked, rhodf, rdfs, owl-rl, rdf, direct, the IRI of
    /// a ruleset, networked+REGIME, shacl or shacl-report [default: what the store has saved, else networked]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = layer)]
    pub(crate) layers: Option<Vec<String>>,
    /// A graph whose schema applies to every graph. Repeatable
    #[arg(long, value_name = "IRI", value_parser = name)]
    pub(crate) schema: Vec<String>,
    /// Read each graph with the ontologies that it imports, among those that are loaded
    #[arg(long)]
    pub(crate) imports: bool,
    /// A program that runs with the views: .rq, .sparqlog, .triple, .fas, .n3, or .ttl for SHACL's rules. Repeatable
    #[arg(long, value_name = "FILE")]
    pub(crate) rules: Vec<PathBuf>,
    /// What is true where negation leaves a choice: well-founded, cautious or brave [default: well-founded]
    #[arg(long, value_name = "S")]
    pub(crate) semantics: Option<sail_networked::Semantics>,
    /// The program that searches for stable models [default: clingo]
    #[arg(long, value_name = "PROGRAM")]
    pub(crate) clingo: Option<PathBuf>,
    /// Allow value creation that is not proven to end, up to N steps in a chain
    #[arg(long, value_name = "N")]
    pub(crate) max_depth: Option<u64>,
    /// Let SERVICE and LOAD contact a host, given as name or name:port. Repeatable
    #[arg(long, value_name = "HOST")]
    pub(crate) allow_host: Vec<String>,
    /// Read the stack from a TOML file. Other options add to it or override it
    #[arg(long = "stack", value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
    /// The format of the files [default: by each file's start and name]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    pub(crate) data_format: Option<Syntax>,
    /// The encoding of the files, such as latin1 [default: UTF-8, or what a file says]
    #[arg(long, value_name = "NAME")]
    pub(crate) encoding: Option<String>,
    /// Skip the bad lines of N-Triples and N-Quads, the bad terms of JSON-LD and the rules that are refused, and report them
    #[arg(long)]
    pub(crate) lenient: bool,
    /// Read the JSON-LD context at a URL from a file. Repeatable
    #[arg(long, num_args = 2, value_names = ["URL", "FILE"])]
    pub(crate) context: Vec<PathBuf>,
    /// Resolve relative IRIs against this [default: each file's URL]
    #[arg(long, value_name = "IRI", value_parser = iri)]
    pub(crate) base: Option<NamedNode>,
    /// Keep at most so much in all caches for later reads [default: 2G]
    #[arg(long, value_name = "SIZE", help_heading = "Limits")]
    pub(crate) cache_memory: Option<Size>,
    /// Fail a request if results, caches and running queries together need more [default: 16G]
    #[arg(long, value_name = "SIZE", help_heading = "Limits")]
    pub(crate) max_memory: Option<Size>,
    /// Fail if one predicate of a graph derives more statements [default: 1073741824]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub(crate) max_derived: Option<u32>,
    /// Fail if brackets, JSON values or triple terms nest deeper [default: 128]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    pub(crate) max_nesting: Option<usize>,
    /// Fail if a token is longer [default: 16M]
    #[arg(long, value_name = "SIZE", help_heading = "Limits")]
    pub(crate) max_token: Option<Size>,
    /// Fail if XML entities or the references of binary RDF expand to more, beyond a multiple of the document [default: 16M]
    #[arg(long, value_name = "SIZE", help_heading = "Limits")]
    pub(crate) max_expansion: Option<Size>,
    /// Fail if the command, or a request to the server, takes longer [default: none; 60 for a request]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub(crate) timeout: Option<Duration>,
    /// Fail if a search for stable models takes longer [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits")]
    pub(crate) search_timeout: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("that is not a number of seconds")
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.replace("localhost:", "127.0.0.1:")
        .parse()
        .or(Err("that is not an address with a port, such as 127.0.0.1:7878"))
}

fn layer(name: &str) -> sail_api::Result<String> {
    Registry::new().check_layer(name).map(|()| name.to_owned())
}

/// What may be an IRI or a prefixed name. The prefixes are not known yet.
pub(crate) fn name(text: &str) -> Result<String, String> {
    if text.starts_with(':') { Ok(()) } else { iri(&text.replace('_', "-")).map(drop) }
        .map(|()| text.to_owned())
        .map_err(|_| format!("{text:?} is not an absolute IRI or a prefixed name"))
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
