//! SPARQL results in JSON, straight from the terms' encodings.
//!
//! This is the format that most clients ask for. sparesults writes it event by event, and takes
//! several times as long as computing a large answer does.

use super::solutions::CellBytes;
use oxrdf::{BaseDirection, Variable};
use sail_api::encoding::{self, Annotation, Parts};
use std::io::{self, Write};

pub(super) struct JsonWriter<W> {
    writer: W,
    /// Each variable's name in quotes, and a colon.
    keys: Vec<Vec<u8>>,
    buffer: Vec<u8>,
    has_rows: bool,
}

impl<W: Write> JsonWriter<W> {
    pub(super) fn new(writer: W, variables: &[Variable]) -> Self {
        let quoted = |variable: &Variable| {
            let mut name = vec![b'"'];
            write_text(variable.as_str(), &mut name);
            name.push(b'"');
            name
        };
        let mut keys = Vec::from_iter(variables.iter().map(quoted));
        let buffer =
            [br#"{"head":{"vars":["#, &keys.join(&b',')[..], br#"]},"results":{"bindings":["#]
                .concat();
        keys.iter_mut().for_each(|key| key.push(b':'));
        Self { writer, keys, buffer, has_rows: false }
    }

    /// Writes so many rows, whose cells are what [`write_term`] has made.
    pub(super) fn write(&mut self, cells: &CellBytes, rows: usize) -> io::Result<()> {
        for row in 0..rows {
            if std::mem::replace(&mut self.has_rows, true) {
                self.buffer.push(b',');
            }
            self.buffer.push(b'{');
            let start = self.buffer.len();
            for (column, key) in self.keys.iter().enumerate() {
                let term = cells.get(row, column);
                if !term.is_empty() {
                    self.buffer.extend((self.buffer.len() > start).then_some(b','));
                    self.buffer.extend_from_slice(key);
                    self.buffer.extend_from_slice(term);
                }
            }
            self.buffer.push(b'}');
        }
        self.writer.write_all(&self.buffer)?;
        self.buffer.clear();
        Ok(())
    }

    pub(super) fn finish(mut self) -> io::Result<W> {
        self.buffer.extend_from_slice(b"]}}");
        self.writer.write_all(&self.buffer)?;
        Ok(self.writer)
    }
}

/// Appends the object for an encoded term. `None` if the bytes encode none.
pub(super) fn write_term(bytes: &[u8], to: &mut Vec<u8>) -> Option<()> {
    let parts = encoding::parts(bytes)?;
    let (start, value): (&[u8], _) = match parts {
        Parts::Iri(iri) => (br#"{"type":"uri","value":""#, iri),
        Parts::Blank(label) => (br#"{"type":"bnode","value":""#, label),
        Parts::Literal(value, _) => (br#"{"type":"literal","value":""#, value),
        Parts::Triple(terms) => {
            let starts =
                [r#"{"type":"triple","value":{"subject":"#, r#","predicate":"#, r#","object":"#];
            for (start, term) in starts.into_iter().zip(terms) {
                to.extend_from_slice(start.as_bytes());
                write_term(term, to)?;
            }
            to.extend_from_slice(b"}}");
            return Some(());
        }
    };
    to.extend_from_slice(start);
    write_text(value, to);
    match parts {
        Parts::Literal(_, Annotation::Language(tag, direction)) => {
            to.extend_from_slice(br#"","xml:lang":""#);
            write_text(tag, to);
            to.extend_from_slice(match direction {
                Some(BaseDirection::Ltr) => br#"","its:dir":"ltr"#,
                Some(BaseDirection::Rtl) => br#"","its:dir":"rtl"#,
                None => b"",
            });
        }
        Parts::Literal(_, Annotation::Datatype(pieces)) => {
            to.extend_from_slice(br#"","datatype":""#);
            pieces.into_iter().for_each(|piece| write_text(piece, to));
        }
        _ => {}
    }
    to.extend_from_slice(br#""}"#);
    Some(())
}

/// Appends what stands between the quotes of a string.
#[inline]
fn write_text(text: &str, to: &mut Vec<u8>) {
    // Without an early exit, this loop vectorises.
    let needs_escape = text
        .bytes()
        .fold(false, |any, byte| any | (byte < b' ') | (byte == b'"') | (byte == b'\\'));
    if needs_escape {
        let quoted = serde_json::Value::from(text).to_string();
        to.extend_from_slice(&quoted.as_bytes()[1..quoted.len() - 1]);
    } else {
        to.extend_from_slice(text.as_bytes());
    }
}
