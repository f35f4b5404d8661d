//! Keeps track of which strata have begun, and which rules have started.
//!
//! A rule has a *negative dependency* on each relation that it negates or aggregates, and on the merges if one could
//! undo a match. It starts with the first stratum in which all of those are final.
//!
//! Invariant: no negative dependency of a started rule can change. So all facts that are held follow, at any time.

use chasekit_plan::RuleIndex;
use foldhash::HashSet;

use crate::join::Pattern;
use crate::store::RelationId;

/// The stratum of a compiled rule, its dependencies, and whether it has started.
#[derive(Clone, Debug)]
pub(crate) struct StratifiedRule {
    stratum: usize,
    /// The relations that must be final before the rule starts: those that it negates or aggregates. If a merge could
    /// undo one of its matches, as with `?x != ?y`, they include a dummy relation that all EGDs count as deriving.
    pub negative: Vec<RelationId>,
    /// The relations that the rule derives facts of.
    pub derived: Vec<RelationId>,
    /// Whether the rule is scheduled to start, or after an edit to start again, when its stratum next begins.
    is_waiting: bool,
    /// Whether the rule has started, and no edit has since invalidated it by discarding what it had derived.
    pub has_output: bool,
}

/// The strata of a chase, and its progress through them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Strata {
    /// An entry for each compiled rule, by its number. It is empty if no rule of the program has a condition or an
    /// expression. No rule then has to wait for a stratum or to start again, so there is nothing to track.
    pub rules: Vec<StratifiedRule>,
    /// For each relation, the compiled rules that have it in their body, be it negated or not, and those that derive
    /// it.
    pub index: RuleIndex,
    /// For each predicate that some rule derives, by the index of its relation, the stratum after which it is final.
    pub final_after: Vec<Option<usize>>,
    /// If there are EGDs: a dummy relation, and the last stratum in which terms can merge. The relation stays empty,
    /// and only orders the rules. EGDs count as deriving it, and a rule whose matches a merge could undo, as with `?x
    /// != ?y`, counts as negating it.
    pub merges: Option<(RelationId, usize)>,
    /// For each stratum, the numbers of the rules that have yet to start.
    waiting: Vec<Vec<usize>>,
    /// The number of strata that have begun. An edit sets it back to 0, as the next run goes through all strata again.
    /// When the last stratum has ended, it is the number of strata plus 1.
    begun: usize,
}

impl Strata {
    pub fn new(count: usize) -> Self {
        Self { waiting: vec![Vec::new(); count], ..Self::default() }
    }

    /// Registers the next compiled rule, which will start with `stratum`. `atoms` has the relations of its positive
    /// atoms, `negative` those that must be final before it starts, and `derived` those that it derives facts of.
    pub fn add(&mut self, stratum: usize, atoms: &[RelationId], negative: Vec<RelationId>, derived: Vec<RelationId>) {
        let body = atoms.iter().chain(&negative).map(|relation| relation.index());
        self.waiting[stratum].push(self.index.add(body, derived.iter().map(|relation| relation.index())));
        self.rules.push(StratifiedRule { stratum, negative, derived, is_waiting: true, has_output: false });
    }

    /// Whether no rule has a condition or an expression. All rules then run from the start, and are never reset.
    pub fn is_plain(&self) -> bool {
        self.rules.is_empty()
    }

    /// Whether an edit can force some rule to discard its results and start again. `is_removal` says whether the edit
    /// removes a fact or inserts one. An insertion can only invalidate results of negation, aggregates and the like, so
    /// it cannot if there is just one stratum.
    pub fn can_be_invalidated(&self, is_removal: bool) -> bool {
        if is_removal { !self.is_plain() } else { self.waiting.len() > 1 }
    }

    /// Whether the compiled rule `number` has started, and no edit has since discarded what it had derived. It is
    /// always true if no rule has a condition or an expression.
    pub fn has_output(&self, number: usize) -> bool {
        self.rules.get(number).is_none_or(|rule| rule.has_output)
    }

