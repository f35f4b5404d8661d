//! Small databases on which a cycle of the graph might run for ever.

use chasekit_engine::{Clause, Id, Limit};
use chasekit_syntax::value::Tag;
use indexmap::IndexSet;

use super::spine::Facts;
use crate::rules::Rules;

pub(super) struct Seeds<'a> {
    rules: &'a Rules,
    /// Constants that no rule has.
    constants: Vec<Id>,
}

fn body(clause: &Clause, value: impl FnMut(usize) -> Id) -> Facts {
    let registers = clause.assign(value);
    clause.body.iter().map(|atom| (atom.relation, atom.row(&registers).collect())).collect()
}

fn union(parts: impl IntoIterator<Item = Facts>) -> Facts {
    parts.into_iter().flatten().collect::<IndexSet<_>>().into_iter().collect()
}

impl<'a> Seeds<'a> {
    pub fn new(rules: &'a Rules) -> Result<Self, Limit> {
        let taken: foldhash::HashSet<Id> = rules.clauses.iter().flat_map(|clause| &clause.constants).copied().collect();
        let needed = rules.existential().map(|(_, clause)| 2 * clause.variables()).max().unwrap_or(0) + 3;
        let all = (1..).map(|number: u64| rules.constants().intern(Tag::Iri, &format!("c{number}")));
        let unused = all.filter(|id| id.as_ref().map_or(true, |id| !taken.contains(id)));
        Ok(Self { rules, constants: unused.take(needed).collect::<Result<_, _>>()? })
    }

    /// The body of a rule, with a constant of its own for each variable.
    pub fn frozen(&self, rule: usize) -> Facts {
        union([body(&self.rules.clauses[rule], |slot| self.constants[slot])])
    }

    /// Seeds that give the rule whatever it may need besides the term in `label`: one context or two, in each of
    /// which all bodies hold.
    pub fn with_contexts(&self, rule: usize, label: usize) -> [Facts; 5] {
        let (clause, start) = (&self.rules.clauses[rule], self.constants[0]);
        let own = |context: usize| body(clause, |slot| if slot == label { start } else { self.constants[context] });
        let apart =
            |copy: usize| body(clause, |slot| if slot == label { start } else { self.constants[1 + 2 * slot + copy] });
        let all = |context: usize| self.rules.clauses.iter().map(move |other| body(other, |_| self.constants[context]));
        [
            union([own(1)]),
            union([apart(0), apart(1)]),
            union([own(0)]),
            union(all(1).chain([own(1)])),
            union(all(1).chain(all(2)).chain([own(1), own(2)])),
        ]
    }
}
