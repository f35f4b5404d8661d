//! Proofs that the chase does not end on some database.
//!
//! There are two. One shows that every chase applies all of a [`spine`], an endless chain of triggers. The other shows
//! that no application can be the [`last`], which also holds where triggers compete or chains join. The [`search`]
//! tries them on small databases, the [`seeds`].

mod last;
mod search;
mod seeds;
mod spine;
mod trial;
mod witness;

use chasekit_engine::Limit;

use crate::budget::{Budget, Share};
use crate::rules::Rules;
use crate::rules::frozen::Facts;
pub(crate) use search::{Findings, Search};
pub(crate) use seeds::encode;
use spine::explore::{Explorer, QUICK, THOROUGH};
pub(crate) use trial::DEEP;
pub use witness::Witness;
pub(crate) use witness::{Loop, TwoOrders};

/// How far down the proof by the last application knows nulls. Each depth is dearer than the one before.
const DEPTHS: [usize; 3] = [0, 1, 2];
/// It has no indexes, so it is tried on no more facts than these.
const MOST_FACTS_WITHOUT_INDEXES: usize = 1000;

/// The rules of a loop that never ends on exactly these facts, if one is found within `steps`.
pub(crate) fn find_loop(rules: &Rules, database: &Facts, budget: &Budget, steps: u64) -> Result<Option<Loop>, Limit> {
    let share = Share::new(budget, steps);
    let by_spine = share.part(1, |meter| {
        let mut explorer = Explorer::new(rules, meter)?;
        let spine = match explorer.find(database, QUICK, meter)? {
            None => explorer.find(database, THOROUGH, meter)?,
            found => found,
        };
        Ok(spine.map(|spine| explorer.rules_of(&spine)))
    })?;
    if matches!(by_spine, Some(Some(_))) || database.len() > MOST_FACTS_WITHOUT_INDEXES {
        return Ok(by_spine.flatten());
    }
    let by_last = share.part(4, |meter| {
        let mut prover = last::Prover::new(rules, meter)?;
        DEPTHS.iter().find_map(|&depth| prover.check(database, depth, meter).transpose()).transpose()
    })?;
    Ok(by_last.flatten().map(Loop::Among))
}
