//! Removals, changes, clones and trials, case by case.

use std::collections::BTreeSet;

use chasekit::{CancelToken, Chase, Error, Fact, Iri, Limit, Options, Value};

use crate::support::{listed, null_free, parse};

fn fact(text: &str) -> Fact {
    text.parse().unwrap()
}

fn finished(text: &str) -> Chase {
    chasekit::chase(&parse(text)).unwrap().into()
}

/// What a run changes, with `+` or `-` before each fact.
fn changes(chase: &mut Chase) -> Vec<String> {
    let changes = chase.run().unwrap().changes();
    let mut all: Vec<String> =
        changes.added().map(|it| format!("+{it}")).chain(changes.removed().map(|it| format!("-{it}"))).collect();
    all.sort();
    all
}

fn after_removing(text: &str, removed: &str) -> Vec<String> {
    let mut chase = finished(text);
    assert!(chase.remove_fact(&fact(removed)).unwrap());
    changes(&mut chase)
}

const REACH: &str = "r(?y) :- r(?x), e(?x, ?y) .  r(a) . e(a, b) . e(b, c) . e(c, b) .";

#[test]
fn facts_that_only_hold_one_another_up_go() {
    assert_eq!(after_removing(REACH, "e(a, b)"), ["-e(a, b)", "-r(b)", "-r(c)"]);
}

#[test]
fn a_fact_with_a_longer_derivation_stays() {
    assert_eq!(after_removing(&format!("{REACH} e(a, d) . e(d, f) . e(f, c) ."), "e(a, b)"), ["-e(a, b)"]);
}

#[test]
fn only_input_facts_are_removed_and_each_once() {
    let mut chase = finished(&format!("{REACH} r(c) ."));
    let removed = ["r(b)", "r(z)", "other(a)"].map(|text| chase.remove_fact(&fact(text)).unwrap());
    assert!(removed == [false; 3] && chase.model().is_some());
    assert_eq!([(); 2].map(|()| chase.remove_fact(&fact("r(c)")).unwrap()), [true, false]);
    assert!(chase.model().is_none() && changes(&mut chase).is_empty());
    assert!(chase.remove_fact(&fact("r(a, b)")).unwrap_err().to_string().contains("arity"));
}

#[test]
fn a_trigger_that_has_lost_what_satisfied_it_gets_a_null_with_a_new_number() {
    let mut chase = finished("boss(?x, !y) :- works(?x) .  works(ada) . works(ben) . boss(ben, cy) .");
    chase.remove_fact(&fact("works(ada)")).unwrap();
    chase.remove_fact(&fact("boss(ben, cy)")).unwrap();
    assert_eq!(changes(&mut chase), ["+boss(ben, _:1)", "-boss(ada, _:0)", "-boss(ben, cy)", "-works(ada)"]);
    assert_eq!(chase.facts_so_far().null_count(), 1);
}

#[test]
fn a_new_null_that_makes_up_for_a_lost_fact_reaches_negation() {
    let rules = "boss(?x, !y), acting(!y) :- works(?x) .
        #[allow(order)] calm() :- works(?x), ~acting(?y), isNull(?y) .";
    let changed = after_removing(&format!("{rules} works(ada) . boss(ada, cy) . acting(cy) ."), "boss(ada, cy)");
    assert_eq!(changed, ["+acting(_:0)", "+boss(ada, _:0)", "-boss(ada, cy)", "-calm()"]);
}

#[test]
fn a_removal_cures_a_violation_and_a_clash() {
    for rule in [":- boss(?x, ?a), boss(?x, ?b), ?a != ?b .", "?a = ?b :- boss(?x, ?a), boss(?x, ?b) ."] {
        let mut chase = finished(&format!("{rule} boss(lee, kim) ."));
        chase.add_fact(fact("boss(lee, sam)")).unwrap();
        assert!(matches!(chase.run(), Err(Error::Inconsistent(_) | Error::Clash(_))));
        chase.remove_fact(&fact("boss(lee, kim)")).unwrap();
        assert_eq!(changes(&mut chase), ["+boss(lee, sam)", "-boss(lee, kim)"]);
    }
}

