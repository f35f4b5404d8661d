//! Checks proofs, and that facts satisfy the rules. It shares nothing with the code that finds either.

mod meaning;

use std::collections::{BTreeMap, BTreeSet};

use chasekit::proof::{Claim, Reason, Step};
use chasekit::{Atom, Chase, Comparator, Comparison, Fact, Literal, Program, Proof, Query, Term, Value};
use meaning::{Binding, World, aggregate_in, variables};

/// The labels that the random programs have. A first fact with all of them gives them the numbers from 0.
pub const LABELS: [&str; 4] = ["n", "m", "k", "j"];

/// A null as the label that is its number, whether it is given by that or by one of the [`LABELS`].
fn numbered(value: &Value) -> Value {
    let number = LABELS.iter().position(|&label| label == value.text()).map(|number| number.to_string());
    if value.is_null() { Value::null(number.as_deref().unwrap_or(value.text())).unwrap() } else { value.clone() }
}

fn renamed(fact: &Fact, name: &dyn Fn(&Value) -> Value) -> Fact {
    Fact::new(fact.predicate(), fact.values().iter().map(name))
}

fn binding<'a>(pairs: impl Iterator<Item = (&'a str, &'a Value)>) -> Binding {
    pairs.map(|(name, value)| (name.to_owned(), numbered(value))).collect()
}

/// `body`, for only those matches in which each expression of `head` has a value, those that are aggregated too.
fn with_values(body: &[Literal], head: &[Atom]) -> Vec<Literal> {
    let terms = head.iter().flat_map(Atom::terms).map(|term| aggregate_in(term).map_or(term, |it| it.value()));
    let calls = terms.filter(|term| matches!(term, Term::Call(_)));
    let has_value = |call: &Term| Comparison::new(call.clone(), Comparator::Equal, call.clone()).into();
    body.iter().cloned().chain(calls.map(has_value)).collect()
}

pub struct Checker<'a> {
    program: &'a Program,
    input: BTreeSet<Fact>,
    /// What the terms that have merged are called.
    names: BTreeMap<Value, Value>,
    facts: BTreeSet<Fact>,
}

impl<'a> Checker<'a> {
    /// Of the chase it takes only the facts and merges, which say what is absent and what an aggregate has to take in.
    pub fn new(program: &'a Program, input: &BTreeSet<Fact>, chase: &Chase) -> Self {
        let labels = LABELS.iter().map(|label| Value::null(label).unwrap());
        let terms = chase.facts_so_far().iter().flat_map(|fact| fact.values().to_vec()).chain(labels);
        let terms = terms.chain(["a", "b", "c"].map(Value::iri));
        let mut names: BTreeMap<Value, Value> =
            terms.map(|it| (numbered(&it), numbered(&chase.present_name(&it)))).collect();
        // Until it is loaded, a label has no number.
        names.retain(|term, name| term != name);
        let name = |value: &Value| names.get(&numbered(value)).cloned().unwrap_or_else(|| numbered(value));
        let facts = chase.facts_so_far().iter().map(|fact| renamed(&fact, &name)).collect();
        Self { program, input: input.iter().map(|fact| renamed(fact, &numbered)).collect(), names, facts }
    }

    fn name(&self, value: &Value) -> Value {
        self.names.get(&numbered(value)).cloned().unwrap_or_else(|| numbered(value))
    }

    /// The first rule with a match whose head does not hold. Aggregates are left out.
    pub fn unsatisfied_rule(&self) -> Option<usize> {
        let world = World { facts: self.facts.clone(), name: &|value| self.name(value) };
        self.program.rules().iter().position(|rule| {
            let is_plain = |atom: &&Atom| atom.terms().iter().all(|term| aggregate_in(term).is_none());
            let head: Vec<Literal> = rule.head().iter().filter(is_plain).cloned().map(Literal::from).collect();
            world.matches(&with_values(&rule.literals(), rule.head()), &Binding::new()).iter().any(|binding| {
                let value = |term: &Term| world.value(term, binding, &[]);
                let is_equal = rule.equalities().iter().all(|it| value(&it.sides()[0]) == value(&it.sides()[1]));
                !is_equal || world.matches(&head, binding).is_empty()
            })
        })
    }

