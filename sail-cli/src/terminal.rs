//! Keeps data from steering a terminal.

use std::io::{self, Write};

/// Passes on UTF-8, with control characters written out, but for tabs and line ends.
pub(crate) struct Harmless<W> {
    inner: W,
    /// A byte whose meaning depends on the next.
    held: Option<u8>,
}

impl<W> Harmless<W> {
    pub(crate) fn new(inner: W) -> Self {
        Self { inner, held: None }
    }
}

impl<W: Write> Write for Harmless<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut passed = Vec::with_capacity(bytes.len());
        for byte in bytes.iter().copied() {
            match (self.held.take(), byte) {
                (Some(0xC2), 0x80..=0x9F) => write!(passed, "\\u{byte:04X}")?,
                (Some(b'\r'), b'\n') => passed.extend(b"\r\n"),
                (held, _) => {
                    passed.extend(
                        held.iter().flat_map(|held| {
                            if *held == b'\r' { &b"\\u000D"[..] } else { b"\xC2" }
                        }),
                    );
                    match byte {
                        b'\r' | 0xC2 => self.held = Some(byte),
                        _ if byte.is_ascii_control() && !b"\t\n".contains(&byte) => {
                            write!(passed, "\\u{byte:04X}")?;
                        }
                        _ => passed.push(byte),
                    }
                }
            }
        }
        self.inner.write_all(&passed).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
