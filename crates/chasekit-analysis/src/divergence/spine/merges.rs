//! Shows that equality rules leave the image of the test for blocking as it is.
//!
//! There are two ways. If each match of an equality rule has one image for both sides, terms may merge, but none that
//! the image tells apart. That fails for `boss(x, !y), emp(!y) :- emp(x)` with a key on `boss`: the first null of the
//! window has a parent that shares its summary with others, and so seems to be one of two bosses.
//!
//! The second way shows that nothing merges at all. A predicate is *inborn* if each of its facts follows from one fact
//! of the database, or from one application of a rule. Its *source* is then the head, and its place among the
//! consequences of that. Two facts of `boss` with one source and one `x` are from one application, and so are the same.

use chasekit_engine::{Clause, Engine, Id, Limit, Meter, Pattern, RelationId, Role, Row, Slot};
use foldhash::{HashMap, HashSet};

use super::heads::{Argument, Consequence, Heads};
use crate::rules::Rules;

/// Two atoms of one inborn predicate in a body, which have the two sides of an equality in one column.
struct Key {
    atom: Pattern,
    /// The columns in which the two have the same variable or constant.
    columns: Vec<usize>,
}

impl Key {
    fn find(clause: &Clause, sides: [Slot; 2], is_inborn: impl Fn(RelationId) -> bool) -> Option<Self> {
        let pairs = clause.body.iter().flat_map(|first| clause.body.iter().map(move |second| (first, second)));
        let mut pairs = pairs.filter(|(first, second)| first.relation == second.relation && is_inborn(first.relation));
        let (first, second) = pairs.find(|(first, second)| {
            first.slots.iter().zip(&second.slots).any(|(&left, &right)| [left, right] == sides)
        })?;
        let columns = (0..first.slots.len()).filter(|&column| first.slots[column] == second.slots[column]).collect();
        Some(Self { atom: first.clone(), columns })
    }

    /// Whether the key of this consequence tells which application it is of: by a new null, or by the whole frontier.
    fn identifies(&self, consequence: &Consequence, frontier: usize) -> bool {
        let key = || self.columns.iter().map(|&column| consequence.arguments[column]);
        key().any(|it| matches!(it, Argument::Null(_)))
            || (0..frontier).all(|at| key().any(|it| it == Argument::Frontier(at)))
    }
}

/// One equality of a head.
struct Equation {
    clause: Clause,
    sides: [Slot; 2],
    /// Has the values of all variables for each match.
    matches: RelationId,
    key: Option<Key>,
}

/// What the facts with one key have come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Source {
    /// One consequence of one head, whose key identifies the application.
    Only {
        head: usize,
        consequence: usize,
    },
    Any,
}

/// The equality rules of a prover.
#[derive(Default)]
pub(super) struct Merges {
    equations: Vec<Equation>,
    /// For each head, the equations that have one of its consequences in their key, each with the number of that.
    keyed: Vec<Vec<(usize, usize)>>,
}

/// The sources in one image, by the number of an equation and the values of its key.
#[derive(Default)]
pub(super) struct Sources(HashMap<(usize, Row), Source>);

/// The predicates that can have facts which follow only from several others.
fn not_inborn(rules: &Rules) -> HashSet<RelationId> {
    let mut copies: HashMap<RelationId, Vec<RelationId>> = HashMap::default();
    let mut open = Vec::new();
    for (index, clause) in rules.clauses.iter().enumerate().filter(|(_, clause)| clause.is_datalog()) {
        let derived = clause.head.iter().map(|atom| atom.relation);
        match &clause.body[..] {
            [atom] if rules.is_sure(index) && clause.variables_of(&clause.body).len() == atom.slots.len() => {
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

impl Merges {
    /// Has `engine` record the matches of the equality rules.
    pub fn new(rules: &Rules, heads: &Heads, engine: &mut Engine) -> Self {
        let mut merges = Self::default();
        let not_inborn = rules.equalities().next().map(|_| not_inborn(rules)).unwrap_or_default();
        for (clause, atom) in rules.equalities() {
            let matches = engine.store.add_relation(clause.universals, Role::Matches);
            engine.add_datalog(clause.deriving(matches, 0..clause.universals));
            let sides = [atom.slots[0], atom.slots[1]];
            let key = Key::find(clause, sides, |relation| !not_inborn.contains(&relation));
            merges.equations.push(Equation { clause: clause.clone(), sides, matches, key });
        }
        let mut by_relation: HashMap<RelationId, Vec<usize>> = HashMap::default();
        merges.keys().for_each(|(equation, key)| by_relation.entry(key.atom.relation).or_default().push(equation));
        for consequences in heads.all_consequences() {
            let equations = |(number, it): (usize, &Consequence)| {
                by_relation.get(&it.relation).into_iter().flatten().map(move |&equation| (equation, number))
            };
            merges.keyed.push(consequences.iter().enumerate().flat_map(equations).collect());
        }
        merges
    }

    fn keys(&self) -> impl Iterator<Item = (usize, &Key)> {
        self.equations.iter().enumerate().filter_map(|(number, equation)| Some((number, equation.key.as_ref()?)))
    }

    /// The sources of an image in which no rule has been applied yet.
    pub fn sources_of_database(&self, engine: &Engine) -> Sources {
        let mut sources = Sources::default();
        for (equation, Key { atom, columns }) in self.keys() {
            let keys = engine.store.rows(atom.relation).iter().map(|row| columns.iter().map(|&it| row[it]).collect());
            sources.0.extend(keys.map(|key| ((equation, key), Source::Any)));
        }
        sources
    }

    /// Takes note of an application of `head`.
    pub fn note(&self, sources: &mut Sources, heads: &Heads, head: usize, frontier: &[Id], first_null: u32) {
        for &(equation, number) in &self.keyed[head] {
            let Some(key) = &self.equations[equation].key else { continue };
            let consequence = &heads.consequences(head)[number];
            let values = key.columns.iter().map(|&it| consequence.arguments[it].value(frontier, first_null)).collect();
            let is_sole = key.identifies(consequence, frontier.len());
            let source = if is_sole { Source::Only { head, consequence: number } } else { Source::Any };
            let known = sources.0.entry((equation, values)).or_insert(source);
            if *known != source {
                *known = Source::Any;
            }
        }
    }

    /// Whether neither way rules out a merge that matters. A term `is_single` if it is the image of just one.
    pub fn may_matter(
        &self,
        sources: &Sources,
        engine: &Engine,
        is_single: impl Fn(Id) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let mut keeps_image = true;
        let mut merges_nothing = true;
        for (number, Equation { clause, sides, matches, key }) in self.equations.iter().enumerate() {
            for row in engine.store.rows(*matches).iter() {
                meter.tick(4)?;
                let value = |slot: Slot| clause.constant(slot).unwrap_or_else(|| row[slot as usize]);
                let [left, right] = sides.map(value);
                let is_one_fact = |Key { atom, columns }: &Key| {
                    let values = columns.iter().map(|&column| value(atom.slots[column])).collect();
                    matches!(sources.0.get(&(number, values)), Some(Source::Only { .. }))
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
