use super::{MAGIC, Version, record, value};
use crate::decode::{too_deep, too_long};
use hashbrown::HashMap;
use oxrdf::vocab::rdf;
use oxrdf::{
    BaseDirection, BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, Triple,
};
use sail_api::{Cancel, Error, ErrorKind, Limits, Namespaces, Result};
use std::io::{self, BufReader, Read};

/// References may stand for so many times the document, beyond [`Limits::max_expansion`].
const EXPANSION_FACTOR: u64 = 100;

/// A reference within a declaration or a triple term counts so many times, since such copies add up
/// in memory.
const NESTED_WEIGHT: u64 = 10;

/// A term, with what a reference to it counts against the limits.
#[derive(Clone)]
struct Value {
    term: Term,
    /// The bytes that it takes when it is written out.
    size: u64,
    /// How deep triple terms nest in it.
    depth: usize,
}

#[derive(Clone, Copy)]
enum Charset {
    Utf8,
    Utf16,
    Latin1,
}

impl Charset {
    fn decode(self, bytes: Vec<u8>) -> Result<String> {
        match self {
            Self::Utf8 => String::from_utf8(bytes).map_err(|_| syntax("a string is not UTF-8")),
            Self::Utf16 => encoding_rs::UTF_16BE
                .decode_without_bom_handling_and_without_replacement(&bytes)
                .map(Into::into)
                .ok_or_else(|| syntax("a string is not UTF-16BE")),
            Self::Latin1 => Ok(bytes.into_iter().map(char::from).collect()),
        }
    }
}

/// Reads the statements of a document. It allocates only for bytes that it has got, whatever lengths
/// and numbers the document claims.
pub(crate) struct Reader<R> {
    bytes: BufReader<R>,
    limits: Limits,
    version: Version,
    charset: Charset,
    /// How many bytes have been read.
    offset: u64,
    /// How many bytes the references so far count as.
    expansion: u64,
    declared: HashMap<u32, Value>,
    /// Those that have been declared so far.
    pub(crate) namespaces: Namespaces,
}

fn syntax(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Syntax, message)
}

fn unreadable(cause: io::Error) -> Error {
    match cause.downcast() {
        Ok(error) => error,
        Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => syntax("it is cut off"),
        Err(cause) => Error::new(ErrorKind::Io, cause.to_string()),
    }
}

impl<R: Read> Reader<R> {
    pub(crate) fn new(bytes: R, limits: Limits) -> Result<Self> {
        let mut reader = Self {
            bytes: BufReader::new(bytes),
            limits,
            version: Version::One,
            charset: Charset::Utf16,
            offset: 0,
            expansion: 0,
            declared: HashMap::new(),
            namespaces: Namespaces::new(),
        };
        reader.header().map_err(|error| reader.placed(&error))?;
        Ok(reader)
    }

    /// The next statement. After `None` or an error it must not be called again.
    pub(crate) fn next_quad(&mut self) -> Result<Option<Quad>> {
        self.records().map_err(|error| self.placed(&error))
    }

    fn placed(&self, error: &Error) -> Error {
        Error::new(error.kind(), format!("binary RDF, at byte {}: {error}", self.offset))
    }

    fn header(&mut self) -> Result<()> {
        if self.array::<4>()? != MAGIC {
            return Err(syntax("it does not start with BRDF"));
        }
        match u32::from_be_bytes(self.array()?) {
            1 => Ok(()),
            2 => {
                (self.version, self.charset) = (Version::Two, Charset::Utf8);
                self.charset = match &*self.string()? {
                    "UTF-8" | "US-ASCII" => Charset::Utf8,
                    "ISO-8859-1" => Charset::Latin1,
                    other => return Err(syntax(format!("the charset {other:?} is not supported"))),
                };
                Ok(())
            }
            other => Err(syntax(format!("its version is {other}, and only 1 and 2 are known"))),
        }
    }

    fn records(&mut self) -> Result<Option<Quad>> {
        loop {
            match self.byte()? {
                record::STATEMENT => return self.statement().map(Some),
                record::NAMESPACE => {
                    let (prefix, iri) = (self.string()?, self.string()?);
                    // A namespace is only a shorthand, so one that is no IRI is left out.
                    self.namespaces
                        .extend(NamedNode::new(iri).map(|iri| (prefix, iri.into_string())));
                }
                record::COMMENT => _ = self.string()?,
                record::DECLARATION => {
                    let number = self.number()?;
                    let value = self.value(0, NESTED_WEIGHT)?;
                    self.declared.insert(number, value);
                }
                record::END => {
                    return match self.bytes.read(&mut [0]).map_err(unreadable)? {
                        0 => Ok(None),
                        _ => Err(syntax("more follows its end, as if files had been joined")),
                    };
                }
                other => return Err(syntax(format!("{other} is no kind of record"))),
            }
            Cancel::checkpoint()?;
        }
    }

    fn statement(&mut self) -> Result<Quad> {
        let (triple, ..) = self.triple(0, 1)?;
        let graph: GraphName = match self.byte()? {
            value::NULL => GraphName::DefaultGraph,
            kind => NamedOrBlankNode::try_from(self.value_of(kind, 0, 1)?.term)
                .map_err(|_| syntax("a graph's name must be an IRI or a blank node"))?
                .into(),
        };
        Ok(triple.in_graph(graph))
    }

