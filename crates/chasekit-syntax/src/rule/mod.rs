//! Rules, constraints and queries. Each is checked when it is made, so one that exists is safe.

pub(crate) mod body;
pub(crate) mod head;
mod safety;
mod scope;
mod statement;

pub use body::{Comparator, Comparison, Literal, as_call, empty_body, map_terms};
pub use head::Equality;
pub(crate) use safety::check_arity;
pub use safety::group_key;
pub use scope::Scope;
pub use statement::Statement;

use chasekit_diagnostic::{InputError, Span, invalid};
use chasekit_value::Value;

use crate::atom::with_terms;
use crate::expression::with_values;
use crate::metadata::Location;
use crate::{Atom, Term};
use body::Body;
use head::Head;
use safety::{Conclusion, Subject};

/// An existential rule or tuple-generating dependency (TGD), `head :- body`. Without existential variables it is a
/// Datalog rule. With [equalities](Self::equalities) in its head it is an equality rule, or equality-generating
/// dependency (EGD).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[doc(alias("TGD", "tuple-generating dependency"))]
pub struct Rule {
    pub(crate) head: Head,
    pub(crate) body: Body,
    pub(crate) label: Option<String>,
    pub(crate) display: Option<Box<Term>>,
    pub(crate) allows_order: bool,
    pub(crate) location: Location,
}

impl Rule {
    /// The rule `head :- body`.
    ///
    /// # Errors
    /// If the head or body is empty or too long, a universal head variable is not in the body, an existential variable
    /// is in the body, a term is a null taken from the results of a chase, or a variable's name is not made of letters,
    /// digits and underscores.
    pub fn new(head: impl IntoIterator<Item = Atom>, body: impl IntoIterator<Item = Atom>) -> Result<Self, InputError> {
        Self::from_literals(head, body.into_iter().map(Literal::Positive))
    }

    /// The rule `head :- body`, for a body that may also have negated atoms, comparisons and Boolean calls.
    ///
    /// # Errors
    /// In each case where [`Rule::new`] fails, if the body leaves a variable unbound, or if an aggregate is
    /// misplaced. A rule may have only one, in its head, and then no existential variable.
    pub fn from_literals(
        head: impl IntoIterator<Item = Atom>,
        body: impl IntoIterator<Item = Literal>,
    ) -> Result<Self, InputError> {
        Self::with_equalities(head, [], body)
    }

    /// The rule `head, equalities :- body`. One of `head` and `equalities` may be empty.
    ///
    /// An existential variable that is equal to some term is replaced by that term, so `r(!y), !y = ?x` becomes
    /// `r(?x)`.
    ///
    /// ```
    /// # use chasekit_syntax::{Equality, Literal, Rule, Term};
    /// let body: [Literal; 2] = ["boss(?x, ?a)".parse()?, "boss(?x, ?b)".parse()?];
    /// let key = Rule::with_equalities([], [Equality::new(Term::variable("a"), Term::variable("b"))], body)?;
    /// assert_eq!(key.to_string(), "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .");
    /// # Ok::<(), chasekit_diagnostic::InputError>(())
    /// ```
    ///
    /// # Errors
    /// In each case where [`Rule::from_literals`] fails, if the head has both an aggregate and an equality, or if that
    /// replacement leaves the head empty, as in `!y = ?x :- p(?x)`.
    pub fn with_equalities(
        head: impl IntoIterator<Item = Atom>,
        equalities: impl IntoIterator<Item = Equality>,
        body: impl IntoIterator<Item = Literal>,
    ) -> Result<Self, InputError> {
        let mut head = Head { atoms: head.into_iter().collect(), equalities: equalities.into_iter().collect() };
        let conclusion = Conclusion { atoms: &head.atoms, equalities: &head.equalities, is_query: false };
        let body = checked_body(Some(conclusion), body)?;
        let first = head.equalities.first().cloned();
        head.solve_existentials();
        if let (Some(equality), [], []) = (first, &head.atoms[..], &head.equalities[..]) {
            return Err(safety::says_nothing(&equality));
        }
        Ok(Self { head, body, label: None, display: None, allows_order: false, location: Location::default() })
    }

