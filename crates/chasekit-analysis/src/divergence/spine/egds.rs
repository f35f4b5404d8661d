//! Shows that the EGDs leave the finite image of the test for blocking as it is.
//!
//! There are two ways. If each match of an EGD has one image for both sides, terms may merge, but none that the image
//! tells apart. That fails for `boss(x, !y), emp(!y) :- emp(x)` with a key on `boss`: the first null of the window has
//! a parent that shares its summary with others, and so seems to be one of two bosses.
//!
//! The second way shows that nothing merges at all. A predicate is *linear* if Datalog rules only copy into it from
//! single atoms, so that each of its facts follows from one fact of the database or from one application of a rule. The
//! fact's *source* is then the head of that rule, and its index among the head's consequences. Two facts of `boss` with
//! one source and one `x` are from one application, and so are the same.

use chasekit_engine::{Clause, Engine, Id, Limit, Meter, Pattern, RelationId, Role, Row, Slot};
use foldhash::{HashMap, HashSet};

use super::heads::{Consequence, HeadTerm, Heads};
use crate::rules::Rules;

/// The key of an EGD such as `?y = ?z :- boss(?x, ?y), boss(?x, ?z)`: its body has two atoms of one predicate, with the
/// sides of the equality in the same column. The predicate must be *linear*: Datalog rules only copy into it from
/// single atoms.
struct Key {
    atom: Pattern,
    /// The columns in which the two atoms have the same variable or constant.
    columns: Vec<usize>,
}

impl Key {
    /// Looks in the body of the EGD `clause` for two atoms of one predicate that have the registers `sides` in the same
    /// column. The predicate must pass `is_linear`. The columns in which those atoms agree are the key.
    fn find(clause: &Clause, sides: [Slot; 2], is_linear: impl Fn(RelationId) -> bool) -> Option<Self> {
        let pairs = clause.body.iter().flat_map(|first| clause.body.iter().map(move |second| (first, second)));
        let mut pairs = pairs.filter(|(first, second)| first.relation == second.relation && is_linear(first.relation));
        let (first, second) = pairs.find(|(first, second)| {
            first.slots.iter().zip(&second.slots).any(|(&left, &right)| [left, right] == sides)
        })?;
        let columns = (0..first.slots.len()).filter(|&column| first.slots[column] == second.slots[column]).collect();
        Some(Self { atom: first.clone(), columns })
    }

    /// Whether the key's columns in the derived atom `consequence` tell which rule application it came from. They do if
    /// they have a new null, or all frontier variables of the rule. `frontier` is the number of those variables.
    fn identifies(&self, consequence: &Consequence, frontier: usize) -> bool {
        let key = || self.columns.iter().map(|&column| consequence.arguments[column]);
        key().any(|it| matches!(it, HeadTerm::Null(_)))
            || (0..frontier).all(|at| key().any(|it| it == HeadTerm::Frontier(at)))
    }
}

/// One equality in the head of an EGD.
struct Egd {
    clause: Clause,
    sides: [Slot; 2],
    /// A hidden relation with one row for each match of the body, which has the values of all variables.
    matches: RelationId,
    key: Option<Key>,
}

/// Where the facts that have the same values in the key columns of an EGD were derived from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// All facts with these key values are copies of one atom: number `consequence` among those that follow from the
    /// rule head `head`. The values also identify the rule application. So there is just one such fact, and the EGD has
    /// nothing to merge.
    Only { head: usize, consequence: usize },
    /// The facts with these key values may be from the database or from several rule applications, so there may be two
    /// that the EGD merges.
    Any,
}

/// Tests whether EGDs could spoil a proof of divergence. That proof runs a finite over-approximation of the chase, the
/// *image*, and is sound only if no EGD merges terms that the image tells apart.
#[derive(Default)]
pub(super) struct EgdCheck {
    egds: Vec<Egd>,
    /// For each rule head, by its number in [`Heads`], the EGDs with a key on a predicate that is derived from that
    /// head. Each entry has the index of the EGD, and that of the derived atom in [`Heads::consequences`].
    keyed: Vec<Vec<(usize, usize)>>,
}

/// For the index of an EGD and the values of its key columns, where the facts with those values were derived from.
pub(super) type Sources = HashMap<(usize, Row), Source>;

/// The predicates that are not *linear*. A predicate is linear if every Datalog rule for it just copies from a single
/// atom of a linear predicate, with no test. Each of its facts then follows from one fact of the database or one
/// application of an existential rule.
fn non_linear(rules: &Rules) -> HashSet<RelationId> {
    let mut copies: HashMap<RelationId, Vec<RelationId>> = HashMap::default();
    let mut open = Vec::new();
    for (index, clause) in rules.clauses.iter().enumerate().filter(|(_, clause)| clause.is_datalog()) {
        let derived = clause.head.iter().map(|atom| atom.relation);
        match &clause.body[..] {
            [atom] if rules.is_lossless(index) && clause.variables_of(&clause.body).len() == atom.slots.len() => {
                copies.entry(atom.relation).or_default().extend(derived);
            }
            _ => open.extend(derived),
        }
    }
    let mut found = HashSet::default();
    while let Some(relation) = open.pop() {
        found.insert(relation);
        open.extend(copies.remove(&relation).unwrap_or_default());
    }
    found
}

