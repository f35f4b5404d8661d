//! Whether two IRIs can be names of one thing.

use chasekit_diagnostic::InputError;

use crate::Program;
use crate::value::{Dialect, Value, ValueKind};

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

impl Program {
    /// Whether it is a clash if an equality rule equates two IRIs. If not, they merge, and results list each name.
    ///
    /// Names are unique unless the program has DLGP text, no `@una`, and no equality rule in text of another syntax.
    /// A literal clashes with every other constant in any case.
    pub fn has_unique_names(&self) -> bool {
        self.naming.chosen.unwrap_or(self.naming.is_insisted_on || !self.naming.has_dlgp)
    }

    /// Decides [whether names are unique](Self::has_unique_names), whatever the texts of the program say.
    ///
    /// # Errors
    /// If names that merge could change what a rule negates, aggregates or computes. The program is then unchanged.
    pub fn set_unique_names(&mut self, are_unique: bool) -> Result<(), InputError> {
        let before = self.naming.chosen.replace(are_unique);
        self.check_strata().inspect_err(|_| self.naming.chosen = before)
    }
}

/// Whether `program` has an equality rule.
pub fn has_equality(program: &Program) -> bool {
    program.has_equality
}

/// Whether two IRIs can merge in a chase of `program`.
pub fn merges_names(program: &Program) -> bool {
    program.has_equality && !program.has_unique_names()
}

/// Whether `value` can give way to another term in a chase of `program`.
pub fn is_mergeable(program: &Program, value: &Value) -> bool {
    program.has_equality && value.is_null() || merges_names(program) && value.kind() == ValueKind::Iri
}
