//! Compiles a rule set into a chase, with one case for each kind of [`Head`].

use std::borrow::Cow;

use chasekit_plan::{
    AffectedPositions, FlatAtom, FlatRule, Grouping, Head, NullUse, Origin, Predicate, RuleSet, Strata, pin,
};
use chasekit_syntax::Term;
use chasekit_value::Value;
use foldhash::HashMap;

use super::existential::Existential;
use super::rules::{Aggregator, CompiledRule, NullProbe, RuleKind, Subject};
use super::state::Chase;
use crate::control::{Guard, Limit, compiled_bytes};
use crate::datalog::Splitting;
use crate::egd::{Egd, EgdRewriter};
use crate::engine::Database;
use crate::function::Aggregation;
use crate::join::{Clause, Pattern, Source};
use crate::store::{RelationId, Role};

/// The rules that are compiled between two checks of the limits, which is a few milliseconds of work.
const RULES_BETWEEN_CHECKS: usize = 1024;

impl Chase {
    /// Compiles the rules and constraints of `set` into a chase without facts. The caller adds those.
    pub fn new(set: &RuleSet, guard: &Guard) -> Result<Self, Limit> {
        Self::compile(Database::default(), set, guard)
    }

    /// Compiles the rules and constraints of `set` into a chase of `database`, which may have facts and predicates, but no
    /// rules.
    pub fn compile(mut database: Database, set: &RuleSet, guard: &Guard) -> Result<Self, Limit> {
        database.engine.claim_for_rules(compiled_bytes(set), guard)?;
        let relations: Vec<RelationId> =
            set.predicates().iter().map(|(_, name, arity)| database.engine.declare(name, arity)).collect();
        database.number_nulls(set.labelled_nulls())?;
        let strata = Strata::of(set);
        let mut chase = Self::without_rules(database, strata.count);
        let store = &mut chase.database.engine.store;
        if set.has_egds() {
            chase.egds = Some(EgdRewriter::new(set.equates_names(), store));
            chase.strata.merges = Some((store.add_relation(0, Role::Matches), strata.of_last_merge));
        }
        chase.strata.final_after = vec![None; chase.database.engine.predicates().len()];
        for (relation, &stratum) in relations.iter().zip(&strata.final_after) {
            chase.strata.final_after[relation.index()] = stratum;
        }
        let is_plain = set.rules_and_constraints().all(|rule| rule.has_plain_terms);
        let affected = if is_plain { AffectedPositions::default() } else { AffectedPositions::of(set) };
        let mut setup = Setup { chase, set, relations, is_plain, affected, unit: None, pins: HashMap::default() };
        let starts = strata.of_rules.iter().chain(&strata.of_constraints).zip(&strata.wait_for_egds);
        for (index, (rule, (&stratum, &waits_for_egds))) in set.rules_and_constraints().zip(starts).enumerate() {
            if (index + 1).is_multiple_of(RULES_BETWEEN_CHECKS) {
                guard.check()?;
            }
            let schedule = Schedule { index, stratum, waits_for_egds };
            match &rule.head {
                Head::Datalog(_) | Head::Existential(_) => setup.add_tgd(rule, schedule)?,
                Head::Aggregate(..) => setup.add_aggregate(rule, schedule)?,
                Head::Egd(_, atoms) => {
                    setup.add_egd(rule, Schedule { stratum: strata.of_equalities[index], ..schedule })?;
                    if !atoms.is_empty() {
                        setup.add_tgd(rule, schedule)?;
                    }
                }
                Head::Constraint => setup.add_constraint(rule, schedule)?,
            }
            setup.add_null_probes(rule, schedule)?;
        }
        Ok(setup.chase)
    }
}

/// Where a rule or a constraint is in its rule set, and when it starts.
#[derive(Clone, Copy)]
struct Schedule {
    /// The index of the rule or the constraint in a list of all rules of the rule set, followed by all its constraints.
    index: usize,
    stratum: usize,
    /// Whether a merge could undo a match of the rule, as with `?x != ?y`. The rule then starts only after the last
    /// merge, and starts again if an edit may lead to more merges.
    waits_for_egds: bool,
}

/// The state of compiling one rule set into a chase.
struct Setup<'a> {
    chase: Chase,
    set: &'a RuleSet,
    /// The relation of each predicate of the set.
    relations: Vec<RelationId>,
    /// Whether no rule or constraint has a condition or an expression. All of them then run from the start, and are
    /// never reset.
    is_plain: bool,
    affected: AffectedPositions,
    /// A nullary relation that holds its one row. A body without positive atoms is given an atom of it, as semi-naive
    /// evaluation only runs a rule when some body atom has a new row.
    unit: Option<RelationId>,
    /// For each constant in a rule that an EGD can replace, a hidden relation whose only row is that constant's
    /// representative. Rules join this relation in place of the constant, so that they follow merges.
    pins: HashMap<Value, RelationId>,
}