    /// The atoms that the rule derives. An equality rule may have none.
    pub fn head(&self) -> &[Atom] {
        &self.head.atoms
    }

    /// The equalities in the head, whose two sides the rule merges. They have no existential variables.
    pub fn equalities(&self) -> &[Equality] {
        &self.head.equalities
    }

    /// The positive atoms of the rule's body. A rule that is not [plain](Self::is_plain) may have other
    /// [`literals`](Self::literals) too.
    pub fn body(&self) -> &[Atom] {
        &self.body.atoms
    }

    /// All literals of the rule's body, in order.
    pub fn literals(&self) -> Vec<Literal> {
        self.body.literals().into_owned()
    }

    /// Whether the rule is only atoms over variables and constants: no negation, comparison, function, aggregate or
    /// equality.
    pub fn is_plain(&self) -> bool {
        Statement::from(self).is_plain()
    }

    /// Whether the rule has no existential variable. Unlike a rule of textbook Datalog, it may still have negation,
    /// comparisons, functions, an aggregate or equalities in its head. [`is_plain`](Self::is_plain) excludes those.
    pub fn is_datalog(&self) -> bool {
        !self.head().iter().flat_map(Atom::terms).any(|term| matches!(term, Term::Existential(_)))
    }

    /// Returns this rule with `text` as its `#[display(…)]` attribute. That is an expression over the rule's variables,
    /// whose value describes an application of the rule in a proof.
    ///
    /// # Errors
    /// If `text` has an aggregate, a null, or a variable that is neither bound by the body nor existential in the head.
    pub fn with_display(self, text: Term) -> Result<Self, InputError> {
        let literals = self.body.literals();
        let scope = Scope::of(&literals);
        let is_foreign = |term: &&Term| match term {
            Term::Variable(name) => !scope.binds(name),
            Term::Existential(_) => !self.head().iter().flat_map(Atom::terms).any(|own| own == *term),
            Term::Constant(value) => value.is_null(),
            Term::Call(_) => false,
            Term::Aggregate(_) => true,
        };
        if let Some(term) = text.subterms().find(is_foreign) {
            let span = if let Term::Call(call) = &text { call.span() } else { self.span() };
            let error = invalid(format!("`{term}` has no value in `#[display]`"));
            return Err(error.fail_at(span, "use variables that the body binds"));
        }
        Ok(Self { display: Some(Box::new(text)), ..self })
    }

    /// The expression that describes an application of the rule in a proof, as given by `#[display(…)]` in `.rls`.
    pub fn display(&self) -> Option<&Term> {
        self.display.as_deref()
    }

    /// This rule, with a `label` that names it in messages and pictures.
    #[must_use]
    pub fn with_label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The name given by `[label]` in DLGP, or by `#[name("label")]` in `.rls`.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// This rule, with `#[allow(order)]`: its negations, `!=`, functions and aggregates may look at nulls that rules
    /// have made, although the result can then depend on the order of triggers. Without it, that is an error.
    #[must_use]
    pub fn allow_order(self) -> Self {
        Self { allows_order: true, ..self }
    }

    /// Where the rule was written.
    pub fn span(&self) -> Option<&Span> {
        self.location.0.as_ref()
    }
}

/// A denial constraint, `:- body`: a conjunction that must have no match.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[doc(alias("denial constraint", "negative constraint"))]
pub struct Constraint {
    pub(crate) body: Body,
    pub(crate) label: Option<String>,
    pub(crate) allows_order: bool,
    pub(crate) location: Location,
}

impl Constraint {
    /// The constraint `:- body`.
    ///
    /// # Errors
    /// If the body is empty or too long, or has an existential variable, a null taken from the results of a chase, or a
    /// variable whose name is not made of letters, digits and underscores.
    pub fn new(body: impl IntoIterator<Item = Atom>) -> Result<Self, InputError> {
        Self::from_literals(body.into_iter().map(Literal::Positive))
    }

