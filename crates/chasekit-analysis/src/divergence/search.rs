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

/// The most diverging databases that the search passes over because their chase violates a constraint, in the hope of
/// one whose chase does not.
const INCONSISTENT_WITNESSES: usize = 24;
/// The most random databases that [`Search::widely`] tries for a proof of divergence.
const DRAWN_SEEDS: usize = 3000;
/// The most candidate databases that [`Search::widely`] keeps for the expensive proofs of divergence. It keeps only
/// those whose short trial chases did not end.
const KEPT_SEEDS: usize = 24;
/// The percentage of the budget that [`Search::widely`] may spend on building its engines. If that is not enough, it
/// gives up, as it would get nowhere on so many rules.
const SETUP_PERCENT: u64 = 5;
/// One entry for each pass in which [`Search::widely`] runs the proofs that are untried or ran out of steps. The passes
/// share the remaining steps equally. An entry `n` lets one proof take `1 / n` of the steps of its pass.
const ROUNDS: [u64; 3] = [32, 6, 1];

/// The results of a search for divergence. They survive when a limit stops the search.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    /// The database that was most recently proved to have an endless chase.
    pub witness: Option<Witness>,
    /// A database on which termination seems to depend on the order of triggers.
    pub two_orders: Option<TwoOrders>,
}

/// A search for a small database whose chase never ends. The candidates, called *seeds*, are built around the rules in
/// some cyclic components of the dependency graph.
pub(crate) struct Search<'a> {
    program: &'a Program,
    rules: &'a Rules,
    /// The rules compiled for proofs of divergence by [`Rules::for_divergence`], which takes negated input predicates
    /// to be empty. `None` if all rules have only plain terms, in which case the ordinary compiled rules serve.
    relaxed: Option<Rules>,
    /// The rules of the components that are searched. Each entry has the index of a rule, and the register of a
    /// frontier variable that can hold a null of the same component.
    starts: Vec<(usize, usize)>,
}

/// A way to prove divergence. `Spine` looks for an endless periodic chain of triggers. `Last` shows that no rule
/// application can be the last, with Skolem terms cut off at `depth`.
#[derive(Clone, Copy)]
enum Proof {
    Spine(Effort),
    Last { depth: usize },
}

impl<'a> Search<'a> {
    /// Prepares a search for divergence in those components of `graph` whose indices are in `open`.
    pub fn new(program: &'a Program, rules: &'a Rules, graph: &Graph, open: &[usize]) -> Result<Self, Limit> {
        let is_plain = program.rules().iter().all(|rule| Statement::from(rule).has_plain_terms());
        let relaxed = (!is_plain).then(|| Rules::for_divergence(rule_set(program), |_| true)).transpose()?;
        let vertices = open.iter().flat_map(|&component| graph.one_per_rule(component)).map(|it| &graph.vertices[it]);
        let starts = vertices.flat_map(|it| it.labels.iter().map(|&label| (it.variable.rule, label as usize)));
        Ok(Self { program, rules, relaxed, starts: starts.collect() })
    }

    /// Sets up one pass over candidate databases, which records its results in `found`. The result has no `explorer`
    /// and no `reasoner` yet. Each serves one way of proving divergence, and the caller adds the one that it needs.
    fn provers<'s>(&'s self, found: &'s mut Findings, meter: &mut Meter<'_>) -> Result<Provers<'s>, Limit> {
        let (program, rules) = (self.program, self.relaxed.as_ref().unwrap_or(self.rules));
        let chase = SeedChase::new(rules, Clause::clone, meter)?;
        Ok(Provers { program, rules, chase, explorer: None, reasoner: None, found, witnesses: 0, is_done: false })
    }

    /// Looks for an endless periodic chain of triggers (a *spine*) on a few small databases: some made from rule
    /// bodies, and the program's own facts. Records a database with such a chain in `found`.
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

    /// The wide search for a database whose chase never ends. It takes the candidates of [`Self::for_spines`] and many
    /// random ones. On those whose short trial chases do not end, it tries both kinds of [`Proof`]. Records the results
    /// in `found`.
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

/// The engines and the results of one pass over the candidate databases for divergence. The engine of a proof is made
/// only if the pass needs it, as it is expensive on a large rule set.
struct Provers<'a> {
    program: &'a Program,
    rules: &'a Rules,
    chase: SeedChase,
    /// Finds and proves endless periodic chains of triggers (spines).
    explorer: Option<Explorer<'a>>,
    /// The engine for proving divergence by showing that, whichever rule application came last, a trigger would be left
    /// unsatisfied. It is `None` except in [`Search::widely`], the only pass that tries this proof.
    reasoner: Option<Reasoner<'a>>,
    found: &'a mut Findings,
    /// The number of databases on which this pass has proved divergence.
    witnesses: usize,
    /// Whether the search can stop. It can once it has a diverging database whose chase violates no constraint, or has
    /// found more than [`INCONSISTENT_WITNESSES`] whose chase does.
    is_done: bool,
}

impl Provers<'_> {
    /// Generates candidate databases from rule bodies, mainly those of the rules in `starts`. It keeps each on which
    /// short trial chases do not end, and tries the cheapest proof of divergence on it. Returns the proofs that are
    /// left to try, each with its database.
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

    /// Chases the database `seed` briefly in several orders of triggers. If none ends, returns a small subset of it for
    /// which still none does. If the outcome depends on the order, that may be noted in `found`.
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

    /// Tries to show by `proof` that the chase of the database `seed` never ends. On success, records it in `found`, or
    /// a subset of it that diverges too.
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

    /// Records in `found` that the rules in `endless` keep the chase of the database `seed` going for ever. Ends the
    /// search, unless that chase violates a constraint and only a few such databases were found so far.
    fn keep(&mut self, seed: &Facts, endless: Loop, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let notation = Notation::of(document(self.program));
        let witness = self.found.witness.insert(Witness { facts: decode(seed, self.rules), notation, endless });
        self.witnesses += 1;
        self.is_done = self.witnesses > INCONSISTENT_WITNESSES || !witness.violates_constraint(self.program, meter)?;
        Ok(())
    }
}
