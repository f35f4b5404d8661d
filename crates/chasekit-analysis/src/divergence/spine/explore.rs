//! Guesses spines, by watching a short chase for a rule that is applied below itself. Nothing here needs to be sound.

use std::collections::VecDeque;

use chasekit_engine::{Id, Limit, Meter};
use foldhash::HashSet;

use super::proof::{Gap, Prover};
use super::{Argument, Spine, Step};
use crate::rules::{Facts, Rules, SeedChase};

/// The most guesses at which part of a chain of rule applications repeats for ever. If the chain applies the rules `a b
/// a c a`, the guesses are `c a` and `b a c a`: each starts after an earlier use of the last rule.
const PERIODS: usize = 3;

/// How much work [`Explorer`] spends on guessing endless periodic chains of triggers (spines) from a chase.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Effort {
    /// The most times that the chase applies each rule.
    per_rule: usize,
    /// The number of guessed chains that may be checked by the [`Prover`] before the search gives up.
    spines: usize,
}

/// A search for endless chains of triggers that applies each rule once, which is enough for simple cycles however long.
pub(crate) const QUICK: Effort = Effort { per_rule: 1, spines: 64 };
/// A search for endless chains of triggers that applies each rule many times, for chains that take a while to become
/// periodic.
pub(crate) const THOROUGH: Effort = Effort { per_rule: 40, spines: 24 };

/// One rule application in the short chase that [`Explorer`] runs. `rule` is an index into [`SeedChase::tgds`].
struct Application {
    rule: usize,
    frontier: Vec<Id>,
    first_null: u32,
    /// The index of the application that made the newest null in the frontier.
    parent: Option<usize>,
}

/// Guesses spines, which are endless periodic chains of triggers, from short chases, and has its prover check each.
pub(crate) struct Explorer<'a> {
    pub prover: Prover<'a>,
    /// Pairs of rules `(a, b)` at which the proof for a guessed chain failed: after `a`, the head of `b` might come to
    /// hold without `b` being applied. The [`QUICK`] search skips chains in which `b` follows `a`, so that it can find
    /// another cycle.
    detours: HashSet<(usize, usize)>,
}

impl<'a> Explorer<'a> {
    pub fn new(rules: &'a Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        Ok(Self { prover: Prover::new(rules, meter)?, detours: HashSet::default() })
    }

    /// Looks for an endless periodic chain of triggers that every fair Datalog-first chase of `database` provably
    /// applies. If `effort` applies each rule only once, a proof that fails between two consecutive rules makes the
    /// search start again and avoid that pair.
    pub fn find(
        &mut self,
        database: &Facts,
        effort: Effort,
        chase: &mut SeedChase,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Spine>, Limit> {
        loop {
            let detours = self.detours.len();
            let spine = chase.with_seed(database, meter, |it, meter| self.explore(database, effort, it, meter))?;
            if spine.is_some() || effort.per_rule > 1 || self.detours.len() == detours {
                return Ok(spine);
            }
        }
    }

    /// Chases the facts in `chase` breadth-first. Whenever a rule is about to be applied to a null that descends from
    /// the same rule, it guesses that this chain of applications repeats for ever. Returns the first guess that is
    /// proved for `database`.
    fn explore(
        &mut self,
        database: &Facts,
        effort: Effort,
        chase: &mut SeedChase,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Spine>, Limit> {
        let Self { prover, detours } = self;
        let SeedChase { engine, tgds } = chase;
        let takes_detours = effort.per_rule == 1;
        let (mut applications, mut owners): (Vec<Application>, Vec<usize>) = (Vec::new(), Vec::new());
        let mut uses = vec![0; tgds.len()];
        let mut agenda = VecDeque::new();
        let mut tried = HashSet::default();
        meter.tick(tgds.len())?;
        while tried.len() < effort.spines {
            engine.materialise(meter)?;
            agenda.extend(engine.take_new_rows());
            let Some(waiting) = agenda.front_mut() else { break };
            let (index, Some(row)) = (waiting.watcher as usize, waiting.rows.next()) else {
                agenda.pop_front();
                continue;
            };
            let rule = &mut tgds[index];
            rule.select(row, engine);
            let frontier = rule.frontier().to_vec();
            let parent = frontier.iter().filter_map(|id| id.null_number()).max().map(|null| owners[null as usize]);
            let new = Application { rule: index, frontier, first_null: owners.len() as u32, parent };
            let earlier = |application: &&Application| application.parent.map(|parent| &applications[parent]);
            let mut chain: Vec<&Application> = std::iter::successors(Some(&new), earlier).collect();
            chain.reverse();
            meter.tick(16 + 4 * chain.len())?;
            let is_detour = |pair: &[&Application]| detours.contains(&(pair[0].rule, pair[1].rule));
            if takes_detours && chain.windows(2).any(is_detour) || rule.is_satisfied(engine, meter)? {
                continue;
            }
            for spine in spines(&chain, &applications, &owners) {
                if !tried.insert(spine.cycle().to_vec()) {
                    continue;
                }
                match prover.check(database, &spine, meter)? {
                    None => return Ok(Some(spine)),
                    Some(Gap::Blockable(at @ 1..)) => {
                        detours.insert((spine.step(at - 1).rule, spine.step(at).rule));
                    }
                    Some(_) => {}
                }
            }
            if uses[index] < effort.per_rule {
                uses[index] += 1;
                rule.apply(new.first_null, engine, meter)?;
                owners.extend(rule.clause.existentials().map(|_| applications.len()));
                applications.push(new);
            }
        }
        Ok(None)
    }
}

/// Guesses spines from `chain`, a list of rule applications that each use a null of the one before. Each guess repeats
/// for ever the part after an earlier use of the last rule, for up to [`PERIODS`] such uses. There is none if `chain`
/// uses a null made outside it. `owners` maps each null to the entry of `applications` that made it.
fn spines(chain: &[&Application], applications: &[Application], owners: &[usize]) -> Vec<Spine> {
    let last = chain[chain.len() - 1].rule;
    let periods: Vec<usize> =
        (1..chain.len()).filter(|back| chain[chain.len() - 1 - back].rule == last).take(PERIODS).collect();
    let argument = |at: usize, id: Id| {
        let Some(number) = id.null_number() else { return Some(Argument::Constant(id)) };
        let first_null = applications[owners[number as usize]].first_null;
        let origin = chain[..at].iter().rposition(|earlier| earlier.first_null == first_null)?;
        Some(Argument::Earlier { distance: at - origin, null: (number - first_null) as usize })
    };
    let step = |(at, application): (usize, &&Application)| {
        let frontier = application.frontier.iter().map(|&id| argument(at, id)).collect::<Option<_>>()?;
        Some(Step { rule: application.rule, frontier })
    };
    let steps: Option<Vec<Step>> = if periods.is_empty() { None } else { chain.iter().enumerate().map(step).collect() };
    periods.into_iter().filter_map(move |period| Some(Spine { steps: steps.clone()?, period })).collect()
}