    /// Whether a merge could undo a match of the compiled rule `number`, as with `?x != ?y`. Such a rule starts only
    /// after the last merge.
    pub fn depends_on_merges(&self, number: usize) -> bool {
        self.rules.get(number).zip(self.merges).is_some_and(|(rule, (merges, _))| rule.negative.contains(&merges))
    }

    /// Whether the chase has reached or passed `stratum`. After an edit it goes through all strata again from the
    /// first.
    pub fn has_begun(&self, stratum: usize) -> bool {
        stratum < self.begun
    }

    /// Whether `relation` belongs to a predicate in the head of some rule.
    pub fn is_derived(&self, relation: RelationId) -> bool {
        self.final_after.get(relation.index()).is_some_and(Option::is_some)
    }

    /// Whether each stratum that can derive facts of `relation` has ended.
    pub fn is_final(&self, relation: RelationId) -> bool {
        self.final_after.get(relation.index()).copied().flatten().is_none_or(|last| self.has_begun(last + 1))
    }

    /// Whether each stratum in which terms can merge has ended.
    pub fn are_merges_final(&self) -> bool {
        self.merges.is_none_or(|(_, last)| self.has_begun(last + 1))
    }

    /// Whether the compiled rule `number`, which has started and has this `body`, can get no more matches.
    /// `ends_stratum` says that the current stratum counts as ended.
    pub fn has_all_matches(&self, number: usize, body: &[Pattern], ends_stratum: bool) -> bool {
        let has_ended = |stratum: usize| self.has_begun(stratum + usize::from(!ends_stratum));
        let is_final =
            |atom: &Pattern| self.final_after.get(atom.relation.index()).copied().flatten().is_none_or(has_ended);
        body.iter().all(is_final)
            && (self.merges.is_none_or(|(_, last)| has_ended(last)) || self.is_needed_early(number))
    }

    /// Whether the compiled rule `number` aggregates before the last merge, or leads to facts that some rule negates or
    /// aggregates before that. A program may do so only if no merge can give the rule another match.
    fn is_needed_early(&self, number: usize) -> bool {
        let mut open = vec![number];
        let mut seen = HashSet::default();
        while let Some(number) = open.pop() {
            let rule = &self.rules[number];
            let mut read = self.index.body(number).iter();
            if read.all(|&it| rule.negative.iter().any(|negative| negative.index() == it))
                && !self.depends_on_merges(number)
            {
                return true;
            }
            for &relation in rule.derived.iter().filter(|&&relation| seen.insert(relation)) {
                for reader in self.index.readers(relation.index()) {
                    if self.rules[reader.rule].negative.contains(&relation) && !self.depends_on_merges(reader.rule) {
                        return true;
                    }
                    open.push(reader.rule);
                }
            }
        }
        false
    }

    /// Ends the current stratum. If there is a next one, returns the numbers of the rules that start with it.
    pub fn advance(&mut self) -> Option<Vec<usize>> {
        self.begun = self.begun.min(self.waiting.len()) + 1;
        let mut starting = std::mem::take(self.waiting.get_mut(self.begun - 1)?);
        starting.sort_unstable();
        for &number in &starting {
            self.rules[number].is_waiting = false;
            self.rules[number].has_output = true;
        }
        Some(starting)
    }

    /// Makes the next run go through all strata again from the first, as is needed after an edit. The rules that have
    /// started are not suspended by this.
    pub fn rewind(&mut self) {
        self.begun = 0;
    }

    /// Schedules the compiled rule `number` to start again when its stratum next begins. Returns false if it was
    /// waiting for that already.
    pub fn make_wait(&mut self, number: usize) -> bool {
        let rule = &mut self.rules[number];
        let had_started = !std::mem::replace(&mut rule.is_waiting, true);
        if had_started {
            self.waiting[rule.stratum].push(number);
        }
        had_started
    }
}
