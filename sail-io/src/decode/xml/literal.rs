//! The content of `rdf:parseType="Literal"`, as exclusive canonical XML with comments.

use super::{Bindings, Tag, declared_by};
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct XmlLiteral {
    pub(super) text: String,
    /// The namespaces that it has declared so far.
    declared: Bindings,
}

impl XmlLiteral {
    pub(super) fn is_within_element(&self) -> bool {
        self.declared.depth() > 0
    }

    /// An element declares the prefixes that it uses, unless one around it has.
    pub(super) fn open(&mut self, tag: &Tag, in_scope: &Bindings) {
        let mut attributes =
            Vec::from_iter(tag.attributes.iter().filter(|(name, _)| declared_by(name).is_none()));
        attributes.sort_by_key(|(name, _)| in_scope.attribute(name));
        let own = tag.name.split_once(':').map_or("", |(prefix, _)| prefix);
        let used: BTreeSet<&str> = attributes
            .iter()
            .filter_map(|(name, _)| Some(name.split_once(':')?.0))
            .chain([own])
            .collect();
        let new = used
            .into_iter()
            .filter(|prefix| self.declared.namespace(prefix) != in_scope.namespace(prefix));
        let new = Vec::from_iter(
            new.map(|prefix| (prefix.to_owned(), in_scope.namespace(prefix).to_owned())),
        );

        self.text.extend(["<", &tag.name]);
        for (prefix, namespace) in &new {
            self.attribute(format!("xmlns:{prefix}").trim_end_matches(':'), namespace);
        }
        attributes.into_iter().for_each(|(name, value)| self.attribute(name, value));
        self.text.push('>');
        self.declared.open(new);
    }

    pub(super) fn close(&mut self, name: &str) {
        self.text.extend(["</", name, ">"]);
        self.declared.close();
    }

    pub(super) fn characters(&mut self, text: &str) {
        self.escaped(text, "&<>\r");
    }

    fn attribute(&mut self, name: &str, value: &str) {
        self.text.extend([" ", name, "=\""]);
        self.escaped(value, "&<\"\t\n\r");
        self.text.push('"');
    }

    fn escaped(&mut self, text: &str, special: &str) {
        for c in text.chars() {
            match c {
                _ if !special.contains(c) => self.text.push(c),
                '&' => self.text += "&amp;",
                '<' => self.text += "&lt;",
                '>' => self.text += "&gt;",
                '"' => self.text += "&quot;",
                _ => self.text += &format!("&#x{:X};", u32::from(c)),
            }
        }
    }
}
