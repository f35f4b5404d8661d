//! Partitions the positions of a program's predicates into *classes*: two are in one class if the rules copy or compare
//! values between them.
//!
//! Two kinds of a value matter only within one class. A postcode `"10001"` and an id `10001` are no clash.

use std::collections::HashMap;

use chasekit_diagnostic::Span;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Comparator, Document, Literal, Term};
use chasekit_value::Value;
use petgraph::unionfind::UnionFind;

/// The id of a set of predicate positions between which the rules copy or compare values. For example, `p(?x) :- q(?x),
/// r(?x)` puts the positions of `p`, `q` and `r` into one set.
pub(super) type Class = usize;

/// Groups the positions of a program's predicates: two are in one group if the rules copy or compare values between
/// them.
#[derive(Clone, Debug, Default)]
pub(super) struct Classes {
    /// For each predicate, the union-find node of each of its positions.
    nodes: HashMap<String, Vec<usize>>,
    sets: UnionFind<usize>,
    /// The constants that rule bodies look for, as `a` in `p(a)` or in `p(?x), ?x = a`. An entry has the union-find
    /// node of the position that is searched, the constant, and the span of the atom or comparison.
    sought: Vec<(usize, Value, Option<Span>)>,
}

impl Classes {
    pub fn of(program: &Document) -> Self {
        let mut classes = Self::default();
        for statement in program.statements() {
            classes.add(statement.head, statement);
        }
        for query in program.queries() {
            // The head of a query is no predicate.
            classes.add(&[], query.into());
        }
        classes
    }

    /// The class of position `column` of `predicate`: an id shared by all positions that the rules copy or compare its
    /// values with. A position that is in no statement gets a class of its own.
    pub fn class(&mut self, predicate: &str, column: usize) -> Class {
        let node = self.node(predicate, column);
        self.sets.find_mut(node)
    }

    /// The constants that rule bodies look for, as `a` in `p(a)`, or in `p(?x)` with `?x = a` or `?x != a`. Each comes
    /// with the id of the group of positions that is searched, and the span of the atom or comparison.
    pub fn sought(&self) -> impl Iterator<Item = (Class, &Value, Option<&Span>)> {
        self.sought.iter().map(|(node, value, span)| (self.sets.find(*node), value, span.as_ref()))
    }

    fn node(&mut self, predicate: &str, column: usize) -> usize {
        let nodes = self.nodes.entry(predicate.to_owned()).or_default();
        while nodes.len() <= column {
            nodes.push(self.sets.new_set());
        }
        nodes[column]
    }

    /// Merges the groups of any two positions that `statement` links by a shared variable, `=` or `!=`. Also records
    /// the constants that its body looks for, as `a` in `p(a)`. `head` holds its head atoms, and is empty for a query,
    /// whose head is no predicate.
    fn add<'a>(&mut self, head: &'a [Atom], statement: Statement<'a>) {
        let mut variables: HashMap<&str, usize> = HashMap::new();
        let atoms = statement.read_atoms().map(|atom| (atom, true)).chain(head.iter().map(|atom| (atom, false)));
        for (atom, is_read) in atoms {
            for (column, term) in atom.terms().iter().enumerate() {
                let node = self.node(atom.predicate(), column);
                match term {
                    Term::Variable(name) => _ = self.sets.union(*variables.entry(name).or_insert(node), node),
                    Term::Constant(value) if is_read => self.sought.push((node, value.clone(), atom.span().cloned())),
                    _ => {}
                }
            }
        }
        let node = |term: &Term| variables.get(term.name()?).copied();
        let mut compared: Vec<[&Term; 2]> = statement.equalities.iter().map(|it| it.sides().each_ref()).collect();
        for literal in statement.conditions() {
            if let Literal::Comparison(comparison) = literal
                && matches!(comparison.comparator(), Comparator::Equal | Comparator::NotEqual)
            {
                let sides = [comparison.left(), comparison.right()];
                compared.push(sides);
                if let [Term::Constant(value), other] | [other, Term::Constant(value)] = sides
                    && let Some(node) = node(other)
                {
                    self.sought.push((node, value.clone(), literal.span().cloned()));
                }
            }
        }
        for (left, right) in compared.into_iter().filter_map(|[left, right]| node(left).zip(node(right))) {
            self.sets.union(left, right);
        }
    }
}
