//! The parts of the expanded form: value objects, and the lists of values of a node.

use super::context::{Context, Term};
use super::json::{Json, Object};

/// An error is only a message, to which the reader adds the document.
pub(super) type Expanded<T = Json> = Result<T, String>;

pub(super) fn is_node(item: &Json) -> bool {
    item.get("@value").is_none() && item.get("@list").is_none()
}

pub(super) fn graph_of(items: Vec<Json>) -> Json {
    Json::Array(items.into_iter().filter(is_node).collect())
}

pub(super) fn append(object: &mut Object, key: &str, items: Vec<Json>) {
    let earlier = object.remove(key).map_or(Vec::new(), Json::into_items);
    object.insert(key.to_owned(), Json::Array(earlier.into_iter().chain(items).collect()));
}

pub(super) fn append_reverse(node: &mut Object, key: &str, items: Vec<Json>) -> Expanded<()> {
    if !items.iter().all(is_node) {
        return Err(format!("the reverse property <{key}> has a value that is not a node"));
    } else if let Json::Object(reverse) =
        node.entry("@reverse".to_owned()).or_insert(Json::Object(Object::new()))
    {
        append(reverse, key, items);
    }
    Ok(())
}

/// A string, a number or a boolean, as the value of a property.
pub(super) fn scalar(active: &Context, property: &str, value: &Json) -> Json {
    let term = active.terms.get(property).cloned().unwrap_or_default();
    let node = |id: Option<String>| id.map_or(Json::Null, |id| Json::with("@id", Json::String(id)));
    let mut object = Object::from([("@value".to_owned(), value.clone())]);
    match (term.kind.as_deref(), value.text()) {
        (Some("@id"), Some(text)) => return node(active.id(text)),
        (Some("@vocab"), Some(text)) => return node(active.name_or_id(text)),
        (None | Some("@none"), Some(_)) => {
            let language = ("@language", term.language.as_ref().or(active.language.as_ref()));
            for (key, given) in
                [language, ("@direction", term.direction.as_ref().or(active.direction.as_ref()))]
            {
                object.extend(given.and_then(Json::text).map(|text| (key.to_owned(), text.into())));
            }
        }
        (None | Some("@id" | "@vocab" | "@none"), _) => {}
        (Some(datatype), _) => _ = object.insert("@type".to_owned(), datatype.into()),
    }
    Json::Object(object)
}

pub(super) fn language_map(active: &Context, term: &Term, map: &Object) -> Expanded<Vec<Json>> {
    let direction = term.direction.as_ref().or(active.direction.as_ref()).and_then(Json::text);
    let mut values = Vec::new();
    for (language, texts) in map {
        let language = Some(&**language).filter(|key| active.name(key).as_deref() != Some("@none"));
        for text in texts.items().iter().filter(|text| **text != Json::Null) {
            let text = text.text().ok_or("the values of a language map must be strings")?;
            let entries =
                [("@value", Some(text)), ("@language", language), ("@direction", direction)];
            let entries =
                entries.into_iter().filter_map(|(key, text)| Some((key.to_owned(), text?.into())));
            values.push(Json::Object(entries.collect()));
        }
    }
    Ok(values)
}
