//! A response that a thread writes as it goes.

use axum::body::{Body, Bytes};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::response::Response;
use sail_api::{Cancel, Error, ErrorKind};
use sail_shacl::Report;
use sail_sparql::RdfFormat;
use sha2::{Digest, Sha256};
use std::io::{self, Write};
use std::time::Duration;
use tokio::sync::{mpsc, oneshot};

/// So much is held back, so that an early failure still gets its own status.
const BUFFER: usize = 1 << 16;

/// The first line of a failure that is a SHACL report. To a reader of N-Quads it is a comment.
const REPORT: &str = "# The data would not conform to its shapes.\n";

#[derive(Clone)]
pub(crate) struct Failure(pub(crate) StatusCode, pub(crate) String);

impl Failure {
    /// A refused commit, in the form that RDF4J's server gives it.
    fn of_report(report: &Report) -> Self {
        match report.write(RdfFormat::NQuads, Vec::from(REPORT)) {
            Ok(body) => {
                Self(StatusCode::CONFLICT, String::from_utf8_lossy(&body).trim_end().into())
            }
            Err(error) => error.into(),
        }
    }

    /// The same with its text changed, unless that is a report.
    pub(crate) fn reworded(self, reword: fn(&str) -> String) -> Self {
        if self.1.starts_with(REPORT) { self } else { Self(self.0, reword(&self.1)) }
    }

    fn media_type(&self) -> &'static str {
        match self {
            Self(StatusCode::CONFLICT, body) if body.starts_with(REPORT) => {
                "application/shacl-validation-report+n-quads; charset=utf-8"
            }
            _ => "text/plain",
        }
    }
}

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

pub(crate) fn bad<T>(message: impl Into<String>) -> Outcome<T> {
    Err(Failure(StatusCode::BAD_REQUEST, message.into()))
}

pub(crate) fn missing(message: String) -> Failure {
    Failure(StatusCode::NOT_FOUND, message)
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        if let Some(report) = Report::of(&error) {
            return Self::of_report(report);
        }
        let status = match error.kind() {
            ErrorKind::Syntax
            | ErrorKind::Refused
            | ErrorKind::Invalid
            | ErrorKind::Unsupported => StatusCode::BAD_REQUEST,
            ErrorKind::Limit => StatusCode::UNPROCESSABLE_ENTITY,
            ErrorKind::Cancelled => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self(status, error.to_string())
    }
}

impl From<io::Error> for Failure {
    fn from(cause: io::Error) -> Self {
        Error::io("cannot send the response", cause).into()
    }
}

/// Cancels the work when the client has gone.
pub(crate) struct Attendance(pub(crate) Cancel);

impl Drop for Attendance {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

pub(crate) struct Reply {
    head: Response<()>,
    buffer: Vec<u8>,
    /// Until the head has been sent, where it goes. After that, where the chunks do. `None` ends them.
    waiting: Option<oneshot::Sender<Response<Content>>>,
    chunks: Option<mpsc::Sender<Option<Bytes>>>,
    /// Of what is written, if that is wanted.
    digest: Option<Sha256>,
    runtime: tokio::runtime::Handle,
}

pub(crate) enum Content {
    Whole(Vec<u8>),
    Streamed(mpsc::Receiver<Option<Bytes>>),
}

impl Content {
    /// A stream that stops short of its end breaks the connection, so that no client takes it for whole.
    pub(crate) fn into_body(self, attendance: Attendance) -> Body {
        match self {
            Self::Whole(bytes) => bytes.into(),
            Self::Streamed(chunks) => {
                Body::from_stream(futures_util::StreamExt::fuse(futures_util::stream::unfold(
                    (chunks, attendance),
                    |(mut chunks, attendance)| async {
                        let next = chunks.recv().await.map_or(
                            Some(Err(io::Error::other("the response has failed"))),
                            |chunk| chunk.map(Ok),
                        )?;
                        Some((next, (chunks, attendance)))
                    },
                )))
            }
        }
    }
}

impl Reply {
    /// If nobody is `waiting`, it goes nowhere.
    pub(crate) fn new(
        waiting: Option<oneshot::Sender<Response<Content>>>,
        runtime: tokio::runtime::Handle,
    ) -> Self {
        Self {
            head: Response::new(()),
            buffer: Vec::new(),
            waiting,
            chunks: None,
            digest: None,
            runtime,
        }
    }

