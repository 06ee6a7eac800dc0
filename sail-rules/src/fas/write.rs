//! Atoms as the language writes them.

use super::BARE;
use super::grammar::{self, Item};
use crate::text::Text;
use oxrdf::Term;
use oxrdf::vocab::xsd;
use sail_api::Result;
use std::collections::BTreeMap;

pub(crate) struct Writer(BTreeMap<String, String>);

impl Writer {
    /// One that has the namespaces of a program.
    pub(crate) fn new(text: &Text) -> Result<Self> {
        let mut namespaces = BTreeMap::from([(String::new(), BARE.to_owned())]);
        for (offset, item) in text.parse(grammar::program)? {
            if let Item::Namespace(prefix, iri) = item {
                namespaces.insert(prefix.to_owned(), text.iri(iri, offset)?.into_string());
            }
        }
        Ok(Self(namespaces))
    }

    fn term(&self, term: &Term) -> String {
        let short = |iri: &str, (prefix, namespace): (&String, &String)| {
            let local = iri.strip_prefix(namespace).filter(|local| {
                !local.is_empty() && local.chars().all(|c| c.is_alphanumeric() || c == '_')
            })?;
            if prefix.is_empty() {
                local.starts_with(char::is_lowercase).then(|| local.to_owned())
            } else {
                Some(format!("{prefix}#{local}"))
            }
        };
        match term {
            Term::NamedNode(iri) => self
                .0
                .iter()
                .find_map(|namespace| short(iri.as_str(), namespace))
                .unwrap_or(iri.to_string()),
            Term::Literal(number)
                if [xsd::INTEGER, xsd::DECIMAL].contains(&number.datatype())
                    && number.value().parse::<f64>().is_ok() =>
            {
                number.value().to_owned()
            }
            other => other.to_string(),
        }
    }

    /// `output` is the name of a relation that [shows](super::Simple::shown) atoms.
    pub(crate) fn atom(&self, output: &str, row: &[Option<Term>]) -> String {
        let mut words = output.split(' ').skip(1);
        let sign = words.next().unwrap_or_default();
        let form = words.next().unwrap_or_default();
        let terms = Vec::from_iter(row.iter().skip(1).flatten().map(|term| self.term(term)));
        let atom = match (form, &terms[..]) {
            (":" | "::", [thing, class]) => format!("{sign}{thing} {form} {class}"),
            ("[]", [thing, name]) => format!("{thing}[{sign}{name}]"),
            ("()", [name]) => format!("{sign}{name}"),
            ("()", [name, arguments @ ..]) => format!("{sign}{name}({})", arguments.join(", ")),
            (_, terms) => format!("{}[{sign}{} {form} {}]", terms[0], terms[1], terms[2]),
        };
        row.iter()
            .take(1)
            .flatten()
            .fold(atom, |atom, space| format!("{atom}@{}", self.term(space)))
    }
}
