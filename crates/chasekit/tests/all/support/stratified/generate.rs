//! Random programs that are stratified, end, and have one result whatever the order of triggers.
//!
//! - Predicates and rules lie in layers. A rule derives predicates of its layer or the next, reads those up to its
//!   layer, and negates or aggregates only those before it.
//! - A rule that reads its own layer keeps all that it computes within bounds, and makes no null from a null.
//! - Nulls stay in [`Sort::Nullable`] columns, and what is bound there is only joined and passed on.

use super::body::Body;
use super::scope::{OPERATORS, Scope, constant};
use super::syntax::Comparison::{AtLeast, AtMost, Equal, Greater, Less};
use super::syntax::Sort::{Integer, Mixed, Nullable, Text};
use super::syntax::{Aggregate, Atom, Case, Fact, Facts, Literal, Operator, Predicate, Rule, Sort, Term};
use super::{Dice, evaluate};

type Shape = (char, &'static [Sort]);

const NUMBERS: Shape = ('n', &[Integer]);
const PAIRS: Shape = ('e', &[Integer, Integer]);
const LABELS: Shape = ('t', &[Text, Integer]);
const MIXED: Shape = ('m', &[Mixed, Integer]);
const TRIPLES: Shape = ('u', &[Integer, Integer, Mixed]);
const OWNERS: Shape = ('r', &[Integer, Nullable]);
const LINKS: Shape = ('s', &[Nullable, Nullable]);
const FLAG: Shape = ('z', &[]);

/// Each has a column that the result of an aggregate fits.
const NULL_FREE: [Shape; 6] = [NUMBERS, PAIRS, PAIRS, LABELS, MIXED, TRIPLES];
const ALL: [Shape; 10] = [NUMBERS, NUMBERS, PAIRS, PAIRS, LABELS, MIXED, TRIPLES, OWNERS, LINKS, FLAG];

/// The layer of queries and constraints.
const LAST_LAYER: usize = 9;

/// Keeps the sample small enough for nested loops.
const SAMPLES_OF_A_RULE: usize = 12;

pub fn case(dice: &mut Dice<'_>) -> Case {
    let inputs = [NUMBERS, PAIRS, dice.pick(&[LABELS, MIXED]), dice.pick(&NULL_FREE)].map(|shape| at(0, shape));
    let mut facts: Vec<Fact> = (0..8 + dice.below(12)).map(|number| fact(dice, inputs[number % 4])).collect();
    let mut maker = Maker { supplied: inputs.to_vec(), layer: 1, sample: facts.iter().cloned().collect() };
    let mut rules: Vec<Rule> = (0..2 + dice.below(6)).map(|_| maker.next_rule(dice)).collect();
    for _ in 0..dice.below(4) {
        let predicate = dice.pick(&maker.supplied);
        facts.push(fact(dice, predicate));
    }
    dice.shuffle(&mut rules);
    dice.shuffle(&mut facts);
    maker.layer = LAST_LAYER;
    let constraints = (0..dice.pick(&[0, 0, 0, 0, 1, 2])).map(|_| maker.constraint(dice)).collect();
    Case { rules, constraints, facts, query: maker.lively(dice, Maker::query) }
}

fn at(layer: usize, (letter, columns): Shape) -> Predicate {
    Predicate { letter, layer, columns }
}

fn fact(dice: &mut Dice<'_>, predicate: Predicate) -> Fact {
    Fact { predicate, row: predicate.columns.iter().map(|&sort| constant(dice, sort)).collect() }
}

struct Maker {
    /// The predicates that facts or earlier rules supply.
    supplied: Vec<Predicate>,
    layer: usize,
    /// The input, and what each rule gave when it was made. That is close to the result.
    sample: Facts,
}

impl Maker {
    fn next_rule(&mut self, dice: &mut Dice<'_>) -> Rule {
        let rule = self.lively(dice, Self::rule);
        self.supplied.extend(rule.head.iter().map(|atom| atom.predicate));
        self.sample.extend(evaluate::answers(&rule, &self.sample).into_iter().take(SAMPLES_OF_A_RULE));
        self.layer += dice.below(2);
        rule
    }

    /// Most random rules never fire, so one that gives nothing on the sample is rolled again, but not for ever.
    fn lively(&self, dice: &mut Dice<'_>, roll: fn(&Self, &mut Dice<'_>) -> Rule) -> Rule {
        let fires = |rule: &Rule| !evaluate::answers(rule, &self.sample).is_empty();
        (0..2).map(|_| roll(self, dice)).find(fires).unwrap_or_else(|| roll(self, dice))
    }

    fn rule(&self, dice: &mut Dice<'_>) -> Rule {
        let (head, body) = match dice.below(13) {
            0..6 => self.ordinary(dice),
            6..9 => self.aggregating(dice),
            9 | 10 => self.existential(dice),
            _ => self.counter(dice),
        };
        Rule { layer: self.layer, head, body: body.shuffled(dice) }
    }

    /// The supplied predicates of layers before `end`. The latest come up more often, so that rules form chains.
    fn before(&self, end: usize) -> Vec<Predicate> {
        let all: Vec<Predicate> = self.supplied.iter().copied().filter(|predicate| predicate.layer < end).collect();
        [&all[..], &all[all.len() - 2..]].concat()
    }

    fn body(&self, dice: &mut Dice<'_>) -> Body {
        Body::new(dice, &self.before(self.layer + 1), &self.before(self.layer))
    }

    /// One of `shapes`. It is often one that the layer has already, which makes for recursion.
    fn head_predicate(&self, dice: &mut Dice<'_>, shapes: &[Shape]) -> Predicate {
        let fits = |it: &Predicate| it.layer == self.layer && shapes.contains(&(it.letter, it.columns));
        match self.supplied.iter().copied().rfind(fits) {
            Some(predicate) if dice.one_in(2) => predicate,
            _ => at(self.layer + usize::from(dice.one_in(8)), dice.pick(shapes)),
        }
    }

    fn head_atom(&self, dice: &mut Dice<'_>, scope: &Scope, shapes: &[Shape]) -> Atom {
        let predicate = self.head_predicate(dice, shapes);
        Atom { predicate, terms: predicate.columns.iter().map(|&sort| scope.term(dice, sort, 4)).collect() }
    }

    fn ordinary(&self, dice: &mut Dice<'_>) -> (Vec<Atom>, Body) {
        let mut body = self.body(dice);
        let head: Vec<Atom> = (0..dice.pick(&[1, 1, 2])).map(|_| self.head_atom(dice, &body.scope, &ALL)).collect();
        self.bound_recursion(&head, &mut body);
        (head, body)
    }

    fn existential(&self, dice: &mut Dice<'_>) -> (Vec<Atom>, Body) {
        let mut body = self.body(dice);
        let mut head = vec![self.head_atom(dice, &body.scope, &[OWNERS])];
        head[0].terms[1] = Term::Existential;
        if dice.one_in(2) {
            let sort = if body.reads(self.layer) { Mixed } else { Nullable };
            let other = if dice.one_in(4) { Term::Existential } else { body.scope.simple(dice, sort) };
            head.push(Atom { predicate: self.head_predicate(dice, &[LINKS]), terms: vec![Term::Existential, other] });
        }
        self.bound_recursion(&head, &mut body);
        (head, body)
    }

    /// Lets a rule that reads its own layer compute only values of one or two characters.
    fn bound_recursion(&self, head: &[Atom], body: &mut Body) {
        let is_assigned = |term: &Term| {
            let sets = |it: &Literal| matches!(it, Literal::Comparison(a, Equal, b) if a == term || b == term);
            matches!(term, Term::Variable(_)) && body.literals.iter().any(sets)
        };
        let is_computed = |term: &&Term| matches!(term, Term::Operation(..) | Term::Call(..)) || is_assigned(term);
        let bound = |term: &Term| {
            let length = Term::Call("STRLEN", vec![Term::Call("STR", vec![term.clone()])]);
            Literal::Comparison(length, AtMost, Term::integer(2))
        };
        let bounds: Vec<Literal> = head.iter().flat_map(|atom| &atom.terms).filter(is_computed).map(bound).collect();
        if body.reads(self.layer) {
            body.literals.extend(bounds);
        }
    }

    /// Counts up or down, in one column of a predicate that the layer has already.
    fn counter(&self, dice: &mut Dice<'_>) -> (Vec<Atom>, Body) {
        let is_own = |it: &&Predicate| it.layer == self.layer && it.columns.contains(&Integer);
        let Some(&predicate) = self.supplied.iter().rfind(is_own) else { return self.ordinary(dice) };
        let mut body = Body::default();
        let read = Atom { predicate, terms: predicate.columns.iter().map(|&sort| body.scope.bind(sort)).collect() };
        let column = predicate.columns.iter().position(|&sort| sort == Integer).unwrap();
        let (count, mut next) = (read.terms[column].clone(), read.clone());
        let operator = dice.pick(&[Operator::Add, Operator::Subtract]);
        next.terms[column] = Term::operation(count.clone(), operator, Term::integer(dice.pick(&[1, 1, 2])));
        body.literals = vec![
            Literal::Positive(read),
            Literal::Comparison(count.clone(), dice.pick(&[Less, AtMost]), Term::integer(5)),
            Literal::Comparison(count, dice.pick(&[Greater, AtLeast]), Term::integer(-2)),
        ];
        (vec![next], body)
    }

    fn aggregating(&self, dice: &mut Dice<'_>) -> (Vec<Atom>, Body) {
        let earlier = self.before(self.layer);
        let body = Body::new(dice, &earlier, &earlier);
        let predicate = self.head_predicate(dice, &NULL_FREE);
        let mut head = vec![aggregate_atom(dice, body.scope.clone(), predicate)];
        if dice.one_in(4) {
            head.push(self.head_atom(dice, &body.scope, &NULL_FREE));
        }
        (head, body)
    }

    fn constraint(&self, dice: &mut Dice<'_>) -> Rule {
        Rule { layer: self.layer, head: Vec::new(), body: self.body(dice).shuffled(dice) }
    }

    fn query(&self, dice: &mut Dice<'_>) -> Rule {
        let body = self.body(dice);
        let head = if dice.one_in(4) {
            let predicate = at(self.layer, dice.pick(&NULL_FREE));
            aggregate_atom(dice, body.scope.clone(), predicate)
        } else {
            self.head_atom(dice, &body.scope, &ALL)
        };
        let predicate = Predicate { letter: 'q', ..head.predicate };
        Rule { layer: self.layer, head: vec![Atom { predicate, ..head }], body: body.shuffled(dice) }
    }
}

