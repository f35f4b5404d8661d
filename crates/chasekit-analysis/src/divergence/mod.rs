//! Proofs that the chase does not end on some database.
//!
//! There are two proofs. One shows that every chase applies all of a [`spine`], an endless chain of triggers. The other
//! shows that no application can be the [`last`], which also holds where triggers compete or chains join. The
//! [`search`] tries them on small databases, the [`seeds`].

mod last;
mod search;
mod seeds;
mod spine;
#[cfg(test)]
mod tests;
mod witness;

use chasekit_engine::{Clause, Limit};
use spine::explore::{Explorer, QUICK, THOROUGH};

use crate::budget::{Abort, Share};
use crate::rules::{Facts, Rules, SeedChase};
use crate::symbolic::Reasoner;
pub(crate) use search::{Findings, Search};
pub(crate) use seeds::{DEEP, encode};
use seeds::{Estimate, estimate};
pub use witness::Witness;
pub(crate) use witness::{Loop, TwoOrders};

/// The most facts of a database on which the second proof of divergence is tried, which shows that each rule
/// application leaves another one to be made. That proof joins without indexes, so on a larger database it would be too
/// slow.
const MOST_FACTS_WITHOUT_INDEXES: usize = 1000;

/// Tries to prove that the chase of exactly `database` never ends, and returns the rules that keep it going. Returns
/// `None` if no proof is found within `share`.
///
/// Three quarters of the steps go to the search for a spine, an endless periodic chain of triggers. The rest go to the
/// proof that no rule application can be the last.
pub(crate) fn find_loop(rules: &Rules, database: &Facts, share: Share<'_>) -> Result<Option<Loop>, Limit> {
    let Some(mut chase) = share.run(|meter| SeedChase::new(rules, Clause::clone, meter))? else { return Ok(None) };
    let by_spine = share.budget.share(share.left() / 4 * 3).run(|meter| {
        let mut explorer = Explorer::new(rules, meter)?;
        let mut found = [QUICK, THOROUGH].into_iter().map(|effort| explorer.find(database, effort, &mut chase, meter));
        found.find_map(Result::transpose).transpose()
    })?;
    if let Some(spine) = by_spine.flatten() {
        return Ok(Some(spine.rules(&chase)));
    }
    let by_last = share.run(|meter| -> Result<_, Abort> {
        if database.len() > MOST_FACTS_WITHOUT_INDEXES
            || estimate(database, &mut chase, meter)? != Estimate::SeemsEndless
        {
            return Ok(None);
        }
        let mut reasoner = Reasoner::new(rules, rules.datalog(meter)?)?;
        let prove = |depth: usize| last::prove(database, depth, &mut reasoner, &mut chase, meter).transpose();
        last::DEPTHS.into_iter().find_map(prove).transpose()
    })?;
    Ok(by_last.flatten())
}
