//! Tuples of terms with variables. Each stands for all its instances.

use chasekit_engine::{Id, RelationId};
use smallvec::SmallVec;

/// The index of a term in the list of terms of a [`Tuple`] or a unifier.
pub(crate) type TermId = u32;
pub(crate) type TermIds = SmallVec<[TermId; 4]>;

/// A bit set that says what a symbolic term can stand for in a real chase: a constant or other term of the database
/// ([`Self::GIVEN`]), or a null. Nulls are sorted by one chosen rule application, the *focus*: it makes them
/// ([`Self::NEW`]), they descend from those ([`Self::LATER`]), or neither ([`Self::OLD`], also if there is no focus).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kinds(u8);

impl Kinds {
    /// A term that no rule is known to have made, such as one of the database.
    pub const GIVEN: Self = Self(1);
    /// A null that is independent of the one rule application whose consequences are being traced (the *focus*): that
    /// neither makes it, nor makes a null that it descends from. If there is no focus, all nulls are of this kind.
    pub const OLD: Self = Self(2);
    /// A null that is made by the one rule application whose consequences are being traced (the *focus*).
    pub const NEW: Self = Self(4);
    /// A null that descends from the one rule application whose consequences are being traced (the *focus*): the null's
    /// frontier has a null that the focus makes, or another such descendant.
    pub const LATER: Self = Self(8);
    /// A null that is made by the one rule application whose consequences are being traced (the *focus*), or that
    /// descends from such a null.
    pub const YOUNG: Self = Self::NEW.or(Self::LATER);
    pub const NULLS: Self = Self::OLD.or(Self::YOUNG);
    pub const ANY: Self = Self::GIVEN.or(Self::NULLS);

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    /// Whether the two sets have a kind in common.
    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// The outermost symbol of a [`Term`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    /// A constant of the rules or of the database.
    Constant(Id),
    /// A variable. It stands for any constant or null that the term's [`Kinds`] allow.
    Variable,
    /// The Skolem function of the existential variable in register `slot` of `rule`. Its arguments are the frontier.
    Null { rule: u32, slot: u32 },
}

/// A symbolic term: a constant, a variable or a Skolem term. Its arguments are indices into the list that holds it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Term {
    pub symbol: Symbol,
    pub kinds: Kinds,
    pub arguments: TermIds,
}

impl Term {
    pub fn constant(id: Id) -> Self {
        Self { symbol: Symbol::Constant(id), kinds: Kinds::GIVEN, arguments: TermIds::new() }
    }

    pub fn variable(kinds: Kinds) -> Self {
        Self { symbol: Symbol::Variable, kinds, arguments: TermIds::new() }
    }

    pub fn null(rule: usize, slot: usize, kinds: Kinds, frontier: &[TermId]) -> Self {
        Self { symbol: Symbol::Null { rule: rule as u32, slot: slot as u32 }, kinds, arguments: frontier.into() }
    }

    /// A quick test that is false only if this term cannot unify with `other`. It compares their [`Kinds`] and
    /// outermost symbols, and ignores their arguments.
    pub fn may_equal(&self, other: &Self) -> bool {
        self.kinds.meets(other.kinds)
            && (self.symbol == other.symbol || self.symbol == Symbol::Variable || other.symbol == Symbol::Variable)
    }
}

/// A fact without nulls that was used to derive a symbolic fact. For `q(X, f(X))`, derived from `p(X)`, that is `p(X)`.
/// The test of whether a trigger on the symbolic fact is blocked may assume it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Premise {
    pub relation: RelationId,
    pub ids: TermIds,
}

/// The most [`Premise`]s that a symbolic fact keeps, which are the null-free facts that it was derived from. Dropping
/// one is sound, as it only means that fewer triggers are found to be blocked.
const MOST_PREMISES: usize = 16;

