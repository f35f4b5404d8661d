//! Keeps a join from doing the same work twice, where variables drop out of use.
//!
//! Take `q(x, z) :- a(x, y), b(y, u), c(u, z)`, with new rows of `a`. Once `u` is bound, `y` is dead, and two arrivals
//! with the same `x` and `u` have the same results. There are three means, from the cheapest on:
//!
//! | Means | Where | In the example |
//! |---|---|---|
//! | A *duplicate filter* on a loop over values | The live variables change less often than a dead one | With `a` sorted by `x`, each `u` and each `z` goes through once for each `x` |
//! | A memo that *skips* | A variable is dead | If `u` came from a row with other columns |
//! | A memo that *replays* | A variable is only needed at the end | The results for one `y` are the same for each `x` |

use super::{Planner, Point, Purpose};
use crate::control::Limit;
use crate::join::Slot;
use crate::join::plan::{Distinct, MemoNode, Node, NodeId, Slots};

impl<'a> Planner<'a, '_> {
    /// Plans the atoms that `point` has left to join, and returns the first node. If the join can reach that node
    /// repeatedly with the same values for all variables that it still uses, a cache goes in front, which skips or
    /// replays the repeated work.
    pub(super) fn with_memos(&mut self, mut point: Point<'a>) -> Result<NodeId, Limit> {
        let outputs: Slots = point.needed().iter().copied().filter(|&slot| !point.is_bound(slot)).collect();
        let is_join = point.atoms().len() > 1;
        let has_dead = point.varying.iter().any(|&slot| !point.is_live(slot));
        let has_unread = point.varying.iter().any(|&slot| !point.is_read(slot));
        let memo = self.plan.memos;
        let replay = point.leaf;
        if has_dead && point.purpose != Purpose::Record && (is_join || !outputs.is_empty()) {
            // Arrivals that differ only in dead variables report the same matches, so all but the first are skipped.
            point.varying = point.varying.iter().copied().filter(|&slot| point.is_live(slot)).collect();
            self.plan.skips.push(memo);
        } else if has_unread && is_join && !is_walk(&point, &outputs) {
            // Arrivals that differ only in variables that the rest does not read have the same completions.
            point.varying = point.varying.iter().copied().filter(|&slot| point.is_read(slot)).collect();
            point.purpose = Purpose::Record;
            point.leaf = self.add(Node::Record { memo, outputs: outputs.clone(), next: replay });
            // With the delta sorted by a part of the key, a hit comes before its line is evicted.
            for &slot in point.varying.iter().rev() {
                if self.sort_delta_by(slot) {
                    break;
                }
            }
        } else {
            return self.tests_first(point);
        }
        self.plan.memos += 1;
        let key = self.memo_key(&point);
        // Each case has dropped a variable from `varying`, so this recursion ends.
        let compute = self.with_memos(point)?;
        Ok(self.add(Node::Memo(MemoNode { memo, key, outputs, compute, replay })))
    }

    /// The variables by which the rest of the join is cached: those that `point` has bound and that the rest depends
    /// on. This includes variables that an enclosing cache has in its key too.
    fn memo_key(&self, point: &Point<'_>) -> Slots {
        let matters =
            |slot: Slot| if point.purpose == Purpose::Record { point.is_read(slot) } else { point.is_live(slot) };
        let variables = self.goal.given as Slot..self.goal.clause.variables() as Slot;
        variables.filter(|&slot| point.is_bound(slot) && matters(slot)).collect()
    }

    /// Adds a filter that drops repeated values from the loop that binds the newest variable of `point`. A value
    /// repeats if it is reached through several values of an outer variable that is no longer used.
    ///
    /// Returns `None` if no value can repeat, if a cache or an existence test encloses the loop, or if repeats would
    /// come too far apart for a filter to catch them.
    pub(super) fn filter(&mut self, point: &mut Point<'_>) -> Option<Distinct> {
        let (&variable, earlier) = point.varying.split_last()?;
        let context: Vec<Slot> = earlier.iter().copied().filter(|&slot| point.is_live(slot)).collect();
        // A memo has to record duplicates too. And without a dead variable there are none.
        if point.purpose != Purpose::Emit || context.len() == earlier.len() {
            return None;
        }
        // The dead variables before `steady` change less often than the context, so their repeats get through.
        let mut steady = earlier.iter().rposition(|slot| context.contains(slot)).map_or(0, |last| last + 1);
        if matches!(context[..], [only] if self.sort_delta_by(only)) {
            point.varying = context.clone();
            steady = 1;
        } else if steady == earlier.len() {
            return None;
        }
        point.varying.truncate(steady);
        point.varying.push(variable);
        self.plan.filters += 1;
        Some(Distinct { filter: self.plan.filters - 1, context })
    }

    /// Asks for the rows of the delta to be grouped by `variable`. Returns `false` if the delta atom lacks that
    /// variable, or the plan already asks for another column. The request is only a hint: without the grouping, the
    /// join drops fewer duplicates.
    fn sort_delta_by(&mut self, variable: Slot) -> bool {
        let column = |atom: usize| self.goal.atoms[atom].slots.iter().position(|&slot| slot == variable);
        self.goal.delta.and_then(column).is_some_and(|at| *self.plan.sort_column.get_or_insert(at as u32) == at as u32)
    }
}

/// Whether the atoms that `point` has left look like a path, such as `b(y, u), c(u, z)` from the bound `y` to the
/// wanted `z`. Each has at most two variables, only one variable from the outer loops is read, and `outputs` has one
/// variable. Dropping repeated values in each loop is then faster than caching the results.
fn is_walk(point: &Point<'_>, outputs: &[Slot]) -> bool {
    let is_edge =
        |&atom: &usize| point.pattern(atom).slots.iter().filter(|&&slot| point.is_variable(slot)).count() <= 2;
    point.purpose == Purpose::Emit
        && outputs.len() == 1
        && point.varying.iter().filter(|&&slot| point.is_read(slot)).count() == 1
        && point.atoms().iter().all(is_edge)
}
