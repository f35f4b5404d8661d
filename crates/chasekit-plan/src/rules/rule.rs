//! One lowered rule: its head, its positive atoms and its conditions.

use chasekit_diagnostic::Span;
use chasekit_syntax::expression::{substitute, variables};
use chasekit_syntax::metadata::Metadata;
use chasekit_syntax::{Aggregate, Call, Term};
use chasekit_value::Value;
use chasekit_value::function::AggregateKind;

use super::predicates::Predicate;

/// A numbered predicate, applied to variables and constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FlatAtom {
    /// The predicate.
    pub predicate: Predicate,
    /// The arguments, which are variables and constants. The one exception is a head atom with an aggregate, which can
    /// keep an expression around it, as in `#sum(?x) + 1`.
    pub terms: Vec<Term>,
    pub(super) span: Metadata<Option<Span>>,
}

/// A literal of a body that is no positive atom. Each [`Term`] in it is a variable or a constant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    /// The two terms are the same. Either may get its value from the other.
    Equal([Term; 2]),
    /// The two terms, which are bound otherwise, are equal by value, as `3` and `3.0` are.
    Equivalent([Term; 2]),
    /// The two terms are not equal by value.
    Differ([Term; 2]),
    /// The variable is the result of the call, in which it does not occur. It may be bound by an atom as well.
    Assign(Term, Call),
    /// The call gives `true`.
    Test(Call),
    /// A negated atom. It holds if no fact matches the atom and also meets the given conditions, which are a part of
    /// what is negated.
    Absent(FlatAtom, Vec<Condition>),
}

/// How the matches of a body are grouped into the facts of an atom with an aggregate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grouping {
    /// The aggregate as it was written.
    pub aggregate: Aggregate,
    /// The variables whose values are stored for each match of the body: first those to group by, then the aggregated
    /// value, and then any that keep matches with equal values apart, as `?id` does in `#sum(?v, ?id)`.
    pub tuple: Vec<Term>,
    /// The number of variables to group by. They come first in `tuple`, so this is also the index of the aggregated
    /// value there.
    pub key: usize,
    /// The variable that stands for the result of the aggregate.
    pub result: Term,
    /// The head atom that is derived once for each group. Its variables are those to group by, and `result`.
    pub atom: FlatAtom,
}

/// What follows from a match of a rule's body. The head of a query is a Datalog head or an aggregate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Head {
    /// Atoms without existential variables: a Datalog rule, or full TGD.
    Datalog(Vec<FlatAtom>),
    /// Atoms with existential variables: a tuple-generating dependency (TGD) that makes nulls.
    Existential(Vec<FlatAtom>),
    /// An equality-generating dependency (EGD): the pairs of terms to equate, and any atoms in the same head, which are
    /// derived as by a TGD.
    Egd(Vec<[Term; 2]>, Vec<FlatAtom>),
    /// A head with an aggregate. The [`Grouping`] has the atom with the aggregate, which is derived once for each group
    /// of matches. The list has the other head atoms, which are derived for each match.
    Aggregate(Box<Grouping>, Vec<FlatAtom>),
    /// The empty head of a constraint. A match of the body is a violation.
    Constraint,
}

/// The statement of the user's that a lowered rule comes from, by its index among those of its kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A rule of the program.
    Rule(usize),
    /// A constraint of the program.
    Constraint(usize),
    /// A query that is asked of the program.
    Query(usize),
    /// The rule comes from no statement of a rule set: a rewriting such as magic sets has made it, or it was lowered on
    /// its own.
    Generated,
}

/// A rule, a constraint or a query, with numbered predicates and no expressions in its atoms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FlatRule {
    /// What follows from a match.
    pub head: Head,
    /// The positive atoms of the body.
    pub body: Vec<FlatAtom>,
    /// The rest of the body. It has the written order, except that a condition comes after those that bind its variables.
    pub conditions: Vec<Condition>,
    /// Which statement of the user's this is, or was made from.
    pub origin: Origin,
    /// Whether it was written with no negation, comparison, function or aggregate. It may be an EGD.
    pub has_plain_terms: bool,
    /// Whether it is in a recursion that computes values. An infinite bound is an error there.
    pub counts: bool,
}