#[test]
fn a_merge_is_undone_with_the_fact_that_caused_it() {
    let text = "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .  boss(lee, _:b) . rich(_:b) . boss(lee, kim) .";
    assert_eq!(
        after_removing(text, "boss(lee, kim)"),
        ["+boss(lee, _:0)", "+rich(_:0)", "-boss(lee, kim)", "-rich(kim)"]
    );
    assert!(!finished(text).remove_fact(&fact("rich(kim)")).unwrap());
}

#[test]
fn a_key_forgets_the_row_that_stood_for_its_group() {
    let mut chase = finished("?a = ?b :- p(?k, ?a, ?i), p(?k, ?b, ?j) .  p(k, a, 1) . p(k, a, 2) . p(m, a, 1) .");
    for (removed, added, clashes) in [("p(m, a, 1)", "p(m, b, 1)", false), ("p(k, a, 1)", "p(k, b, 3)", true)] {
        chase.remove_fact(&fact(removed)).unwrap();
        chase.add_fact(fact(added)).unwrap();
        assert_eq!(matches!(chase.run(), Err(Error::Clash(_))), clashes);
    }
}

#[test]
fn warnings_count_only_the_matches_that_are_left() {
    let mut chase = finished("q(6 / ?y) :- p(?x, ?y) .  p(a, 0) . p(b, 0) . p(c, 2) .");
    for (removed, count) in [("p(a, 0)", Some("1 match")), ("p(b, 0)", None)] {
        chase.remove_fact(&fact(removed)).unwrap();
        let warnings: Vec<String> = chase.run().unwrap().warnings().iter().map(ToString::to_string).collect();
        assert!(
            warnings.len() == count.iter().len() && count.is_none_or(|it| warnings[0].contains(it)),
            "{warnings:?}"
        );
    }
}

fn chain(links: usize) -> Chase {
    let mut chase = Chase::new(&parse("r(?y), seen(?y, !z) :- r(?x), e(?x, ?y) .  r(0) ."));
    chase.add_all("e", (0..links).map(|link| (link, link + 1))).unwrap();
    chase.run().unwrap();
    chase
}

#[test]
fn a_removal_that_is_cut_short_shows_only_the_input() {
    let (mut chase, token) = (chain(5000), CancelToken::new());
    chase.set_options(Options::new().cancel_token(token.clone()));
    token.cancel();
    assert!(chase.remove("e", (10, 11)).unwrap());
    assert_eq!(chase.facts_so_far().len(), 5000);
    assert_eq!(chase.run().unwrap_err().limit(), Some(Limit::Cancelled));
    token.reset();
    assert_eq!(chase.run().unwrap().facts().count("r"), 11);
}

#[test]
fn a_removal_keeps_the_nulls_that_do_not_rest_on_it() {
    let mut chase = chain(5000);
    chase.remove("e", (4998, 4999)).unwrap();
    assert_eq!(
        changes(&mut chase),
        ["-e(4998, 4999)", "-r(4999)", "-r(5000)", "-seen(4999, _:4998)", "-seen(5000, _:4999)"]
    );
}

/// Joins that are split and that lack indexes, in relations that are too large to be scanned.
#[test]
fn edits_of_large_relations_give_what_a_fresh_chase_does_on_any_number_of_threads() {
    let rules = parse(
        "two(?a, ?c) :- e(?a, ?b), e(?b, ?c) .
         far(?a) :- marked(?d), e(?a, ?b), e(?b, ?c), e(?c, ?d) .
         wide(?a, ?b, !n), tag(!n) :- e(?a, ?b), marked(?b) .
         next(?a) :- far(?a), marked(?b), ?b = ?a + 1 .",
    );
    let mut rng = fastrand::Rng::with_seed(1);
    let edge = |rng: &mut fastrand::Rng| Fact::from_tuple("e", (rng.u32(..3000), rng.u32(..3000))).unwrap();
    let mark = |rng: &mut fastrand::Rng| Fact::from_tuple("marked", rng.u32(..3000)).unwrap();
    let mut input: BTreeSet<Fact> =
        (0..9300).map(|at| if at < 9000 { edge(&mut rng) } else { mark(&mut rng) }).collect();
    let start = |input: &BTreeSet<Fact>, threads: usize| {
        let mut chase = Chase::with_options(&rules, Options::new().threads(threads));
        input.iter().for_each(|fact| chase.add_fact(fact.clone()).unwrap());
        chase.run().unwrap();
        chase
    };
    let mut chases = [start(&input, 1), start(&input, 3)];
    // The larger batches leave enough waste for a sweep.
    for batch in [1, 1, 5, 40, 3000, 1, 3000, 2] {
        let removed = rng.choose_multiple(input.iter().cloned(), batch);
        let added: Vec<Fact> = (0..batch)
            .map(|_| if rng.usize(..20) > 0 && batch > 1 { edge(&mut rng) } else { mark(&mut rng) })
            .collect();
        for chase in &mut chases {
            let before = listed(chase.facts_so_far());
            let edit = |chase: &mut Chase| {
                assert!(removed.iter().all(|fact| chase.remove_fact(fact).unwrap()));
                added.iter().for_each(|fact| chase.add_fact(fact.clone()).unwrap());
                chase.run().unwrap();
            };
            chase.trial(edit);
            assert!(listed(chase.facts_so_far()) == before, "{batch}");
            edit(chase);
        }
        removed.iter().for_each(|fact| _ = input.remove(fact));
        input.extend(added);
        let fresh = start(&input, 1);
        assert!(null_free(chases[0].facts_so_far()) == null_free(fresh.facts_so_far()), "{batch}");
        assert_eq!(chases[0].facts_so_far().count("wide"), fresh.facts_so_far().count("wide"));
        assert!(listed(chases[0].facts_so_far()) == listed(chases[1].facts_so_far()), "{batch}");
    }
}

