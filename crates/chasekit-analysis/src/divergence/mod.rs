//! Proofs that the chase does not end on some database.
//!
//! [`explore`] guesses an endless chain of rule applications on one of the [`seeds`], and [`proof`] shows that every
//! fair Datalog-first chase applies all of it.

mod explore;
mod heads;
mod merges;
mod proof;
mod seeds;
mod spine;
mod summary;

use chasekit_engine::{Chase, Limit, Meter};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Dialect, Fact, Program, print, value};

use crate::budget::Budget;
use crate::graph::Graph;
use crate::rules::Rules;
use explore::{Effort, Explorer};
use seeds::Seeds;
pub(crate) use spine::Facts;
use spine::Spine;

/// The most facts of the program's own that are tried as a seed.
const MOST_OWN_FACTS: usize = 1000;
/// How many witnesses that violate a constraint are passed over in the hope of one that does not.
const INCONSISTENT_WITNESSES: usize = 24;

const QUICK: Effort = Effort { per_rule: 1, spines: 64 };
const THOROUGH: Effort = Effort { per_rule: 40, spines: 24 };

/// A database on which no fair Datalog-first restricted chase ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    database: Vec<Fact>,
    rules: Vec<usize>,
    dialect: Dialect,
}

impl Witness {
    /// The facts. They replace those of the program, which might satisfy the triggers of the loop.
    pub fn database(&self) -> &[Fact] {
        &self.database
    }

    /// The facts, in the syntax of the program.
    pub fn database_text(&self) -> String {
        print::facts(&self.database, self.dialect)
    }

    /// The indices of the existential rules that are applied in turn, for ever.
    pub fn rules(&self) -> &[usize] {
        &self.rules
    }
}

struct Finder<'a> {
    program: &'a Program,
    rules: &'a Rules,
    explorer: Explorer,
    /// The best proof so far. It is here, and not a result, so that it outlasts the end of the budget.
    found: Option<(Facts, Spine)>,
    passed_over: usize,
}

/// Looks for a witness whose loop is in one of the `open` components.
pub(crate) fn find_witness(
    (program, rules, graph): (&Program, &Rules, &Graph),
    open: &[usize],
    budget: &Budget,
    steps: u64,
) -> Result<Option<Witness>, Limit> {
    let relaxed = (!program.rules().iter().all(|rule| Statement::from(rule).has_plain_terms()))
        .then(|| Rules::for_divergence(program, |_| true))
        .transpose()?;
    let rules = relaxed.as_ref().unwrap_or(rules);
    let end = budget.spent().saturating_add(steps);
    let left = || end.saturating_sub(budget.spent());
    let Some(explorer) = budget.within(steps, |meter| Explorer::new(rules, meter))? else { return Ok(None) };
    let (seeds, mut finder) = (Seeds::new(rules)?, Finder { program, rules, explorer, found: None, passed_over: 0 });
    let vertices =
        open.iter().flat_map(|&component| &graph.components[component]).map(|&vertex| &graph.vertices[vertex]);
    let mut starts: Vec<(usize, usize)> =
        vertices.flat_map(|v| v.labels.iter().map(|&label| (v.variable.rule, label as usize))).collect();
    starts.dedup();

    // No seed may use up the steps of the others.
    let mut attempt = |seed: &Facts, effort: Effort| {
        budget
            .within(left().min(steps / 8), |meter| finder.try_seed(seed, effort, meter))
            .map(|done| done == Some(true) || left() == 0)
    };
    'search: {
        for &(rule, _) in &starts {
            if attempt(&seeds.frozen(rule), QUICK)? {
                break 'search;
            }
        }
        for &(rule, label) in &starts {
            for seed in std::iter::once(seeds.frozen(rule)).chain(seeds.with_contexts(rule, label)) {
                if attempt(&seed, THOROUGH)? {
                    break 'search;
                }
            }
        }
        if program.facts().len() <= MOST_OWN_FACTS {
            attempt(
                &encode(rules, program.facts().iter().filter(|fact| !fact.values().iter().any(|v| v.is_null())))?,
                THOROUGH,
            )?;
        }
    }
    Ok(finder.witness())
}

