//! N-Triples, N-Quads, Turtle and TriG. A file is cut between statements, so all threads parse.
//!
//! A batch is first parsed all at once. If anything is wrong with it, it is parsed again statement by statement, so a
//! malformed one has a location, gives no triple, and harms no other.

use std::ops::Range;
use std::sync::Arc;

use chasekit_diagnostic::{DiagnosticBuilder, InputError, InputErrorKind};
use chasekit_engine::Dictionary;
use chasekit_syntax::RdfSyntax;
use oxrdf::{Quad, TermRef};
use oxrdfio::RdfSyntaxError;

use super::RdfFile;
use super::error::RdfError;
use super::term::{Converter, Renaming, format, graph_name, parser};
use super::turtle::{self, Scope, SegmentKind};
use crate::bytes::lines::{self, BOM};
use crate::bytes::{Chunk, Chunker};
use crate::source::{EncodedBatch, FactSource, RowBatch, ValueBatch};

/// A file in N-Triples, N-Quads, Turtle or TriG as a source of facts. The labels of its blank nodes are only unique
/// within the file.
pub(super) struct StatementSource<'a> {
    file: Arc<RdfFile>,
    chunker: Chunker<'a>,
    /// For Turtle and TriG, what the next chunk inherits from the text before it: the prefixes, the base IRI, and any
    /// graph whose `{` is not yet closed. It is `None` for N-Triples and N-Quads, whose lines stand alone.
    scope: Option<Arc<Scope>>,
    batches: usize,
}

/// A chunk of an RDF file that holds whole statements, not yet parsed.
struct StatementBatch {
    file: Arc<RdfFile>,
    number: usize,
    chunk: Chunk,
    /// For Turtle and TriG, what is in force at the start and at the end of the chunk: the prefixes, the base IRI, and
    /// any graph whose `{` is not yet closed. With those, the chunk can be parsed apart from the rest of the file.
    scopes: Option<[Arc<Scope>; 2]>,
    /// Whether the chunk has to be parsed statement by statement and not all at once, because a malformed statement or
    /// an anonymous graph was seen in it when it was cut.
    is_suspect: bool,
    most_rows: usize,
}

impl<'a> StatementSource<'a> {
    pub fn new(file: RdfFile, chunker: Chunker<'a>) -> Self {
        let is_terse = matches!(file.syntax, RdfSyntax::Turtle | RdfSyntax::TriG);
        let scope = is_terse.then(|| Arc::new(Scope::new(file.base.clone())));
        Self { file: Arc::new(file), chunker, scope, batches: 0 }
    }
}

impl FactSource for StatementSource<'_> {
    fn arity(&self) -> Option<usize> {
        Some(self.file.arity())
    }

    fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        let whole = |text: &str| match self.scope {
            None => lines::whole(text),
            Some(_) => turtle::segments(text, false).last().map_or(0, |segment| segment.range.end),
        };
        let Some(chunk) = self.chunker.next(whole)? else { return Ok(None) };
        let mut scopes = None;
        let mut is_suspect = false;
        // Directives and braces are followed here, in file order, so that any thread can parse any chunk by itself.
        if let Some(scope) = &mut self.scope {
            let fatal = |error: RdfError, line| error.at_line(&self.file.name, line).fail();
            let before = Arc::clone(scope);
            for segment in turtle::segments(&chunk.text, true) {
                is_suspect |= segment.error.is_some();
                if !matches!(segment.kind, SegmentKind::Triples) {
                    is_suspect |= !Arc::make_mut(scope).advance(&segment, &chunk.text);
                }
                if scope.is_too_large() {
                    let line = chunk.excerpt(&self.file.name).line_of(segment.range.start);
                    return Err(fatal(RdfError::too_large("the prefixes are longer than 16 MiB together"), line));
                }
            }
            if self.chunker.is_done() && scope.graph.is_some() && self.file.syntax == RdfSyntax::TriG {
                return Err(fatal(RdfError::syntax("the file ends inside a graph"), self.chunker.line));
            }
            scopes = Some([before, Arc::clone(scope)]);
        }
        self.batches += 1;
        let file = Arc::clone(&self.file);
        Ok(Some(Box::new(StatementBatch { file, number: self.batches, chunk, scopes, is_suspect, most_rows })))
    }

    fn is_done(&self) -> bool {
        self.chunker.is_done()
    }
}

