//! Takes the expressions out of atoms, so that a join sees only variables and constants in them.
//!
//! | Before | After |
//! |---|---|
//! | `q(?x + 1) :- p(?x)` | `q(t) :- p(?x)`, with `t = ?x + 1` |
//! | `p(?x), r(?y), LCASE(?x) = LCASE(?y)` | The same atoms, with `t = LCASE(?x)` and `t = LCASE(?y)` |
//! | `p(?x), ~r(?x, ?y), ?y > 3` | `p(?x)`, and no `r(?x, ?y)` with `?y > 3` |
//! | `q(?g, #sum(?v, ?id) + 1) :- p(?g, ?id, ?v)` | The tuples `(?g, ?v, ?id)`, and `q(?g, t + 1)` for the sum `t` of each `?g` |

use std::collections::HashSet;

use chasekit_syntax::atom::with_terms;
use chasekit_syntax::expression::{aggregates, is_simple, substitute, variables};
use chasekit_syntax::rule::{Scope, Statement, as_call, group_key};
use chasekit_syntax::{Aggregate, Atom, Call, Comparator, Comparison, Literal, Term};
use indexmap::IndexSet;

/// What a body asks for beside its positive atoms. Each term here is a variable or a constant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Condition {
    /// The two are the same term. Either may get its value from the other.
    Equal([Term; 2]),
    /// They are not.
    Differ([Term; 2]),
    /// The variable, which is not in the call, is its value. It may have got that from elsewhere.
    Assign(Term, Call),
    /// The call gives `true`.
    Test(Call),
    /// No fact of the atom meets all of these conditions.
    Absent(Atom, Vec<Condition>),
}

/// A statement whose atoms have no expressions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Flat {
    /// The head, without the atom of the aggregate.
    pub head: Vec<Atom>,
    /// The sides of each equality in the head.
    pub equalities: Vec<[Term; 2]>,
    /// The positive atoms.
    pub atoms: Vec<Atom>,
    /// In the written order, except that each comes after those that bind its variables.
    pub conditions: Vec<Condition>,
    /// The aggregate.
    pub grouping: Option<Grouping>,
}

/// How the matches of a body become the facts of an atom with an aggregate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Grouping {
    /// The aggregate as it was written.
    pub aggregate: Aggregate,
    /// What a match gives: the variables of the key, the value, and the other variables that tell matches apart.
    pub tuple: Vec<Term>,
    /// The length of the key.
    pub key: usize,
    /// The variable for the value of the aggregate.
    pub result: Term,
    /// The atom, over the key and the result. It may have an expression.
    pub atom: Atom,
}

/// Whether [`flatten`] has made up this name for a variable. It is the expression in brackets, which no user can write.
pub fn is_made_up(variable: &str) -> bool {
    variable.starts_with('(')
}

pub(crate) fn variable_for(expression: &Term) -> Term {
    Term::variable(format!("({expression})"))
}

/// The flat form of a rule, a constraint or a query.
pub fn flatten(statement: Statement<'_>) -> Flat {
    let literals = statement.literals();
    let scope = Scope::of(&literals);
    let mut draft = Draft::default();
    for (place, literal) in literals.iter().enumerate() {
        match literal {
            Literal::Positive(atom) => {
                let atom = draft.atom(atom);
                draft.flat.atoms.push(atom);
            }
            Literal::Negative(atom) => {
                let inside = scope.inside_negation(place, &literals).map(test).collect();
                let absent = Condition::Absent(draft.atom(atom), inside);
                draft.flat.conditions.push(absent);
            }
            _ if scope.negation_of(literal).is_some() || statement.is_idle(literal) => {}
            Literal::Comparison(comparison) if comparison.comparator() == Comparator::Equal => {
                draft.equality(comparison)
            }
            _ => draft.flat.conditions.push(test(literal)),
        }
    }
    statement.head.iter().for_each(|atom| draft.add_to_head(atom));
    for equality in statement.equalities {
        let sides = equality.sides().each_ref().map(|side| draft.simple(side));
        draft.flat.equalities.push(sides);
    }
    let mut flat = draft.flat;
    flat.conditions = in_order(flat.conditions, &flat.atoms, &scope);
    flat
}

/// A comparison or a test, as a condition that assigns nothing.
fn test(literal: &Literal) -> Condition {
    match (literal, literal.terms()) {
        (Literal::Test(call), _) => Condition::Test(call.clone()),
        (Literal::Comparison(comparison), [left, right]) => match comparison.comparator() {
            Comparator::Equal if is_simple(left) && is_simple(right) => Condition::Equal([left.clone(), right.clone()]),
            Comparator::NotEqual if is_simple(left) && is_simple(right) => {
                Condition::Differ([left.clone(), right.clone()])
            }
            _ => Condition::Test(as_call(comparison)),
        },
        _ => unreachable!("a literal without an atom is a comparison or a test"),
    }
}

