//! The search for a witness: tries the proofs of divergence on one seed after another.

use chasekit_engine::{Clause, Limit, Meter};
use chasekit_plan::{Program, document, rule_set};
use chasekit_syntax::print::Notation;
use chasekit_syntax::rule::Statement;

use super::last;
use super::seeds::{Estimate, Seeds, estimate, shrink};
use super::spine::explore::{Effort, Explorer, QUICK, THOROUGH};
use super::witness::{Loop, TwoOrders, Witness, decode};
use crate::budget::{Abort, Share};
use crate::graph::Graph;
use crate::rules::{Facts, Rules, SeedChase};
use crate::symbolic::Reasoner;

/// How many witnesses that violate a constraint are passed over in the hope of one that does not.
const INCONSISTENT_WITNESSES: usize = 24;
/// The most random seeds that the wide search draws.
const DRAWN_SEEDS: usize = 3000;
/// The most seeds that the wide search keeps for the expensive proofs, of those whose chases seem endless.
const KEPT_SEEDS: usize = 24;
/// The percentage of the budget that the engines of the wide search may cost. On more rules it would get nowhere.
const SETUP_PERCENT: u64 = 5;
/// The rounds in which the wide search retries the proofs that ran out of steps. The rounds have equal shares, and the
/// number is how many parts a round's share is cut into, of which one proof may take one.
const ROUNDS: [u64; 3] = [32, 6, 1];

/// The results of a search for divergence. They survive when a limit stops the search.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    /// The latest witness that was proved.
    pub witness: Option<Witness>,
    /// A seed on which termination seems to depend on the order of triggers.
    pub two_orders: Option<TwoOrders>,
}

/// A search for a witness whose loop is in one of some cyclic components.
pub(crate) struct Search<'a> {
    program: &'a Program,
    rules: &'a Rules,
    /// The rules relaxed for divergence, which are used instead of `rules` if some rule has more than plain terms.
    relaxed: Option<Rules>,
    /// The rules of the components that are searched, each with the register of a label under which its nulls come back
    /// to it.
    starts: Vec<(usize, usize)>,
}

/// One of the two proofs of divergence, with its precision.
#[derive(Clone, Copy)]
enum Proof {
    Spine(Effort),
    Last { depth: usize },
}

impl<'a> Search<'a> {
    /// A search in the components of `graph` with the indices `open`.
    pub fn new(program: &'a Program, rules: &'a Rules, graph: &Graph, open: &[usize]) -> Result<Self, Limit> {
        let is_plain = program.rules().iter().all(|rule| Statement::from(rule).has_plain_terms());
        let relaxed = (!is_plain).then(|| Rules::for_divergence(rule_set(program), |_| true)).transpose()?;
        let vertices = open.iter().flat_map(|&component| graph.one_per_rule(component)).map(|it| &graph.vertices[it]);
        let starts = vertices.flat_map(|it| it.labels.iter().map(|&label| (it.variable.rule, label as usize)));
        Ok(Self { program, rules, relaxed, starts: starts.collect() })
    }

    /// The provers for one pass over the seeds, which record their results in `found`.
    fn provers<'s>(&'s self, found: &'s mut Findings, meter: &mut Meter<'_>) -> Result<Provers<'s>, Limit> {
        let (program, rules) = (self.program, self.relaxed.as_ref().unwrap_or(self.rules));
        let chase = SeedChase::new(rules, Clause::clone, meter)?;
        Ok(Provers { program, rules, chase, explorer: None, reasoner: None, found, witnesses: 0, is_done: false })
    }

    /// Looks for a spine on the seeds that the rules suggest, and records a witness in `found`.
    pub fn for_spines(&self, found: &mut Findings, share: Share<'_>) -> Result<(), Limit> {
        let provers = share.run(|meter| -> Result<_, Limit> {
            let explorer = Some(Explorer::new(self.relaxed.as_ref().unwrap_or(self.rules), meter)?);
            Ok(Provers { explorer, ..self.provers(found, meter)? })
        });
        let Some(mut provers) = provers? else { return Ok(()) };
        let seeds = Seeds::new(provers.rules, self.program)?;
        let quick = self.starts.iter().map(|&(rule, _)| (seeds.frozen(rule), QUICK));
        for (seed, effort) in quick.chain(seeds.suggested(&self.starts).map(|seed| (seed, THOROUGH))) {
            // No seed may use up the steps of the others.
            share.part(8).run(|meter| provers.prove(&seed, Proof::Spine(effort), meter))?;
            if provers.is_done || share.left() == 0 {
                break;
            }
        }
        Ok(())
    }

    /// Tries both proofs on the suggested seeds and many random ones, if their short chases seem endless, and records
    /// the results in `found`.
    pub fn widely(&self, found: &mut Findings, share: Share<'_>) -> Result<(), Limit> {
        if self.starts.is_empty() {
            return Ok(());
        }
        let setup_steps = share.budget.percent(SETUP_PERCENT).min(share.steps / 2);
        let provers = share.budget.share(setup_steps).run(|meter| -> Result<_, Abort> {
            let provers = self.provers(found, meter)?;
            Ok(Provers { reasoner: Some(Reasoner::new(provers.rules, provers.rules.datalog(meter)?)?), ..provers })
        });
        let Some(mut provers) = provers? else { return Ok(()) };
        let mut tasks = provers.draw(&self.starts, share)?;
        for (round, parts) in ROUNDS.into_iter().enumerate() {
            let round = share.of_rest((ROUNDS.len() - round) as u64);
            for (seed, proof) in std::mem::take(&mut tasks) {
                if !provers.is_done && round.part(parts).run(|meter| provers.prove(&seed, proof, meter))?.is_none() {
                    tasks.push((seed, proof));
                }
            }
        }
        Ok(())
    }
}

