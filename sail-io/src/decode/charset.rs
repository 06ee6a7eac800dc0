//! Character encodings. A byte that does not decode is an error, and is never replaced.

use super::{Bytes, Position, fault, fill, pieces};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use sail_api::ErrorKind;
use std::io;

pub(crate) const NOT_UTF8: &str = "these bytes are not UTF-8: name the encoding (option encoding), such as latin1 or windows-1252";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Charset {
    /// The web's standard reads this name as windows-1252. XML and HTTP do not.
    Latin1,
    Other(&'static Encoding),
}

pub(super) static UTF8: Charset = Charset::Other(&encoding_rs::UTF_8_INIT);

fn named(label: &str) -> io::Result<Charset> {
    if ["latin1", "latin-1", "l1", "iso-8859-1", "iso8859-1", "iso_8859-1"]
        .iter()
        .any(|name| label.eq_ignore_ascii_case(name))
    {
        return Ok(Charset::Latin1);
    }
    let known = Encoding::for_label_no_replacement(label.as_bytes()).map(Charset::Other);
    known.ok_or_else(|| fault(ErrorKind::Invalid, format!("there is no encoding {label:?}; some are: utf-8, utf-16le, latin1, windows-1252, shift_jis"), None))
}

/// The length of a text's byte-order mark, and its encoding: by that mark, else as `given`, else as
/// its start shows.
pub(super) fn of(head: &[u8], given: Option<&str>) -> io::Result<(usize, Charset)> {
    if head.starts_with(b"\xFF\xFE\0\0") || head.starts_with(b"\0\0\xFE\xFF") {
        return Err(fault(
            ErrorKind::Unsupported,
            "this is UTF-32, which is not read: convert it to UTF-8".into(),
            None,
        ));
    }
    let given = given.map(named).transpose()?;
    if let Some((encoding, length)) = Encoding::for_bom(head) {
        return Ok((length, Charset::Other(encoding)));
    }
    let is_wide = |charset: &Charset| [UTF_16LE, UTF_16BE].map(Charset::Other).contains(charset);
    let charset = match (head, given) {
        (_, Some(given)) if !is_wide(&given) => given,
        ([0, 1..=0x7F, 0, ..], _) => Charset::Other(UTF_16BE),
        ([1..=0x7F, 0, _, 0, ..], _) => Charset::Other(UTF_16LE),
        (_, Some(given)) => given,
        // A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        _ => super::xml::declared_encoding(&String::from_utf8_lossy(head))
            .map(named)
            .transpose()?
            .filter(|charset| !is_wide(charset))
            .unwrap_or(UTF8),
    };
    Ok((0, charset))
}

impl Charset {
    /// To tell what a document is.
    pub(super) fn lossy(self, bytes: &[u8]) -> String {
        match self {
            Self::Latin1 => encoding_rs::mem::decode_latin1(bytes).into_owned(),
            Self::Other(encoding) => encoding.decode_without_bom_handling(bytes).0.into_owned(),
        }
    }

    pub(super) fn decode(self, mut bytes: Bytes<'_>) -> Bytes<'_> {
        let mut decoder = if let Self::Other(encoding) = self {
            Some(encoding.new_decoder_without_bom_handling())
        } else {
            None
        };
        let mut chunk = Vec::new();
        let mut position = Position::new();
        pieces(move |piece| {
            chunk.clear();
            let goes_on = fill(&mut bytes, &mut chunk)?;
            let Some(decoder) = &mut decoder else {
                piece.extend(self.lossy(&chunk).bytes());
                return Ok(goes_on);
            };
            piece.resize(
                decoder.max_utf8_buffer_length_without_replacement(chunk.len()).unwrap_or_default(),
                0,
            );
            let (result, _, written) =
                decoder.decode_to_utf8_without_replacement(&chunk, piece, !goes_on);
            piece.truncate(written);
            position.pass(piece);
            let message = match (result, decoder.encoding()) {
                (DecoderResult::InputEmpty, _) => return Ok(goes_on),
                (_, encoding) if encoding == UTF_8 => NOT_UTF8.to_owned(),
                (_, encoding) => format!(
                    "these bytes are not {}: name the encoding (option encoding)",
                    encoding.name()
                ),
            };
            Err(fault(ErrorKind::Syntax, message, Some(&position.at)))
        })
    }
}
