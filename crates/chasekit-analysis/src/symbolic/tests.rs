//! Tuples are written as text here. A capital is a variable, a digit is a constant, and `f(…)` and `g(…)` are nulls.
//! Variables from `A` to `M` stand for given terms, and the others for old nulls.

use chasekit_engine::{Guard, Id, Limits};

use super::tuple::TermIds;
use super::{Kinds, Term, TermId, Tuple, Unifier};

fn terms(text: &mut impl Iterator<Item = char>, unifier: &mut Unifier, variables: &mut [Option<TermId>]) -> TermIds {
    let mut ids = TermIds::new();
    while let Some(sign) = text.next().filter(|&sign| sign != ')') {
        ids.push(match sign {
            '0'..='9' => unifier.add(Term::constant(Id::of_digits(&sign.to_string()).unwrap())),
            'f' | 'g' => {
                let arguments = terms(text, unifier, variables);
                unifier.add(Term::null(sign as usize, 0, Kinds::OLD, &arguments))
            }
            'A'..='Z' => *variables[sign as usize].get_or_insert_with(|| {
                unifier.add(Term::variable(if sign <= 'M' { Kinds::GIVEN } else { Kinds::OLD }))
            }),
            _ => continue,
        });
    }
    ids
}

fn tuple(text: &str) -> Tuple {
    let mut unifier = Unifier::default();
    let columns = terms(&mut text.chars(), &mut unifier, &mut [None; 128]);
    unifier.tuple(columns)
}

/// Parses two tuples and returns their most general common instance, if they unify. It also asserts that backtracking
/// restores `left`.
fn unified(left: &str, right: &str) -> Option<Tuple> {
    let (guard, mut unifier) = (Guard::new(Limits::default()), Unifier::default());
    let columns = unifier.add_tuple(&tuple(left), &mut guard.meter()).unwrap();
    let common = unifier.tentatively(|unifier| {
        unifier.fit(&columns, &tuple(right), &mut guard.meter()).unwrap().then(|| unifier.tuple(columns.clone()))
    });
    assert_eq!(unifier.tuple(columns), tuple(left));
    common
}

#[test]
fn unifying_keeps_equalities_and_kinds() {
    assert_eq!(unified("f(A, B), A", "f(C, C), 1"), Some(tuple("f(1, 1), 1")));
    assert_eq!(unified("X, X", "f(A), f(B)"), Some(tuple("f(A), f(A)")));
    for (left, right) in [("A", "f(B)"), ("X", "1"), ("A, A", "1, 2"), ("f(A)", "g(A)"), ("X, X", "Y, f(g(Y))")] {
        assert_eq!(unified(left, right), None, "{left} and {right}");
    }
}

#[test]
fn a_tuple_covers_its_instances_and_no_more() {
    for (general, special) in [("A, B", "A, A"), ("A, X", "1, f(1)"), ("f(A), f(B)", "f(A), f(A)"), ("X, Y", "X, f(X)")]
    {
        assert!(tuple(general).covers(&tuple(special)), "{general} and {special}");
        assert!(!tuple(special).covers(&tuple(general)), "{general} and {special}");
    }
    assert!(!tuple("A").covers(&tuple("X")) && !tuple("X").covers(&tuple("1")));
}

#[test]
fn a_cut_keeps_what_is_shared() {
    assert_eq!(tuple("f(A), f(A), g(A), 1").cut(0), tuple("X, X, Y, 1"));
    assert_eq!(tuple("f(g(g(A))), g(g(A))").cut(1), tuple("f(g(X)), g(X)"));
    assert_eq!(tuple("f(g(A)), g(f(A))").cut(2), tuple("f(g(A)), g(f(A))"));
}

#[test]
fn nesting_counts_one_rule_on_one_branch() {
    assert_eq!(tuple("f(g(f(A)), f(B)), f(C)").nesting('f' as usize), 2);
}
