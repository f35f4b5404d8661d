//! The engine against the naive evaluation. Each check rolls a program, and tells whether it had something to check.

use std::collections::BTreeSet;

use chasekit::{Answer, Chase, Error, Limit, Options, Program, Query, Value};

use super::syntax::{Case, Datum, Fact, Facts, Rule};
use super::{Dice, evaluate, generate};

/// Far more than the naive evaluation goes to, so only an engine that has run away gets here.
const ENOUGH_FACTS: u64 = 5000;

/// What a chase shows that does not depend on its nulls.
#[derive(Debug, PartialEq)]
struct View {
    facts: BTreeSet<chasekit::Fact>,
    answers: BTreeSet<Vec<Value>>,
}

/// What a program must give.
struct Expected {
    model: Facts,
    view: View,
    violated: BTreeSet<usize>,
    /// Whether a constraint that is not violated has a match that cannot be evaluated, so that a run has to fail.
    is_undecided: bool,
}

fn value(datum: &Datum) -> Option<Value> {
    match datum {
        Datum::Integer(number) => Some(number.to_string().parse().unwrap()),
        Datum::Text(text) => Some(Value::string(text)),
        Datum::Name(name) => Some(Value::iri(name)),
        Datum::Truth(truth) => Some(Value::from(*truth)),
        Datum::Null(..) => None,
    }
}

/// The fact as the library has it, unless it holds a null.
fn converted(fact: &Fact) -> Option<chasekit::Fact> {
    let values: Option<Vec<Value>> = fact.row.iter().map(value).collect();
    Some(chasekit::Fact::new(fact.predicate.to_string(), values?))
}

impl Expected {
    fn of(case: &Case) -> Option<Self> {
        let model = evaluate::model(&case.rules, &case.facts)?;
        let answers = evaluate::answers(&case.query, &model);
        let view = View {
            facts: model.iter().filter_map(converted).collect(),
            answers: answers.iter().filter_map(converted).map(|answer| answer.values().to_vec()).collect(),
        };
        let is_violated = |&number: &usize| evaluate::is_violated(&case.constraints[number], &model);
        let violated: BTreeSet<usize> = (0..case.constraints.len()).filter(is_violated).collect();
        let is_undecided = violated.is_empty() && case.constraints.iter().any(|it| evaluate::is_undecided(it, &model));
        Some(Self { model, view, violated, is_undecided })
    }

    fn derives_from(&self, case: &Case) -> bool {
        self.model.iter().any(|fact| !case.facts.contains(fact))
    }
}

/// A chase, and the program with all the facts that it has been given.
struct Trial {
    case: Case,
    query: Query,
    chase: Chase,
    options: Options,
    /// The message of the fault that the last run has ended on, if any.
    fault: Option<String>,
}

impl Trial {
    fn new(case: &Case, options: Options) -> Self {
        let program: Program = case.to_string().parse().unwrap_or_else(|error| panic!("{case}{error}"));
        let query = case.query.to_string().parse().unwrap_or_else(|error| panic!("{case}{error}"));
        Self { case: case.clone(), query, chase: Chase::new(&program), options, fault: None }
    }

    fn add(&mut self, fact: Fact) {
        self.chase.add_fact(converted(&fact).unwrap()).unwrap();
        self.case.facts.push(fact);
    }

    /// The violated constraints, or `None` if the run stopped and found none, or ended on a fault.
    fn run(&mut self, most_facts: u64) -> Option<BTreeSet<usize>> {
        self.chase.set_options(self.options.clone().max_facts(most_facts));
        self.fault = None;
        match self.chase.run() {
            Ok(_) => Some(BTreeSet::new()),
            Err(Error::Inconsistent(violations)) => Some(violations.iter().map(|it| it.constraint()).collect()),
            Err(error) if error.limit() == Some(Limit::Facts) => None,
            Err(Error::Input(fault)) => {
                self.fault = Some(fault.to_string());
                None
            }
            Err(error) => panic!("{}{error}", self.case),
        }
    }

    fn rows(&self) -> Vec<chasekit::Fact> {
        self.chase.facts_so_far().iter().collect()
    }

    fn view(&self) -> View {
        let facts: Vec<_> = self.rows().into_iter().filter(|fact| !fact.values().iter().any(Value::is_null)).collect();
        let answers: Vec<_> = match self.chase.answers_so_far(&self.query) {
            Ok(answers) => answers.map(Answer::into_values).collect(),
            Err(error) if error.to_string().contains("wrong type") => Vec::new(),
            Err(error) => panic!("{}{error}", self.case),
        };
        let counts = (facts.len(), answers.len());
        let view = View { facts: facts.into_iter().collect(), answers: answers.into_iter().collect() };
        assert_eq!(counts, (view.facts.len(), view.answers.len()), "a row comes twice\n{}", self.case);
        view
    }

    fn assert_shows_part_of(&self, expected: &Expected) {
        let view = self.view();
        let wrong: Vec<String> = view.facts.difference(&expected.view.facts).map(ToString::to_string).collect();
        assert!(wrong.is_empty(), "{wrong:?} do not follow from\n{}", self.case);
        let wrong: Vec<_> = view.answers.difference(&expected.view.answers).collect();
        assert!(wrong.is_empty(), "{wrong:?} are no answers for\n{}", self.case);
    }