/// The rules of a loop that never ends on exactly these facts, if one is found.
pub(crate) fn find_loop(rules: &Rules, database: &Facts, meter: &mut Meter<'_>) -> Result<Option<Vec<usize>>, Limit> {
    let mut explorer = Explorer::new(rules, meter)?;
    let spine = match explore(&mut explorer, database, QUICK, meter)? {
        None => explore(&mut explorer, database, THOROUGH, meter)?,
        found => found,
    };
    Ok(spine.map(|spine| spine.cycle().iter().map(|step| explorer.rules[step.rule].rule).collect()))
}

/// Facts in the ids of `rules`. A null becomes a constant, and a predicate that no rule has is left out.
pub(crate) fn encode<'a>(rules: &Rules, facts: impl Iterator<Item = &'a Fact>) -> Result<Facts, Limit> {
    let mut encoded = Facts::new();
    let known = facts.filter_map(|fact| Some((rules.names.find(fact.predicate())?, fact)));
    for (relation, fact) in known.filter(|&(relation, _)| rules.may_be_given(relation)) {
        let row = fact.values().iter().map(value::encode).map(|(tag, text)| rules.constants().intern(tag, text));
        encoded.push((relation, row.collect::<Result<_, _>>()?));
    }
    Ok(encoded)
}

/// Explores again for as long as that finds new ways to take.
fn explore(
    explorer: &mut Explorer,
    seed: &Facts,
    effort: Effort,
    meter: &mut Meter<'_>,
) -> Result<Option<Spine>, Limit> {
    loop {
        let detours = explorer.detours.len();
        let spine = explorer.explore(seed, effort, meter)?;
        if spine.is_some() || effort.per_rule > 1 || explorer.detours.len() == detours {
            return Ok(spine);
        }
    }
}

impl Finder<'_> {
    /// Says whether the search can end.
    fn try_seed(&mut self, seed: &Facts, effort: Effort, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let seed: Facts = seed.iter().filter(|(relation, _)| self.rules.may_be_given(*relation)).cloned().collect();
        let Some(spine) = explore(&mut self.explorer, &seed, effort, meter)? else { return Ok(false) };
        let (database, spine) = self.found.insert((seed, spine));
        // Drops halves, then quarters and so on, as long as the proof still holds.
        let mut size = database.len();
        while size > 1 {
            size = size.div_ceil(2);
            for start in (0..database.len()).step_by(size).rev() {
                let fewer = [&database[..start], &database[database.len().min(start + size)..]].concat();
                if self.explorer.prover.check(&fewer, spine, meter)?.is_none() {
                    *database = fewer;
                }
            }
        }
        self.passed_over += 1;
        Ok(self.passed_over > INCONSISTENT_WITNESSES || !self.violates_constraint(meter)?)
    }

    /// Whether the first part of the chase of the witness violates a constraint. It diverges all the same, but a
    /// user would be told of the violation instead.
    fn violates_constraint(&self, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        const NULLS: u64 = 2000;
        let Some(witness) = self.witness().filter(|_| !self.program.constraints().is_empty()) else { return Ok(false) };
        meter.tick(400 * self.rules.clauses.len())?;
        let mut chase = Chase::new(self.program)?;
        witness.database.iter().try_for_each(|fact| chase.database.add_fact(fact, meter).map(drop))?;
        match chase.run(NULLS, meter) {
            Ok(()) | Err(Limit::Nulls | Limit::TextSize) => Ok(chase.violated().next().is_some()),
            Err(limit) => Err(limit),
        }
    }

    fn witness(&self) -> Option<Witness> {
        let (database, spine) = self.found.as_ref()?;
        let constants = self.rules.constants();
        let fact = |(relation, row): &(_, Vec<_>)| {
            Fact::new(self.rules.names.name(*relation).unwrap_or_default(), row.iter().map(|&id| constants.value(id)))
        };
        let rules = spine.cycle().iter().map(|step| self.explorer.rules[step.rule].rule).collect();
        Some(Witness { database: database.iter().map(fact).collect(), rules, dialect: self.program.dialect() })
    }
}
