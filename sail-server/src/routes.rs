use crate::app::App;
use crate::bridge::{Handler, handle};
use crate::reply::missing;
use crate::{cors, definitions, graph_store, inspect, metrics, page, protocol, rdf4j};
use axum::Router;
use axum::extract::Request;
use axum::routing::{MethodFilter, on};
use std::sync::Arc;
use tower_http::compression::{CompressionLayer, CompressionLevel};
use tower_http::decompression::RequestDecompressionLayer;

pub(crate) fn router(app: &Arc<App>) -> Router {
    let get = MethodFilter::GET;
    let post = MethodFilter::POST;
    let put = MethodFilter::PUT;
    let delete = MethodFilter::DELETE;
    let all = get.or(post).or(put).or(delete);
    let routes: &[(&str, MethodFilter, Handler)] = &[
        ("/", get, page::file),
        ("/page/{*file}", get, page::file),
        ("/query", get.or(post), protocol::query),
        ("/update", post, protocol::update),
        ("/sparql", get.or(post), protocol::either),
        ("/store", all, graph_store::indirect),
        ("/store/{*name}", all, graph_store::direct),
        ("/events", get, inspect::events),
        ("/explain", get.or(post), inspect::explain),
        ("/definitions", all, definitions::serve),
        ("/views", get, page::overview),
        ("/browse", get, page::browse),
        ("/proof", get.or(post), page::proof),
        ("/report", get.or(post), page::report),
        ("/health", get, inspect::health),
        ("/metrics", get, metrics::get),
        ("/protocol", get, |_, reply| reply.text("text/plain", "12")),
        ("/repositories", get, rdf4j::list),
        ("/repositories/{id}", all, rdf4j::repository),
        ("/repositories/{id}/statements", all, rdf4j::statements),
        ("/repositories/{id}/config", get.or(post), rdf4j::configuration),
        ("/repositories/{id}/contexts", get, rdf4j::contexts),
        ("/repositories/{id}/size", get, rdf4j::size),
        ("/repositories/{id}/namespaces", get.or(delete), rdf4j::namespaces),
        ("/repositories/{id}/namespaces/", get.or(put).or(delete), rdf4j::namespace),
        ("/repositories/{id}/namespaces/{prefix}", get.or(put).or(delete), rdf4j::namespace),
        ("/repositories/{id}/rdf-graphs", get, rdf4j::contexts),
        ("/repositories/{id}/rdf-graphs/{*name}", all, rdf4j::graph),
        ("/repositories/{id}/transactions", post, rdf4j::begin),
        ("/repositories/{id}/transactions/{transaction}", post.or(put).or(delete), rdf4j::act),
    ];
    let serving = |handler: Handler| {
        let app = Arc::clone(app);
        move |request: Request| handle(Arc::clone(&app), handler, request)
    };
    let router = routes.iter().fold(Router::new(), |router, (path, methods, handler)| {
        router.route(path, on(*methods, serving(*handler)))
    });
    let router = router
        .fallback(serving(|_, _| Err(missing("there is no such route".into()))))
        .layer(RequestDecompressionLayer::new())
        .layer(CompressionLayer::new().quality(CompressionLevel::Fastest));
    if app.settings.cors.is_empty() {
        router
    } else {
        router.layer(cors::layer(&app.settings.cors))
    }
}
