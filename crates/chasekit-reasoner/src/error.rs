//! Why a run has no complete result.

use std::fmt;

use chasekit_analysis::TreeRefusal;
use chasekit_diagnostic::{Diagnostic, InputError, count, invalid};
use chasekit_engine::{Limit, Match, Stop};
use chasekit_plan::Program;
use chasekit_syntax::{Fact, Query};
use chasekit_value::Value;

use crate::Clash;

/// Why a run has no complete result.
///
/// `Debug` prints the same text as `Display`, so the error reads well when `main` returns it.
#[derive(Clone)]
#[non_exhaustive]
pub enum Error {
    /// Some input cannot be used, or a file cannot be written. That includes facts on which a rule or a query has no
    /// right result, as when a constraint divides by zero.
    Input(InputError),
    /// A limit was reached.
    Stopped(Stopped),
    /// Some constraints are violated, so the program has no model. The list has at least one violation.
    Inconsistent(Vec<Violation>),
    /// The tree chase does not support the rules, or the query.
    Refused(Refused),
    /// An equality rule equates two constants that cannot be equal, so the program has no model.
    Clash(Clash),
}

impl Error {
    /// The limit that stopped the run, if this error is [`Error::Stopped`].
    pub fn limit(&self) -> Option<Limit> {
        if let Self::Stopped(stopped) = self { Some(stopped.limit) } else { None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(error) => error.fmt(f),
            Self::Stopped(stopped) => {
                write!(f, "{stopped}")?;
                if stopped.limit == Limit::Runaway {
                    f.write_str(
                        "; to go on, set a limit such as `Options::max_facts`, \
                         or lift the cap with `Options::max_nulls(u64::MAX)`",
                    )?;
                }
                if stopped.limit == Limit::Memory {
                    f.write_str(
                        "; to go on, raise it with `Options::max_memory`, \
                         without which it is the default share of what the process may use",
                    )?;
                }
                if stopped.suits_query {
                    f.write_str("; `chasekit::query` needs no finished chase for its answers")?;
                }
                if stopped.suits_tree_chase {
                    f.write_str("; the tree chase takes these rules, and needs far less memory")?;
                }
                Ok(())
            }
            Self::Inconsistent(violations) => {
                const MOST: usize = 10;
                let messages: Vec<String> = violations.iter().take(MOST).map(Violation::to_string).collect();
                f.write_str(&messages.join("\n\n"))?;
                match violations.len().saturating_sub(MOST) {
                    0 => Ok(()),
                    more => write!(f, "\n\n{} violated", count(more, "more constraint is", "more constraints are")),
                }
            }
            Self::Refused(refused) => refused.fmt(f),
            Self::Clash(clash) => clash.fmt(f),
        }
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The source of an `Error` is what its variant holds, or the first violation. So a caller that has only a `dyn Error`
/// can find an [`InputError`], for example. The message of the error already includes that of its source.
///
/// ```
/// use std::error::Error as _;
///
/// let unfinished = chasekit::chase(&":- p(?x) .  p(a) .".parse()?).unwrap_err();
/// let error = unfinished.source().unwrap();
/// assert!(error.is::<chasekit::Error>() && error.source().unwrap().is::<chasekit::Violation>());
/// # Ok::<(), chasekit::Error>(())
/// ```
impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(match self {
            Self::Input(error) => error,
            Self::Stopped(stopped) => stopped,
            Self::Inconsistent(violations) => violations.first()?,
            Self::Refused(refused) => refused,
            Self::Clash(clash) => clash,
        })
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

/// Which limit stopped a run, and how many facts and nulls the run had by then.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stopped {
    limit: Limit,
    facts: u64,
    nulls: u64,
    pub(crate) suits_tree_chase: bool,
    /// Whether the message advises calling `chasekit::query`, which needs no finished chase. It does if a chase without
    /// limits was stopped because it grew large and was not proved to end.
    pub(crate) suits_query: bool,
}

impl Stopped {
    pub(crate) fn new(limit: Limit, facts: u64, nulls: u64) -> Self {
        Self { limit, facts, nulls, suits_tree_chase: false, suits_query: false }
    }

    /// The limit that stopped the run.
    pub fn limit(&self) -> Limit {
        self.limit
    }

    /// The number of facts that the run held when it stopped.
    pub fn facts(&self) -> u64 {
        self.facts
    }

