//! The files to load, as the command line names them.

use sail_api::{Error, ErrorKind, Result};
use sail_sparql::internal::format_of_name;
use std::path::{Path, PathBuf};
use walkdir::{DirEntry, WalkDir};

/// A file to load, and the IRI or the prefixed name of the graph that it goes into.
pub(crate) type File = (PathBuf, Option<String>);

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// Puts its RDF files in the place of each folder.
pub(crate) fn expanded(given: impl IntoIterator<Item = File>) -> Result<Vec<File>> {
    let mut files = Vec::new();
    for (path, graph) in given {
        if !is_stdin(&path) && path.is_dir() {
            files.extend(in_folder(&path)?.into_iter().map(|path| (path, graph.clone())));
        } else {
            files.push((path, graph));
        }
    }
    Ok(files)
}

/// The files at any depth whose names say that they are RDF, in order. Hidden ones are left out.
fn in_folder(folder: &Path) -> Result<Vec<PathBuf>> {
    let is_shown = |entry: &DirEntry| {
        entry.depth() == 0 || !entry.file_name().as_encoded_bytes().starts_with(b".")
    };
    let walk = WalkDir::new(folder).follow_links(true).sort_by_file_name();
    let mut files = Vec::new();
    for entry in walk.into_iter().filter_entry(is_shown) {
        let entry = entry.map_err(|cause| {
            Error::io(format!("cannot read the folder {}", folder.display()), cause.into())
        })?;
        let is_rdf = format_of_name(&entry.file_name().to_string_lossy()).is_some();
        if is_rdf && !entry.file_type().is_dir() {
            files.push(entry.into_path());
        }
    }
    if files.is_empty() {
        let message = format!(
            "the folder {} has no file with the extension of an RDF format, such as .ttl",
            folder.display()
        );
        return Err(Error::new(ErrorKind::Invalid, message));
    }
    Ok(files)
}
