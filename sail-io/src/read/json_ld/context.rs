//! The active context, and how a local one changes it: §4 of JSON-LD 1.1 Processing Algorithms.

use super::Documents;
use super::json::{Json, Object};
use hashbrown::HashMap;
use oxiri::Iri;
use std::rc::Rc;

/// How long a chain of contexts, or of terms that are defined by way of each other, may be.
pub(super) const DEEPEST: usize = 32;
const KEYWORDS: [&str; 23] = [
    "@base",
    "@container",
    "@context",
    "@direction",
    "@graph",
    "@id",
    "@import",
    "@included",
    "@index",
    "@json",
    "@language",
    "@list",
    "@nest",
    "@none",
    "@prefix",
    "@propagate",
    "@protected",
    "@reverse",
    "@set",
    "@type",
    "@value",
    "@version",
    "@vocab",
];

#[derive(Clone, Default)]
pub(super) struct Context {
    pub(super) terms: HashMap<String, Rc<Term>>,
    base: Option<String>,
    document_base: Option<String>,
    vocabulary: Option<String>,
    pub(super) language: Option<Json>,
    pub(super) direction: Option<Json>,
    /// What holds again in the next node, if this one does not propagate.
    pub(super) previous: Option<Rc<Context>>,
}

#[derive(Clone, Default, PartialEq)]
pub(super) struct Term {
    pub(super) iri: Option<String>,
    pub(super) is_prefix: bool,
    is_protected: bool,
    pub(super) is_reverse: bool,
    /// What its values are coerced to.
    pub(super) kind: Option<String>,
    containers: Vec<String>,
    pub(super) index: Option<String>,
    pub(super) language: Option<Json>,
    pub(super) direction: Option<Json>,
    pub(super) scoped: Option<Json>,
    /// That of the document which defines it.
    pub(super) url: Option<String>,
}

impl Term {
    pub(super) fn is_in(&self, container: &str) -> bool {
        self.containers.iter().any(|own| own == container)
    }
}

/// Where a local context stands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Scope {
    /// In the document, or at a key of a type map.
    Embedded,
    /// It may redefine protected terms.
    Property,
    /// It does not propagate.
    Type,
}

/// A reference that cannot be resolved stays as it is, and is found bad later.
pub(super) fn resolve(base: Option<&str>, reference: &str) -> String {
    let base = base.and_then(|base| Iri::parse(base).ok());
    base.map_or(reference.to_owned(), |base| base.resolve_unchecked(reference).into_inner())
}

fn looks_like_keyword(text: &str) -> bool {
    text.strip_prefix('@')
        .is_some_and(|name| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphabetic()))
}

impl Context {
    pub(super) fn new(base: Option<String>) -> Self {
        Self { document_base: base.clone(), base, ..Self::default() }
    }

    /// What a key or a type stands for.
    pub(super) fn name(&self, text: &str) -> Option<String> {
        match self.terms.get(text) {
            Some(term) if !looks_like_keyword(text) => term.iri.clone(),
            _ => self.expand(text, |text| {
                format!("{}{text}", self.vocabulary.as_deref().unwrap_or_default())
            }),
        }
    }

    /// The same, where it may also be relative to the base.
    pub(super) fn name_or_id(&self, text: &str) -> Option<String> {
        if self.vocabulary.is_some() || self.terms.contains_key(text) {
            self.name(text)
        } else {
            self.id(text)
        }
    }

    /// What the identifier of a node stands for.
    pub(super) fn id(&self, text: &str) -> Option<String> {
        self.expand(text, |text| resolve(self.base.as_deref(), text))
    }

    fn expand(&self, text: &str, relative: impl Fn(&str) -> String) -> Option<String> {
        if looks_like_keyword(text) {
            return KEYWORDS.contains(&text).then(|| text.to_owned());
        }
        let Some((prefix, suffix)) = text.split_once(':') else { return Some(relative(text)) };
        Some(
            match self
                .terms
                .get(prefix)
                .filter(|term| term.is_prefix)
                .and_then(|term| term.iri.as_ref())
            {
                _ if prefix == "_" || suffix.starts_with("//") => text.to_owned(),
                Some(start) => format!("{start}{suffix}"),
                None if Iri::parse(format!("{prefix}:")).is_ok() => text.to_owned(),
                None => relative(text),
            },
        )
    }

    /// This one under a local context from the document at `url`.
    pub(super) fn with(
        self: &Rc<Self>,
        local: &Json,
        url: Option<&str>,
        scope: Scope,
        documents: &Documents,
    ) -> Result<Rc<Self>, String> {
        let mut result = Self::clone(self);
        let propagates = local
            .get("@propagate")
            .map_or(scope != Scope::Type, |flag| *flag != Json::Boolean(false));
        result.apply(local, url, scope, documents, 0)?;
        if !propagates {
            result.previous.get_or_insert_with(|| Rc::clone(self));
        }
        Ok(Rc::new(result))
    }

