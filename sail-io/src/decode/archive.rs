//! Compressed files, known by their first bytes.

use super::{Bytes, CHUNK, fault, fill, peek, pieces};
use flate2::bufread::GzDecoder;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use sail_api::ErrorKind;
use std::io::{self, BufRead, BufReader, Read};

pub(super) fn unpack(mut bytes: Bytes<'_>) -> io::Result<Bytes<'_>> {
    let head = peek(&mut bytes, 6)?;
    let buffered = |bytes| BufReader::with_capacity(CHUNK, bytes);
    let other = |name| {
        Err(fault(
            ErrorKind::Unsupported,
            format!("this is {name} archive: unpack it, or use gzip, bzip2 or zstd"),
            None,
        ))
    };
    let (name, mut unpacked): (_, Bytes<'_>) = match head[..] {
        [0x1F, 0x8B, ..] => ("gzip", gzip(buffered(bytes))),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72] => {
            ("bzip2", Box::new(bzip2::bufread::MultiBzDecoder::new(buffered(bytes))))
        }
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            ("zstd", zstd(buffered(bytes)))
        }
        [b'P', b'K', 3, 4, ..] => return other("a zip"),
        [0xFD, b'7', b'z', b'X', b'Z', 0] => return other("an xz"),
        _ => return Ok(bytes),
    };
    Ok(pieces(move |piece| {
        fill(&mut unpacked, piece).map_err(|cause| {
            match cause.raw_os_error().is_some()
                || cause.get_ref().is_some_and(|inner| inner.is::<sail_api::Error>())
            {
                true => cause,
                false => fault(
                    ErrorKind::Io,
                    format!("this {name} archive is cut off or damaged: {cause}"),
                    None,
                ),
            }
        })
    }))
}

/// Any number of members, and perhaps zeros that pad the last.
fn gzip<'a>(bytes: impl BufRead + 'a) -> Bytes<'a> {
    let mut member = Some(GzDecoder::new(bytes));
    pieces(move |piece| {
        if member.as_mut().map_or(Ok(false), |member| fill(member, piece))? {
            return Ok(true);
        }
        let Some(mut rest) = member.take().map(GzDecoder::into_inner) else { return Ok(false) };
        while rest.fill_buf()?.first() == Some(&0) {
            rest.consume(1);
        }
        member = (!rest.fill_buf()?.is_empty()).then(|| GzDecoder::new(rest));
        Ok(member.is_some())
    })
}

/// Any number of frames.
fn zstd<'a>(mut bytes: impl BufRead + 'a) -> Bytes<'a> {
    let mut decoder = FrameDecoder::new();
    let mut is_within = false;
    pieces(move |piece| {
        if !is_within {
            if bytes.fill_buf()?.is_empty() {
                return Ok(false);
            }
            match decoder.reset(&mut bytes) {
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                    length,
                    ..
                })) => {
                    let skipped =
                        io::copy(&mut bytes.by_ref().take(length.into()), &mut io::sink())?;
                    return if skipped == u64::from(length) {
                        Ok(true)
                    } else {
                        Err(io::ErrorKind::UnexpectedEof.into())
                    };
                }
                other => other.map_err(io::Error::other)?,
            }
        }
        is_within = !decoder
            .decode_blocks(&mut bytes, BlockDecodingStrategy::UptoBytes(CHUNK))
            .map_err(io::Error::other)?;
        decoder.collect_to_writer(piece)?;
        match decoder.get_checksum_from_data().filter(|_| !is_within) {
            Some(sum) if decoder.get_calculated_checksum() != Some(sum) => {
                Err(io::Error::other("its checksum is wrong"))
            }
            _ => Ok(true),
        }
    })
}
