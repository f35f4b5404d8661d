//! Short chases of a seed in a few orders, which tell whether a proof is worth trying. They prove nothing.

use chasekit_engine::{Limit, Meter};

use super::chaser::{Chaser, triggers};
use crate::rules::frozen::Facts;

/// A chase seems endless once its nulls nest this deep, or it has applied so many triggers.
pub(crate) const DEEP: usize = 12;
const MOST_APPLICATIONS: usize = 200;

/// How the triggers of each generation are ordered.
#[derive(Clone, Copy, Debug)]
enum Order {
    AsFound,
    Reversed,
    Shuffled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Course {
    Ends { nulls: usize },
    GrowsDeep,
    GrowsWide,
}

/// What the chases of a seed have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outlook {
    SeemsEndless,
    /// One ended with so many nulls, and another grew deep.
    DependsOnOrder {
        nulls: usize,
    },
    CanEnd,
}

pub(super) fn outlook(seed: &Facts, chaser: &mut Chaser, meter: &mut Meter<'_>) -> Result<Outlook, Limit> {
    let mut courses = Vec::new();
    for order in [Order::AsFound, Order::Reversed, Order::Shuffled] {
        courses.push(chaser.on(seed, meter, |chaser, meter| watch(chaser, order, meter))?);
        let ended = courses.iter().find_map(|&it| if let Course::Ends { nulls } = it { Some(nulls) } else { None });
        match ended {
            // Each order has the same first triggers.
            Some(0) => return Ok(Outlook::CanEnd),
            Some(nulls) if courses.contains(&Course::GrowsDeep) => return Ok(Outlook::DependsOnOrder { nulls }),
            Some(_) if courses.len() > 1 => return Ok(Outlook::CanEnd),
            _ => {}
        }
    }
    Ok(Outlook::SeemsEndless)
}

fn watch(chaser: &mut Chaser, order: Order, meter: &mut Meter<'_>) -> Result<Course, Limit> {
    let Chaser { engine, rules } = chaser;
    let mut dice = fastrand::Rng::with_seed(0);
    let mut depths = Vec::new();
    let mut applications = 0;
    loop {
        let mut generation: Vec<(usize, u32)> = triggers(engine.take_new_rows()).collect();
        meter.tick(4 * generation.len())?;
        match order {
            _ if generation.is_empty() => return Ok(Course::Ends { nulls: depths.len() }),
            Order::AsFound => {}
            Order::Reversed => generation.reverse(),
            Order::Shuffled => generation.sort_by_cached_key(|_| dice.u32(..)),
        }
        for (place, row) in generation {
            let rule = &mut rules[place];
            rule.select(row, engine);
            if rule.is_satisfied(engine, meter)? {
                continue;
            }
            let parents = rule.frontier().iter().filter_map(|id| id.null_number());
            let depth = parents.map(|null| depths[null as usize]).max().unwrap_or(0) + 1;
            applications += 1;
            if depth >= DEEP || applications > MOST_APPLICATIONS {
                return Ok(if depth >= DEEP { Course::GrowsDeep } else { Course::GrowsWide });
            }
            rule.apply(depths.len() as u32, engine, meter)?;
            depths.extend(rule.clause.existentials().map(|_| depth));
            engine.materialise(meter)?;
        }
    }
}
