#![doc = include_str!("tutorial.md")]

pub use chasekit_analysis::{Analysis, Analyzer, Verdict};
pub use chasekit_diagnostic::{Diagnostic, InputError, InputErrorKind, Span};
pub use chasekit_engine::{CancelToken, Limit, Options, Progress};
pub use chasekit_plan::Program;
pub use chasekit_reasoner::query::{Completeness, Counterexample};
pub use chasekit_reasoner::{
    Answer, Answers, Changes, Chase, Clash, Entailment, Error, Facts, Inquiry, Model, Open, Origin, Refused, Reply,
    Stopped, TreeChase, TreeResult, Unfinished, Violation, entails, is_contained,
};
pub use chasekit_syntax::{
    Aggregate, Atom, Call, Comparator, Comparison, Constraint, Equality, Fact, Literal, PreparedQuery, Query, Rule,
    Term,
};
pub use chasekit_tree::TreeStatistics;
pub use chasekit_value::convert::{Columns, FromValue, FromValues, Iri, ToValue, ToValues};
pub use chasekit_value::function::AggregateKind;
pub use chasekit_value::{Dialect, Value, ValueKind};

/// The parts of an [`Analysis`], and what the methods of an [`Analyzer`] return.
pub mod analysis {
    pub use chasekit_analysis::{
        Certificate, Component, Criterion, DatabaseVerdict, Edge, Graph, Obstacle, ObstacleKind, Position, Propagation,
        PropagationFailure, Ranking, Saturation, TreeRefusal, TreeShape, Variable, Verification, Witness,
    };
}

/// Programs and tables on disk. This module needs the `files` feature.
///
/// Every file may be gzipped, and in UTF-8, UTF-16 or Windows-1252. To read from standard input, give the path `-`.
#[cfg(feature = "files")]
pub mod files {
    pub use chasekit_reasoner::files::{
        Existing, Reader, read_certificate, read_into, read_program, read_queries, read_query, write,
    };
}

/// Rust types for the decimals, dates, times and durations of XML Schema.
///
/// Each parses from and prints as its lexical form, which is also how it converts to the types of other crates. Each
/// compares by value, as `=` and `<` in a rule do.
pub mod xsd {
    pub use chasekit_value::xsd::{Date, DateTime, Decimal, Duration, Time};
}

/// Why a fact holds, or does not: what [`Model::why`] and [`Model::why_not`] return.
pub mod proof {
    pub use chasekit_reasoner::proof::{Absence, Claim, Miss, Proof, Reason, Step};
}
pub use proof::Proof;

/// Tells whether the chase of the rules ends on every database, how large it can get, and why.
///
/// Adding facts can change the rules in one case, and they then have to be analysed again: a call of a Boolean
/// function, such as `isInteger(?x)`, becomes an ordinary atom once the program has facts of a predicate with that
/// name.
///
/// Use an [`Analyzer`] to set a budget of steps, or to compute only a part of the analysis.
#[must_use]
pub fn analyze(program: &Program) -> Analysis {
    Analyzer::new(program).analyze()
}

/// Tells whether the chase ends on the program's own facts and tables.
///
/// It may end on these facts even if [`analyze`] says "diverges", which only means that the chase is endless on some
/// database.
///
/// # Errors
/// If a table cannot be read, or a limit other than the budget of steps is reached.
pub fn analyze_database(program: &Program, options: &Options) -> Result<analysis::DatabaseVerdict, Error> {
    chasekit_reasoner::check_database(program, options)
}

/// Runs the Datalog-first restricted chase to its end, with the default [`Options`].
///
/// Use a [`Chase`] to set limits, or to add and remove facts.
///
/// # Errors
/// If a table cannot be read, a constraint is violated, or an equality rule equates two constants that cannot be equal.
/// Also if the chase is not proved to end and reaches the default cap: a million nulls or values that expressions
/// compute, or ten million facts or about a billion steps after the first of those. Also if the process is about to
/// run out of memory.
pub fn chase(program: &Program) -> Result<Model, Unfinished> {
    Chase::new(program).finish()
}

/// Finds the certain answers to a query and proves that they are complete, whether or not the chase ends.
///
/// It runs only what the query needs, and always ends. Warnings about those rules and tables come
/// [with the answers](Answers::warnings). An [`Inquiry`] takes limits and several queries.
///
/// ```
/// use chasekit::{Program, Reply};
///
/// let program: Program = "
///     parent(?x, !y), person(!y) :- person(?x) .
///     person(ada) ."
///     .parse()?;
/// let reply = chasekit::query(&program, &"q(?x) :- parent(?x, ?y), parent(?y, ?z) .".parse()?)?;
/// let Reply::Complete { answers, .. } = reply else { panic!("a finite model shows that there are no more") };
/// assert_eq!(answers.map(|answer| answer.to_string()).collect::<Vec<_>>(), ["ada"]);
/// # Ok::<(), chasekit::Error>(())
/// ```
///
/// # Errors
/// If the query does not fit the program, a table that it needs cannot be read, a constraint is violated, or two
/// constants clash.
pub fn query(program: &Program, query: &Query) -> Result<Reply, Error> {
    chasekit_reasoner::answer_query(program, query)
}

/// Runs the tree chase to its end, with the default [`Options`], and returns all facts without nulls that follow. It
/// takes only rules whose nulls form a tree, and saves memory by holding one path of that tree at a time.
///
/// Use a [`TreeChase`] to set limits, or to answer a query.
///
/// # Errors
/// If the tree chase does not support the rules, a table cannot be read, or a constraint is violated.
pub fn tree_chase(program: &Program) -> Result<TreeResult, Error> {
    TreeChase::new(program)?.finish()
}

#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;
