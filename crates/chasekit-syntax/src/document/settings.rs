//! What the texts of a document have declared and its caller has set, apart from statements and predicates.

use chasekit_value::{Dialect, Namespaces};

use super::parameters::Parameters;

/// The state that carries over from one text of a document to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub names: Namespaces,
    pub parameters: Parameters,
    /// The dialect of all texts, [`Dialect::Rls`] if they differ, or `None` if there is no text yet.
    pub dialect: Option<Dialect>,
    /// How many nulls the parsers have made up for variables in facts.
    pub anonymous_nulls: usize,
    /// The caller's choice for or against the unique name assumption (UNA), which overrides the texts.
    pub chosen_una: Option<bool>,
    /// Whether some text asks for the UNA: by `@una` in DLGP, or by an EGD in another dialect.
    pub text_needs_una: bool,
    /// Whether some text is in DLGP, the one dialect in which names are not unique by default.
    pub has_dlgp: bool,
}

impl Settings {
    /// Whether the unique name assumption holds, so that an EGD which equates two IRIs is a clash.
    pub fn has_unique_names(&self) -> bool {
        self.chosen_una.unwrap_or(self.text_needs_una || !self.has_dlgp)
    }
}
