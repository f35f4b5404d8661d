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

use chasekit_diagnostic::{DiagnosticBuilder, InputError, InputErrorKind, too_large};
use chasekit_syntax::Import;
use chasekit_syntax::limits::MAX_DOCUMENT_DEPTH;
use chasekit_value::limits::MAX_TOKEN_BYTES;
use chasekit_value::{Encoded, Encoding, Scalar, Tag, literal};
use json_event_parser::{JsonEvent, JsonSyntaxError, LowLevelJsonParser};

use crate::bytes::{Chunker, lines};
use crate::source::{FactSource, RowBatch, ValueBatch};

/// The most bytes that one token may take in the file. A string of `\u0000` escapes is written at six times its length.
const MAX_WRITTEN_BYTES: usize = 6 * MAX_TOKEN_BYTES;
const TOO_LONG: &str = "a string or a number is longer than 1 MiB";

/// A JSON file as a source of triples that describe its tree, such as `(0, "tags", 1)` for the member `tags` of the
/// root. One thread parses the file, and the others only turn the parsed values into ids.
pub(crate) struct JsonSource<'a> {
    import: &'a Import,
    chunker: Chunker<'a>,
    parser: LowLevelJsonParser,
    /// A buffer of the file's text. The bytes before the offset `at` have been parsed, and the rest have not.
    /// `first_line` is the line of the file in which the buffer starts.
    text: String,
    first_line: usize,
    at: usize,
    tree: Tree,
    is_done: bool,
}

/// The state that turns the JSON parser's events into triples: the arrays and objects that are still open, and the next
/// number to give to a JSON value.
#[derive(Default)]
struct Tree {
    /// The arrays and objects that have started and not ended, from the root down.
    open: Vec<Node>,
    /// The number of JSON values (arrays and objects included) that have started so far. The triples refer to each by
    /// its number, counted from 0.
    nodes: u64,
}

struct Node {
    number: u64,
    members: Members,
}

enum Members {
    /// An array, with the number of its elements so far.
    Array(u64),
    /// An object, with its keys so far and the last of them.
    Object(HashSet<Box<str>>, String),
}

/// What can be wrong with JSON that is well-formed. A repeated key is a warning, and a size past a limit is an error.
enum Problem {
    RepeatedKey(String),
    TooLarge(String),
}

impl Tree {
    /// Processes one `event` of the JSON parser. If it starts a node, adds that node's triples to `batch`: the edge
    /// from its parent, its type, and its value if it has one.
    fn add(&mut self, event: JsonEvent<'_>, batch: &mut ValueBatch) -> Result<(), Problem> {
        let (kind, value, members) = match event {
            JsonEvent::String(text) | JsonEvent::ObjectKey(text) | JsonEvent::Number(text)
                if text.len() > MAX_TOKEN_BYTES =>
            {
                return Err(Problem::TooLarge(TOO_LONG.to_owned()));
            }
            JsonEvent::StartArray | JsonEvent::StartObject if self.open.len() == MAX_DOCUMENT_DEPTH => {
                return Err(Problem::TooLarge(format!("the document is nested more than {MAX_DOCUMENT_DEPTH} deep")));
            }
            JsonEvent::ObjectKey(key) => return self.add_key(&key),
            JsonEvent::EndArray | JsonEvent::EndObject => {
                self.open.pop();
                return Ok(());
            }
            JsonEvent::StartArray => ("array", None, Some(Members::Array(0))),
            JsonEvent::StartObject => ("object", None, Some(Members::Object(HashSet::new(), String::new()))),
            JsonEvent::Null => ("null", None, None),
            JsonEvent::Boolean(truth) => ("bool", Some(Encoded::Scalar(Scalar::Boolean(truth))), None),
            JsonEvent::String(text) => ("string", Some(Encoded::Text(Tag::String, text)), None),
            JsonEvent::Number(digits) => ("number", Some(number(&digits)?), None),
        };
        let integer = |number: u64| Encoding::Scalar(Scalar::Integer(number.cast_signed()));
        let node = integer(self.nodes);
        if let Some(Node { number, members }) = self.open.last_mut() {
            let edge = match members {
                Members::Array(length) => integer(std::mem::replace(length, *length + 1)),
                Members::Object(_, key) => Encoding::Text(Tag::String, key.as_str()),
            };
            batch.push(&[integer(*number), edge, node]);
        }
        batch.push(&[node, Encoding::Text(Tag::Iri, "type"), Encoding::Text(Tag::String, kind)]);
        if let Some(value) = value {
            batch.push(&[node, Encoding::Text(Tag::Iri, "value"), value.borrowed()]);
        }
        if let Some(members) = members {
            self.open.push(Node { number: self.nodes, members });
        }
        self.nodes += 1;
        Ok(())
    }