impl Setup<'_> {
    /// Adds the rule that derives the head atoms of `rule`. Without existential variables that is a Datalog rule. With
    /// them it is a TGD, together with the Datalog rule that finds its triggers.
    fn add_tgd(&mut self, rule: &FlatRule, schedule: Schedule) -> Result<(), Limit> {
        let (clause, _) = self.clause(rule)?;
        if clause.is_datalog() {
            self.register(rule, clause, RuleKind::Datalog, schedule, None);
        } else {
            let (engine, number) = (&mut self.chase.database.engine, self.chase.rules.tgds.len());
            let mut tgd = Existential::without_triggers(schedule.index, clause, number, engine);
            tgd.stratum = schedule.stratum;
            self.register(rule, tgd.trigger_rule(), RuleKind::Tgd(number), schedule, None);
            self.chase.rules.tgds.push(tgd);
        }
        Ok(())
    }

    /// Adds `rule`, which has an aggregate, in two parts. A Datalog rule collects the group-by values and the
    /// aggregated values of each match in a hidden relation, and an [`Aggregator`] turns those into facts.
    fn add_aggregate(&mut self, rule: &FlatRule, schedule: Schedule) -> Result<(), Limit> {
        let (mut clause, pinned) = self.clause(rule)?;
        let grouping: &Grouping = pinned.head.grouping().expect("the rule has an aggregate");
        let tuples = self.chase.database.engine.store.add_relation(grouping.tuple.len(), Role::Matches);
        clause.head.push(Pattern { relation: tuples, slots: clause.slots_of(&grouping.tuple).into() });
        let aggregation = Aggregation::compile(grouping, self.set.functions());
        let relation = self.relations[grouping.atom.predicate.index()];
        self.register(rule, clause, RuleKind::Aggregate(self.chase.rules.aggregators.len()), schedule, None);
        let aggregator = Aggregator { aggregation, tuples, relation, warnings: Vec::new(), is_under_way: false };
        self.chase.rules.aggregators.push(aggregator);
        Ok(())
    }

    /// Adds an EGD for each equality in the head of `rule`. The caller adds any atoms of that head as a separate rule,
    /// which is sound because an equality has no existential variables.
    fn add_egd(&mut self, rule: &FlatRule, schedule: Schedule) -> Result<(), Limit> {
        // A clash cites the EGD by its index in the user's program, whatever passes have run.
        let Origin::Rule(index) = rule.origin else { unreachable!("no pass makes an EGD") };
        let (mut clause, pinned) = self.clause(rule)?;
        clause.head.clear();
        for (equality, sides) in pinned.head.equalities().iter().enumerate() {
            let (egds, (merges, _)) = self.chase.egds.as_mut().zip(self.chase.strata.merges).expect("there is an EGD");
            let engine = &mut self.chase.database.engine;
            let mut slot = |side: &Term| match side {
                Term::Constant(value) => engine.constant(value).map(|id| clause.slot_for(id)),
                variable => Ok(clause.slots_of(std::slice::from_ref(variable))[0]),
            };
            let terms = [slot(&sides[0])?, slot(&sides[1])?];
            let egd = Egd { rule: index, equality, clause: clause.clone(), terms, span: rule.body_span().cloned() };
            let subject = Subject::Egd(egds.triggers.egds.len());
            for datalog in egds.triggers.add(egd, self.is_plain, &mut engine.store) {
                self.register(rule, datalog, RuleKind::Datalog, schedule, Some((subject, merges)));
            }
        }
        Ok(())
    }

    /// Adds `constraint` as a Datalog rule for a hidden relation, which gets a row when the constraint is violated.
    fn add_constraint(&mut self, constraint: &FlatRule, schedule: Schedule) -> Result<(), Limit> {
        let (clause, _) = self.clause(constraint)?;
        let violated = self.chase.database.engine.store.add_relation(0, Role::Matches);
        self.register(
            constraint,
            clause.deriving(violated, []),
            RuleKind::Datalog,
            schedule,
            Some((Subject::Constraint, violated)),
        );
        self.chase.rules.constraints.push((clause, violated));
        Ok(())
    }

    /// The uses of nulls in `rule`, unless it has `#[allow(order)]`.
    fn forbidden_uses(&self, rule: &FlatRule) -> Vec<NullUse> {
        let is_allowed = rule.has_plain_terms || self.set.written(rule).is_some_and(|written| written.allows_order);
        if is_allowed { Vec::new() } else { self.affected.uses(rule, self.set) }
    }

    /// Adds a Datalog rule for each use of a null that `rule` does not allow. It starts and is invalidated with `rule`.
    fn add_null_probes(&mut self, rule: &FlatRule, schedule: Schedule) -> Result<(), Limit> {
        for null_use in self.forbidden_uses(rule) {
            let (mut clause, _) = self.unguarded_clause(&null_use.probe(rule, false))?;
            clause.require_made_null(&null_use.variable, true);
            let arrived = self.chase.database.engine.store.add_relation(0, Role::Matches);
            let number = self.chase.rules.all.len();
            self.register(
                rule,
                clause.deriving(arrived, []),
                RuleKind::Datalog,
                schedule,
                Some((Subject::NullProbe, arrived)),
            );
            self.chase.rules.null_probes.push(NullProbe { null_use, number, arrived });
        }
        Ok(())
    }

    /// Compiles `rule` to a clause that has no match in which it would look at a null without allowing that. So nothing
    /// is derived from such a match while its probe has yet to find it. Returns the clause, and the
    /// [pinned](Self::unguarded_clause) rule.
    fn clause<'r>(&mut self, rule: &'r FlatRule) -> Result<(Clause, Cow<'r, FlatRule>), Limit> {
        let (mut clause, pinned) = self.unguarded_clause(rule)?;
        // A null that is local to a negation can only keep the rule from deriving something.
        for null_use in self.forbidden_uses(rule).iter().filter(|it| !it.is_local()) {
            clause.require_made_null(&null_use.variable, false);
        }
        Ok((clause, pinned))
    }

    /// Compiles `rule` to a clause. Each constant that an EGD can replace first becomes a variable, which the clause
    /// binds by joining a one-row relation with the constant's representative. Returns the clause, and the rule with
    /// those variables.
    fn unguarded_clause<'r>(&mut self, rule: &'r FlatRule) -> Result<(Clause, Cow<'r, FlatRule>), Limit> {
        let (pinned, pins) = pin(rule, self.set);
        let pins: Vec<_> =
            pins.into_iter().map(|(variable, value)| Ok((variable, self.pin(value)?))).collect::<Result<_, _>>()?;
        let engine = &mut self.chase.database.engine;
        let relation = &|predicate: Predicate| self.relations[predicate.index()];
        let source = Source {
            pins: &pins,
            relation,
            names_merge: self.set.equates_names(),
            ..Source::new(&pinned, false, self.set.functions())
        };
        let mut clause = Clause::compile(source, |value| engine.constant(value))?;
        if clause.body.is_empty() {
            let relation = *self.unit.get_or_insert_with(|| engine.store.add_relation(0, Role::Hidden));
            engine.store.insert(relation, std::iter::empty());
            clause.body.push(Pattern { relation, slots: Default::default() });
        }
        Ok((clause, pinned))
    }

    /// The hidden relation whose only row is the representative of the constant `value`. A rule joins it in place of
    /// that constant. If an EGD replaces the constant, the row is rewritten like any other, so the rule still matches.
    fn pin(&mut self, value: Value) -> Result<RelationId, Limit> {
        let engine = &mut self.chase.database.engine;
        let id = engine.constant(&value)?;
        Ok(*self.pins.entry(value).or_insert_with(|| {
            let relation = engine.store.add_relation(1, Role::Hidden);
            engine.store.insert(relation, std::iter::once(engine.classes.representative(id)));
            relation
        }))
    }

    /// Adds the Datalog `clause`, which was made from `rule`, to the chase as a compiled rule of this `kind`. It is
    /// suspended until the stratum in `at` begins, unless no rule of the program has a condition or an expression.
    ///
    /// `hidden` is set for an EGD, a constraint or a probe. It says which, and has the relation that the strata then
    /// treat as derived by the rule, in place of the predicates in its head.
    fn register(
        &mut self,
        rule: &FlatRule,
        clause: Clause,
        kind: RuleKind,
        at: Schedule,
        hidden: Option<(Subject, RelationId)>,
    ) {
        let Chase { database: Database { engine, .. }, rules, strata, .. } = &mut self.chase;
        let datalog = if let RuleKind::Tgd(_) = kind { &mut rules.trigger_search } else { &mut engine.datalog };
        let id = datalog.add(clause, Splitting::IfWasteful, &mut engine.store);
        rules.all.push(CompiledRule {
            id,
            kind,
            subject: hidden.map_or(Subject::Rule(at.index), |(subject, _)| subject),
            span: rule.body_span().cloned(),
        });
        if self.is_plain {
            return;
        }
        datalog.hold(id);
        let relation = |atom: &FlatAtom| self.relations[atom.predicate.index()];
        let mut negative: Vec<RelationId> = rule.negative_dependencies().map(relation).collect();
        if let (true, Some((merges, _))) = (at.waits_for_egds, strata.merges) {
            negative.push(merges);
        }
        let derived = hidden.map_or_else(|| rule.derived().map(relation).collect(), |(_, hidden)| vec![hidden]);
        strata.add(at.stratum, &Vec::from_iter(rule.body.iter().map(relation)), negative, derived);
    }
}
