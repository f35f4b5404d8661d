//! Tuples of terms with variables. Each stands for all its instances.

use chasekit_engine::{Id, RelationId};
use smallvec::SmallVec;

/// The number of a term in its list.
pub(crate) type Place = u32;
pub(crate) type Places = SmallVec<[Place; 4]>;

/// What a term can stand for. The kinds of nulls are seen from one application, and without one all are old.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kinds(u8);

impl Kinds {
    /// A term that has no history, such as one of the database.
    pub const GIVEN: Self = Self(1);
    /// A null that is neither new nor later.
    pub const OLD: Self = Self(2);
    /// A null of that application.
    pub const NEW: Self = Self(4);
    /// A null that has a new or a later one in its frontier.
    pub const LATER: Self = Self(8);
    pub const YOUNG: Self = Self::NEW.or(Self::LATER);
    pub const NULLS: Self = Self::OLD.or(Self::YOUNG);
    pub const ANY: Self = Self::GIVEN.or(Self::NULLS);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    Constant(Id),
    Variable,
    /// What this rule makes for the existential variable in this register. Its arguments are the frontier.
    Null {
        rule: u32,
        slot: u32,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Term {
    pub symbol: Symbol,
    pub kinds: Kinds,
    pub arguments: Places,
}

impl Term {
    pub fn constant(id: Id) -> Self {
        Self { symbol: Symbol::Constant(id), kinds: Kinds::GIVEN, arguments: Places::new() }
    }

    pub fn variable(kinds: Kinds) -> Self {
        Self { symbol: Symbol::Variable, kinds, arguments: Places::new() }
    }

    pub fn null(rule: usize, slot: usize, kinds: Kinds, frontier: &[Place]) -> Self {
        Self { symbol: Symbol::Null { rule: rule as u32, slot: slot as u32 }, kinds, arguments: frontier.into() }
    }

    /// Whether the two can be equal, for all that can be told without their arguments.
    pub fn may_equal(&self, other: &Self) -> bool {
        self.kinds.meets(other.kinds)
            && (self.symbol == other.symbol || self.symbol == Symbol::Variable || other.symbol == Symbol::Variable)
    }
}

/// A fact over given terms, by their places.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Premise {
    pub relation: RelationId,
    pub places: Places,
}

/// The most that a tuple keeps. Fewer only block less.
const MOST_PREMISES: usize = 16;

/// Terms that may share variables. Tuples that differ only in the names of those are equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Tuple {
    /// Each term and each part of one, once, and after its arguments.
    pub terms: Vec<Term>,
    pub columns: Places,
    /// What is known to hold by the time of a fact or a trigger. That may be after its nulls were made.
    pub premises: Vec<Premise>,
}

impl Tuple {
    /// Distinct variables.
    pub fn of_variables(count: usize, kinds: Kinds) -> Self {
        Self { terms: vec![Term::variable(kinds); count], columns: (0..count as Place).collect(), premises: Vec::new() }
    }

    /// The tuple of these `terms`, where `find` gives what has taken the place of each. It gets the `premises` that
    /// have no other variables.
    pub(super) fn of(
        terms: &[Term],
        find: &impl Fn(Place) -> Place,
        columns: impl IntoIterator<Item = Place>,
        premises: &[Premise],
    ) -> Self {
        let mut tuple = Self::default();
        let mut copies = vec![None; terms.len()];
        tuple.columns = columns.into_iter().map(|place| tuple.copy(terms, find, place, &mut copies)).collect();
        for Premise { relation, places } in premises {
            let is_known = |place: usize| copies[place].is_some() || matches!(terms[place].symbol, Symbol::Constant(_));
            if places.iter().all(|&place| is_known(find(place) as usize)) {
                let places = places.iter().map(|&place| tuple.copy(terms, find, place, &mut copies)).collect();
                tuple.premises.push(Premise { relation: *relation, places });
            }
        }
        tuple.premises.sort_unstable();
        tuple.premises.dedup();
        tuple.premises.truncate(MOST_PREMISES);
        tuple
    }

    fn copy(
        &mut self,
        terms: &[Term],
        find: &impl Fn(Place) -> Place,
        place: Place,
        copies: &mut [Option<Place>],
    ) -> Place {
        let place = find(place) as usize;
        if let Some(copy) = copies[place] {
            return copy;
        }
        let arguments = terms[place].arguments.iter().map(|&it| self.copy(terms, find, it, copies)).collect();
        let term = Term { arguments, ..terms[place] };
        let twin = if term.symbol == Symbol::Variable { None } else { self.terms.iter().rposition(|it| *it == term) };
        let copy = twin.unwrap_or_else(|| {
            self.terms.push(term);
            self.terms.len() - 1
        });
        *copies[place].insert(copy as Place)
    }

