use oxrdfio::RdfFormat;

/// A format of RDF: one of text, or RDF4J's binary RDF.
///
/// ```
/// use sail_api::{Context, Sail, Scan};
/// use sail_io::{DocumentFormat, Dump, Loader, RdfFormat, Source};
///
/// let [first, second] = [(); 2].map(|()| sail_memory::MemoryStore::new());
/// let mut transaction = first.begin()?;
/// Loader::new().load(&mut *transaction, Source::text("<urn:a> <urn:p> 1 .", RdfFormat::Turtle))?;
/// let bytes = Dump::in_format(DocumentFormat::BinaryV2).write(&*transaction.snapshot()?, Vec::new())?;
///
/// let mut transaction = second.begin()?;
/// Loader::new().load(&mut *transaction, Source::reader(&bytes[..], None))?;
/// assert!(transaction.snapshot()?.scan(&Scan::new(Context::DEFAULT))?.has_any()?);
/// # Ok::<(), sail_api::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DocumentFormat {
    /// One of the W3C's formats.
    Text(RdfFormat),
    /// Binary RDF as every RDF4J reads it. A document says which version it has, so for reading the
    /// two are the same.
    BinaryV1,
    /// Binary RDF in its later version, which has UTF-8 and shorter numbers.
    BinaryV2,
}

impl DocumentFormat {
    /// Whether it can hold named graphs.
    pub fn supports_datasets(self) -> bool {
        self.text().is_none_or(RdfFormat::supports_datasets)
    }

    pub(crate) fn text(self) -> Option<RdfFormat> {
        if let Self::Text(format) = self { Some(format) } else { None }
    }

    pub(crate) fn name(self) -> &'static str {
        self.text().map_or("binary RDF", RdfFormat::name)
    }
}

impl From<RdfFormat> for DocumentFormat {
    fn from(format: RdfFormat) -> Self {
        Self::Text(format)
    }
}
