//! Magic sets: pushes constants into the Datalog rules, so that those derive only what is asked for.
//!
//! For `q(?y) :- cousin(ada, ?y)`, with a *demand* `d` on the first column of `cousin`:
//!
//! | Before | After |
//! |---|---|
//! | The query | The same, and the fact `d(ada)` |
//! | `cousin(?x, ?y) :- sibling(?x, ?y)` | `cousin(?x, ?y) :- d(?x), sibling(?x, ?y)` |
//! | `cousin(?x, ?y) :- up(?x, ?p), cousin(?p, ?q), up(?y, ?q)` | The same, with `d(?x)` in front |
//! | | `d(?p) :- d(?x), up(?x, ?p)` |
//!
//! Predicates keep their names, so each fact that is derived followed before too, and is stored once.
//!
//! Some rules are *fixed*, and stay as they are with all that they depend on: existential rules, whose triggers must be
//! satisfied as often as before or the chase might not end; equality rules; and whatever is negated or aggregated, so
//! that no demand closes a cycle through that.
//!
//! Invariant: a fact that followed before still does if a demand on its predicate has its values.

mod calls;
mod factor;
mod patterns;
#[cfg(test)]
mod tests;

use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Fact, Literal, Program, Query, Rule, Term, program};
use indexmap::IndexSet;

use crate::upstream::{Heads, Upstream, computes, goals};
use calls::{Call, calls};
use factor::{Factored, Factoring};
use patterns::{Columns, Head, Patterns, terms_at};

/// A program with demands.
#[derive(Debug)]
pub struct Magic {
    /// It has the facts of the first one, without the seeds.
    pub program: Program,
    /// For each rule, the index of the one that it was made from. Those that the pass has made up have none.
    pub origins: Vec<Option<usize>>,
    /// The demands that hold from the start.
    pub seeds: Vec<Fact>,
    /// The predicates that the first one has not.
    pub helpers: Vec<Demand>,
}

/// A demand, or what factoring adds to one.
#[derive(Debug)]
pub struct Demand {
    /// Its name.
    pub name: String,
    /// The length of its rows.
    pub arity: usize,
    /// The predicate that it restricts.
    pub predicate: String,
}

/// `program` with demands for `queries` and for its constraints, unless no rule would get one. The predicates
/// `in_full` get none.
pub fn magic(program: &Program, queries: &[Query], in_full: &[String]) -> Option<Magic> {
    let goals: Vec<Statement<'_>> = goals(program, queries).collect();
    let mut statements = goals.iter().copied().chain(program.rules().iter().map(Statement::from));
    statements.find(|statement| statement.constants().next().is_some())?;

    let fixed = fixed(program, queries);
    let patterns = Patterns::of(&goals, program.rules(), &fixed, in_full);
    patterns.restricting().next()?;
    let mut rewriting = Rewriting::new(&patterns, program::fresh_predicate("demand", program));
    goals.iter().for_each(|goal| rewriting.ask(goal.atoms(), |_| true, None));
    let is_wanted_in_full = |rule: &Rule| rule.head().iter().any(|atom| patterns.is_wanted_in_full(atom.predicate()));
    for (index, rule) in program.rules().iter().enumerate() {
        if fixed.has_rule(index) || is_wanted_in_full(rule) {
            rewriting.rules.push((rule.clone(), Some(index)));
            rewriting.ask(rule.body(), |_| true, None);
        }
    }
    for (name, columns) in patterns.restricting() {
        let demand = rewriting.name(name, columns, "of");
        rewriting.helpers.push(Demand { name: demand, arity: columns.len(), predicate: name.to_owned() });
        let heads: Vec<Head<'_>> = patterns.heads(name).filter(|head| !is_wanted_in_full(head.rule)).collect();
        if rewriting.add_factored(&heads, columns).is_none() {
            heads.iter().for_each(|head| rewriting.add_guarded(head, columns));
        }
    }

    let Rewriting { rules, seeds, helpers, .. } = rewriting;
    let (rules, origins) = rules.into_iter().unzip();
    let mut program = program.clone();
    program::rewrite_rules(&mut program, |_| rules);
    Some(Magic { program, origins, seeds: seeds.into_iter().collect(), helpers })
}

fn fixed<'a>(program: &'a Program, queries: &'a [Query]) -> Upstream<'a> {
    let mut fixed = Upstream::new(program.rules(), Heads::Whole);
    let aggregates = |rule: &Rule| Statement::from(rule).aggregate().is_some();
    fixed.add_rules(|rule| !rule.is_datalog() || !rule.equalities().is_empty() || aggregates(rule));
    // A query aggregates when the chase is over, so demands can serve it.
    let statements = program::statements(program).chain(queries.iter().map(Statement::from));
    fixed.add_atoms(statements.flat_map(Statement::conditions).filter_map(Literal::atom));
    fixed
}

