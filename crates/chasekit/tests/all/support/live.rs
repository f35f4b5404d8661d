//! A chase that is edited at random, and held against a fresh one at every step.

use std::collections::BTreeSet;

use chasekit::proof::Claim;
use chasekit::{Answer, Chase, Error, Fact, Options, Program, Proof, Query, Value};

use super::checker::{Checker, LABELS};
use super::generator::Dice;
use super::null_free;

/// The facts past which a chase counts as endless.
const MOST_FACTS: u64 = 120;

/// What stays the same through the edits.
pub struct Case {
    /// The rules and constraints, and one fact that numbers the labelled nulls.
    pub rules: Program,
    /// The facts that edits choose from.
    pub pool: Vec<Fact>,
    pub query: Query,
}

impl Case {
    pub fn new(whole: &Program, query: Query) -> Option<Self> {
        let mut rules = Program::new();
        rules.set_unique_names(whole.has_unique_names()).unwrap();
        rules.add_fact(Fact::new("labels", LABELS.map(|label| Value::null(label).unwrap()))).unwrap();
        whole.rules().iter().try_for_each(|rule| rules.add_rule(rule.clone())).ok()?;
        whole.constraints().iter().try_for_each(|constraint| rules.add_constraint(constraint.clone())).ok()?;
        Some(Self { rules, pool: whole.facts().to_vec(), query }).filter(|case| !case.pool.is_empty())
    }

    fn with(&self, input: &BTreeSet<Fact>) -> Program {
        let mut program = self.rules.clone();
        for fact in input.iter().filter(|fact| !self.rules.facts().contains(fact)) {
            program.add_fact(fact.clone()).unwrap();
        }
        program
    }
}

/// How a run ends, as far as that does not depend on the order of triggers.
#[derive(Debug, PartialEq)]
enum End {
    Model,
    Violated(Vec<usize>),
    Clash,
    Stopped,
    Refused,
}

fn run(chase: &mut Chase, options: Options, most_facts: u64) -> (End, Option<Error>) {
    chase.set_options(options.max_facts(most_facts).max_nulls(most_facts));
    let error = chase.run().err();
    let end = match &error {
        None => End::Model,
        Some(Error::Inconsistent(all)) => End::Violated(all.iter().map(|it| it.constraint()).collect()),
        Some(Error::Clash(_)) => End::Clash,
        Some(Error::Stopped(_)) => End::Stopped,
        Some(_) => End::Refused,
    };
    // A violation is reported even if a limit has stopped the run.
    let is_full = chase.facts_so_far().len() as u64 + 8 > most_facts;
    (if is_full && matches!(end, End::Violated(_)) { End::Stopped } else { end }, error)
}

fn answers(chase: &Chase, query: &Query) -> Option<BTreeSet<Vec<Value>>> {
    Some(chase.answers_so_far(query).ok()?.map(Answer::into_values).collect())
}

/// What has happened in one session of edits.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Observations {
    /// Runs to a model that has lost a derived fact.
    pub losses: usize,
    /// Steps of proofs that apply a rule.
    pub inferences: usize,
    /// The facts after each run, in the order of their rows.
    pub results: Vec<Vec<Fact>>,
}

/// What the edited chase should be like.
#[derive(Clone)]
struct Record {
    input: BTreeSet<Fact>,
    last_model: BTreeSet<Fact>,
    /// The nulls that rules have made, and that showed when the chase was last looked at.
    nulls: BTreeSet<Value>,
    log: String,
}

pub struct Session<'a> {
    case: &'a Case,
    record: Record,
    /// The number after that of each null that has shown.
    next_null: usize,
    checks_proofs: bool,
    pub observations: Observations,
}

impl<'a> Session<'a> {
    /// Starts a chase with most of the facts of `case`, and edits it at random.
    pub fn play(case: &'a Case, checks_proofs: bool, dice: &mut Dice<'_>) -> Observations {
        let stated = case.pool.iter().filter(|_| !dice.one_in(4)).chain(case.rules.facts());
        let input: BTreeSet<Fact> = stated.cloned().collect();
        let program = case.with(&input);
        let log = format!("{program}unique names: {}\n{}\n", program.has_unique_names(), case.query);
        let record = Record { input, last_model: BTreeSet::new(), nulls: BTreeSet::new(), log };
        let mut session = Self { case, record, next_null: 0, checks_proofs, observations: Observations::default() };
        let mut chase = Chase::new(&program);
        if !dice.one_in(5) {
            session.run(&mut chase, 4 * MOST_FACTS, dice);
            session.look(&chase, dice);
        }
        for _ in 0..14 {
            session.step(&mut chase, dice);
        }
        session.run(&mut chase, 4 * MOST_FACTS, dice);
        session.observations
    }

