use super::{MAGIC, Version, record, value};
use hashbrown::HashMap;
use oxrdf::vocab::xsd;
use oxrdf::{BaseDirection, GraphNameRef, NamedNodeRef, QuadRef, TermRef};
use sail_api::Namespaces;
use std::io::{self, Write};

/// How many IRIs are declared before their numbers are used again.
const MAX_DECLARED: usize = 1 << 14;

/// A longer IRI is written out each time, so that no document passes the reader's limit on expansion.
const MAX_DECLARED_LENGTH: usize = 200;

/// Writes a document. IRIs are declared, since they recur.
pub(crate) struct Writer<W> {
    writer: W,
    version: Version,
    /// What has not been given to the writer yet.
    bytes: Vec<u8>,
    /// The numbers have no gaps, which RDF4J's parser needs.
    declared: HashMap<String, usize>,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(version: Version, namespaces: &Namespaces, writer: W) -> Self {
        let bytes = [MAGIC, &(version as u32).to_be_bytes()].concat();
        let mut this = Self { writer, version, bytes, declared: HashMap::new() };
        if version == Version::Two {
            this.string("UTF-8");
        }
        for (prefix, iri) in namespaces {
            this.strings(record::NAMESPACE, &[prefix, iri]);
        }
        this
    }

    pub(crate) fn write(&mut self, quad: QuadRef<'_>) -> io::Result<()> {
        let graph = match quad.graph_name {
            GraphNameRef::NamedNode(name) => Some(name.into()),
            GraphNameRef::BlankNode(name) => Some(name.into()),
            GraphNameRef::DefaultGraph => None,
        };
        if self.declared.len() >= MAX_DECLARED {
            self.declared.clear();
        }
        let terms =
            [Some(quad.subject.into()), Some(quad.predicate.into()), Some(quad.object), graph];
        let numbers = terms.map(|term| match term {
            Some(TermRef::NamedNode(iri)) => self.declare(iri),
            _ => None,
        });
        self.bytes.push(record::STATEMENT);
        for (term, number) in terms.into_iter().zip(numbers) {
            match (term, number) {
                (_, Some(number)) => {
                    self.bytes.push(value::REFERENCE);
                    self.number(number);
                }
                (Some(term), None) => self.term(term),
                (None, None) => self.bytes.push(value::NULL),
            }
        }
        self.writer.write_all(&self.bytes)?;
        self.bytes.clear();
        Ok(())
    }

    pub(crate) fn finish(mut self) -> io::Result<W> {
        self.bytes.push(record::END);
        self.writer.write_all(&self.bytes)?;
        Ok(self.writer)
    }

    fn declare(&mut self, iri: NamedNodeRef<'_>) -> Option<usize> {
        if iri.as_str().len() > MAX_DECLARED_LENGTH {
            return None;
        } else if let Some(number) = self.declared.get(iri.as_str()) {
            return Some(*number);
        }
        let number = self.declared.len();
        self.declared.insert(iri.as_str().to_owned(), number);
        self.bytes.push(record::DECLARATION);
        self.number(number);
        self.term(iri.into());
        Some(number)
    }

    fn term(&mut self, term: TermRef<'_>) {
        match term {
            TermRef::NamedNode(iri) => self.strings(value::IRI, &[iri.as_str()]),
            TermRef::BlankNode(node) => self.strings(value::BLANK_NODE, &[node.as_str()]),
            TermRef::Literal(literal) => match (literal.language(), literal.datatype()) {
                (Some(tag), _) => {
                    let direction = match literal.direction() {
                        Some(BaseDirection::Ltr) => "--ltr",
                        Some(BaseDirection::Rtl) => "--rtl",
                        None => "",
                    };
                    let tag = [tag, direction].concat();
                    self.strings(value::TAGGED_LITERAL, &[literal.value(), &tag]);
                }
                (None, xsd::STRING) => self.strings(value::SIMPLE_LITERAL, &[literal.value()]),
                (None, datatype) => {
                    self.strings(value::TYPED_LITERAL, &[literal.value(), datatype.as_str()]);
                }
            },
            TermRef::Triple(triple) => {
                self.bytes.push(value::TRIPLE);
                self.term(triple.subject.as_ref().into());
                self.term(triple.predicate.as_ref().into());
                self.term(triple.object.as_ref());
            }
        }
    }

    fn strings(&mut self, kind: u8, strings: &[&str]) {
        self.bytes.push(kind);
        strings.iter().for_each(|text| self.string(text));
    }

    fn string(&mut self, text: &str) {
        if self.version == Version::One {
            self.number(text.encode_utf16().count());
            self.bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes));
        } else {
            self.number(text.len());
            self.bytes.extend(text.as_bytes());
        }
    }

    fn number(&mut self, mut number: usize) {
        if self.version == Version::One {
            return self.bytes.extend((number as u32).to_be_bytes());
        }
        while number >= 0x80 {
            self.bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.bytes.push(number as u8);
    }
}
