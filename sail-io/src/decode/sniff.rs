//! Tells what a document is, from its name and its start.

use super::xml;
use crate::{DocumentFormat, binary};
use oxrdfio::{JsonLdProfileSet, RdfFormat, RdfParser};
use sail_api::{Error, ErrorKind, Result};

pub(crate) const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };

/// The format that the name of a file suggests.
pub fn format_of_name(name: &str) -> Option<DocumentFormat> {
    let name = name.to_lowercase();
    let name = [".gz", ".bz2", ".zst", ".zstd"]
        .iter()
        .find_map(|packed| name.strip_suffix(packed))
        .unwrap_or(&name);
    Some(DocumentFormat::Text(match name.rsplit_once('.')?.1 {
        "ttl" | "trig" | "n3" => RdfFormat::TriG,
        "nt" => RdfFormat::NTriples,
        "nq" => RdfFormat::NQuads,
        "rdf" | "xml" | "owl" | "rdfs" => RdfFormat::RdfXml,
        "jsonld" | "json" => JSON_LD,
        "brf" => return Some(DocumentFormat::BinaryV1),
        _ => return None,
    }))
}

/// Fails for what is often saved in the place of RDF.
pub(super) fn refuse_impostors(head: &str) -> Result<()> {
    let start = head.trim_start();
    let root = xml::root(head);
    let is_page = start.get(..14).is_some_and(|start| start.eq_ignore_ascii_case("<!doctype html"))
        || root.is_some_and(|(name, _)| {
            name.eq_ignore_ascii_case("html") && head.to_lowercase().contains("</")
        });
    let is_owl_xml = |(name, rest): (&str, &str)| {
        let tag = rest.split('>').next().unwrap_or_default();
        name.rsplit(':').next() == Some("Ontology")
            && tag.contains("2002/07/owl#")
            && !tag.contains(":about")
            && !tag.contains(":ID")
    };
    let what = if start.starts_with("version https://git-lfs") {
        "a Git LFS pointer, and not the file that it stands for: fetch that with git lfs pull"
    } else if is_page {
        "an HTML page, perhaps an error page that was saved in the place of a download"
    } else if root.is_some_and(is_owl_xml) {
        "OWL/XML, which is not RDF: save the ontology as RDF/XML or Turtle"
    } else if ["Prefix(", "Ontology(", "Ontology: <"].iter().any(|word| start.starts_with(word))
        && !start.contains("@prefix")
    {
        "OWL's functional or Manchester syntax, which is not RDF: save the ontology as RDF/XML or Turtle"
    } else {
        return Ok(());
    };
    Err(Error::new(ErrorKind::Invalid, format!("this is {what}")))
}

/// The format: as `given`, else as the start plainly shows, else as the name `suggests`.
pub(crate) fn recognise(
    head: &str,
    given: Option<DocumentFormat>,
    suggested: Option<DocumentFormat>,
) -> Result<DocumentFormat> {
    if binary::starts(head.as_bytes()) {
        let Some(DocumentFormat::Text(other)) = given else { return Ok(DocumentFormat::BinaryV1) };
        let message = format!("this is binary RDF, and not {}", other.name());
        return Err(Error::new(ErrorKind::Invalid, message));
    }
    refuse_impostors(head)?;
    let may_be_text = given.is_none() && head.len() > 4 && !head.contains('\0');
    Ok(match given.or(suggested) {
        // Its parser says what is wrong with the start.
        Some(format) if format.text().is_none() && !may_be_text => format,
        _ => {
            let [given, suggested] = [given, suggested].map(|format| format?.text());
            text_format(head, given, suggested).into()
        }
    })
}

fn text_format(head: &str, given: Option<RdfFormat>, suggested: Option<RdfFormat>) -> RdfFormat {
    let start = head.trim_start();
    let after = |bracket: char| {
        start.strip_prefix(bracket).and_then(|rest| rest.trim_start().chars().next())
    };
    let line = head
        .split(['\n', '\r'])
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#'));
    let parsed =
        |line: &str| RdfParser::from_format(RdfFormat::NQuads).for_slice(line).next()?.ok();
    let first = line.filter(|line| line.matches("<<(").nth(8).is_none()).and_then(parsed);
    let is_declaration = |line: &str| {
        line.split([' ', '\t']).next().is_some_and(|word| {
            ["@prefix", "@base", "prefix", "base"].contains(&word.to_lowercase().as_str())
        })
    };
    let is_xml = start.starts_with("<?")
        || start.starts_with("<!")
        || xml::root(head).is_some_and(|(_, rest)| rest.starts_with(char::is_whitespace));
    match (given, suggested) {
        // Any other parser takes an empty document.
        (Some(RdfFormat::JsonLd { .. }), _) | (None, _)
            if start.is_empty() && head.len() < super::CHUNK / 4 =>
        {
            RdfFormat::TriG
        }
        (Some(format), _) => format,
        _ if is_xml => RdfFormat::RdfXml,
        _ if after('{') == Some('"') || after('[') == Some('{') => JSON_LD,
        _ if first.as_ref().is_some_and(|quad| !quad.graph_name.is_default_graph()) => {
            RdfFormat::NQuads
        }
        _ if line.is_some_and(is_declaration) => RdfFormat::TriG,
        (_, Some(format @ (RdfFormat::NTriples | RdfFormat::NQuads))) => format,
        (_, Some(format @ RdfFormat::JsonLd { .. }))
            if start.is_empty() || start.starts_with(['{', '[']) =>
        {
            format
        }
        (_, Some(RdfFormat::RdfXml)) if start.is_empty() => RdfFormat::RdfXml,
        // Quads may follow triples.
        (_, None)
            if first.is_some()
                && head.lines().take(1000).any(|line| {
                    !line.contains("<<(")
                        && parsed(line).is_some_and(|quad| !quad.graph_name.is_default_graph())
                }) =>
        {
            RdfFormat::NQuads
        }
        _ => RdfFormat::TriG,
    }
}