    fn apply(
        &mut self,
        local: &Json,
        url: Option<&str>,
        scope: Scope,
        documents: &Documents,
        depth: usize,
    ) -> Result<(), String> {
        for item in local.items() {
            match item {
                Json::Null
                    if scope != Scope::Property
                        && self.terms.values().any(|term| term.is_protected) =>
                {
                    return Err("a context with protected terms cannot be set to null".to_owned());
                }
                Json::Null => *self = Self::new(self.document_base.clone()),
                Json::String(_) if depth == DEEPEST => {
                    return Err("contexts include each other without end".to_owned());
                }
                Json::String(reference) => {
                    let url = resolve(url, reference);
                    self.apply(&documents.context(&url)?, Some(&url), scope, documents, depth + 1)?;
                }
                Json::Object(own) => {
                    let mut entries = Object::new();
                    if let Some(reference) = own.get("@import").and_then(Json::text) {
                        let Json::Object(imported) = documents.context(&resolve(url, reference))?
                        else {
                            return Err(format!(
                                "the imported context {reference} is not an object"
                            ));
                        };
                        entries = imported;
                    }
                    entries.extend(own.clone());
                    if depth > 0 {
                        entries.remove("@base");
                    }
                    self.set_defaults(&entries);
                    let mut defining = Defining {
                        context: self,
                        entries: &entries,
                        url,
                        scope,
                        is_done: HashMap::new(),
                    };
                    entries.keys().try_for_each(|name| defining.define(name, 0))?;
                }
                _ => return Err("a @context must be null, a string or an object".to_owned()),
            }
        }
        Ok(())
    }

    fn set_defaults(&mut self, entries: &Object) {
        if let Some(base) = entries.get("@base") {
            self.base = base.text().map(|base| resolve(self.base.as_deref(), base));
        }
        if let Some(vocabulary) = entries.get("@vocab") {
            self.vocabulary = vocabulary.text().and_then(|vocabulary| self.name_or_id(vocabulary));
        }
        self.language = entries.get("@language").cloned().or(self.language.take());
        self.direction = entries.get("@direction").cloned().or(self.direction.take());
    }
}

/// The terms of one local context, each of which is defined after those that it uses.
struct Defining<'a> {
    context: &'a mut Context,
    entries: &'a Object,
    url: Option<&'a str>,
    scope: Scope,
    is_done: HashMap<&'a str, bool>,
}

impl Defining<'_> {
    fn define(&mut self, name: &str, depth: usize) -> Result<(), String> {
        let Some((name, value)) =
            self.entries.get_key_value(name).filter(|_| !looks_like_keyword(name))
        else {
            return Ok(());
        };
        match self.is_done.get(name.as_str()) {
            Some(true) => return Ok(()),
            None if depth < DEEPEST => self.is_done.insert(name, false),
            _ => return Err(format!("the term {name:?} is defined by way of itself")),
        };
        let earlier = self.context.terms.remove(name);
        let term = self.term(name, value, depth)?;
        let term = match earlier
            .filter(|earlier| earlier.is_protected && self.scope != Scope::Property)
        {
            Some(earlier)
                if *earlier
                    == (Term { is_protected: true, url: earlier.url.clone(), ..term.clone() }) =>
            {
                earlier
            }
            Some(_) => return Err(format!("the protected term {name:?} is redefined")),
            None => Rc::new(term),
        };
        self.context.terms.insert(name.clone(), term);
        self.is_done.insert(name, true);
        Ok(())
    }

    /// What a text within a definition stands for.
    fn name(&mut self, text: &str, own: &str, depth: usize) -> Result<Option<String>, String> {
        let prefix = text.split_once(':').filter(|(_, suffix)| !suffix.starts_with("//"));
        for used in
            [text].into_iter().filter(|text| *text != own).chain(prefix.map(|(prefix, _)| prefix))
        {
            self.define(used, depth + 1)?;
        }
        match self.context.name(text) {
            Some(iri) if !iri.contains(':') && !looks_like_keyword(&iri) => {
                Err(format!("{text:?}, in the definition of the term {own:?}, stands for no IRI"))
            }
            iri => Ok(iri),
        }
    }

    fn term(&mut self, name: &str, value: &Json, depth: usize) -> Result<Term, String> {
        let text = |key| value.get(key).and_then(Json::text);
        let is_true = |flag: Option<&Json>| flag == Some(&Json::Boolean(true));
        let iri = match value {
            Json::Object(_) => value.get("@reverse").or(value.get("@id")),
            simple => Some(simple),
        };
        let iri = match iri {
            None => self.name(name, name, depth)?,
            Some(Json::Null) => None,
            Some(Json::String(iri)) => self.name(iri, name, depth)?,
            Some(_) => return Err(format!("the IRI of the term {name:?} is not a string")),
        };
        let is_namespace =
            |iri: &str| iri.ends_with([':', '/', '?', '#', '[', ']', '@']) || iri.starts_with("_:");
        let containers = value.get("@container").map_or(&[][..], Json::items);
        let mut containers =
            Vec::from_iter(containers.iter().filter_map(Json::text).map(str::to_owned));
        containers.sort_unstable();
        let kind = text("@type").or(containers.iter().any(|own| own == "@type").then_some("@id"));
        Ok(Term {
            is_prefix: is_true(value.get("@prefix"))
                || value.text().is_some()
                    && !name.contains([':', '/'])
                    && iri.as_deref().is_some_and(is_namespace),
            iri,
            is_protected: is_true(value.get("@protected").or(self.entries.get("@protected"))),
            is_reverse: value.get("@reverse").is_some(),
            kind: kind.map(|kind| self.name(kind, name, depth)).transpose()?.flatten(),
            containers,
            index: text("@index").map(str::to_owned),
            language: value.get("@language").cloned(),
            direction: value.get("@direction").cloned(),
            scoped: value.get("@context").cloned(),
            url: self.url.map(str::to_owned),
        })
    }
}
