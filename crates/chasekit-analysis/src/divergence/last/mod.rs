//! Proves that no application of a rule can be the last, whichever of the competing triggers a chase picks.
//!
//! Take `r(?y, !z) :- r(?x, ?y)`. The null of the last application has no successor, as the Datalog rules give it none.
//! But the result of a finite chase is a model, and there it must have one. So no chase that begins can end.
//!
//! Other rules may well come last. So an application *may be final* if its [demands] can be met by those that
//! may be final, and these are found as a least fixed point. In a finite chase, from the last one back, all
//! applications may be final. If those cannot meet the demands of the database, there is no finite chase.
//!
//! What can be met is overestimated by [symbolic](crate::symbolic) instances, which are cut to stay finite.

mod demands;
mod run;

use chasekit_engine::{Limit, Meter};
use indexmap::IndexMap;

use super::chaser::Chaser;
use super::witness::Loop;
use crate::rules::frozen::Facts;
use crate::rules::{Relaxation, Rules};
use crate::symbolic::{Blocker, Ground, Instance, Kinds, Reasoner, Symbol, Term, Tuple, Unifier};
use demands::{Demander, Met};
use run::{Finals, Run};

/// How far down nulls are known. Each depth is dearer than the one before.
pub(super) const DEPTHS: [usize; 3] = [0, 1, 2];
/// How many generations of triggers make demands. Most applications miss one of the first.
const GENERATIONS: [usize; 2] = [1, 4];

pub(super) struct Prover<'a>(Reasoner<'a>);

impl<'a> Prover<'a> {
    pub fn new(rules: &'a Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        Reasoner::new(rules, Blocker::new(rules, rules.datalog(meter)?)).map(Self)
    }

    /// The rules that keep each chase of `database` going, if that can be shown with nulls known to `depth`.
    pub fn check(
        &mut self,
        database: &Facts,
        depth: usize,
        chaser: &mut Chaser,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Loop>, Limit> {
        let reasoner = &mut self.0;
        reasoner.start(database, depth, meter)?;
        let mut all = of_database(database, reasoner, meter)?;
        all.extend(reasoner, None, None, meter)?;
        if may_merge(&all.instance, reasoner.rules) {
            return Ok(None);
        }
        let mut start = of_database(database, reasoner, meter)?;
        chaser.on(database, meter, |chaser, meter| {
            let demander = Demander::new(reasoner.rules, chaser);
            let mut proof = Proof { reasoner, demander, all: &all.instance, finals: Finals::default() };
            let mut aftermaths = proof.aftermaths(meter)?;
            loop {
                start.extend(proof.reasoner, None, Some(&proof.finals), meter)?;
                if proof.unmet(&Tuple::default(), &start.instance, meter)?.is_none() {
                    return Ok(None);
                }
                if !proof.find_more_finals(&mut aftermaths, meter)? {
                    return Ok(Some(Loop::Among(proof.endless_rules(meter)?)));
                }
            }
        })
    }
}

/// A run that has the database, and what lets relaxed rules do all that they can.
fn of_database(database: &Facts, reasoner: &mut Reasoner<'_>, meter: &mut Meter<'_>) -> Result<Run, Limit> {
    let mut run = Run::default();
    for (relation, row) in database {
        let mut unifier = Unifier::default();
        let columns: Vec<_> = row.iter().map(|&id| unifier.add(Term::constant(id))).collect();
        reasoner.add(&mut run.instance, *relation, unifier.tuple(columns), meter)?;
    }
    if let Some(Relaxation { conditions_hold, is_constant, .. }) = reasoner.rules.relaxation {
        reasoner.add(&mut run.instance, conditions_hold, Tuple::default(), meter)?;
        reasoner.add(&mut run.instance, is_constant, Tuple::of_variables(1, Kinds::GIVEN), meter)?;
    }
    Ok(run)
}

/// Whether an equality rule may have a match with two terms on its sides.
fn may_merge(all: &Instance, rules: &Rules) -> bool {
    let mut equalities = rules.relaxation.iter().flat_map(|it| all.facts(it.is_equal));
    equalities.any(|sides| sides.columns[0] != sides.columns[1])
}

/// What can follow an application of one rule, if only final ones do.
#[derive(Default)]
struct Aftermath {
    run: Run,
    /// Its applications, each as the tuple of its new nulls.
    applications: Vec<Tuple>,
    is_judged: bool,
}

struct Proof<'p, 'a> {
    reasoner: &'p mut Reasoner<'a>,
    demander: Demander<'p>,
    /// Covers the facts of every chase.
    all: &'p Instance,
    finals: Finals,
}

impl Proof<'_, '_> {
    /// One for each rule that has triggers, with only the head so far. The last rules come first, as they are the
    /// likeliest to be final.
    fn aftermaths(&mut self, meter: &mut Meter<'_>) -> Result<Vec<(usize, Aftermath)>, Limit> {
        let mut aftermaths: IndexMap<usize, Aftermath> = IndexMap::new();
        for (rule, frontier) in self.all.triggers() {
            let mut unifier = Unifier::default();
            let frontier = unifier.add_tuple(frontier, meter)?;
            let slots = self.reasoner.rules.clauses[rule].existentials();
            let nulls: Vec<_> = slots.map(|slot| unifier.add(Term::null(rule, slot, Kinds::NEW, &frontier))).collect();
            aftermaths.entry(rule).or_default().applications.push(unifier.tuple(nulls));
        }
        for (&rule, aftermath) in &mut aftermaths {
            aftermath.run = Run::after(rule, self.reasoner, meter)?;
        }
        Ok(aftermaths.into_iter().rev().collect())
    }

