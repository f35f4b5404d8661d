//! Seeds: small databases on which a cycle of the graph might run for ever.

use chasekit_engine::{Clause, Id, Limit};
use chasekit_plan::Program;
use chasekit_syntax::Fact;
use chasekit_syntax::value::{self, Tag};
use foldhash::HashSet;
use indexmap::IndexSet;

use crate::rules::Rules;
use crate::rules::frozen::{Facts, ground};

/// The most facts of the program's own that are tried as a seed.
const MOST_OWN_FACTS: usize = 1000;
/// The most rule bodies in a random seed.
const MOST_BODIES: usize = 4;
/// The most fresh constants in a random seed.
const MOST_FRESH: usize = 5;

/// Makes seeds from the bodies of the rules.
pub(super) struct Seeds<'a> {
    rules: &'a Rules,
    /// Fresh constants `c1`, `c2` and so on, which no rule has.
    constants: Vec<Id>,
    /// The facts of the program, unless there are more than [`MOST_OWN_FACTS`].
    own: Option<Facts>,
}

/// `facts` in the ids of `rules`. A null becomes a constant, and a predicate that no rule has is left out.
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

    /// The distinct facts of all `parts`, without those of predicates that a database must not have.
    fn union(&self, parts: impl IntoIterator<Item = Facts>) -> Facts {
        let facts = parts.into_iter().flatten().filter(|(relation, _)| self.rules.may_be_given(*relation));
        facts.collect::<IndexSet<_>>().into_iter().collect()
    }

    /// A few seeds for each rule and label in `starts`, and then the facts of the program.
    pub fn suggested(&self, starts: &[(usize, usize)]) -> impl Iterator<Item = Facts> {
        let of_start =
            |&(rule, label): &(usize, usize)| [self.frozen(rule)].into_iter().chain(self.with_contexts(rule, label));
        starts.iter().flat_map(of_start).chain(self.own.clone())
    }

    /// An endless stream of pseudo-random seeds, the same on each run. Each has the body of a rule of `starts`, which
    /// must not be empty, and a few other bodies, over the constants of those rules and a few fresh ones.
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

    /// The body of `rule` as a seed, with a fresh constant for each variable.
    pub fn frozen(&self, rule: usize) -> Facts {
        self.union([body(&self.rules.clauses[rule], |slot| self.constants[slot])])
    }

    /// Seeds that give `rule` one or two contexts, which are values for its variables other than `label`. In the last
    /// two seeds, the bodies of all rules hold in each context.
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