    /// Fails with the first step that does not follow from those before it.
    pub fn check(&self, proof: &Proof, query: Option<&Query>) -> Result<(), String> {
        let mut claims = BTreeSet::new();
        // For each null, the rule, variable and frontier that it was made for.
        let mut origins = BTreeMap::new();
        for (place, step) in proof.steps().iter().enumerate() {
            let is_used = proof.steps()[place..].iter().any(|later| later.premises().contains(&place));
            let is_in_order = step.premises().iter().all(|&premise| premise < place)
                && claims.insert(step.claim().to_string())
                && is_used == (place + 1 < proof.steps().len());
            let premises: Vec<&Claim> = step.premises().iter().map(|&premise| proof.steps()[premise].claim()).collect();
            if !is_in_order || !self.follows(step, &premises, query) || !self.has_own_nulls(step, &mut origins) {
                return Err(format!("step {place}, for {}, is wrong in\n{proof}", step.claim()));
            }
        }
        Ok(())
    }

    fn follows(&self, step: &Step, premises: &[&Claim], query: Option<&Query>) -> bool {
        let mut classes: Vec<BTreeSet<Value>> = Vec::new();
        for premise in premises {
            let Claim::Equal(left, right) = premise else { continue };
            let pair = BTreeSet::from([numbered(left), numbered(right)]);
            let joined =
                classes.extract_if(.., |class| !class.is_disjoint(&pair)).flatten().chain(pair.clone()).collect();
            classes.push(joined);
        }
        let least = |value: &Value| {
            let class = classes.iter().find(|class| class.contains(&numbered(value)));
            class.map_or(numbered(value), |class| class.first().unwrap().clone())
        };
        let facts = premises
            .iter()
            .filter_map(|it| if let Claim::Fact(fact) = it { Some(renamed(fact, &least)) } else { None });
        let known = World { facts: facts.collect(), name: &least };

        let (rules, constraints) = (self.program.rules(), self.program.constraints());
        let first_match = step.matches().next().map(binding).unwrap_or_default();
        match (step.reason(), step.claim()) {
            (Reason::Input(_), Claim::Fact(fact)) => {
                premises.is_empty() && self.input.contains(&renamed(fact, &numbered))
            }
            (Reason::Merge(_), Claim::Fact(fact)) => known.facts == BTreeSet::from([renamed(fact, &least)]),
            (&Reason::Rule(rule), Claim::Fact(fact)) => {
                let (body, fact) = (rules[rule].literals(), renamed(fact, &least));
                self.has_matches(step, &body, &known)
                    && rules[rule]
                        .head()
                        .iter()
                        .any(|it| self.gives(step, it, &with_values(&body, rules[rule].head()), &fact, &known))
            }
            (&Reason::Rule(rule), Claim::Equal(left, right)) => {
                let sides = |sides: &[Term; 2]| sides.each_ref().map(|side| known.value(side, &first_match, &[]));
                self.has_matches(step, &rules[rule].literals(), &known)
                    && rules[rule]
                        .equalities()
                        .iter()
                        .any(|it| sides(it.sides()) == [left, right].map(|it| Some(least(it))))
            }
            (&Reason::Constraint(it), Claim::Violation) => self.has_matches(step, &constraints[it].literals(), &known),
            (Reason::Query, Claim::Answer(values)) => query.is_some_and(|query| {
                let (body, answer) = (query.literals(), Fact::new(query.head().predicate(), values.iter().map(least)));
                self.has_matches(step, &body, &known) && self.gives(step, query.head(), &body, &answer, &known)
            }),
            _ => false,
        }
    }

