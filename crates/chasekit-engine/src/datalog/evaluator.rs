//! The state of semi-naive evaluation, and how rules are added to it, held, started, and split as a round begins.

use smallvec::{SmallVec, smallvec};

use super::body_index::BodyIndex;
use super::computed::ComputedValues;
use super::round::{Round, SmallEdit, Stage};
use super::rule::{Rule, Splitting};
use super::split;
use super::task::Worker;
use crate::join::Clause;
use crate::store::{Cursor, Store};

/// The number of a rule in one [`Datalog`] evaluator.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RuleId(pub(super) usize);

/// A snapshot of the rules of a [`Datalog`] evaluator. For each rule, it says whether the rule was suspended, and
/// whether one of its expressions had been undefined for some match, as in a division by zero.
#[derive(Clone, Debug)]
pub(crate) struct Status(Vec<(bool, bool)>);

/// A semi-naive evaluator: Datalog rules over one store, and how far their evaluation has come.
#[derive(Clone, Debug)]
pub(crate) struct Datalog {
    /// How far the rounds have read each relation. The rows after that are the deltas of the next round.
    cursor: Cursor,
    pub(super) rules: Vec<Rule>,
    pub(super) body_index: BodyIndex,
    /// The numbers of the rules that have taken too many steps for the size of their relations. They are split into
    /// parts when the next round begins.
    pub(super) wasteful: Vec<usize>,
    pub(super) round: Round,
    /// The working memory of each thread. The first is the caller's.
    pub(super) workers: Vec<Worker>,
    /// About how many rows were derived since the evaluation last reached its fixpoint or paused. `materialise_within`
    /// pauses once this reaches its `max_rows`.
    pub(super) derived: usize,
    pub(super) computed: ComputedValues,
    /// Whether some rule has lacked a value for the first time since that was last [asked](Self::take_news_of_lack).
    has_news_of_lack: bool,
}

impl Datalog {
    /// An evaluator without rules, with a cursor of its own in `store`.
    pub fn new(store: &mut Store) -> Self {
        Self {
            cursor: store.cursors_mut().add(),
            rules: Vec::new(),
            body_index: BodyIndex::default(),
            wasteful: Vec::new(),
            round: Round::default(),
            workers: vec![Worker::default()],
            derived: 0,
            computed: ComputedValues::default(),
            has_news_of_lack: false,
        }
    }

    /// Adds a rule with at least one body atom. If rounds have run before, call [`start`](Self::start) for it, so that
    /// it also joins the rows that they have consumed.
    pub fn add(&mut self, clause: Clause, splitting: Splitting, store: &mut Store) -> RuleId {
        let number = self.rules.len();
        let parts = split::computed_keys(&clause, store);
        self.push(Rule::new(clause, splitting), store);
        self.replace(number, parts, splitting, store);
        RuleId(number)
    }

    fn push(&mut self, rule: Rule, store: &mut Store) {
        for atom in &rule.clause.body {
            store.cursors_mut().follow(self.cursor, atom.relation);
        }
        self.body_index.add(self.rules.len(), &rule.clause);
        self.rules.push(rule);
    }

    /// Replaces the rule with this `number` by the rules `parts` that it was split into, if there are any. The last
    /// part derives the head, and `splitting` says whether that part may be split again.
    fn replace(&mut self, number: usize, parts: Vec<Clause>, splitting: Splitting, store: &mut Store) {
        let Some(last) = parts.len().checked_sub(1) else { return };
        let first_part = self.rules.len();
        self.rules[number].replace_by(first_part..first_part + parts.len());
        for (at, part) in parts.into_iter().enumerate() {
            let mut rule = Rule::new(part, if at == last { splitting } else { Splitting::Never });
            rule.is_auxiliary = at != last;
            rule.is_held = self.rules[number].is_held;
            self.push(rule, store);
        }
    }

    /// Whether a round has begun and not ended. A round is left unfinished if a limit stops it, or if it pauses because
    /// it has derived as many rows as the caller of `materialise_within` allowed.
    #[inline]
    pub fn is_in_round(&self) -> bool {
        self.round.stage != Stage::Over
    }

    /// Begins a round if there is a delta or a newly activated rule, and says whether it did. It also splits the rules
    /// that have taken too many steps, unless the store may be rolled back to a checkpoint. Their parts join all rows
    /// in this round.
    #[inline]
    pub fn begin_round(&mut self, store: &mut Store) -> bool {
        let has_work = self.round.deltas.take(self.cursor, store);
        self.round.stage = if has_work { Stage::Begun } else { Stage::Over };
        // On the way back to a checkpoint, the parts would lose what they have made of the old rows.
        while has_work && let Some(wasteful) = self.wasteful.pop_if(|_| !store.has_checkpoint()) {
            let parts = split::body(&self.rules[wasteful].clause, store);
            self.round.deltas.started_rules.extend((self.rules.len()..).take(parts.len()));
            self.replace(wasteful, parts, Splitting::Never, store);
        }
        has_work
    }

    /// The numbers of `rule` and of all rules that it was split into, directly or by splitting a part again.
    fn with_parts(&self, rule: RuleId) -> impl Iterator<Item = usize> + use<> {
        let mut numbers: SmallVec<[usize; 8]> = smallvec![rule.0];
        let mut done = 0;
        while let Some(&number) = numbers.get(done) {
            numbers.extend(self.rules[number].parts.clone());
            done += 1;
        }
        numbers.into_iter()
    }

