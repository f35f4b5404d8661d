//! Finds the matches that a clause misses because it joins on terms, where two terms are *twins*: equal by value, as `10`
//! and `10.0` are. Such a match is a fault.
//!
//! A join of two places is in doubt only if their [forms](Forms) allow for twins, which is rare. A *probe* then looks for
//! a match. It is the body with `=` in place of each such join:
//!
//! | Body | Probe, if the last column is in doubt |
//! |---|---|
//! | `p(x), r(x)` | `p(x), r(y), x = y` |
//! | `r(10)` | `r(y), 10 = y` |
//! | `p(x), ~r(x)` | `p(x), r(y), x = y` |
//! | `p(x)`, with the head `r(x, !z)` | `p(x), r(y, z), x = y` |
//!
//! A probe has no negation, so that it only gains matches as rows come.

use chasekit_diagnostic::{Span, invalid};
use chasekit_plan::FlatRule;
use chasekit_syntax::document::Functions;
use chasekit_value::function::Forms;
use foldhash::{HashMap, HashSet};

use super::run::QueryRun;
use super::state::Engine;
use crate::control::{Limit, Meter};
use crate::function::{Calculator, Formula, Memory, twin_rows, twins_error};
use crate::join::{Break, Clause, Condition, Pattern, Slot};
use crate::stop::Stop;
use crate::store::{RelationId, Rows};
use crate::term::Id;

/// What a message calls an `=` that goes by the term, as the analysis of a recursion needs it to.
const BY_TERM: &str = "an `=` that leads to new nulls or values in a recursion";

/// A clause in which the joins that are in doubt go by the value.
struct Probe {
    clause: Clause,
    /// The two registers of each such join, and where it is, in the words of a message.
    joins: Vec<([Slot; 2], String)>,
}

/// An atom whose matches keep a rule from deriving something, and the conditions that such a match has to meet.
type Sought<'a> = (&'a Pattern, &'a [Condition]);

/// The negated atoms of `clause`, and the atoms of its head if that is existential.
pub(crate) fn sought(clause: &Clause) -> impl Iterator<Item = Sought<'_>> {
    let negated = clause.conditions.iter().filter_map(|condition| match condition {
        Condition::Absent(negation) => Some((&negation.atom, &negation.conditions[..])),
        _ => None,
    });
    negated.chain(clause.head.iter().filter(|_| !clause.existentials().is_empty()).map(|atom| (atom, &[][..])))
}

impl Engine {
    /// Whether any two constants can be twins.
    pub fn may_have_twins(&self) -> bool {
        self.dictionary.forms().may_twin(self.dictionary.forms())
    }

    /// Fails if two of `values`, which are rows of one column, are twins. The rules could join them at `span`.
    pub fn check_no_twins(&self, values: &Rows, span: Option<&Span>, meter: &mut Meter<'_>) -> Result<(), Stop> {
        let mut calculator = Calculator { dictionary: &self.dictionary, memory: &mut Memory::default(), meter };
        let Some(twins) = twin_rows(values, 0, &mut calculator)? else { return Ok(()) };
        Err(twins_error(&twins.map(|id| self.dictionary.value(id)), "they would not join here", span).into())
    }
}

impl QueryRun<'_, '_> {
    /// [Compiles](Self::compile) the query `flat`, and [checks its joins](Self::check_joins).
    pub(super) fn compile_checked(&mut self, flat: &FlatRule, functions: &Functions) -> Result<Option<Clause>, Stop> {
        let clause = self.compile(flat, functions)?;
        if let Some(clause) = &clause {
            self.check_joins(clause, flat.body_span())?;
        }
        Ok(clause)
    }

