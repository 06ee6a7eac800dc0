use sail_api::{Error, ErrorKind, Location, Namespaces, Result};

/// The text of a query or an update. A `&str` or a `String` converts into one.
///
/// ```
/// use sail_sparql::Sparql;
///
/// let query = Sparql::new("ASK { <a> ?p ?o }").base("http://example.org/").named("ask.rq");
/// ```
#[derive(Clone, Debug)]
pub struct Sparql {
    pub(crate) text: String,
    pub(crate) base: Option<String>,
    pub(crate) name: Option<String>,
    pub(super) limits: sail_api::Limits,
    pub(crate) prefixes: Namespaces,
    /// The names of the custom aggregates.
    pub(crate) aggregates: Vec<oxrdf::NamedNode>,
    pub(super) spliced: Option<std::sync::Arc<super::splice::Spliced>>,
}

impl Sparql {
    /// A text without a name or a base. A leading byte-order mark is dropped.
    pub fn new(text: impl Into<String>) -> Self {
        let mut text = text.into();
        if text.starts_with('\u{FEFF}') {
            text.remove(0);
        }
        Self {
            text,
            base: None,
            name: None,
            limits: sail_api::Limits::default(),
            prefixes: Namespaces::new(),
            aggregates: Vec::new(),
            spliced: None,
        }
    }

    /// The text of a file, named by its path and with its URL as the base.
    pub fn file(path: impl AsRef<std::path::Path>) -> Result<Self> {
        Self::file_in(path, None)
    }

    /// The same for a file in an encoding such as `latin1`, unless it has a byte-order mark.
    pub fn file_in(path: impl AsRef<std::path::Path>, encoding: Option<&str>) -> Result<Self> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let file = std::fs::File::open(path)
            .map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
        Ok(Self::read(file, &name, encoding)?.base(sail_io::internal::file_url(path)?))
    }

    /// The text of a stream, which errors call `name`.
    pub fn read(reader: impl std::io::Read, name: &str, encoding: Option<&str>) -> Result<Self> {
        Ok(Self::new(sail_io::internal::text(reader, name, encoding)?).named(name))
    }

    /// Sets the limits that it is held against. A repository sets its own.
    #[must_use]
    #[doc(hidden)]
    pub fn limits(mut self, limits: sail_api::Limits) -> Self {
        self.limits = limits;
        self
    }

    /// For front ends: its limits.
    #[doc(hidden)]
    pub fn input_limits(&self) -> sail_api::Limits {
        self.limits
    }

    /// For front ends: holds a text in the syntax of Turtle against its limits.
    #[doc(hidden)]
    pub fn check_turtle(&self) -> Result<()> {
        let name = self.name.as_deref().unwrap_or("input");
        sail_io::internal::check(self.text.as_bytes(), name, crate::RdfFormat::Turtle, self.limits)
    }

    /// Sets the IRI against which relative IRIs are resolved.
    #[must_use]
    pub fn base(mut self, iri: impl Into<String>) -> Self {
        self.base = Some(iri.into());
        self
    }

    /// Adds prefixes, each with its IRI, that a query or an update need not declare. They go before the store's.
    #[must_use]
    pub fn prefixes(
        mut self,
        prefixes: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>,
    ) -> Self {
        self.prefixes.extend(prefixes.into_iter().map(|(prefix, iri)| (prefix.into(), iri.into())));
        self
    }

    /// Sets what errors call the text.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The IRI against which relative IRIs are resolved.
    pub fn base_iri(&self) -> Option<&str> {
        self.base.as_deref()
    }

    /// An error at a byte offset of the text.
    #[doc(hidden)]
    pub fn error(&self, kind: ErrorKind, offset: usize, message: String) -> Error {
        if let Some(spliced) = &self.spliced {
            return spliced.from.error(kind, spliced.offset(offset), message);
        }
        let mut location = Location::of_offset(&self.text, offset);
        location.name.clone_from(&self.name);
        Error::new(kind, message).at(location)
    }
}

impl<T: Into<String>> From<T> for Sparql {
    fn from(text: T) -> Self {
        Self::new(text)
    }
}
