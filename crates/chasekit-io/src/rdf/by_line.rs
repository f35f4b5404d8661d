//! N-Triples and N-Quads. A line is a statement, so all threads parse, and a bad line harms no other.

use std::sync::Arc;

use chasekit_engine::Dictionary;
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Import, InputError, RdfSyntax};
use oxrdf::Quad;

use super::term::Converter;
use super::{Flaw, parser};
use crate::block::{Block, Notes, Parsed, Reader, Terms};
use crate::bytes::lines::{self, Excerpt, MARK};
use crate::bytes::{Chunk, Cutter, encoding};

pub(super) struct LineReader<'a> {
    file: Arc<File>,
    cutter: Cutter<'a>,
}

/// What the blocks have in common.
struct File {
    name: String,
    import: Import,
    syntax: RdfSyntax,
}

struct Lines {
    file: Arc<File>,
    chunk: Chunk,
    most_rows: usize,
}

impl<'a> LineReader<'a> {
    pub fn new(import: &Import, syntax: RdfSyntax, cutter: Cutter<'a>) -> Self {
        Self { file: Arc::new(File { name: cutter.file.clone(), import: import.clone(), syntax }), cutter }
    }
}

impl Reader for LineReader<'_> {
    fn arity(&self) -> Option<usize> {
        self.file.import.arity()
    }

    fn next_block(&mut self, most_rows: usize) -> Result<Option<Box<dyn Block>>, InputError> {
        let Some(chunk) = self.cutter.next(lines::whole)? else { return Ok(None) };
        Ok(Some(Box::new(Lines { file: Arc::clone(&self.file), chunk, most_rows })))
    }

    fn is_done(&self) -> bool {
        self.cutter.is_done()
    }

    fn notes(&mut self) -> Notes {
        Notes::of(&self.cutter)
    }
}

impl Block for Lines {
    fn parse(self: Box<Self>, dictionary: &Dictionary) -> Parsed {
        let (text, evidence) = encoding::decode(&self.chunk.bytes, self.chunk.first_line);
        let mut terms = self.all_at_once(&text).unwrap_or_else(|| self.line_by_line(&text));
        terms.notes.evidence = evidence;
        Box::new(terms).parse(dictionary)
    }
}

impl Lines {
    fn converter(&self) -> Converter<'_> {
        Converter { has_graphs: self.file.syntax == RdfSyntax::NQuads, base: self.file.import.base.as_deref() }
    }

    /// The quick way, for a block in which nothing is wrong.
    fn all_at_once(&self, text: &str) -> Option<Terms> {
        let (converter, mut terms) = (self.converter(), Terms::new(&self.file.import, self.most_rows));
        for quad in parser(&self.file.import, self.file.syntax).for_slice(text) {
            converter.push(&quad.ok()?, &mut terms).ok()?;
        }
        // The lenient parser lets a string run on into the next lines.
        let is_statement = |line: &[u8]| !matches!(line.trim_ascii_start(), [] | [b'#', ..]);
        let statements = lines::split(text.as_bytes()).filter(|line| is_statement(&text.as_bytes()[line.clone()]));
        (statements.count() == terms.rows()).then_some(terms)
    }

    fn line_by_line(&self, text: &str) -> Terms {
        let File { name, import, syntax } = &*self.file;
        let excerpt = Excerpt { file: name, text, first_line: self.chunk.first_line };
        let (converter, mut terms) = (self.converter(), Terms::new(import, self.most_rows));
        for line in lines::split(text.as_bytes()) {
            let statement = text[line.clone()].trim_start_matches(MARK);
            let quads: Result<Vec<Quad>, _> = parser(import, *syntax).for_slice(statement).collect();
            let offset = quads.as_ref().err().and_then(|error| error.location()).map(|place| place.start.offset);
            let quads = quads.map_err(|error| Flaw::of_syntax(&error, *syntax));
            if !terms.takes_rows() {
                break;
            }
            let Err(flaw) = quads.and_then(|quads| quads.iter().try_for_each(|it| converter.push(it, &mut terms)))
            else {
                continue;
            };
            let start = line.end - statement.len() + offset.map_or(0, |offset| statement.len().min(offset as usize));
            let error =
                || Draft::error(flaw.kind, flaw.message).at(&excerpt.span(start..line.end), "").hint(flaw.hint).fail();
            if import.skip_bad_rows { terms.notes.skip(1, error) } else { terms.fault = Some(error()) }
        }
        terms
    }
}
