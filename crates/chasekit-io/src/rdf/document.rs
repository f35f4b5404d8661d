//! Turtle, TriG and RDF/XML, which only one thread can parse. Others look the terms up meanwhile.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::Arc;

use chasekit_syntax::{Import, InputError, InputErrorKind, RdfSyntax};
use oxrdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term};
use oxrdfio::{RdfParseError, ReaderQuadParser};

use super::feed::{Feed, Source};
use super::term::Converter;
use super::xml::Screen;
use super::{Flaw, parser};
use crate::block::{Block, Notes, Reader, Terms};
use crate::bytes::Cutter;

pub(super) struct DocumentReader<'a> {
    import: &'a Import,
    syntax: RdfSyntax,
    source: Arc<Source<'a>>,
    quads: ReaderQuadParser<Box<dyn Read + Send + 'a>>,
    /// The number of each blank node. The parser names `[]` at random, and a file that is read again must give the
    /// same nulls.
    blank_nodes: HashMap<BlankNode, usize>,
    is_done: bool,
}

impl<'a> DocumentReader<'a> {
    pub fn new(import: &'a Import, syntax: RdfSyntax, cutter: Cutter<'a>) -> Self {
        let source = Source::new(cutter);
        let feed = Feed::new(Arc::clone(&source));
        let text: Box<dyn Read + Send> =
            if syntax == RdfSyntax::RdfXml { Box::new(Screen::new(feed)) } else { Box::new(feed) };
        let quads = parser(import, syntax).for_reader(text);
        Self { import, syntax, source, quads, blank_nodes: HashMap::new(), is_done: false }
    }

    fn renumber(&mut self, quad: &mut Quad) {
        let mut renumber = |node: &mut BlankNode| {
            let next = self.blank_nodes.len();
            let number = *self.blank_nodes.entry(node.clone()).or_insert(next);
            *node = BlankNode::new_from_unique_id(number as u128);
        };
        if let GraphName::BlankNode(node) = &mut quad.graph_name {
            renumber(node);
        }
        if let NamedOrBlankNode::BlankNode(node) = &mut quad.subject {
            renumber(node);
        }
        if let Term::BlankNode(node) = &mut quad.object {
            renumber(node);
        }
    }

    /// Adds the next statement to `terms`, or counts it as skipped.
    fn step(&mut self, terms: &mut Terms) -> Result<(), InputError> {
        let converter = Converter { has_graphs: self.syntax == RdfSyntax::TriG, base: None };
        let (flaw, line) = match self.quads.next() {
            None => {
                self.is_done = true;
                return Ok(());
            }
            Some(Ok(mut quad)) => {
                self.renumber(&mut quad);
                let Err(flaw) = converter.push(&quad, terms) else { return Ok(()) };
                (flaw, self.source.line())
            }
            Some(Err(RdfParseError::Io(error))) => return Err(self.unreadable(error)),
            Some(Err(RdfParseError::Syntax(error))) => {
                let line = error.location().map_or(self.source.line(), |place| place.start.line as usize + 1);
                let flaw = Flaw::of_syntax(&error, self.syntax);
                // After such an error these parsers no longer know which graph or element they are in.
                if self.syntax != RdfSyntax::Turtle {
                    let hint = "correct the file: what follows cannot be read for sure, so this is never skipped";
                    return Err(self.error(Flaw { hint, ..flaw }, line));
                }
                (flaw, line)
            }
        };
        if !self.import.skip_bad_rows {
            return Err(self.error(flaw, line));
        }
        terms.notes.skip(1, || self.error(flaw, line));
        Ok(())
    }

    fn error(&self, flaw: Flaw, line: usize) -> InputError {
        flaw.at_line(&self.source.cutter().file, line).at(self.import.span.as_ref(), "").fail()
    }

    fn unreadable(&self, error: io::Error) -> InputError {
        error.downcast::<InputError>().unwrap_or_else(|error| {
            let kind = match error.kind() {
                io::ErrorKind::OutOfMemory => InputErrorKind::TooLarge,
                io::ErrorKind::Unsupported => InputErrorKind::Unsupported,
                _ => InputErrorKind::Syntax,
            };
            self.error(Flaw { kind, message: error.to_string(), hint: "correct the file" }, self.source.line())
        })
    }
}

impl Reader for DocumentReader<'_> {
    fn arity(&self) -> Option<usize> {
        self.import.arity()
    }

    fn next_block(&mut self, most_rows: usize) -> Result<Option<Box<dyn Block>>, InputError> {
        if self.is_done {
            return Ok(None);
        }
        let mut terms = Terms::new(self.import, most_rows);
        while !self.is_done && !terms.is_full() {
            self.step(&mut terms).inspect_err(|_| self.is_done = true)?;
        }
        Ok(Some(Box::new(terms)))
    }

    fn is_done(&self) -> bool {
        self.is_done
    }

    fn notes(&mut self) -> Notes {
        Notes::of(&self.source.cutter())
    }
}
