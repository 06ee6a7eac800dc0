//! The page at `/`. `scripts/refresh-editor` fetches what is in `page/vendor`.

use crate::call::Call;
use crate::reply::{Outcome, Reply, missing};

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../page/", $name)))),*] };
}

const FILES: [(&str, &str); 10] = files![
    "index.html",
    "icon.svg",
    "style.css",
    "main.js",
    "dom.js",
    "query.js",
    "drawing.js",
    "browser.js",
    "vendor/editor.js",
    "vendor/editor.css"
];

pub(crate) fn file(call: &Call, reply: &mut Reply) -> Outcome {
    let name = Some(call.segment("file")).filter(|name| !name.is_empty()).unwrap_or("index.html");
    let (_, text) = FILES
        .iter()
        .find(|(own, _)| *own == name)
        .ok_or_else(|| missing("the page has no such file".into()))?;
    let types = [("html", "text/html"), ("css", "text/css"), ("svg", "image/svg+xml")];
    reply.text(
        types
            .iter()
            .find(|(ending, _)| name.ends_with(ending))
            .map_or("text/javascript", |(_, media_type)| media_type),
        text,
    )
}
