//! From a document to its expanded form: §5 of JSON-LD 1.1 Processing Algorithms. What does not
//! matter to RDF is left out, and what is wrong with a value object is left for oxjsonld to find.

use super::Documents;
use super::context::{Context, Scope, Term};
use super::json::{Json, Object};
use super::values::{Expanded, append, append_reverse, graph_of, is_node, language_map, scalar};
use hashbrown::HashMap;
use std::rc::Rc;

type Active = Rc<Context>;
type Scoping = (*const Context, *const Term, Scope);

pub(super) struct Expander<'a> {
    documents: &'a Documents,
    /// Contexts under the scoped contexts of terms. Each entry keeps the two whose addresses are its key.
    scoped: HashMap<Scoping, (Active, Rc<Term>, Active)>,
}

impl<'a> Expander<'a> {
    pub(super) fn new(documents: &'a Documents) -> Self {
        Self { documents, scoped: HashMap::new() }
    }

    /// The nodes of an object at the top. With `is_alone`, it is the whole document.
    pub(super) fn nodes(&mut self, object: &Json, is_alone: bool) -> Expanded<Vec<Json>> {
        let initial = Rc::new(Context::new(self.documents.base.clone()));
        let items = match self.element(&initial, None, object, false)? {
            Json::Object(mut only) if is_alone && only.keys().eq(["@graph"]) => {
                only.remove("@graph").unwrap_or(Json::Null)
            }
            other => other,
        };
        Ok(graph_of(items.into_items()).into_items())
    }

    /// A context under the scoped context of a term, if that has one.
    fn under(
        &mut self,
        active: &Active,
        term: Option<&Rc<Term>>,
        scope: Scope,
    ) -> Expanded<Active> {
        let Some((term, local)) = term.and_then(|term| Some((term, term.scoped.as_ref()?))) else {
            return Ok(Rc::clone(active));
        };
        let key = (Rc::as_ptr(active), Rc::as_ptr(term), scope);
        if let Some((.., known)) = self.scoped.get(&key) {
            return Ok(Rc::clone(known));
        } else if self.scoped.len() >= 256 {
            self.scoped.clear();
        }
        let result = active.with(local, term.url.as_deref(), scope, self.documents)?;
        self.scoped.insert(key, (Rc::clone(active), Rc::clone(term), Rc::clone(&result)));
        Ok(result)
    }

    /// `is_in_map` tells that it is a value of an index, id or type map, where contexts stay in force.
    fn element(
        &mut self,
        active: &Active,
        property: Option<&str>,
        element: &Json,
        is_in_map: bool,
    ) -> Expanded {
        let term = property.and_then(|property| active.terms.get(property));
        match (element, property) {
            (Json::Object(object), _) => self.object(active, property, object, is_in_map),
            (Json::Array(items), _) => {
                let mut all = Vec::new();
                for item in items {
                    match self.element(active, property, item, is_in_map)? {
                        list @ Json::Array(_) if term.is_some_and(|term| term.is_in("@list")) => {
                            all.push(Json::with("@list", list));
                        }
                        other => all.extend(other.into_items()),
                    }
                }
                Ok(Json::Array(all))
            }
            (Json::Null, _) | (_, None) => Ok(Json::Null),
            (_, Some(property)) => {
                Ok(scalar(&*self.under(active, term, Scope::Property)?, property, element))
            }
        }
    }