    /// The constraint `:- body`, for a body that may also have negated atoms, comparisons and Boolean calls.
    ///
    /// # Errors
    /// In each case where [`Constraint::new`] fails, or if the body leaves a variable unbound or has an aggregate.
    pub fn from_literals(body: impl IntoIterator<Item = Literal>) -> Result<Self, InputError> {
        Ok(Self { body: checked_body(None, body)?, label: None, allows_order: false, location: Location::default() })
    }

    /// The positive atoms of the constraint's body. A constraint that is not [plain](Self::is_plain) may have other
    /// [`literals`](Self::literals) too.
    pub fn body(&self) -> &[Atom] {
        &self.body.atoms
    }

    /// All literals of the constraint's body, in order.
    pub fn literals(&self) -> Vec<Literal> {
        self.body.literals().into_owned()
    }

    /// Whether the constraint is only atoms over variables and constants.
    pub fn is_plain(&self) -> bool {
        Statement::from(self).is_plain()
    }

    /// This constraint, with a `label` that names it in messages and pictures.
    #[must_use]
    pub fn with_label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The name given by `[label]` in DLGP, or by `#[name("label")]` in `.rls`.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// This constraint, with `#[allow(order)]`: its negations, `!=`, functions and aggregates may look at nulls that rules
    /// have made, although the result can then depend on the order of triggers. Without it, that is an error.
    #[must_use]
    pub fn allow_order(self) -> Self {
        Self { allows_order: true, ..self }
    }

    /// Where the constraint was written.
    pub fn span(&self) -> Option<&Span> {
        self.location.0.as_ref()
    }
}

/// A query, `q(?x) :- body`. A plain one is a conjunctive query.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[doc(alias("CQ", "conjunctive query"))]
pub struct Query {
    head: Atom,
    pub(crate) body: Body,
    pub(crate) allows_order: bool,
}

impl Query {
    /// The query `head :- body`. The terms of `head` make up an answer; its predicate only names the query.
    ///
    /// # Errors
    /// If [`Rule::new`] would refuse `head :- body`, or the head has an existential variable or a null.
    pub fn new(head: Atom, body: impl IntoIterator<Item = Atom>) -> Result<Self, InputError> {
        Self::from_literals(head, body.into_iter().map(Literal::Positive))
    }

    /// The query `head :- body`, for a body that may also have negated atoms, comparisons and Boolean calls.
    ///
    /// # Errors
    /// If [`Rule::from_literals`] would refuse `head :- body`, the head has an existential variable, or the head or a
    /// comparison has a null.
    pub fn from_literals(head: Atom, body: impl IntoIterator<Item = Literal>) -> Result<Self, InputError> {
        if let Some(term) = head.terms.iter().find(|term| matches!(term, Term::Existential(_))) {
            let message = format!("the existential variable `{term}` is in the head of a query");
            let error = Subject::of_atom(&head).error_at(message, term);
            return Err(error.hint("an answer holds constants and variables of the body").fail());
        }
        Subject::of_atom(&head).refuse_nulls(head.terms(), "the head of a query")?;
        let conclusion = Conclusion { atoms: std::slice::from_ref(&head), equalities: &[], is_query: true };
        let body = checked_body(Some(conclusion), body)?;
        for comparison in body.conditions().filter(|literal| literal.atom().is_none()) {
            Subject::of_literal(comparison).refuse_nulls(comparison.terms(), "a comparison of a query")?;
        }
        Ok(Self { body, head, allows_order: false })
    }

    /// The head of the query. Its predicate names the query, and its terms make up an answer.
    pub fn head(&self) -> &Atom {
        &self.head
    }

    /// The positive atoms of the query's body. A query that is not [plain](Self::is_plain) may have other
    /// [`literals`](Self::literals) too.
    pub fn body(&self) -> &[Atom] {
        &self.body.atoms
    }