    /// Fails if `clause`, which is written at `span`, would have another match if its joins went by the value. Each atom of
    /// an existential head counts as negated, as a match of it can keep the rule from being applied.
    pub fn check_joins(&mut self, clause: &Clause, span: Option<&Span>) -> Result<(), Stop> {
        let forms = self.engine.dictionary.forms() | self.scratch.memory.provisional.forms();
        if forms == Forms::INTEGER && clause.conditions.is_empty() {
            return Ok(());
        }
        self.check_no_nan_equals_itself(clause, span)?;
        for negation in std::iter::once(None).chain(sought(clause).map(Some)) {
            let Some(Probe { clause, joins }) = self.probe(clause, negation)? else { continue };
            let needed: Vec<Slot> = joins.iter().flat_map(|join| join.0).filter(|&it| clause.is_variable(it)).collect();
            let mut found = None;
            self.each_match(&clause, &needed, |registers, _| {
                let mut pairs = joins.iter().map(|(pair, place)| (pair.map(|slot| registers[slot as usize]), place));
                found = pairs.find(|([a, b], _)| a != b);
                if found.is_some() { Err(Break::Found) } else { Ok(()) }
            })?;
            if let Some((twins, place)) = found {
                let effect = format!("they would not join in {place}");
                return Err(twins_error(&twins.map(|id| self.value(id)), &effect, span).into());
            }
        }
        Ok(())
    }

    /// Fails if an `=` of `clause` that goes by the term holds of NaN in some match, which by the value it would not.
    fn check_no_nan_equals_itself(&mut self, clause: &Clause, span: Option<&Span>) -> Result<(), Stop> {
        for (index, condition) in positive_conditions(clause).enumerate() {
            let &Condition::Equal([slot, _]) = condition else { continue };
            let walk = Walk::of(clause);
            let Some(&(_, [first, second])) = walk.joins.iter().find(|it| it.0 == Place::Condition(index)) else {
                continue;
            };
            if !(self.forms(first, &walk)?.meets(Forms::NAN) && self.forms(second, &walk)?.meets(Forms::NAN)) {
                continue;
            }
            let mut values = HashSet::default();
            self.each_match(clause, clause.is_variable(slot).then_some(slot).as_slice(), |registers, _| {
                values.insert(registers[slot as usize]);
                Ok(())
            })?;
            let form = |id: Id| self.scratch.memory.provisional.form(id, &self.engine.dictionary);
            if values.into_iter().any(|id| form(id).meets(Forms::NAN)) {
                let error = invalid(format!("NaN would be equal to itself in {BY_TERM}"));
                return Err(error
                    .fail_at(span, "leave it out in an earlier rule, with a test such as `?x = ?x`")
                    .into());
            }
        }
        Ok(())
    }

    /// The probe for the positive atoms and the conditions of `clause`, or for its `negation` if that is given. Returns
    /// `None` if no join there is in doubt.
    fn probe(&mut self, clause: &Clause, negation: Option<Sought<'_>>) -> Result<Option<Probe>, Limit> {
        let mut walk = Walk::of(clause);
        let first_negated = walk.joins.len();
        if let Some((atom, _)) = negation {
            walk.atom(clause.body.len(), atom);
        }

        let mut doubtful = Vec::new();
        let mut is_needed = false;
        for (number, &(place, sides)) in walk.joins.iter().enumerate() {
            if self.may_twin(sides, &walk)? {
                doubtful.push(place);
                is_needed |= negation.is_none() || number >= first_negated;
            }
        }
        if !is_needed {
            return Ok(None);
        }

        let atoms = clause.body.iter().chain(negation.map(|(atom, _)| atom)).cloned().collect();
        let conditions = positive_conditions(clause)
            .chain(negation.into_iter().flat_map(|(_, conditions)| conditions))
            .cloned()
            .collect();
        let mut probe = clause.with(Vec::new(), atoms, conditions).with_more_variables(doubtful.len());
        let mut joins = Vec::new();
        for (place, fresh) in doubtful.into_iter().zip(clause.variables() as Slot..) {
            let (slot, words) = match place {
                Place::Column(atom, column) => {
                    let atom = &mut probe.body[atom];
                    let predicate =
                        self.engine.name(atom.relation).map_or("an atom".to_owned(), |it| format!("`{it}`"));
                    (&mut atom.slots[column], format!("column {} of {predicate}", column + 1))
                }
                Place::Condition(index) => match &mut probe.conditions[index] {
                    Condition::Assign(slot, formula) => (slot, format!("`{}`", formula.source)),
                    Condition::Equal([_, slot]) => (slot, BY_TERM.to_owned()),
                    _ => unreachable!("no other condition joins"),
                },
            };
            let pair = [std::mem::replace(slot, fresh), fresh];
            probe.conditions.push(Condition::Equivalent(pair));
            joins.push((pair, words));
        }
        Ok(Some(Probe { clause: probe, joins }))
    }

