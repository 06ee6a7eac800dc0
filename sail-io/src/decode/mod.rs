//! From bytes to text that the parsers can be trusted with. All input passes through here.
//!
//! It is decompressed (`archive`), decoded (`charset`), recognised (`sniff`), and held against the
//! limits while it is parsed (`guard`, `xml`).

mod archive;
mod charset;
mod guard;
mod sniff;
pub(crate) mod xml;

pub(crate) use charset::NOT_UTF8;
pub use guard::check;
pub(crate) use guard::guard;
pub use sniff::format_of_name;
pub(crate) use sniff::{JSON_LD, recognise};

use sail_api::{Error, ErrorKind, Limits, Location, Result};
use std::io::{self, Cursor, Read};

/// How much of the start of a document is looked at, and how much is read at a time.
const CHUNK: usize = 1 << 16;

pub(crate) type Bytes<'a> = Box<dyn Read + 'a>;

/// The start of a stream, which is left as it was.
fn peek(bytes: &mut Bytes<'_>, length: usize) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    bytes.take(length as u64).read_to_end(&mut head)?;
    let rest = std::mem::replace(bytes, Box::new(io::empty()));
    *bytes = Box::new(Cursor::new(head.clone()).chain(rest));
    Ok(head)
}

/// A document that has been decompressed, and decoded unless it is in UTF-8 or binary.
pub(crate) struct Opened<'a> {
    pub(crate) bytes: Bytes<'a>,
    /// Its start.
    pub(crate) head: String,
}

pub(crate) fn open<'a>(bytes: Bytes<'a>, encoding: Option<&str>) -> io::Result<Opened<'a>> {
    let mut bytes = archive::unpack(bytes)?;
    let head = peek(&mut bytes, CHUNK)?;
    if crate::binary::starts(&head) {
        return Ok(Opened { bytes, head: String::from_utf8_lossy(&head).into_owned() });
    }
    let (mark, charset) = charset::of(&head, encoding)?;
    bytes.read_exact(&mut vec![0; mark])?;
    let head = charset.lossy(&head[mark..]);
    Ok(Opened { bytes: if charset == charset::UTF8 { bytes } else { charset.decode(bytes) }, head })
}

/// The same bytes, which fail where they are not UTF-8.
pub(crate) fn validated(bytes: Bytes<'_>) -> Bytes<'_> {
    charset::UTF8.decode(bytes)
}

/// The same bytes, which fail past a number.
pub(crate) fn at_most(mut bytes: Bytes<'_>, limit: u64) -> Bytes<'_> {
    let mut total = 0;
    pieces(move |piece| {
        let goes_on = fill(&mut bytes, piece)?;
        total += piece.len() as u64;
        if total > limit {
            Err(fault(
                ErrorKind::Limit,
                format!("it is larger than the limit (max-body) of {limit} bytes"),
                None,
            ))
        } else {
            Ok(goes_on)
        }
    })
}

/// A whole query, program or configuration.
pub fn text(reader: impl Read, name: &str, encoding: Option<&str>) -> Result<String> {
    let text = open(Box::new(reader), encoding)
        .and_then(|opened| io::read_to_string(validated(opened.bytes)));
    let text = text.map_err(|cause| unreadable(name, cause))?;
    sniff::refuse_impostors(&text).map_err(|error| error.within(name))?;
    Ok(if text.contains('\n') { text } else { text.replace('\r', "\n") })
}

/// The error for passing [`Limits::max_nesting`].
pub fn too_deep(limits: &Limits) -> Error {
    Error::new(
        ErrorKind::Limit,
        format!("this is nested deeper than the limit (max-nesting) of {}", limits.max_nesting),
    )
}

/// The error for passing [`Limits::max_token`].
pub fn too_long(limits: &Limits) -> Error {
    Error::new(
        ErrorKind::Limit,
        format!(
            "this token or line is longer than the limit (max-token) of {} bytes",
            limits.max_token
        ),
    )
}

/// A fault in a text, on its way through a reader.
fn fault(kind: ErrorKind, message: String, at: Option<&Location>) -> io::Error {
    io::Error::other(Error::new(kind, message).at(at.cloned()))
}

pub(crate) fn unreadable(name: &str, cause: io::Error) -> Error {
    cause.downcast::<Error>().map_or_else(
        |cause| Error::io(format!("cannot read {name}"), cause),
        |fault| fault.within(name),
    )
}

/// Follows the line and the column through UTF-8.
pub(crate) struct Position {
    pub(crate) at: Location,
    after_return: bool,
}

impl Position {
    pub(crate) fn new() -> Self {
        Self { at: Location::new(1, 1), after_return: false }
    }

    pub(crate) fn pass(&mut self, bytes: &[u8]) {
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', bytes) {
            let follows_return =
                end.checked_sub(1).map_or(self.after_return, |before| bytes[before] == b'\r');
            self.at.line += u64::from(bytes[end] == b'\r' || !follows_return);
            self.at.column = 1;
            start = end + 1;
        }
        self.at.column +=
            bytes[start..].iter().filter(|byte| !(0x80..0xC0).contains(*byte)).count() as u64;
        self.after_return = bytes.last().map_or(self.after_return, |last| *last == b'\r');
    }
}

/// A reader of what a function makes, piece by piece. The function tells whether there is more.
/// What it makes before it fails is read first.
fn pieces<'a>(next: impl FnMut(&mut Vec<u8>) -> io::Result<bool> + 'a) -> Bytes<'a> {
    struct Pieces<F> {
        next: F,
        piece: Cursor<Vec<u8>>,
        goes_on: io::Result<bool>,
    }
    impl<F: FnMut(&mut Vec<u8>) -> io::Result<bool>> Read for Pieces<F> {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            while self.piece.position() == self.piece.get_ref().len() as u64 {
                match self.goes_on {
                    Ok(true) => {}
                    Ok(false) => return Ok(0),
                    Err(_) => {
                        return std::mem::replace(
                            &mut self.goes_on,
                            Err(io::Error::other("it has failed before")),
                        )
                        .map(|_| 0);
                    }
                }
                self.piece.get_mut().clear();
                self.piece.set_position(0);
                self.goes_on = sail_api::Cancel::checkpoint()
                    .map_err(io::Error::other)
                    .and_then(|()| (self.next)(self.piece.get_mut()));
            }
            self.piece.read(buffer)
        }
    }
    Box::new(Pieces { next, piece: Cursor::default(), goes_on: Ok(true) })
}

/// Appends a chunk, and tells whether there may be more.
fn fill(bytes: &mut dyn Read, chunk: &mut Vec<u8>) -> io::Result<bool> {
    Ok(bytes.take(CHUNK as u64).read_to_end(chunk)? == CHUNK)
}
