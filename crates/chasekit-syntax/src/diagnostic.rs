//! Messages about the user's own lines, and the error that carries them.
//!
//! The other chasekit crates build messages with [`Draft`]; users only read them.

use std::cmp::Reverse;
use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::Span;
use crate::markup::legible;

/// What kind of fault an [`InputError`] reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InputErrorKind {
    /// The text does not follow the grammar.
    Syntax,
    /// The input uses a feature that this release does not have, such as negation.
    Unsupported,
    /// The input is well formed but has no meaning, such as an unsafe rule.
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
    /// What happened, in one line.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The main place, if the subject came from text.
    pub fn span(&self) -> Option<&Span> {
        self.labels.first().map(|(span, _)| span)
    }

    /// Every place that the message speaks of, each with its remark.
    pub fn labels(&self) -> impl Iterator<Item = (&Span, &str)> {
        self.labels.iter().map(|(span, label)| (span, label.as_str()))
    }

    /// What to do about it.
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
        let same_lines = |a: &(Span, String), b: &(Span, String)| a.0.same_source(&b.0) && a.0.lines() == b.0.lines();
        for labels in self.labels.chunk_by(same_lines) {
            let first = &labels[0].0;
            let (offset, lines) = first.lines();
            let marks = labels.iter().map(|(span, label)| {
                let inside = |at: usize| (at - offset).min(lines.len());
                let mark = AnnotationKind::Primary.span(inside(span.range().start)..inside(span.range().end));
                mark.label((!label.is_empty()).then(|| legible_lines(label)))
            });
            group =
                group.element(Snippet::source(lines).line_start(first.line()).path(first.file()).annotations(marks));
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

/// The renderer makes titles and source lines safe for a terminal, but trusts all other text.
fn legible_lines(text: &str) -> String {
    Vec::from_iter(text.split('\n').map(|line| legible(line, usize::MAX))).join("\n")
}

/// A [`Diagnostic`] under construction.
#[derive(Clone, Debug)]
#[must_use]
pub struct Draft(Box<Diagnostic>);

impl Draft {
    fn new(severity: Severity, message: String) -> Self {
        Self(Box::new(Diagnostic { severity, message, labels: Vec::new(), hint: None }))
    }

    /// Starts an error.
    pub fn error(kind: InputErrorKind, message: impl Into<String>) -> Self {
        Self::new(Severity::Error(kind), message.into())
    }

    /// Starts a warning.
    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    /// Starts an explanation.
    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    /// Marks a place, if there is one.
    pub fn at<'a>(mut self, span: impl Into<Option<&'a Span>>, label: impl Into<String>) -> Self {
        self.0.labels.extend(span.into().map(|span| (span.clone(), label.into())));
        self
    }

    /// Says what to do.
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// The finished message.
    pub fn done(self) -> Diagnostic {
        *self.0
    }

    /// The finished message, as an error.
    pub fn fail(self) -> InputError {
        InputError { diagnostics: vec![self.done()] }
    }
}

/// Input that cannot be used, with one message for each fault that was found.
///
/// `Debug` prints the same text as `Display`, so the error reads well when `main` returns it.
#[derive(Clone)]
pub struct InputError {
    /// Never empty.
    diagnostics: Vec<Diagnostic>,
}

impl InputError {
    /// The kind of the first fault.
    pub fn kind(&self) -> InputErrorKind {
        match self.diagnostics[0].severity {
            Severity::Error(kind) => kind,
            Severity::Warning | Severity::Note => InputErrorKind::Invalid,
        }
    }

    /// One message for each fault, in the order of the input.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

/// `error`, with `place` in front of each of its messages.
pub fn within(mut error: InputError, place: impl fmt::Display) -> InputError {
    error.diagnostics.iter_mut().for_each(|it| it.message = format!("{place}: {}", it.message));
    error
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let messages: Vec<String> = self.diagnostics.iter().map(Diagnostic::to_string).collect();
        f.write_str(&messages.join("\n\n"))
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
pub struct Faults(Vec<Diagnostic>);

impl Faults {
    const MOST: usize = 20;

    /// Keeps the error of `result`, and hands on its value.
    pub fn keep<T>(&mut self, result: Result<T, InputError>) -> Option<T> {
        result.map_err(|error| self.0.extend(error.diagnostics)).ok()
    }

    /// Whether more errors would only bury the first ones.
    pub fn is_full(&self) -> bool {
        self.0.len() >= Self::MOST
    }

    /// Fails if any error was kept.
    pub fn finish(mut self) -> Result<(), InputError> {
        self.0.truncate(Self::MOST);
        if self.0.is_empty() { Ok(()) } else { Err(InputError { diagnostics: self.0 }) }
    }
}

/// The candidate that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The edit distance is quadratic, and a slip is as visible in the last few characters.
    let tail = |text: &str| text.chars().rev().take(64).flat_map(char::to_lowercase).collect::<String>();
    let wanted = tail(name);
    let local = name.rsplit(['/', '#']).next().unwrap_or(name);
    let allowed = (local.chars().count() / 3).clamp(1, 4);
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name)
        .map(|candidate| {
            let same_local = candidate.rsplit(['/', '#']).next() == Some(local);
            (if same_local { 0 } else { strsim::osa_distance(&wanted, &tail(candidate)) }, candidate)
        })
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, candidate)| (distance, Reverse(common_start(name, candidate))))
        .map(|(_, candidate)| candidate)
}

/// How many characters two names share at their start, whatever their case.
fn common_start(left: &str, right: &str) -> usize {
    left.chars().zip(right.chars()).take_while(|(left, right)| left.eq_ignore_ascii_case(right)).count()
}
