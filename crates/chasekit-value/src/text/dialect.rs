//! The syntaxes of rule files.

/// A syntax for programs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// The rule language of Nemo.
    Rls,
    /// DLGP 2, the language of Graal.
    Dlgp,
    /// The dependency, query and schema files of ChaseBench.
    ChaseBench,
}
