//! Whether a document makes the unique name assumption (UNA).
//!
//! A text takes a side by a directive, or else by having an EGD, which was written for the default of its dialect. The
//! assumption holds for all rules or for none, so texts on different sides are an error. The one exception is a
//! directive in a text without EGDs: it can only be meant for the other texts, and replaces their defaults.

use chasekit_diagnostic::{InputError, Span, invalid};
use chasekit_value::Dialect;

use crate::Equality;

/// What the caller and the texts of a document say of the unique name assumption.
#[derive(Clone, Debug, Default)]
pub(crate) struct UniqueNames {
    /// The caller's choice, which overrides the texts.
    pub chosen: Option<bool>,
    /// The directives of all texts, in order.
    directives: Vec<Side>,
    /// How many of `directives` are in texts that have been read to their end.
    finished: usize,
    /// The side of each text that has an EGD and no directive.
    defaults: Vec<Side>,
    /// Whether some text has a directive and no EGD.
    replaces_defaults: bool,
    /// Whether some text is in DLGP, the one dialect in which names are not unique by default.
    has_dlgp: bool,
}

/// The side that a text takes, with the directive or the equality by which it does.
#[derive(Clone, Debug)]
struct Side {
    are_unique: bool,
    span: Option<Span>,
}

impl UniqueNames {
    /// Whether names are unique, if the caller or some text has said so.
    pub fn settled(&self) -> Option<bool> {
        self.chosen.or(self.sides().next().map(|side| side.are_unique))
    }

    /// Whether names are unique.
    pub fn hold(&self) -> bool {
        self.settled().unwrap_or(!self.has_dlgp)
    }

    /// Records the directive at `span`, which says whether names are unique.
    pub fn add_directive(&mut self, are_unique: bool, span: Span) {
        self.directives.push(Side { are_unique, span: Some(span) });
    }

    /// Records the end of a text in `dialect`, of which `equality` is the first equality in a head. Fails if the texts
    /// now disagree, unless the caller has chosen.
    pub fn end_text(&mut self, dialect: Dialect, equality: Option<&Equality>) -> Result<(), InputError> {
        self.has_dlgp |= dialect == Dialect::Dlgp;
        if self.directives.len() > self.finished {
            self.finished = self.directives.len();
            self.replaces_defaults |= equality.is_none();
        } else if let Some(equality) = equality {
            self.defaults.push(Side { are_unique: dialect != Dialect::Dlgp, span: equality.span().cloned() });
        }
        let first_for = |are_unique: bool| self.sides().find(|side| side.are_unique == are_unique);
        let (None, Some(yes), Some(no)) = (self.chosen, first_for(true), first_for(false)) else { return Ok(()) };
        let hint = "choose with `--unique-names yes` or `no`, or with `Program::set_unique_names`; a file says it with \
                    `@unique-names no .` in `.rls`, and with `@una` in DLGP";
        let error = invalid("the program disagrees with itself on whether names are unique");
        let error = error.at(yes.span.as_ref(), "two names clash here").at(no.span.as_ref(), "two names merge here");
        Err(error.hint(hint).fail())
    }

    /// The sides that have to agree.
    fn sides(&self) -> impl Iterator<Item = &Side> {
        self.directives.iter().chain(if self.replaces_defaults { &[] } else { &self.defaults[..] })
    }
}
