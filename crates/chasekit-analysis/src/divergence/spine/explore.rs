//! Guesses spines, by watching a short chase for a rule that is applied below itself. Nothing here needs to be sound.

use std::collections::VecDeque;

use chasekit_engine::{Id, Limit, Meter};
use foldhash::HashSet;

use super::proof::{Gap, Prover};
use super::{Argument, Spine, Step};
use crate::divergence::chaser::Chaser;
use crate::rules::Rules;
use crate::rules::frozen::Facts;

/// How many of a rule's earlier applications on a chain are tried as the start of the period.
const PERIODS: usize = 3;

/// How much of a chase to watch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The most applications of one rule.
    per_rule: usize,
    /// The most spines to check.
    spines: usize,
}

pub(crate) const QUICK: Effort = Effort { per_rule: 1, spines: 64 };
pub(crate) const THOROUGH: Effort = Effort { per_rule: 40, spines: 24 };

struct Application {
    rule: usize,
    frontier: Vec<Id>,
    first_null: u32,
    /// The application of the newest null in the frontier.
    parent: Option<usize>,
}

pub(crate) struct Explorer {
    pub prover: Prover,
    /// Pairs of rules of which the second was blockable right after the first. With one application for each rule,
    /// the chase has to go around them to find another cycle.
    detours: HashSet<(usize, usize)>,
}

impl Explorer {
    pub fn new(rules: &Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        Ok(Self { prover: Prover::new(rules, meter)?, detours: HashSet::default() })
    }

    /// A spine that is proved for `database`. It explores again for as long as that finds new ways to take.
    pub fn find(
        &mut self,
        database: &Facts,
        effort: Effort,
        chaser: &mut Chaser,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Spine>, Limit> {
        loop {
            let detours = self.detours.len();
            let spine = chaser.on(database, meter, |chaser, meter| self.explore(database, effort, chaser, meter))?;
            if spine.is_some() || effort.per_rule > 1 || self.detours.len() == detours {
                return Ok(spine);
            }
        }
    }

    fn explore(
        &mut self,
        database: &Facts,
        effort: Effort,
        chaser: &mut Chaser,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Spine>, Limit> {
        let Self { prover, detours } = self;
        let Chaser { engine, rules } = chaser;
        let takes_detours = effort.per_rule == 1;
        let (mut applications, mut owners): (Vec<Application>, Vec<usize>) = (Vec::new(), Vec::new());
        let mut uses = vec![0; rules.len()];
        let mut agenda = VecDeque::new();
        let mut tried = HashSet::default();
        meter.tick(rules.len())?;
        while tried.len() < effort.spines {
            engine.materialise(meter)?;
            agenda.extend(engine.take_new_rows());
            let Some(waiting) = agenda.front_mut() else { break };
            let (place, Some(row)) = (waiting.watcher as usize, waiting.rows.next()) else {
                agenda.pop_front();
                continue;
            };
            let rule = &mut rules[place];
            rule.select(row, engine);
            let parent =
                rule.frontier().iter().filter_map(|id| id.null_number()).max().map(|null| owners[null as usize]);
            let new = Application {
                rule: place,
                frontier: rule.frontier().to_vec(),
                first_null: owners.len() as u32,
                parent,
            };
            let earlier = |application: &&Application| application.parent.map(|parent| &applications[parent]);
            let mut chain: Vec<&Application> = std::iter::successors(Some(&new), earlier).collect();
            chain.reverse();
            meter.tick(16 + 4 * chain.len())?;
            let is_barred =
                takes_detours && chain.windows(2).any(|pair| detours.contains(&(pair[0].rule, pair[1].rule)));
            if is_barred || rule.is_satisfied(engine, meter)? {
                continue;
            }
            for spine in spines(&chain, &applications, &owners).filter(|spine| tried.insert(spine.cycle().to_vec())) {
                match prover.check(database, &spine, meter)? {
                    None => return Ok(Some(spine)),
                    Some(Gap::Blockable(at @ 1..)) => {
                        _ = detours.insert((spine.step(at - 1).rule, spine.step(at).rule))
                    }
                    Some(_) => {}
                }
            }
            if uses[place] < effort.per_rule {
                uses[place] += 1;
                rule.apply(new.first_null, engine, meter)?;
                owners.extend(rule.clause.existentials().map(|_| applications.len()));
                applications.push(new);
            }
        }
        Ok(None)
    }
}

/// The spines that repeat the end of `chain`. There are none if it uses a null from outside itself.
fn spines(
    chain: &[&Application],
    applications: &[Application],
    owners: &[usize],
) -> impl Iterator<Item = Spine> + use<> {
    let last = chain[chain.len() - 1].rule;
    let periods: Vec<usize> =
        (1..chain.len()).filter(|back| chain[chain.len() - 1 - back].rule == last).take(PERIODS).collect();
    let argument = |at: usize, id: Id| {
        let Some(number) = id.null_number() else { return Some(Argument::Constant(id)) };
        let first_null = applications[owners[number as usize]].first_null;
        let maker = chain[..at].iter().rposition(|earlier| earlier.first_null == first_null)?;
        Some(Argument::Earlier { distance: at - maker, null: (number - first_null) as usize })
    };
    let step = |(at, application): (usize, &&Application)| {
        let frontier = application.frontier.iter().map(|&id| argument(at, id)).collect::<Option<_>>()?;
        Some(Step { rule: application.rule, frontier })
    };
    let steps: Option<Vec<Step>> = if periods.is_empty() { None } else { chain.iter().enumerate().map(step).collect() };
    periods.into_iter().filter_map(move |period| Some(Spine { steps: steps.clone()?, period }))
}
