//! Model-faithful acyclicity (MFA; Cuenca Grau et al.), its restricted form (RMFA; Carral, Dragoste and Krötzsch), and
//! their use on some components only.
//!
//! All three run one abstract chase, into which every real chase maps. It starts from the critical instance, and names
//! each null by its rule and frontier. If it ends, real nulls nest no deeper than its own, so they are finitely many.

use std::collections::VecDeque;

use chasekit_engine::{Clause, Engine, Id, Limit, Matcher, Meter, Rows};
use chasekit_value::Tag;
use foldhash::HashSet;
use foldhash::fast::RandomState;
use indexmap::{IndexMap, IndexSet};

use super::Abstraction;
use crate::rules::{Fresh, Rules, SeedChase, assume, hypothetically};

/// The most facts in a critical instance, which has every fact over the rules' constants and one more constant, `*`.
/// Above that size, constants of the rules are mapped to `*` too, which loses only precision.
const MOST_CRITICAL_FACTS: u64 = 200_000;

impl Abstraction<'_> {
    /// Runs the chase of MFA: it starts from the critical instance, and names each null by a Skolem term. Returns the
    /// most times that one rule is nested in such a term, or `None` as soon as that exceeds `most`. `Some` proves
    /// termination, except for cycles through rules that [`Self::is_summarised`] lets reuse the same nulls.
    ///
    /// If `blocking` is set, triggers that every Datalog-first chase finds satisfied are left out, as in RMFA.
    pub fn bounded_nesting(self, blocking: bool, most: u8, meter: &mut Meter<'_>) -> Result<Option<u8>, Limit> {
        let Self { rules, graph, is_summarised } = self;
        let star = rules.constants().intern(Tag::Label, "*")?;
        let constants = distinguished_constants(rules);
        let adapt = |clause: &Clause| Clause {
            constants: clause.constants.iter().map(|id| if constants.contains(id) { *id } else { star }).collect(),
            // Whether a trigger is blocked can depend on all of its match.
            frontier: if blocking { clause.universals } else { clause.frontier },
            ..clause.clone()
        };
        let SeedChase { mut engine, mut tgds } = SeedChase::new(rules, adapt, meter)?;
        let domain: Vec<Id> = constants.iter().copied().chain([star]).collect();
        add_critical_instance(&mut engine, &domain, meter)?;
        let mut blocker = blocking.then(|| RmfaBlocker::new(rules, star, meter)).transpose()?;

        let cycles = graph.cycle_of_rules();
        let mut nulls = Nulls::default();
        let mut deepest = 0;
        let mut applied: HashSet<(usize, Box<[Id]>)> = HashSet::default();
        // The newest trigger goes first, so that a nesting without end shows before the chase has grown wide.
        let mut agenda = Vec::new();
        loop {
            engine.materialise(meter)?;
            agenda.extend(engine.take_new_rows());
            let Some(waiting) = agenda.last_mut() else { return Ok(Some(deepest)) };
            let Some(row) = waiting.rows.next_back() else {
                agenda.pop();
                continue;
            };
            let existential = &mut tgds[waiting.watcher as usize];
            existential.select(row, &engine);
            let rule = existential.rule;
            let clause = &rules.clauses[rule];
            let frontier: Box<[Id]> = existential.frontier()[..clause.frontier].into();
            meter.tick(32)?;
            if applied.contains(&(rule, frontier.clone()))
                || blocker.as_mut().map_or(Ok(false), |it| it.blocks(rule, existential.frontier(), &nulls, meter))?
            {
                continue;
            }
            applied.insert((rule, frontier.clone()));
            // A summarised rule has one name, and so the same nulls, for all frontiers.
            let frontier = if is_summarised(rule) { Box::default() } else { frontier };
            let nesting = nulls.nesting(rule, &frontier, &cycles);
            deepest = nesting.iter().map(|&(_, count)| count).fold(deepest, u8::max);
            if deepest > most {
                return Ok(None);
            }
            meter.tick(32 + 4 * nesting.len())?;
            meter.guard().measured_rest(0, applied.len() * (256 + 16 * nesting.len()))?;
            existential.apply(nulls.name(rule, clause, frontier, nesting), &mut engine, meter)?;
        }
    }
}

