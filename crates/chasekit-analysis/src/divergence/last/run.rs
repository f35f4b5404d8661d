//! A symbolic chase that applies all triggers, or only those that may be final.

use chasekit_engine::{Limit, Meter};
use foldhash::HashMap;

use crate::symbolic::{Instance, Kinds, Reasoner, Table, Term, Tuple, Unifier};

/// For each rule, the frontiers of the applications that may be final.
#[derive(Default)]
pub(super) struct Finals(HashMap<usize, Table>);

impl Finals {
    pub fn add(&mut self, rule: usize, frontier: Tuple) {
        self.0.entry(rule).or_default().tuples.push(frontier);
    }

    pub fn cover(&self, rule: usize, frontier: &Tuple, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        self.0.get(&rule).map_or(Ok(false), |table| table.covers(frontier, meter))
    }

    fn of(&self, rule: usize) -> &[Tuple] {
        self.0.get(&rule).map_or(&[], |table| &table.tuples)
    }
}

#[derive(Default)]
pub(super) struct Run {
    pub instance: Instance,
    /// For each trigger, how many frontiers it has been held against.
    tried: Vec<usize>,
}

impl Run {
    /// A run about an application of `rule` to any frontier, which has its head.
    pub fn after(rule: usize, reasoner: &mut Reasoner<'_>, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        let clause = &reasoner.rules.clauses[rule];
        let mut unifier = Unifier::default();
        let any = Term::variable(Kinds::GIVEN.or(Kinds::OLD));
        let frontier: Vec<_> = (0..clause.frontier).map(|_| unifier.add(any.clone())).collect();
        let null = |slot: usize| Term::null(rule, slot, Kinds::NEW, &frontier);
        let trigger = [&frontier[..], &[unifier.add(null(clause.universals))]].concat();
        let mut run = Self::default();
        reasoner.apply(&mut run.instance, rule, &trigger, &mut unifier, null, meter)?;
        Ok(run)
    }

    /// Applies triggers to the end, as far as they are among `finals` if those are given. A run about an application
    /// needs the `old` facts. Says whether there are more facts now.
    pub fn extend(
        &mut self,
        reasoner: &mut Reasoner<'_>,
        old: Option<&Instance>,
        finals: Option<&Finals>,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let before = self.instance.fact_count();
        let kinds = if old.is_some() { Kinds::LATER } else { Kinds::OLD };
        let mut number = 0;
        loop {
            reasoner.close(&mut self.instance, old, meter)?;
            self.tried.resize(self.instance.triggers().len(), 0);
            let Some(tried) = self.tried.get_mut(number) else { return Ok(self.instance.fact_count() > before) };
            let (rule, trigger) = self.instance.trigger(number);
            let mut unifier = Unifier::default();
            let trigger = unifier.add_tuple(trigger, meter)?;
            let frontier = &trigger[..reasoner.rules.clauses[rule].frontier];
            let any = [Tuple::of_variables(frontier.len(), Kinds::ANY)];
            let wanted = finals.map_or(&any[..], |finals| finals.of(rule));
            for pattern in &wanted[std::mem::replace(tried, wanted.len())..] {
                unifier.tentatively(|unifier| {
                    if unifier.fit(frontier, pattern, meter)? {
                        let null = |slot: usize| Term::null(rule, slot, kinds, frontier);
                        reasoner.apply(&mut self.instance, rule, &trigger, unifier, null, meter)?;
                    }
                    Ok(())
                })?;
            }
            number += 1;
        }
    }
}