impl FlatAtom {
    /// The atom `predicate(terms…)`, with no span in any source text.
    pub fn new(predicate: Predicate, terms: impl IntoIterator<Item = Term>) -> Self {
        Self { predicate, terms: terms.into_iter().collect(), span: Metadata(None) }
    }

    /// Where the atom was written.
    pub fn span(&self) -> Option<&Span> {
        self.span.0.as_ref()
    }
}

impl Grouping {
    /// Whether the atom holds even if the body has no match: it counts or adds, and has no groups.
    pub fn has_empty_group(&self) -> bool {
        self.key == 0 && matches!(self.aggregate.kind(), AggregateKind::Count | AggregateKind::Sum)
    }
}

impl Head {
    /// The head of a TGD with these atoms: an existential head if they have an existential variable, else a Datalog one.
    pub fn tgd(atoms: Vec<FlatAtom>) -> Self {
        if has_existentials(&atoms) { Self::Existential(atoms) } else { Self::Datalog(atoms) }
    }

    /// The atoms of the head that are derived for each match of the body. An atom with an aggregate is derived for each
    /// group, and is not among them.
    pub fn atoms(&self) -> &[FlatAtom] {
        match self {
            Self::Datalog(atoms) | Self::Existential(atoms) | Self::Egd(_, atoms) | Self::Aggregate(_, atoms) => atoms,
            Self::Constraint => &[],
        }
    }

    /// The two sides of each equality, if this is the head of an EGD.
    pub fn equalities(&self) -> &[[Term; 2]] {
        if let Self::Egd(equalities, _) = self { equalities } else { &[] }
    }

    /// The grouping, if the head has an aggregate.
    pub fn grouping(&self) -> Option<&Grouping> {
        if let Self::Aggregate(grouping, _) = self { Some(grouping) } else { None }
    }

    /// This head with `atoms` in place of its [`atoms`](Self::atoms). It keeps its equalities or its aggregate.
    pub fn with_atoms(&self, atoms: Vec<FlatAtom>) -> Self {
        match self {
            Self::Datalog(_) | Self::Existential(_) => Self::tgd(atoms),
            Self::Egd(equalities, _) => Self::Egd(equalities.clone(), atoms),
            Self::Aggregate(grouping, _) => Self::Aggregate(grouping.clone(), atoms),
            Self::Constraint => Self::Constraint,
        }
    }
}

fn has_existentials(atoms: &[FlatAtom]) -> bool {
    atoms.iter().flat_map(|atom| &atom.terms).any(|term| matches!(term, Term::Existential(_)))
}

impl FlatRule {
    /// The TGD `head :- body`, which no user has written.
    pub fn tgd(head: Vec<FlatAtom>, body: Vec<FlatAtom>) -> Self {
        Self {
            head: Head::tgd(head),
            body,
            conditions: Vec::new(),
            origin: Origin::Generated,
            has_plain_terms: true,
            counts: false,
        }
    }

    /// Whether the head has an existential variable, so that the rule makes nulls.
    pub fn is_existential(&self) -> bool {
        match &self.head {
            Head::Existential(_) => true,
            Head::Egd(_, atoms) => has_existentials(atoms),
            Head::Datalog(_) | Head::Aggregate(..) | Head::Constraint => false,
        }
    }

    /// Whether the head has an equality.
    pub fn is_egd(&self) -> bool {
        matches!(self.head, Head::Egd(..))
    }

    /// Whether the rule is only atoms over variables and constants, as the rules of the paper are.
    pub fn is_plain(&self) -> bool {
        self.has_plain_terms && matches!(self.head, Head::Datalog(_) | Head::Existential(_) | Head::Constraint)
    }

    /// All atoms of the head. The one with an aggregate is the last.
    pub fn derived(&self) -> impl Iterator<Item = &FlatAtom> {
        self.head.atoms().iter().chain(self.head.grouping().map(|grouping| &grouping.atom))
    }

    /// The negated atoms of the body.
    pub fn negated(&self) -> impl Iterator<Item = &FlatAtom> {
        self.conditions.iter().filter_map(|it| if let Condition::Absent(atom, _) = it { Some(atom) } else { None })
    }

    /// All atoms of the body: the positive ones, and then the negated ones.
    pub fn read(&self) -> impl Iterator<Item = &FlatAtom> {
        self.body.iter().chain(self.negated())
    }