    /// The tuple of some of its terms, without premises.
    pub fn part(&self, places: impl IntoIterator<Item = Place>) -> Self {
        Self::of(&self.terms, &|place| place, places, &[])
    }

    pub fn column(&self, column: usize) -> &Term {
        &self.terms[self.columns[column] as usize]
    }

    /// A more general tuple, with a variable for each null that occurs only `depth` levels down or deeper. There are
    /// finitely many of those. A new null stays, and its arguments count as columns.
    pub fn cut(mut self, depth: usize) -> Self {
        let mut levels = vec![usize::MAX; self.terms.len()];
        self.columns.iter().for_each(|&place| levels[place as usize] = 0);
        let mut is_cut = false;
        for (place, term) in self.terms.iter_mut().enumerate().rev() {
            let level = if term.kinds == Kinds::NEW { 0 } else { levels[place].saturating_add(1) };
            if level > depth && matches!(term.symbol, Symbol::Null { .. }) {
                *term = Term::variable(term.kinds);
                is_cut = true;
            }
            term.arguments.iter().for_each(|&it| levels[it as usize] = levels[it as usize].min(level));
        }
        if is_cut { self.part(self.columns.iter().copied()) } else { self }
    }

    /// As a fact of `relation`, with no other premise than itself.
    pub fn as_own_premise(&self, relation: RelationId) -> Self {
        let bare = self.part(self.columns.iter().copied());
        Self { premises: vec![Premise { relation, places: bare.columns.clone() }], ..bare }
    }

    /// The same for nulls of any age.
    pub fn ageless(mut self) -> Self {
        let nulls = self.terms.iter_mut().filter(|term| term.kinds.meets(Kinds::NULLS));
        nulls.for_each(|term| term.kinds = term.kinds.or(Kinds::NULLS));
        self
    }

    /// Whether each instance of `other` is seen to be one of this, with the premises that this has.
    pub fn covers(&self, other: &Self) -> bool {
        let mut images: SmallVec<[Option<Place>; 32]> = SmallVec::from_elem(None, self.terms.len());
        if !self.columns.iter().zip(&other.columns).all(|(&own, &its)| self.maps(own, other, its, &mut images)) {
            return false;
        }
        // A term without an image is a constant that only premises have.
        let is_image = |(&own, &its): (&Place, &Place)| match images[own as usize] {
            Some(image) => image == its,
            None => self.terms[own as usize] == other.terms[its as usize],
        };
        self.premises.iter().all(|own| {
            other
                .premises
                .iter()
                .any(|its| own.relation == its.relation && own.places.iter().zip(&its.places).all(is_image))
        })
    }

    fn maps(&self, own: Place, other: &Self, its: Place, images: &mut [Option<Place>]) -> bool {
        if let Some(image) = images[own as usize].replace(its) {
            return image == its;
        }
        let (general, special) = (&self.terms[own as usize], &other.terms[its as usize]);
        general.kinds.and(special.kinds) == special.kinds
            && (general.symbol == Symbol::Variable || general.symbol == special.symbol)
            && general.arguments.iter().zip(&special.arguments).all(|(&own, &its)| self.maps(own, other, its, images))
    }

    /// The most nulls of a rule on one branch.
    pub fn nesting(&self, of_rule: usize) -> usize {
        let mut counts: Vec<usize> = Vec::with_capacity(self.terms.len());
        for term in &self.terms {
            let below = term.arguments.iter().map(|&place| counts[place as usize]).max().unwrap_or(0);
            let is_of_rule = matches!(term.symbol, Symbol::Null { rule, .. } if rule as usize == of_rule);
            counts.push(below + usize::from(is_of_rule));
        }
        counts.into_iter().max().unwrap_or(0)
    }

    /// What it costs to build or to look up.
    pub fn steps(&self) -> usize {
        8 + 4 * (self.terms.len() + self.premises.len())
    }

    pub fn bytes(&self) -> usize {
        2 * size_of::<Self>() + size_of::<Term>() * (self.terms.capacity() + self.premises.capacity())
    }
}
