//! The step for one fact: it is input, a merge has made it, or a rule derives it from earlier rows.

use super::Reason;
use super::aggregate::Aggregate;
use super::prover::{Draft, Node, Prover};
use crate::chase::Work;
use crate::chase::rulebook::{Earlier, Mention};
use crate::control::Limit;
use crate::egd::Past;
use crate::homomorphism::{Bindings, PartialMatch, Visibility};
use crate::join::{Clause, Slot};
use crate::store::{Probe, RelationId, Store, Tick};
use crate::term::Id;

/// The rows that a step may rest on.
pub(super) struct Before<'a> {
    pub store: &'a Store,
    /// They came before this,
    pub tick: Option<Tick>,
    /// and are earlier than this row.
    pub row: Option<Earlier<'a>>,
    /// If former rows count too.
    pub past: Option<&'a Past>,
}

impl Visibility for Before<'_> {
    fn end(&self, relation: RelationId) -> usize {
        let by_order = self.row.as_ref().map_or(usize::MAX, |row| row.end(relation));
        let is_own = self.row.as_ref().is_some_and(|row| row.relation == relation);
        self.tick.filter(|_| !is_own).map_or(by_order, |tick| by_order.min(self.store.rows_before(relation, tick)))
    }

    fn removed(&self, relation: RelationId, probe: &Probe) -> &[u32] {
        self.past.map_or(&[], |past| past.former(relation, probe))
    }
}

impl<'a> Prover<'a, '_> {
    /// The step for a row that is live or former, or for an input fact as it was given.
    pub(super) fn derive(&mut self, relation: RelationId, row: &[Id]) -> Result<Draft, Limit> {
        self.meter.tick(16)?;
        let database = &self.chase.database;
        let store = &self.engine.store;
        let number = store.number_of(relation, row).or_else(|| self.former_number(relation, row));
        if let Some(given) = database.inputs.find(relation, row, || number, store) {
            let file = given.number.and_then(|number| database.sources.of(relation, number));
            return Ok(Draft::new(Reason::Input(file.cloned()), []));
        }
        let number = number.expect("a premise that is no input is in its log");
        let tick = store.tick_of(relation, number);
        if let Some(draft) = self.rewritten(relation, row, tick) {
            return Ok(draft);
        }
        let authors = &self.chase.rulebook().page(relation).authors;
        for past in self.pasts() {
            for &author in authors.iter().filter(|author| self.chase.strata.has_output(author.owner)) {
                if let Some(draft) = self.by_rule(author, row, &self.before(relation, number, past))? {
                    return Ok(draft);
                }
            }
        }
        Ok(self.rewritten_input(relation, row, tick).expect("each row is input, or has a match of earlier rows"))
    }

    /// A proof reads better without former rows, so it is first tried without them.
    pub(super) fn pasts(&self) -> impl Iterator<Item = Option<&'a Past>> + use<'a> {
        std::iter::once(None).chain(self.past.map(Some))
    }

    /// The rows that the one with this number may rest on.
    fn before(&self, relation: RelationId, number: usize, past: Option<&'a Past>) -> Before<'a> {
        let store = &self.engine.store;
        let row = self.chase.rulebook().earlier(relation, number, store);
        let tick = self.merges().first().map(|first| first.tick.max(row.tick));
        Before { store, tick, row: Some(row), past }
    }

    /// The step in which a rule derives `row` as this atom of its head.
    fn by_rule(&mut self, author: Mention, row: &[Id], before: &Before<'a>) -> Result<Option<Draft>, Limit> {
        let chase = self.chase;
        let part = &chase.parts[author.owner];
        let reason = Reason::Rule(part.author.expect("only the rules of the user are authors"));
        // A rule that could tell a former row from its successor has run after all merges.
        if before.past.is_some()
            && chase.equality.as_ref().is_some_and(|it| chase.strata.awaits(author.owner, it.merges))
        {
            return Ok(None);
        }
        let clause = match &part.work {
            Work::MakesNulls(rule) => &chase.rules[*rule].clause,
            Work::Derives | Work::Aggregates(_) => chase.home(part).clause(part.rule),
        };
        let atom = &clause.head[author.atom];
        match &part.work {
            Work::MakesNulls(rule) if chase.rules[*rule].first_null(atom).is_some() => {
                self.by_application(Mention { owner: *rule, ..author }, row, before, reason)
            }
            Work::Aggregates(aggregator) if atom.relation == aggregator.tuples => {
                let aggregate = Aggregate { clause, aggregation: &aggregator.aggregation, tuple: &atom.slots };
                let draft = self.aggregating(aggregate, row, reason)?;
                let draft = draft.filter(|draft| draft.premises.iter().all(|premise| self.is_before(premise, before)));
                Ok(draft.and_then(|draft| self.with_constants_of(&aggregator.aggregation, row, draft)))
            }
            _ => Bindings::of(clause, atom, row).map_or(Ok(None), |given| self.by_match(clause, given, before, reason)),
        }
    }

    pub(super) fn by_match(
        &mut self,
        clause: &Clause,
        given: Bindings,
        visible: &dyn Visibility,
        reason: Reason,
    ) -> Result<Option<Draft>, Limit> {
        let registers = self.first(PartialMatch { clause, given, visible })?;
        Ok(registers.map(|registers| self.matching(clause, &[registers], reason)))
    }

    /// The step for a row with a null that an existential rule has made for it. It rests on what the trigger does.
    fn by_application(
        &mut self,
        maker: Mention,
        row: &[Id],
        before: &Before<'a>,
        reason: Reason,
    ) -> Result<Option<Draft>, Limit> {
        let chase = self.chase;
        let tick = before.row.as_ref().map_or(Tick::default(), |row| row.tick);
        let Some(application) = chase.application_behind(maker, row, |id| self.root_at(id, tick)) else {
            return Ok(None);
        };
        let rule = &chase.rules[maker.owner];
        let clause = &rule.clause;
        let registers = application.registers(&chase.rules, &self.engine.store);
        let mut given = Bindings::new(clause);
        (0..clause.frontier).for_each(|slot| _ = given.bind(slot as Slot, registers[slot]));
        let before = self.before(rule.triggers, application.trigger as usize, before.past);
        let Some(mut draft) = self.by_match(clause, given, &before, reason)? else { return Ok(None) };
        // The trigger may have waited while its terms merged.
        for (then, &now) in clause.head[maker.atom].row(&registers).zip(row) {
            draft.premises.extend(self.merges_of(then, Some(now)).map(Node::Merge));
        }
        let null = |slot: usize| (clause.names[slot].to_string(), self.value(registers[slot]));
        draft.nulls = clause.existentials().map(null).collect();
        Ok(Some(draft))
    }

    fn is_before(&self, premise: &Node, before: &Before<'_>) -> bool {
        match premise {
            Node::Fact(relation, row) => self.engine.store.has_before(*relation, row, before.end(*relation)),
            Node::Merge(number) => before.tick.is_some_and(|tick| self.merges()[*number].tick < tick),
            Node::Other => false,
        }
    }
}
