//! A JSON value whose numbers stay as they are written.

use json_event_parser::{JsonEvent, SliceJsonParser, WriterJsonSerializer};
use std::collections::BTreeMap;
use std::io;

pub(super) type Object = BTreeMap<String, Json>;

#[derive(Clone, PartialEq)]
pub(super) enum Json {
    Null,
    Boolean(bool),
    Number(String),
    String(String),
    Array(Vec<Json>),
    Object(Object),
}

impl From<&str> for Json {
    fn from(text: &str) -> Self {
        Self::String(text.to_owned())
    }
}

impl Json {
    pub(super) fn with(key: &str, value: Self) -> Self {
        Self::Object([(key.to_owned(), value)].into())
    }

    /// The next value of a text whose nesting is bounded. `None` at the end of an array.
    pub(super) fn read(parser: &mut SliceJsonParser<'_>) -> Result<Option<Self>, String> {
        let next = |parser: &mut SliceJsonParser<'_>| Self::read(parser);
        Ok(Some(match parser.parse_next().map_err(|cause| cause.to_string())? {
            JsonEvent::Null => Self::Null,
            JsonEvent::Boolean(value) => Self::Boolean(value),
            JsonEvent::Number(text) => Self::Number(text.into_owned()),
            JsonEvent::String(text) => Self::String(text.into_owned()),
            JsonEvent::StartArray => {
                let items = std::iter::from_fn(|| next(parser).transpose());
                Self::Array(items.collect::<Result<_, _>>()?)
            }
            JsonEvent::StartObject => {
                let mut object = Object::new();
                while let JsonEvent::ObjectKey(key) =
                    parser.parse_next().map_err(|cause| cause.to_string())?
                {
                    let key = key.into_owned();
                    if object.contains_key(&key) {
                        return Err(format!("an object has the key {key:?} twice"));
                    }
                    object.extend(next(parser)?.map(|value| (key, value)));
                }
                Self::Object(object)
            }
            _ => return Ok(None),
        }))
    }

    pub(super) fn write(&self, to: &mut WriterJsonSerializer<&mut Vec<u8>>) -> io::Result<()> {
        match self {
            Self::Null => to.serialize_event(JsonEvent::Null),
            Self::Boolean(value) => to.serialize_event(JsonEvent::Boolean(*value)),
            Self::Number(text) => to.serialize_event(JsonEvent::Number(text.into())),
            Self::String(text) => to.serialize_event(JsonEvent::String(text.into())),
            Self::Array(items) => {
                to.serialize_event(JsonEvent::StartArray)?;
                items.iter().try_for_each(|item| item.write(to))?;
                to.serialize_event(JsonEvent::EndArray)
            }
            Self::Object(members) => {
                to.serialize_event(JsonEvent::StartObject)?;
                for (key, value) in members {
                    to.serialize_event(JsonEvent::ObjectKey(key.into()))?;
                    value.write(to)?;
                }
                to.serialize_event(JsonEvent::EndObject)
            }
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Self> {
        if let Self::Object(members) = self { members.get(key) } else { None }
    }

    pub(super) fn text(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    /// The items of an array, or else the value itself.
    pub(super) fn items(&self) -> &[Self] {
        if let Self::Array(items) = self { items } else { std::slice::from_ref(self) }
    }

    /// The same, but none for `null`.
    pub(super) fn into_items(self) -> Vec<Self> {
        match self {
            Self::Null => Vec::new(),
            Self::Array(items) => items,
            other => vec![other],
        }
    }
}
