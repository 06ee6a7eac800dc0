//! HTTP for any stack: the SPARQL 1.1 Protocol, the Graph Store Protocol, the RDF4J REST API, a
//! view's changes as events, and a page. `docs/http.md` lists the routes. See [`Server`].

mod access;
mod app;
mod bridge;
mod call;
mod cors;
mod definitions;
mod documents;
mod graph_store;
mod inspect;
mod metrics;
mod negotiate;
mod page;
mod protocol;
mod rdf4j;
mod reply;
mod routes;
mod server;

pub use server::{Server, Settings};

// The settings hold the token.
sail_api::debug_by_name!(Server, Settings);