/// The engines and the results of one pass over the seeds. The engine of a proof is made only if the pass needs it, as
/// it is expensive on a large rule set.
struct Provers<'a> {
    program: &'a Program,
    rules: &'a Rules,
    chase: SeedChase,
    /// The engine of the proof by a spine.
    explorer: Option<Explorer<'a>>,
    /// The engine of the proof by the last application. Only the wide search has one, and tries that proof.
    reasoner: Option<Reasoner<'a>>,
    found: &'a mut Findings,
    /// The number of witnesses that the pass has proved.
    witnesses: usize,
    /// Whether the witness in `found` is good enough to end the search.
    is_done: bool,
}

impl Provers<'_> {
    /// Draws seeds for the rules in `starts`, and tries the cheapest proof on each whose chases seem endless. Returns
    /// the proofs that are left to try, each with its seed.
    fn draw(&mut self, starts: &[(usize, usize)], share: Share<'_>) -> Result<Vec<(Facts, Proof)>, Limit> {
        let [cheapest, deeper @ ..] = last::DEPTHS.map(|depth| Proof::Last { depth });
        let seeds = Seeds::new(self.rules, self.program)?;
        let mut kept = Vec::new();
        let mut tasks = Vec::new();
        let drawing = share.of_rest(ROUNDS.len() as u64 + 1);
        for seed in seeds.suggested(starts).chain(seeds.drawn(starts).take(DRAWN_SEEDS)) {
            if self.is_done || kept.len() == KEPT_SEEDS || drawing.left() == 0 {
                break;
            }
            let seed = drawing.part(8).run(|meter| self.promising(seed, meter))?.flatten();
            let Some(seed) = seed.filter(|seed| !kept.contains(seed)) else { continue };
            // On a large rule set even this proof is expensive, and one long try is worth more than many short ones.
            let parts = if kept.is_empty() { 2 } else { 4 * ROUNDS[0] };
            if share.of_rest(parts).run(|meter| self.prove(&seed, cheapest, meter))?.is_none() {
                tasks.push((seed.clone(), cheapest));
            }
            kept.push(seed);
        }
        kept.sort_by_key(Vec::len);
        for proof in deeper.into_iter().chain([Proof::Spine(THOROUGH)]) {
            tasks.extend(kept.iter().map(|seed| (seed.clone(), proof)));
        }
        Ok(tasks)
    }

    /// If the short chases of `seed` all seem endless, a small subset of it for which they still do.
    fn promising(&mut self, mut seed: Facts, meter: &mut Meter<'_>) -> Result<Option<Facts>, Limit> {
        match estimate(&seed, &mut self.chase, meter)? {
            Estimate::SeemsEndless => {
                shrink(&mut seed, |fewer| Ok(estimate(fewer, &mut self.chase, meter)? == Estimate::SeemsEndless))?;
                return Ok(Some(seed));
            }
            // The short chases leave out what a rule does beyond being plain.
            Estimate::DependsOnOrder { nulls } if self.found.two_orders.is_none() && self.rules.are_plain() => {
                let database = Notation::of(document(self.program)).facts(&decode(&seed, self.rules));
                self.found.two_orders = Some(TwoOrders { database, nulls });
            }
            Estimate::DependsOnOrder { .. } | Estimate::CanEnd => {}
        }
        Ok(None)
    }

    /// Tries `proof` on `seed`, and records the witness if it succeeds.
    fn prove(&mut self, seed: &Facts, proof: Proof, meter: &mut Meter<'_>) -> Result<(), Abort> {
        match proof {
            Proof::Spine(effort) => {
                let explorer = match &mut self.explorer {
                    Some(explorer) => explorer,
                    none => none.insert(Explorer::new(self.rules, meter)?),
                };
                let Some(spine) = explorer.find(seed, effort, &mut self.chase, meter)? else { return Ok(()) };
                let mut seed = seed.clone();
                let shrunk = shrink(&mut seed, |fewer| Ok(explorer.prover.check(fewer, &spine, meter)?.is_none()));
                // The seed is a witness even if the steps ran out while it was being shrunk.
                let kept = self.keep(&seed, spine.rules(&self.chase), meter);
                Ok(shrunk.and(kept)?)
            }
            Proof::Last { depth } => {
                let Some(reasoner) = &mut self.reasoner else { return Ok(()) };
                let Some(endless) = last::prove(seed, depth, reasoner, &mut self.chase, meter)? else { return Ok(()) };
                Ok(self.keep(seed, endless, meter)?)
            }
        }
    }

    /// Records `seed` as a witness with the loop `endless`, and ends the search unless it violates a constraint.
    fn keep(&mut self, seed: &Facts, endless: Loop, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let notation = Notation::of(document(self.program));
        let witness = self.found.witness.insert(Witness { facts: decode(seed, self.rules), notation, endless });
        self.witnesses += 1;
        self.is_done = self.witnesses > INCONSISTENT_WITNESSES || !witness.violates_constraint(self.program, meter)?;
        Ok(())
    }
}
