//! Proofs, and the reasons why a fact does not hold, case by case.

use std::collections::BTreeSet;

use chasekit::proof::Reason;
use chasekit::{Chase, Error, Fact, Limit, Options, Program, Proof, Value};

use crate::support::checker::Checker;
use crate::support::parse;

fn fact(text: &str) -> Fact {
    text.parse().unwrap()
}

fn proof(text: &str, goal: &str) -> Proof {
    chasekit::chase(&parse(text)).unwrap().why(&fact(goal)).unwrap().unwrap()
}

/// The lines of the tree, without the rules after it.
fn tree(proof: &Proof) -> Vec<String> {
    proof.to_string().lines().take_while(|line| !line.is_empty()).map(str::to_owned).collect()
}

fn misses(text: &str, goal: &str) -> Vec<String> {
    let misses = chasekit::chase(&parse(text)).unwrap().why_not(&fact(goal)).unwrap();
    misses.iter().map(|miss| format!("{}:{}", miss.rule(), miss.to_string().split_once('\n').unwrap().1)).collect()
}

#[test]
fn a_shared_step_is_there_once() {
    let proof = proof("b(?x) :- a(?x) .\nc(?x) :- b(?x) .\nd(?x) :- b(?x), c(?x) .\na(1) .", "d(1)");
    let expected = "\
d(1)  by rule 3
├─ b(1)  by rule 1 [1]
│  └─ a(1)  input
└─ c(1)  by rule 2
   └─ b(1)  see [1]

rule 1 at <text>:1: b(?x) :- a(?x) .
rule 2 at <text>:2: c(?x) :- b(?x) .
rule 3 at <text>:3: d(?x) :- b(?x), c(?x) .";
    assert_eq!((proof.to_string().as_str(), proof.steps().len()), (expected, 4));
}

#[test]
fn a_proof_shows_where_a_null_was_made_and_merged() {
    let text =
        "boss(?x, !y), rich(!y) :- works(?x) .  ?a = ?b :- boss(?x, ?a), boss(?x, ?b) .  works(lee) . boss(lee, kim) .";
    let expected = [
        "rich(kim)  after a merge by rule 2",
        "├─ rich(_:0)  by rule 1, which makes _:0 for !y",
        "│  └─ works(lee)  input",
        "└─ kim = _:0  by rule 2",
        "   ├─ boss(lee, kim)  input",
        "   └─ boss(lee, _:0)  by rule 1, which makes _:0 for !y",
        "      └─ works(lee)  input",
    ];
    assert_eq!(tree(&proof(text, "rich(kim)")), expected);
    assert_eq!(tree(&proof(text, "rich(_:0)"))[0], "rich(_:0)  by rule 1, which makes _:0 for !y");
}

#[test]
fn a_proof_shows_what_was_absent_and_what_was_aggregated() {
    let text = "due(?who, #sum(?price, ?id) + 1) :- order(?id, ?who, ?price), ~paid(?id, ?sum), ?sum >= ?price .
        order(1, ada, 5) . order(2, ada, 5) . order(3, ada, 7) . order(4, ben, 1) . paid(2, 4) . paid(3, 7) .";
    let expected = [
        "due(ada, 11)  by rule 1, which aggregates 5 and 5",
        "├─ order(1, ada, 5)  input",
        "├─ order(2, ada, 5)  input",
        "├─ no paid(1, ?sum) with ?sum >= 5",
        "└─ no paid(2, ?sum) with ?sum >= 5",
    ];
    assert_eq!(tree(&proof(text, "due(ada, 11)")), expected);
}