    fn step(&mut self, chase: &mut Chase, dice: &mut Dice<'_>) {
        let shown: Vec<Fact> =
            null_free(chase.facts_so_far()).into_iter().filter(|it| it.predicate() != "labels").collect();
        let facts = if dice.one_in(5) && !shown.is_empty() { &shown } else { &self.case.pool };
        let fact = facts[dice.below(facts.len())].clone();
        match dice.below(16) {
            0..5 => self.remove(chase, &fact),
            5..8 => self.add(chase, fact),
            8..11 => self.run(chase, 4 * MOST_FACTS, dice),
            11 => self.run(chase, (chase.facts_so_far().len() + dice.below(4)) as u64, dice),
            12 => self.edit_a_clone(chase, dice),
            13 => self.leave_waste(chase, dice),
            _ => self.try_edits(chase, dice),
        }
        self.look(chase, dice);
    }

    fn add(&mut self, chase: &mut Chase, fact: Fact) {
        self.record.log += &format!("add {:.60}\n", fact.to_string());
        if chase.add_fact(fact.clone()).is_ok() {
            self.record.input.insert(fact);
        }
    }

    fn remove(&mut self, chase: &mut Chase, fact: &Fact) {
        self.record.log += &format!("remove {:.60}\n", fact.to_string());
        assert_eq!(chase.remove_fact(fact).unwrap(), self.record.input.remove(fact), "{}", self.record.log);
    }

    /// Adds and removes so long a name that the chase frees its memory.
    fn leave_waste(&mut self, chase: &mut Chase, dice: &mut Dice<'_>) {
        let ballast = Fact::new("ballast", [Value::string(self.record.log.len().to_string().repeat(20_000))]);
        self.add(chase, ballast.clone());
        self.run(chase, 4 * MOST_FACTS, dice);
        self.remove(chase, &ballast);
    }

    fn edit_a_clone(&mut self, chase: &Chase, dice: &mut Dice<'_>) {
        let (mut clone, record, next_null) = (chase.clone(), self.record.clone(), self.next_null);
        self.record.log += "clone\n";
        self.step(&mut clone, dice);
        self.run(&mut clone, 4 * MOST_FACTS, dice);
        self.record = Record { log: std::mem::take(&mut self.record.log) + "end of clone\n", ..record };
        self.next_null = next_null;
    }

    fn try_edits(&mut self, chase: &mut Chase, dice: &mut Dice<'_>) {
        // The labels have to get their numbers outside a trial, as those would not be used again.
        if !dice.one_in(4) || chase.facts_so_far().is_empty() {
            self.run(chase, 4 * MOST_FACTS, dice);
            self.look(chase, dice);
        }
        let state = |chase: &Chase| {
            let changes =
                chase.model().map(|it| (Vec::from_iter(it.changes().added()), Vec::from_iter(it.changes().removed())));
            let warnings: Vec<String> = chase.warnings().iter().map(ToString::to_string).collect();
            (Vec::from_iter(chase.facts_so_far()), chase.facts_so_far().null_count(), changes, warnings)
        };
        let (before, record) = (state(chase), self.record.clone());
        self.record.log += "trial\n";
        chase.trial(|chase| {
            for _ in 0..=dice.below(3) {
                self.step(chase, dice);
            }
            if !dice.one_in(4) {
                self.run(chase, 4 * MOST_FACTS, dice);
                self.look(chase, dice);
            }
        });
        self.record = Record { log: std::mem::take(&mut self.record.log) + "end of trial\n", ..record };
        assert_eq!(state(chase), before, "{}", self.record.log);
    }

    /// A fresh chase of the current input with the default thresholds, and how it ends, unless it is stopped or
    /// refused.
    fn fresh(&self) -> Option<(Chase, End)> {
        let mut fresh = Chase::new(&self.case.with(&self.record.input));
        let end = run(&mut fresh, Options::new(), MOST_FACTS).0;
        (!matches!(end, End::Stopped | End::Refused)).then_some((fresh, end))
    }

    fn run(&mut self, chase: &mut Chase, most_facts: u64, dice: &mut Dice<'_>) {
        let fresh = self.fresh();
        let most_facts = if fresh.is_some() { most_facts } else { most_facts.min(MOST_FACTS) };
        self.record.log += &format!("run to {most_facts} facts\n");
        let (end, error) = run(chase, dice.options(), most_facts);
        self.observations.results.push(chase.facts_so_far().iter().collect());
        let log = &self.record.log;
        assert_eq!(chase.model().is_some(), error.is_none(), "{log}");
        if let Some((fresh, expected)) = fresh
            && end != End::Stopped
        {
            assert_eq!(end, expected, "{log}");
            if end != End::Clash {
                assert_eq!(null_free(chase.facts_so_far()), null_free(fresh.facts_so_far()), "{log}");
                assert_eq!(answers(chase, &self.case.query), answers(&fresh, &self.case.query), "{log}");
                assert_eq!(self.checker(chase).unsatisfied_rule(), None, "{log}");
            }
        }
        if let Some(model) = chase.model() {
            let (facts, old) = (BTreeSet::from_iter(model.facts()), &self.record.last_model);
            let sorted = |mut facts: Vec<Fact>| {
                facts.sort();
                facts
            };
            assert_eq!(sorted(model.changes().added().collect()), Vec::from_iter(&facts - old), "{log}");
            assert_eq!(sorted(model.changes().removed().collect()), Vec::from_iter(old - &facts), "{log}");
            self.observations.losses += usize::from(
                model.changes().removed().any(|it| !self.case.pool.contains(&it) && it.predicate() != "ballast"),
            );
            self.record.last_model = facts;
        }
        if self.checks_proofs && !dice.one_in(3) {
            self.check_inconsistency(chase, error);
        }
    }

