//! Details of how a part of a program was written, which comparing and hashing ignore.

use chasekit_diagnostic::Span;

/// Wraps a field, such as a span, that `==` and hashing are to ignore. All values compare equal and hash alike, so two
/// atoms that differ only in where they were written are equal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Metadata<T>(pub T);

/// The span at which a part of a program was written, if it was parsed from text.
pub type Location = Metadata<Option<Span>>;

impl<T> PartialEq for Metadata<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Metadata<T> {}

impl<T> std::hash::Hash for Metadata<T> {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}
