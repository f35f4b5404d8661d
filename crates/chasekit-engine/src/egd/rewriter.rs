//! Applies EGD triggers: merges two terms, and rewrites the rows that have the one which is replaced.

use chasekit_value::Tag;

use super::history::History;
use super::key::EgdTrigger;
use super::occurrences::Occurrences;
use super::triggers::{Egd, EgdTriggers};
use crate::control::{Limit, Meter};
use crate::engine::{Engine, Match};
use crate::join::Condition;
use crate::store::{Cursor, RelationId, Store};
use crate::term::Id;

/// The number of steps between two measurements of the memory that EGDs take.
const MEASURE_EVERY: u64 = 1 << 16;

/// Two constants that an EGD equates, and that cannot be equal. The chase fails on them.
#[derive(Clone, Debug)]
pub struct Clash {
    /// The index in the user's program of the rule that equates the two constants.
    pub rule: usize,
    /// The index of the equality among those in the head of the rule.
    pub equality: usize,
    /// The values of the two sides of the equality.
    pub constants: [Id; 2],
    /// A match of the rule's body that gives the two sides of the equality the clashing constants.
    pub cause: Match,
}

/// Enforces the EGDs of one engine, by merging terms and rewriting rows.
#[derive(Clone, Debug)]
pub(crate) struct EgdRewriter {
    pub history: History,
    pub triggers: EgdTriggers,
    /// An index from each term to the rows that contain it, which a merge has to rewrite. It is built at the first
    /// merge, as the EGDs of most programs are never violated.
    occurrences: Option<Occurrences>,
    /// Marks which rows of the store have been entered into the index from terms to the rows that contain them.
    occurrence_cursor: Cursor,
    /// Whether two IRIs may merge. Under the unique name assumption they clash.
    merges_names: bool,
    /// The trigger whose two constants cannot merge, with representatives as its terms.
    clash: Option<EgdTrigger>,
    /// A buffer for the new values of a row that a merge rewrites.
    fresh_row: Vec<Id>,
    /// The bytes of memory that were last reported to the guard.
    reported_bytes: usize,
    /// The meter's count of steps when memory was last measured.
    measured_at: u64,
}

impl EgdRewriter {
    pub fn new(merges_names: bool, store: &mut Store) -> Self {
        Self {
            history: History::default(),
            triggers: EgdTriggers::new(store),
            occurrences: None,
            occurrence_cursor: store.cursors_mut().add(),
            merges_names,
            clash: None,
            fresh_row: Vec::new(),
            reported_bytes: 0,
            measured_at: 0,
        }
    }

    /// Applies the Datalog rules of `engine` and the EGDs until a fixpoint, or until an EGD equates two constants that
    /// cannot be equal. If a limit stops it, the next call resumes.
    pub fn materialise(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        loop {
            if !engine.datalog.is_in_round() {
                self.apply_triggers(engine, meter)?;
                if self.has_clash() || !engine.datalog.begin_round(&mut engine.store) {
                    return Ok(());
                }
            }
            engine.datalog.run_round(usize::MAX, &mut engine.store, &mut engine.dictionary, meter)?;
        }
    }

    /// Applies EGD triggers until there are none left, or one equates two constants that cannot be equal.
    fn apply_triggers(&mut self, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        while self.clash.is_none() {
            let trigger = self.triggers.peek(&mut engine.store, meter)?;
            self.measure_if_due(engine, meter)?;
            let Some(EgdTrigger { egd, terms }) = trigger else { break };
            // Earlier merges may have replaced the terms while the trigger waited.
            let terms = terms.map(|id| engine.classes.representative(id));
            if terms[0] != terms[1] {
                if !self.can_merge(terms, engine) {
                    self.clash = Some(EgdTrigger { egd, terms });
                    break;
                }
                self.merge(EgdTrigger { egd, terms }, engine, meter)?;
            }
            // The trigger goes only now. If a limit stops the merge before it has begun, the next call tries it again.
            self.triggers.waiting.pop_front();
        }
        Ok(())
    }

    /// Whether two different `terms` can merge: at least one is a null, or both are IRIs and the unique name assumption
    /// is off.
    fn can_merge(&self, terms: [Id; 2], engine: &Engine) -> bool {
        let is_name = |id: &Id| !id.is_inline() && engine.dictionary.texts().with_text(*id, |tag, _| tag == Tag::Iri);
        !Id::are_constants(&terms) || self.merges_names && terms.iter().all(is_name)
    }

