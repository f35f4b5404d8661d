//! Leaves out what some queries cannot use.
//!
//! For `q(?x) :- staff(?x)`:
//!
//! | Before | After |
//! |---|---|
//! | `staff(?x), desk(?x, !d) :- clerk(?x)` | `staff(?x) :- clerk(?x)` |
//! | `after(?d, !n), day(!n) :- day(?d)` | Nothing, and no table of `day` is read |
//! | `:- banned(?x), clerk(?x)` | It stays, with the rules for `banned` |
//!
//! Constraints stay, and so do equality rules, which can change any fact.
//!
//! A shorter head is satisfied more often, so there are other nulls. No certain answer can tell, but negation and
//! aggregates [can](crate::nulls). Where one does, heads stay whole, with all that can satisfy them.

use chasekit_syntax::rule::{Statement, with_head_atoms};
use chasekit_syntax::{Atom, Program, Query, Rule, program};
use foldhash::HashSet;

use crate::NullPositions;
use crate::upstream::{Heads, Upstream, computes, goals};

/// Cuts `program` down to what `queries` need. Returns the index that each rule had before.
pub fn relevance(program: &mut Program, queries: &[Query]) -> Vec<usize> {
    let mut needed = needed_by(program, queries, Heads::Trimmed);
    if sees_nulls(program, queries, &needed) {
        needed = needed_by(program, queries, Heads::Whole);
    }
    let origins: Vec<usize> = needed.rules().map(|(index, _)| index).collect();
    let read: HashSet<String> = needed.predicates().map(str::to_owned).collect();
    let computing = needed.rules().flat_map(|(_, rule)| rule.head()).filter(|atom| computes(atom));
    let computed: HashSet<String> = computing.map(|atom| atom.predicate().to_owned()).collect();

    let stays = |atom: &Atom| read.contains(atom.predicate()) || computes(atom);
    program::rewrite_rules(program, |rules| {
        let kept = rules.into_iter().enumerate().filter(|(index, _)| origins.binary_search(index).is_ok());
        kept.map(|(_, rule)| with_head_atoms(rule, stays)).collect()
    });
    program::keep_predicates(program, |name| read.contains(name) || computed.contains(name));
    origins
}

fn needed_by<'a>(program: &'a Program, queries: &'a [Query], heads: Heads) -> Upstream<'a> {
    let mut needed = Upstream::new(program.rules(), heads);
    needed.add_atoms(goals(program, queries).flat_map(Statement::read_atoms));
    needed.add_rules(|rule: &Rule| !rule.equalities().is_empty());
    needed
}

/// Whether the answers can depend on which nulls there are.
fn sees_nulls(program: &Program, queries: &[Query], needed: &Upstream<'_>) -> bool {
    let rules = needed.rules().map(|(_, rule)| Statement::from(rule));
    let statements = rules.chain(program.constraints().iter().map(Statement::from));
    let watchful: Vec<Statement<'_>> = statements.filter(|it| !it.has_plain_terms()).collect();
    if watchful.is_empty() && queries.iter().all(Query::is_plain) {
        return false;
    }
    let positions = NullPositions::of(program);
    watchful.into_iter().any(|it| positions.are_seen_by(it)) || queries.iter().any(|it| positions.can_change(it))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(text: &str, query: &str) -> (Vec<String>, Vec<usize>) {
        let mut program: Program = text.parse().unwrap();
        let origins = relevance(&mut program, &[query.parse().unwrap()]);
        (program.rules().iter().map(Rule::to_string).collect(), origins)
    }

    #[test]
    fn only_the_rules_and_head_atoms_that_lead_to_the_query_stay() {
        let (rules, origins) = after(
            "after(?d, !n), day(!n) :- day(?d) .  staff(?x), desk(?x, !d) :- clerk(?x), ~gone(?x) .
             gone(?x) :- left(?x) .  desk(?x, d) :- boss(?x) .",
            "q(?x) :- staff(?x)",
        );
        assert_eq!(rules, ["staff(?x) :- clerk(?x), ~gone(?x) .", "gone(?x) :- left(?x) ."]);
        assert_eq!(origins, [1, 2]);
    }

    #[test]
    fn constraints_and_equality_rules_keep_what_they_read() {
        let (rules, _) = after(
            "b(?x) :- a(?x) .  k(?x, ?y) :- c(?x, ?y) .  ?x = ?y, seen(?x) :- k(?x, ?y) .  u(?x) :- b(?x) .  :- b(z) .",
            "q(?x) :- p(?x)",
        );
        assert_eq!(rules, ["b(?x) :- a(?x) .", "k(?x, ?y) :- c(?x, ?y) .", "?x = ?y :- k(?x, ?y) ."]);
    }

    #[test]
    fn an_atom_that_can_drop_a_match_stays() {
        let text = "p(?x), next(?x + 1), r(?x) :- a(?x) .  next(?x) :- b(?x) .";
        assert_eq!(after(text, "q(?x) :- p(?x)").0, ["p(?x), next(?x + 1) :- a(?x) ."]);
    }

    #[test]
    fn heads_stay_whole_where_nulls_are_counted() {
        let text = "r(?x, !y), s(!y) :- a(?x) .  s(?x) :- b(?x) .  t(?x) :- s(?x) .";
        assert_eq!(after(text, "q(#count(?y)) :- r(_, ?y)").0, ["r(?x, !y), s(!y) :- a(?x) .", "s(?x) :- b(?x) ."]);
        assert_eq!(after(text, "q(#count(?x)) :- r(?x, _)").0, ["r(?x, !y) :- a(?x) ."]);
        assert_eq!(after(text, "q(?x, ?y) :- r(?x, ?y), ?x != ?y").0, ["r(?x, !y) :- a(?x) ."]);
    }

    #[test]
    fn tables_that_no_needed_rule_reads_go() {
        let text = r#"@import a :- csv { resource = "a.csv" } .  @import b :- csv { resource = "b.csv" } .
            p(?x) :- a(?x) .  r(?x) :- b(?x) ."#;
        let mut program: Program = text.parse().unwrap();
        relevance(&mut program, &["q(?x) :- p(?x)".parse().unwrap()]);
        assert_eq!(program.imports().map(|(name, _)| name).collect::<Vec<_>>(), ["a"]);
        assert_eq!((program.arity("p"), program.arity("r")), (Some(1), None));
    }
}
