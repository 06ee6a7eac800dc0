use super::locate::{Document, Text};
use crate::DocumentFormat;
use crate::content_type::ContentType;
use crate::decode::{self, Bytes, Opened};
use oxrdf::NamedOrBlankNode;
use oxrdfio::RdfFormat;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};
use sail_api::{Error, Origin, Result};
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// An RDF document to load. It may be compressed with gzip, bzip2 or zstd.
///
/// ```
/// use sail_api::rdf::NamedNode;
/// use sail_io::{RdfFormat, Source};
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
    format: Option<DocumentFormat>,
    /// The format that its name or a server suggests.
    suggested: Option<DocumentFormat>,
    encoding: Option<String>,
    max_size: Option<u64>,
    pub(super) skipped: Option<Box<dyn FnMut(Error) + 'a>>,
    pub(super) keeps_labels: bool,
    base: Option<String>,
    pub(super) graph: Option<NamedOrBlankNode>,
}

/// A [`Source`] that has been read and decoded.
#[expect(missing_debug_implementations, reason = "it is internal")]
pub struct SourceText {
    /// All of it.
    pub text: String,
    /// The IRI against which relative IRIs are resolved.
    pub base: Option<String>,
    /// The graph that it is to go into.
    pub graph: Option<NamedOrBlankNode>,
    /// Where its statements come from.
    pub origin: Arc<dyn Origin>,
}

/// Where a document's bytes can be had again, to find a place in them.
#[derive(Clone)]
pub(crate) enum Content {
    File(PathBuf),
    Bytes(Arc<[u8]>),
    Gone,
}

impl<'a> Source<'a> {
    fn new(content: Content, name: String, format: Option<DocumentFormat>) -> Self {
        Self {
            content,
            stream: Default::default(),
            progress: Default::default(),
            name,
            format,
            suggested: Default::default(),
            encoding: Default::default(),
            skipped: Default::default(),
            keeps_labels: Default::default(),
            base: Default::default(),
            graph: Default::default(),
            max_size: None,
        }
    }