    /// Whether a value of one of these two sources can be a twin of one of the other.
    fn may_twin(&mut self, [first, second]: [Source<'_>; 2], walk: &Walk<'_>) -> Result<bool, Limit> {
        let is_stored = |source: Source<'_>| !matches!(source, Source::Formula(_));
        let stored = self.engine.dictionary.forms() | self.scratch.memory.provisional.forms();
        // These tests spare most scans of columns.
        if is_stored(first) && is_stored(second) && !stored.may_twin(stored) {
            return Ok(false);
        }
        let own = self.forms(second, walk)?;
        Ok(own.may_twin(if is_stored(first) { stored } else { Forms::ALL }) && own.may_twin(self.forms(first, walk)?))
    }

    /// The forms that the values of `source` can have.
    fn forms(&mut self, source: Source<'_>, walk: &Walk<'_>) -> Result<Forms, Limit> {
        let Engine { store, dictionary, .. } = self.engine;
        match source {
            Source::Constant(id) => Ok(self.scratch.memory.provisional.form(id, dictionary)),
            Source::Column(relation, column) => store.relation(relation).forms(column, dictionary.texts(), self.meter),
            Source::Formula(formula) => {
                let mut inputs = Forms::INTEGER;
                for slot in &formula.inputs {
                    inputs |= self.forms(walk.sources[slot], walk)?;
                }
                Ok(if inputs == Forms::INTEGER && formula.keeps_integers() { inputs } else { Forms::ALL })
            }
        }
    }
}

/// Where a register gets values.
#[derive(Clone, Copy)]
enum Source<'a> {
    Constant(Id),
    Column(RelationId, usize),
    Formula(&'a Formula),
}

/// A place in a body that has a register.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// A column of the atom with this index.
    Column(usize, usize),
    /// The target of the assignment with this index, or the second side of the equality.
    Condition(usize),
}

/// Goes through a body in the order in which it binds its variables, and collects its joins.
struct Walk<'a> {
    /// The first source of each register that has one so far.
    sources: HashMap<Slot, Source<'a>>,
    /// Each place that has a register which was bound before, with the first source of that and its own.
    joins: Vec<(Place, [Source<'a>; 2])>,
}

fn positive_conditions(clause: &Clause) -> impl Iterator<Item = &Condition> {
    clause.conditions.iter().filter(|it| !matches!(it, Condition::Absent(_)))
}

impl<'a> Walk<'a> {
    /// The walk through all of `clause` but its negations.
    fn of(clause: &'a Clause) -> Self {
        let constants = (clause.variables() as Slot..).zip(&clause.constants);
        let sources = constants.map(|(slot, &id)| (slot, Source::Constant(id))).collect();
        let mut walk = Self { sources, joins: Vec::new() };
        for (index, atom) in clause.body.iter().enumerate() {
            walk.atom(index, atom);
        }
        for (index, condition) in positive_conditions(clause).enumerate() {
            walk.condition(index, condition);
        }
        walk
    }

    fn atom(&mut self, index: usize, atom: &Pattern) {
        for (column, &slot) in atom.slots.iter().enumerate() {
            self.meet(slot, Place::Column(index, column), Source::Column(atom.relation, column));
        }
    }

    fn condition(&mut self, index: usize, condition: &'a Condition) {
        match *condition {
            Condition::Assign(slot, ref formula) => self.meet(slot, Place::Condition(index), Source::Formula(formula)),
            Condition::Equal([first, second]) => match self.sources.get(&first) {
                Some(&source) => self.meet(second, Place::Condition(index), source),
                None => self.meet(first, Place::Condition(index), self.sources[&second]),
            },
            _ => {}
        }
    }

    /// Notes that `place` gives the register `slot` the values of `source`.
    fn meet(&mut self, slot: Slot, place: Place, source: Source<'a>) {
        match self.sources.get(&slot) {
            Some(&first) => self.joins.push((place, [first, source])),
            None => _ = self.sources.insert(slot, source),
        }
    }
}
