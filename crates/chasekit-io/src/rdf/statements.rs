//! N-Triples, N-Quads, Turtle and TriG. A file is cut between statements, so all threads parse.
//!
//! A block is first parsed all at once. If anything is wrong with it, it is parsed again statement by statement, so a
//! malformed one has a place, gives no triple, and harms no other.

use std::ops::Range;
use std::sync::Arc;

use chasekit_engine::Dictionary;
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Import, InputError, InputErrorKind, RdfSyntax};
use oxrdf::Quad;
use oxrdfio::RdfSyntaxError;

use super::blank::Renaming;
use super::room::Room;
use super::term::Converter;
use super::turtle::{self, Kind, Scope};
use super::{Flaw, parser};
use crate::block::{Block, Notes, Parsed, Reader, Terms};
use crate::bytes::lines::{self, Excerpt, MARK};
use crate::bytes::{Chunk, Cutter, encoding};

pub(super) struct StatementReader<'a> {
    file: Arc<File>,
    cutter: Cutter<'a>,
    /// Where the next block starts. N-Triples and N-Quads have none.
    scope: Option<Arc<Scope>>,
    blocks: usize,
}

/// What the blocks have in common.
struct File {
    name: String,
    import: Import,
    syntax: RdfSyntax,
}

/// Whole statements.
struct Statements {
    file: Arc<File>,
    number: usize,
    chunk: Chunk,
    /// Those at its start and its end.
    scopes: Option<[Arc<Scope>; 2]>,
    /// Whether it is known that it cannot be parsed all at once.
    is_suspect: bool,
    most_rows: usize,
}

impl<'a> StatementReader<'a> {
    pub fn new(import: &Import, syntax: RdfSyntax, cutter: Cutter<'a>) -> Self {
        let is_terse = matches!(syntax, RdfSyntax::Turtle | RdfSyntax::TriG);
        Self {
            file: Arc::new(File { name: cutter.file.clone(), import: import.clone(), syntax }),
            cutter,
            scope: is_terse.then(|| Arc::new(Scope::new(import.base.clone()))),
            blocks: 0,
        }
    }
}

impl Reader for StatementReader<'_> {
    fn arity(&self) -> Option<usize> {
        self.file.import.arity()
    }

    fn next_block(&mut self, most_rows: usize) -> Result<Option<Box<dyn Block>>, InputError> {
        let whole = |bytes: &[u8]| match self.scope {
            None => lines::whole(bytes),
            Some(_) => turtle::pieces(bytes, false).last().map_or(0, |piece| piece.range.end),
        };
        let Some(chunk) = self.cutter.next(whole)? else { return Ok(None) };
        let mut scopes = None;
        let mut is_suspect = false;
        if let Some(scope) = &mut self.scope {
            let before = Arc::clone(scope);
            let (text, _) = encoding::decode(&chunk.bytes, chunk.first_line);
            for piece in turtle::pieces(text.as_bytes(), true) {
                let is_faithful = matches!(piece.kind, Kind::Triples) || Arc::make_mut(scope).pass(&piece, &text);
                is_suspect |= !is_faithful || piece.flaw.is_some();
                if scope.is_too_large() {
                    let flaw = Flaw::fatal(InputErrorKind::TooLarge, "the prefixes are longer than 16 MiB together");
                    let line = chunk.first_line + lines::count(&text.as_bytes()[..piece.range.start]);
                    return Err(flaw.at_line(&self.file.name, line).fail());
                }
            }
            if self.cutter.is_done() && scope.is_in_graph() && self.file.syntax == RdfSyntax::TriG {
                let flaw = Flaw::fatal(InputErrorKind::Syntax, "the file ends inside a graph");
                return Err(flaw.at_line(&self.file.name, self.cutter.line()).fail());
            }
            scopes = Some([before, Arc::clone(scope)]);
        }
        self.blocks += 1;
        let file = Arc::clone(&self.file);
        Ok(Some(Box::new(Statements { file, number: self.blocks, chunk, scopes, is_suspect, most_rows })))
    }

    fn is_done(&self) -> bool {
        self.cutter.is_done()
    }

    fn notes(&mut self) -> Notes {
        Notes::of(&self.cutter)
    }
}

impl Block for Statements {
    fn parse(self: Box<Self>, dictionary: &Dictionary) -> Parsed {
        let (text, evidence) = encoding::decode(&self.chunk.bytes, self.chunk.first_line);
        let quick = if self.is_suspect { None } else { Run::new(&self, &text).all_at_once() };
        let mut terms = quick.unwrap_or_else(|| Run::new(&self, &text).one_by_one());
        terms.notes.evidence = evidence;
        Box::new(terms).parse(dictionary)
    }
}

/// One go at a block.
struct Run<'a> {
    block: &'a Statements,
    text: &'a str,
    converter: Converter<'a>,
    renaming: Renaming<'a>,
    room: Room,
    terms: Terms,
}

