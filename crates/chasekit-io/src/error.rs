//! Why reading or writing did not finish.

use chasekit_diagnostic::InputError;
use chasekit_engine::Limit;

/// Why the reading of input or the writing of output did not finish.
#[derive(Debug)]
pub enum LoadError {
    /// A file is missing, malformed or cannot be written.
    Input(InputError),
    /// A limit of the run has stopped the reading or writing.
    Stopped(Limit),
}

impl From<InputError> for LoadError {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl From<Limit> for LoadError {
    fn from(limit: Limit) -> Self {
        Self::Stopped(limit)
    }
}

/// The error for an import or export whose format needs the Cargo feature named `feature`, which is off in this build.
/// `directive` is the span of that import or export.
#[cfg(not(all(feature = "rdf", feature = "json")))]
pub(crate) fn lacks_feature(feature: &str, directive: Option<&chasekit_diagnostic::Span>) -> InputError {
    let message = format!("{} is not supported by this build of chasekit", feature.to_uppercase());
    let hint = format!("turn on its `{feature}` feature");
    chasekit_diagnostic::unsupported(message).fail_at(directive, hint)
}
