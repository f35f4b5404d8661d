//! Whether two IRIs can be names of one thing.

use crate::Document;
use crate::value::Dialect;

/// What the texts of a program and its caller have said of that.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Naming {
    /// The caller's choice, which is true for unique names.
    chosen: Option<bool>,
    has_dlgp: bool,
    /// Whether some text asks for unique names.
    is_insisted_on: bool,
}

impl Naming {
    /// Takes note of `@una`.
    pub fn insist(&mut self) {
        self.is_insisted_on = true;
    }

    pub fn note_text(&mut self, dialect: Dialect, has_equality: bool) {
        self.has_dlgp |= dialect == Dialect::Dlgp;
        self.is_insisted_on |= dialect != Dialect::Dlgp && has_equality;
    }
}

impl Document {
    /// Whether it is a clash if an equality rule equates two IRIs. If not, they merge, and results list each name.
    pub fn has_unique_names(&self) -> bool {
        self.naming.chosen.unwrap_or(self.naming.is_insisted_on || !self.naming.has_dlgp)
    }

    /// Decides [whether names are unique](Self::has_unique_names), whatever the texts of the program say.
    pub fn set_unique_names(&mut self, are_unique: bool) {
        self.naming.chosen = Some(are_unique);
    }
}

impl Document {
    /// Whether the document has an equality rule.
    pub fn has_egds(&self) -> bool {
        self.has_equality
    }

    /// Whether two IRIs can merge in a chase of the document.
    pub fn equates_names(&self) -> bool {
        self.has_equality && !self.has_unique_names()
    }
}
