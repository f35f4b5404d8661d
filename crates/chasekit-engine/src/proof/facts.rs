//! The step for one fact: it is input, a merge has made it, or a rule derives it from earlier rows.

use chasekit_plan::Occurrence;

use super::aggregate::Aggregate;
use super::inference::Reason;
use super::prover::{Attempt, Draft, Node, Prover};
use crate::chase::{Existential, RuleKind};
use crate::control::Limit;
use crate::derivation::Earlier;
use crate::egd::ReplacedRows;
use crate::homomorphism::{Bindings, PartialMatch, Visibility};
use crate::join::Slot;
use crate::store::{Probe, RelationId, Store, Timestamp};
use crate::term::Id;

/// Shows a homomorphism search only the rows that a step of a proof may rest on.
pub(super) struct Before<'a> {
    pub store: &'a Store,
    /// If set, only the rows that were added before this time are visible.
    pub tick: Option<Timestamp>,
    /// If set, only the rows that are earlier than one row are visible.
    pub row: Option<Earlier<'a>>,
    /// If set, the rows that merges have replaced are visible too.
    pub replaced: Option<&'a ReplacedRows>,
}

impl Visibility for Before<'_> {
    fn end(&self, relation: RelationId) -> usize {
        let by_order = self.row.as_ref().map_or(usize::MAX, |row| row.end(relation));
        let is_own = self.row.as_ref().is_some_and(|row| row.relation == relation);
        match self.tick {
            Some(tick) if !is_own => by_order.min(self.store.relation(relation).rows_before(tick)),
            _ => by_order,
        }
    }

    fn removed(&self, relation: RelationId, probe: &Probe) -> &[u32] {
        self.replaced.map_or(&[], |replaced| replaced.matching(relation, probe))
    }
}

impl<'a> Prover<'a, '_> {
    /// The step for `row` of `relation`, which is live, was replaced by a merge, or is an input fact as it was given.
    pub(super) fn derive(&mut self, relation: RelationId, row: &[Id]) -> Result<Draft, Limit> {
        self.meter.tick(16)?;
        let database = &self.chase.database;
        let store = &self.engine.store;
        let number = store.relation(relation).number_of(row).or_else(|| self.replaced_number(relation, row));
        if let Some(given) = database.inputs.find(relation, row, || number, store) {
            let file = given.number.and_then(|number| database.inputs.file_of(relation, number));
            return Ok(Draft::new(Reason::Input(file.cloned()), []));
        }
        let number = number.expect("a premise that is no input is in its log");
        let tick = store.relation(relation).timestamp_of(number);
        if let Some(draft) = self.rewritten(relation, row, tick) {
            return Ok(draft);
        }
        let derivers = self.index.in_user_rules.derivers(relation.index());
        for replaced in self.attempts() {
            for &deriver in derivers.iter().filter(|deriver| self.chase.strata.has_output(deriver.rule)) {
                if let Some(draft) = self.by_rule(deriver, row, &self.before(relation, number, replaced))? {
                    return Ok(draft);
                }
            }
        }
        Ok(self.rewritten_input(relation, row, tick).expect("each row is input, or has a match of earlier rows"))
    }

    /// The replaced rows that each attempt to find a step may use: first none, as the proof then reads better, and then
    /// all of them if some terms have merged.
    pub(super) fn attempts(&self) -> impl Iterator<Item = Option<&'a ReplacedRows>> + use<'a> {
        std::iter::once(None).chain(self.replaced.map(Some))
    }

    /// The rows that the row `number` of `relation` may rest on, with the `replaced` rows if there are any.
    fn before(&self, relation: RelationId, number: usize, replaced: Option<&'a ReplacedRows>) -> Before<'a> {
        let store = &self.engine.store;
        let row = self.index.earlier(relation, number, store);
        // Up to the first merge, all rows of lower levels are sound premises. After it, only time keeps a proof acyclic.
        let tick = self.merges().first().map(|first| first.tick.max(row.tick));
        Before { store, tick, row: Some(row), replaced }
    }

    /// The step in which a rule of the user derives `row` as its head atom `deriver`, from the rows that `before`
    /// shows.
    fn by_rule(&mut self, deriver: Occurrence, row: &[Id], before: &Before<'a>) -> Attempt {
        let chase = self.chase;
        let rule = &chase.rules.all[deriver.rule];
        let reason = Reason::Rule(rule.source.expect("the index has only the rules of the user"));
        // A rule that could tell a replaced row from its successor has run after all merges.
        if before.replaced.is_some() && chase.strata.depends_on_merges(deriver.rule) {
            return Ok(None);
        }
        let clause = match rule.kind {
            RuleKind::Tgd(tgd) => &chase.rules.tgds[tgd].clause,
            RuleKind::Datalog | RuleKind::Aggregate(_) => chase.rules.clause(deriver.rule, &self.engine.datalog),
        };
        let atom = &clause.head[deriver.atom];
        match rule.kind {
            RuleKind::Tgd(tgd) if chase.rules.tgds[tgd].null_column(atom).is_some() => {
                self.by_application(Occurrence { rule: tgd, ..deriver }, row, before, reason)
            }
            RuleKind::Aggregate(index) if atom.relation == chase.rules.aggregators[index].tuples => {
                let aggregation = &chase.rules.aggregators[index].aggregation;
                let draft = self.aggregating(Aggregate { clause, aggregation, tuple: &atom.slots }, row, reason)?;
                let draft = draft.filter(|draft| draft.premises.iter().all(|premise| self.is_before(premise, before)));
                Ok(draft.and_then(|draft| self.with_constants_of(aggregation, row, draft)))
            }
            _ => {
                let Some(given) = Bindings::of(clause, atom, row) else { return Ok(None) };
                self.by_match(PartialMatch { clause, given, visible: before }, reason)
            }
        }
    }

    /// The step for `row` if a TGD has added it as its head atom `atom`, with a null made for it. Its premises are a
    /// match of the body for the trigger.
    fn by_application(&mut self, atom: Occurrence, row: &[Id], before: &Before<'a>, reason: Reason) -> Attempt {
        let tick = before.row.as_ref().map_or(Timestamp::default(), |row| row.tick);
        let Some(application) = self.chase.application_of(atom, row, |id| self.root_at(id, tick)) else {
            return Ok(None);
        };
        let Existential { clause, triggers, .. } = &self.chase.rules.tgds[atom.rule];
        let registers = application.registers(&self.chase.rules.tgds, &self.engine.store);
        let mut given = Bindings::new(clause);
        for (slot, &id) in registers[..clause.frontier].iter().enumerate() {
            given.bind(slot as Slot, id);
        }
        let visible = &self.before(*triggers, application.trigger as usize, before.replaced);
        let Some(mut draft) = self.by_match(PartialMatch { clause, given, visible }, reason)? else { return Ok(None) };
        // The trigger may have waited while its terms merged.
        for (then, &now) in clause.head[atom.atom].row(&registers).zip(row) {
            draft.premises.extend(self.merges_of(then, Some(now)).map(Node::Merge));
        }
        let null = |slot: usize| (clause.names[slot].to_string(), self.value(registers[slot]));
        draft.nulls = clause.existentials().map(null).collect();
        Ok(Some(draft))
    }

    /// Whether `premise` is a row that `before` shows, or a merge that came before its time.
    fn is_before(&self, premise: &Node, before: &Before<'_>) -> bool {
        match premise {
            Node::Fact(relation, row) => before.store.relation(*relation).contains_before(row, before.end(*relation)),
            Node::Merge(number) => before.tick.is_some_and(|tick| self.merges()[*number].tick < tick),
            Node::Conclusion => false,
        }
    }
}