#[derive(Default)]
struct Draft {
    flat: Flat,
    /// The variables that were made up.
    made: HashSet<Term>,
}

impl Draft {
    /// A variable or a constant that has the value of `term`.
    fn simple(&mut self, term: &Term) -> Term {
        let Term::Call(call) = term else { return term.clone() };
        let variable = variable_for(term);
        if self.made.insert(variable.clone()) {
            self.flat.conditions.push(Condition::Assign(variable.clone(), call.clone()));
        }
        variable
    }

    /// A variable that has the value of `term`.
    fn variable(&mut self, term: &Term) -> Term {
        let Term::Constant(_) = term else { return self.simple(term) };
        self.flat.conditions.push(Condition::Equal([variable_for(term), term.clone()]));
        variable_for(term)
    }

    fn atom(&mut self, atom: &Atom) -> Atom {
        with_terms(atom, atom.terms().iter().map(|term| self.simple(term)))
    }

    fn equality(&mut self, equality: &Comparison) {
        let is_in = |name: &str, call: &Call| call.arguments().iter().flat_map(variables).any(|it| it == name);
        let condition = match (equality.left(), equality.right()) {
            (target @ Term::Variable(name), Term::Call(call)) | (Term::Call(call), target @ Term::Variable(name))
                if !is_in(name, call) =>
            {
                Condition::Assign(target.clone(), call.clone())
            }
            (left @ Term::Call(_), Term::Call(right)) => Condition::Assign(self.simple(left), right.clone()),
            _ => test(&equality.clone().into()),
        };
        self.flat.conditions.push(condition);
    }

    fn add_to_head(&mut self, atom: &Atom) {
        let Some(aggregate) = atom.terms().iter().flat_map(aggregates).next() else {
            let atom = self.atom(atom);
            return self.flat.head.push(atom);
        };
        let whole = Term::Aggregate(aggregate.clone());
        let result = variable_for(&whole);
        let mut key: IndexSet<Term> = IndexSet::new();
        let argument = |term: &Term| {
            key.extend(group_key(term).into_iter().map(|it| self.simple(it)).filter(|it| it.name().is_some()));
            match aggregates(term).next() {
                Some(_) => substitute(term, &|it| (*it == whole).then(|| result.clone())),
                None => self.simple(term),
            }
        };
        let atom = with_terms(atom, atom.terms().iter().map(argument));
        let mut tuple: Vec<Term> = key.iter().cloned().chain([self.variable(aggregate.value())]).collect();
        for variable in aggregate.distinct() {
            if !tuple.contains(variable) {
                tuple.push(variable.clone());
            }
        }
        self.flat.grouping = Some(Grouping { aggregate: aggregate.clone(), tuple, key: key.len(), result, atom });
    }
}

impl Flat {
    /// Puts `new` in place of the variable or constant `old` everywhere, but in the atom with the aggregate.
    pub fn replace(&mut self, old: &Term, new: &Term) {
        let replace = |term: &Term| substitute(term, &|it| (it == old).then(|| new.clone()));
        for atom in self.head.iter_mut().chain(&mut self.atoms) {
            *atom = with_terms(atom, atom.terms().iter().map(replace));
        }
        let tuple = self.grouping.iter_mut().flat_map(|grouping| &mut grouping.tuple);
        tuple.chain(self.equalities.iter_mut().flatten()).for_each(|term| *term = replace(term));
        self.conditions.iter_mut().for_each(|condition| condition.replace(&replace));
    }
}

impl Condition {
    fn replace(&mut self, replace: &dyn Fn(&Term) -> Term) {
        let replace_arguments = |call: &mut Call| {
            if let Term::Call(new) = replace(&call.clone().into()) {
                *call = new;
            }
        };
        match self {
            Self::Equal(pair) | Self::Differ(pair) => *pair = pair.each_ref().map(replace),
            Self::Assign(target, call) => {
                *target = replace(target);
                replace_arguments(call);
            }
            Self::Test(call) => replace_arguments(call),
            Self::Absent(atom, inside) => {
                *atom = with_terms(atom, atom.terms().iter().map(replace));
                inside.iter_mut().for_each(|condition| condition.replace(replace));
            }
        }
    }

    /// Each occurrence of a variable.
    pub fn variables(&self) -> Vec<&str> {
        match self {
            Self::Equal(terms) | Self::Differ(terms) => terms.iter().filter_map(Term::name).collect(),
            Self::Assign(target, call) => std::iter::once(target).chain(call.arguments()).flat_map(variables).collect(),
            Self::Test(call) => call.arguments().iter().flat_map(variables).collect(),
            Self::Absent(atom, inside) => {
                atom.terms().iter().filter_map(Term::name).chain(inside.iter().flat_map(Self::variables)).collect()
            }
        }
    }

