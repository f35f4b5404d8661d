//! Whether the rules entail a rule, or the containment of one query in another.
//!
//! Both are *claims* that each match of a premise extends to one of a conclusion. The premise is *frozen* into facts,
//! with a null for each variable, and the conclusion becomes a constraint:
//!
//! | Claim | Facts | Constraint |
//! |---|---|---|
//! | `r(?x, !z) :- p(?x, ?y)` | `p(_:x, _:y)`, `claim(_:x)` | `:- claim(?x), r(?x, ?z)` |
//! | `q(?x) :- p(?x, a)` is in `q(?u) :- r(?u, ?v)` | `p(_:x, a)`, `claim(_:x)` | `:- claim(?u), r(?u, ?v)` |
//!
//! The claim holds exactly if those and the rules have no model, and each finite model is a counterexample. Nulls, and
//! not constants, let EGDs equate the variables.

use chasekit_diagnostic::{InputError, invalid, unsupported};
use chasekit_engine::{Database, Guard, Id};
use chasekit_plan::{Program, RuleSet, document, rule_set, rules_only};
use chasekit_syntax::document::fresh_prefix;
use chasekit_syntax::expression::is_simple;
use chasekit_syntax::rule::{Statement, empty_body};
use chasekit_syntax::{Atom, Comparator, Comparison, Constraint, Fact, Literal, Query, Rule, Term};
use chasekit_value::Value;
use chasekit_value::cell::constant_in;
use foldhash::HashMap;

use super::passes::Strategy;
use super::search::Search;
use crate::error::Stopped;

/// A finite model of the rules and constraints that refutes an entailment or a containment. For an entailment, it
/// violates the rule that was asked about. For a containment of `inner` in `outer`, it gives `inner` an answer that
/// `outer` lacks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Counterexample {
    facts: Vec<Fact>,
    bindings: Vec<(String, Value)>,
}

impl Counterexample {
    /// The facts of the counterexample. Their nulls are named by labels, such as `_:x`, so the facts can be added to
    /// any program. If equality rules have merged IRIs, a fact is listed once with each of them. A null that is written
    /// in the rules may appear as the term that it has merged with.
    pub fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// The match that refutes the entailment or containment: the name and the value of each variable in the body of the
    /// rule that is not entailed, or of the query that is not contained in the other.
    pub fn bindings(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.bindings.iter().map(|(name, value)| (name.as_str(), value))
    }
}

/// A claim that each match of a premise extends to a match of a conclusion, as in the entailment of a rule or the
/// containment of queries. It is encoded as a program that is inconsistent exactly if the claim holds: the premise
/// becomes facts, and the conclusion becomes a constraint.
#[derive(Debug)]
pub struct Claim {
    program: Program,
    /// The name of a fresh predicate that ties the conclusion of the claim to its premise. For the rule
    /// `r(?x, !z) :- p(?x, ?y)`, the facts are `p(_:x, _:y)` and `claim(_:x)`, and the constraint is
    /// `:- claim(?x), r(?x, ?z)`.
    link: String,
    /// The premise of the claim, such as the body of the rule in question, is turned into facts. This has the name of
    /// each of its variables, and the fresh null that replaces it there.
    frozen: Vec<(String, Value)>,
    /// The nulls that are written in the rules or the claim, such as `_:b`. The fresh nulls that replace variables must
    /// have other labels.
    named: Vec<Value>,
}

impl Claim {
    /// The claim that `rule` holds in every model of the rules and constraints of `program`.
    pub fn entailment(program: &Program, rule: &Rule) -> Result<Self, InputError> {
        let premise = read(program, &Query::from_literals(Atom::new("premise", []), rule.literals())?)?;
        let sides = rule.equalities().iter().flat_map(|equality| equality.sides());
        let terms = rule.head().iter().flat_map(Atom::terms).chain(sides);
        if !terms.clone().all(is_simple) {
            return Err(refusal(rule.into()));
        }
        let mut frontier: Vec<Term> = Vec::new();
        for term in terms.filter(|term| matches!(term, Term::Variable(_))) {
            if !frontier.contains(term) {
                frontier.push(term.clone());
            }
        }
        let term = |term: &Term| match term {
            Term::Existential(name) => Term::variable(name),
            Term::Constant(value) => constant_in(program.dialect(), value).into(),
            _ => term.clone(),
        };
        let atoms = rule.head().iter().map(|it| Atom::new(it.predicate(), it.terms().iter().map(term)).into());
        let equal = |[left, right]: &[Term; 2]| Comparison::new(term(left), Comparator::Equal, term(right)).into();
        let conclusion = atoms.chain(rule.equalities().iter().map(|it| equal(it.sides()))).collect();
        Self::new(program, premise.body(), [&frontier, &frontier], conclusion)
    }