impl<'a> Run<'a> {
    fn new(block: &'a Statements, text: &'a str) -> Self {
        let import = &block.file.import;
        let graph = block.scopes.as_ref().and_then(|[before, _]| before.graph());
        Self {
            block,
            text,
            converter: Converter { has_graphs: import.format.width() == Some(4), base: import.base.as_deref() },
            renaming: Renaming::new([text, graph.unwrap_or_default()], block.number),
            room: Room::for_text(text),
            terms: Terms::new(import, block.most_rows),
        }
    }

    fn push(&mut self, mut quad: Quad) -> Result<(), Flaw> {
        self.renaming.apply(&mut quad);
        self.converter.push(&quad, &mut self.terms)
    }

    fn all_at_once(mut self) -> Option<Terms> {
        let document = self.block.scopes.as_ref().map(|[before, after]| before.around(self.text, after).0);
        for quad in parser(self.block.file.syntax).for_slice(document.as_deref().unwrap_or(self.text)) {
            let quad = quad.ok()?;
            self.room.take_quad(&quad).and_then(|()| self.push(quad)).ok()?;
        }
        // The lenient parser lets a string run on into the next lines.
        let bytes = self.text.as_bytes();
        let is_statement = |line: &Range<usize>| !matches!(bytes[line.clone()].trim_ascii_start(), [] | [b'#', ..]);
        (document.is_some() || lines::split(bytes).filter(is_statement).count() == self.terms.rows())
            .then_some(self.terms)
    }

    fn one_by_one(mut self) -> Terms {
        let text = self.text;
        let Some([before, _]) = &self.block.scopes else {
            for line in lines::split(text.as_bytes()) {
                let statement = text[line.clone()].trim_start_matches(MARK);
                self.statement(line.end - statement.len()..line.end, statement, 0);
            }
            return self.terms;
        };
        let mut scope = Scope::clone(before);
        for piece in turtle::pieces(text.as_bytes(), true) {
            let place = piece.range.clone();
            let flaw = match piece.kind {
                Kind::Open | Kind::Close if self.block.file.syntax == RdfSyntax::Turtle => {
                    let message = "this is not Turtle 1.1, which has no braces; graphs are for TriG";
                    self.refuse(Flaw::fatal(InputErrorKind::Syntax, message), place, 0);
                    break;
                }
                Kind::Open if scope.is_in_graph() => Some("a graph starts before the last one has ended"),
                Kind::Close if !scope.is_in_graph() => Some("this brace closes nothing"),
                _ => piece.flaw,
            };
            match (flaw, &piece.kind) {
                (Some(flaw), _) => self.refuse(Flaw::new(InputErrorKind::Syntax, flaw), place, 0),
                (None, Kind::Close) => {}
                (None, kind) => {
                    let (mut document, offset) = scope.around(&text[place.clone()], &scope);
                    // The name of a graph is checked as that of an empty one.
                    if let Kind::Open = kind {
                        document.push('}');
                    }
                    self.statement(place, &document, offset);
                }
            }
            if !self.terms.takes_rows() {
                break;
            }
            scope.pass(&piece, text);
        }
        self.terms
    }

    /// Adds the statement at `place`, which `document` has at this offset.
    fn statement(&mut self, place: Range<usize>, document: &str, offset: usize) {
        match self.quads(document) {
            Err((flaw, at)) => self.refuse(flaw, place, at.saturating_sub(offset)),
            Ok(quads) => {
                for quad in quads {
                    let Err(flaw) = self.push(quad) else { continue };
                    let inside = self.text[place.clone()].find(&flaw.culprit).unwrap_or(0);
                    self.refuse(flaw, place.clone(), inside);
                }
            }
        }
    }

    /// The quads of `document`, or a flaw and its offset.
    fn quads(&mut self, document: &str) -> Result<Vec<Quad>, (Flaw, usize)> {
        let syntax = self.block.file.syntax;
        let at_start = |flaw: Flaw| (flaw, 0);
        let malformed = |error: RdfSyntaxError| {
            (Flaw::of_syntax(&error, syntax), error.location().map_or(0, |at| at.start.offset as usize))
        };
        self.room.take(document.len()).map_err(at_start)?;
        let mut quads = Vec::new();
        for quad in parser(syntax).for_slice(document) {
            let quad = quad.map_err(malformed)?;
            self.room.take_quad(&quad).map_err(at_start)?;
            quads.push(quad);
        }
        Ok(quads)
    }

    /// Skips or fails at the statement at `place`, whose flaw is so far inside it.
    fn refuse(&mut self, flaw: Flaw, place: Range<usize>, inside: usize) {
        if !self.terms.takes_rows() {
            return;
        }
        let File { name, import, .. } = &*self.block.file;
        let excerpt = Excerpt { file: name, text: self.text, first_line: self.block.chunk.first_line };
        let statement = self.text[place.clone()].trim_end();
        let start =
            place.start + (0..=inside.min(statement.len())).rfind(|&at| statement.is_char_boundary(at)).unwrap_or(0);
        let is_skipped = flaw.is_skipped_by(import);
        let error =
            || Draft::error(flaw.kind, flaw.message).at(&excerpt.span(start..place.end), "").hint(flaw.hint).fail();
        if is_skipped { self.terms.notes.skip(1, error) } else { self.terms.fault = Some(error()) }
    }
}
