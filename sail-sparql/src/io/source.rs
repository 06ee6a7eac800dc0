use flate2::bufread::MultiGzDecoder;
use oxrdf::NamedOrBlankNode;
use oxrdfio::{JsonLdProfileSet, RdfFormat};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use sail_api::{Error, ErrorKind, Result};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const BUFFER_SIZE: usize = 1 << 16;

/// An RDF document to load. It may be compressed with gzip.
///
/// ```
/// use sail_sparql::rdf::NamedNode;
/// use sail_sparql::{RdfFormat, Source};
///
/// let lab = Source::file("lab.ttl.gz").into_graph(NamedNode::new("http://example.org/lab")?);
/// let inline = Source::text("<a> <b> <c> .", RdfFormat::Turtle).base("http://example.org/");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Source<'a> {
    pub(super) content: Content,
    stream: Option<Box<dyn Read + 'a>>,
    progress: Option<Box<dyn FnMut(u64) + 'a>>,
    pub(super) name: String,
    format: Option<RdfFormat>,
    base: Option<String>,
    pub(super) graph: Option<NamedOrBlankNode>,
}

/// Where a document's bytes can be had again, to find a place in them.
#[derive(Clone)]
pub(crate) enum Content {
    File(PathBuf),
    Bytes(Arc<[u8]>),
    Gone,
}

impl<'a> Source<'a> {
    fn new(content: Content, name: String, format: Option<RdfFormat>) -> Self {
        Self { content, stream: None, progress: None, name, format, base: None, graph: None }
    }

    /// A file. Its name gives the format, and its URL is the base.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        Self::new(Content::File(path.clone()), path.display().to_string(), None)
    }

    /// A document in memory.
    pub fn text(text: impl AsRef<[u8]>, format: RdfFormat) -> Self {
        Self::new(Content::Bytes(text.as_ref().into()), "input".to_owned(), Some(format))
    }

    /// A stream.
    pub fn reader(reader: impl Read + 'a, format: RdfFormat) -> Self {
        let source = Self::new(Content::Gone, "input".to_owned(), Some(format));
        Self { stream: Some(Box::new(reader)), ..source }
    }

    /// Sets the format, whatever the file is called.
    #[must_use]
    pub fn format(mut self, format: RdfFormat) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the IRI against which relative IRIs are resolved.
    #[must_use]
    pub fn base(mut self, iri: impl Into<String>) -> Self {
        self.base = Some(iri.into());
        self
    }

    /// Sets what errors call the document.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = name.into();
        self
    }

    /// Puts what would go into the default graph into a named graph, which is created even if the
    /// document is empty.
    #[must_use]
    pub fn into_graph(mut self, name: impl Into<NamedOrBlankNode>) -> Self {
        self.graph = Some(name.into());
        self
    }

    /// Tells a function of each number of bytes that is read, as they are before decompression.
    #[must_use]
    pub fn on_progress(mut self, progress: impl FnMut(u64) + 'a) -> Self {
        self.progress = Some(Box::new(progress));
        self
    }

    /// Whether a document that can be read twice is well formed.
    pub(crate) fn parses(&self) -> bool {
        let parser = || {
            let parser = oxrdfio::RdfParser::from_format(self.rdf_format().ok()?);
            let parser = self
                .base_iri()
                .ok()?
                .into_iter()
                .try_fold(parser, |parser, base| parser.with_base_iri(base));
            Some(parser.ok()?.for_reader(self.content.open().ok()?))
        };
        parser().is_some_and(|mut quads| quads.all(|quad| quad.is_ok()))
    }

    pub(super) fn base_iri(&self) -> Result<Option<String>> {
        match (&self.base, &self.content) {
            (None, Content::File(path)) => file_url(path).map(Some),
            (base, _) => Ok(base.clone()),
        }
    }

    pub(super) fn rdf_format(&self) -> Result<RdfFormat> {
        let by_name = match &self.content {
            Content::File(path) => format_of(path),
            _ => None,
        };
        self.format.or(by_name).ok_or_else(|| {
            let known = ".ttl, .trig, .nt, .nq, .rdf or .jsonld, with or without .gz";
            let message =
                format!("cannot tell the format from the name, which should end in {known}");
            Error::new(ErrorKind::Invalid, message).within(&self.name)
        })
    }

    /// The text, decompressed and without a byte-order mark.
    pub(super) fn open(&mut self) -> io::Result<Box<dyn BufRead + 'a>> {
        let bytes = self.stream.take().map_or_else(|| self.content.raw(), Ok)?;
        decode(match self.progress.take() {
            Some(progress) => Box::new(Counted(bytes, progress)),
            None => bytes,
        })
    }
}

struct Counted<'a>(Box<dyn Read + 'a>, Box<dyn FnMut(u64) + 'a>);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|length| self.1(*length as u64))
    }
}

impl Content {
    pub(super) fn open<'a>(&self) -> io::Result<Box<dyn BufRead + 'a>> {
        decode(self.raw()?)
    }

    fn raw<'a>(&self) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::File(path) => Box::new(File::open(path)?),
            Self::Bytes(bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
            Self::Gone => Box::new(io::empty()),
        })
    }
}

fn decode<'a>(mut bytes: Box<dyn Read + 'a>) -> io::Result<Box<dyn BufRead + 'a>> {
    let mut head = peek(&mut bytes)?;
    if head.starts_with(b"\x1F\x8B") {
        let compressed = BufReader::with_capacity(BUFFER_SIZE, Cursor::new(head).chain(bytes));
        bytes = Box::new(MultiGzDecoder::new(compressed));
        head = peek(&mut bytes)?;
    }
    if head == "\u{FEFF}".as_bytes() {
        head.clear();
    }
    Ok(Box::new(BufReader::with_capacity(BUFFER_SIZE, Cursor::new(head).chain(bytes))))
}

fn peek(bytes: &mut dyn Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    bytes.take(3).read_to_end(&mut head)?;
    Ok(head)
}

fn format_of(path: &Path) -> Option<RdfFormat> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    Some(match name.strip_suffix(".gz").unwrap_or(&name).rsplit_once('.')?.1 {
        "ttl" => RdfFormat::Turtle,
        "trig" => RdfFormat::TriG,
        "nt" => RdfFormat::NTriples,
        "nq" => RdfFormat::NQuads,
        "rdf" | "xml" | "owl" | "rdfs" => RdfFormat::RdfXml,
        "jsonld" | "json" => RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
        _ => return None,
    })
}

pub(crate) fn file_url(path: &Path) -> Result<String> {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
    let absolute = std::path::absolute(path)
        .map_err(|cause| Error::io(format!("cannot read {}", path.display()), cause))?;
    let bytes = absolute.as_os_str().as_encoded_bytes().iter();
    let is_separator = |byte: u8| std::path::is_separator(char::from(byte));
    let bytes: Vec<u8> = bytes.map(|byte| if is_separator(*byte) { b'/' } else { *byte }).collect();
    let path = percent_encode(&bytes, ESCAPED).to_string();
    Ok(format!("file:///{}", path.trim_start_matches('/')))
}

/// The text of a file of SPARQL, rules or settings, without a byte-order mark.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let text = Content::File(path.as_ref().into()).open().and_then(io::read_to_string);
    text.map_err(|cause| Error::io(format!("cannot read {}", path.as_ref().display()), cause))
}