/// An atom with an aggregate in one of its columns for numbers. The key shares no variable with the tuple.
fn aggregate_atom(dice: &mut Dice<'_>, mut scope: Scope, predicate: Predicate) -> Atom {
    let kind = dice.pick(&[Aggregate::Count, Aggregate::Sum, Aggregate::Min, Aggregate::Max]);
    let aggregated = match kind {
        Aggregate::Count => scope.term(dice, Mixed, 4),
        Aggregate::Sum if dice.one_in(2) => scope.variable(dice, Mixed).unwrap_or(Term::integer(1)),
        _ => scope.term(dice, Integer, 4),
    };
    let mut tuple = vec![aggregated];
    for _ in 0..dice.pick(&[0, 0, 1, 2]) {
        scope.hide(&tuple);
        tuple.extend(scope.variable(dice, Mixed));
    }
    scope.hide(&tuple);
    let result = match (dice.below(6), Term::Aggregate(kind, tuple)) {
        (4, result) => Term::operation(result, dice.pick(&OPERATORS), scope.simple(dice, Integer)),
        (5, result) => Term::operation(scope.simple(dice, Integer), dice.pick(&OPERATORS), result),
        (_, result) => result,
    };
    let mut terms: Vec<Term> = predicate.columns.iter().map(|&sort| scope.term(dice, sort, 4)).collect();
    let columns: Vec<usize> = (0..terms.len()).filter(|&column| predicate.columns[column] != Text).collect();
    terms[dice.pick(&columns)] = result;
    Atom { predicate, terms }
}