    /// Runs as far as `most_facts` allows. All that shows then must be right.
    fn run_partly(&mut self, most_facts: u64, expected: &Expected) {
        let violated = self.run(most_facts).unwrap_or_default();
        assert!(violated.is_subset(&expected.violated), "{violated:?} at {most_facts} facts of\n{}", self.case);
        self.assert_shows_part_of(expected);
    }

    /// Runs to the end, which must come within `most_facts` and be the expected one. Returns false if it is a fault,
    /// after which all that shows must be right.
    fn run_fully(&mut self, most_facts: u64, expected: &Expected) -> bool {
        let violated = self.run(most_facts);
        self.assert_shows_part_of(expected);
        if let Some(fault) = &self.fault {
            let may_be_undecided =
                |it: &Rule| evaluate::is_undecided(it, &expected.model) || it.to_string().contains('~');
            let is_of_constraint =
                fault.contains("cannot be checked") && self.case.constraints.iter().any(may_be_undecided);
            assert!(is_of_constraint || fault.contains("wrong type"), "{}{fault}", self.case);
            return false;
        }
        assert!(!expected.is_undecided, "a constraint has passed unchecked in\n{}", self.case);
        let view = self.view();
        let missing: Vec<String> = expected.view.facts.difference(&view.facts).map(ToString::to_string).collect();
        assert!(missing.is_empty(), "{missing:?} are missing from\n{}", self.case);
        assert_eq!(violated.as_ref(), Some(&expected.violated), "{}", self.case);
        let is_refused = self.chase.answers_so_far(&self.query).is_err();
        assert!(is_refused || view.answers == expected.view.answers, "{:?}\n{}", view.answers, self.case);
        !is_refused
    }
}

/// Facts without nulls, answers and violated constraints are the naive ones. Useful if there are answers too.
pub fn one_run(dice: &mut Dice<'_>) -> bool {
    let case = generate::case(dice);
    let Some(expected) = Expected::of(&case) else { return false };
    Trial::new(&case, dice.options()).run_fully(ENOUGH_FACTS, &expected)
        && expected.derives_from(&case)
        && !expected.view.answers.is_empty()
}

/// A chase that is stopped at each number of facts shows only what follows, and ends with the same rows as one that
/// is not stopped and has one thread.
pub fn stops(dice: &mut Dice<'_>) -> bool {
    let case = generate::case(dice);
    let Some(expected) = Expected::of(&case) else { return false };
    let (mut unstopped, mut stopped) =
        (Trial::new(&case, dice.options().threads(1)), Trial::new(&case, dice.options()));
    unstopped.run_fully(ENOUGH_FACTS, &expected);
    let rows = unstopped.rows();
    for most in 0..rows.len() {
        stopped.run_partly(most as u64, &expected);
        let shown = stopped.rows();
        assert!(shown.len() <= most && shown.iter().all(|fact| rows.contains(fact)), "at {most} facts of\n{case}");
    }
    stopped.run_fully(rows.len() as u64, &expected);
    assert_eq!((stopped.rows(), stopped.fault), (rows, unstopped.fault), "{case}");
    expected.derives_from(&case)
}

/// When to look at a chase that is given its facts bit by bit, and how to run it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Schedule {
    /// Run to the end after each batch.
    Finish,
    /// Stop about half of those runs early.
    StopSome,
    /// As `StopSome`, and look at the chase after each batch, before it runs.
    LookFirst,
}

/// Facts that are added between runs give what they would have given from the start. Useful if some batch takes
/// back a fact that had followed.
pub fn added_facts(dice: &mut Dice<'_>, schedule: Schedule) -> bool {
    let mut case = generate::case(dice);
    let mut waiting = case.facts.split_off(dice.below(case.facts.len()));
    let Some(mut expected) = Expected::of(&case) else { return false };
    let (mut trial, mut has_taken_back) = (Trial::new(&case, dice.options()), false);
    let largest_batch = dice.pick(&[1, 4]);
    while !waiting.is_empty() {
        if schedule != Schedule::Finish && dice.one_in(2) {
            trial.run_partly(dice.below(expected.model.len() + 1) as u64, &expected);
        } else {
            trial.run_fully(ENOUGH_FACTS, &expected);
        }
        if dice.one_in(4) {
            // Once it is given, it must stay, even if it stops following.
            waiting.extend(derived_fact(dice, &expected.model, &trial.case));
        }
        let batch = waiting.split_off(waiting.len().saturating_sub(1 + dice.below(largest_batch)));
        for fact in batch {
            trial.add(fact);
        }
        let Some(next) = Expected::of(&trial.case) else { return false };
        has_taken_back |= !expected.view.facts.is_subset(&next.view.facts);
        expected = next;
        if schedule == Schedule::LookFirst {
            trial.assert_shows_part_of(&expected);
        }
    }
    trial.run_fully(ENOUGH_FACTS, &expected);
    has_taken_back
}

/// A fact of `model` that has no null and was not given, if there is one.
fn derived_fact(dice: &mut Dice<'_>, model: &Facts, case: &Case) -> Option<Fact> {
    let derived: Vec<&Fact> = model.iter().filter(|it| converted(it).is_some() && !case.facts.contains(it)).collect();
    (!derived.is_empty()).then(|| dice.pick(&derived).clone())
}
