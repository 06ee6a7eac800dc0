//! Runs a request on a thread that may block, within the limits.

use crate::app::App;
use crate::call::Call;
use crate::reply::{Attendance, Failure, Outcome, Reply, bad};
use axum::RequestPartsExt;
use axum::body::Body;
use axum::extract::{MatchedPath, RawPathParams, Request};
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use sail_api::Cancel;
use sail_remote::trail;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

pub(crate) type Handler = fn(&Call, &mut Reply) -> Outcome;

/// A query that takes longer than this lets the next one start beside it.
const HEAD_START: Duration = Duration::from_millis(3);

async fn read(body: Body, limit: usize) -> Outcome<Vec<u8>> {
    let mut chunks = body.into_data_stream();
    let mut bytes = Vec::new();
    while let Some(chunk) = chunks.next().await {
        bytes.extend(
            chunk.or_else(|cause| bad(format!("the body is cut off or damaged: {cause}")))?,
        );
        if bytes.len() > limit {
            return Err(Failure(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("the body is larger than the limit (max-body) of {limit} bytes"),
            ));
        }
    }
    Ok(bytes)
}

pub(crate) async fn handle(app: Arc<App>, handler: Handler, request: Request) -> Response {
    static NUMBERS: AtomicU64 = AtomicU64::new(0);
    let (mut parts, body) = request.into_parts();
    let start = Instant::now();
    let cancel = Cancel::new();
    let route = parts.extensions.get::<MatchedPath>().map_or("", MatchedPath::as_str).to_owned();
    let path = parts
        .extract::<RawPathParams>()
        .await
        .map(|path| path.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect());
    let body = tokio::time::timeout(app.settings.timeout, read(body, app.settings.max_body)).await;
    // Short queries take turns on the cores. Otherwise a write would wait among all of their threads.
    let is_query = ["/query", "/sparql", "/repositories/{id}"].contains(&&*route);
    let turn = if is_query { Arc::clone(&app.cores).acquire_owned().await.ok() } else { None };
    let is_rdf4j = route.starts_with("/repositories");
    let attendance = Attendance(cancel.clone());
    let (waiting, mut response) = tokio::sync::oneshot::channel();
    tokio::task::spawn_blocking(move || {
        let number = NUMBERS.fetch_add(1, Ordering::Relaxed);
        let method = parts.method.clone();
        let uri = parts.uri.clone();
        app.running.lock().insert(number, cancel.clone());
        let mut reply = Reply::new(Some(waiting), app.runtime.clone());
        let work = || {
            let body = body.map_err(|_| {
                Failure(
                    StatusCode::REQUEST_TIMEOUT,
                    "the body has not come within the time limit (timeout)".into(),
                )
            })??;
            let call = Call::new(
                Arc::clone(&app),
                parts,
                path.or_else(|_| bad("the path is not UTF-8"))?,
                body,
                cancel.clone(),
            )?;
            run(handler, &call, &mut reply)
        };
        let span = tracing::debug_span!("request", number, path = uri.path());
        let outcome =
            span.in_scope(|| std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)));
        drop(span);
        let outcome = outcome.unwrap_or_else(|_| {
            Err(Failure(
                StatusCode::INTERNAL_SERVER_ERROR,
                "the server has failed on this request".into(),
            ))
        });
        let outcome = outcome.map_err(|failure| failure.reworded(app.settings.reword_error));
        let status = cancel.after(app.settings.timeout).scope(|| reply.finish(outcome)).as_u16();
        app.running.lock().remove(&number);
        app.metrics.record(&route, status, start.elapsed());
        tracing::info!(%method, path = uri.path(), status, ms = start.elapsed().as_millis() as u64);
    });
    let early = tokio::time::timeout(HEAD_START, &mut response).await;
    drop(turn);
    let Ok(response) = (if let Ok(response) = early { response } else { response.await }) else {
        return StatusCode::INTERNAL_SERVER_ERROR.into_response();
    };
    let mut response = response.map(|content| content.into_body(attendance));
    // Some of RDF4J's clients send their password only when they are asked for it.
    let asks_for_password = is_rdf4j && response.status() == StatusCode::UNAUTHORIZED;
    let headers = response.headers_mut();
    if asks_for_password {
        headers.append(header::WWW_AUTHENTICATE, HeaderValue::from_static("Basic realm=\"sail\""));
    }
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(
        header::CONTENT_SECURITY_POLICY,
        HeaderValue::from_static("default-src 'self'; frame-ancestors 'none'"),
    );
    headers.insert(header::VARY, HeaderValue::from_static("accept, authorization"));
    response
}

fn run(handler: Handler, call: &Call, reply: &mut Reply) -> Outcome {
    let before = call.header(trail::HEADER).unwrap_or_default();
    if before.split(' ').any(|name| name == call.app.name) {
        return Err(Failure(
            StatusCode::LOOP_DETECTED,
            "these servers mount each other's graphs in a cycle, which cannot be evaluated".into(),
        ));
    }
    call.check_token()?;
    let mut cancel = call.cancel.clone().after(call.app.settings.timeout);
    if let Some(seconds) = call.param("timeout")? {
        let limit =
            seconds.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let Some(limit) = limit else { return bad("timeout is not a number of seconds") };
        cancel = if limit.is_zero() { cancel } else { cancel.after(limit) };
    }
    let outcome = trail::within(format!("{before} {}", call.app.name), || {
        cancel.scope(|| handler(call, reply))
    });
    // Work that is stopped can fail in any way.
    outcome.map_err(|failure| cancel.check().map_or_else(Failure::from, |()| failure))
}