    /// Whether the step has a match, the premises are just the facts of its matches, and their conditions hold.
    fn has_matches(&self, step: &Step, body: &[Literal], known: &World<'_>) -> bool {
        let all = World { facts: self.facts.clone(), name: &|value| self.name(value) };
        let matches: Vec<Binding> = step.matches().map(binding).collect();
        let atoms = || body.iter().filter(|it| matches!(it, Literal::Positive(_))).filter_map(Literal::atom);
        let facts = matches.iter().flat_map(|binding| atoms().map(|atom| known.ground(atom, binding, &[])));
        // An equality rule may say that its sides differ, which they do until it has run.
        let is_idle = |it: &&Literal| {
            matches!(step.claim(), Claim::Equal(..))
                && it.to_string().contains("!=")
                && it.terms().iter().all(|it| it.name().is_some())
        };
        let conditions: Vec<Literal> = body.iter().filter(|it| !is_idle(it)).cloned().collect();
        let negates = body.iter().any(|literal| matches!(literal, Literal::Negative(_)));
        let is_absent = |it: &chasekit::proof::Absence| {
            all.matches(&[it.conditions(), &[it.atom().clone().into()]].concat(), &Binding::new()).is_empty()
        };
        // A count or a sum of nothing has no match.
        (!matches.is_empty() || !matches!(step.claim(), Claim::Equal(..) | Claim::Violation))
            && facts.collect::<Option<BTreeSet<Fact>>>().is_some_and(|facts| facts == known.facts)
            && matches.iter().all(|binding| all.conditions_hold(&conditions, binding))
            && (negates && !matches.is_empty()) != step.absent().is_empty()
            && step.absent().iter().all(is_absent)
    }

    /// Whether the matches of a step make this atom of the head into `fact`.
    fn gives(&self, step: &Step, atom: &Atom, body: &[Literal], fact: &Fact, known: &World<'_>) -> bool {
        let matches: Vec<Binding> = step.matches().map(|it| binding(it.chain(step.nulls()))).collect();
        let Some(aggregate) = atom.terms().iter().find_map(aggregate_in) else {
            return matches.len() == 1 && known.ground(atom, &matches[0], &[]).as_ref() == Some(fact);
        };
        let all = World { facts: self.facts.clone(), name: &|value| self.name(value) };
        let key_of = |term: &Term| -> Vec<Term> {
            if aggregate_in(term).is_some() {
                variables(term).into_iter().map(Term::variable).collect()
            } else {
                vec![term.clone()]
            }
        };
        let values = |terms: &[Term], it: &Binding| {
            terms.iter().map(|term| all.value(term, it, &[])).collect::<Option<Vec<_>>>()
        };
        let key: Vec<Term> = atom.terms().iter().flat_map(key_of).collect();
        let tuple = [&[aggregate.value().clone()], aggregate.distinct()].concat();
        let tuples = |matches: &[Binding], group: &Binding| -> BTreeSet<Vec<Value>> {
            matches
                .iter()
                .filter(|it| values(&key, it) == values(&key, group))
                .filter_map(|it| values(&tuple, it))
                .collect()
        };
        let first = matches.first().cloned().unwrap_or_default();
        let group = tuples(&matches, &first);
        let taken: Vec<Value> = matches.iter().filter_map(|it| known.value(aggregate.value(), it, &[])).collect();
        group.len() == matches.len()
            && group == tuples(&all.matches(body, &Binding::new()), &first)
            && step.aggregated().iter().map(known.name).eq(taken.iter().cloned())
            && known.ground(atom, &first, &taken).as_ref() == Some(fact)
    }

    /// Whether the nulls that a step makes are not in its match or in the input, and are made for nothing else.
    fn has_own_nulls(&self, step: &Step, origins: &mut BTreeMap<Value, (usize, String, Binding)>) -> bool {
        let (&Reason::Rule(rule), Some(mut frontier)) = (step.reason(), step.matches().next().map(binding)) else {
            return step.nulls().len() == 0;
        };
        let old: BTreeSet<Value> = frontier.values().chain(self.input.iter().flat_map(Fact::values)).cloned().collect();
        let head = self.program.rules()[rule].head().iter().flat_map(Atom::terms);
        let shared: BTreeSet<&str> = head.filter_map(Term::name).collect();
        frontier.retain(|name, _| shared.contains(name.as_str()));
        step.nulls().all(|(variable, null)| {
            let origin = (rule, variable.to_owned(), frontier.clone());
            null.is_null()
                && !old.contains(&numbered(null))
                && *origins.entry(numbered(null)).or_insert(origin.clone()) == origin
        })
    }
}