#[test]
fn long_series_of_edits_and_trials_stay_within_a_small_memory() {
    let rules = "token(?s, ?u, !t), live(!t) :- session(?s, ?u), ~barred(?u) .  count(#count(?s)) :- session(?s, _) .";
    for key in ["", "?a = ?b :- session(?s, ?a), session(?s, ?b) .  session(s, _:u) . session(s, ada) ."] {
        let mut chase = finished(&format!("{rules} {key} session(t, ben) ."));
        let facts = chase.facts_so_far().len();
        chase.set_options(Options::new().max_memory(400_000));
        for number in 0..if key.is_empty() { 12_000 } else { 3000 } {
            let session = (format!("{number:0200}"), Value::null(format!("user{number}")).unwrap());
            let open = |chase: &mut Chase| {
                chase.add("session", &session).map_err(Error::from).and_then(|()| chase.run().map(drop))
            };
            if number / 1000 % 2 == 0 {
                open(&mut chase).unwrap();
                assert!(chase.remove("session", &session).unwrap());
                chase.run().unwrap();
            } else {
                chase.trial(open).unwrap();
            }
        }
        assert_eq!(chase.facts_so_far().len(), facts);
    }
}

#[test]
fn a_clone_goes_its_own_way() {
    let mut chase = finished(REACH);
    let (model, mut clone) = (chase.model().unwrap().clone(), chase.clone());
    chase.remove_fact(&fact("e(a, b)")).unwrap();
    clone.add_fact(fact("e(c, d)")).unwrap();
    let counts = [chase.run().unwrap(), clone.run().unwrap(), &model].map(|model| model.facts().count("r"));
    assert_eq!(counts, [1, 4, 3]);
}

#[test]
fn a_trial_leaves_no_trace_but_the_numbers_of_its_nulls() {
    let mut chase = finished("boss(?x, !y) :- works(?x) .  works(ada) . works(ben) . boss(ben, cy) .");
    let before = listed(chase.facts_so_far());
    let kept = chase.trial(|chase| {
        chase.set_options(Options::new().max_nulls(1));
        chase.remove("works", Iri("ada")).unwrap();
        chase.remove("boss", [Iri("ben"), Iri("cy")]).unwrap();
        chase.trial(|chase| chase.add("new", 1)).unwrap();
        chase.run().unwrap().clone()
    });
    assert!(listed(kept.facts()).contains(&"boss(ben, _:1)".to_owned()));
    assert_eq!(listed(chase.model().unwrap().facts()), before);
    chase.add("new", (1, 2)).unwrap();
    chase.add("works", Iri("dan")).unwrap();
    assert_eq!(changes(&mut chase), ["+boss(dan, _:2)", "+new(1, 2)", "+works(dan)"]);
}

#[test]
fn a_trial_goes_back_after_a_panic() {
    let mut chase = finished(REACH);
    let attempt = |chase: &mut Chase| {
        chase.remove_fact(&fact("r(a)")).unwrap();
        std::panic::resume_unwind(Box::new(()))
    };
    assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| -> bool { chase.trial(attempt) })).is_err());
    assert_eq!(chase.model().unwrap().facts().count("r"), 3);
}