    fn object(
        &mut self,
        outer: &Active,
        property: Option<&str>,
        object: &Object,
        is_in_map: bool,
    ) -> Expanded {
        let has = |keyword| object.keys().any(|key| outer.name(key).as_deref() == Some(keyword));
        let is_new_node =
            |_: &&Active| !(is_in_map || has("@value") || object.len() == 1 && has("@id"));
        let active = outer.previous.as_ref().filter(is_new_node).unwrap_or(outer);
        let mut active =
            self.under(active, property.and_then(|name| outer.terms.get(name)), Scope::Property)?;
        if let Some(local) = object.get("@context") {
            active = active.with(
                local,
                self.documents.base.as_deref(),
                Scope::Embedded,
                self.documents,
            )?;
        }
        let untyped = Rc::clone(&active);
        for (_, types) in
            object.iter().filter(|(key, _)| untyped.name(key).as_deref() == Some("@type"))
        {
            let mut names = Vec::from_iter(types.items().iter().filter_map(Json::text));
            names.sort_unstable();
            for name in names {
                active = self.under(&active, untyped.terms.get(name), Scope::Type)?;
            }
        }
        let mut result = Object::new();
        self.entries([&active, &untyped], property, object, &mut result)?;

        if ["@list", "@set"].iter().any(|key| result.contains_key(*key)) && result.len() > 1 {
            return Err("an object with @list or @set has another key".to_owned());
        }
        let is_json = result.get("@type").and_then(Json::text) == Some("@json");
        Ok(match result.get("@value") {
            Some(Json::Null) if !is_json => Json::Null,
            Some(Json::Array(_) | Json::Object(_)) if !is_json => {
                return Err("a @value is an array or an object".to_owned());
            }
            None if result.keys().eq(["@language"]) => Json::Null,
            Some(_) => Json::Object(result),
            None => {
                result.retain(|key, _| key != "@language" && key != "@direction");
                result.remove("@set").unwrap_or(Json::Object(result))
            }
        })
    }

    /// Adds the entries of an object. Its types are read in the second context, which lacks theirs.
    fn entries(
        &mut self,
        [active, untyped]: [&Active; 2],
        property: Option<&str>,
        object: &Object,
        result: &mut Object,
    ) -> Expanded<()> {
        for (key, value) in object {
            let Some(name) = active.name(key) else { continue };
            let text = |value: &Json| {
                value.text().map(str::to_owned).ok_or(format!("{name} must be a string"))
            };
            let expanded = match &*name {
                "@id" => active.id(&text(value)?).map(Json::String),
                "@type" => {
                    let names = value.items().iter().map(text).collect::<Expanded<Vec<_>>>()?;
                    let mut types = Vec::from_iter(
                        names.iter().filter_map(|name| untyped.name_or_id(name)).map(Json::String),
                    );
                    if value.text().is_some() && !result.contains_key("@type") {
                        types.pop()
                    } else {
                        append(result, "@type", types);
                        None
                    }
                }
                "@value" | "@language" | "@direction" => Some(value.clone()),
                "@graph" => Some(graph_of(self.element(active, None, value, false)?.into_items())),
                "@list" | "@set" => {
                    Some(Json::Array(self.element(active, property, value, false)?.into_items()))
                }
                "@included" => {
                    let items = self.element(active, Some("@included"), value, false)?.into_items();
                    append(result, "@included", items);
                    None
                }
                "@reverse" => self.reverse(active, value, result).map(|()| None)?,
                "@nest" => {
                    let inner = self.under(active, active.terms.get(key), Scope::Property)?;
                    for nested in value.items() {
                        let Some(Json::Object(nested)) =
                            Some(nested).filter(|nested| nested.get("@value").is_none())
                        else {
                            return Err("a value of @nest is not a map of properties".to_owned());
                        };
                        self.entries([&inner, untyped], Some(key), nested, result)?;
                    }
                    None
                }
                _ if name.contains(':') => {
                    self.property(active, key, &name, value, result).map(|()| None)?
                }
                _ => None,
            };
            if expanded.is_some_and(|expanded| result.insert(name.clone(), expanded).is_some()) {
                return Err(format!("an object has {name} twice"));
            }
        }
        Ok(())
    }

