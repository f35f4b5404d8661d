//! The entities that a document declares, with a bound on what they expand to. None is ever loaded from outside.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{self, ErrorKind};

use quick_xml::escape::{resolve_xml_entity, unescape, unescape_with};

use crate::rdf::error::{malformed, too_large};

/// The most bytes in one XML tag or text once its entities are expanded. It also limits the total size of the
/// expansions of all entities that a document declares.
pub(super) const MAX_EXPANDED_BYTES: usize = 16 << 20;

/// Where in an XML document an entity is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Text,
    /// In the value of an attribute, where XML reads a line break or a tab as a space, also inside an entity.
    Attribute,
}

/// The entities that the DOCTYPE of a document declares.
#[derive(Default)]
pub(super) struct Entities {
    /// For each entity name, its expansion in character data and its expansion in an attribute value. It is `None` for
    /// an external entity.
    texts: HashMap<String, Option<[String; 2]>>,
    /// The total length of the entities' expansions.
    bytes: usize,
}

impl Entities {
    /// Declares the entities in the text of a `doctype`.
    pub fn declare_all(&mut self, mut doctype: &str) -> io::Result<()> {
        let has_default = |list: &str| list.split('>').next().is_some_and(|it| it.contains(['"', '\'']));
        while let Some((_, rest)) = doctype.split_once("<!") {
            doctype = match (rest.strip_prefix("--"), rest.strip_prefix("ENTITY")) {
                (Some(comment), _) => comment.split_once("-->").map_or("", |(_, after)| after),
                (_, Some(declaration)) => self.declare(declaration.trim_start())?,
                _ if rest.starts_with("ATTLIST") && has_default(rest) => {
                    return Err(io::Error::new(ErrorKind::Unsupported, "a default for an attribute is not supported"));
                }
                _ => rest,
            };
        }
        Ok(())
    }

    /// Declares the entity at the start of `declaration`, which reads `name "text"`, and returns the text after it.
    fn declare<'t>(&mut self, declaration: &'t str) -> io::Result<&'t str> {
        let broken = || malformed("an entity is not declared as `<!ENTITY name \"text\">`");
        let (name, rest) = declaration.split_once(char::is_whitespace).ok_or_else(broken)?;
        let rest = rest.trim_start();
        let (written, rest) = match rest.chars().next() {
            Some(quote @ ('"' | '\'')) => {
                rest[1..].split_once(quote).map(|(text, rest)| (Some(text), rest)).ok_or_else(broken)?
            }
            _ => (None, rest),
        };
        // The first declaration holds, and XML has made those of `&lt;` and its kind.
        if !self.texts.contains_key(name) && resolve_xml_entity(name).is_none() {
            let texts = written.map(|written| self.texts_of(written)).transpose()?;
            self.texts.insert(name.to_owned(), texts);
        }
        Ok(rest)
    }

    /// Expands the declared text of an entity, `written`, and returns the result for character data and for attribute
    /// values. Fails if it has markup, or if all entities together pass [`MAX_EXPANDED_BYTES`].
    fn texts_of(&mut self, written: &str) -> io::Result<[String; 2]> {
        // References to characters are replaced at once, and the result is read again where it is used.
        let replacement = with_characters(written)?;
        if replacement.contains('<') {
            return Err(io::Error::new(ErrorKind::Unsupported, "markup in an entity is not supported"));
        }
        let in_text = self.expand(&replacement, Context::Text)?.into_owned();
        self.bytes += in_text.len();
        if self.bytes > MAX_EXPANDED_BYTES {
            return Err(too_large("the entities expand to more than 16 MiB"));
        }
        Ok([in_text, self.expand(&replacement, Context::Attribute)?.into_owned()])
    }

    /// Expands the entity and character references in `text`. If `context` is an attribute value, line breaks and tabs
    /// also become spaces. Fails on an unknown or external entity, or if the expansion is too large.
    pub fn expand<'t>(&self, text: &'t str, context: Context) -> io::Result<Cow<'t, str>> {
        const BLANKS: [char; 3] = ['\n', '\r', '\t'];
        if context == Context::Attribute && text.contains(BLANKS) {
            return Ok(self.expand(&text.replace(BLANKS, " "), context)?.into_owned().into());
        }
        let declared = |name: &str| Some(self.texts.get(name)?.as_ref()?[context as usize].as_str());
        let mut bytes = 0;
        let mut refusal = None;
        let expanded = unescape_with(text, |name| {
            let text = resolve_xml_entity(name).or_else(|| declared(name));
            bytes += text.map_or(0, str::len);
            if bytes > MAX_EXPANDED_BYTES {
                refusal = Some(too_large("the entities expand to more than 16 MiB"));
            } else if text.is_none() && self.texts.contains_key(name) {
                let message = format!("the entity `&{name};` is outside the file, and is never loaded");
                refusal = Some(io::Error::new(ErrorKind::Unsupported, message));
            }
            if refusal.is_none() { text } else { None }
        });
        expanded.map_err(|error| refusal.unwrap_or_else(|| malformed(error)))
    }
}

/// `text` with each character reference, such as `&#38;`, replaced by its character. References to entities stay.
fn with_characters(mut text: &str) -> io::Result<String> {
    let mut replaced = String::new();
    while let Some(start) = text.find("&#") {
        let end = text[start..].find(';').map_or(text.len(), |at| start + at + 1);
        replaced.extend([&text[..start], &unescape(&text[start..end]).map_err(malformed)?]);
        text = &text[end..];
    }
    Ok(replaced + text)
}