/// A row of symbolic terms that may share variables. It stands for all its instances. Tuples that differ only in the
/// names of their variables are equal.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Tuple {
    /// Each term and subterm of the tuple, once, and after its arguments.
    pub terms: Vec<Term>,
    /// The index in `terms` of each column's term.
    pub columns: TermIds,
    /// The null-free facts from which this symbolic fact or trigger was derived. They hold whenever it does, so they
    /// help to show that a trigger is blocked. They may not have held yet when the tuple's nulls were made.
    pub premises: Vec<Premise>,
}

impl Tuple {
    /// A tuple of `count` distinct variables, each of the given `kinds`.
    pub fn of_variables(count: usize, kinds: Kinds) -> Self {
        let terms = vec![Term::variable(kinds); count];
        Self { terms, columns: (0..count as TermId).collect(), premises: Vec::new() }
    }

    /// The tuple whose columns are the entries of `terms` at the indices `columns`, with each term replaced by the
    /// representative that `find` gives. It keeps the `premises` whose variables all occur in the columns.
    pub(super) fn of(
        terms: &[Term],
        find: &impl Fn(TermId) -> TermId,
        columns: impl IntoIterator<Item = TermId>,
        premises: &[Premise],
    ) -> Self {
        let mut tuple = Self::default();
        let mut copies = vec![None; terms.len()];
        tuple.columns = columns.into_iter().map(|id| tuple.copy(terms, find, id, &mut copies)).collect();
        for Premise { relation, ids } in premises {
            let is_known = |id: usize| copies[id].is_some() || matches!(terms[id].symbol, Symbol::Constant(_));
            if ids.iter().all(|&id| is_known(find(id) as usize)) {
                let ids = ids.iter().map(|&id| tuple.copy(terms, find, id, &mut copies)).collect();
                tuple.premises.push(Premise { relation: *relation, ids });
            }
        }
        tuple.premises.sort_unstable();
        tuple.premises.dedup();
        tuple.premises.truncate(MOST_PREMISES);
        tuple
    }

    /// Copies the term at index `id` of `terms` into this tuple, arguments first, and returns its new index. `copies`
    /// remembers the terms that are already copied.
    fn copy(
        &mut self,
        terms: &[Term],
        find: &impl Fn(TermId) -> TermId,
        id: TermId,
        copies: &mut [Option<TermId>],
    ) -> TermId {
        let id = find(id) as usize;
        if let Some(copy) = copies[id] {
            return copy;
        }
        let arguments = terms[id].arguments.iter().map(|&it| self.copy(terms, find, it, copies)).collect();
        let term = Term { arguments, ..terms[id] };
        // Equal terms share one entry, so that equality is a comparison of indices. Two variables look alike, but
        // differ.
        let twin = if term.symbol == Symbol::Variable { None } else { self.terms.iter().rposition(|it| *it == term) };
        let copy = twin.unwrap_or_else(|| {
            self.terms.push(term);
            self.terms.len() - 1
        });
        *copies[id].insert(copy as TermId)
    }

    /// The tuple of the terms at the indices `ids` of this one, without premises.
    pub fn part(&self, ids: impl IntoIterator<Item = TermId>) -> Self {
        Self::of(&self.terms, &|id| id, ids, &[])
    }

    /// Generalises this tuple by limiting the nesting of its Skolem terms: each one that occurs only `depth` levels
    /// down or deeper becomes a variable. With depth 1, `f(g(a))` becomes `f(X)`. So there are finitely many results
    /// for each `depth`. A null of the kind [`Kinds::NEW`] is always kept, and depth is counted afresh from its
    /// arguments.
    pub fn cut(mut self, depth: usize) -> Self {
        let mut levels = vec![usize::MAX; self.terms.len()];
        for &column in &self.columns {
            levels[column as usize] = 0;
        }
        let mut is_cut = false;
        // Terms come after their arguments, so going backwards settles each level before it is read.
        for (id, term) in self.terms.iter_mut().enumerate().rev() {
            let level = if term.kinds == Kinds::NEW { 0 } else { levels[id].saturating_add(1) };
            if level > depth && matches!(term.symbol, Symbol::Null { .. }) {
                *term = Term::variable(term.kinds);
                is_cut = true;
            }
            for &argument in &term.arguments {
                levels[argument as usize] = levels[argument as usize].min(level);
            }
        }
        if is_cut { self.part(self.columns.iter().copied()) } else { self }
    }

