//! Sanitises XML before the RDF/XML parser sees it.
//!
//! That parser takes a file that is cut off for a whole one, expands entities without bound, keeps CRLF in texts, and
//! loses or refuses a text that a comment or CDATA splits. So it gets a document in which none of that can occur.
//! The [`ElementStack`] does the same for the tags.

use std::borrow::Cow;
use std::io::{self, BufRead, Cursor, ErrorKind, Read, Take};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use chasekit_syntax::limits::MAX_DOCUMENT_DEPTH;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use quick_xml::events::{BytesDecl, BytesStart, Event};

use super::elements::{ElementStack, StartTag};
use super::entities::{Context, Entities, MAX_EXPANDED_BYTES};
use crate::bytes::{Chunker, lines};
use crate::rdf::error::{malformed, too_large};

/// The most attributes in a tag. The check for a repeated attribute takes quadratic time.
const MAX_ATTRIBUTES: usize = 10_000;

/// A reader that simplifies an XML document for the RDF/XML parser, and yields it one tag at a time. It drops
/// declarations and comments, turns CDATA into escaped text, and expands the entities that the document declares.
pub(super) struct Sanitiser<'a> {
    reader: quick_xml::Reader<Take<LineReader<'a>>>,
    event: Vec<u8>,
    entities: Entities,
    elements: ElementStack,
    out: Cursor<String>,
}

impl<'a> Sanitiser<'a> {
    pub fn new(source: Arc<SharedInput<'a>>, base: Option<String>) -> Self {
        let line_reader = LineReader { source, text: String::new(), at: 0, end: 0, next_line: 1 };
        let mut reader = quick_xml::Reader::from_reader(line_reader.take(0));
        reader.config_mut().expand_empty_elements = true;
        let elements = ElementStack::new(base);
        Self { reader, event: Vec::new(), entities: Entities::default(), elements, out: Cursor::default() }
    }

    /// Returns the next piece of XML for the RDF/XML parser: any text, and the one tag after it. Comments are dropped,
    /// and CDATA and entities are resolved. Tags inside an `rdf:parseType="Literal"` count as text. The result is empty
    /// at the end of the document.
    fn next_tag(&mut self) -> io::Result<String> {
        let Self { reader, entities, elements, .. } = self;
        let mut out = String::new();
        while out.len() <= MAX_EXPANDED_BYTES {
            self.event.clear();
            reader.get_mut().set_limit(MAX_EXPANDED_BYTES as u64);
            let event = reader.read_event_into(&mut self.event);
            if reader.get_ref().limit() == 0 {
                break;
            }
            match event.map_err(unwrap_error)? {
                Event::Text(text) => elements.text(&entities.expand(&with_line_feeds(&text), Context::Text)?, &mut out),
                Event::CData(text) => elements.text(&with_line_feeds(&text), &mut out),
                Event::Comment(_) | Event::PI(_) => {}
                Event::Decl(declaration) => check_encoding(&declaration, reader.get_ref().get_ref())?,
                Event::DocType(text) => entities.declare_all(&with_line_feeds(&text))?,
                Event::Start(_) if elements.depth() == MAX_DOCUMENT_DEPTH => {
                    return Err(too_large(format!("the document is nested more than {MAX_DOCUMENT_DEPTH} deep")));
                }
                Event::Start(tag) | Event::Empty(tag) => elements.start(expand(&tag, entities)?, &mut out)?,
                Event::End(tag) => elements.end(&String::from_utf8_lossy(&tag), &mut out),
                Event::Eof if elements.depth() > 0 => return Err(malformed("the file ends inside an element")),
                Event::Eof => return Ok(out),
            }
            // In character data `>` is escaped, so only a tag ends with it.
            if out.ends_with('>') {
                return Ok(out);
            }
        }
        Err(too_large("a tag or a text is longer than 16 MiB"))
    }
}

fn expand(tag: &BytesStart<'_>, entities: &Entities) -> io::Result<StartTag> {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let mut attributes = Vec::new();
    let mut bytes = 0;
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(malformed)?;
        let value = entities.expand(&with_line_feeds(&attribute.value), Context::Attribute)?.into_owned();
        bytes += value.len();
        attributes.push((text(attribute.key.as_ref()), value));
        if bytes > MAX_EXPANDED_BYTES || attributes.len() > MAX_ATTRIBUTES {
            return Err(too_large(format!("a tag has more than 16 MiB, or more than {MAX_ATTRIBUTES} attributes")));
        }
    }
    Ok(StartTag { name: text(tag.name().as_ref()), attributes })
}

impl Read for Sanitiser<'_> {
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

/// `bytes` as text in which each line break is LF, as XML prescribes.
fn with_line_feeds(bytes: &[u8]) -> Cow<'_, str> {
    let text = String::from_utf8_lossy(bytes);
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text }
}

/// Fails if the XML `declaration` names an encoding other than UTF-8, UTF-16 or Windows-1252. The file has already been
/// decoded as one of those three, so text in any other would be wrong.
fn check_encoding(declaration: &BytesDecl<'_>, line_reader: &LineReader<'_>) -> io::Result<()> {
    let Some(label) = declaration.encoding().transpose().map_err(malformed)? else { return Ok(()) };
    match Encoding::for_label(&label) {
        Some(encoding) if [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) => {}
        Some(encoding) if encoding == WINDOWS_1252 => line_reader.source.chunker().evidence.declares_legacy = true,
        _ => {
            let label = String::from_utf8_lossy(&label);
            let message = format!("the encoding {label} is not supported; save the file as UTF-8");
            return Err(io::Error::new(ErrorKind::Unsupported, message));
        }
    }
    Ok(())
}

/// An RDF/XML file that is being read, and the number of its current line. The XML parser takes ownership of its
/// reader, so `XmlSource` keeps this second handle, to name the file and the line in error messages.
pub(super) struct SharedInput<'a> {
    chunker: Mutex<Chunker<'a>>,
    line: AtomicUsize,
}

impl<'a> SharedInput<'a> {
    pub fn new(chunker: Chunker<'a>) -> Arc<Self> {
        Arc::new(Self { chunker: Mutex::new(chunker), line: AtomicUsize::new(1) })
    }

    pub fn chunker(&self) -> MutexGuard<'_, Chunker<'a>> {
        self.chunker.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The number of the line that the parser was last given.
    pub fn line(&self) -> usize {
        self.line.load(Relaxed)
    }
}

/// A reader that hands a file to the XML parser one line at a time, and records the line's number, so that an error in
/// a triple can name its line. Each I/O error that it returns wraps an `InputError`.
struct LineReader<'a> {
    source: Arc<SharedInput<'a>>,
    text: String,
    /// The offset in `text` of what is left of the current line, which ends at `end`.
    at: usize,
    end: usize,
    next_line: usize,
}

impl BufRead for LineReader<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.at == self.text.len() {
            let Some(next) = self.source.chunker().next_text().map_err(io::Error::other)? else { return Ok(&[]) };
            (self.text, self.next_line) = next;
            (self.at, self.end) = (0, 0);
        }
        let bytes = self.text.as_bytes();
        if self.at == self.end {
            self.source.line.store(self.next_line, Relaxed);
            self.next_line += 1;
            self.end = lines::next(bytes, self.at);
        }
        Ok(&bytes[self.at..self.end])
    }

    fn consume(&mut self, length: usize) {
        self.at += length;
    }
}

impl Read for LineReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.fill_buf()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}
