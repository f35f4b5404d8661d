//! The tree chase against the ordinary one.

use std::collections::BTreeSet;

use chasekit::analysis::TreeRefusal;
use chasekit::{Answer, Chase, Error, Limit, Options, Program, Query, TreeChase, Violation, analyze, tree_chase};

use crate::chase_properties::answers;
use crate::support::generator::FORGETFUL;
use crate::support::{case, case_text, check, null_free, parse};

fn small() -> Options {
    Options::new().max_nulls(300).max_facts(5000).budget(3_000_000)
}

fn roomy() -> Options {
    Options::new().max_nulls(3_000_000).budget(3_000_000)
}

/// Checks facts and answers, unless the program is refused or large.
fn agrees(program: &Program, queries: &[String]) -> bool {
    let Ok(tree) = TreeChase::with_options(program, roomy()) else { return false };
    let Ok(model) = Chase::with_options(program, small()).finish() else { return false };
    assert_eq!(null_free(model.facts().iter()), tree.finish().unwrap().facts().iter().collect(), "{program}");
    for query in queries.iter().map(|text| text.parse::<Query>().unwrap()) {
        let found = TreeChase::for_query(program, &query, roomy()).unwrap().answers();
        if found.as_ref().is_err_and(|error| error.limit() == Some(Limit::Nulls)) {
            return false;
        }
        assert_eq!(
            BTreeSet::from_iter(found.unwrap().map(Answer::into_values)),
            answers(&model, &query),
            "{program}{query}"
        );
    }
    true
}

fn assert_agrees(text: &str, queries: &[&str]) {
    assert!(agrees(&parse(text), &queries.iter().map(|&query| query.to_owned()).collect::<Vec<_>>()));
}

#[test]
fn random_programs_give_the_same_facts_and_answers() {
    let kinds = std::cell::RefCell::new([0; 3]);
    let share = check(500, |dice| {
        let program = parse(&(dice.tree_rules() + &dice.tree_facts()));
        let is_checked = agrees(&program, &[dice.tree_query(), dice.tree_query(), dice.tree_query()]);
        if is_checked {
            let analysis = analyze(&program);
            let found = [
                analysis.rank() == Some(2),
                !analysis.tree_shape().is_arboreous(),
                analysis.tree_shape().is_path_guarded(),
            ];
            kinds.borrow_mut().iter_mut().zip(found).for_each(|(count, is)| *count += usize::from(is));
        }
        is_checked
    });
    assert!(share > 0.35, "{share}");
    assert!(kinds.borrow().iter().all(|&count| count >= 20), "rank 2, several top components, path-guarded: {kinds:?}");
}

#[test]
fn random_rules_without_a_plan_give_the_same_facts_and_answers() {
    let share =
        check(300, |dice| agrees(&parse(&(dice.plain_rules(true) + &dice.plain_facts(8))), &[dice.plain_query()]));
    assert!(share > 0.5, "{share}");
}

#[test]
fn random_constraints_are_violated_in_both_chases_or_in_neither() {
    let share = check(300, |dice| {
        let program = parse(&format!(
            "{}{} :- {} . :- {} .",
            dice.tree_rules(),
            dice.tree_facts(),
            dice.loose_body(),
            dice.loose_body()
        ));
        let violated = |outcome: Result<(), Error>| match outcome {
            Ok(()) => Some(Vec::new()),
            Err(Error::Inconsistent(violations)) => Some(violations.iter().map(Violation::constraint).collect()),
            Err(_) => None,
        };
        let mut chase = Chase::with_options(&program, small());
        let (Ok(mut tree), Some(expected)) =
            (TreeChase::with_options(&program, roomy()), violated(chase.run().map(drop)))
        else {
            return false;
        };
        if chase.facts_so_far().null_count() > 60 {
            return false;
        }
        assert_eq!(violated(tree.run().map(drop)), Some(expected.clone()), "{program}");
        !expected.is_empty()
    });
    assert!(share > 0.15, "{share}");
}

#[test]
fn a_walk_that_is_stopped_at_every_null_ends_as_one_that_is_not() {
    let (program, query) =
        (case("sets"), "q(?x, ?y) :- su(?x, ?S, ?T), su(?y, ?S, ?U), su(c, ?T, ?V) .".parse().unwrap());
    let mut whole = TreeChase::for_query(&program, &query, Options::new()).unwrap();
    let expected: Vec<Answer> = whole.answers().unwrap().collect();
    let mut tree = TreeChase::for_query(&program, &query, Options::new()).unwrap();
    for most in 0..whole.statistics().nulls() {
        tree.set_options(Options::new().max_nulls(most));
        assert_eq!(tree.answers().unwrap_err().limit(), Some(Limit::Nulls));
        assert!(tree.answers_so_far().unwrap().all(|answer| expected.contains(&answer)));
    }
    tree.set_options(Options::new());
    assert_eq!((tree.answers().unwrap().collect::<Vec<_>>(), expected.len()), (expected, 9));
    assert_eq!(tree.statistics(), whole.statistics());
}

