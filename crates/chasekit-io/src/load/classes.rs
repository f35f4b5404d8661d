//! Partitions the positions of a program's predicates into *classes*: two are in one class if the rules copy or compare
//! values between them.
//!
//! Two kinds of a value matter only within one class. A postcode `"10001"` and an id `10001` are no clash.

use std::collections::HashMap;

use chasekit_diagnostic::Span;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Call, Comparator, Document, Literal, Term};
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
    /// The constants of the rules, as `a` in `p(a)` or in `p(?x), ?x = a`. An entry has the union-find node of the
    /// position, the constant, and the span of the atom or comparison.
    sought: Vec<(usize, Value, Option<Span>)>,
    /// The calls whose strings a position gets or is compared with, each with the node of that position.
    strings: Vec<(usize, Call)>,
    /// The nodes of the positions whose values a rule body tests for equality.
    joined: Vec<usize>,
}

/// `term`, if it is a call whose result is a string.
pub(super) fn string_call(term: &Term) -> Option<&Call> {
    const FUNCTIONS: [&str; 10] =
        ["STR", "fullStr", "CONCAT", "UCASE", "LCASE", "SUBSTR", "STRBEFORE", "STRAFTER", "STRREV", "REPLACE"];
    match term {
        Term::Call(call) if FUNCTIONS.iter().any(|name| name.eq_ignore_ascii_case(call.name())) => Some(call),
        _ => None,
    }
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

    /// The constants of the rules, as `a` in `p(a)`, or in `p(?x)` with `?x = a` or `?x != a`. Each comes with the class
    /// of its position, and the span of the atom or comparison.
    pub fn sought(&self) -> impl Iterator<Item = (Class, &Value, Option<&Span>)> {
        self.sought.iter().map(|(node, value, span)| (self.sets.find(*node), value, span.as_ref()))
    }

    /// A call whose strings get into `class`, if there is one and the rules test that class for equality.
    pub fn joined_string(&self, class: Class) -> Option<&Call> {
        let is_member = |node: &usize| self.sets.find(*node) == class;
        let (_, call) = self.strings.iter().find(|(node, _)| is_member(node))?;
        self.joined.iter().any(is_member).then_some(call)
    }

    fn node(&mut self, predicate: &str, column: usize) -> usize {
        let nodes = self.nodes.entry(predicate.to_owned()).or_default();
        while nodes.len() <= column {
            nodes.push(self.sets.new_set());
        }
        nodes[column]
    }

    /// Merges the groups of any two positions that `statement` links by a shared variable, `=` or `!=`. Also records
    /// its constants and the strings that it computes. `head` holds its head atoms, and is empty for a query,
    /// whose head is no predicate.
    fn add<'a>(&mut self, head: &'a [Atom], statement: Statement<'a>) {
        let mut variables: HashMap<&str, usize> = HashMap::new();
        let atoms = statement.read_atoms().map(|atom| (atom, true)).chain(head.iter().map(|atom| (atom, false)));
        for (atom, is_read) in atoms {
            for (column, term) in atom.terms().iter().enumerate() {
                let node = self.node(atom.predicate(), column);
                if is_read && term.name().is_none_or(|name| variables.contains_key(name)) {
                    self.joined.push(node);
                }
                match term {
                    Term::Variable(name) => _ = self.sets.union(*variables.entry(name).or_insert(node), node),
                    _ => self.note(node, term, atom.span()),
                }
            }
        }
        let node = |term: &Term| variables.get(term.name()?).copied();
        let is_bound = |term: &&Term| statement.read_atoms().any(|atom| atom.terms().contains(term));
        let mut compared: Vec<[&Term; 2]> = statement.equalities.iter().map(|it| it.sides().each_ref()).collect();
        for literal in statement.conditions() {
            if let Literal::Comparison(comparison) = literal
                && matches!(comparison.comparator(), Comparator::Equal | Comparator::NotEqual)
            {
                let (left, right) = (comparison.left(), comparison.right());
                compared.push([left, right]);
                for (side, other) in [(left, right), (right, left)] {
                    self.joined.extend(Some(side).filter(is_bound).and_then(node));
                    if let Some(node) = node(side) {
                        self.note(node, other, literal.span());
                    }
                }
            }
        }
        for (left, right) in compared.into_iter().filter_map(|[left, right]| node(left).zip(node(right))) {
            self.sets.union(left, right);
        }
    }

    /// Records that the position `node` gets the value of `term`, or is compared with it, at `span`.
    fn note(&mut self, node: usize, term: &Term, span: Option<&Span>) {
        if let Term::Constant(value) = term {
            self.sought.push((node, value.clone(), span.cloned()));
        }
        self.strings.extend(string_call(term).map(|call| (node, call.clone())));
    }
}
