//! Screens XML before the parser of RDF/XML sees it.
//!
//! That parser takes a file that is cut off for a whole one, expands entities without bound, keeps CRLF in texts, and
//! loses or refuses a text that a comment or CDATA splits. So it gets a document in which none of that can occur.
//! Nothing here or there opens another file.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Display;
use std::io::{self, BufRead, Cursor, ErrorKind, Read, Take};
use std::sync::Arc;

use chasekit_syntax::limits::MAX_DOCUMENT_DEPTH;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use quick_xml::escape::{escape, resolve_xml_entity, unescape_with};
use quick_xml::events::{BytesDecl, BytesStart, Event};

use super::feed::Feed;

/// The most bytes in a tag or a text, and in all entities together, once entities are expanded.
const MAX_EXPANDED_BYTES: usize = 16 << 20;

fn malformed(cause: impl Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("this is not well-formed XML: {cause}"))
}

fn too_large(what: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::OutOfMemory, what.into())
}

/// The document of a [`Feed`], one tag at a time, with no declarations, comments, CDATA or entities of its own.
pub(super) struct Screen<'a> {
    reader: quick_xml::Reader<Take<Feed<'a>>>,
    event: Vec<u8>,
    entities: Entities,
    depth: usize,
    out: Cursor<String>,
}

impl<'a> Screen<'a> {
    pub fn new(feed: Feed<'a>) -> Self {
        let reader = quick_xml::Reader::from_reader(feed.take(0));
        Self { reader, event: Vec::new(), entities: Entities::default(), depth: 0, out: Cursor::default() }
    }

    /// The next tag and the text before it. At the end there is neither.
    fn next_tag(&mut self) -> io::Result<String> {
        let mut out = String::new();
        while out.len() <= MAX_EXPANDED_BYTES {
            self.event.clear();
            self.reader.get_mut().set_limit(MAX_EXPANDED_BYTES as u64);
            let event = self.reader.read_event_into(&mut self.event);
            if self.reader.get_ref().limit() == 0 {
                break;
            }
            match event.map_err(unwrap_error)? {
                Event::Text(text) => out += &escape(&*self.entities.expand(&with_line_feeds(&text))?),
                Event::CData(text) => out += &escape(&*with_line_feeds(&text)),
                Event::Comment(_) | Event::PI(_) => {}
                Event::Decl(declaration) => check_encoding(&declaration)?,
                Event::DocType(text) => self.entities.declare_all(&with_line_feeds(&text))?,
                Event::Start(_) if self.depth == MAX_DOCUMENT_DEPTH => {
                    return Err(too_large(format!("the document is nested more than {MAX_DOCUMENT_DEPTH} deep")));
                }
                Event::Start(tag) => {
                    self.depth += 1;
                    return Ok(format!("{out}<{}>", self.entities.expand_tag(&tag)?));
                }
                Event::Empty(tag) => return Ok(format!("{out}<{}/>", self.entities.expand_tag(&tag)?)),
                Event::End(tag) => {
                    self.depth = self.depth.saturating_sub(1);
                    return Ok(format!("{out}</{}>", String::from_utf8_lossy(&tag)));
                }
                Event::Eof if self.depth > 0 => return Err(malformed("the file ends inside an element")),
                Event::Eof => return Ok(out),
            }
        }
        Err(too_large("a tag or a text is longer than 16 MiB"))
    }
}

impl Read for Screen<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.out.fill_buf()?.is_empty() {
            self.out = Cursor::new(self.next_tag()?);
        }
        self.out.read(buffer)
    }
}

fn unwrap_error(error: quick_xml::Error) -> io::Error {
    match error {
        quick_xml::Error::Io(error) => Arc::try_unwrap(error).unwrap_or_else(io::Error::other),
        other => malformed(other),
    }
}

/// XML reads every line break as LF.
fn with_line_feeds(bytes: &[u8]) -> Cow<'_, str> {
    let text = String::from_utf8_lossy(bytes);
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text }
}

/// The text is decoded already, which went right only for these encodings.
fn check_encoding(declaration: &BytesDecl<'_>) -> io::Result<()> {
    let Some(label) = declaration.encoding().transpose().map_err(malformed)? else { return Ok(()) };
    if Encoding::for_label(&label).is_some_and(|it| [UTF_8, UTF_16LE, UTF_16BE, WINDOWS_1252].contains(&it)) {
        return Ok(());
    }
    let message = format!("the encoding {} is not supported; save the file as UTF-8", String::from_utf8_lossy(&label));
    Err(io::Error::new(ErrorKind::Unsupported, message))
}

/// The entities of the document type, expanded. One that is outside the file has no text.
#[derive(Default)]
struct Entities {
    texts: HashMap<String, Option<String>>,
    bytes: usize,
}

impl Entities {
    fn declare_all(&mut self, mut doctype: &str) -> io::Result<()> {
        while let Some((_, rest)) = doctype.split_once("<!") {
            doctype = match (rest.strip_prefix("--"), rest.strip_prefix("ENTITY")) {
                (Some(comment), _) => comment.split_once("-->").map_or("", |(_, after)| after),
                (_, Some(declaration)) => self.declare(declaration.trim_start())?,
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
                (Some(self.expand(text)?.into_owned()), rest)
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

    fn expand<'t>(&self, text: &'t str) -> io::Result<Cow<'t, str>> {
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

    /// What stands between the angle brackets of `tag`.
    fn expand_tag(&self, tag: &BytesStart<'_>) -> io::Result<String> {
        let mut out = String::from_utf8_lossy(tag.name().as_ref()).into_owned();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(malformed)?;
            // In the value of an attribute, XML reads a line break or a tab as a space.
            let value = with_line_feeds(&attribute.value).replace(['\n', '\t'], " ");
            let name = String::from_utf8_lossy(attribute.key.as_ref());
            out.extend([" ", &name, "=\"", &escape(&*self.expand(&value)?), "\""]);
            if out.len() > MAX_EXPANDED_BYTES {
                return Err(too_large("a tag is longer than 16 MiB"));
            }
        }
        Ok(out)
    }
}