    fn reverse(&mut self, active: &Active, value: &Json, result: &mut Object) -> Expanded<()> {
        let Json::Object(properties) = self.element(active, None, value, false)? else {
            return Err("@reverse must be an object".to_owned());
        };
        for (name, items) in properties {
            match items {
                Json::Object(twice) if name == "@reverse" => {
                    twice
                        .into_iter()
                        .for_each(|(name, items)| append(result, &name, items.into_items()));
                }
                _ if name.starts_with('@') => {
                    return Err(format!("@reverse has the keyword {name}"));
                }
                _ => append_reverse(result, &name, items.into_items())?,
            }
        }
        Ok(())
    }

    fn property(
        &mut self,
        active: &Active,
        key: &str,
        iri: &str,
        value: &Json,
        result: &mut Object,
    ) -> Expanded<()> {
        let term = active.terms.get(key).cloned().unwrap_or_default();
        let is_map = ["@id", "@index", "@type"].iter().any(|container| term.is_in(container));
        let expanded = match value {
            _ if term.kind.as_deref() == Some("@json") => Json::Object(
                [("@type".to_owned(), "@json".into()), ("@value".to_owned(), value.clone())].into(),
            ),
            Json::Object(map) if term.is_in("@language") => {
                Json::Array(language_map(active, &term, map)?)
            }
            Json::Object(map) if is_map => Json::Array(self.map(active, key, &term, map)?),
            _ => self.element(active, Some(key), value, false)?,
        };
        let items = match expanded {
            Json::Null => return Ok(()),
            other if term.is_in("@list") && other.get("@list").is_none() => {
                vec![Json::with("@list", Json::Array(other.into_items()))]
            }
            other if term.is_in("@graph") && !is_map => other
                .into_items()
                .into_iter()
                .map(|item| Json::with("@graph", graph_of(vec![item])))
                .collect(),
            other => other.into_items(),
        };
        if term.is_reverse {
            return append_reverse(result, iri, items);
        }
        append(result, iri, items);
        Ok(())
    }

    /// The values of an index, id or type map, each with what its key says of it.
    fn map(
        &mut self,
        active: &Active,
        property: &str,
        term: &Term,
        map: &Object,
    ) -> Expanded<Vec<Json>> {
        let mut all = Vec::new();
        for (key, values) in map {
            let mut inner = Rc::clone(
                active.previous.as_ref().filter(|_| !term.is_in("@index")).unwrap_or(active),
            );
            if term.is_in("@type") {
                // The property's context comes first, so that it outlasts that of the type.
                inner = self.under(&inner, inner.terms.get(property), Scope::Property)?;
                inner = self.under(&inner, inner.terms.get(key), Scope::Type)?;
            }
            let expanded_key = active.name_or_id(key);
            for mut item in self.element(&inner, Some(property), values, true)?.into_items() {
                let is_graph = matches!(&item, Json::Object(object)
                    if object.contains_key("@graph") && object.keys().all(|key| key == "@graph" || key == "@id"));
                if term.is_in("@graph") && !is_graph {
                    item = Json::with("@graph", graph_of(vec![item]));
                }
                let said = match &term.index {
                    _ if expanded_key.as_deref() == Some("@none") => None,
                    Some(index) => active
                        .name(index)
                        .map(|iri| (iri, scalar(active, index, &key.as_str().into()))),
                    None if term.is_in("@type") => {
                        expanded_key.clone().map(|iri| ("@type".to_owned(), Json::String(iri)))
                    }
                    None if term.is_in("@id") && item.get("@id").is_none() => {
                        active.id(key).map(|id| ("@id".to_owned(), Json::String(id)))
                    }
                    None => None,
                };
                match (said, is_node(&item), &mut item) {
                    (Some((name, id)), true, Json::Object(node)) if name == "@id" => {
                        node.insert(name, id);
                    }
                    (Some((name, value)), true, Json::Object(node)) => {
                        append(node, &name, value.into_items());
                    }
                    (Some(_), ..) => {
                        return Err(format!(
                            "the value at {key:?} in the map {property:?} is not a node"
                        ));
                    }
                    (None, ..) => {}
                }
                all.push(item);
            }
        }
        Ok(all)
    }
}
