//! Lowering: numbers the predicates of a statement, and takes the expressions out of its atoms.
//!
//! | Written | Lowered |
//! |---|---|
//! | `q(?x + 1) :- p(?x)` | `q(t) :- p(?x)`, with `t = ?x + 1` |
//! | `p(?x), r(?y), LCASE(?x) = LCASE(?y)` | The same atoms, with `s = LCASE(?x)`, `t = LCASE(?y)`, and `s` equivalent to `t` |
//! | `p(?x), ~r(?x, ?y), ?y > 3` | `p(?x)`, and no `r(?x, ?y)` with `?y > 3` |
//! | `q(?g, #sum(?v, ?id) + 1) :- p(?g, ?id, ?v)` | The tuples `(?g, ?v, ?id)`, and `q(?g, t + 1)` for the sum `t` of each `?g` |

use std::collections::HashSet;

use chasekit_syntax::expression::{aggregates, is_simple, substitute, variables};
use chasekit_syntax::metadata::Metadata;
use chasekit_syntax::rule::{Scope, Statement, as_call, group_key};
use chasekit_syntax::{Aggregate, Atom, Comparator, Comparison, Literal, Term};
use chasekit_value::function::{Datum, Forms};
use indexmap::IndexSet;

use super::predicates::Predicate;
use super::rule::{Condition, FlatAtom, FlatRule, Grouping, Head, Origin};

/// Whether lowering has made `variable` to stand for an expression. Its name is then that expression in brackets, which
/// no user can write.
pub fn is_generated(variable: &str) -> bool {
    variable.starts_with('(')
}

/// The generated variable that stands for `expression`.
pub(crate) fn variable_for(expression: &Term) -> Term {
    Term::variable(format!("({expression})"))
}

/// Lowers a rule, a constraint or a query. `number` gives the predicate of each atom.
pub fn lower(statement: Statement<'_>, number: &dyn Fn(&Atom) -> Predicate) -> FlatRule {
    let mut lowering = Lowering { number, conditions: Vec::new(), generated: HashSet::new() };
    let has_plain_terms = statement.has_plain_terms();
    if has_plain_terms {
        // Most rules are plain, and there can be very many. They have no scopes to work out, and nothing to order.
        let body = statement.atoms().iter().map(|atom| lowering.atom(atom)).collect();
        let head = lowering.head(statement);
        return FlatRule {
            head,
            body,
            conditions: Vec::new(),
            origin: Origin::Generated,
            has_plain_terms,
            counts: false,
        };
    }
    let literals = statement.literals();
    let scope = Scope::of(&literals);
    let mut body = Vec::new();
    for (index, literal) in literals.iter().enumerate() {
        match literal {
            Literal::Positive(atom) => body.push(lowering.atom(atom)),
            Literal::Negative(atom) => {
                let inside = scope.inside_negation(index, &literals).map(test).collect();
                let absent = Condition::Absent(lowering.atom(atom), inside);
                lowering.conditions.push(absent);
            }
            _ if scope.negation_of(literal).is_some() || statement.is_redundant(literal) => {}
            Literal::Comparison(it) if it.comparator() == Comparator::Equal => {
                lowering.equality(it, scope.assigned_at(index))
            }
            _ => lowering.conditions.push(test(literal)),
        }
    }
    let head = lowering.head(statement);
    let conditions = in_binding_order(&lowering.conditions, &body, &scope);
    FlatRule { head, body, conditions, origin: Origin::Generated, has_plain_terms, counts: false }
}

/// Lowers a comparison or a call that must give `true`, such as `?x < 3` or `isNull(?x)`. The result is never a
/// [`Condition::Assign`].
fn test(literal: &Literal) -> Condition {
    match (literal, literal.terms()) {
        (Literal::Test(call), _) => Condition::Test(call.clone()),
        (Literal::Comparison(comparison), [left, right]) => match comparison.comparator() {
            Comparator::Equal if is_simple(left) && is_simple(right) => equivalence([left.clone(), right.clone()]),
            Comparator::NotEqual if is_simple(left) && is_simple(right) => {
                Condition::Differ([left.clone(), right.clone()])
            }
            _ => Condition::Test(as_call(comparison)),
        },
        _ => unreachable!("a literal without an atom is a comparison or a test"),
    }
}

/// The condition that two simple terms, which are both bound, are equal. A constant without twins, such as a name, is
/// only equal to itself.
fn equivalence(pair: [Term; 2]) -> Condition {
    let is_unique = |term: &Term| matches!(term, Term::Constant(it) if Forms::of(Datum::from(it).encoded()).is_empty());
    if pair.iter().any(is_unique) { Condition::Equal(pair) } else { Condition::Equivalent(pair) }
}