#[test]
fn a_rule_can_put_its_step_into_words() {
    let proof = proof(r#"#[display(f"{?x} is human")] mortal(?x) :- human(?x) .  human("Kim") ."#, r#"mortal("Kim")"#);
    assert_eq!(proof.conclusion().wording(), Some("Kim is human"));
}

#[test]
fn a_proof_cites_the_rule_as_written_after_that_was_split() {
    let program = parse("far(?a) :- e(?a, ?b), e(?b, ?c), e(?c, ?d), end(?d) .  end(?x) :- far(?x) .  end(0) .");
    let mut chase = Chase::new(&program);
    chase
        .add_all(
            "e",
            (0..40).flat_map(|layer| (0..900).map(move |it| (30 * layer + 30 + it / 30, 30 * layer + it % 30))),
        )
        .unwrap();
    let proof = chase.run().unwrap().why(&fact("far(1170)")).unwrap().unwrap();
    let cites = |step: &&chasekit::proof::Step| *step.reason() == Reason::Rule(0);
    assert_eq!(proof.steps().iter().filter(cites).map(|step| step.premises().len()).collect::<Vec<_>>(), [4; 13]);
}

const COUNTER: &str = "n(?x + 1) :- n(?x), ?x < 30000 .  n(0) .";

#[test]
fn a_deep_proof_needs_no_stack_and_prints_in_linear_size() {
    let model = chasekit::chase(&parse(COUNTER)).unwrap();
    let prove = || {
        let proof = model.why(&fact("n(30000)")).unwrap().unwrap();
        (proof.steps().len(), proof.to_string().len())
    };
    let small = std::thread::Builder::new().stack_size(128 << 10);
    let (steps, bytes) = std::thread::scope(|scope| small.spawn_scoped(scope, prove).unwrap().join().unwrap());
    assert!(steps == 30_001 && bytes < 100 * steps, "{steps} {bytes}");
}

#[test]
fn the_steps_of_a_long_proof_do_not_each_look_at_all_facts() {
    let chain: String =
        (0..4000).map(|at| format!("e({at}, {}) . b({at}, {at}) . c(-{at}, -{at}) .", at + 1)).collect();
    for (rules, goal) in [
        ("r(?k, ?y) :- r(?k, ?x), e(?x, ?y) .  ?k = k :- r(?k, 4000) .  r(_:k, 0) .", "r(k, 4000)"),
        ("r(?k, ?x + 1) :- r(?k, ?x), ?x < 4000 .  ?k = k :- r(?k, 4000) .  r(_:k, 0) .", "r(k, 4000)"),
        ("r(1 - ?p, ?x + 1) :- r(?p, ?x), ?x < 4000 .  r(0, 0) .", "r(0, 4000)"),
        ("r(?k, ?x + ?d) :- r(?k, ?x), step(?k, ?d), ?x < 4000 .  r(a, 0) . step(a, 1) .", "r(a, 4000)"),
        ("g(?x + #count(?y)) :- e(?x, ?y) .  all(#count(?x)) :- g(?x) .", "all(4000)"),
        ("r(?y) :- r(?x), e(?x, ?y), b(?u, ?v), c(?v, ?u), ?u = ?v .  r(0) .", "r(4000)"),
    ] {
        let guard = chasekit_engine::Guard::new(Default::default());
        let mut chase = chasekit_engine::Chase::new(chasekit_plan::rule_set(&parse(rules)), &guard).unwrap();
        parse(&(chain.clone() + rules))
            .facts()
            .iter()
            .for_each(|it| _ = chase.database_mut().add_fact(it, &mut guard.meter()).unwrap());
        chase.run(u64::MAX, &mut guard.meter()).unwrap();
        guard.allow_steps(1_000_000);
        let chase = chasekit_engine::MaintainedChase::from(chase);
        let steps = chase.prover(&mut guard.meter()).prove_fact(&fact(goal)).map(|proof| proof.unwrap().len());
        assert!(steps.is_ok_and(|steps| steps > 4000), "{rules}");
    }
}

#[test]
fn the_least_of_merged_names_rests_on_their_merge() {
    let mut program = parse("m(#min(?x)) :- p(?x) .  a = c .  p(b) . p(c) .");
    program.set_unique_names(false).unwrap();
    let proof = chasekit::chase(&program).unwrap().why(&fact("m(c)")).unwrap().unwrap();
    assert!(proof.steps().iter().any(|step| step.claim().to_string() == "a = c"), "{proof}");
}

#[test]
fn a_null_is_asked_for_as_it_prints_and_a_rule_is_quoted_as_it_was_written() {
    let proof = proof("r(?x,?y)\n  :- p(?x, _), q(?y).  p(_:1, a) . q(_:0) .", "r(_:1, _:0)");
    assert!(proof.to_string().ends_with("rule 1 at <text>:1: r(?x,?y) :- p(?x, _), q(?y)."), "{proof}");
}

#[test]
fn a_proof_heeds_the_limits_of_its_chase() {
    let mut chase = Chase::from(chasekit::chase(&parse(COUNTER)).unwrap());
    chase.set_options(Options::new().max_memory(2_000_000));
    assert!(chase.why(&fact("n(3)")).unwrap().is_some());
    assert_eq!(chase.why(&fact("n(30000)")).unwrap_err().limit(), Some(Limit::Memory));
}

#[test]
fn a_violation_has_a_proof_until_it_is_cured() {
    let mut chase = Chase::new(&parse(":- b(?x), c(?x) .  b(?x) :- a(?x) .  a(1) . c(1) ."));
    let Err(Error::Inconsistent(violations)) = chase.run() else { panic!() };
    let proof = chase.why_violation(&violations[0]).unwrap().unwrap();
    assert_eq!(
        tree(&proof),
        ["violation  by constraint 1", "├─ b(1)  by rule 1", "│  └─ a(1)  input", "└─ c(1)  input"]
    );
    assert!(chase.why_not(&fact("b(2)")).unwrap().is_none());
    chase.remove("a", 1).unwrap();
    assert!(chase.why_violation(&violations[0]).unwrap().is_none());
}

#[test]
fn only_an_answer_has_a_proof() {
    let model = chasekit::chase(&parse("p(a, 1) . p(a, 2) . p(b, 1) .")).unwrap();
    let query = "q(?x, #count(?y)) :- p(?x, ?y) .".parse().unwrap();
    let steps = |count: &[i64]| {
        let answer: Vec<Value> =
            std::iter::once(Value::iri("a")).chain(count.iter().copied().map(Value::integer)).collect();
        model.why_answer(&query, &answer).unwrap().map(|proof| proof.steps().len())
    };
    assert_eq!([steps(&[2]), steps(&[1]), steps(&[]), steps(&[2, 2])], [Some(3), None, None, None]);
}

#[test]
fn each_rule_that_fits_tells_the_first_literal_that_fails() {
    let text = "may(?u, ?d) :- role(?u, ?r), grants(?r, ?d), ~barred(?u) .
        may(root, ?d) :- grants(_, ?d) .
        may(?u, ?d) :- ?n > 3, ~owes(?u, ?sum), ?sum > ?n, level(?u, ?n), grants(_, ?d) .
        role(ada, guest) . role(ben, staff) . grants(staff, plan) . barred(ben) . level(ada, 2) . level(ben, 4) . owes(ben, 1) . owes(ben, 9) .";
    let of_ada = ["0:  grants(?r, ?d) fails, as in grants(guest, plan)", "2:  ?n > 3 fails, as in 2 > 3"];
    assert_eq!(misses(text, "may(ada, plan)"), of_ada);
    let of_ben =
        ["0:  ~barred(?u) fails, because of barred(ben)", "2:  ~owes(?u, ?sum) fails, because of owes(ben, 9)"];
    assert_eq!(misses(text, "may(ben, plan)"), of_ben);
    assert!(misses(text, "may(root, plan)").is_empty() && misses(text, "role(cy, staff)").is_empty());
}

#[test]
fn a_head_can_be_what_fails() {
    let text = "q(?x + 1) :- p(?x) .  q(7), r(1 / ?x) :- p(?x) .  q(#count(?x)) :- p(?x) .  p(0) .";
    let found = misses(text, "q(7)");
    assert_eq!(found[..2], ["0:  ?x + 1 = 7 fails, as in 0 + 1 = 7", "1:  1 / ?x has no value, as in 1 / 0"]);
    assert_eq!(found[2], "2:  its body holds, but its head has q(1) instead");
    assert_eq!(
        misses("s(#sum(1 / ?y)), t(?y) :- p(?y) .  p(1) . p(0) .", "t(0)"),
        ["0:  1 / ?y has no value, as in 1 / 0"]
    );
    assert_eq!(
        misses("s(#max(?y)) :- p(?y) .  p(_:a) .", "s(0)"),
        ["0:  its body holds, but its aggregate has no value"]
    );
    let text = "r(?x, !y, !y) :- p(?x) .  p(a) .";
    assert_eq!(misses(text, "r(a, b, b)"), ["0:  its body holds, but its head has r(a, _:0, _:0) instead"]);
    assert!(misses(text, "r(a, b, c)").is_empty());
}

#[test]
fn the_checker_turns_down_a_proof_from_other_rules_or_facts() {
    let text = "b(?x) :- a(?x), ~c(?x) .  n(#count(?x)) :- b(?x) .  a(1) . a(2) .";
    let proof = proof(text, "n(2)");
    let is_accepted = |text: &str| {
        let program: Program = parse(text);
        let chase = Chase::from(chasekit::chase(&program).unwrap());
        Checker::new(&program, &BTreeSet::from_iter(program.facts().to_vec()), &chase).check(&proof, None).is_ok()
    };
    assert!(is_accepted(text));
    for (old, new) in [
        ("a(2) .", ""),
        ("a(2) .", "a(2) . a(3) ."),
        ("a(2) .", "a(2) . c(2) ."),
        ("b(?x) :- a", "b(1) :- a"),
        ("#count", "#sum"),
    ] {
        assert!(!is_accepted(&text.replace(old, new)), "{new}");
    }
}

#[cfg(feature = "files")]
#[test]
fn an_input_fact_keeps_its_file_through_edits() {
    use chasekit::proof::Claim;

    let folder = crate::support::folder::Folder::new().with("one.csv", "1\n2\n3\n").with("two.csv", "3\n4\n");
    let imports = ["one", "two"].map(|name| format!("@import p :- csv {{ resource = \"{name}.csv\" }} .")).concat();
    // A removal under a merge makes the chase begin again.
    for merge in ["", "?a = ?b :- same(?a, ?b) .  same(_:x, a) ."] {
        let mut chase = Chase::new(&folder.program(&format!("{imports} p(?x) :- q(?x) .  p(0) .  {merge}")).unwrap());
        chase.add("p", 5).unwrap();
        chase.run().unwrap();
        chase.remove("p", 1).unwrap();
        chase.add("p", 1).unwrap();
        let model = chase.run().unwrap();
        let file = |number: i32| {
            let proof = model.why(&Fact::from_tuple("p", number).unwrap()).unwrap().unwrap();
            let (Reason::Input(file), Claim::Fact(_)) = (proof.conclusion().reason(), proof.conclusion().claim())
            else {
                panic!()
            };
            file.as_ref().map_or(String::new(), |file| file[file.len() - 7..].to_owned())
        };
        assert_eq!([0, 1, 2, 3, 4, 5].map(file), ["", "", "one.csv", "one.csv", "two.csv", ""]);
    }
}

#[cfg(feature = "pictures")]
#[test]
fn names_stay_text_in_pictures() {
    let value = Value::string("\"]; <b>&amp;\\\u{7}");
    let mut program = parse(r#"#[display(?x)] q(?x) :- p(?x) ."#);
    program.add_fact(Fact::new("p", [value.clone()])).unwrap();
    let proof = chasekit::chase(&program).unwrap().why(&Fact::new("q", [value])).unwrap().unwrap();
    assert!(proof.to_dot().contains("by rule 1: \\\"]; <b>&amp;amp;\\\\\u{fffd}\"];"), "{}", proof.to_dot());
    assert!(proof.to_svg().contains("by rule 1: \"]; &lt;b&gt;&amp;amp;\\\u{fffd}</tspan>"), "{}", proof.to_svg());
    assert!(!proof.to_string().contains('\u{7}'));
}