    pub(crate) fn header(&mut self, name: HeaderName, value: &str) -> &mut Self {
        HeaderValue::from_bytes(value.as_bytes())
            .into_iter()
            .for_each(|value| _ = self.head.headers_mut().insert(&name, value));
        self
    }

    pub(crate) fn status(&mut self, status: StatusCode) -> Outcome {
        *self.head.status_mut() = status;
        Ok(())
    }

    pub(crate) fn done(&mut self) -> Outcome {
        self.status(StatusCode::NO_CONTENT)
    }

    /// Sets the media type of what is going to be written.
    pub(crate) fn of_type(&mut self, media_type: &str) -> &mut Self {
        let charset = if media_type.starts_with("text/") && !media_type.contains("charset") {
            "; charset=utf-8"
        } else {
            ""
        };
        self.header(header::CONTENT_TYPE, &format!("{media_type}{charset}"))
    }

    pub(crate) fn text(&mut self, media_type: &str, text: &str) -> Outcome {
        self.of_type(media_type).append(text.as_bytes());
        Ok(())
    }

    fn append(&mut self, bytes: &[u8]) {
        self.digest.iter_mut().for_each(|digest| digest.update(bytes));
        self.buffer.extend(bytes);
    }

    /// Also gives a hash of what `work` writes, and of the status if it fails.
    pub(crate) fn hashing(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome,
    ) -> (Outcome, [u8; 32]) {
        self.digest = Some(Sha256::new());
        let outcome = work(self);
        let status = outcome.as_ref().err().map_or(0, |Failure(status, _)| status.as_u16());
        let digest = self.digest.take().unwrap_or_default().chain_update(status.to_be_bytes());
        (outcome, digest.finalize().into())
    }

    fn send(&mut self, chunk: Option<Bytes>) -> io::Result<()> {
        if let Some(waiting) = self.waiting.take() {
            let (sender, chunks) = mpsc::channel(4);
            let _ = waiting.send(self.head.clone().map(|()| Content::Streamed(chunks)));
            self.chunks = Some(sender);
        }
        let Some(chunks) = &self.chunks else { return Ok(()) };
        loop {
            match self.runtime.block_on(async {
                tokio::time::timeout(Duration::from_millis(100), chunks.reserve()).await
            }) {
                Ok(room) => {
                    return room
                        .map(|room| room.send(chunk))
                        .map_err(|_| io::ErrorKind::BrokenPipe.into());
                }
                Err(_) => Cancel::checkpoint().map_err(io::Error::other)?,
            }
        }
    }

    /// Ends the response, and gives the status that describes it.
    pub(crate) fn finish(mut self, outcome: Outcome) -> StatusCode {
        if let Err(failure @ Failure(status, message)) = &outcome {
            if status.is_server_error() || self.waiting.is_none() {
                tracing::warn!(error = ?message, "a request has failed");
            }
            self.head = Response::new(());
            self.buffer = Vec::new();
            let _ =
                self.text(failure.media_type(), &format!("{message}\n")).and(self.status(*status));
            if *status == StatusCode::UNAUTHORIZED {
                self.header(header::WWW_AUTHENTICATE, "Bearer");
            }
        }
        let status = self.head.status();
        match self.waiting.take() {
            Some(waiting) => _ = waiting.send(self.head.map(|()| Content::Whole(self.buffer))),
            None if outcome.is_ok() => _ = self.flush().and_then(|()| self.send(None)),
            None => {}
        }
        status
    }
}

impl Write for Reply {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes);
        if self.buffer.len() >= BUFFER {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let chunk = std::mem::take(&mut self.buffer);
        if chunk.is_empty() { Ok(()) } else { self.send(Some(chunk.into())) }
    }
}