    /// A file. Its start and its name give the format, and its URL is the base.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let name = path.display().to_string();
        Self {
            suggested: decode::format_of_name(&name),
            ..Self::new(Content::File(path), name, None)
        }
    }

    /// A document in memory.
    pub fn text(text: impl AsRef<[u8]>, format: RdfFormat) -> Self {
        Self::new(Content::Bytes(text.as_ref().into()), "input".to_owned(), Some(format.into()))
    }

    /// A stream. Without a format, its start gives that.
    pub fn reader(reader: impl Read + 'a, format: impl Into<Option<RdfFormat>>) -> Self {
        let source = Self::new(Content::Gone, "input".to_owned(), format.into().map(Into::into));
        Self { stream: Some(Box::new(reader)), ..source }
    }

    /// Sets the format, whatever the file is called.
    #[must_use]
    pub fn format(self, format: RdfFormat) -> Self {
        self.in_format(format.into())
    }

    /// The same, for a format that may be binary.
    #[must_use]
    pub fn in_format(mut self, format: DocumentFormat) -> Self {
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

    /// Sets its encoding, such as `latin1`. A byte-order mark overrides this. By default it is UTF-8,
    /// or what an XML declaration names.
    #[must_use]
    pub fn encoding(mut self, name: impl Into<String>) -> Self {
        self.encoding = Some(name.into());
        self
    }

    /// Skips each bad line of N-Triples or N-Quads, and each statement of JSON-LD that has a bad
    /// IRI or language tag, and tells a function of it.
    #[must_use]
    pub fn lenient(mut self, skipped: impl FnMut(Error) + 'a) -> Self {
        self.skipped = Some(Box::new(skipped));
        self
    }

    /// Has reading fail if it has more than so many bytes, once it is decompressed.
    #[must_use]
    pub fn max_size(mut self, bytes: u64) -> Self {
        self.max_size = Some(bytes);
        self
    }

    /// Has its blank nodes be those of the store that have the same labels, and not new ones.
    #[must_use]
    pub fn keep_blank_nodes(mut self) -> Self {
        self.keeps_labels = true;
        self
    }

    /// A document that a server gave. Servers often name the wrong type.
    #[doc(hidden)]
    pub fn fetched(bytes: Vec<u8>, media_type: &str, iri: &str) -> Self {
        let ContentType { essence, charset } = ContentType::parse(media_type);
        let by_type = RdfFormat::from_media_type(&essence).map(Into::into);
        let by_name = decode::format_of_name(iri);
        let suggested = if essence == "text/plain" { by_name } else { by_type.or(by_name) };
        Self {
            suggested,
            encoding: charset,
            ..Self::new(Content::Bytes(bytes.into()), iri.to_owned(), None)
        }
        .base(iri)
    }

    /// The same document, if it can be read twice.
    #[doc(hidden)]
    pub fn again(&self) -> Source<'static> {
        let Self { suggested, base, encoding, .. } = self;
        Source {
            suggested: *suggested,
            base: base.clone(),
            encoding: encoding.clone(),
            ..Source::new(self.content.clone(), self.name.clone(), self.format)
        }
    }

    pub(super) fn base_iri(&self) -> Result<Option<String>> {
        match (&self.base, &self.content) {
            (None, Content::File(path)) => file_url(path).map(Some),
            (base, _) => Ok(base.clone()),
        }
    }

    /// Whether it is a file with this extension, and has not been given a format.
    #[doc(hidden)]
    pub fn has_extension(&self, extension: &str) -> bool {
        let Content::File(path) = &self.content else { return false };
        self.format.is_none()
            && path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
    }

    /// Reads it whole, for a caller that parses it.
    #[doc(hidden)]
    pub fn into_text(mut self) -> Result<SourceText> {
        let text = self
            .open()
            .and_then(|opened| io::read_to_string(decode::validated(opened.bytes)))
            .map_err(|cause| decode::unreadable(&self.name, cause))?;
        let base = self.base_iri()?;
        let origin = Document::new(&self.name, Text::Document(self.content));
        Ok(SourceText { text, base, graph: self.graph, origin })
    }

    pub(super) fn rdf_format(&self, head: &str) -> Result<DocumentFormat> {
        decode::recognise(head, self.format, self.suggested)
            .map_err(|error| error.within(&self.name))
    }

    pub(super) fn open(&mut self) -> io::Result<Opened<'a>> {
        let mut bytes = self.stream.take().map_or_else(|| self.content.raw(), Ok)?;
        if let Some(progress) = self.progress.take() {
            bytes = Box::new(Counted(bytes, progress));
        }
        let Opened { bytes, head } = decode::open(bytes, self.encoding.as_deref())?;
        Ok(Opened { bytes: self.max_size.into_iter().fold(bytes, decode::at_most), head })
    }
}

struct Counted<'a>(Box<dyn Read + 'a>, Box<dyn FnMut(u64) + 'a>);

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|length| self.1(*length as u64))
    }
}

impl Content {
    pub(super) fn open<'a>(&self) -> io::Result<Bytes<'a>> {
        Ok(decode::open(self.raw()?, None)?.bytes)
    }

    fn raw<'a>(&self) -> io::Result<Box<dyn Read + 'a>> {
        Ok(match self {
            Self::File(path) => Box::new(File::open(path)?),
            Self::Bytes(bytes) => Box::new(Cursor::new(Arc::clone(bytes))),
            Self::Gone => Box::new(io::empty()),
        })
    }
}

/// The URL of a file.
pub fn file_url(path: &Path) -> Result<String> {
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

/// The text of a file of SPARQL, rules or settings, decoded and without a byte-order mark.
pub fn read_text(path: impl AsRef<Path>) -> Result<String> {
    let name = path.as_ref().display().to_string();
    let file = File::open(path).map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
    decode::text(file, &name, None)
}