#[cfg(feature = "files")]
#[test]
fn a_row_of_a_table_is_removed_before_or_after_that_is_read() {
    let folder = crate::support::folder::Folder::new().with("e.csv", "a,b\nb,c\nc,d\n");
    let program =
        folder.program("@import e :- csv { resource = \"e.csv\" } .  r(?y) :- r(?x), e(?x, ?y) .  r(a) .").unwrap();
    for most_facts in [None, Some(0), Some(3), Some(5), Some(100)] {
        let mut chase = Chase::new(&program);
        if let Some(most) = most_facts {
            chase.set_options(Options::new().max_facts(most));
            assert_eq!(chase.run().is_ok(), most == 100);
        }
        assert!(["e(a, b)", "e(b, c)"].iter().all(|text| chase.remove_fact(&fact(text)).unwrap()));
        chase.add_fact(fact("e(a, b)")).unwrap();
        _ = chase.run();
        assert!(!chase.facts_so_far().contains(&fact("e(b, c)")));
        chase.set_options(Options::new());
        let facts = BTreeSet::from_iter(listed(chase.run().unwrap().facts()));
        assert_eq!(Vec::from_iter(facts), ["e(a, b)", "e(c, d)", "r(a)", "r(b)"], "{most_facts:?}");
    }
}

#[cfg(feature = "files")]
#[test]
fn a_null_that_was_removed_does_not_count_against_negation_beside_a_key() {
    let rules =
        "@import emp :- csv { resource = \"emp.csv\" } .  ?a = ?b :- boss(?x, ?a), boss(?x, ?b) .  boss(a, _:n) .";
    let folder = crate::support::folder::Folder::new().with("emp.csv", "a\n_:n\n");
    let start = |rule: &str| Chase::new(&folder.program(&format!("{rules} {rule}")).unwrap());
    let mut chase = start("boss(?x, !y) :- emp(?x), ~left(?x) .");
    assert!(chase.clone().run().is_err());
    chase.remove_fact(&fact("emp(_:n)")).unwrap();
    chase.run().unwrap();

    let mut chase = start("boss(?x, !y) :- emp(?x), ok(?x), ~left(?x) .");
    chase.run().unwrap();
    assert!(chase.add_fact(fact("ok(_:n)")).is_err());
    chase.remove_fact(&fact("emp(_:n)")).unwrap();
    chase.add_fact(fact("ok(_:n)")).unwrap();
}

#[test]
fn a_fact_that_waits_for_a_run_is_removed_by_the_label_or_the_number_of_its_null() {
    let mut chase = finished("p(_:n) .");
    let forms = [Value::null("n").unwrap(), chase.present_name(&Value::null("n").unwrap())];
    for (added, removed) in [(0, 1), (1, 0)] {
        chase.add("p", &forms[added]).unwrap();
        chase.add("q", &forms[added]).unwrap();
        assert!(chase.remove("q", &forms[removed]).unwrap() && changes(&mut chase).is_empty());
    }
}

#[test]
fn a_computed_fact_stays_while_some_row_gives_it_even_across_trials() {
    let mut chase = Chase::new(&parse("d(?v + 1, STR(?v)) :- n(?x, ?v), ~off(?x) ."));
    chase.add_all("n", (0..2000).map(|number| (number, number / 2))).unwrap();
    chase.run().unwrap();
    let count_without = |chase: &mut Chase, row: (i32, i32)| {
        assert!(chase.remove("n", row).unwrap());
        chase.run().unwrap().facts().count("d")
    };
    assert_eq!(count_without(&mut chase, (0, 0)), 1000);
    for (added, off) in [((5000, 7), 9000), ((5001, 8), 1)] {
        chase.trial(|chase| {
            chase.add("n", added).and_then(|()| chase.add("off", off)).unwrap();
            chase.run().unwrap();
            count_without(chase, (2 * added.1, added.1));
        });
    }
    chase.add("n", (5002, 0)).unwrap();
    chase.run().unwrap();
    assert_eq!([(1, 0), (14, 7), (15, 7)].map(|row| count_without(&mut chase, row)), [1000, 1000, 999]);
}
