//! Atoms as the language writes them.

use super::grammar::{self, Item};
use super::{BARE, FUNCTION};
use crate::text::Text;
use oxrdf::Term;
use oxrdf::vocab::xsd;
use sail_api::{Error, ErrorKind, Result};
use std::collections::{BTreeMap, BTreeSet, HashMap};

/// No function term is written with more bytes than this. Its parts may be shared many times.
const MAX_TERM: usize = 1 << 20;

type Row = Vec<Option<Term>>;

pub(crate) struct Writer {
    namespaces: BTreeMap<String, String>,
    /// The text of each blank node that is a function term.
    functions: HashMap<Term, String>,
}

impl Writer {
    /// One that has the namespaces of a program.
    pub(crate) fn new(text: &Text) -> Result<Self> {
        let mut namespaces = BTreeMap::from([(String::new(), BARE.to_owned())]);
        for (offset, item) in text.parse(grammar::program)? {
            if let Item::Namespace(prefix, iri) = item {
                namespaces.insert(prefix.to_owned(), text.iri(iri, offset)?.into_string());
            }
        }
        Ok(Self { namespaces, functions: HashMap::new() })
    }

    /// The sorted atoms of one model, from the names and the rows of the program's outputs.
    pub(crate) fn atoms(&mut self, outputs: &[(&str, &[Row])]) -> Result<Vec<String>> {
        let rows = outputs.iter().flat_map(|(name, rows)| rows.iter().map(move |row| (*name, row)));
        let made = rows.clone().filter_map(|(name, row)| {
            let (whole, args) = row.split_first()?;
            Some((whole.as_ref()?, (name.strip_prefix(FUNCTION)?, args)))
        });
        self.name_functions(&made.collect())?;
        let shown = rows.filter(|(name, _)| !name.starts_with(FUNCTION));
        Ok(Vec::from_iter(BTreeSet::from_iter(shown.map(|(name, row)| self.atom(name, row)))))
    }

    /// Names each function term after its arguments. They can be too deep for recursion.
    fn name_functions(&mut self, made: &HashMap<&Term, (&str, &[Option<Term>])>) -> Result<()> {
        let mut open = Vec::from_iter(made.keys().copied());
        while let Some(&whole) = open.last() {
            let (symbol, args) = made[whole];
            let is_unnamed =
                |arg: &&Term| made.contains_key(arg) && !self.functions.contains_key(arg);
            if let Some(arg) = args.iter().flatten().find(is_unnamed) {
                open.push(arg);
                continue;
            }
            let symbol = self.term(&oxrdf::NamedNode::new_unchecked(symbol).into());
            let args = Vec::from_iter(args.iter().flatten().map(|arg| self.term(arg))).join(", ");
            if args.len() > MAX_TERM {
                let message =
                    format!("a term of {symbol} is longer than the limit of {MAX_TERM} bytes");
                return Err(Error::new(ErrorKind::Limit, message));
            }
            self.functions.insert(whole.clone(), format!("{symbol}({args})"));
            open.pop();
        }
        Ok(())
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
                .namespaces
                .iter()
                .find_map(|namespace| short(iri.as_str(), namespace))
                .unwrap_or(iri.to_string()),
            Term::Literal(number)
                if [xsd::INTEGER, xsd::DECIMAL].contains(&number.datatype())
                    && number.value().parse::<f64>().is_ok() =>
            {
                number.value().to_owned()
            }
            other => self.functions.get(other).cloned().unwrap_or_else(|| other.to_string()),
        }
    }

    /// `output` is the name of a relation that [shows](super::Simple::shown) atoms.
    fn atom(&self, output: &str, row: &[Option<Term>]) -> String {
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
