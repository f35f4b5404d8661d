//! What every model must have, given the database and the history of one application.
//!
//! A few generations of a chase on the frozen history show that. Each *demand* is the head of one of its triggers, with
//! the atoms that brought in the other nulls of that head. Terms of the application stay as they are, and all other
//! nulls can be anything.

use chasekit_engine::{Engine, Existential, Id, Limit, Meter, NewRows, Pattern, Slot};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::divergence::chaser::{Chaser, triggers};
use crate::rules::Rules;
use crate::rules::frozen::{Facts, add_facts, ground, hypothetically};
use crate::symbolic::{Ground, History, Kinds, Place, Reasoner, Term, Tuple, Unifier, in_joining_order};

/// Fewer demands, and shorter ones, only prove less.
const MOST_ATOMS: usize = 16;
/// The most triggers of a generation that have a young null, and the most others. Those make no demands, but a later
/// trigger may join the two kinds.
const MOST_YOUNG: usize = 12;
const MOST_OLD: usize = 6;

#[derive(Clone, Copy, Debug)]
enum Register {
    /// The term of the application at this place.
    Term(Place),
    Constant(Id),
    Free,
}

/// Atoms that hold in every model.
#[derive(Debug)]
pub(super) struct Demand {
    atoms: Vec<Pattern>,
    registers: Vec<Register>,
}

/// How far some facts meet a demand.
pub(super) enum Met {
    /// For all that is known of the application.
    Fully,
    /// For no other instances of it than these.
    OnlyBy(Vec<Tuple>),
}

impl Demand {
    fn new(facts: Facts, history: &History) -> Self {
        let mut values: IndexSet<Id> = IndexSet::new();
        let atom = |(relation, row): (_, Vec<Id>)| Pattern {
            relation,
            slots: row.into_iter().map(|id| values.insert_full(id).0 as Slot).collect(),
        };
        let atoms: Vec<Pattern> = facts.into_iter().map(atom).collect();
        let register = |id: Id| match history.values.iter().position(|&value| value == id) {
            _ if !id.is_null() => Register::Constant(id),
            Some(place) => Register::Term(place as Place),
            None => Register::Free,
        };
        let registers: Vec<Register> = values.into_iter().map(register).collect();
        let is_open = registers.iter().map(|it| matches!(it, Register::Free)).collect();
        Self { atoms: in_joining_order(atoms.iter().collect(), is_open).into_iter().cloned().collect(), registers }
    }

    pub fn met(
        &self,
        application: &Tuple,
        ground: Ground<'_>,
        reasoner: &Reasoner<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Met, Limit> {
        let mut unifier = Unifier::default();
        let nulls = unifier.add_tuple(application, meter)?;
        let register = |register: &Register| match *register {
            Register::Term(place) => place,
            Register::Constant(id) => unifier.add(Term::constant(id)),
            Register::Free => unifier.add(Term::variable(Kinds::ANY)),
        };
        let registers: Vec<Place> = self.registers.iter().map(register).collect();
        let atoms: Vec<&Pattern> = self.atoms.iter().collect();
        let mut instances: Vec<Tuple> = Vec::new();
        let is_met = ground.matches(&atoms, &registers, &mut unifier, meter, &mut |unifier, meter| {
            let instance = reasoner.tuple(unifier, nulls.iter().copied());
            meter.tick(instance.steps() + 2 * instances.len())?;
            let is_whole = instance.covers(application);
            if !instances.iter().any(|known| known.covers(&instance)) {
                instances.push(instance);
            }
            Ok(is_whole)
        })?;
        Ok(if is_met { Met::Fully } else { Met::OnlyBy(instances) })
    }
}

/// The nulls of the short chase that are not terms of the application.
#[derive(Default)]
struct Origins {
    /// The atoms that brought some in.
    atoms: Vec<Facts>,
    of_nulls: HashMap<Id, usize>,
    /// The new nulls, and those that have one of them or of these in their frontier.
    young: HashSet<Id>,
}

impl Origins {
    fn of(application: &Tuple, history: &History, rules: &Rules) -> Self {
        let mut origins = Self::default();
        origins.young.extend(history.values_at(&application.columns));
        for made in &history.applications {
            let clause = &rules.clauses[made.rule];
            let free =
                made.registers[clause.frontier..clause.variables()].iter().filter(|id| !history.values.contains(id));
            origins.add(made.facts(rules), free.copied());
        }
        origins
    }

