//! A symbolic chase that applies all triggers, or only those that may be final.

use chasekit_engine::{Limit, Meter};

use crate::budget::Abort;
use crate::symbolic::{Frontiers, Instance, Kinds, Reasoner, Term, Tuple, Unifier};

/// A symbolic chase that can be resumed when more of its triggers are allowed.
#[derive(Default)]
pub(super) struct Run<'a> {
    pub instance: Instance<'a>,
    /// For each trigger, how many of the allowed frontiers of its rule it has been unified with.
    tried: Vec<usize>,
}

impl<'a> Run<'a> {
    /// A run whose focus is an application of `rule` to any frontier, and that starts from the head of that
    /// application. `old` has the facts with only old terms.
    pub fn after(
        rule: usize,
        old: &'a Instance<'a>,
        reasoner: &mut Reasoner<'_>,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Limit> {
        let clause = &reasoner.rules.clauses[rule];
        let mut unifier = Unifier::default();
        let any = Term::variable(Kinds::GIVEN.or(Kinds::OLD));
        let frontier: Vec<_> = (0..clause.frontier).map(|_| unifier.add(any.clone())).collect();
        let null = |slot: usize| Term::null(rule, slot, Kinds::NEW, &frontier);
        let trigger = [&frontier[..], &[unifier.add(null(clause.universals))]].concat();
        let mut run = Self::default();
        run.instance.old = Some(old);
        reasoner.apply(&mut run.instance, rule, &trigger, &mut unifier, null, meter)?;
        Ok(run)
    }

    /// Applies triggers to a fixpoint: the instances of them that are among `finals`, or all if that is `None`. Returns
    /// whether any fact was added.
    pub fn extend(
        &mut self,
        reasoner: &mut Reasoner<'_>,
        finals: Option<&Frontiers>,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Abort> {
        let before = self.instance.fact_count;
        let kinds = if self.instance.old.is_some() { Kinds::LATER } else { Kinds::OLD };
        let mut number = 0;
        loop {
            reasoner.materialise(&mut self.instance, meter)?;
            self.tried.resize(self.instance.triggers().len(), 0);
            let Some(tried) = self.tried.get_mut(number) else { return Ok(self.instance.fact_count > before) };
            let (rule, trigger) = self.instance.trigger(number);
            let mut unifier = Unifier::default();
            let trigger = unifier.add_tuple(trigger, meter)?;
            let frontier = &trigger[..reasoner.rules.clauses[rule].frontier];
            let any = [Tuple::of_variables(frontier.len(), Kinds::ANY)];
            let wanted = finals.map_or(&any[..], |finals| finals.of(rule));
            // Finals are only appended, so a resumed run tries each trigger with the new ones alone.
            for pattern in &wanted[std::mem::replace(tried, wanted.len())..] {
                unifier.tentatively(|unifier| {
                    if unifier.fit(frontier, pattern, meter)? {
                        let null = |slot: usize| Term::null(rule, slot, kinds, frontier);
                        reasoner.apply(&mut self.instance, rule, &trigger, unifier, null, meter)?;
                    }
                    Ok::<_, Abort>(())
                })?;
            }
            number += 1;
        }
    }
}
