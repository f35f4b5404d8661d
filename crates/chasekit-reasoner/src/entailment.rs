//! Questions about rules and queries, whatever the facts are.

use chasekit_diagnostic::InputError;
use chasekit_engine::{Guard, Limits, Options};
use chasekit_plan::Program;
use chasekit_syntax::{Query, Rule};

use crate::error::Stopped;
use crate::query::{Claim, Counterexample};

/// Whether something holds in every model of some rules, finite or not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub enum Entailment {
    /// The rule or the containment that was asked about holds in every model.
    Yes,
    /// The rule or the containment that was asked about does not hold, and this finite model is a counterexample.
    No(Counterexample),
    /// A limit was reached before the rule or the containment that was asked about was proved or refuted.
    Open(Stopped),
}

/// Tells whether `rule` holds in every model of the rules and constraints of `program`. The program's facts and tables
/// play no part.
///
/// It ends even without limits in `options`: a default cap on the size of the chase then stops it, with
/// [`Entailment::Open`].
///
/// ```
/// use chasekit::{Entailment, Options, Program, entails};
///
/// let program: Program = "parent(?x, !y), person(!y) :- person(?x) .".parse()?;
/// let has_grandparent = "parent(?x, !y), parent(!y, !z) :- person(?x) .".parse()?;
/// assert_eq!(entails(&program, &has_grandparent, &Options::new())?, Entailment::Yes);
///
/// let has_child = "parent(!y, ?x) :- person(?x) .".parse()?;
/// let Entailment::No(model) = entails(&program, &has_child, &Options::new())? else { panic!() };
/// assert!(model.facts().contains(&"person(_:x)".parse()?));
/// # Ok::<(), chasekit::Error>(())
/// ```
///
/// # Errors
/// If `rule` uses a predicate with the wrong arity, or if it or the program negates, compares, computes or aggregates.
/// Equalities in heads are fine.
pub fn entails(program: &Program, rule: &Rule, options: &Options) -> Result<Entailment, InputError> {
    Ok(decide(&Claim::entailment(program, rule)?, options))
}

/// Tells whether each answer to the query `inner` is also an answer to `outer`, in every model of the rules and
/// constraints of `program`.
///
/// ```
/// use chasekit::{Entailment, Options, Program, is_contained};
///
/// let program: Program = "parent(?x, !y), person(!y) :- person(?x) .".parse()?;
/// let (people, children) = ("q(?x) :- person(?x) .".parse()?, "q(?c) :- parent(?c, _) .".parse()?);
/// assert_eq!(is_contained(&program, &people, &children, &Options::new())?, Entailment::Yes);
/// assert!(matches!(is_contained(&program, &children, &people, &Options::new())?, Entailment::No(_)));
/// # Ok::<(), chasekit::Error>(())
/// ```
///
/// # Errors
/// As for [`entails`], and if the two heads differ in length.
pub fn is_contained(
    program: &Program,
    inner: &Query,
    outer: &Query,
    options: &Options,
) -> Result<Entailment, InputError> {
    Ok(decide(&Claim::containment(program, inner, outer)?, options))
}

fn decide(claim: &Claim, options: &Options) -> Entailment {
    match claim.refute(&Guard::new(Limits::of(options))) {
        Ok(None) => Entailment::Yes,
        Ok(Some(counterexample)) => Entailment::No(counterexample),
        Err(stopped) => Entailment::Open(stopped),
    }
}