    fn add_key(&mut self, key: &str) -> Result<(), Problem> {
        let Some(Node { members: Members::Object(keys, last), .. }) = self.open.last_mut() else { return Ok(()) };
        key.clone_into(last);
        if keys.insert(key.into()) { Ok(()) } else { Err(Problem::RepeatedKey(key.to_owned())) }
    }
}

/// The value of the JSON number `digits`: an integer or a decimal of any length, or with an exponent a double.
fn number(digits: &str) -> Result<Encoded<'static>, Problem> {
    let number = literal::numeral(digits).map(Encoded::into_owned);
    number.ok_or_else(|| Problem::TooLarge("a number is too large for a double".to_owned()))
}

impl<'a> JsonSource<'a> {
    pub fn new(import: &'a Import, chunker: Chunker<'a>) -> Self {
        let (parser, tree) = (LowLevelJsonParser::new(), Tree::default());
        Self { import, chunker, parser, text: String::new(), first_line: 1, at: 0, tree, is_done: false }
    }

    /// Drops the text that is parsed, and appends the next chunk of the file.
    fn read_more(&mut self) -> Result<(), InputError> {
        self.first_line = self.line();
        self.text.drain(..std::mem::take(&mut self.at));
        self.text.extend(self.chunker.next_text()?);
        Ok(())
    }

    fn line(&self) -> usize {
        self.first_line + lines::count(&String::from_utf8_lossy(&self.text.as_bytes()[..self.at]))
    }

    fn syntax_error(&self, error: &JsonSyntaxError) -> InputError {
        let start = error.location().start;
        let location = format!("{}:{}:{}", self.chunker.file, start.line + 1, start.column + 1);
        let hint = if self.tree.open.is_empty() && self.tree.nodes > 0 {
            "a file holds one value; import JSON Lines as `jsonl`"
        } else {
            "JSON has no comments and no comma after the last member, and its strings are in double quotes"
        };
        let message = format!("{location}: this is not JSON: {}", error.message());
        DiagnosticBuilder::error(InputErrorKind::Syntax, message).fail_at(self.import.span.as_ref(), hint)
    }

    /// Takes the next event from the JSON parser, such as a string or the start of an array, and adds its triples to
    /// `batch`. Reads more of the file instead if the parser needs it. Returns whether the document has ended.
    fn step(&mut self, batch: &mut ValueBatch) -> Result<bool, InputError> {
        let is_ending = self.chunker.is_done();
        let result = self.parser.parse_next(&self.text.as_bytes()[self.at..], is_ending);
        self.at += result.consumed_bytes;
        let outcome = match result.event {
            Some(Ok(event)) => self.tree.add(event, batch),
            Some(Err(error)) => return Err(self.syntax_error(&error)),
            None if is_ending => return Ok(true),
            None if self.text.len() - self.at > MAX_WRITTEN_BYTES => Err(Problem::TooLarge(TOO_LONG.to_owned())),
            None => return self.read_more().map(|()| false),
        };
        let at_line = |what: String| format!("{}:{}: {what}", self.chunker.file, self.line());
        match outcome {
            Ok(()) => {}
            Err(Problem::RepeatedKey(key)) => {
                let message = || at_line(format!("an object has the key {key:?} twice, and both values are read"));
                batch.warnings.warn_once("repeated key", || DiagnosticBuilder::warning(message()));
            }
            Err(Problem::TooLarge(what)) => return Err(too_large(at_line(what)).fail()),
        }
        Ok(false)
    }
}

impl FactSource for JsonSource<'_> {
    fn arity(&self) -> Option<usize> {
        self.import.arity()
    }

    fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        let mut batch = ValueBatch::new(self.import, 3, most_rows);
        self.is_done = batch.fill(|batch| self.step(batch));
        Ok(Some(Box::new(batch)))
    }

    fn is_done(&self) -> bool {
        self.is_done
    }
}
