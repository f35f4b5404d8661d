use super::*;

const PATHS: &str = "path(?x, ?y) :- edge(?x, ?y) .  path(?x, ?z) :- path(?x, ?y), edge(?y, ?z) .";

/// The result of magic sets on the rules of `text`, as text: the initial magic facts, and then the rules. It is empty
/// if nothing is rewritten.
fn after(text: &str, queries: &[&str]) -> Vec<String> {
    let Some(Magic { set, seeds, .. }) = magic(&RuleSet::parse(text, queries), &[]) else { return Vec::new() };
    seeds.iter().map(Fact::to_string).chain(set.rules().iter().map(|rule| set.show(rule))).collect()
}

#[test]
fn a_constant_that_the_recursion_keeps_is_the_only_magic_fact() {
    assert_eq!(
        after(PATHS, &["q(?y) :- path(n0, ?y)"]),
        [
            "magic1_of_path(n0)",
            "path(?x, ?y) :- magic1_of_path(?x), edge(?x, ?y) .",
            "path(?x, ?z) :- magic1_of_path(?x), path(?x, ?y), edge(?y, ?z) .",
        ]
    );
}

#[test]
fn a_magic_fact_passes_through_other_atoms() {
    let rules = "cousin(?x, ?y) :- sibling(?x, ?y) .  cousin(?x, ?y) :- cousin(?p, ?q), up(?x, ?p), up(?y, ?q) .";
    assert_eq!(
        after(rules, &["q(?y) :- cousin(ada, ?y)"]),
        [
            "magic1_of_cousin(ada)",
            "cousin(?x, ?y) :- magic1_of_cousin(?x), sibling(?x, ?y) .",
            "cousin(?x, ?y) :- magic1_of_cousin(?x), cousin(?p, ?q), up(?x, ?p), up(?y, ?q) .",
            "magic1_of_cousin(?p) :- magic1_of_cousin(?x), up(?x, ?p) .",
        ]
    );
}

#[test]
fn a_recursion_that_only_hands_answers_back_is_factored() {
    let rules = format!("{PATHS}  path(?x, ?z) :- path(?x, ?y), path(?y, ?z) .");
    assert_eq!(
        after(&rules, &["q(?x) :- path(?x, n5)"]),
        [
            "magic2_of_path(n5)",
            "magic2_via_path(?s1, ?s1) :- magic2_of_path(?s1) .",
            "path(?x1, ?s1) :- magic2_via_path(?s1, ?x2), path(?x1, ?x2) .",
            "path(?x, ?s1) :- magic2_via_path(?s1, ?y), edge(?x, ?y) .",
            "magic2_via_path(?s1, ?y) :- magic2_via_path(?s1, ?z), edge(?y, ?z) .",
            "magic2_via_path(?z, ?y) :- magic2_of_path(?z), path(?y, ?z) .",
        ]
    );
}

#[test]
fn no_recursion_is_factored_that_looks_at_what_it_hands_on_or_has_many_magic_facts() {
    for (other, query) in [
        ("path(?x, ?z) :- path(?x, ?y), edge(?y, ?z), ~closed(?x) .", "q(?x) :- path(?x, n5)"),
        ("path(?x, ?z) :- edge(?x, ?y), path(?y, ?z), open(?z) .", "q(?x) :- path(?x, n5)"),
        ("path(?x, ?z), far(?z) :- path(?x, ?y), jump(?y, ?z) .", "q(?x) :- path(?x, n5)"),
        ("", "q(?x) :- kind(?y, hub), path(?x, ?y)"),
    ] {
        let rules = after(&format!("{PATHS} {other}"), &[query]).concat();
        assert!(rules.contains("magic2_of_path") && !rules.contains("via"), "{rules}");
    }
}

#[test]
fn a_magic_fact_is_passed_along_only_the_start_of_a_long_body() {
    let atoms: Vec<String> = (0..50).map(|at| format!("step(?v{at}, ?v{})", at + 1)).collect();
    let text = format!("far(?v0, ?v50) :- {} .  step(?x, ?y) :- link(?x, ?y) .", atoms.join(", "));
    assert_eq!(after(&text, &["q(?y) :- far(n0, ?y)"]).len(), 3);
}

#[test]
fn a_magic_fact_has_only_the_first_columns_of_a_wide_call() {
    let variables = (0..100).map(|at| format!("?v{at}")).collect::<Vec<_>>().join(", ");
    let query = format!("q() :- p({})", ["a"; 100].join(", "));
    let seed = &after(&format!("p({variables}) :- r({variables}) ."), &[&query])[0];
    assert!(seed.ends_with(&format!("16_of_p({})", ["a"; 16].join(", "))), "{seed}");
}

#[test]
fn a_set_that_grows_from_itself_gets_no_magic_fact() {
    assert_eq!(after("reached(?y) :- reached(?x), edge(?x, ?y) .", &["q() :- reached(n5)"]), [""; 0]);
}

#[test]
fn no_magic_predicate_is_a_product() {
    assert_eq!(after(PATHS, &["q() :- path(n0, n5)"]), after(PATHS, &["q(?y) :- path(n0, ?y)"]));
}

#[test]
fn two_queries_have_a_magic_fact_each() {
    let rules = after(PATHS, &["q(?y) :- path(n0, ?y)", "q(?x) :- path(?x, n5)"]);
    assert_eq!(rules[..2], ["magic1_of_path(n0)", "magic2_of_path(n5)"]);
    assert_eq!(rules, after(PATHS, &["q(?y) :- path(n0, ?y), path(?y, n5)"]));
}

#[test]
fn a_constant_in_a_rule_is_a_magic_fact_too() {
    let rules = after(&format!("near(?y) :- path(n0, ?y) . {PATHS}"), &["q(?y) :- near(?y)"]);
    assert_eq!(rules[..2], ["magic1_of_path(n0)", "near(?y) :- path(n0, ?y) ."]);
}

#[test]
fn what_has_to_be_there_in_full_gets_no_magic_fact() {
    for other in [
        "r(?x, !y) :- path(?x, _) .",
        "path(?x, !y) :- node(?x) .",
        "?x = ?y :- path(?x, ?y), path(?y, ?x) .",
        "end(?x) :- node(?x), ~path(?x, _) .",
        "size(#count(?x)) :- path(?x, _) .",
        ":- path(?x, ?x) .",
        "path(?x + 1, ?y) :- path(?x, ?y), ?x < 5 .",
    ] {
        assert_eq!(after(&format!("{PATHS} {other}"), &["q(?y) :- path(n0, ?y)"]), [""; 0], "{other}");
    }
}

#[test]
fn each_atom_of_a_head_has_its_own_copy_with_the_atoms_that_can_drop_a_match() {
    assert_eq!(
        after("p(?x), r(?y), s(?x + 1) :- e(?x, ?y) .", &["q() :- p(1)", "q() :- r(2)"])[2..],
        [
            "p(?x), s(?(?x + 1)) :- magic1_of_p(?x), e(?x, ?y), ?(?x + 1) := ?x + 1 .",
            "r(?y), s(?(?x + 1)) :- magic1_of_r(?y), e(?x, ?y), ?(?x + 1) := ?x + 1 ."
        ]
    );
}

#[test]
fn no_magic_predicate_has_the_name_of_a_predicate() {
    assert_eq!(after("p(?x) :- magic1_of_p(?x), magic_(?x) .", &["q() :- p(a)"])[0], "magic__1_of_p(a)");
}
