//! The entities that a document declares, with a bound on what they expand to. None is ever loaded from outside.

use std::cell::Cell;
use std::collections::HashMap;

use quick_xml::escape::{resolve_xml_entity, unescape};

use super::{MAX_EXPANDED_BYTES, malformed};
use crate::rdf::error::RdfError;

const MAX_NESTING: usize = 64;

/// The entities that the DOCTYPE of a document declares.
#[derive(Default)]
pub(super) struct Entities {
    /// The replacement text of each entity. An external one has none.
    texts: HashMap<String, Option<String>>,
    /// The bytes of replacement text that have been used, less an allowance for each byte of the document.
    pub used: Cell<usize>,
}

impl Entities {
    /// Declares the entities in the text of a `doctype`.
    pub fn declare_all(&mut self, mut doctype: &str) -> Result<(), RdfError> {
        let has_default = |list: &str| list.chars().take_while(|&c| c != '>').any(|c| "\"'".contains(c));
        while let Some((_, rest)) = doctype.split_once("<!") {
            if rest.starts_with("ATTLIST") && has_default(rest) {
                return Err(RdfError::unsupported("a default for an attribute is not supported"));
            }
            doctype = match rest.strip_prefix("--") {
                Some(comment) => comment.split_once("-->").map_or("", |(_, after)| after),
                None => rest.strip_prefix("ENTITY").map_or(Ok(rest), |it| self.declare(it.trim_start()))?,
            };
        }
        Ok(())
    }

    /// Declares the entity at the start of `declaration`, which reads `name "text"`, and returns the text after it.
    fn declare<'t>(&mut self, declaration: &'t str) -> Result<&'t str, RdfError> {
        let (name, rest) = declaration.split_once(char::is_whitespace).unwrap_or_default();
        let rest = rest.trim_start();
        let quoted = ['"', '\''].into_iter().find_map(|quote| rest.strip_prefix(quote)?.split_once(quote));
        // References to characters are replaced at once, and the result is read again where it is used.
        let replace = |piece: &str| match piece.rfind("&#") {
            Some(at) => Ok(piece[..at].to_owned() + &unescape(&piece[at..]).map_err(malformed)?),
            None => Ok(piece.to_owned()),
        };
        // The first declaration holds, and XML has made those of `&lt;` and its kind.
        if resolve_xml_entity(name).is_none() {
            let text = quoted.map(|(text, _)| text.split_inclusive(';').map(replace).collect()).transpose()?;
            self.texts.entry(name.to_owned()).or_insert(text);
        }
        Ok(quoted.map_or(rest, |(_, after)| after))
    }

    /// Appends `text` to `out` with its references expanded. In an attribute, line breaks and tabs also become spaces.
    /// `depth` is the number of entities that `text` is inside.
    pub fn expand(&self, mut text: &str, in_attribute: bool, depth: usize, out: &mut String) -> Result<(), RdfError> {
        let is_blank = |c: char| in_attribute && matches!(c, '\n' | '\r' | '\t');
        while let Some((before, rest)) = text.split_once('&') {
            let name;
            (name, text) = rest.split_once(';').ok_or_else(|| malformed("an `&` starts no reference"))?;
            *out += &before.replace(is_blank, " ");
            match self.texts.get(name) {
                None => *out += &unescape(&format!("&{name};")).map_err(malformed)?,
                Some(inner) => self.expand(self.charge(name, inner, depth)?, in_attribute, depth + 1, out)?,
            }
        }
        *out += &text.replace(is_blank, " ");
        Ok(())
    }

    /// Counts a use of the entity `name` at `depth`, and returns its replacement `text` if that may be expanded.
    fn charge<'t>(&self, name: &str, text: &'t Option<String>, depth: usize) -> Result<&'t str, RdfError> {
        self.used.set(self.used.get() + 1 + text.as_ref().map_or(0, String::len));
        match text {
            None => Err(RdfError::unsupported(format!("the entity `&{name};` is outside the file, and never loaded"))),
            Some(text) if text.contains('<') => Err(RdfError::unsupported("markup in an entity is not supported")),
            Some(text) if depth < MAX_NESTING && self.used.get() <= MAX_EXPANDED_BYTES => Ok(text),
            _ => Err(RdfError::too_large(format!("the entities expand past 16 MiB, or nest over {MAX_NESTING} deep"))),
        }
    }
}
