//! What the literals of a rule mean, with no help from the engine. Only functions are left to the parser, which works
//! out the expressions in a fact.

use std::collections::{BTreeMap, BTreeSet};

use chasekit::{Aggregate, AggregateKind, Atom, Call, Comparator, Fact, Literal, Term, Value, ValueKind};

pub type Binding = BTreeMap<String, Value>;

/// Some facts, and what each term is called in them.
pub struct World<'a> {
    pub facts: BTreeSet<Fact>,
    pub name: &'a dyn Fn(&Value) -> Value,
}

fn call(name: &str, arguments: &[Value]) -> Option<Value> {
    let call = Call::new(name, arguments.iter().cloned().map(Term::from)).ok()?;
    Some(format!("value({call})").parse::<Fact>().ok()?.values()[0].clone())
}

fn aggregated(kind: AggregateKind, values: &[Value]) -> Option<Value> {
    let mut numbers = values.iter().filter(|it| it.kind() == ValueKind::Integer).cloned();
    let extreme = |name: &str| {
        values.iter().filter(|it| !it.is_null()).cloned().reduce(|left, right| call(name, &[left, right]).unwrap())
    };
    match kind {
        AggregateKind::Count => Some(Value::integer(values.len() as i64)),
        AggregateKind::Sum => numbers.try_fold(Value::integer(0), |sum, it| call("SUM", &[sum, it])),
        AggregateKind::Min => extreme("MIN"),
        _ => extreme("MAX"),
    }
}

pub fn aggregate_in(term: &Term) -> Option<&Aggregate> {
    match term {
        Term::Aggregate(aggregate) => Some(aggregate),
        Term::Call(call) => call.arguments().iter().find_map(aggregate_in),
        _ => None,
    }
}

/// The variables of a term, apart from those in an aggregate.
pub fn variables(term: &Term) -> Vec<&str> {
    match term {
        Term::Call(call) => call.arguments().iter().flat_map(variables).collect(),
        _ => term.name().into_iter().collect(),
    }
}

/// The variable that a literal would add to `binding`, and the term that gives its value.
fn assignment<'a>(literal: &'a Literal, binding: &Binding) -> Option<(&'a str, &'a Term)> {
    let Literal::Comparison(it) = literal else { return None };
    let is_bound = |name: &str| binding.contains_key(name);
    [(it.left(), it.right()), (it.right(), it.left())].into_iter().find_map(|(target, source)| {
        let name = target.name().filter(|name| it.comparator() == Comparator::Equal && !is_bound(name))?;
        variables(source).into_iter().all(is_bound).then_some((name, source))
    })
}

