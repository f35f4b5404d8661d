//! JSON, as triples over the numbers of its nodes.
//!
//! The root is 0, and the others are numbered in the order in which they start. `{"tags": ["a"]}` gives:
//!
//! ```text
//! (0, type, "object")  (0, "tags", 1)
//! (1, type, "array")   (1, 0, 2)
//! (2, type, "string")  (2, value, "a")
//! ```

use std::collections::HashSet;
use std::ops::ControlFlow;

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::limits::{MAX_DOCUMENT_DEPTH, MAX_TOKEN_BYTES};
use chasekit_syntax::value::Tag;
use chasekit_syntax::value::literal::{self, Encoded, XSD};
use chasekit_syntax::{Import, InputError, InputErrorKind};
use json_event_parser::{JsonEvent, JsonSyntaxError, LowLevelJsonParser};

use crate::block::{Notes, Reader, Serial, Steps, Terms};
use crate::bytes::{Cutter, lines};

/// A string of `\u0000` escapes is written at six times its length.
const MAX_WRITTEN_BYTES: usize = 6 * MAX_TOKEN_BYTES;
const TOO_LONG: &str = "a string or a number is longer than 1 MiB";

/// A reader of the file that `cutter` has opened.
pub(crate) fn reader<'a>(import: &'a Import, cutter: Cutter<'a>) -> Box<dyn Reader + 'a> {
    let parser = LowLevelJsonParser::new();
    let steps = JsonReader { import, cutter, parser, text: String::new(), first_line: 1, at: 0, tree: Tree::default() };
    Box::new(Serial::new(import, steps))
}

struct JsonReader<'a> {
    import: &'a Import,
    cutter: Cutter<'a>,
    parser: LowLevelJsonParser,
    /// What has been read and not yet dropped. It starts in the line `first_line`, and is parsed up to `at`.
    text: String,
    first_line: usize,
    at: usize,
    tree: Tree,
}

/// Where in the document the parser is.
#[derive(Default)]
struct Tree {
    /// The nodes that have started and not ended, from the root down.
    open: Vec<Node>,
    nodes: u64,
}

struct Node {
    number: u64,
    members: Members,
}

enum Members {
    /// The number of elements so far.
    Array(u64),
    /// The keys so far, and the last of them.
    Object(HashSet<Box<str>>, String),
}

/// What there is to say about an event.
enum Remark {
    RepeatedKey(String),
    TooLarge(String),
}

impl Tree {
    fn add(&mut self, event: JsonEvent<'_>, terms: &mut Terms) -> Result<(), Remark> {
        let (kind, value, members) = match event {
            JsonEvent::String(text) | JsonEvent::ObjectKey(text) | JsonEvent::Number(text)
                if text.len() > MAX_TOKEN_BYTES =>
            {
                return Err(Remark::TooLarge(TOO_LONG.to_owned()));
            }
            JsonEvent::StartArray | JsonEvent::StartObject if self.open.len() == MAX_DOCUMENT_DEPTH => {
                return Err(Remark::TooLarge(format!("the document is nested more than {MAX_DOCUMENT_DEPTH} deep")));
            }
            JsonEvent::ObjectKey(key) => return self.add_key(&key),
            JsonEvent::EndArray | JsonEvent::EndObject => {
                self.open.pop();
                return Ok(());
            }
            JsonEvent::StartArray => ("array", None, Some(Members::Array(0))),
            JsonEvent::StartObject => ("object", None, Some(Members::Object(HashSet::new(), String::new()))),
            JsonEvent::Null => ("null", None, None),
            JsonEvent::Boolean(truth) => ("bool", Some((Tag::Typed, format!("{XSD}boolean\"{truth}").into())), None),
            JsonEvent::String(text) => ("string", Some((Tag::String, text)), None),
            JsonEvent::Number(digits) => ("number", Some(number(&digits)?), None),
        };
        let mut buffers = [itoa::Buffer::new(); 3];
        let [own, parent, index] = &mut buffers;
        let node = (Tag::Integer, own.format(self.nodes));
        if let Some(Node { number, members }) = self.open.last_mut() {
            let edge = match members {
                Members::Array(length) => (Tag::Integer, index.format(std::mem::replace(length, *length + 1))),
                Members::Object(_, key) => (Tag::String, key.as_str()),
            };
            terms.push(&[(Tag::Integer, parent.format(*number)), edge, node]);
        }
        terms.push(&[node, (Tag::Iri, "type"), (Tag::String, kind)]);
        if let Some((tag, text)) = value {
            terms.push(&[node, (Tag::Iri, "value"), (tag, &text)]);
        }
        self.open.extend(members.map(|members| Node { number: self.nodes, members }));
        self.nodes += 1;
        Ok(())
    }

