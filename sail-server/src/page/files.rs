//! The page's files, which are built in. `scripts/bundle-libraries` makes what is in `page/vendor`.

use crate::call::Call;
use crate::reply::{Outcome, Reply, missing};

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../page/", $name)))),*] };
}

const FILES: &[(&str, &str)] = &files![
    "index.html",
    "icon.svg",
    "style.css",
    "main.js",
    "report.js",
    "term.js",
    "upload.js",
    "common/address.js",
    "common/code.js",
    "common/completion.js",
    "common/dom.js",
    "common/editor.js",
    "common/memory.js",
    "common/overview.js",
    "common/pager.js",
    "common/server.js",
    "common/terms.js",
    "common/token.js",
    "query/download.js",
    "query/results.js",
    "query/section.js",
    "graphs/definition.js",
    "graphs/drawing.js",
    "graphs/findings.js",
    "graphs/layout.js",
    "graphs/network.js",
    "graphs/section.js",
    "graphs/statements.js",
    "why/attempts.js",
    "why/panel.js",
    "why/proof.js",
    "why/rule.js",
    "vendor/codemirror.js",
    "vendor/dagre.js",
    "vendor/LICENSES"
];

pub(crate) fn file(call: &Call, reply: &mut Reply) -> Outcome {
    let name = Some(call.segment("file")).filter(|name| !name.is_empty()).unwrap_or("index.html");
    let (_, text) = FILES
        .iter()
        .find(|(own, _)| *own == name)
        .ok_or_else(|| missing("the page has no such file".into()))?;
    let types = [
        ("js", "text/javascript"),
        ("html", "text/html"),
        ("css", "text/css"),
        ("svg", "image/svg+xml"),
    ];
    reply.text(
        types
            .iter()
            .find(|(ending, _)| name.ends_with(ending))
            .map_or("text/plain", |(_, media_type)| media_type),
        text,
    )
}