    /// Keeps `rule` from deriving anything until it is [started](Self::start).
    pub fn hold(&mut self, rule: RuleId) {
        for number in self.with_parts(rule) {
            self.rules[number].is_held = true;
        }
    }

    /// Whether `rule` is suspended, so that it derives nothing until it is [started](Self::start).
    pub fn is_held(&self, rule: RuleId) -> bool {
        self.rules[rule.0].is_held
    }

    /// Activates `rule`: it joins all rows in the next round, and only the new ones after that. Do not call this during
    /// a round.
    pub fn start(&mut self, rule: RuleId) {
        debug_assert!(!self.is_in_round(), "the end of the round would forget that the rule has started");
        for number in self.with_parts(rule) {
            self.rules[number].is_held = false;
            self.round.deltas.started_rules.push(number);
        }
    }

    /// Suspends `rule` until it is [started](Self::start) again. If it was split, this empties the hidden relations
    /// that its parts have filled. Do not call this during a round.
    pub fn reset(&mut self, rule: RuleId, store: &mut Store) {
        debug_assert!(!self.is_in_round(), "a task may refer to rows that are cut off");
        for number in self.with_parts(rule) {
            self.rules[number].reset();
            if self.rules[number].is_auxiliary {
                store.cut(self.rules[number].clause.head[0].relation, 0);
            }
        }
    }

    /// Gives up an unfinished round, and keeps the rows that it has stored. The deltas of that round become deltas
    /// again, so the next round joins them together with any newer rows.
    pub fn interrupt(&mut self, store: &mut Store) {
        for delta in &self.round.deltas.of_relations {
            store.cursors_mut().put_back(self.cursor, delta);
        }
        // The next round has to start these rules again.
        let started_rules = std::mem::take(&mut self.round.deltas.started_rules);
        self.abandon_round();
        self.round.deltas.started_rules = started_rules;
    }

    /// Discards an unfinished round, whose deltas are then never joined in full. The caller has to remove those rows
    /// from the store, by a rollback.
    pub fn abandon_round(&mut self) {
        self.round.end();
        self.round.wave.clear();
    }

    /// From now on, a rule with few new rows matches them by a homomorphism search if its join plan would first have to
    /// build a large index. See [`small_edit`](super::small_edit).
    pub fn expect_edits(&mut self) {
        self.round.small_edit.get_or_insert_with(SmallEdit::default);
    }

    /// The clause of `rule` as it was added.
    pub fn clause(&self, rule: RuleId) -> &Clause {
        &self.rules[rule.0].clause
    }

    /// If `rule` was split into parts, returns the parts that fill hidden relations, which are all but the one that
    /// derives its head. Otherwise returns nothing.
    pub fn helpers(&self, rule: RuleId) -> impl Iterator<Item = &Clause> {
        let parts = self.with_parts(rule).map(|number| &self.rules[number]);
        parts.filter(|part| part.is_auxiliary).map(|part| &part.clause)
    }

    /// The number of rules, counting also the parts that rules were split into. It never decreases.
    pub fn size(&self) -> usize {
        self.rules.len()
    }

    /// Returns a snapshot of the state of the rules, which [`return_to`](Self::return_to) can restore. Call it only
    /// when the rules have reached their fixpoint.
    pub fn status(&self) -> Status {
        Status(self.rules.iter().map(|rule| (rule.is_held, rule.lacked_value)).collect())
    }

    /// Restores the state that the rules had at the snapshot `status`, and suspends those that were added since. The
    /// caller has to roll the store back to the same moment.
    pub fn return_to(&mut self, status: &Status) {
        self.abandon_round();
        self.forget_computed();
        for (number, rule) in self.rules.iter_mut().enumerate() {
            (rule.is_held, rule.lacked_value) = status.0.get(number).copied().unwrap_or((true, false));
        }
    }

    /// Records that a formula of `rule` was undefined for some match.
    pub fn note_lack_of_value(&mut self, rule: RuleId) {
        self.has_news_of_lack |= !std::mem::replace(&mut self.rules[rule.0].lacked_value, true);
    }

    /// Whether some rule has [lacked a value](Self::clause_that_lacked_value) for the first time since the last call.
    pub fn take_news_of_lack(&mut self) -> bool {
        std::mem::take(&mut self.has_news_of_lack)
    }

    /// The clause of `rule`, if one of its formulas was undefined for some match, as in a division by zero.
    pub fn clause_that_lacked_value(&self, rule: RuleId) -> Option<&Clause> {
        self.with_parts(rule).any(|number| self.rules[number].lacked_value).then(|| self.clause(rule))
    }

    /// About how many distinct constants expressions such as `x + 1` have put into derived rows. They are counted only
    /// while the guard has a limit on that number.
    pub fn computed(&self) -> u64 {
        self.computed.count
    }

    /// Forgets which constants the rules have computed, so that their count, which a limit applies to, starts again at
    /// 0.
    pub fn forget_computed(&mut self) {
        self.computed = ComputedValues::default();
    }
}