    /// Merges the two terms of `trigger`, which are different representatives: one is replaced by the other in all
    /// rows. A limit can stop it before or after the rewriting, but never halfway.
    fn merge(&mut self, trigger: EgdTrigger, engine: &mut Engine, meter: &mut Meter<'_>) -> Result<(), Limit> {
        let EgdTrigger { egd, terms } = trigger;
        let Engine { store, dictionary, classes, .. } = engine;
        let are_names = Id::are_constants(&terms);
        // The lists have only nulls until two constants merge, and are then built anew.
        self.occurrences.take_if(|occurrences| are_names && !occurrences.lists_constants);
        let occurrences = self.occurrences.get_or_insert_with(|| Occurrences::new(are_names));
        let mut steps = occurrences.catch_up(self.occurrence_cursor, store);
        occurrences.check_capacity()?;

        // A constant wins over a missing value, that over another null of the input, and that over one that a rule has
        // made. So the representative tells which of these its class has.
        // Else the term with fewer rows loses, so that no row is rewritten often.
        let kind = |id: Id| (!id.is_null(), dictionary.is_missing(id), !dictionary.is_made_null(id));
        let rank = |id: Id| (kind(id), occurrences.weight(id), std::cmp::Reverse(id.0));
        let [loser, winner] = if rank(terms[0]) < rank(terms[1]) { terms } else { [terms[1], terms[0]] };
        classes.merge(loser, winner);
        self.history.add(egd, terms, loser, store);
        for &(relation, number) in occurrences.take(loser, winner, store) {
            // A row that has the loser twice is listed twice.
            if store.rows(relation).is_live(number) {
                self.fresh_row.clear();
                self.fresh_row.extend(store.rows(relation).row(number).iter().map(|&id| classes.representative(id)));
                store.remove(relation, number);
                store.insert(relation, self.fresh_row.iter().copied());
                steps += 8 + self.fresh_row.len();
            }
        }

        store.measure_if_due(meter.guard())?;
        meter.tick(8 + steps)
    }

    /// Call this before an edit drops all derived rows of some relations. It brings the index from terms to rows up to
    /// date, as the input rows that stay will no longer be reported as new afterwards.
    ///
    /// `withdrawn` has the relation and the number of each row that stays although the user has removed it from the
    /// input. Proofs must not use those rows.
    pub fn prepare_cuts(&mut self, withdrawn: impl Iterator<Item = (RelationId, usize)>, store: &mut Store) {
        if let Some(occurrences) = &mut self.occurrences {
            occurrences.catch_up(self.occurrence_cursor, store);
        }
        self.history.cut(withdrawn);
    }

    /// Whether the EGDs have had no effect so far: no terms have merged, no two constants have failed to merge, and no
    /// trigger waits. Only then can DRed delete rows, or a snapshot be kept as an undo log.
    pub fn is_idle(&self) -> bool {
        self.history.merges.is_empty() && self.clash.is_none() && self.triggers.waiting.is_empty()
    }

    /// Takes `store` back to its last checkpoint, and forgets all merges and any clash. At that checkpoint, no terms
    /// may have merged or clashed, and no EGD trigger may have been waiting.
    pub fn return_to_checkpoint(&mut self, store: &mut Store) {
        self.triggers.return_to_checkpoint(store);
        if self.occurrences.take().is_some() {
            store.cursors_mut().unfollow_all(self.occurrence_cursor);
        }
        self.history = History::default();
        self.clash = None;
    }

    pub fn has_clash(&self) -> bool {
        self.clash.is_some()
    }

    /// The EGD that equates two constants which cannot be equal, and those, if the chase has failed.
    pub fn clashing(&self) -> Option<(&Egd, [Id; 2])> {
        self.clash.map(|EgdTrigger { egd, terms }| (&self.triggers.egds[egd], terms))
    }

    /// The two constants that clash, with a match that equates them, if the chase has failed.
    pub fn clash(&self, engine: &Engine, meter: &mut Meter<'_>) -> Result<Option<Clash>, Limit> {
        let Some(EgdTrigger { egd, terms: constants }) = self.clash else { return Ok(None) };
        let Egd { rule, equality, clause, terms, .. } = &self.triggers.egds[egd];
        let mut clashing = clause.clone();
        // A trigger does not keep its match, so one is looked for in which the two sides have the clashing values.
        for (&term, constant) in terms.iter().zip(constants).filter(|(term, _)| clause.constant(**term).is_none()) {
            let constant = clashing.slot_for(constant);
            clashing.conditions.push(Condition::Equal([term, constant]));
        }
        let cause = engine.first_match(&clashing, meter)?.expect("a trigger comes of a match, and merges keep matches");
        Ok(Some(Clash { rule: *rule, equality: *equality, constants, cause }))
    }

    fn measure_if_due(&mut self, engine: &Engine, meter: &Meter<'_>) -> Result<(), Limit> {
        if meter.steps().abs_diff(self.measured_at) < MEASURE_EVERY {
            return Ok(());
        }
        self.measured_at = meter.steps();
        let before = self.reported_bytes;
        meter.guard().grow_rest(self.measure(engine).saturating_sub(before));
        meter.guard().claim(0)
    }

    /// The bytes of memory that EGDs take outside the store. The caller has to report them to the guard.
    pub fn measure(&mut self, engine: &Engine) -> usize {
        let occurrences = self.occurrences.as_ref().map_or(0, Occurrences::bytes);
        self.reported_bytes = self.triggers.bytes() + occurrences + self.history.bytes() + engine.classes.bytes();
        self.reported_bytes
    }
}
