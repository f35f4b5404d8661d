//! Seeds: small databases on which a cycle of the graph might run for ever.
//!
//! Short chases of a seed in a few orders tell whether a proof is worth trying. They prove nothing.

use chasekit_engine::{Clause, Id, Limit, Meter};
use chasekit_plan::Program;
use chasekit_syntax::Fact;
use chasekit_value as value;
use chasekit_value::Tag;
use foldhash::HashSet;
use indexmap::IndexSet;

use crate::rules::{Facts, Rules, SeedChase, ground, triggers};

/// The program's own facts are tried as a database for a proof of divergence only if there are at most this many.
const MOST_OWN_FACTS: usize = 1000;
/// The most rule bodies that a random candidate database for divergence is made from.
const MOST_BODIES: usize = 4;
/// The most fresh constants in a random candidate database for divergence.
const MOST_FRESH: usize = 5;

/// Makes *seeds* from the bodies of the rules. A seed is a small database whose chase might never end.
pub(super) struct Seeds<'a> {
    rules: &'a Rules,
    /// Fresh constants `c1`, `c2` and so on, which no rule has.
    constants: Vec<Id>,
    /// The facts of the program, unless there are more than [`MOST_OWN_FACTS`].
    own: Option<Facts>,
}

/// Converts `facts` to rows with the ids of `rules`. A null becomes a constant. A fact is left out if no rule has its
/// predicate, or if [`Rules::may_be_given`] rejects that.
pub(crate) fn encode<'a>(rules: &Rules, facts: impl Iterator<Item = &'a Fact>) -> Result<Facts, Limit> {
    let mut encoded = Facts::new();
    let known = facts.filter_map(|fact| Some((rules.predicates.find(fact.predicate())?.into(), fact)));
    for (relation, fact) in known.filter(|&(relation, _)| rules.may_be_given(relation)) {
        let row = fact.values().iter().map(value::encode).map(|(tag, text)| rules.constants().intern(tag, text));
        encoded.push((relation, row.collect::<Result<_, _>>()?));
    }
    Ok(encoded)
}

/// The body of `clause` as facts, with `value` giving the value for the register of each variable.
fn body(clause: &Clause, value: impl FnMut(usize) -> Id) -> Facts {
    ground(&clause.body, &clause.assign(value))
}

impl<'a> Seeds<'a> {
    pub fn new(rules: &'a Rules, program: &Program) -> Result<Self, Limit> {
        // In a file with a base, `c1` is the end of a longer name.
        let values = rules.clauses.iter().flat_map(|clause| &clause.constants).map(|&id| rules.constants().value(id));
        let taken: HashSet<String> =
            values.filter_map(|value| Some(value.text().rsplit_once('c')?.1.to_owned())).collect();
        let needed = rules.existential().map(|(_, clause)| 2 * clause.variables()).max().unwrap_or(0) + MOST_FRESH;
        let unused = (1..).map(|number: u64| number.to_string()).filter(|number| !taken.contains(number));
        let constant = |number: String| rules.constants().intern(Tag::Iri, &format!("c{number}"));
        let constants = unused.take(needed).map(constant).collect::<Result<_, _>>()?;
        let without_nulls = program.facts().iter().filter(|fact| !fact.values().iter().any(|value| value.is_null()));
        let own = (program.facts().len() <= MOST_OWN_FACTS).then(|| encode(rules, without_nulls)).transpose()?;
        Ok(Self { rules, constants, own })
    }

    /// Joins `parts` into one database without duplicates. Drops the facts of predicates that the compiled rules assume
    /// a database to lack (see [`Rules::may_be_given`]).
    fn union(&self, parts: impl IntoIterator<Item = Facts>) -> Facts {
        let facts = parts.into_iter().flatten().filter(|(relation, _)| self.rules.may_be_given(*relation));
        facts.collect::<IndexSet<_>>().into_iter().collect()
    }

    /// A few small databases made from rule bodies for each entry of `starts`, and then the facts of the program. An
    /// entry is the index of a rule on a cycle, and the register of a frontier variable by which the cycle enters it.
    pub fn suggested(&self, starts: &[(usize, usize)]) -> impl Iterator<Item = Facts> {
        let of_start =
            |&(rule, label): &(usize, usize)| [self.frozen(rule)].into_iter().chain(self.with_contexts(rule, label));
        starts.iter().flat_map(of_start).chain(self.own.clone())
    }

    /// An endless stream of small pseudo-random databases, the same on each run. Each is a few rule bodies, with their
    /// variables replaced by fresh constants or constants of rules. One of the bodies is from a rule in `starts`, a
    /// nonempty list of (rule index, register) pairs.
    pub fn drawn(&self, starts: &[(usize, usize)]) -> impl Iterator<Item = Facts> {
        let clauses = &self.rules.clauses;
        let mut rng = fastrand::Rng::with_seed(0);
        // The width of a machine's words must not matter.
        let mut below = move |bound: usize| rng.u32(..bound as u32) as usize;
        std::iter::repeat_with(move || {
            let mut drawn = vec![&clauses[starts[below(starts.len())].0]];
            drawn.extend((0..below(MOST_BODIES)).map(|_| &clauses[below(clauses.len())]));
            let mut values = self.constants[..=below(MOST_FRESH)].to_vec();
            let sources = drawn.iter().copied().chain([&clauses[below(clauses.len())]]);
            values.extend(sources.flat_map(|clause| &clause.constants).collect::<IndexSet<_>>());
            self.union(drawn.into_iter().map(|clause| body(clause, |_| values[below(values.len())])))
        })
    }

