//! Messages about the user's own lines, and the error that carries them.
//!
//! The other chasekit crates build messages with [`DiagnosticBuilder`]; users only read them.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::Span;
use crate::markup::legible;

/// What kind of error an [`InputError`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InputErrorKind {
    /// The text does not follow the grammar.
    Syntax,
    /// The input uses a feature that is not supported, such as disjunction.
    Unsupported,
    /// The input follows the grammar, but fails another check, as an unsafe rule does.
    Invalid,
    /// The input is past a fixed bound, such as the greatest arity.
    TooLarge,
    /// A file could not be read or written.
    Io,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Severity {
    Error(InputErrorKind),
    Warning,
    Note,
}

/// An error, a warning or an explanation. It prints with the source lines that it speaks of.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    labels: Vec<(Span, String)>,
    hint: Option<String>,
}

impl Diagnostic {
    /// What the diagnostic reports, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The first span that the diagnostic points at. Returns `None` if it points at none, as for a rule that was built
    /// from code.
    pub fn span(&self) -> Option<&Span> {
        self.labels.first().map(|(span, _)| span)
    }

    /// Every span that the diagnostic points at, each with its label.
    pub fn labels(&self) -> impl Iterator<Item = (&Span, &str)> {
        self.labels.iter().map(|(span, label)| (span, label.as_str()))
    }

    /// The advice on how to fix the problem, if the diagnostic has any.
    pub fn hint(&self) -> Option<&str> {
        self.hint.as_deref()
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = match self.severity {
            Severity::Error(_) => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let same_lines = |a: &Span, b: &Span| Arc::ptr_eq(&a.source, &b.source) && a.lines() == b.lines();
        for labels in self.labels.chunk_by(|(a, _), (b, _)| same_lines(a, b)) {
            let first = &labels[0].0;
            let (offset, lines) = first.lines();
            let marks = labels.iter().map(|(span, label)| {
                let inside = |at: usize| (at - offset).min(lines.len());
                let mark = AnnotationKind::Primary.span(inside(span.start)..inside(span.end));
                mark.label((!label.is_empty()).then(|| legible_lines(label)))
            });
            let snippet = Snippet::source(lines).line_start(first.line()).path(first.file());
            group = group.element(snippet.annotations(marks));
        }
        let render = |group: Group<'_>| Renderer::plain().render(&[group]);
        match self.hint.as_deref().map(legible_lines) {
            None => f.write_str(&render(group)),
            // Without source lines, there is no margin for the hint to stand in.
            Some(hint) if self.labels.is_empty() => {
                write!(f, "{}\n{}", render(group), render(Group::with_title(Level::HELP.secondary_title(hint))))
            }
            Some(hint) => f.write_str(&render(group.element(Level::HELP.message(hint)))),
        }
    }
}

/// Replaces the characters of `text` that are unsafe in a terminal, and keeps its line breaks. Labels and hints need
/// this, as the `annotate_snippets` renderer only cleans titles and source lines.
fn legible_lines(text: &str) -> String {
    Vec::from_iter(text.split('\n').map(|line| legible(line, usize::MAX))).join("\n")
}

/// A [`Diagnostic`] under construction.
#[derive(Clone, Debug)]
#[must_use]
pub struct DiagnosticBuilder(Box<Diagnostic>);

impl DiagnosticBuilder {
    fn new(severity: Severity, message: String) -> Self {
        Self(Box::new(Diagnostic { severity, message, labels: Vec::new(), hint: None }))
    }

    /// Starts an error of the given `kind`.
    pub fn error(kind: InputErrorKind, message: impl Into<String>) -> Self {
        Self::new(Severity::Error(kind), message.into())
    }

    /// Starts a warning.
    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    /// Starts a note, which explains a result and reports no problem.
    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    /// Points the diagnostic at `span`, with `label` beside it. Does nothing if `span` is `None`.
    pub fn at<'a>(mut self, span: impl Into<Option<&'a Span>>, label: impl Into<String>) -> Self {
        if let Some(span) = span.into() {
            self.0.labels.push((span.clone(), label.into()));
        }
        self
    }

    /// Sets the advice on how to fix the problem.
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// The finished diagnostic.
    pub fn done(self) -> Diagnostic {
        *self.0
    }

    /// An [`InputError`] that holds only the finished diagnostic.
    pub fn fail(self) -> InputError {
        InputError { diagnostics: vec![self.done()] }
    }

    /// An [`InputError`] that holds only this diagnostic, which points at `span` without a label and advises `hint`.
    pub fn fail_at<'a>(self, span: impl Into<Option<&'a Span>>, hint: impl Into<String>) -> InputError {
        self.at(span, "").hint(hint).fail()
    }
}

/// Starts an error about input that follows the grammar but fails another check, as an unsafe rule does.
pub fn invalid(message: impl Into<String>) -> DiagnosticBuilder {
    DiagnosticBuilder::error(InputErrorKind::Invalid, message)
}

/// Starts an error about input that is past a fixed size limit.
pub fn too_large(message: impl Into<String>) -> DiagnosticBuilder {
    DiagnosticBuilder::error(InputErrorKind::TooLarge, message)
}

/// Starts an error about input that uses a feature which this build lacks.
pub fn unsupported(message: impl Into<String>) -> DiagnosticBuilder {
    DiagnosticBuilder::error(InputErrorKind::Unsupported, message)
}

/// Input that cannot be used, with one message for each problem that was found.
///
/// `Debug` prints the same text as `Display`, so the error reads well when `main` returns it.
#[derive(Clone)]
pub struct InputError {
    /// One message for each problem. There is always at least one.
    diagnostics: Vec<Diagnostic>,
}

impl InputError {
    /// The kind of the first diagnostic of this error.
    pub fn kind(&self) -> InputErrorKind {
        if let Severity::Error(kind) = self.diagnostics[0].severity { kind } else { InputErrorKind::Invalid }
    }

    /// One diagnostic for each problem, in the order of the input.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

/// `error`, with `context` and a colon in front of each of its messages.
pub fn within(mut error: InputError, context: impl fmt::Display) -> InputError {
    for diagnostic in &mut error.diagnostics {
        diagnostic.message = format!("{context}: {}", diagnostic.message);
    }
    error
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.diagnostics.iter().map(Diagnostic::to_string)).join("\n\n"))
    }
}

impl fmt::Debug for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for InputError {}

/// Collects errors, so that several can be reported at once.
#[derive(Debug, Default)]
pub struct ErrorCollector(Vec<Diagnostic>);

impl ErrorCollector {
    const MAX_ERRORS: usize = 20;

    /// Records `error`.
    pub fn push(&mut self, error: InputError) {
        self.0.extend(error.diagnostics);
    }

    /// Records the error of `result`, or else returns its value.
    pub fn keep<T>(&mut self, result: Result<T, InputError>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    /// Whether the collector holds the most errors that one `InputError` reports. Further ones would be dropped, so the
    /// caller can stop looking for them.
    pub fn is_full(&self) -> bool {
        self.0.len() >= Self::MAX_ERRORS
    }

    /// Fails with the recorded errors, if there are any.
    pub fn finish(mut self) -> Result<(), InputError> {
        self.0.truncate(Self::MAX_ERRORS);
        if self.0.is_empty() { Ok(()) } else { Err(InputError { diagnostics: self.0 }) }
    }
}