/// The constants of the rules that the critical instance keeps. The others are mapped to its catch-all constant `*`.
/// Returns all constants, or those in bodies, or none: the first choice that gives at most [`MOST_CRITICAL_FACTS`].
fn distinguished_constants(rules: &Rules) -> IndexSet<Id> {
    let all: IndexSet<Id> = rules.clauses.iter().flat_map(|clause| &clause.constants).copied().collect();
    let atoms = rules.clauses.iter().flat_map(|clause| clause.body.iter().map(move |atom| (clause, atom)));
    let in_bodies = atoms.flat_map(|(clause, atom)| atom.slots.iter().filter_map(|&it| clause.constant(it))).collect();
    let fits = |constants: &IndexSet<Id>| {
        let arities = rules.relations().map(|(.., arity)| arity);
        let sizes = arities.map(|arity| (constants.len() as u64 + 1).saturating_pow(arity as u32));
        sizes.fold(0, u64::saturating_add) <= MOST_CRITICAL_FACTS
    };
    [all, in_bodies].into_iter().find(fits).unwrap_or_default()
}

/// Adds the critical instance to `engine`: every fact over the constants in `domain`.
fn add_critical_instance(engine: &mut Engine, domain: &[Id], meter: &mut Meter<'_>) -> Result<(), Limit> {
    for relation in engine.predicates().map(|(_, relation)| relation).collect::<Vec<_>>() {
        let arity = engine.store().rows(relation).arity();
        let mut rows = Rows::new(arity);
        for number in 0..domain.len().pow(arity as u32) {
            rows.push((0..arity as u32).map(|column| domain[number / domain.len().pow(column) % domain.len()]));
        }
        engine.extend(relation, &rows, meter)?;
    }
    Ok(())
}

/// The rule application that made a null in the chase of the critical instance.
struct Origin {
    rule: usize,
    /// The number of the application's first null. Those of its other existential variables follow.
    first_null: u32,
    /// The values of the frontier. Empty if [`Abstraction::is_summarised`] accepts the rule, which then reuses the same
    /// nulls for all frontiers.
    frontier: Box<[Id]>,
    /// For each rule in the same cyclic component of the dependency graph, its index and the most times that it is
    /// nested in the Skolem term of the null. In `f(g(f(a)))`, the rule of `f` is nested twice.
    nesting: Vec<(usize, u8)>,
}

/// The nulls that the chase of the critical instance has made, each with the rule application that made it. A null is a
/// Skolem term: its rule and frontier identify it.
#[derive(Default)]
struct Nulls {
    /// The origins, by rule and frontier.
    origins: IndexMap<(usize, Box<[Id]>), Origin, RandomState>,
    /// For each null, its index in `origins`.
    owners: Vec<usize>,
}

impl Nulls {
    /// The application that made `id`, or `None` if `id` is a constant.
    fn origin(&self, id: Id) -> Option<&Origin> {
        id.null_number().map(|number| &self.origins[self.owners[number as usize]])
    }

    /// Returns the number of the first null that `clause`, with index `rule`, makes for `frontier`. If the rule was not
    /// applied to that frontier before, this creates the nulls, and records `nesting` as their [`Origin::nesting`].
    fn name(&mut self, rule: usize, clause: &Clause, frontier: Box<[Id]>, nesting: Vec<(usize, u8)>) -> u32 {
        let entry = self.origins.entry((rule, frontier.clone()));
        let owner = entry.index();
        let origin = entry.or_insert_with(|| {
            let first_null = self.owners.len() as u32;
            self.owners.extend(clause.existentials().map(|_| owner));
            Origin { rule, first_null, frontier, nesting }
        });
        origin.first_null
    }

    /// Counts how often each rule would be nested in the Skolem term of a null that `rule` makes for `frontier`. Only
    /// rules in the same cyclic component of the dependency graph count. `cycles` gives that component for each rule.
    fn nesting(&self, rule: usize, frontier: &[Id], cycles: &[Option<usize>]) -> Vec<(usize, u8)> {
        if cycles[rule].is_none() {
            return Vec::new();
        }
        let parents = frontier.iter().filter_map(|&id| self.origin(id)).filter(|it| cycles[it.rule] == cycles[rule]);
        let inherited = parents.flat_map(|parent| parent.nesting.iter().copied()).chain([(rule, 0)]);
        let mut counts: Vec<_> = inherited.map(|(other, count)| (other, count + u8::from(other == rule))).collect();
        // Keep the greatest count of each rule.
        counts.sort_unstable_by_key(|&(rule, count)| (rule, std::cmp::Reverse(count)));
        counts.dedup_by_key(|&mut (rule, _)| rule);
        counts
    }
}

