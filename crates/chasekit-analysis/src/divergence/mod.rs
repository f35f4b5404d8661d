//! Proofs that the chase does not end on some database.
//!
//! There are two. One shows that every chase applies all of a [`spine`], an endless chain of triggers. The other shows
//! that no application can be the [`last`], which also holds where triggers compete or chains join. The [`search`]
//! tries them on small databases, the [`seeds`].

mod chaser;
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
use chaser::Chaser;
pub(crate) use search::{Findings, Search};
pub(crate) use seeds::encode;
use spine::explore::{Explorer, QUICK, THOROUGH};
pub(crate) use trial::DEEP;
use trial::{Outlook, outlook};
pub use witness::Witness;
pub(crate) use witness::{Loop, TwoOrders};

/// The proof by the last application has no indexes, so it is tried on no more facts than these.
const MOST_FACTS_WITHOUT_INDEXES: usize = 1000;

/// The rules of a loop that never ends on exactly these facts, if one is found within `steps`. The search
/// for a spine goes first, and leaves a quarter of them.
pub(crate) fn find_loop(rules: &Rules, database: &Facts, budget: &Budget, steps: u64) -> Result<Option<Loop>, Limit> {
    let share = Share::new(budget, steps);
    let Some(mut chaser) = share.part(1, |meter| Chaser::new(rules, meter))? else { return Ok(None) };
    let by_spine = budget.within(share.left() / 4 * 3, |meter| {
        let mut explorer = Explorer::new(rules, meter)?;
        let mut found = [QUICK, THOROUGH].into_iter().map(|effort| explorer.find(database, effort, &mut chaser, meter));
        found.find_map(Result::transpose).transpose()
    })?;
    if let Some(spine) = by_spine.flatten() {
        return Ok(Some(spine.rules(&chaser)));
    }
    let by_last = share.part(1, |meter| {
        if database.len() > MOST_FACTS_WITHOUT_INDEXES
            || outlook(database, &mut chaser, meter)? != Outlook::SeemsEndless
        {
            return Ok(None);
        }
        let mut prover = last::Prover::new(rules, meter)?;
        let mut found = last::DEPTHS.into_iter().map(|depth| prover.check(database, depth, &mut chaser, meter));
        found.find_map(Result::transpose).transpose()
    })?;
    Ok(by_last.flatten())
}