    /// Whether the condition can be decided once the variables that are not `is_open` have values.
    fn is_ready(&self, is_open: &dyn Fn(&str) -> bool) -> bool {
        match self {
            Self::Equal(terms) => !terms.iter().all(|term| term.name().is_some_and(is_open)),
            Self::Assign(_, call) => !call.arguments().iter().flat_map(variables).any(is_open),
            _ => !self.variables().into_iter().any(is_open),
        }
    }
}

/// Puts off each condition until the atoms and the conditions before it bind its variables.
fn in_order(conditions: Vec<Condition>, atoms: &[Atom], scope: &Scope<'_>) -> Vec<Condition> {
    let mut bound: HashSet<&str> = atoms.iter().flat_map(Atom::terms).filter_map(Term::name).collect();
    let mut waiting: Vec<&Condition> = conditions.iter().collect();
    let mut ordered = Vec::with_capacity(waiting.len());
    while !waiting.is_empty() {
        let is_open = |name: &str| (scope.binds(name) || is_made_up(name)) && !bound.contains(name);
        let ready = waiting.iter().position(|condition| condition.is_ready(&is_open));
        let condition = waiting.remove(ready.expect("a statement is safe"));
        bound.extend(condition.variables());
        ordered.push(condition.clone());
    }
    ordered
}

#[cfg(test)]
mod tests {
    use chasekit_syntax::Rule;
    use chasekit_syntax::print::list;

    use super::*;

    fn shown(condition: &Condition) -> String {
        match condition {
            Condition::Equal([left, right]) => format!("{left} = {right}"),
            Condition::Differ([left, right]) => format!("{left} != {right}"),
            Condition::Assign(target, call) => format!("{target} := {call}"),
            Condition::Test(call) => call.to_string(),
            Condition::Absent(atom, inside) => format!("no {atom} [{}]", list(inside.iter().map(shown))),
        }
    }

    fn flat(rule: &str) -> Flat {
        flatten((&rule.parse::<Rule>().unwrap()).into())
    }

    fn after(rule: &str) -> String {
        let Flat { head, atoms, conditions, .. } = flat(rule);
        format!("{} :- {} | {}", list(head), list(atoms), list(conditions.iter().map(shown)))
    }

    #[test]
    fn an_expression_in_an_atom_gets_a_variable_once() {
        assert_eq!(
            after("q(?x + 1) :- p(?x), ~r(?x + 1)"),
            "q(?(?x + 1)) :- p(?x) | ?(?x + 1) := ?x + 1, no r(?(?x + 1)) []"
        );
    }

    #[test]
    fn conditions_wait_for_their_variables() {
        assert_eq!(
            after("q(?z) :- ?z > 0, ?y * 2 = ?z, ?y = ?x, p(?x), ?x = ?x / 1"),
            "q(?z) :- p(?x) | ?y = ?x, ?z := ?y * 2, NUMGREATER(?z, 0), EQUALITY(?x, ?x / 1)"
        );
    }

    #[test]
    fn two_expressions_meet_in_one_variable() {
        assert_eq!(
            after("q() :- p(?x), r(?y), ABS(?x) = ABS(?y)"),
            "q() :- p(?x), r(?y) | ?(ABS(?x)) := ABS(?x), ?(ABS(?x)) := ABS(?y)"
        );
    }

    #[test]
    fn a_test_on_a_local_variable_moves_inside_the_negation() {
        assert_eq!(
            after("q(?x) :- ?y != ?x, p(?x), ~r(?x, ?y), isNull(?y), ?x > 3"),
            "q(?x) :- p(?x) | no r(?x, ?y) [?y != ?x, isNull(?y)], NUMGREATER(?x, 3)"
        );
    }

    #[test]
    fn the_key_is_the_other_arguments_and_the_variables_beside_the_aggregate() {
        let flat = flat("q(?g / 2, c, #sum(?v, ?id, ?h, ?v) + ?h), s(?id) :- p(?g, ?h, ?id, ?v)");
        let Grouping { tuple, key, atom, .. } = flat.grouping.unwrap();
        assert_eq!((list(tuple), key), ("?(?g / 2), ?h, ?v, ?id".to_owned(), 2));
        assert_eq!(atom.to_string(), "q(?(?g / 2), c, ?(#sum(?v, ?id, ?h, ?v)) + ?h)");
        assert_eq!(list(flat.head), "s(?id)");
    }
}