impl RowBatch for StatementBatch {
    fn encode(self: Box<Self>, dictionary: &Dictionary) -> EncodedBatch {
        let quick = if self.is_suspect { None } else { BatchParser::new(&self).all_at_once() };
        Box::new(quick.unwrap_or_else(|| BatchParser::new(&self).by_statement())).encode(dictionary)
    }
}

/// Parses one chunk of an RDF file into rows of values, either all at once or statement by statement. If the first way
/// meets an error, a new parser tries the second.
struct BatchParser<'a> {
    input: &'a StatementBatch,
    text: &'a str,
    converter: Converter<'a>,
    budget: ExpansionBudget,
    batch: ValueBatch,
}

impl<'a> BatchParser<'a> {
    fn new(input: &'a StatementBatch) -> Self {
        let (file, text) = (&*input.file, &input.chunk.text);
        let graph = input.scopes.as_ref().and_then(|[before, _]| before.graph.as_deref());
        let renaming = Renaming::new([text, graph.unwrap_or_default()], input.number);
        let converter = Converter { has_graphs: file.has_graphs, base: file.base.as_deref(), renaming };
        let batch = ValueBatch::new(&file.import, file.width(), input.most_rows);
        Self { input, text, converter, budget: ExpansionBudget::for_text(text), batch }
    }

    /// Parses the whole chunk in one go, which is fast. Returns `None` at any error, and the caller then parses it
    /// statement by statement to locate that.
    fn all_at_once(mut self) -> Option<ValueBatch> {
        let document = self.input.scopes.as_ref().map(|[before, after]| before.document_for(self.text, after).0);
        for quad in parser(self.input.file.syntax).for_slice(document.as_deref().unwrap_or(self.text)) {
            let mut quad = quad.ok()?;
            self.budget.take_quad(&quad).ok()?;
            self.converter.push(&mut quad, &mut self.batch).ok()?;
        }
        // The lenient parser lets a string run on into the next lines. With one statement a line, a count shows that.
        let bytes = self.text.as_bytes();
        let is_statement = |line: &Range<usize>| !matches!(bytes[line.clone()].trim_ascii_start(), [] | [b'#', ..]);
        (document.is_some() || lines::split(bytes).filter(is_statement).count() == self.batch.rows)
            .then_some(self.batch)
    }

    /// Parses each statement of the chunk by itself, so that an error has a location and spoils no other statement.
    fn by_statement(mut self) -> ValueBatch {
        let text = self.text;
        let Some([before, _]) = &self.input.scopes else {
            for line in lines::split(text.as_bytes()) {
                let statement = text[line.clone()].trim_start_matches(BOM);
                self.statement(line.end - statement.len()..line.end, statement, 0);
            }
            return self.batch;
        };
        let mut scope = Scope::clone(before);
        for segment in turtle::segments(text, true) {
            let range = segment.range.clone();
            let error = match segment.kind {
                SegmentKind::Open | SegmentKind::Close if self.input.file.syntax == RdfSyntax::Turtle => {
                    let message = "this is not Turtle 1.1, which has no braces; graphs are for TriG";
                    self.reject(RdfError::syntax(message), range, 0);
                    break;
                }
                SegmentKind::Open if scope.graph.is_some() => Some("a graph starts before the last one has ended"),
                SegmentKind::Close if scope.graph.is_none() => Some("this brace closes nothing"),
                _ => segment.error,
            };
            match (error, &segment.kind) {
                (Some(error), _) => self.reject(RdfError::new(InputErrorKind::Syntax, error), range, 0),
                (None, SegmentKind::Close) => {}
                (None, kind) => {
                    let (mut document, offset) = scope.document_for(&text[range.clone()], &scope);
                    // The name of a graph is checked as that of an empty one.
                    if let SegmentKind::Open = kind {
                        document.push('}');
                    }
                    self.statement(range, &document, offset);
                }
            }
            if !self.batch.takes_rows() {
                break;
            }
            scope.advance(&segment, text);
        }
        self.batch
    }

