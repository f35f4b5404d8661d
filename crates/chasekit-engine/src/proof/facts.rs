//! The step for one fact: it is input, a merge has made it, or a rule derives it from earlier rows. The step for an
//! aggregate rests on one match for each tuple of its group.

use chasekit_plan::Occurrence;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::inference::Reason;
use super::prover::{Attempt, Draft, Node, Prover, Tuples};
use crate::chase::{Existential, RuleKind};
use crate::control::Limit;
use crate::derivation::Earlier;
use crate::egd::ReplacedRows;
use crate::function::{Aggregation, Calculator};
use crate::homomorphism::{AllRows, Bindings, PartialMatch, Visibility};
use crate::join::{Clause, Slot};
use crate::stop::Stop;
use crate::store::{Probe, RelationId, Rows, Store, Timestamp};
use crate::term::{Id, Row};

/// A filter on the rows that a homomorphism search may use as premises of a proof step. It hides the rows that came too
/// late, so that the proof cannot be circular.
pub(super) struct Before<'a> {
    pub store: &'a Store,
    /// If set, only the rows that were added before this time are visible.
    pub tick: Option<Timestamp>,
    /// If set, the row that is being proved. Of its own relation and of those that are mutually recursive with it, only
    /// the rows that were added before it are visible.
    pub row: Option<Earlier<'a>>,
    /// If set, the search may also use these old rows, which merges have removed from the store and rewritten.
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

/// The body of a rule or a query with an aggregate, and how its matches are grouped.
#[derive(Clone, Copy)]
pub(super) struct Aggregate<'a> {
    pub clause: &'a Clause,
    pub aggregation: &'a Aggregation,
    /// The registers of the group-by variables, followed by those of the terms that are aggregated.
    pub tuple: &'a [Slot],
}