/// The state of lowering one statement.
struct Lowering<'a> {
    number: &'a dyn Fn(&Atom) -> Predicate,
    conditions: Vec<Condition>,
    /// The variables that were generated to stand for expressions, and whose assignment is already in `conditions`.
    generated: HashSet<Term>,
}

impl Lowering<'_> {
    /// Returns `term` itself, unless it is a function call. For a call, it returns a generated variable, and adds a
    /// condition that assigns the call's value to it, if there is none yet.
    fn simple(&mut self, term: &Term) -> Term {
        let Term::Call(call) = term else { return term.clone() };
        let variable = variable_for(term);
        if self.generated.insert(variable.clone()) {
            self.conditions.push(Condition::Assign(variable.clone(), call.clone()));
        }
        variable
    }

    /// Returns a variable that has the value of `term`. For a constant or a call, it generates one, with a condition
    /// that binds it.
    fn variable(&mut self, term: &Term) -> Term {
        let Term::Constant(_) = term else { return self.simple(term) };
        self.conditions.push(Condition::Equal([variable_for(term), term.clone()]));
        variable_for(term)
    }

    fn atom(&mut self, atom: &Atom) -> FlatAtom {
        let terms = atom.terms().iter().map(|term| self.simple(term)).collect();
        self.atom_with(atom, terms)
    }

    fn atom_with(&self, atom: &Atom, terms: Vec<Term>) -> FlatAtom {
        FlatAtom { predicate: (self.number)(atom), terms, span: Metadata(atom.span().cloned()) }
    }

    /// Adds the condition for an equality in a body. If it binds the variable `assigned`, it becomes an assignment or a
    /// copy. Otherwise it compares values. Its sides then get variables, so that either can be the key of a lookup.
    fn equality(&mut self, equality: &Comparison, assigned: Option<&str>) {
        let (left, right) = (equality.left(), equality.right());
        let is_assigned = |side: &Term| assigned.is_some() && side.name() == assigned;
        let is_in = |side: &Term, other: &Term| side.name().is_some_and(|name| variables(other).any(|it| it == name));
        let condition = match if is_assigned(right) { (right, left) } else { (left, right) } {
            (target, Term::Call(call)) if is_assigned(target) => Condition::Assign(target.clone(), call.clone()),
            (target, _) if is_assigned(target) => Condition::Equal([left.clone(), right.clone()]),
            (Term::Constant(_), _) | (_, Term::Constant(_)) => test(&equality.clone().into()),
            _ if is_in(left, right) || is_in(right, left) => test(&equality.clone().into()),
            _ => Condition::Equivalent([self.simple(left), self.simple(right)]),
        };
        self.conditions.push(condition);
    }

    fn head(&mut self, statement: Statement<'_>) -> Head {
        let mut atoms = Vec::with_capacity(statement.head.len());
        let mut grouping = None;
        for atom in statement.head {
            match atom.terms().iter().filter(|term| !is_simple(term)).flat_map(aggregates).next() {
                Some(aggregate) => grouping = Some(self.grouping(atom, aggregate)),
                None => atoms.push(self.atom(atom)),
            }
        }
        let equalities: Vec<[Term; 2]> =
            statement.equalities.iter().map(|it| it.sides().each_ref().map(|side| self.simple(side))).collect();
        match grouping {
            Some(grouping) => Head::Aggregate(Box::new(grouping), atoms),
            None if !equalities.is_empty() => Head::Egd(equalities, atoms),
            None if atoms.is_empty() => Head::Constraint,
            None => Head::tgd(atoms),
        }
    }

    /// Builds the [`Grouping`] that evaluates `aggregate`, which is in an argument of the head atom `atom`. Matches are
    /// grouped by the rest of the atom.
    fn grouping(&mut self, atom: &Atom, aggregate: &Aggregate) -> Grouping {
        let whole = Term::Aggregate(aggregate.clone());
        let result = variable_for(&whole);
        let mut key: IndexSet<Term> = IndexSet::new();
        let mut terms = Vec::new();
        for term in atom.terms() {
            let is_ground = |term: &Term| variables(term).next().is_none();
            key.extend(group_key(term).into_iter().filter(|it| !is_ground(it)).map(|it| self.simple(it)));
            terms.push(match aggregates(term).next() {
                Some(_) => substitute(term, &|it| (*it == whole).then(|| result.clone())),
                None if is_ground(term) => term.clone(),
                None => self.simple(term),
            });
        }
        let mut tuple: Vec<Term> = key.iter().cloned().chain([self.variable(aggregate.value())]).collect();
        for variable in aggregate.distinct() {
            if !tuple.contains(variable) {
                tuple.push(variable.clone());
            }
        }
        Grouping { aggregate: aggregate.clone(), tuple, key: key.len(), result, atom: self.atom_with(atom, terms) }
    }
}