    /// Returns this tuple with a single [`Premise`] (a fact that it was derived from): the tuple itself, as a fact of
    /// `relation`. This is for facts without nulls, so that whatever is derived from them remembers that they hold.
    pub fn as_own_premise(&self, relation: RelationId) -> Self {
        let bare = self.part(self.columns.iter().copied());
        Self { premises: vec![Premise { relation, ids: bare.columns.clone() }], ..bare }
    }

    /// Returns this tuple with each term that can be a null allowed to be any null. That drops what its [`Kinds`] said
    /// about the rule application being traced: whether the null is made by it, descends from it, or neither.
    pub fn ageless(mut self) -> Self {
        for term in self.terms.iter_mut().filter(|term| term.kinds.meets(Kinds::NULLS)) {
            term.kinds = term.kinds.or(Kinds::NULLS);
        }
        self
    }

    /// Whether this tuple subsumes `other`: some substitution maps its columns to those of `other`, and maps each fact
    /// that it was derived from (a [`Premise`]) to one that `other` was derived from.
    pub fn covers(&self, other: &Self) -> bool {
        let mut images: SmallVec<[Option<TermId>; 32]> = SmallVec::from_elem(None, self.terms.len());
        if !self.columns.iter().zip(&other.columns).all(|(&own, &its)| self.maps(own, other, its, &mut images)) {
            return false;
        }
        // A term without an image is a constant that only premises have.
        let is_image = |(&own, &its): (&TermId, &TermId)| match images[own as usize] {
            Some(image) => image == its,
            None => self.terms[own as usize] == other.terms[its as usize],
        };
        let corresponds =
            |own: &Premise, its: &Premise| own.relation == its.relation && own.ids.iter().zip(&its.ids).all(is_image);
        self.premises.iter().all(|own| other.premises.iter().any(|its| corresponds(own, its)))
    }

    /// Whether the substitution `images` can be extended to map this tuple's term `own` to the term `its` of `other`.
    fn maps(&self, own: TermId, other: &Self, its: TermId, images: &mut [Option<TermId>]) -> bool {
        if let Some(image) = images[own as usize].replace(its) {
            return image == its;
        }
        let (general, special) = (&self.terms[own as usize], &other.terms[its as usize]);
        general.kinds.and(special.kinds) == special.kinds
            && (general.symbol == Symbol::Variable || general.symbol == special.symbol)
            && general.arguments.iter().zip(&special.arguments).all(|(&own, &its)| self.maps(own, other, its, images))
    }

    /// How deeply the rule `of_rule` is nested in this tuple: the greatest number of its Skolem functions on one path
    /// from a term down to a leaf. In `f(g(f(X)))`, that is 2 for the rule of `f`.
    pub fn nesting(&self, of_rule: usize) -> usize {
        let mut counts: Vec<usize> = Vec::with_capacity(self.terms.len());
        for term in &self.terms {
            let below = term.arguments.iter().map(|&id| counts[id as usize]).max().unwrap_or(0);
            let is_of_rule = matches!(term.symbol, Symbol::Null { rule, .. } if rule as usize == of_rule);
            counts.push(below + usize::from(is_of_rule));
        }
        counts.into_iter().max().unwrap_or(0)
    }

    /// The steps charged for building this tuple or for looking it up.
    pub fn steps(&self) -> usize {
        8 + 4 * (self.terms.len() + self.premises.len())
    }

    /// An estimate of the memory that this tuple takes in a table.
    pub fn bytes(&self) -> usize {
        2 * size_of::<Self>() + size_of::<Term>() * (self.terms.capacity() + self.premises.capacity())
    }
}
