//! Screens XML before the RDF/XML parser sees it.
//!
//! That parser takes a file that is cut off for a whole one, expands entities without bound, keeps CRLF in texts, and
//! loses a text that a comment or CDATA splits. So it gets a document in which none of that can occur.

mod elements;
mod entities;

use std::fmt::Display;
use std::io::{BufReader, Read, Take};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use quick_xml::escape::partial_escape;
use quick_xml::events::{BytesStart, Event};

use super::error::RdfError;
use crate::bytes::{Stream, lines};
use elements::Elements;
use entities::Entities;

/// The most bytes in one tag or text, and in what its entities expand to.
const MAX_EXPANDED_BYTES: usize = 16 << 20;
/// The bytes that entities may expand to for each byte of the document, beyond [`MAX_EXPANDED_BYTES`].
const EXPANSION_PER_BYTE: usize = 256;
/// The most attributes in a tag. The parser's check for a repeated one takes quadratic time.
const MAX_ATTRIBUTES: usize = 10_000;

/// The encoding that an XML document declares in its first bytes, `start`. It is the label itself if that is unknown.
pub(super) fn declared_encoding(start: &[u8]) -> Option<Result<&'static Encoding, String>> {
    match (start, quick_xml::Reader::from_reader(start).read_event()) {
        ([b'<', 0, b'?', 0, ..], _) => Some(Ok(UTF_16LE)),
        ([0, b'<', 0, b'?', ..], _) => Some(Ok(UTF_16BE)),
        (_, Ok(Event::Decl(declaration))) => {
            let label = declaration.encoding()?.ok()?;
            // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
            let encoding = Encoding::for_label_no_replacement(label.as_bytes()).map(Encoding::output_encoding);
            Some(encoding.ok_or_else(|| label.into_owned()))
        }
        _ => None,
    }
}

fn malformed(cause: impl Display) -> RdfError {
    RdfError::syntax(format!("this is not well-formed XML: {cause}"))
}

/// Reads an XML document, and yields it tag by tag with no declarations, comments, CDATA or entities of its own.
pub(super) struct Screen<'a> {
    reader: quick_xml::Reader<Take<BufReader<Stream<'a>>>>,
    buffer: Vec<u8>,
    entities: Entities,
    elements: Elements,
    /// The number of the line that has been reached.
    pub line: usize,
}

impl<'a> Screen<'a> {
    pub fn new(text: Stream<'a>, base: Option<String>) -> Self {
        let mut reader = quick_xml::Reader::from_reader(BufReader::new(text).take(0));
        reader.config_mut().expand_empty_elements = true;
        Self { reader, buffer: Vec::new(), entities: Entities::default(), elements: Elements::new(base), line: 1 }
    }

    /// Returns any text, and the one tag after it. The result is empty at the end of the document.
    pub fn next_tag(&mut self) -> Result<String, RdfError> {
        let Self { reader, entities, elements, .. } = self;
        let (mut text, is_in_literal) = (String::new(), elements.is_in_literal());
        let (tag, stays_in_literal) = loop {
            self.buffer.clear();
            reader.get_mut().set_limit(MAX_EXPANDED_BYTES as u64);
            let event = reader.read_event_into(&mut self.buffer);
            if reader.get_ref().limit() == 0 || text.len() > MAX_EXPANDED_BYTES {
                return Err(RdfError::too_large("a tag or a text is longer than 16 MiB"));
            }
            let event = event.map_err(malformed)?;
            self.line += lines::count(&event);
            entities.used.set(entities.used.get().saturating_sub(EXPANSION_PER_BYTE * event.len()));
            match event {
                Event::Text(part) => text += &part.xml10_content(),
                Event::CData(part) => text += &part.xml10_content(),
                Event::GeneralRef(name) => entities.expand(&format!("&{};", &*name), false, 0, &mut text)?,
                Event::DocType(doctype) => entities.declare_all(&doctype.xml10_content())?,
                Event::Start(tag) => break (elements.start(&tag, expand(&tag, entities)?)?, is_in_literal),
                Event::End(tag) => break (format!("</{}>", &*tag), elements.end()),
                Event::Eof if elements.are_closed() => break (String::new(), false),
                Event::Eof => return Err(malformed("the file ends inside an element")),
                _ => {}
            }
        };
        // The parser gets the markup of an XML literal as one text, which it unescapes once.
        let escaped = if is_in_literal { partial_escape(partial_escape(text)) } else { partial_escape(text) };
        Ok(escaped.into_owned() + &if stays_in_literal { partial_escape(tag) } else { tag.into() })
    }
}

/// The name of each attribute of `tag`, and its value with the `entities` expanded.
fn expand(tag: &BytesStart<'_>, entities: &Entities) -> Result<Vec<(String, String)>, RdfError> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let (attribute, mut value) = (attribute.map_err(malformed)?, String::new());
        entities.expand(&attribute.value.replace("\r\n", " "), true, 0, &mut value)?;
        attributes.push((attribute.key.0.to_owned(), value));
        if attributes.len() > MAX_ATTRIBUTES {
            return Err(RdfError::too_large(format!("a tag has more than {MAX_ATTRIBUTES} attributes")));
        }
    }
    Ok(attributes)
}
