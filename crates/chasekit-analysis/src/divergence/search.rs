//! Tries the proofs on one seed after another.

use chasekit_engine::{Limit, Meter};
use chasekit_syntax::Program;
use chasekit_syntax::rule::Statement;
use indexmap::IndexSet;

use super::seeds::Seeds;
use super::spine::explore::{Effort, Explorer, QUICK, THOROUGH};
use super::trial::{Outlook, Trials};
use super::witness::{Database, Loop, TwoOrders, Witness};
use super::{DEPTHS, last};
use crate::budget::{Budget, Share};
use crate::graph::Graph;
use crate::rules::Rules;
use crate::rules::frozen::Facts;

/// How many witnesses that violate a constraint are passed over in the hope of one that does not.
const INCONSISTENT_WITNESSES: usize = 24;
/// How many seeds are drawn, and how many of those that seem endless are kept for the dearer proofs.
const DRAWN_SEEDS: usize = 3000;
const KEPT_SEEDS: usize = 24;

/// What a search has come to.
#[derive(Default)]
pub(crate) struct Findings {
    /// The best so far. It outlasts the end of the budget.
    pub witness: Option<Witness>,
    pub two_orders: Option<TwoOrders>,
    passed_over: usize,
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

impl<'a> Search<'a> {
    pub fn new(program: &'a Program, rules: &'a Rules, graph: &Graph, open: &[usize]) -> Result<Self, Limit> {
        let is_plain = program.rules().iter().all(|rule| Statement::from(rule).has_plain_terms());
        let relaxed = (!is_plain).then(|| Rules::for_divergence(program, |_| true)).transpose()?;
        let vertices = open.iter().flat_map(|&component| &graph.components[component]).map(|&it| &graph.vertices[it]);
        let mut starts: Vec<(usize, usize)> =
            vertices.flat_map(|v| v.labels.iter().map(|&label| (v.variable.rule, label as usize))).collect();
        starts.dedup();
        Ok(Self { program, rules, relaxed, starts })
    }

    fn rules(&self) -> &Rules {
        self.relaxed.as_ref().unwrap_or(self.rules)
    }

    /// Looks for a spine on the seeds that the rules suggest.
    pub fn for_spines(&self, found: &mut Findings, budget: &Budget, steps: u64) -> Result<(), Limit> {
        let share = Share::new(budget, steps);
        let Some(mut explorer) = share.part(1, |meter| Explorer::new(self.rules(), meter))? else { return Ok(()) };
        let seeds = Seeds::new(self.rules(), self.program)?;
        let quick = self.starts.iter().map(|&(rule, _)| (seeds.frozen(rule), QUICK));
        for (seed, effort) in quick.chain(seeds.suggested(&self.starts).map(|seed| (seed, THOROUGH))) {
            // No seed may use up the steps of the others.
            let is_done = share.part(8, |meter| self.try_spines(&mut explorer, seed, effort, found, meter))?;
            if is_done == Some(true) || share.is_spent() {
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
        let (rules, share) = (self.rules(), Share::new(budget, steps));
        let new = |meter: &mut Meter<'_>| Ok((Trials::new(rules, meter)?, last::Prover::new(rules, meter)?));
        let Some((mut trials, mut prover)) = share.part(2, new)? else { return Ok(()) };
        let (seeds, mut kept) = (Seeds::new(rules, self.program)?, IndexSet::new());
        let drawing = Share::new(budget, steps / 2);
        for seed in seeds.suggested(&self.starts).chain(seeds.drawn(&self.starts).take(DRAWN_SEEDS)) {
            if kept.len() == KEPT_SEEDS || drawing.is_spent() {
                break;
            }
            let Some(seed) = drawing.part(8, |meter| self.promising(seed, &mut trials, found, meter))?.flatten() else {
                continue;
            };
            if kept.insert(seed.clone())
                && drawing.part(8, |meter| self.try_last(&mut prover, &seed, DEPTHS[0], found, meter))? == Some(true)
            {
                return Ok(());
            }
        }
        drop(trials);
        kept.sort_by(|left, right| left.len().cmp(&right.len()));
        let mut explorer = if kept.is_empty() { None } else { share.part(4, |meter| Explorer::new(rules, meter))? };
        for seed in &kept {
            if let Some(explorer) = &mut explorer
                && share.part(64, |it| self.try_spines(explorer, seed.clone(), THOROUGH, found, it))? == Some(true)
            {
                return Ok(());
            }
        }
        for (&depth, seed) in DEPTHS[1..].iter().flat_map(|depth| kept.iter().map(move |seed| (depth, seed))) {
            if share.part(16, |meter| self.try_last(&mut prover, seed, depth, found, meter))? == Some(true) {
                break;
            }
        }
        Ok(())
    }

    /// A least part of `seed` whose chases all seem endless, if its own do.
    fn promising(
        &self,
        mut seed: Facts,
        trials: &mut Trials,
        found: &mut Findings,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Facts>, Limit> {
        match trials.outlook(&seed, meter)? {
            Outlook::SeemsEndless => {
                shrink(&mut seed, |fewer| Ok(trials.outlook(fewer, meter)? == Outlook::SeemsEndless))?;
                return Ok(Some(seed));
            }
            // The trials leave out what a rule does beyond being plain.
            Outlook::DependsOnOrder { nulls } if found.two_orders.is_none() && self.rules().are_plain() => {
                let database = Database::new(&seed, self.rules(), self.program);
                found.two_orders = Some(TwoOrders { database, nulls });
            }
            Outlook::DependsOnOrder { .. } | Outlook::CanEnd => {}
        }
        Ok(None)
    }

    /// Says whether the search can end.
    fn try_spines(
        &self,
        explorer: &mut Explorer,
        mut seed: Facts,
        effort: Effort,
        found: &mut Findings,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let Some(spine) = explorer.find(&seed, effort, meter)? else { return Ok(false) };
        let shrunk = shrink(&mut seed, |fewer| Ok(explorer.prover.check(fewer, &spine, meter)?.is_none()));
        let is_enough = self.keep(&seed, explorer.rules_of(&spine), found, meter);
        shrunk.and(is_enough)
    }

    /// Says whether the search can end.
    fn try_last(
        &self,
        prover: &mut last::Prover<'_>,
        seed: &Facts,
        depth: usize,
        found: &mut Findings,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        prover.check(seed, depth, meter)?.map_or(Ok(false), |rules| self.keep(seed, Loop::Among(rules), found, meter))
    }

    /// Keeps a witness, and says whether it is good enough.
    fn keep(&self, seed: &Facts, rules: Loop, found: &mut Findings, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let witness =
            found.witness.insert(Witness { database: Database::new(seed, self.rules(), self.program), rules });
        found.passed_over += 1;
        Ok(found.passed_over > INCONSISTENT_WITNESSES || !witness.database.violates_constraint(self.program, meter)?)
    }
}

/// Drops halves of the facts, then quarters and so on, as long as what is left `will_do`.
fn shrink(facts: &mut Facts, mut will_do: impl FnMut(&Facts) -> Result<bool, Limit>) -> Result<(), Limit> {
    let mut size = facts.len();
    while size > 1 {
        size = size.div_ceil(2);
        for start in (0..facts.len()).step_by(size).rev() {
            let fewer = [&facts[..start], &facts[facts.len().min(start + size)..]].concat();
            if will_do(&fewer)? {
                *facts = fewer;
            }
        }
    }
    Ok(())
}
