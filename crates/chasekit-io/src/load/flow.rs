//! Follows the values of a position through the rules, to see where it matters how a table has spelt a number.

use std::collections::HashMap;

use chasekit_diagnostic::Span;
use chasekit_syntax::expression::calls;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Call, Comparator, Document, Literal, Term};
use chasekit_value::ValueKind;
use chasekit_value::function::AggregateKind;
use petgraph::graphmap::DiGraphMap;
use petgraph::visit::{Dfs, EdgeFiltered, Walker};

/// The functions whose result is an integer if their arguments are, and else a decimal.
const ARITHMETIC: [&str; 6] = ["SUM", "SUBTRACTION", "PRODUCT", "DIVISION", "REM", "POW"];
/// The functions whose result has the kind of one of their arguments.
const KEEPING_KINDS: [&str; 9] = ["ABS", "INVERTSIGN", "MIN", "MAX", "CEIL", "FLOOR", "ROUND", "IF", "COALESCE"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Node<'a> {
    Position(&'a str, usize),
    /// A variable, with the number of its statement.
    Variable(usize, &'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Edge {
    Copies,
    Computes,
}

/// The flow of values between the positions and the variables of a program.
#[derive(Default)]
pub(super) struct Flow<'a> {
    graph: DiGraphMap<Node<'a>, Edge>,
    /// The variables whose kind decides whether a division rounds, each with that division.
    divided: HashMap<Node<'a>, &'a Call>,
    /// For each node, how many more uses it has than those that see only the size of a number or pass it on.
    exposures: HashMap<Node<'a>, isize>,
}

impl<'a> Flow<'a> {
    pub fn of(program: &'a Document) -> Self {
        let mut flow = Self::default();
        let statements = program.statements().map(|it| (it, false));
        for (number, (statement, is_query)) in
            statements.chain(program.queries().iter().map(|it| (it.into(), true))).enumerate()
        {
            flow.add(number, statement, is_query);
        }
        flow
    }

    /// Where a value at the position `index` of `predicate` can be divided so that an integer is rounded, if anywhere.
    pub fn division_of(&self, predicate: &'a str, index: usize) -> Option<Option<&'a Span>> {
        let reached = Dfs::new(&self.graph, Node::Position(predicate, index)).iter(&self.graph);
        reached.filter_map(|node| self.divided.get(&node)).map(|call| call.span()).next()
    }

    /// Whether a value at the position `index` of `predicate` can reach an answer, a join or a test of its term.
    pub fn exposes(&self, predicate: &'a str, index: usize) -> bool {
        let copies = EdgeFiltered::from_fn(&self.graph, |(_, _, &edge)| edge == Edge::Copies);
        let mut reached = Dfs::new(&copies, Node::Position(predicate, index)).iter(&copies);
        reached.any(|node| self.exposures.get(&node).is_some_and(|&count| count > 0))
    }

    fn add(&mut self, number: usize, statement: Statement<'a>, is_query: bool) {
        let variable = |term: &'a Term| term.name().map(|name| Node::Variable(number, name));
        let mut harmless: Vec<&Term> = Vec::new();
        for atom in statement.read_atoms() {
            for (index, term) in atom.terms().iter().enumerate() {
                let position = Node::Position(atom.predicate(), index);
                let Some(node) = variable(term) else {
                    self.exposures.insert(position, 1);
                    continue;
                };
                // Only the first occurrence binds the variable. Any other is a join.
                if !self.graph.contains_node(node) {
                    harmless.push(term);
                }
                self.graph.add_edge(position, node, Edge::Copies);
            }
        }
        for atom in if is_query { &[] } else { statement.head } {
            for (index, term) in atom.terms().iter().enumerate() {
                self.connect(number, term, Node::Position(atom.predicate(), index));
                if statement.aggregate().is_none() {
                    harmless.push(term);
                }
            }
        }
        for literal in statement.conditions() {
            let (Literal::Comparison(comparison), [left, right]) = (literal, literal.terms()) else { continue };
            for (side, other) in [(left, right), (right, left)] {
                match (comparison.comparator(), variable(side), other) {
                    (Comparator::Equal, Some(target), _) => self.connect(number, other, target),
                    (Comparator::Equal | Comparator::NotEqual, ..) => {}
                    _ => harmless.push(side),
                }
            }
        }
        for call in statement.terms().flat_map(calls).filter(|call| is_among(call, &ARITHMETIC)) {
            harmless.extend(call.arguments());
            if is_among(call, &["DIVISION"]) && !call.arguments().iter().any(is_never_an_integer) {
                let operands = call.arguments().iter().flat_map(deciding_variables);
                self.divided.extend(operands.map(|name| (Node::Variable(number, name), call)));
            }
        }
        harmless.extend(statement.aggregate().filter(|it| it.kind() == AggregateKind::Sum).map(|it| it.value()));
        let uses = statement.terms().flat_map(Term::subterms).map(|term| (term, 1));
        for (term, count) in uses.chain(harmless.into_iter().map(|term| (term, -1))) {
            if let Some(node) = variable(term) {
                *self.exposures.entry(node).or_default() += count;
            }
        }
    }

    /// Adds the edges for `target` getting the value of `term`, in the statement with this `number`.
    fn connect(&mut self, number: usize, term: &'a Term, target: Node<'a>) {
        let edge = if term.name().is_some() { Edge::Copies } else { Edge::Computes };
        for name in deciding_variables(term) {
            if !self.graph.contains_edge(Node::Variable(number, name), target) || edge == Edge::Copies {
                self.graph.add_edge(Node::Variable(number, name), target, edge);
            }
        }
    }
}

fn is_among(call: &Call, names: &[&str]) -> bool {
    names.iter().any(|name| name.eq_ignore_ascii_case(call.name()))
}

fn is_never_an_integer(term: &Term) -> bool {
    match term {
        Term::Constant(value) => value.kind() != ValueKind::Integer,
        Term::Call(call) if is_among(call, &ARITHMETIC) => call.arguments().iter().any(is_never_an_integer),
        Term::Call(call) => is_among(call, &["DECIMAL", "DOUBLE", "FLOAT"]),
        _ => false,
    }
}

/// The variables of `term` whose kind decides whether its value is an integer or a decimal.
fn deciding_variables(term: &Term) -> Vec<&str> {
    match term {
        _ if is_never_an_integer(term) => Vec::new(),
        Term::Call(call) if is_among(call, &ARITHMETIC) || is_among(call, &KEEPING_KINDS) => {
            call.arguments().iter().flat_map(deciding_variables).collect()
        }
        Term::Aggregate(aggregate) if aggregate.kind() != AggregateKind::Count => deciding_variables(aggregate.value()),
        _ => term.name().into_iter().collect(),
    }
}