/// The most earlier rule applications whose bodies and heads the blocking test of RMFA assumes for one trigger.
/// Stopping there is sound: with fewer facts, the test only blocks fewer triggers.
const LONGEST_HISTORY: usize = 256;

/// The blocking test of RMFA. A trigger is blocked if the Datalog rules derive its head from its body and from the
/// bodies and heads of the applications that made its nulls.
struct RmfaBlocker<'a> {
    rules: &'a Rules,
    /// The constant `*` of the critical instance, which stands for any constant of a database.
    star: Id,
    datalog: Engine,
    heads: Vec<Matcher>,
}

/// Gives each occurrence of `*` or of a null of the critical instance's chase a fresh null of its own. One such term
/// stands for many terms of a real chase, so two of its occurrences need not be equal there.
struct Renaming<'a> {
    rules: &'a Rules,
    nulls: &'a Nulls,
    star: Id,
    fresh: Fresh,
    /// A queue of the rule applications whose nulls were renamed, and whose bodies and heads the blocking test has yet
    /// to assume as facts. Each comes with the new number of its first null.
    untraced: VecDeque<(&'a Origin, u32)>,
}

impl Renaming<'_> {
    /// Renames one occurrence of `term`. A constant of the rules stays. A null, or the critical instance's `*`, becomes
    /// a fresh null. For a null, the application that made it is also queued, so that its body and head are assumed
    /// later.
    fn copy(&mut self, term: Id) -> Id {
        match self.nulls.origin(term).zip(term.null_number()) {
            Some((origin, number)) => {
                let first = self.fresh.0;
                self.fresh.0 += self.rules.clauses[origin.rule].existentials().len() as u32;
                self.untraced.push_back((origin, first));
                Id::null(first + number - origin.first_null)
            }
            None if term == self.star => self.fresh.next(),
            None => term,
        }
    }

    /// Returns values for the registers of `rule`. Its first variables get the terms in `known`, with each null and
    /// each `*` renamed to a fresh null. The other variables get fresh nulls.
    fn assign(&mut self, rule: usize, known: &[Id]) -> Vec<Id> {
        self.rules.clauses[rule].assign(|slot| match known.get(slot) {
            Some(&term) => self.copy(term),
            None => self.fresh.next(),
        })
    }
}

impl<'a> RmfaBlocker<'a> {
    fn new(rules: &'a Rules, star: Id, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let heads = rules.clauses.iter().map(|_| Matcher::default()).collect();
        Ok(Self { rules, star, datalog: rules.datalog(meter)?, heads })
    }

    /// Whether the trigger of `rule` whose body variables have the values `matched` is blocked. If so, each trigger of
    /// a real chase that it stands for is satisfied once the Datalog rules have run, and it need not be applied.
    fn blocks(&mut self, rule: usize, matched: &[Id], nulls: &Nulls, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let rules = self.rules;
        let clause = &self.rules.clauses[rule];
        let mut renaming =
            Renaming { rules, nulls, star: self.star, fresh: Fresh::default(), untraced: VecDeque::new() };
        let trigger = renaming.assign(rule, matched);
        hypothetically(&mut self.datalog, |engine| {
            assume(engine, &clause.body, &trigger, meter)?;
            for _ in 0..LONGEST_HISTORY {
                let Some((origin, first_null)) = renaming.untraced.pop_front() else { break };
                let creator = &rules.clauses[origin.rule];
                let mut registers = renaming.assign(origin.rule, &origin.frontier);
                for (slot, null) in creator.existentials().zip(first_null..) {
                    registers[slot] = Id::null(null);
                }
                assume(engine, &creator.body, &registers, meter)?;
                assume(engine, &creator.head, &registers, meter)?;
            }
            engine.materialise(meter)?;
            engine.head_holds(&mut self.heads[rule], clause, &trigger[..clause.frontier], meter)
        })
    }
}