#[test]
fn facts_flow_up_and_then_down_into_an_earlier_sibling() {
    let rules = "
        saw(?S) :- su(c, ?S, ?T), su(b, ?T, ?U), su(a, ?U, ?V), root(?S) .
        told(?T) :- saw(?S), su(a, ?S, ?T) .
        done(?x) :- told(?S), su(?x, ?S, ?T) .
        root(empty) .";
    let program = case_text("sets") + rules;
    assert_agrees(&program, &["q(?x) :- done(?x) ."]);
    assert_eq!(tree_chase(&parse(&program)).unwrap().facts().count("done"), 3);
}

#[test]
fn a_trigger_found_deep_waits_at_its_shallow_frontier() {
    let rules = "
        prize(?S, !P), gold(!P) :- su(a, ?S, ?T), su(b, ?T, ?U), su(c, ?U, ?V) .
        elem(d) :- prize(empty, ?P), gold(?P) .";
    assert_agrees(
        &(case_text("sets") + rules),
        &["q() :- su(d, ?S, ?T), prize(?T, ?P) .", "q(?x) :- su(?x, ?S, ?S) ."],
    );
}

#[test]
fn atoms_on_different_branches_are_matched() {
    let apart = "q(?x, ?y) :- su(?x, ?S, ?T), su(?y, ?S, ?U), left(?T), right(?U) .";
    let marks = "left(?T) :- su(a, empty, ?T) .  right(?T) :- su(b, empty, ?T) .";
    let program = parse(&(case_text("sets") + marks));
    let found = TreeChase::for_query(&program, &apart.parse().unwrap(), Options::new()).unwrap().answers().unwrap();
    assert_eq!(found.map(|answer| answer.to_string()).collect::<Vec<_>>(), ["a, b"]);
    assert_agrees(&(case_text("sets") + marks), &["q() :- left(?T), right(?T) .", "q() :- left(?T), right(?U) ."]);
}

/// The chain at the root repeats its context before the subtree that would satisfy it is walked again. Applying the
/// trigger would lead to the same spot one lap further on, for ever.
#[test]
fn a_repeated_context_is_skipped() {
    let members = "su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) . set(root) .";
    assert_agrees(
        &[FORGETFUL, members].concat(),
        &["q(?x) :- half(?x, ?D, ?H), rest(?H, ?D) .", "q() :- rest(?H, ?H) ."],
    );
    let alone = tree_chase(&parse(&[FORGETFUL, members].concat())).unwrap().statistics();
    assert_eq!(alone.restarts(), 1);

    // Satisfied triggers of rules that have no part in the repeat are still left out.
    let unrelated = "team(!T), joins(?p, ?S, !T), joins(?p, !T, !T) :- cell(?p), team(?S) .
        joins(?q, ?T, ?T) :- joins(?p, ?S, ?T), joins(?q, ?S, ?S) .
        joins(?p, all, all) :- cell(?p) . team(all) .";
    assert_eq!(
        tree_chase(&parse(&[FORGETFUL, members, unrelated].concat())).unwrap().statistics().nulls(),
        alone.nulls()
    );
}

#[test]
fn a_path_of_2000_nodes_needs_no_stack() {
    let rules = "
        su(?x, ?S, !T), su(?x, !T, !T) :- extend(?x, ?S) .
        su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) .
        extend(?y, ?T) :- su(?x, ?S, ?T), last(?x, ?T), next(?x, ?y) .
        last(?x, ?T) :- extend(?x, ?S), su(?x, ?S, ?T) .
        reached(?x) :- last(?x, ?T) .
        extend(1, root) .";
    let text: String = (1..2000).map(|number| format!("next({number}, {}) .\n", number + 1)).collect();
    let program = parse(&(text + rules));
    let walk =
        move || tree_chase(&program).map(|result| (result.statistics().depth(), result.facts().count("reached")));
    let result = std::thread::Builder::new().stack_size(256 << 10).spawn(walk).unwrap().join().unwrap();
    assert_eq!(result.unwrap(), (2000, 2000));
}

#[test]
fn other_rules_are_refused_with_their_reason() {
    let refusal = |name: &str| match tree_chase(&case(name)) {
        Err(Error::Refused(refused)) => refused,
        other => panic!("{other:?}"),
    };
    assert_eq!(*refusal("endless-chain").reason(), TreeRefusal::NotSaturating);
    assert!(
        matches!(refusal("sequences").reason(), TreeRefusal::TwoParents { rule: 1, variables, .. } if *variables == ["x1", "x2"])
    );
    let unguarded = refusal("sets-head-constant");
    assert!(
        matches!(unguarded.reason(), TreeRefusal::NotPathGuarded { rule: 4, variables, .. } if *variables == ["S", "T"])
    );
    assert!(unguarded.to_string().contains("met(?k) :- left(?S, ?k), right(?k, ?T) ."), "{unguarded}");
}

#[test]
fn a_boolean_query_ends_the_walk_early_but_a_later_run_completes_it() {
    let mut tree =
        TreeChase::for_query(&case("sets"), &"q() :- su(a, ?S, ?T) .".parse().unwrap(), Options::new()).unwrap();
    assert_eq!(tree.answers().unwrap().len(), 1);
    assert!(tree.statistics().nodes() < 4);
    assert_eq!(tree.run().unwrap().statistics().nodes(), 16);
}
