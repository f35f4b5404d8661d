//! Tries the proofs on one seed after another.

use chasekit_engine::{Limit, Meter};
use chasekit_syntax::Program;
use chasekit_syntax::rule::Statement;

use super::chaser::Chaser;
use super::last;
use super::seeds::{Seeds, shrink};
use super::spine::explore::{Effort, Explorer, QUICK, THOROUGH};
use super::trial::{Outlook, outlook};
use super::witness::{Database, Loop, TwoOrders, Witness};
use crate::budget::{Budget, Share};
use crate::graph::Graph;
use crate::rules::Rules;
use crate::rules::frozen::Facts;

/// How many witnesses that violate a constraint are passed over in the hope of one that does not.
const INCONSISTENT_WITNESSES: usize = 24;
/// How many seeds are drawn, and how many of those that seem endless are kept for the dearer proofs.
const DRAWN_SEEDS: usize = 3000;
const KEPT_SEEDS: usize = 24;
/// The hundredths of the budget that the engines of the wide search may cost. On more rules it would get nowhere.
const SETUP: u64 = 5;
/// Proofs that run out of steps are tried again with more. Each round has an equal share, in so many parts.
const ROUNDS: [u64; 3] = [32, 6, 1];

/// What a search has come to.
#[derive(Default)]
pub(crate) struct Findings {
    /// The best so far. It outlasts the end of the budget.
    pub witness: Option<Witness>,
    pub two_orders: Option<TwoOrders>,
    passed_over: usize,
    is_done: bool,
}

/// A search for a witness whose loop is in one of some components.
pub(crate) struct Search<'a> {
    program: &'a Program,
    rules: &'a Rules,
    /// Takes the place of those, if they have more than plain terms.
    relaxed: Option<Rules>,
    /// The rules of the components, each with a label under which its nulls come back to it.
    starts: Vec<(usize, usize)>,
}

#[derive(Clone, Copy)]
enum Proof {
    Spine(Effort),
    Last { depth: usize },
}

/// The engines of a search. Those of a prover are made when it is first needed, as large rule sets make them dear.
struct Provers<'a> {
    chaser: Chaser,
    spines: Option<Explorer>,
    last: Option<last::Prover<'a>>,
}

impl<'a> Search<'a> {
    pub fn new(program: &'a Program, rules: &'a Rules, graph: &Graph, open: &[usize]) -> Result<Self, Limit> {
        let is_plain = program.rules().iter().all(|rule| Statement::from(rule).has_plain_terms());
        let relaxed = (!is_plain).then(|| Rules::for_divergence(program, |_| true)).transpose()?;
        let vertices = open.iter().flat_map(|&component| graph.one_per_rule(component)).map(|it| &graph.vertices[it]);
        let starts =
            vertices.flat_map(|it| it.labels.iter().map(|&label| (it.variable.rule, label as usize))).collect();
        Ok(Self { program, rules, relaxed, starts })
    }

    fn rules(&self) -> &Rules {
        self.relaxed.as_ref().unwrap_or(self.rules)
    }