    fn add_key(&mut self, key: &str) -> Result<(), Remark> {
        let Some(Node { members: Members::Object(keys, last), .. }) = self.open.last_mut() else { return Ok(()) };
        key.clone_into(last);
        if keys.insert(key.into()) { Ok(()) } else { Err(Remark::RepeatedKey(key.to_owned())) }
    }
}

/// An integer of any size, or else a double.
fn number(digits: &str) -> Result<Encoded<'static>, Remark> {
    let integer = literal::integer(digits).map(|(tag, text)| (tag, text.into_owned().into()));
    integer
        .or_else(|| literal::double(digits))
        .ok_or_else(|| Remark::TooLarge("a number is too large for a double".to_owned()))
}

impl JsonReader<'_> {
    fn read_more(&mut self) -> Result<(), InputError> {
        self.first_line = self.line();
        self.text.drain(..std::mem::take(&mut self.at));
        self.text.extend(self.cutter.next_text()?.map(|(text, _)| text));
        Ok(())
    }

    fn line(&self) -> usize {
        self.first_line + lines::count(&self.text.as_bytes()[..self.at])
    }

    fn place(&self) -> String {
        format!("{}:{}", self.cutter.file, self.line())
    }

    fn syntax_error(&self, error: &JsonSyntaxError) -> InputError {
        let start = error.location().start;
        let place = format!("{}:{}:{}", self.cutter.file, start.line + 1, start.column + 1);
        let hint = if self.tree.open.is_empty() && self.tree.nodes > 0 {
            "a file holds one value; put several, as JSON Lines has them, into an array"
        } else {
            "JSON has no comments and no comma after the last member, and its strings are in double quotes"
        };
        let message = format!("{place}: this is not JSON: {}", error.message());
        Draft::error(InputErrorKind::Syntax, message).at(self.import.span.as_ref(), "").hint(hint).fail()
    }
}

impl Steps for JsonReader<'_> {
    /// Handles one event, or else reads more.
    fn step(&mut self, terms: &mut Terms) -> Result<ControlFlow<()>, InputError> {
        let is_ending = self.cutter.is_done();
        let result = self.parser.parse_next(&self.text.as_bytes()[self.at..], is_ending);
        self.at += result.consumed_bytes;
        let outcome = match result.event {
            Some(Ok(event)) => self.tree.add(event, terms),
            Some(Err(error)) => return Err(self.syntax_error(&error)),
            None if is_ending => return Ok(ControlFlow::Break(())),
            None if self.text.len() - self.at > MAX_WRITTEN_BYTES => Err(Remark::TooLarge(TOO_LONG.to_owned())),
            None => return self.read_more().map(ControlFlow::Continue),
        };
        match outcome {
            Ok(()) => {}
            Err(Remark::RepeatedKey(key)) => terms.notes.remark("repeated key", || {
                Draft::warning(format!(
                    "{}: an object has the key {key:?} twice, and both values are read",
                    self.place()
                ))
            }),
            Err(Remark::TooLarge(what)) => {
                return Err(Draft::error(InputErrorKind::TooLarge, format!("{}: {what}", self.place())).fail());
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn notes(&self) -> Notes {
        Notes::of(&self.cutter)
    }
}