impl EgdCheck {
    /// Adds rules to `engine` that record the matches of the EGDs of `rules`.
    pub fn new(rules: &Rules, heads: &Heads, engine: &mut Engine) -> Self {
        let mut check = Self::default();
        let non_linear = rules.equalities().next().map(|_| non_linear(rules)).unwrap_or_default();
        for (clause, atom) in rules.equalities() {
            let matches = engine.add_relation(clause.universals, Role::Matches);
            engine.add_datalog(clause.deriving(matches, 0..clause.universals));
            let sides = [atom.slots[0], atom.slots[1]];
            let key = Key::find(clause, sides, |relation| !non_linear.contains(&relation));
            check.egds.push(Egd { clause: clause.clone(), sides, matches, key });
        }
        let mut by_relation: HashMap<RelationId, Vec<usize>> = HashMap::default();
        for (egd, key) in check.keys() {
            by_relation.entry(key.atom.relation).or_default().push(egd);
        }
        for consequences in &heads.consequences {
            let egds = |(number, it): (usize, &Consequence)| {
                by_relation.get(&it.relation).into_iter().flatten().map(move |&egd| (egd, number))
            };
            check.keyed.push(consequences.iter().enumerate().flat_map(egds).collect());
        }
        check
    }

    /// The keys of the EGDs that have one, each with the index of its EGD.
    fn keys(&self) -> impl Iterator<Item = (usize, &Key)> {
        self.egds.iter().enumerate().filter_map(|(number, egd)| Some((number, egd.key.as_ref()?)))
    }

    /// Returns the initial [`Sources`] for the database in `engine`. The key values of each fact that an EGD's key
    /// applies to are marked [`Source::Any`], which means that several facts may share them. Call it before any
    /// existential rule is applied.
    pub fn sources_of_database(&self, engine: &Engine) -> Sources {
        let mut sources = Sources::default();
        for (egd, Key { atom, columns }) in self.keys() {
            let keys = engine.store().rows(atom.relation).iter().map(|row| columns.iter().map(|&it| row[it]).collect());
            sources.extend(keys.map(|key| ((egd, key), Source::Any)));
        }
        sources
    }

    /// Records in `sources` the facts that follow from applying the rule head `head` to `frontier`, with nulls numbered
    /// from `first_null`. Only facts that an EGD's key applies to count. Key values that two different facts may share
    /// are marked [`Source::Any`], as the EGD may then merge terms.
    pub fn record(&self, sources: &mut Sources, heads: &Heads, head: usize, frontier: &[Id], first_null: u32) {
        for &(egd, number) in &self.keyed[head] {
            let Some(key) = &self.egds[egd].key else { continue };
            let consequence = &heads.consequences[head][number];
            let values = key.columns.iter().map(|&it| consequence.arguments[it].value(frontier, first_null)).collect();
            let is_sole = key.identifies(consequence, frontier.len());
            let source = if is_sole { Source::Only { head, consequence: number } } else { Source::Any };
            let known = sources.entry((egd, values)).or_insert(source);
            if *known != source {
                *known = Source::Any;
            }
        }
    }

    /// Whether some match of an EGD in `engine` may merge terms that `engine` tells apart, or make constants clash.
    /// `engine` holds a finite over-approximation of a chase, where one term may stand for many real ones. `is_single`
    /// accepts the terms that stand for just one.
    pub fn may_matter(
        &self,
        sources: &Sources,
        engine: &Engine,
        is_single: impl Fn(Id) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let mut keeps_image = true;
        let mut merges_nothing = true;
        for (number, Egd { clause, sides, matches, key }) in self.egds.iter().enumerate() {
            for row in engine.store().rows(*matches).iter() {
                meter.tick(4)?;
                let value = |slot: Slot| clause.constant(slot).unwrap_or_else(|| row[slot as usize]);
                let [left, right] = sides.map(value);
                let is_one_fact = |Key { atom, columns }: &Key| {
                    let values = columns.iter().map(|&column| value(atom.slots[column])).collect();
                    matches!(sources.get(&(number, values)), Some(Source::Only { .. }))
                };
                // Two computed values may have one image, and clash.
                keeps_image &= left == right && (left.is_null() || is_single(left));
                merges_nothing &= left == right && is_single(left) || key.as_ref().is_some_and(is_one_fact);
                if !keeps_image && !merges_nothing {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