    /// Where the first atom of the body is that the user has written.
    pub fn body_span(&self) -> Option<&Span> {
        self.read().find_map(FlatAtom::span)
    }

    /// The atoms that are negated or aggregated over. Their predicates must have all their facts before the rule runs.
    pub fn negative_dependencies(&self) -> impl Iterator<Item = &FlatAtom> {
        self.negated().chain(if self.head.grouping().is_some() { &self.body[..] } else { &[] })
    }

    /// The arguments of all atoms, conditions and equalities. An argument of a call that is itself an expression is
    /// yielded as one term, without its subterms.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let of_atoms = self.derived().chain(&self.body).flat_map(|atom| &atom.terms);
        of_atoms.chain(self.conditions.iter().flat_map(Condition::terms)).chain(self.head.equalities().iter().flatten())
    }

    /// The constants among the [`terms`](Self::terms) of the rule.
    pub fn constants(&self) -> impl Iterator<Item = &Value> {
        self.terms().filter_map(|term| if let Term::Constant(value) = term { Some(value) } else { None })
    }

    /// Each atom of the head and of the body, to change it.
    pub(crate) fn atoms_mut(&mut self) -> impl Iterator<Item = &mut FlatAtom> {
        let (head, aggregated): (&mut [FlatAtom], _) = match &mut self.head {
            Head::Datalog(atoms) | Head::Existential(atoms) | Head::Egd(_, atoms) => (atoms, None),
            Head::Aggregate(grouping, atoms) => (atoms, Some(&mut grouping.atom)),
            Head::Constraint => (&mut [], None),
        };
        let conditions = self.conditions.iter_mut();
        let negated = conditions.filter_map(|it| if let Condition::Absent(atom, _) = it { Some(atom) } else { None });
        head.iter_mut().chain(aggregated).chain(&mut self.body).chain(negated)
    }

    /// Makes each `=` outside a negation go by the term.
    pub(crate) fn equate_terms(&mut self) {
        for condition in &mut self.conditions {
            if let Condition::Equivalent(pair) = condition {
                *condition = Condition::Equal(pair.clone());
            }
        }
    }

    /// Puts `new` in place of the variable or constant `old`, wherever that occurs in the rule.
    pub fn replace(&mut self, old: &Term, new: &Term) {
        let replace = |term: &mut Term| *term = substitute(term, &|it| (it == old).then(|| new.clone()));
        for term in self.atoms_mut().flat_map(|atom| &mut atom.terms) {
            replace(term);
        }
        let others = match &mut self.head {
            Head::Egd(equalities, _) => equalities.as_flattened_mut(),
            Head::Aggregate(grouping, _) => &mut grouping.tuple,
            _ => &mut [],
        };
        for term in others {
            replace(term);
        }
        for condition in &mut self.conditions {
            condition.replace_outside_atom(&replace);
        }
    }
}

impl Condition {
    fn replace_outside_atom(&mut self, replace: &dyn Fn(&mut Term)) {
        let replace_arguments = |call: &mut Call| {
            let mut term = call.clone().into();
            replace(&mut term);
            if let Term::Call(new) = term {
                *call = new;
            }
        };
        match self {
            Self::Equal([left, right]) | Self::Equivalent([left, right]) | Self::Differ([left, right]) => {
                replace(left);
                replace(right);
            }
            Self::Assign(target, call) => {
                replace(target);
                replace_arguments(call);
            }
            Self::Test(call) => replace_arguments(call),
            Self::Absent(_, inside) => {
                for condition in inside {
                    condition.replace_outside_atom(replace);
                }
            }
        }
    }

    /// The terms that the condition compares, assigns, passes to its call, or has in its negated atom.
    pub fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Equal(pair) | Self::Equivalent(pair) | Self::Differ(pair) => pair.iter().collect(),
            Self::Assign(target, call) => std::iter::once(target).chain(call.arguments()).collect(),
            Self::Test(call) => call.arguments().iter().collect(),
            Self::Absent(atom, inside) => atom.terms.iter().chain(inside.iter().flat_map(Self::terms)).collect(),
        }
    }

    /// The name of each variable in the condition, as often as it occurs.
    pub fn variables(&self) -> impl Iterator<Item = &str> {
        self.terms().into_iter().flat_map(variables)
    }
}
