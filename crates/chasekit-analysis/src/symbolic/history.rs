//! What must have held when the nulls of a tuple were made, and whether that satisfies a trigger.

use chasekit_engine::{Engine, Id, Limit, Mark, Matcher, Meter};
use foldhash::HashMap;

use super::tuple::{Place, Symbol, Tuple};
use crate::rules::Rules;
use crate::rules::frozen::{Facts, Fresh, add_facts, assume, ground, hypothetically};

/// A rule, and frozen values for all its registers.
#[derive(Debug)]
pub(crate) struct Application {
    pub rule: usize,
    pub registers: Vec<Id>,
}

impl Application {
    /// Its body and its head, without the atoms that relaxing has put there.
    pub fn facts(&self, rules: &Rules) -> Facts {
        let clause = &rules.clauses[self.rule];
        ground(clause.body.iter().chain(&clause.head).filter(|atom| !rules.is_added(atom.relation)), &self.registers)
    }
}

/// A tuple with its variables frozen, and the applications that made its nulls.
#[derive(Debug, Default)]
pub(crate) struct History {
    /// The value of each of its terms.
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
        history.premises = tuple.premises.iter().map(|it| (it.relation, history.values_at(&it.places))).collect();
        history
    }

    pub fn values_at(&self, places: &[Place]) -> Vec<Id> {
        places.iter().map(|&place| self.values[place as usize]).collect()
    }

    /// The one application of a rule to a frontier.
    fn application(&mut self, rule: usize, frontier: &[Id], rules: &Rules) -> &Application {
        let known = self.applications.iter().position(|it| it.rule == rule && it.registers.starts_with(frontier));
        let place = known.unwrap_or_else(|| {
            let registers = self.registers(rule, frontier, rules);
            self.applications.push(Application { rule, registers });
            self.applications.len() - 1
        });
        &self.applications[place]
    }

    /// Registers for a rule, with these values for its first variables and fresh ones for the others.
    pub fn registers(&mut self, rule: usize, first: &[Id], rules: &Rules) -> Vec<Id> {
        rules.clauses[rule].assign(|slot| first.get(slot).copied().unwrap_or_else(|| self.fresh.next()))
    }

    /// Adds the premises, and the facts of all applications.
    pub fn assume(&self, engine: &mut Engine, rules: &Rules, meter: &mut Meter<'_>) -> Result<(), Limit> {
        add_facts(engine, &self.premises, meter)?;
        self.applications.iter().try_for_each(|application| add_facts(engine, &application.facts(rules), meter))
    }
}

/// Tells the triggers that are *blocked*: the Datalog rules derive their head from their body and its history, so no
/// Datalog-first chase applies them.
pub(crate) struct Blocker<'a> {
    rules: &'a Rules,
    datalog: Engine,
    /// Where the facts that always hold begin.
    database: Option<Mark>,
    heads: HashMap<usize, Matcher>,
    known: HashMap<(usize, Tuple), bool>,
    pub bytes: usize,
}

impl<'a> Blocker<'a> {
    /// `datalog` has the rules that are sure to be closed before each trigger.
    pub fn new(rules: &'a Rules, datalog: Engine) -> Self {
        Self { rules, datalog, database: None, heads: HashMap::default(), known: HashMap::default(), bytes: 0 }
    }

    /// Takes these facts to hold from the start, in place of any others.
    pub fn set_database(&mut self, database: &Facts, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.database.take().into_iter().for_each(|mark| self.datalog.rollback(mark));
        self.known.clear();
        self.bytes = 0;
        self.database = Some(self.datalog.mark());
        add_facts(&mut self.datalog, database, meter)?;
        self.datalog.materialise(meter)
    }

    /// Whether each trigger of `rule` is blocked whose first variables, the frontier at least, are an instance of this.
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

    /// Whether `tuple` has a null that only a blocked trigger could make.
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