impl World<'_> {
    /// The value of a term, where an aggregate takes in `group`.
    pub fn value(&self, term: &Term, binding: &Binding, group: &[Value]) -> Option<Value> {
        let value = match term {
            Term::Constant(value) => value.clone(),
            Term::Aggregate(aggregate) => aggregated(aggregate.kind(), group)?,
            Term::Call(it) => {
                let arguments: Vec<Option<Value>> =
                    it.arguments().iter().map(|it| self.value(it, binding, group)).collect();
                // One operand can settle these, even if the other has no value.
                let settling = ["AND", "OR"].contains(&it.name()).then(|| Value::from(it.name() == "OR"));
                match settling.is_some() && arguments.contains(&settling) {
                    true => settling?,
                    false => call(it.name(), &arguments.into_iter().collect::<Option<Vec<_>>>()?)?,
                }
            }
            variable => binding.get(variable.name()?)?.clone(),
        };
        Some((self.name)(&value))
    }

    pub fn ground(&self, atom: &Atom, binding: &Binding, group: &[Value]) -> Option<Fact> {
        let values: Option<Vec<Value>> = atom.terms().iter().map(|term| self.value(term, binding, group)).collect();
        Some(Fact::new(atom.predicate(), values?))
    }

    /// The ways to extend `binding` so that the plain variables of the atoms fit facts.
    fn candidates(&self, atoms: &[&Atom], binding: &Binding) -> Vec<Binding> {
        let Some((atom, rest)) = atoms.split_first() else { return vec![binding.clone()] };
        let extend = |fact: &Fact| {
            let mut binding = binding.clone();
            let agrees = |(term, value): (&Term, &Value)| {
                term.name()
                    .is_none_or(|name| (self.name)(binding.entry(name.to_owned()).or_insert(value.clone())) == *value)
            };
            atom.terms().iter().zip(fact.values()).all(agrees).then_some(binding)
        };
        let facts = self.facts.iter().filter(|fact| fact.predicate() == atom.predicate());
        let extended: BTreeSet<Binding> = facts.filter_map(extend).collect();
        extended.iter().flat_map(|binding| self.candidates(rest, binding)).collect()
    }

    /// All matches of a body that extend `binding`.
    pub fn matches(&self, body: &[Literal], binding: &Binding) -> Vec<Binding> {
        let atoms: Vec<&Atom> =
            body.iter().filter(|it| matches!(it, Literal::Positive(_))).filter_map(Literal::atom).collect();
        let mut all = self.candidates(&atoms, binding);
        all.retain_mut(|binding| {
            body.iter().for_each(|_| body.iter().for_each(|literal| self.assign(literal, binding)));
            let is_there =
                |atom: &&Atom| self.ground(atom, binding, &[]).is_some_and(|fact| self.facts.contains(&fact));
            atoms.iter().all(is_there) && self.conditions_hold(body, binding)
        });
        all
    }

    fn assign(&self, literal: &Literal, binding: &mut Binding) {
        if let Some((name, source)) = assignment(literal, binding)
            && let Some(value) = self.value(source, binding, &[])
        {
            binding.insert(name.to_owned(), value);
        }
    }

    /// Whether the literals that are no positive atoms hold. A variable that nothing binds belongs to a negated atom.
    pub fn conditions_hold(&self, body: &[Literal], binding: &Binding) -> bool {
        // One that is still left has no value.
        if body.iter().any(|literal| assignment(literal, binding).is_some()) {
            return false;
        }
        let is_local = |name: &&str| {
            let has_it = |it: &Literal| matches!(it, Literal::Negative(atom) if atom.terms().iter().any(|it| it.name() == Some(name)));
            !binding.contains_key(*name) && body.iter().any(has_it)
        };
        let locals = |literal: &Literal| -> BTreeSet<String> {
            literal.terms().iter().flat_map(variables).filter(is_local).map(str::to_owned).collect()
        };
        body.iter().all(|literal| match literal {
            Literal::Positive(_) => true,
            Literal::Negative(atom) => {
                let inside = body.iter().filter(|it| it.atom().is_none() && !locals(it).is_disjoint(&locals(literal)));
                let ruled_out: Vec<Literal> = inside.cloned().chain([atom.clone().into()]).collect();
                let has_values =
                    atom.terms().iter().all(|it| it.name().is_some() || self.value(it, binding, &[]).is_some());
                has_values && self.matches(&ruled_out, binding).is_empty()
            }
            _ => !locals(literal).is_empty() || self.passes(literal, binding),
        })
    }

    fn passes(&self, literal: &Literal, binding: &Binding) -> bool {
        let values: Option<Vec<Value>> = literal.terms().iter().map(|term| self.value(term, binding, &[])).collect();
        let (Some(values), yes) = (values, Some(Value::from(true))) else { return false };
        match literal {
            Literal::Test(test) => call(test.name(), &values) == yes,
            Literal::Comparison(comparison) => match comparison.comparator() {
                Comparator::Equal => values[0] == values[1],
                Comparator::NotEqual => values[0] != values[1],
                Comparator::Less => call("NUMLESS", &values) == yes,
                Comparator::LessOrEqual => call("NUMLESSEQ", &values) == yes,
                Comparator::Greater => call("NUMGREATER", &values) == yes,
                _ => call("NUMGREATEREQ", &values) == yes,
            },
            _ => unreachable!(),
        }
    }
}