impl<'a> Prover<'a, '_> {
    /// Finds the proof step for `row` of `relation`: it is an input fact, a merge has produced it, or a rule derives
    /// it. The row must be in the store, have been replaced by a merge, or be an input fact in the form in which it was
    /// given.
    pub(super) fn derive(&mut self, relation: RelationId, row: &[Id]) -> Result<Draft, Limit> {
        self.meter.tick(16)?;
        let (inputs, store) = (&self.chase.database.inputs, &self.engine.store);
        let number = store.relation(relation).number_of(row).or_else(|| self.replaced_number(relation, row));
        let in_prefix = number.filter(|&number| inputs.is_in_prefix(relation, number, store));
        if in_prefix.is_some() || inputs.is_later(relation, row) {
            let file = in_prefix.and_then(|number| inputs.file_of(relation, number));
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

    /// Yields the old rows that each attempt to find a proof step may use beside the stored ones. The first item is
    /// `None`, as a proof from stored rows reads better. If terms have merged, a second has the rows that merges have
    /// rewritten.
    pub(super) fn attempts(&self) -> impl Iterator<Item = Option<&'a ReplacedRows>> + use<'a> {
        std::iter::once(None).chain(self.replaced.map(Some))
    }

    /// Returns a filter for the rows that a proof step for the row `number` of `relation` may use as premises without
    /// becoming circular. If `replaced` is set, the rows that merges have replaced may be used too.
    fn before(&self, relation: RelationId, number: usize, replaced: Option<&'a ReplacedRows>) -> Before<'a> {
        let store = &self.engine.store;
        let row = self.index.earlier(relation, number, store);
        // Up to the first merge, all rows of lower levels are sound premises. After it, only time keeps a proof acyclic.
        let tick = self.merges().first().map(|first| first.tick.max(row.tick));
        Before { store, tick, row: Some(row), replaced }
    }

    /// Looks for a proof step in which the user's rule derives `row`. `deriver` says which rule and which of its head
    /// atoms. Only the rows that pass the filter `before` can be premises.
    fn by_rule(&mut self, deriver: Occurrence, row: &[Id], before: &Before<'a>) -> Attempt {
        let chase = self.chase;
        let rule = &chase.rules.all[deriver.rule];
        let reason = Reason::Rule(rule.subject.rule().expect("the index has only the rules of the user"));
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

    /// Returns the proof step for `row` if a TGD has added it for its head atom `atom`, which has an existential
    /// variable. `row` has a null in that place, and the premises are a match of the TGD's body for the trigger that
    /// made this null.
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

    /// Whether `premise` is old enough to be used in a proof step without making it circular. A fact must pass the
    /// filter `before`, and a merge must have happened before the time `before.tick`.
    fn is_before(&self, premise: &Node, before: &Before<'_>) -> bool {
        match premise {
            Node::Fact(relation, row) => before.store.relation(*relation).contains_before(row, before.end(*relation)),
            Node::Merge(number) => before.tick.is_some_and(|tick| self.merges()[*number].tick < tick),
            Node::Conclusion => false,
        }
    }

    /// Returns the proof step that derives `row` from a group of `aggregate`, or `None` if no group gives that row. Its
    /// premises are the facts of the group's body matches, of which one is taken for each distinct aggregated tuple.
    pub(super) fn aggregating(&mut self, aggregate: Aggregate<'_>, row: &[Id], reason: Reason) -> Attempt {
        let Aggregate { clause, aggregation, .. } = aggregate;
        let row = self.engine.classes.representatives(row);
        let key = (std::ptr::from_ref(aggregation).addr(), aggregation.key_columns().map(|it| row[it.0]).collect());
        if !self.groups.contains_key(&key) {
            let groups = self.groups_like(aggregate, &row)?;
            self.groups.insert(key.clone(), groups);
        }
        let Some(group) = self.groups[&key].get(&row) else { return Ok(None) };
        let values = || group.keys().map(|tuple| tuple[aggregation.key_len()]);
        let mut draft = self.matching(clause, &Vec::from_iter(group.values().cloned()), reason);
        draft.aggregated = values().map(|id| self.value(id)).collect();
        // The least or greatest name of a class may be any that has merged into it.
        if aggregation.orders_names() {
            let names = values().flat_map(|root| self.engine.classes.names_of(&root).to_vec());
            draft.premises.extend(names.flat_map(|name| self.merges_of(name, None)).map(Node::Merge));
        }
        Ok(Some(draft))
    }

    /// Computes the groups of `aggregate` that could give the fact `row`: those that agree with it on each group-by
    /// variable that is an argument of the head. Returns a map from the fact that each group gives to its tuples.
    fn groups_like(&mut self, aggregate: Aggregate<'_>, row: &[Id]) -> Result<HashMap<Row, Tuples>, Limit> {
        let Aggregate { clause, aggregation, tuple } = aggregate;
        let mut given = Bindings::new(clause);
        let mut by_key: IndexMap<Row, Tuples, RandomState> = IndexMap::default();
        let mut collect = |registers: &[Id]| {
            let values: Row = tuple.iter().map(|&slot| registers[slot as usize]).collect();
            let group = by_key.entry(values[..aggregation.key_len()].into()).or_default();
            group.entry(values).or_insert_with(|| registers.to_vec());
        };
        if aggregation.key_columns().all(|(column, at)| given.bind(tuple[at], row[column])) {
            let partial = PartialMatch { clause, given, visible: &AllRows };
            self.search.each(partial, tuple, self.engine.read_context(), self.meter, &mut collect)?;
        }
        if aggregation.has_empty_group() {
            by_key.entry(Row::new()).or_default();
        }

        let mut by_row = HashMap::default();
        for mut group in by_key.into_values() {
            // The order of the premises must not depend on the order of the search.
            group.sort_by(|left, _, right, _| left.iter().map(|id| id.0).cmp(right.iter().map(|id| id.0)));
            let tuples = Rows::from_ids(tuple.len(), group.len(), group.keys().flatten().copied().collect());
            let memory = &mut self.search.memory;
            let mut calculator = Calculator { dictionary: &self.engine.dictionary, memory, meter: self.meter };
            let groups = Stop::catch_fault(aggregation.apply(&tuples, &self.engine.classes, &mut calculator))?;
            if let Some(row) = groups.iter().flat_map(|(rows, _)| rows.iter()).next() {
                by_row.entry(row.into()).or_insert(group);
            }
        }
        Ok(by_row)
    }

    /// Accounts for constants in the head atom of `aggregation` that EGDs have replaced. If the head has `a` where
    /// `row` has `b`, this adds the merges that lead from `a` to `b` to the premises of `draft`. Returns `None` if none
    /// do.
    pub(super) fn with_constants_of(&self, aggregation: &Aggregation, row: &[Id], mut draft: Draft) -> Option<Draft> {
        for (column, constant) in aggregation.constants() {
            let mut term = self.chase.database.find(constant)?;
            for number in self.merges_of(term, Some(row[column])) {
                term = self.merges()[number].winner(&self.engine.classes);
                draft.premises.push(Node::Merge(number));
            }
            if term != row[column] {
                return None;
            }
        }
        Some(draft)
    }
}
