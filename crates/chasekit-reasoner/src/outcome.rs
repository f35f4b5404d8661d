//! Turns the state in which a run has left its chase into an [`Error`].

use chasekit_analysis::tree_layout;
use chasekit_engine::{Chase, Guard, Limit, Limits, Options};
use chasekit_plan::Program;

use crate::error::Halt;
use crate::{Clash, Error, Violation};

/// Fails with [`Error::Input`] if the run of `chase` has ended on a fault, or else with [`Error::Clash`] if an EGD has
/// equated two constants that cannot be equal, or else with [`Error::Inconsistent`] if constraints are violated.
/// `program` supplies the rules and constraints for the messages.
pub(crate) fn check_consistency(chase: &Chase, program: &Program, threads: Option<usize>) -> Result<(), Error> {
    if let Some(fault) = chase.fault() {
        return Err(fault.clone().into());
    }
    // The limits may be used up, and each match is known to be there.
    let guard = Guard::new(Limits { threads, ..Limits::none() });
    let engine = chase.engine();
    let stopped = |limit: Limit| Halt::from(limit).in_chase(chase);
    if let Some(clash) = chase.clash(&mut guard.meter()).map_err(stopped)? {
        return Err(Error::Clash(Clash::new(clash, engine, program)));
    }
    let violation =
        |(index, clause)| Some(Violation::new(program, index, engine.first_match(clause, &mut guard.meter()).ok()??));
    let violations: Vec<Violation> = chase.violated().filter_map(violation).collect();
    match violations[..] {
        // On its way to the match, a search in another order can meet a text that is too long.
        [] if chase.is_inconsistent() => Err(stopped(Limit::TextSize)),
        [] => Ok(()),
        _ => Err(Error::Inconsistent(violations)),
    }
}

/// Adds to `error` the advice to use the tree chase, if memory has run out and the tree chase would need less for
/// `program`.
pub(crate) fn with_advice(mut error: Error, program: &Program, limits: &Limits) -> Error {
    if let Error::Stopped(stopped) = &mut error
        && stopped.limit() == Limit::Memory
    {
        // Advice is not worth much more of what has just run out.
        let (budget, memory) = (Some(Options::DEFAULT_BUDGET / 30), Some(8 << 20));
        let brief = Limits { budget, memory, cancel: limits.cancel.clone(), ..Limits::none() };
        let layout = tree_layout(program, &brief).ok().and_then(Result::ok);
        stopped.suits_tree_chase = layout.is_some_and(|layout| layout.rules.iter().any(|rule| rule.opens_node));
    }
    error
}
