//! Equality, written out as ordinary rules.

use chasekit::{Atom, Program, Rule, Term};

pub const EQUAL: &str = "equal";

/// The program with atoms of [`EQUAL`] for its equalities, and rules that let equal terms replace each other.
pub fn written_out(program: &Program) -> Program {
    let mut plain: Program =
        format!("{EQUAL}(?y, ?x) :- {EQUAL}(?x, ?y) .  {EQUAL}(?x, ?z) :- {EQUAL}(?x, ?y), {EQUAL}(?y, ?z) .")
            .parse()
            .unwrap();
    for rule in program.rules() {
        let equalities: Vec<Atom> = rule.equalities().iter().map(|it| Atom::new(EQUAL, it.sides().clone())).collect();
        for head in [rule.head(), &equalities].into_iter().filter(|head| !head.is_empty()) {
            plain.add_rule(Rule::new(head.to_vec(), rule.body().to_vec()).unwrap()).unwrap();
        }
    }
    for (name, arity) in program.predicates() {
        let terms: Vec<Term> = (0..arity).map(|column| Term::variable(format!("x{column}"))).collect();
        for column in 0..arity {
            let mut replaced = terms.clone();
            replaced[column] = Term::variable("y");
            let body = [Atom::new(name, terms.clone()), Atom::new(EQUAL, [terms[column].clone(), Term::variable("y")])];
            plain.add_rule(Rule::new([Atom::new(name, replaced)], body).unwrap()).unwrap();
        }
    }
    program.facts().iter().for_each(|fact| plain.add_fact(fact.clone()).unwrap());
    plain
}
