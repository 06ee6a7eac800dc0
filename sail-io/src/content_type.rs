use mediatype::{MediaType, ReadParams, names};

/// What a `Content-Type` header says about a document.
#[derive(Debug, Default)]
pub struct ContentType {
    /// The media type in lower case and without parameters, or empty if there is none.
    pub essence: String,
    /// The character encoding.
    pub charset: Option<String>,
}

impl ContentType {
    /// Reads a header. A parameter that is malformed is passed over, since clients send such.
    pub fn parse(header: &str) -> Self {
        let mut parts = header.split(';').map(str::trim);
        let essence = parts.next().unwrap_or_default().to_lowercase();
        let charset_of = |text: &str| {
            let parsed = MediaType::parse(text).ok()?;
            Some(parsed.get_param(names::CHARSET)?.unquoted_str().into_owned())
        };
        let charset = match MediaType::parse(header) {
            Ok(_) => charset_of(header),
            Err(_) => parts.find_map(|parameter| charset_of(&format!("x/x;{parameter}"))),
        };
        Self { essence, charset }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_charset_is_found_however_it_is_written() {
        for (header, charset) in [
            ("Text/Turtle", None),
            ("text/turtle;", None),
            ("text/turtle; Charset=\"latin1\"", Some("latin1")),
            ("text/turtle; profile=http://example.org/p; charset=latin1", Some("latin1")),
            ("text/turtle; title=\"a;charset=b\"", None),
        ] {
            let found = ContentType::parse(header);
            assert_eq!((&*found.essence, found.charset.as_deref()), ("text/turtle", charset));
        }
    }
}