    fn add(&mut self, atoms: Facts, nulls: impl Iterator<Item = Id>) {
        self.of_nulls.extend(nulls.map(|null| (null, self.atoms.len())));
        self.atoms.push(atoms);
    }

    /// The atoms that were added last, with those that they lead back to.
    fn behind_last(&self) -> Facts {
        let mut origins = IndexSet::from([self.atoms.len() - 1]);
        let mut facts = Facts::new();
        for done in 0.. {
            let Some(&origin) = origins.get_index(done).filter(|_| facts.len() < MOST_ATOMS) else { break };
            origins.extend(self.atoms[origin].iter().flat_map(|(_, row)| row).filter_map(|id| self.of_nulls.get(id)));
            facts.extend(self.atoms[origin].iter().cloned());
        }
        facts.truncate(MOST_ATOMS);
        facts
    }
}

/// Finds demands on a chaser that has the database.
pub(super) struct Demander<'a> {
    rules: &'a Rules,
    chaser: &'a mut Chaser,
    /// The triggers of the database alone.
    first_triggers: Vec<NewRows>,
    known: HashMap<(Tuple, usize), Vec<Demand>>,
}

impl<'a> Demander<'a> {
    pub fn new(rules: &'a Rules, chaser: &'a mut Chaser) -> Self {
        Self { rules, first_triggers: chaser.engine.take_new_rows().collect(), chaser, known: HashMap::default() }
    }

    /// What so many generations demand of the application with these new nulls. The empty tuple is the database.
    pub fn demands(
        &mut self,
        application: &Tuple,
        generations: usize,
        meter: &mut Meter<'_>,
    ) -> Result<&[Demand], Limit> {
        let key = (application.clone(), generations);
        meter.tick(application.steps())?;
        if !self.known.contains_key(&key) {
            let demands = self.find(application, generations, meter)?;
            self.known.insert(key.clone(), demands);
        }
        Ok(&self.known[&key])
    }

    fn find(&mut self, application: &Tuple, generations: usize, meter: &mut Meter<'_>) -> Result<Vec<Demand>, Limit> {
        let Chaser { engine, rules: existentials } = self.chaser;
        let mut history = History::of(application, self.rules);
        let mut origins = Origins::of(application, &history, self.rules);
        let mut demands = Vec::new();
        let mut agenda = self.first_triggers.clone();
        hypothetically(engine, |engine| {
            history.assume(engine, self.rules, meter)?;
            for _ in 0..generations {
                engine.materialise(meter)?;
                agenda.splice(0..0, engine.take_new_rows());
                let is_young = |frontier: &[Id]| {
                    application.columns.is_empty() || frontier.iter().any(|id| origins.young.contains(id))
                };
                for trigger in generation(&mut agenda, existentials, is_young, engine, meter)? {
                    let clause = &self.rules.clauses[trigger.rule];
                    let registers = history.registers(trigger.rule, &trigger.frontier, self.rules);
                    let head = ground(&clause.head, &registers);
                    add_facts(engine, &head, meter)?;
                    origins.add(head, registers[clause.existentials()].iter().copied());
                    if trigger.is_young {
                        origins.young.extend(&registers[clause.existentials()]);
                        let facts = origins.behind_last();
                        meter.tick(32 * facts.len())?;
                        demands.push(Demand::new(facts, &history));
                    }
                }
            }
            Ok(demands)
        })
    }
}

struct Trigger {
    rule: usize,
    frontier: Vec<Id>,
    is_young: bool,
}

/// Takes all triggers off the agenda, and gives the first few of each kind that are not satisfied.
fn generation(
    agenda: &mut Vec<NewRows>,
    existentials: &mut [Existential],
    is_young: impl Fn(&[Id]) -> bool,
    engine: &mut Engine,
    meter: &mut Meter<'_>,
) -> Result<Vec<Trigger>, Limit> {
    let mut found = Vec::new();
    let mut young_left = MOST_YOUNG;
    let mut old_left = MOST_OLD;
    for (place, row) in triggers(agenda.drain(..)) {
        let rule = &mut existentials[place];
        rule.select(row, engine);
        meter.tick(4)?;
        let is_young = is_young(rule.frontier());
        let left = if is_young { &mut young_left } else { &mut old_left };
        if *left > 0 && !rule.is_satisfied(engine, meter)? {
            *left -= 1;
            found.push(Trigger { rule: rule.rule, frontier: rule.frontier().to_vec(), is_young });
        }
    }
    Ok(found)
}
