//! Reads SPARQL results.
//!
//! The formats allow any text as the label of a blank node, and sparesults only what Turtle allows.
//! So other labels, such as Virtuoso's `nodeID://b1`, are escaped before it sees them.

use crate::exchange::Reply;
use quick_xml::events::{BytesText, Event};
use sail_api::rdf::{BlankNode, Term, Variable};
use serde_json::Value;
use sparesults::{
    QueryResultsFormat, QueryResultsParser, QuerySolution, SliceQueryResultsParserOutput,
};
use std::error::Error;
use std::fmt::Write;

pub(crate) struct Results {
    pub(crate) variables: Vec<Variable>,
    pub(crate) solutions: Vec<QuerySolution>,
    /// Whether the endpoint says that it has reached its limit on rows.
    pub(crate) is_cut: bool,
    pub(crate) bytes: u64,
}

impl Results {
    pub(crate) fn read(reply: Reply) -> Result<Self, String> {
        let Reply { media_type, bytes, is_cut } = reply;
        // A text format could end early and still parse.
        let (format, end, escape): (_, &[u8], fn(&[u8]) -> _) =
            match QueryResultsFormat::from_media_type(&media_type) {
                Some(format @ QueryResultsFormat::Json) => (format, b"}", escape_json),
                Some(format @ QueryResultsFormat::Xml) => (format, b"sparql>", escape_xml),
                _ => {
                    return Err(format!(
                        "the reply is {media_type:?}, and not SPARQL results in JSON or XML"
                    ));
                }
            };
        if !bytes.trim_ascii_end().ends_with(end) {
            return Err("the reply is cut off".to_owned());
        }
        let (variables, solutions) = parse(format, &bytes)
            .or_else(|_| parse(format, &escape(&bytes)?))
            .map_err(|cause| format!("the reply is cut off or malformed: {cause}"))?;
        Ok(Self { variables, solutions, is_cut, bytes: bytes.len() as u64 })
    }
}

type Fallible<T> = Result<T, Box<dyn Error>>;

fn parse(
    format: QueryResultsFormat,
    bytes: &[u8],
) -> Fallible<(Vec<Variable>, Vec<QuerySolution>)> {
    match QueryResultsParser::from_format(format).for_slice(bytes)? {
        SliceQueryResultsParserOutput::Solutions(solutions) => {
            Ok((solutions.variables().to_vec(), solutions.collect::<Result<_, _>>()?))
        }
        SliceQueryResultsParserOutput::Boolean(_) => Err("it has no solutions".into()),
    }
}

/// Different labels stay different.
fn escaped(label: &str) -> String {
    let mut text = "_".to_owned();
    for byte in label.bytes() {
        match byte {
            _ if byte.is_ascii_alphanumeric() => text.push(byte.into()),
            _ => _ = write!(text, "_{byte:02X}"),
        }
    }
    text
}

/// The IRI by which Virtuoso can be asked about one of its blank nodes.
pub(crate) fn virtuoso_iri(node: &BlankNode) -> Option<String> {
    let name = node.as_str().strip_prefix(&escaped("nodeID://"))?;
    name.bytes().all(|byte| byte.is_ascii_alphanumeric()).then(|| format!("<nodeID://{name}>"))
}

/// Its blank nodes, with those within triple terms.
pub(crate) fn blank_nodes(mut term: &Term) -> Vec<BlankNode> {
    let mut nodes = Vec::new();
    while let Term::Triple(triple) = term {
        nodes.extend(blank_nodes(&triple.subject.clone().into()));
        term = &triple.object;
    }
    if let Term::BlankNode(node) = term {
        nodes.push(node.clone());
    }
    nodes
}

fn escape_json(bytes: &[u8]) -> Fallible<Vec<u8>> {
    let mut document: Value = serde_json::from_slice(bytes)?;
    // These would be written after the bindings, where sparesults expects nothing.
    if let Some(Value::Object(results)) = document.get_mut("results") {
        results.retain(|key, _| key == "bindings");
    }
    let mut open = vec![&mut document];
    while let Some(value) = open.pop() {
        let is_blank_node = value.get("type").is_some_and(|kind| kind == "bnode");
        match value {
            Value::Object(term) if is_blank_node => {
                if let Some(Value::String(label)) = term.get_mut("value") {
                    *label = escaped(label);
                }
            }
            Value::Object(members) => open.extend(members.values_mut()),
            Value::Array(items) => open.extend(items),
            _ => {}
        }
    }
    Ok(serde_json::to_vec(&document)?)
}

fn escape_xml(bytes: &[u8]) -> Fallible<Vec<u8>> {
    let mut reader = quick_xml::Reader::from_reader(bytes);
    let mut writer = quick_xml::Writer::new(Vec::new());
    let mut is_label = false;
    loop {
        let event = match reader.read_event()? {
            Event::Eof => return Ok(writer.into_inner()),
            Event::Text(label) if is_label => {
                Event::Text(BytesText::from_escaped(escaped(label.unescape()?.trim())))
            }
            other => other,
        };
        is_label = matches!(&event, Event::Start(tag) if tag.local_name().as_ref() == b"bnode");
        writer.write_event(event)?;
    }
}
