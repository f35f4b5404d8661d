//! Short chases of a seed in a few orders, which tell whether a proof is worth trying. They prove nothing.

use chasekit_engine::{Limit, Meter};

use super::seed_chase::{SeedChase, triggers};
use crate::rules::frozen::Facts;

/// The depth of nested nulls at which a probing chase counts as endless.
pub(crate) const DEEP: usize = 12;
/// The number of applied triggers at which a probing chase counts as endless.
const MOST_APPLICATIONS: usize = 200;

/// The order in which a probing chase applies the triggers of each generation.
#[derive(Clone, Copy, Debug)]
enum TriggerOrder {
    AsFound,
    Reversed,
    Shuffled,
}

/// How one probing chase turned out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Ends { nulls: usize },
    GrowsDeep,
    GrowsWide,
}

/// What short chases of a seed, in several orders of triggers, suggest about its termination.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Estimate {
    SeemsEndless,
    /// One chase ended after making `nulls` nulls, and in another the nulls nested [`DEEP`] deep.
    DependsOnOrder {
        nulls: usize,
    },
    CanEnd,
}

/// Chases `seed` for a short while in up to three orders of triggers.
pub(super) fn estimate(seed: &Facts, chase: &mut SeedChase, meter: &mut Meter<'_>) -> Result<Estimate, Limit> {
    let mut outcomes = Vec::new();
    for order in [TriggerOrder::AsFound, TriggerOrder::Reversed, TriggerOrder::Shuffled] {
        outcomes.push(chase.with_seed(seed, meter, |chase, meter| probe(chase, order, meter))?);
        let ended = outcomes.iter().find_map(|&it| if let Outcome::Ends { nulls } = it { Some(nulls) } else { None });
        match ended {
            // Each order has the same first triggers.
            Some(0) => return Ok(Estimate::CanEnd),
            Some(nulls) if outcomes.contains(&Outcome::GrowsDeep) => return Ok(Estimate::DependsOnOrder { nulls }),
            Some(_) if outcomes.len() > 1 => return Ok(Estimate::CanEnd),
            _ => {}
        }
    }
    Ok(Estimate::SeemsEndless)
}

/// Runs the restricted chase of the facts in `chase`, in the given `order`, until it ends or counts as endless.
fn probe(chase: &mut SeedChase, order: TriggerOrder, meter: &mut Meter<'_>) -> Result<Outcome, Limit> {
    let SeedChase { engine, tgds } = chase;
    let mut rng = fastrand::Rng::with_seed(0);
    let mut depths = Vec::new();
    let mut applications = 0;
    loop {
        let mut generation: Vec<(usize, u32)> = triggers(engine.take_new_rows()).collect();
        meter.tick(4 * generation.len())?;
        match order {
            _ if generation.is_empty() => return Ok(Outcome::Ends { nulls: depths.len() }),
            TriggerOrder::AsFound => {}
            TriggerOrder::Reversed => generation.reverse(),
            TriggerOrder::Shuffled => generation.sort_by_cached_key(|_| rng.u32(..)),
        }
        for (index, row) in generation {
            let rule = &mut tgds[index];
            rule.select(row, engine);
            if rule.is_satisfied(engine, meter)? {
                continue;
            }
            let parents = rule.frontier().iter().filter_map(|id| id.null_number());
            let depth = parents.map(|null| depths[null as usize]).max().unwrap_or(0) + 1;
            applications += 1;
            if depth >= DEEP || applications > MOST_APPLICATIONS {
                return Ok(if depth >= DEEP { Outcome::GrowsDeep } else { Outcome::GrowsWide });
            }
            rule.apply(depths.len() as u32, engine, meter)?;
            depths.extend(rule.clause.existentials().map(|_| depth));
            engine.materialise(meter)?;
        }
    }
}