struct Rewriting<'a> {
    patterns: &'a Patterns<'a>,
    prefix: String,
    rules: Vec<(Rule, Option<usize>)>,
    /// The head and the body of each rule that derives a demand.
    asking: IndexSet<(Atom, Vec<Atom>)>,
    seeds: IndexSet<Fact>,
    helpers: Vec<Demand>,
}

impl<'a> Rewriting<'a> {
    fn new(patterns: &'a Patterns<'a>, prefix: String) -> Self {
        Self {
            patterns,
            prefix,
            rules: Vec::new(),
            asking: IndexSet::new(),
            seeds: IndexSet::new(),
            helpers: Vec::new(),
        }
    }

    /// Adds a copy of a rule that serves one demand on one atom of its head.
    fn add_guarded(&mut self, &Head { index, rule, atom }: &Head<'_>, columns: &Columns) {
        let guard = self.demand(atom, columns);
        let head = rule.head().iter().filter(|&other| other == atom || computes(other)).cloned();
        let body = std::iter::once(guard.clone().into()).chain(rule.literals());
        // A body that has no room for one more atom only derives more than it has to.
        self.rules.push((Rule::from_literals(head, body).unwrap_or_else(|_| rule.clone()), Some(index)));
        self.ask(rule.body(), |_| true, Some(&guard));
    }

    /// Adds the [factored](factor) form of all rules for a predicate, if they have one and it is of use.
    fn add_factored(&mut self, heads: &[Head<'_>], columns: &Columns) -> Option<()> {
        let atom = heads.first()?.atom;
        // Each demand walks alone, so there must be few.
        let predicate = Some(atom.predicate()).filter(|name| self.patterns.has_only_constant_calls(name))?;
        let [demand, via] = ["of", "via"].map(|kind| self.name(predicate, columns, kind));
        let factoring = Factoring { predicate, arity: atom.terms().len(), columns, demand, via };
        let rules: Vec<Factored> =
            heads.iter().map(|head| factoring.apply(head.rule, self.patterns)).collect::<Option<_>>()?;
        rules.iter().find(|factored| factored.has_right_atom)?;
        self.rules.extend(factoring.entry_rules()?.map(|rule| (rule, None)));
        self.helpers.push(Demand { name: factoring.via, arity: 2 * columns.len(), predicate: predicate.to_owned() });
        for (head, Factored { rule, .. }) in heads.iter().zip(rules) {
            self.ask(head.rule.body(), |atom| atom.predicate() != predicate, rule.body().first());
            self.rules.push((rule, Some(head.index)));
        }
        Some(())
    }

    /// Adds what derives the demands for those atoms of a body that `needs_one`.
    fn ask(&mut self, body: &[Atom], needs_one: impl Fn(&Atom) -> bool, guard: Option<&Atom>) {
        let patterns = self.patterns;
        if !body.iter().any(|atom| patterns.can_restrict(atom.predicate())) {
            return;
        }
        let given = guard.map_or(&[][..], Atom::terms);
        for Call { atom, columns, sources } in calls(body, given, |name| patterns.can_restrict(name)) {
            let Some(columns) = patterns.serving(atom, &columns).filter(|_| needs_one(atom)) else { continue };
            let head = self.demand(atom, columns);
            let is_ground = head.terms().iter().all(|term| term.name().is_none());
            let sources = if is_ground { &[][..] } else { &sources };
            let body: Vec<Atom> = guard.into_iter().chain(sources.iter().copied()).cloned().collect();
            if body.is_empty() {
                let value = |term: &Term| if let Term::Constant(value) = term { Some(value.clone()) } else { None };
                self.seeds.insert(Fact::new(head.predicate(), head.terms().iter().filter_map(value)));
            } else if Some(&head) != guard && self.asking.insert((head.clone(), body.clone())) {
                self.rules.push((Rule::new([head], body).expect("the sources bind the columns"), None));
            }
        }
    }

    /// The atom that demands these columns of `atom`.
    fn demand(&self, atom: &Atom, columns: &Columns) -> Atom {
        Atom::new(self.name(atom.predicate(), columns, "of"), terms_at(atom, columns))
    }

    /// The predicate comes last, so that no two names are alike.
    fn name(&self, predicate: &str, columns: &Columns, kind: &str) -> String {
        let numbers: String = columns.iter().map(|column| (column + 1).to_string() + "_").collect();
        format!("{}{numbers}{kind}_{predicate}", self.prefix)
    }
}
