//! RDF/XML, which only one thread can parse. Others look the terms up meanwhile.

mod entities;
mod feed;
mod outline;
mod screen;

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::ops::ControlFlow;
use std::sync::Arc;

use chasekit_syntax::{Import, InputError, InputErrorKind, RdfSyntax};
use oxrdfio::{RdfParseError, ReaderQuadParser};

use super::blank::Renaming;
use super::term::Converter;
use super::{Flaw, parser};
use crate::block::{Notes, Steps, Terms};
use crate::bytes::Cutter;
use feed::{Feed, Source};
use screen::Screen;

/// The most bytes in a tag or a text, and in all entities together, once entities are expanded.
const MAX_EXPANDED_BYTES: usize = 16 << 20;

fn malformed(cause: impl Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, format!("this is not well-formed XML: {cause}"))
}

fn too_large(what: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::OutOfMemory, what.into())
}

pub(super) struct XmlReader<'a> {
    import: &'a Import,
    source: Arc<Source<'a>>,
    quads: ReaderQuadParser<Screen<'a>>,
    renaming: Renaming<'static>,
}

impl<'a> XmlReader<'a> {
    pub fn new(import: &'a Import, cutter: Cutter<'a>) -> Self {
        let source = Source::new(cutter);
        // The base was checked when the directive was parsed.
        let with_base = import.base.as_ref().and_then(|base| parser(RdfSyntax::RdfXml).with_base_iri(base).ok());
        let quads = with_base
            .unwrap_or_else(|| parser(RdfSyntax::RdfXml))
            .for_reader(Screen::new(Feed::new(Arc::clone(&source)), import.base.clone()));
        Self { import, source, quads, renaming: Renaming::new([""; 2], 0) }
    }
}

impl Steps for XmlReader<'_> {
    /// Adds the next triple to `terms`, or counts it as skipped.
    fn step(&mut self, terms: &mut Terms) -> Result<ControlFlow<()>, InputError> {
        let flaw = match self.quads.next() {
            None => return Ok(ControlFlow::Break(())),
            Some(Ok(mut quad)) => {
                self.renaming.apply(&mut quad);
                let Err(flaw) = (Converter { has_graphs: false, base: None }).push(&quad, terms) else {
                    return Ok(ControlFlow::Continue(()));
                };
                flaw
            }
            Some(Err(RdfParseError::Io(error))) => match error.downcast::<InputError>() {
                Ok(unreadable) => return Err(unreadable),
                Err(refusal) => flaw_of(refusal),
            },
            // After such an error, the parser no longer knows which element it is in.
            Some(Err(RdfParseError::Syntax(error))) => {
                Flaw::fatal(InputErrorKind::Syntax, Flaw::of_syntax(&error, RdfSyntax::RdfXml).message)
            }
        };
        let is_skipped = flaw.is_skipped_by(self.import);
        let error =
            || flaw.at_line(&self.source.cutter().file, self.source.line()).at(self.import.span.as_ref(), "").fail();
        if !is_skipped {
            return Err(error());
        }
        terms.notes.skip(1, error);
        Ok(ControlFlow::Continue(()))
    }

    fn notes(&self) -> Notes {
        Notes::of(&self.source.cutter())
    }
}

/// What the [`Screen`] has refused.
fn flaw_of(error: io::Error) -> Flaw {
    let kind = match error.kind() {
        ErrorKind::OutOfMemory => InputErrorKind::TooLarge,
        ErrorKind::Unsupported => InputErrorKind::Unsupported,
        _ => InputErrorKind::Syntax,
    };
    Flaw::fatal(kind, error.to_string())
}
