//! Lowered rules as text, for the tests of the passes.

use chasekit_diagnostic::list;

use super::{Condition, FlatAtom, FlatRule, RuleSet};

impl RuleSet {
    /// The rules of `text`, with `queries` asked of them.
    pub(crate) fn parse(text: &str, queries: &[&str]) -> Self {
        let mut program: crate::Program = text.parse().unwrap();
        for query in queries {
            program.add_query(query.parse().unwrap()).unwrap();
        }
        Self::new(crate::document(&program), program.queries())
    }

    /// `rule` in `.rls` syntax, with `:=` for an assignment and brackets around the conditions inside a negation.
    pub(crate) fn show(&self, rule: &FlatRule) -> String {
        let equalities = rule.head.equalities().iter().map(|[left, right]| format!("{left} = {right}"));
        let head = list(rule.derived().map(|atom| self.show_atom(atom)).chain(equalities));
        let body = rule.body.iter().map(|atom| self.show_atom(atom));
        format!("{head} :- {} .", list(body.chain(rule.conditions.iter().map(|it| self.show_condition(it)))))
    }

    fn show_atom(&self, atom: &FlatAtom) -> String {
        format!("{}({})", self.predicates().name(atom.predicate), list(&atom.terms))
    }

    fn show_condition(&self, condition: &Condition) -> String {
        match condition {
            Condition::Equal([left, right]) => format!("{left} = {right}"),
            Condition::Equivalent([left, right]) => format!("{left} == {right}"),
            Condition::Differ([left, right]) => format!("{left} != {right}"),
            Condition::Assign(target, call) => format!("{target} := {call}"),
            Condition::Test(call) => call.to_string(),
            Condition::Absent(atom, inside) if inside.is_empty() => format!("~{}", self.show_atom(atom)),
            Condition::Absent(atom, inside) => {
                format!("~{} [{}]", self.show_atom(atom), list(inside.iter().map(|it| self.show_condition(it))))
            }
        }
    }
}
