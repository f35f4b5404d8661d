//! The *history* of a tuple, which is what must have held when its nulls were made, and the test whether that blocks a
//! trigger.

use chasekit_engine::{Engine, Id, Limit, Matcher, Meter, Snapshot};
use foldhash::HashMap;

use super::tuple::{Symbol, TermId, Tuple};
use crate::rules::{Facts, Fresh, Rules, add_facts, assume, ground, hypothetically};

/// One application of a rule, with an id for each of its registers. A Skolem term only names the frontier, so the other
/// body variables get fresh nulls as placeholders.
pub(crate) struct Application {
    pub rule: usize,
    pub registers: Vec<Id>,
}

impl Application {
    /// The facts of the application's body and head. Atoms of the helper predicates that the analysis adds to rules
    /// that are not plain, such as `isConstant`, are left out.
    pub fn facts(&self, rules: &Rules) -> Facts {
        let clause = &rules.clauses[self.rule];
        ground(clause.body.iter().chain(&clause.head).filter(|atom| !rules.is_added(atom.relation)), &self.registers)
    }
}

/// What must have happened for the Skolem terms of a symbolic tuple to exist: the rule applications that made them. The
/// tuple's variables are frozen to fresh nulls, so that the bodies and heads of those applications are ordinary facts.
#[derive(Default)]
pub(crate) struct History {
    /// For each term of the symbolic tuple whose history this is, by the term's index, the id that stands for it in
    /// ordinary facts. A constant has its own id, and each variable and each Skolem term has a fresh null.
    pub values: Vec<Id>,
    pub applications: Vec<Application>,
    premises: Facts,
    fresh: Fresh,
}

impl History {
    pub fn of(tuple: &Tuple, rules: &Rules) -> Self {
        let mut history = Self::default();
        for term in &tuple.terms {
            let value = match term.symbol {
                Symbol::Constant(id) => id,
                Symbol::Variable => history.fresh.next(),
                Symbol::Null { rule, slot } => {
                    let frontier = history.values_at(&term.arguments);
                    history.application(rule as usize, &frontier, rules).registers[slot as usize]
                }
            };
            history.values.push(value);
        }
        history.premises = tuple.premises.iter().map(|it| (it.relation, history.values_at(&it.ids))).collect();
        history
    }

    /// Looks up the ids that stand for some terms of the symbolic tuple whose history this is. `ids` has the indices of
    /// those terms. A constant has its own id, and each variable and each Skolem term has a fresh null.
    pub fn values_at(&self, ids: &[TermId]) -> Vec<Id> {
        ids.iter().map(|&id| self.values[id as usize]).collect()
    }

    /// Returns the application of `rule` to `frontier`, and adds it to the history if it is not there yet. One entry is
    /// enough, as a restricted chase applies a rule at most once to a frontier.
    fn application(&mut self, rule: usize, frontier: &[Id], rules: &Rules) -> &Application {
        let known = self.applications.iter().position(|it| it.rule == rule && it.registers.starts_with(frontier));
        let index = known.unwrap_or_else(|| {
            let registers = self.registers(rule, frontier, rules);
            self.applications.push(Application { rule, registers });
            self.applications.len() - 1
        });
        &self.applications[index]
    }

    /// Returns an id for each register of `rule`. The leading variables, which start with the frontier, take the ids in
    /// `first`. Each other variable gets a fresh null as a placeholder.
    pub fn registers(&mut self, rule: usize, first: &[Id], rules: &Rules) -> Vec<Id> {
        rules.clauses[rule].assign(|slot| first.get(slot).copied().unwrap_or_else(|| self.fresh.next()))
    }

    /// Adds to `engine` the facts that this history implies: the database facts that its tuple was derived from, and
    /// the body and head of each rule application.
    pub fn assume(&self, engine: &mut Engine, rules: &Rules, meter: &mut Meter<'_>) -> Result<(), Limit> {
        add_facts(engine, &self.premises, meter)?;
        for application in &self.applications {
            add_facts(engine, &application.facts(rules), meter)?;
        }
        Ok(())
    }
}

/// The test by which the symbolic chase skips triggers. A trigger is *blocked* if the Datalog rules derive its head
/// from its body and from the rule applications that made its nulls. No Datalog-first chase applies such a trigger.
pub(crate) struct Blocker<'a> {
    rules: &'a Rules,
    datalog: Engine,
    /// A snapshot of the Datalog engine from before [`Self::set_database`] added facts to it, so that the next call can
    /// take those out again. `None` until the first call.
    database: Option<Snapshot>,
    heads: HashMap<usize, Matcher>,
    /// A cache of whether a trigger is blocked, by the index of its rule and the symbolic terms of its match.
    known: HashMap<(usize, Tuple), bool>,
    /// An estimate of the memory that the cached results take.
    pub bytes: usize,
}

impl<'a> Blocker<'a> {
    /// Creates a test for whether a trigger is blocked. It derives facts with the rules in `datalog`, so those must be
    /// rules that every chase runs to a fixpoint before it applies a trigger.
    pub fn new(rules: &'a Rules, datalog: Engine) -> Self {
        Self { rules, datalog, database: None, heads: HashMap::default(), known: HashMap::default(), bytes: 0 }
    }

    /// Makes [`Self::blocks`] assume that the facts of `database` hold, in place of those of an earlier call. This
    /// clears the cached results.
    pub fn set_database(&mut self, database: &Facts, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if let Some(snapshot) = self.database.take() {
            self.datalog.restore(snapshot);
        }
        self.known.clear();
        self.bytes = 0;
        self.database = Some(self.datalog.snapshot());
        add_facts(&mut self.datalog, database, meter)?;
        self.datalog.materialise(meter)
    }

    /// Whether every trigger of `rule` that is an instance of `matched` is *blocked*: the Datalog rules derive its head
    /// from its body and from the rule applications that made its nulls. `matched` has the terms for the rule's first
    /// registers, which must include the whole frontier.
    pub fn blocks(&mut self, rule: usize, matched: Tuple, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        meter.tick(matched.steps())?;
        let key = (rule, matched);
        if let Some(&is_blocked) = self.known.get(&key) {
            return Ok(is_blocked);
        }
        let rules = self.rules;
        let clause = &self.rules.clauses[rule];
        let mut history = History::of(&key.1, rules);
        let values = history.values_at(&key.1.columns);
        let registers = history.registers(rule, &values, rules);
        let is_blocked = hypothetically(&mut self.datalog, |engine| {
            history.assume(engine, rules, meter)?;
            assume(engine, &clause.body, &registers, meter)?;
            engine.materialise(meter)?;
            engine.head_holds(self.heads.entry(rule).or_default(), clause, &registers[..clause.frontier], meter)
        })?;
        self.bytes += key.1.bytes();
        self.known.insert(key, is_blocked);
        Ok(is_blocked)
    }

    /// Whether `tuple` has a null that no real chase makes, because the trigger that would make it is always satisfied
    /// first by the Datalog rules.
    pub fn rules_out(&mut self, tuple: &Tuple, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        for term in tuple.terms.iter().rev() {
            if let Symbol::Null { rule, .. } = term.symbol
                && self.blocks(rule as usize, tuple.part(term.arguments.iter().copied()), meter)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