    /// The claim that each answer to `inner` is one to `outer`, in every model of the rules and constraints of
    /// `program`.
    pub fn containment(program: &Program, inner: &Query, outer: &Query) -> Result<Self, InputError> {
        let (inner, outer) = (read(program, inner)?, read(program, outer)?);
        let heads = [inner.head().terms(), outer.head().terms()];
        if heads[0].len() != heads[1].len() {
            let [first, second] = heads.map(<[Term]>::len);
            let message = format!("the answers to one query have {first} values, and those to the other {second}");
            let error = invalid(message).at(inner.head().span(), "");
            return Err(error.fail_at(outer.head().span(), "give both heads as many terms"));
        }
        // Made anew, an atom cannot be read as a test once the link binds its variables.
        let atoms = outer.body().iter().map(|atom| Atom::new(atom.predicate(), atom.terms().to_vec()).into());
        Self::new(program, inner.body(), heads, atoms.collect())
    }

    /// Builds the claim that each match of `premise` extends to a match of `conclusion`, in every model of `rules`.
    /// `shared[0]` lists terms of the premise, and `shared[1]` lists the terms of the conclusion that must have the
    /// same values, in the same order.
    fn new(
        rules: &Program,
        premise: &[Atom],
        shared: [&[Term]; 2],
        mut conclusion: Vec<Literal>,
    ) -> Result<Self, InputError> {
        if let Some(statement) = document(rules).statements().find(|&it| !is_supported(it)) {
            return Err(refusal(statement));
        }
        let atoms = premise.iter().chain(conclusion.iter().filter_map(Literal::atom));
        let predicates = rules.predicates().map(|(name, _)| name).chain(atoms.map(Atom::predicate));
        let link = fresh_prefix("claim", predicates);
        let null =
            |term: &Term| if let Term::Constant(value) = term { value.is_null().then(|| value.clone()) } else { None };
        let terms = premise.iter().flat_map(Atom::terms).chain(conclusion.iter().flat_map(Literal::terms));
        let named: Vec<Value> = rule_set(rules).labelled_nulls().cloned().chain(terms.filter_map(null)).collect();

        let mut claim = Self { program: rules_only(rules), link, frozen: Vec::new(), named };
        for atom in premise.iter().chain([&Atom::new(&claim.link, shared[0].to_vec())]) {
            let values: Vec<Value> = atom.terms().iter().map(|term| claim.freeze(term)).collect::<Result<_, _>>()?;
            claim.program.add_fact(Fact::new(atom.predicate(), values))?;
        }
        // No model is empty, which the `@top` of DLGP can tell.
        if claim.frozen.is_empty() {
            let something = claim.fresh_null("something")?;
            claim.program.add_fact(Fact::new(format!("{}something", claim.link), [something.clone()]))?;
            claim.named.push(something);
        }
        conclusion.insert(0, Atom::new(&claim.link, shared[1].to_vec()).into());
        claim.program.add_constraint(Constraint::from_literals(conclusion)?)?;
        Ok(claim)
    }

    fn freeze(&mut self, term: &Term) -> Result<Value, InputError> {
        let name = match term {
            Term::Constant(value) => return Ok(value.clone()),
            variable => variable.name().unwrap_or_default(),
        };
        if let Some((_, null)) = self.frozen.iter().find(|(known, _)| known == name) {
            return Ok(null.clone());
        }
        let null = self.fresh_null(name)?;
        self.frozen.push((name.to_owned(), null.clone()));
        Ok(null)
    }

    fn fresh_null(&self, name: &str) -> Result<Value, InputError> {
        let mut label = name.to_owned();
        while self.labelled().any(|null| null.text() == label) {
            label.push('_');
        }
        Value::null(label)
    }

