//! The entities that a document declares, with a bound on what they expand to. None is ever loaded from outside.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, ErrorKind};

use quick_xml::escape::{resolve_xml_entity, unescape_with};

use super::{MAX_EXPANDED_BYTES, malformed, too_large};

/// The entities of the document type, expanded. One that is outside the file has no text.
#[derive(Default)]
pub(super) struct Entities {
    texts: HashMap<String, Option<String>>,
    bytes: usize,
}

impl Entities {
    pub fn declare_all(&mut self, mut doctype: &str) -> io::Result<()> {
        while let Some((_, rest)) = doctype.split_once("<!") {
            doctype = match (rest.strip_prefix("--"), rest.strip_prefix("ENTITY")) {
                (Some(comment), _) => comment.split_once("-->").map_or("", |(_, after)| after),
                (_, Some(declaration)) => self.declare(declaration.trim_start())?,
                _ if rest.starts_with("ATTLIST")
                    && rest.split('>').next().is_some_and(|it| it.contains(['"', '\''])) =>
                {
                    return Err(io::Error::new(ErrorKind::Unsupported, "a default for an attribute is not supported"));
                }
                _ => rest,
            };
        }
        Ok(())
    }

    /// Reads `name "text"`, and returns what follows it.
    fn declare<'t>(&mut self, declaration: &'t str) -> io::Result<&'t str> {
        let broken = || malformed("an entity is not declared as `<!ENTITY name \"text\">`");
        let (name, rest) = declaration.split_once(char::is_whitespace).ok_or_else(broken)?;
        let rest = rest.trim_start();
        let (text, rest) = match rest.chars().next() {
            Some(quote @ ('"' | '\'')) => {
                let (text, rest) = rest[1..].split_once(quote).ok_or_else(broken)?;
                if text.contains('<') {
                    return Err(io::Error::new(ErrorKind::Unsupported, "markup in an entity is not supported"));
                }
                // The text is read once more where it is used, so an ampersand in it starts a reference.
                (Some(self.expand(&text.replace("&#38;", "&").replace("&#x26;", "&"))?.into_owned()), rest)
            }
            _ => (None, rest),
        };
        self.bytes += text.as_ref().map_or(0, String::len);
        if self.bytes > MAX_EXPANDED_BYTES {
            return Err(too_large("the entities expand to more than 16 MiB"));
        }
        self.texts.entry(name.to_owned()).or_insert(text);
        Ok(rest)
    }

    pub fn expand<'t>(&self, text: &'t str) -> io::Result<Cow<'t, str>> {
        let (mut bytes, mut refusal) = (0, None);
        let expanded = unescape_with(text, |name| {
            let text = resolve_xml_entity(name).or_else(|| self.texts.get(name)?.as_deref());
            bytes += text.map_or(0, str::len);
            if bytes > MAX_EXPANDED_BYTES {
                refusal = Some(too_large("the entities expand to more than 16 MiB"));
            } else if text.is_none() && self.texts.contains_key(name) {
                let message = format!("the entity `&{name};` is outside the file, and is never loaded");
                refusal = Some(io::Error::new(ErrorKind::Unsupported, message));
            }
            text.filter(|_| refusal.is_none())
        });
        expanded.map_err(|error| refusal.unwrap_or_else(|| malformed(error)))
    }
}