    /// The body of `rule` as a database, with a fresh constant for each variable.
    pub fn frozen(&self, rule: usize) -> Facts {
        self.union([body(&self.rules.clauses[rule], |slot| self.constants[slot])])
    }

    /// Five small databases, each made from one or two copies of the body of `rule`. The variable in register `label`
    /// always gets the same constant. The databases differ in the *context*, the values of the other variables. The
    /// last two also have the body of every rule, with a context's constant for all its variables.
    fn with_contexts(&self, rule: usize, label: usize) -> [Facts; 5] {
        let clause = &self.rules.clauses[rule];
        let start = self.constants[0];
        let own = |context: usize| body(clause, |slot| if slot == label { start } else { self.constants[context] });
        let apart =
            |copy: usize| body(clause, |slot| if slot == label { start } else { self.constants[1 + 2 * slot + copy] });
        let all = |context: usize| self.rules.clauses.iter().map(move |other| body(other, |_| self.constants[context]));
        [
            self.union([own(1)]),
            self.union([apart(0), apart(1)]),
            self.union([own(0)]),
            self.union(all(1).chain([own(1)])),
            self.union(all(1).chain(all(2)).chain([own(1), own(2)])),
        ]
    }
}

/// Shrinks `facts` by dropping halves, then quarters and so on, as long as `will_do` accepts what is left.
pub(super) fn shrink(facts: &mut Facts, mut will_do: impl FnMut(&Facts) -> Result<bool, Limit>) -> Result<(), Limit> {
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

/// The depth of nested nulls at which a short trial chase is given up and counts as endless.
pub(crate) const DEEP: usize = 12;
/// The number of applied triggers at which a short trial chase is given up and counts as endless.
const MOST_APPLICATIONS: usize = 200;

/// The order in which a short trial chase applies the triggers of each generation.
#[derive(Clone, Copy, Debug)]
enum TriggerOrder {
    AsFound,
    Reversed,
    Shuffled,
}

/// How a short trial chase turned out: it ended, or was given up at [`DEEP`] nested nulls or at [`MOST_APPLICATIONS`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Outcome {
    Ends { nulls: usize },
    GrowsDeep,
    GrowsWide,
}

/// What short trial chases of a database, in several orders of triggers, suggest about its termination. It proves
/// nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Estimate {
    /// Each trial chase was given up before it ended.
    SeemsEndless,
    /// One chase ended after making `nulls` nulls, and in another the nulls nested [`DEEP`] deep.
    DependsOnOrder { nulls: usize },
    /// Some trial chase ended, and in none did the nulls nest [`DEEP`] deep.
    CanEnd,
}

/// Guesses whether the chase of the database `seed` ends, by running it for a short while in up to three orders of
/// triggers.
pub(super) fn estimate(seed: &Facts, chase: &mut SeedChase, meter: &mut Meter<'_>) -> Result<Estimate, Limit> {
    let mut outcomes = Vec::new();
    for order in [TriggerOrder::AsFound, TriggerOrder::Reversed, TriggerOrder::Shuffled] {
        outcomes.push(chase.with_seed(seed, meter, |chase, meter| probe(chase, order, meter))?);
        let ended = outcomes.iter().find_map(|&it| if let Outcome::Ends { nulls } = it { Some(nulls) } else { None });
        match ended {
            // Each order has the same first triggers.
            Some(0) => return Ok(Estimate::CanEnd),
            Some(nulls) if outcomes.contains(&Outcome::GrowsDeep) => return Ok(Estimate::DependsOnOrder { nulls }),
            Some(_) if outcomes.len() > 1 => return Ok(Estimate::CanEnd),
            _ => {}
        }
    }
    Ok(Estimate::SeemsEndless)
}

/// Runs the restricted chase of the facts in `chase`, in the given `order`. It is given up once nulls nest [`DEEP`]
/// deep, or after [`MOST_APPLICATIONS`].
fn probe(chase: &mut SeedChase, order: TriggerOrder, meter: &mut Meter<'_>) -> Result<Outcome, Limit> {
    let SeedChase { engine, tgds } = chase;
    let mut rng = fastrand::Rng::with_seed(0);
    let mut depths = Vec::new();
    let mut applications = 0;
    loop {
        let mut generation: Vec<(usize, u32)> = triggers(engine.take_new_rows()).collect();
        meter.tick(4 * generation.len())?;
        match order {
            _ if generation.is_empty() => return Ok(Outcome::Ends { nulls: depths.len() }),
            TriggerOrder::AsFound => {}
            TriggerOrder::Reversed => generation.reverse(),
            TriggerOrder::Shuffled => generation.sort_by_cached_key(|_| rng.u32(..)),
        }
        for (index, row) in generation {
            let rule = &mut tgds[index];
            rule.select(row, engine);
            if rule.is_satisfied(engine, meter)? {
                continue;
            }
            let parents = rule.frontier().iter().filter_map(|id| id.null_number());
            let depth = parents.map(|null| depths[null as usize]).max().unwrap_or(0) + 1;
            applications += 1;
            if depth >= DEEP || applications > MOST_APPLICATIONS {
                return Ok(if depth >= DEEP { Outcome::GrowsDeep } else { Outcome::GrowsWide });
            }
            rule.apply(depths.len() as u32, engine, meter)?;
            depths.extend(rule.clause.existentials().map(|_| depth));
            engine.materialise(meter)?;
        }
    }
}