    /// Parses one RDF statement and adds its triples to the batch. `range` is where the statement is in the chunk.
    /// `document` is the statement wrapped in the `@prefix`, `@base` and graph braces that it needs to parse alone, and
    /// `offset` is where the statement starts in that.
    fn statement(&mut self, range: Range<usize>, document: &str, offset: usize) {
        let quads = match self.quads(document) {
            Ok(quads) => quads,
            Err((error, at)) => return self.reject(error, range, at.saturating_sub(offset)),
        };
        for mut quad in quads {
            let Err(error) = self.converter.push(&mut quad, &mut self.batch) else { continue };
            let inside = self.text[range.clone()].find(&error.culprit).unwrap_or(0);
            self.reject(error, range.clone(), inside);
        }
    }

    /// Parses `document` into quads, or else returns the first error with its offset in `document`.
    fn quads(&mut self, document: &str) -> Result<Vec<Quad>, (RdfError, usize)> {
        let syntax = self.input.file.syntax;
        let offset = |error: &RdfSyntaxError| error.location().map_or(0, |at| at.start.offset as usize);
        self.budget.take(document.len()).map_err(|error| (error, 0))?;
        let mut quads = Vec::new();
        for quad in parser(syntax).for_slice(document) {
            let quad = quad.map_err(|error| (RdfError::of_syntax(&error, format(syntax)), offset(&error)))?;
            self.budget.take_quad(&quad).map_err(|error| (error, 0))?;
            quads.push(quad);
        }
        Ok(quads)
    }

    /// Handles a malformed statement. It is counted as skipped if the import has `skip_bad_rows` and `error` is not
    /// fatal. Otherwise the batch ends with `error`. `range` is where the statement is in the chunk, and `inside` is
    /// the offset of the error in the statement.
    fn reject(&mut self, error: RdfError, range: Range<usize>, inside: usize) {
        if !self.batch.takes_rows() {
            return;
        }
        let RdfFile { name, import, .. } = &*self.input.file;
        let excerpt = self.input.chunk.excerpt(name);
        let statement = self.text[range.clone()].trim_end();
        let inside = (0..=inside.min(statement.len())).rfind(|&at| statement.is_char_boundary(at)).unwrap_or(0);
        let is_skipped = import.skip_bad_rows && !error.is_fatal;
        let span = || excerpt.span(range.start + inside..range.end);
        let error = || DiagnosticBuilder::error(error.kind, error.message).fail_at(&span(), error.hint);
        if is_skipped { self.batch.warnings.skip(1, 1, error) } else { self.batch.error = Some(error()) }
    }
}

/// A bound on the memory that parsing one chunk of RDF may take. It holds the bytes that are left for the chunk's
/// triples, each counted in full, with prefixes expanded and with its own copy of a shared subject or predicate.
///
/// One long prefix or subject can stand in every triple of a batch, and the limit on memory is only checked between
/// waves of batches.
struct ExpansionBudget(usize);

impl ExpansionBudget {
    /// The budget for parsing `text`, a chunk of RDF. Its triples, written out in full, may take 256 times its length,
    /// but at least 16 MiB and at most 256 MiB.
    fn for_text(text: &str) -> Self {
        Self(text.len().saturating_mul(256).clamp(16 << 20, 256 << 20))
    }

    /// Charges `bytes` to this bound on the size of a chunk's triples. Fails if fewer are left.
    fn take(&mut self, bytes: usize) -> Result<(), RdfError> {
        let message = "written out in full, the statements here are more than 256 times as long, or over 256 MiB";
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| RdfError::too_large(message))?;
        Ok(())
    }

    /// Charges the length of the terms of `quad` to this bound on the size of a chunk's triples. Fails if too little is
    /// left.
    #[inline]
    fn take_quad(&mut self, quad: &Quad) -> Result<(), RdfError> {
        let triple = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
        self.take(graph_name(quad).map_or(0, length) + triple.map(length).iter().sum::<usize>())
    }
}

#[inline]
fn length(term: TermRef<'_>) -> usize {
    match term {
        TermRef::NamedNode(node) => node.as_str().len(),
        TermRef::BlankNode(node) => node.as_str().len(),
        TermRef::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
        #[allow(unreachable_patterns, reason = "another crate can turn on RDF 1.2 in `oxrdf`")]
        _ => 0,
    }
}