    /// All literals of the query's body, in order.
    pub fn literals(&self) -> Vec<Literal> {
        self.body.literals().into_owned()
    }

    /// Whether the query is only atoms over variables and constants.
    pub fn is_plain(&self) -> bool {
        Statement::from(self).is_plain()
    }

    /// This query, with `#[allow(order)]`: its negations, `!=`, functions and aggregates may look at nulls that rules
    /// have made, although the result can then depend on the order of triggers. Without it, that is an error.
    #[must_use]
    pub fn allow_order(self) -> Self {
        Self { allows_order: true, ..self }
    }

    /// Whether the head has only constants, so that the query is either true or false. A query with an expression or an
    /// aggregate in its head is not Boolean, as it asks for a value.
    pub fn is_boolean(&self) -> bool {
        self.head.terms.iter().all(|term| matches!(term, Term::Constant(_)))
    }
}

impl<'a> From<&'a Rule> for Statement<'a> {
    fn from(rule: &'a Rule) -> Self {
        Self { head: rule.head(), equalities: rule.equalities(), body: &rule.body, allows_order: rule.allows_order }
    }
}

impl<'a> From<&'a Constraint> for Statement<'a> {
    fn from(constraint: &'a Constraint) -> Self {
        Self { head: &[], equalities: &[], body: &constraint.body, allows_order: constraint.allows_order }
    }
}

impl<'a> From<&'a Query> for Statement<'a> {
    fn from(query: &'a Query) -> Self {
        Self {
            head: std::slice::from_ref(&query.head),
            equalities: &[],
            body: &query.body,
            allows_order: query.allows_order,
        }
    }
}

/// Builds a `Body` from the literals `body`. Fails unless `head :- body` is safe and within the size limits. `head` is
/// `None` for a constraint.
fn checked_body(head: Option<Conclusion<'_>>, body: impl IntoIterator<Item = Literal>) -> Result<Body, InputError> {
    let literals: Vec<Literal> = body.into_iter().collect();
    safety::check(head, &literals)?;
    Ok(Body::new(literals))
}

/// Returns `rule` with only those head atoms that `keep` accepts, and without its `#[display]` expression. The caller
/// must leave at least one atom or equality in the head.
pub fn with_head_atoms(mut rule: Rule, keep: impl Fn(&Atom) -> bool) -> Rule {
    rule.head.atoms.retain(keep);
    Rule { display: None, ..rule }
}

/// Returns a copy of `query` in which the function `constant` is applied to each constant. The arguments of calls and
/// aggregates are left as they are.
pub fn with_constants(query: &Query, constant: impl Fn(&Value) -> Value) -> Query {
    let term = |term: &Term| if let Term::Constant(value) = term { constant(value).into() } else { term.clone() };
    let literal = |it: Literal| if let Literal::Test(_) = it { it } else { map_terms(&it, &term) };
    let head = with_terms(&query.head, query.head.terms().iter().map(term));
    Query { head, body: Body::new(query.literals().into_iter().map(literal).collect()), ..*query }
}

/// Returns a copy of `query` with its constants replaced, inside expressions too. `new` returns the replacement for a
/// constant, or `None` to keep it.
pub(crate) fn with_all_constants(query: &Query, new: &dyn Fn(&Value) -> Option<Value>) -> Query {
    let term = |term: &Term| with_values(term, new);
    let head = with_terms(&query.head, query.head.terms().iter().map(term));
    Query { head, body: Body::new(query.body.literals().iter().map(|it| map_terms(it, &term)).collect()), ..*query }
}

/// The Boolean query with `body`, without any checks. The caller must know that the body is safe. Unlike a checked
/// query, it may have nulls in comparisons, and nulls that a chase has made.
pub fn unchecked_query(body: Vec<Literal>) -> Query {
    Query { head: Atom::new("query", []), body: Body::new(body), allows_order: false }
}