    /// The number of nulls that the rules had made when the run stopped.
    pub fn nulls(&self) -> u64 {
        self.nulls
    }

    /// Whether the chase ran out of memory on rules for which the tree chase needs less.
    pub fn suits_tree_chase(&self) -> bool {
        self.suits_tree_chase
    }
}

impl std::error::Error for Stopped {}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let facts = count(self.facts, "fact", "facts");
        write!(f, "stopped by {}, with {facts} and {}", self.limit, count(self.nulls, "null", "nulls"))?;
        if self.limit == Limit::Runaway { f.write_str(", as the chase is not proved to end") } else { Ok(()) }
    }
}

/// A violated constraint, with one match of its body. It prints with the constraint's source line.
#[derive(Clone, Debug)]
pub struct Violation {
    constraint: usize,
    facts: Vec<Fact>,
    bindings: Vec<(String, Value)>,
    diagnostic: Diagnostic,
}

impl Violation {
    pub(crate) fn new(program: &Program, constraint: usize, Match { facts, bindings }: Match) -> Self {
        let violated = &program.constraints()[constraint];
        let name = match (violated.label(), violated.span()) {
            (Some(label), _) => format!("the constraint `{label}`"),
            (None, Some(_)) => "a constraint".to_owned(),
            (None, None) => format!("the constraint `{violated}`"),
        };
        let by = if facts.is_empty() { String::new() } else { format!(" by {}", chasekit_diagnostic::list(&facts)) };
        let message = format!("{name} is violated{by}");
        let diagnostic = invalid(message).at(violated.span(), "").done();
        Self { constraint, facts, bindings, diagnostic }
    }

    /// The index in the program of the constraint that is violated.
    pub fn constraint(&self) -> usize {
        self.constraint
    }

    /// The fact that each positive atom of the constraint's body matches.
    pub fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// The message about the violation, with the place of the constraint in the source.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.diagnostic
    }

    /// The name and the value of each variable that the constraint's body binds in the match.
    pub fn bindings(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.bindings.iter().map(|(name, value)| (name.as_str(), value))
    }
}

impl std::error::Error for Violation {}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(f)
    }
}

/// Why the tree chase does not take some rules. It prints with the source line of the rule.
#[derive(Clone, Debug)]
pub struct Refused(Box<(TreeRefusal, Diagnostic)>);

impl Refused {
    pub(crate) fn new(reason: TreeRefusal, program: &Program) -> Self {
        let diagnostic = chasekit_analysis::refusal_diagnostic(&reason, program);
        Self(Box::new((reason, diagnostic)))
    }

    pub(crate) fn of_query(query: &Query) -> Option<Self> {
        Some(Self(Box::new((TreeRefusal::NotPlain, chasekit_analysis::query_refusal(query)?))))
    }

    /// Why the tree chase does not take the rules or the query.
    pub fn reason(&self) -> &TreeRefusal {
        &self.0.0
    }

    /// The message about the refusal, with the places in the source that cause it.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.0.1
    }
}

impl std::error::Error for Refused {}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.1.fmt(f)
    }
}

/// Why a run has ended early: bad input or a limit. [`Halt::at`] turns it into an [`Error`], by adding the numbers of
/// facts and nulls.
pub(crate) enum Halt {
    Input(InputError),
    Limit(Limit),
}

impl Halt {
    /// The error for a run that has halted with this many `facts` and `nulls`.
    pub fn at(self, facts: u64, nulls: u64) -> Error {
        match self {
            Self::Input(error) => Error::Input(error),
            Self::Limit(limit) => Error::Stopped(Stopped::new(limit, facts, nulls)),
        }
    }

    /// The error for a run of `chase` that has halted, with its present counts of facts and nulls.
    pub fn in_chase(self, chase: &chasekit_engine::Chase) -> Error {
        self.at(chase.engine().store().facts(), chase.nulls_made())
    }
}

impl From<Limit> for Halt {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Fault(fault) => Self::Input(fault),
            Stop::Limit(limit) => Self::Limit(limit),
        }
    }
}

#[cfg(feature = "files")]
impl From<chasekit_io::LoadError> for Halt {
    fn from(error: chasekit_io::LoadError) -> Self {
        match error {
            chasekit_io::LoadError::Input(error) => Self::Input(error),
            chasekit_io::LoadError::Stopped(limit) => Self::Limit(limit),
        }
    }
}
