//! Details of how a part of a program was written, which comparing and hashing ignore.

use chasekit_diagnostic::Span;

/// How something was written. It takes no part in comparing or hashing that thing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Metadata<T>(pub T);

/// Where something was written.
pub(crate) type Location = Metadata<Option<Span>>;

impl<T> PartialEq for Metadata<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Metadata<T> {}

impl<T> std::hash::Hash for Metadata<T> {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}
