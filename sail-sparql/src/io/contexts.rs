//! The contexts that JSON-LD names by URL.

use crate::{Repository, input};
use oxrdfio::{JsonLdProfileSet, LoadedDocument, RdfFormat};
use sail_api::{Error, ErrorKind, Result};
use std::io::Read;

/// A context: from the file that it is mapped to, or else from an allowed host.
pub(super) fn context(repository: &Repository, url: &str) -> Result<LoadedDocument> {
    let advice = format!(
        "map the JSON-LD context <{url}> to a file (--context URL FILE), or allow its host (--allow-host)"
    );
    let text = match (repository.contexts.get(url), &repository.web) {
        (Some(file), _) => crate::read_text(file)?,
        (None, Some(web)) => input::text(
            &web.document(url)
                .map_err(|cause| Error::new(cause.kind(), &advice).with_source(cause))?
                .1[..],
            url,
            None,
        )?,
        (None, None) => return Err(Error::new(ErrorKind::Unsupported, advice)),
    };
    let (format, mut content) =
        (RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() }, Vec::new());
    input::guard(Box::new(text.as_bytes()), format, repository.limits())
        .read_to_end(&mut content)
        .map_err(|cause| input::unreadable(url, cause))?;
    Ok(LoadedDocument { url: url.to_owned(), content, format })
}