    /// Looks for a spine on the seeds that the rules suggest.
    pub fn for_spines(&self, found: &mut Findings, budget: &Budget, steps: u64) -> Result<(), Limit> {
        let rules = self.rules();
        let share = Share::new(budget, steps);
        let new = |meter: &mut Meter<'_>| {
            Ok(Provers { spines: Some(Explorer::new(rules, meter)?), last: None, chaser: Chaser::new(rules, meter)? })
        };
        let Some(mut provers) = share.part(1, new)? else { return Ok(()) };
        let seeds = Seeds::new(rules, self.program)?;
        let quick = self.starts.iter().map(|&(rule, _)| (seeds.frozen(rule), QUICK));
        for (seed, effort) in quick.chain(seeds.suggested(&self.starts).map(|seed| (seed, THOROUGH))) {
            // No seed may use up the steps of the others.
            share.part(8, |meter| self.prove(&seed, Proof::Spine(effort), &mut provers, found, meter))?;
            if found.is_done || share.is_spent() {
                break;
            }
        }
        Ok(())
    }

    /// Tries both proofs on many more seeds, as far as short chases of those seem endless.
    pub fn widely(&self, found: &mut Findings, budget: &Budget, steps: u64) -> Result<(), Limit> {
        if self.starts.is_empty() {
            return Ok(());
        }
        let rules = self.rules();
        let share = Share::new(budget, steps);
        let new = |meter: &mut Meter<'_>| {
            Ok(Provers {
                chaser: Chaser::new(rules, meter)?,
                last: Some(last::Prover::new(rules, meter)?),
                spines: None,
            })
        };
        let Some(mut provers) = budget.within(budget.percent(SETUP).min(steps / 2), new)? else { return Ok(()) };
        let mut tasks = self.draw(&mut provers, found, &share)?;
        for (round, parts) in ROUNDS.into_iter().enumerate() {
            let round = share.of_rest((ROUNDS.len() - round) as u64);
            for (seed, proof) in std::mem::take(&mut tasks) {
                if !found.is_done
                    && round.part(parts, |it| self.prove(&seed, proof, &mut provers, found, it))?.is_none()
                {
                    tasks.push((seed, proof));
                }
            }
        }
        Ok(())
    }

    /// Gives each seed that seems endless a try with the cheapest proof. Returns what is left to try.
    fn draw<'s>(
        &'s self,
        provers: &mut Provers<'s>,
        found: &mut Findings,
        share: &Share<'_>,
    ) -> Result<Vec<(Facts, Proof)>, Limit> {
        let [cheapest, dearer @ ..] = last::DEPTHS.map(|depth| Proof::Last { depth });
        let seeds = Seeds::new(self.rules(), self.program)?;
        let mut kept = Vec::new();
        let mut tasks = Vec::new();
        let drawing = share.of_rest(ROUNDS.len() as u64 + 1);
        for seed in seeds.suggested(&self.starts).chain(seeds.drawn(&self.starts).take(DRAWN_SEEDS)) {
            if found.is_done || kept.len() == KEPT_SEEDS || drawing.is_spent() {
                break;
            }
            let seed = drawing.part(8, |meter| self.promising(seed, &mut provers.chaser, found, meter))?.flatten();
            let Some(seed) = seed.filter(|seed| !kept.contains(seed)) else { continue };
            // On a large rule set even this proof is dear, and one long try is worth more than many short ones.
            let parts = if kept.is_empty() { 2 } else { 4 * ROUNDS[0] };
            if share.part_of_rest(parts, |meter| self.prove(&seed, cheapest, provers, found, meter))?.is_none() {
                tasks.push((seed.clone(), cheapest));
            }
            kept.push(seed);
        }
        kept.sort_by_key(Vec::len);
        for proof in dearer.into_iter().chain([Proof::Spine(THOROUGH)]) {
            tasks.extend(kept.iter().map(|seed| (seed.clone(), proof)));
        }
        Ok(tasks)
    }

    /// A small part of `seed` whose chases all seem endless, if its own do.
    fn promising(
        &self,
        mut seed: Facts,
        chaser: &mut Chaser,
        found: &mut Findings,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Facts>, Limit> {
        match outlook(&seed, chaser, meter)? {
            Outlook::SeemsEndless => {
                shrink(&mut seed, |fewer| Ok(outlook(fewer, chaser, meter)? == Outlook::SeemsEndless))?;
                return Ok(Some(seed));
            }
            // The short chases leave out what a rule does beyond being plain.
            Outlook::DependsOnOrder { nulls } if found.two_orders.is_none() && self.rules().are_plain() => {
                let database = Database::new(&seed, self.rules(), self.program);
                found.two_orders = Some(TwoOrders { database, nulls });
            }
            Outlook::DependsOnOrder { .. } | Outlook::CanEnd => {}
        }
        Ok(None)
    }

    fn prove<'s>(
        &'s self,
        seed: &Facts,
        proof: Proof,
        provers: &mut Provers<'s>,
        found: &mut Findings,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let chaser = &mut provers.chaser;
        match proof {
            Proof::Spine(effort) => {
                let explorer = made(&mut provers.spines, || Explorer::new(self.rules(), meter))?;
                let Some(spine) = explorer.find(seed, effort, chaser, meter)? else { return Ok(()) };
                let mut seed = seed.clone();
                let shrunk = shrink(&mut seed, |fewer| Ok(explorer.prover.check(fewer, &spine, meter)?.is_none()));
                let kept = self.keep(&seed, spine.rules(chaser), found, meter);
                shrunk.and(kept)
            }
            Proof::Last { depth } => {
                let prover = made(&mut provers.last, || last::Prover::new(self.rules(), meter))?;
                prover.check(seed, depth, chaser, meter)?.map_or(Ok(()), |rules| self.keep(seed, rules, found, meter))
            }
        }
    }

    /// Keeps a witness, and ends the search if it is good enough.
    fn keep(&self, seed: &Facts, rules: Loop, found: &mut Findings, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let witness =
            found.witness.insert(Witness { database: Database::new(seed, self.rules(), self.program), rules });
        found.passed_over += 1;
        found.is_done =
            found.passed_over > INCONSISTENT_WITNESSES || !witness.database.violates_constraint(self.program, meter)?;
        Ok(())
    }
}

fn made<T>(place: &mut Option<T>, make: impl FnOnce() -> Result<T, Limit>) -> Result<&mut T, Limit> {
    match place {
        Some(made) => Ok(made),
        none => Ok(none.insert(make()?)),
    }
}
