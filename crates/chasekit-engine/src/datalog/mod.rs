//! Semi-naive evaluation of Datalog rules.
//!
//! A *round* joins the *delta* of each relation, the rows that are new to the rules, with the other facts. Rounds go on
//! until no delta is left, which is the fixpoint. For `path(x, z) :- path(x, y), edge(y, z)` and three new rows of
//! `path`:
//!
//! | Step | Where | In the example |
//! |---|---|---|
//! | Take the deltas | [`deltas`] | The last three rows of `path` |
//! | Find the *delta atoms*: the body atoms that new rows can match | [`body_index`] | `path(x, y)` |
//! | Make a *task* of each, with a join plan that it drives | [`round`], [`rule`] | Loop over the three rows, and look `y` up in `edge` |
//! | Run the tasks, and store what they derive | [`fixpoint`], [`task`] | The new rows of `path` are the next delta |
//!
//! A small round runs one task after another. A large one is cut into more tasks, which run in [waves](wave) on all
//! threads. A rule that repeats its work is [split]. After the first fixpoint, a round may spare a [small
//! edit](small_edit) the building of an index.
//!
//! Invariants:
//!
//! - When a round ends, the head holds for each match among the rows that there were when it began. A task may see
//!   later rows too, which only finds some matches early.
//! - Which tasks there are, and what each of them sees, depends neither on the threads nor on where a limit stopped the
//!   run. So the order of the rows does not either.

mod body_index;
mod computed;
mod deltas;
mod driver;
mod evaluator;
mod fixpoint;
mod output;
mod round;
mod rule;
mod selection;
mod small_edit;
mod split;
mod task;
#[cfg(test)]
mod tests;
mod wave;

pub(crate) use evaluator::{Datalog, RuleId, Status};
pub(crate) use fixpoint::Fixpoint;
pub(crate) use rule::Splitting;