    /// Judges each application whose aftermath has grown. Says whether any more may be final.
    fn find_more_finals(
        &mut self,
        aftermaths: &mut [(usize, Aftermath)],
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let mut has_found = false;
        for (rule, aftermath) in aftermaths {
            let has_grown = aftermath.run.extend(self.reasoner, Some(self.all), Some(&self.finals), meter)?;
            if std::mem::replace(&mut aftermath.is_judged, true) && !has_grown {
                continue;
            }
            // Where only some instances of an application meet a demand, each is judged again, as more is known of it.
            let mut open = aftermath.applications.clone();
            while let Some(application) = open.pop() {
                let frontier = application.part(application.column(0).arguments.iter().copied()).ageless();
                if self.finals.cover(*rule, &frontier, meter)?
                    || self.reasoner.blocker.rules_out(&application, meter)?
                {
                    continue;
                }
                match self.unmet(&application, &aftermath.run.instance, meter)? {
                    Some(instances) => open.extend(instances),
                    None => {
                        self.finals.add(*rule, frontier);
                        has_found = true;
                    }
                }
            }
        }
        Ok(has_found)
    }

    /// For the first demand that `facts` do not meet for all of `application`, the instances for which they do.
    fn unmet(
        &mut self,
        application: &Tuple,
        facts: &Instance,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Vec<Tuple>>, Limit> {
        // The terms of the application keep their places in a unifier that has no others yet.
        let ground = Ground { instance: facts, about: application.columns.first().map(|&null| (null, self.all)) };
        for generations in GENERATIONS {
            for demand in self.demander.demands(application, generations, meter)? {
                if let Met::OnlyBy(instances) = demand.met(application, ground, self.reasoner, meter)? {
                    return Ok(Some(instances));
                }
            }
        }
        Ok(None)
    }

    /// The rules that have endlessly many triggers which are not known to be final.
    fn endless_rules(&self, meter: &mut Meter<'_>) -> Result<Vec<usize>, Limit> {
        let mut rules = Vec::new();
        for (rule, frontier) in self.all.triggers() {
            let is_one = frontier.terms.iter().all(|term| term.symbol != Symbol::Variable);
            if !is_one && !self.finals.cover(rule, frontier, meter)? {
                rules.push(rule);
            }
        }
        rules.sort_unstable();
        rules.dedup();
        Ok(rules)
    }
}