    /// Asserts what must hold of `chase` at any time, even between an edit and the next run.
    fn look(&mut self, chase: &Chase, dice: &mut Dice<'_>) {
        let (facts, log) = (chase.facts_so_far(), &self.record.log);
        assert_eq!(BTreeSet::from_iter(facts).len(), facts.len(), "{log}");
        if let Some((fresh, _)) = self.fresh().filter(|(_, end)| *end != End::Clash) {
            assert!(null_free(facts).is_subset(&null_free(fresh.facts_so_far())), "{log}");
            assert!(
                answers(chase, &self.case.query)
                    .zip(answers(&fresh, &self.case.query))
                    .is_none_or(|(some, all)| some.is_subset(&all)),
                "{log}"
            );
        }
        let mut nulls: BTreeSet<Value> =
            facts.iter().flat_map(|it| it.values().to_vec()).filter(Value::is_null).collect();
        if chase.model().is_some() {
            assert_eq!(facts.null_count(), nulls.len(), "{log}");
        }
        let number = |null: &Value| null.text().parse::<usize>().unwrap();
        nulls.retain(|null| number(null) >= LABELS.len());
        assert!(nulls.difference(&self.record.nulls).all(|null| number(null) >= self.next_null), "{log}");
        self.next_null = nulls.iter().map(|null| number(null) + 1).fold(self.next_null, usize::max);
        self.record.nulls = nulls;
        if self.checks_proofs && dice.one_in(3) {
            self.check_proofs(chase);
        }
    }

    fn checker(&self, chase: &Chase) -> Checker<'a> {
        Checker::new(&self.case.rules, &self.record.input, chase)
    }

    fn accept(&mut self, checker: &Checker<'_>, proof: Option<Proof>, claim: &Claim) {
        let proof = proof.unwrap_or_else(|| panic!("{}there is no proof of {claim}", self.record.log));
        assert_eq!(proof.conclusion().claim(), claim, "{}", self.record.log);
        checker.check(&proof, Some(&self.case.query)).unwrap_or_else(|fault| panic!("{}{fault}", self.record.log));
        self.observations.inferences += proof.steps().iter().filter(|step| step.matches().len() > 0).count();
    }

    fn check_proofs(&mut self, chase: &Chase) {
        let (checker, query) = (self.checker(chase), &self.case.query);
        let facts: Vec<Fact> = chase.facts_so_far().iter().filter(|fact| fact.predicate() != "ballast").collect();
        for fact in facts.iter().step_by(1 + facts.len() / 30) {
            self.accept(&checker, chase.why(fact).unwrap(), &Claim::Fact(fact.clone()));
        }
        let all = chase.model().map_or_else(|| chase.answers_so_far(query), |model| model.matches(query));
        for answer in all.into_iter().flatten().take(5).map(Answer::into_values) {
            self.accept(&checker, chase.why_answer(query, &answer).unwrap(), &Claim::Answer(answer));
        }
        for fact in self.case.pool.iter().filter(|fact| !chase.facts_so_far().contains(fact)) {
            assert!(chase.why(fact).unwrap().is_none(), "{}{fact}", self.record.log);
            for miss in chase.why_not(fact).unwrap().into_iter().flatten() {
                let rule = &self.case.rules.rules()[miss.rule()];
                let may_give_another = !rule.is_datalog() || rule.head().iter().any(|it| it.to_string().contains('#'));
                assert!(miss.literal().is_some() || may_give_another, "{}{fact}\n{miss}", self.record.log);
            }
        }
    }

    fn check_inconsistency(&mut self, chase: &Chase, error: Option<Error>) {
        let checker = self.checker(chase);
        match error {
            Some(Error::Inconsistent(violations)) => {
                for it in violations.iter() {
                    self.accept(&checker, chase.why_violation(it).unwrap(), &Claim::Violation);
                }
            }
            Some(Error::Clash(clash)) => {
                let [left, right] = clash.constants().clone();
                self.accept(&checker, chase.why_clash().unwrap(), &Claim::Equal(left, right));
            }
            _ => assert!(chase.why_clash().unwrap().is_none()),
        }
    }
}