    /// Three values, with their size and the depth of the object.
    fn triple(&mut self, level: usize, weight: u64) -> Result<(Triple, u64, usize)> {
        let subject = self.value(level, weight)?;
        let predicate = self.value(level, weight)?;
        let object = self.value(level, weight)?;
        let size = subject.size + predicate.size + object.size;
        let subject = NamedOrBlankNode::try_from(subject.term)
            .map_err(|_| syntax("a subject must be an IRI or a blank node"))?;
        let predicate = NamedNode::try_from(predicate.term)
            .map_err(|_| syntax("a predicate must be an IRI"))?;
        Ok((Triple::new(subject, predicate, object.term), size, object.depth))
    }

    /// A value within `level` triple terms. A reference to it counts `weight` times.
    fn value(&mut self, level: usize, weight: u64) -> Result<Value> {
        let kind = self.byte()?;
        self.value_of(kind, level, weight)
    }

    fn value_of(&mut self, kind: u8, level: usize, weight: u64) -> Result<Value> {
        let start = self.offset;
        let term = match kind {
            value::IRI => self.iri()?.into(),
            // The loader gives each a label that is valid.
            value::BLANK_NODE => BlankNode::new_unchecked(self.string()?).into(),
            value::SIMPLE_LITERAL => Literal::from(self.string()?).into(),
            value::TAGGED_LITERAL => tagged(self.string()?, &self.string()?)?.into(),
            value::TYPED_LITERAL => typed(self.string()?, self.iri()?)?.into(),
            value::REFERENCE => return self.reference(level, weight),
            value::TRIPLE if level >= self.limits.max_nesting => {
                return Err(too_deep(&self.limits));
            }
            value::TRIPLE => {
                let (triple, size, depth) = self.triple(level + 1, NESTED_WEIGHT)?;
                return Ok(Value { term: triple.into(), size, depth: depth + 1 });
            }
            value::NULL => return Err(syntax("only a statement's graph may be null")),
            other => return Err(syntax(format!("{other} is no kind of value"))),
        };
        Ok(Value { term, size: self.offset - start, depth: 0 })
    }

    fn reference(&mut self, level: usize, weight: u64) -> Result<Value> {
        let number = self.number()?;
        let Some(value) = self.declared.get(&number) else {
            return Err(syntax(format!("the value {number} is not declared")));
        };
        self.expansion += weight * value.size;
        let limit = self.limits.max_expansion;
        if self.expansion.saturating_sub(EXPANSION_FACTOR * self.offset) > limit as u64 {
            let message = format!(
                "references expand to more than the limit (max-expansion) of {limit} bytes"
            );
            Err(Error::new(ErrorKind::Limit, message))
        } else if level + value.depth > self.limits.max_nesting {
            Err(too_deep(&self.limits))
        } else {
            Ok(value.clone())
        }
    }

    fn iri(&mut self) -> Result<NamedNode> {
        let text = self.string()?;
        NamedNode::new(&text)
            .map_err(|cause| syntax(format!("{text:?} is not an absolute IRI: {cause}")))
    }

    fn string(&mut self) -> Result<String> {
        let units = u64::from(self.number()?);
        if units > self.limits.max_token as u64 {
            return Err(too_long(&self.limits));
        }
        let length = if self.version == Version::One { 2 * units } else { units };
        let mut bytes = Vec::with_capacity(length.min(1024) as usize);
        let got = (&mut self.bytes).take(length).read_to_end(&mut bytes).map_err(unreadable)?;
        self.offset += got as u64;
        if (got as u64) < length {
            return Err(unreadable(io::ErrorKind::UnexpectedEof.into()));
        }
        self.charset.decode(bytes)
    }

    fn number(&mut self) -> Result<u32> {
        if self.version == Version::One {
            return self.array().map(u32::from_be_bytes);
        }
        let mut number = 0_u64;
        for shift in (0..32).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7F) << shift;
            if let (..0x80, Ok(number)) = (byte, u32::try_from(number)) {
                return Ok(number);
            }
        }
        Err(syntax("a number has more than 32 bits"))
    }

    fn byte(&mut self) -> Result<u8> {
        self.array().map(|[byte]| byte)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.bytes.read_exact(&mut bytes).map_err(unreadable)?;
        self.offset += N as u64;
        Ok(bytes)
    }
}

/// A base direction follows the tag, as in N-Triples.
fn tagged(text: String, tag: &str) -> Result<Literal> {
    let literal = match tag.rsplit_once("--") {
        Some((tag, "ltr")) => {
            Literal::new_directional_language_tagged_literal(text, tag, BaseDirection::Ltr)
        }
        Some((tag, "rtl")) => {
            Literal::new_directional_language_tagged_literal(text, tag, BaseDirection::Rtl)
        }
        _ => Literal::new_language_tagged_literal(text, tag),
    };
    literal.map_err(|cause| syntax(format!("{tag:?} is not a language tag: {cause}")))
}

fn typed(text: String, datatype: NamedNode) -> Result<Literal> {
    if [rdf::LANG_STRING, rdf::DIR_LANG_STRING].contains(&datatype.as_ref()) {
        return Err(syntax(format!("a literal of the datatype {datatype} needs a language tag")));
    }
    Ok(Literal::new_typed_literal(text, datatype))
}