/// `conditions` in their written order, but each put off until `body` and the conditions before it bind its variables.
fn in_binding_order(conditions: &[Condition], body: &[FlatAtom], scope: &Scope<'_>) -> Vec<Condition> {
    let mut bound: HashSet<&str> = body.iter().flat_map(|atom| &atom.terms).filter_map(Term::name).collect();
    let mut waiting: Vec<&Condition> = conditions.iter().collect();
    let mut ordered = Vec::with_capacity(waiting.len());
    while !waiting.is_empty() {
        // A variable that is local to a negation is never bound, so no condition waits for it.
        let is_open = |name: &str| (scope.binds(name) || is_generated(name)) && !bound.contains(name);
        let ready = waiting.iter().position(|condition| match condition {
            Condition::Equal(terms) => !terms.iter().all(|term| term.name().is_some_and(is_open)),
            Condition::Assign(_, call) => !call.arguments().iter().flat_map(variables).any(is_open),
            _ => !condition.variables().any(is_open),
        });
        let condition = waiting.remove(ready.expect("a statement is safe"));
        bound.extend(condition.variables());
        ordered.push(condition.clone());
    }
    ordered
}

#[cfg(test)]
mod tests {
    use chasekit_diagnostic::list;

    use crate::RuleSet;

    fn lowered(rule: &str) -> String {
        let set = RuleSet::parse(rule, &[]);
        set.show(&set.rules()[0])
    }

    #[test]
    fn an_expression_in_an_atom_gets_a_variable_once() {
        assert_eq!(
            lowered("q(?x + 1) :- p(?x), ~r(?x + 1) ."),
            "q(?(?x + 1)) :- p(?x), ?(?x + 1) := ?x + 1, ~r(?(?x + 1)) ."
        );
    }

    #[test]
    fn conditions_wait_for_their_variables() {
        assert_eq!(
            lowered("q(?z) :- ?z > 0, ?y * 2 = ?z, ?y = ?x, p(?x), ?x = ?x / 1 ."),
            "q(?z) :- p(?x), ?y = ?x, ?z := ?y * 2, NUMGREATER(?z, 0), EQUALITY(?x, ?x / 1) ."
        );
    }

    #[test]
    fn an_equality_that_binds_no_variable_compares_values() {
        assert_eq!(
            lowered("q() :- p(?x), r(?y), ABS(?x) = ABS(?y) ."),
            "q() :- p(?x), r(?y), ?(ABS(?x)) := ABS(?x), ?(ABS(?y)) := ABS(?y), ?(ABS(?x)) == ?(ABS(?y)) ."
        );
        assert_eq!(
            lowered("q() :- p(?x, ?y), ?x = 1, ?y = a, ?z = ?x, ?z = ?y ."),
            "q() :- p(?x, ?y), ?x == 1, ?y = a, ?z = ?x, ?z == ?y ."
        );
    }

    #[test]
    fn a_test_on_a_local_variable_moves_inside_the_negation() {
        assert_eq!(
            lowered("q(?x) :- ?y != ?x, p(?x), ~r(?x, ?y), isNull(?y), ?x > 3 ."),
            "q(?x) :- p(?x), ~r(?x, ?y) [?y != ?x, isNull(?y)], NUMGREATER(?x, 3) ."
        );
    }

    #[test]
    fn the_key_is_the_other_arguments_and_the_variables_beside_the_aggregate() {
        let text = "q(?g / 2, c, #sum(?v, ?id, ?h, ?v) + ?h), s(?id) :- p(?g, ?h, ?id, ?v) .";
        let grouping = RuleSet::parse(text, &[]).rules()[0].head.grouping().unwrap().clone();
        assert_eq!((list(grouping.tuple), grouping.key), ("?(?g / 2), ?h, ?v, ?id".to_owned(), 2));
        assert!(lowered(text).starts_with("s(?id), q(?(?g / 2), c, ?(#sum(?v, ?id, ?h, ?v)) + ?h) :- "));
    }
}