    fn labelled(&self) -> impl Iterator<Item = &Value> {
        self.named.iter().chain(self.frozen.iter().map(|(_, null)| null))
    }

    /// Searches for a counterexample to the claim. Returns `None` if the claim is proved to hold, and fails if a limit
    /// stops the search first.
    pub fn refute(&self, guard: &Guard) -> Result<Option<Counterexample>, Stopped> {
        // A proof needs only the relevant rules, and so does a model of those. But a counterexample needs all.
        let mut search = self.search(Strategy::default(), guard)?;
        // No pass adds a head atom without also adding a magic predicate.
        let head_atoms = |set: &RuleSet| set.rules().iter().flat_map(|rule| rule.derived()).count();
        let has_all_rules = search.passes.restrictions.is_empty()
            && head_atoms(&search.passes.to_run) == head_atoms(rule_set(&self.program));
        if search.model().is_some() && !has_all_rules {
            search = self.search(Strategy { relevance: false, magic: false, ..Strategy::default() }, guard)?;
        }
        Ok(search.model().map(|model| self.counterexample(model)))
    }

    fn search(&self, strategy: Strategy, guard: &Guard) -> Result<Search, Stopped> {
        let search = Search::new(RuleSet::clone(rule_set(&self.program)), &[], strategy, guard);
        let mut search = search.map_err(|limit| Stopped::new(limit, 0, 0))?;
        let mut run = || {
            for fact in self.program.facts() {
                search.chase.database_mut().add_fact(fact, &mut guard.meter())?;
            }
            search.run(guard)
        };
        run().map_err(|limit| Stopped::new(limit, search.chase.engine().store().facts(), search.chase.nulls_made()))?;
        Ok(search)
    }

    fn counterexample(&self, model: &Database) -> Counterexample {
        let engine = model.engine();
        let id_of = |null: &Value| Some(engine.classes().name(model.find(null)?));
        let mut labels: HashMap<Id, &Value> = HashMap::default();
        for (id, null) in self.labelled().filter_map(|null| Some((id_of(null)?, null))) {
            labels.entry(id).or_insert(null);
        }
        let prefix = fresh_prefix("n", self.labelled().map(Value::text));
        let value = |id: Id| match (id.null_number(), labels.get(&id)) {
            (None, _) => engine.dictionary().value(id),
            (_, Some(&label)) => label.clone(),
            (Some(number), None) => Value::null(format!("{prefix}{number}")).expect("that is a label"),
        };
        let mut facts = Vec::new();
        for (name, relation) in engine.predicates().filter(|(name, _)| !name.starts_with(&self.link)) {
            let rows = engine.store().rows(relation).iter().flat_map(|row| engine.classes().named_rows(row));
            facts.extend(rows.map(|row| Fact::new(name, row.iter().copied().map(value))));
        }
        let binding = |(name, null): &(String, Value)| Some((name.clone(), value(id_of(null)?)));
        Counterexample { facts, bindings: self.frozen.iter().filter_map(binding).collect() }
    }
}

/// Resolves the predicates and constants of `query` against `program`, and returns the result. Fails if that is not a
/// conjunctive query: only positive atoms over variables and constants.
fn read(program: &Program, query: &Query) -> Result<Query, InputError> {
    let query = document(program).as_asked(query)?;
    if is_supported((&query).into()) { Ok(query) } else { Err(refusal((&query).into())) }
}

/// Whether entailment and containment can handle `statement`: it has no condition or expression. The condition `true =
/// true` is allowed, as it is the implicit body of an equality `a = b` that is stated as a fact.
fn is_supported(statement: Statement<'_>) -> bool {
    statement.conditions().all(|literal| empty_body().contains(literal)) && statement.terms().all(is_simple)
}

/// The error for a statement that tests of entailment and containment cannot handle, such as one with negation or a
/// function. Those tests chase a body with nulls in place of its variables, which is only sound if no rule can tell a
/// null from a constant.
fn refusal(statement: Statement<'_>) -> InputError {
    let (feature, span) = statement.first_feature_beside_equality().unwrap_or(("a function", None));
    let message = format!("{feature} is not supported in a test of entailment or containment");
    let hint = "those take atoms over variables and constants, and equalities in heads";
    unsupported(message).fail_at(span, hint)
}
