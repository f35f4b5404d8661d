//! Whether rules entail a rule, and whether one query is contained in another.

use chasekit::{Counterexample, Entailment, Limit, Options, Program, Rule, entails, is_contained};

use crate::support::equality::naive::sides;
use crate::support::naive::{self, Binding, Instance};
use crate::support::{check, guarded, parse};

fn limited() -> Options {
    Options::new().max_facts(5000)
}

/// The facts are a model of `program`, and the bindings are a match for which `rule` fails.
fn assert_refutes(counterexample: &Counterexample, program: &Program, rule: &Rule) {
    let facts: Instance = counterexample.facts().iter().cloned().collect();
    let binding: Binding = counterexample.bindings().map(|(name, value)| (name.to_owned(), value.clone())).collect();
    let has_match = |atoms, binding: &Binding| !naive::matches(atoms, &facts, binding).is_empty();
    assert!(naive::is_model(program.rules(), &facts), "{facts:?}\n{program}{rule}");
    assert!(!program.constraints().iter().any(|it| has_match(it.body(), &Binding::new())), "{program}{rule}");
    assert!(naive::ground(rule.body(), &binding, 0).iter().all(|fact| facts.contains(fact)), "{program}{rule}");
    let holds = has_match(rule.head(), &binding) && sides(rule, &binding).all(|[left, right]| left == right);
    assert!(!holds, "{program}{rule}");
}

/// Whether it is entailed. A counterexample is checked.
fn follows(rules: &str, rule: &str) -> bool {
    let (program, rule) = (parse(rules), rule.parse().unwrap());
    match entails(&program, &rule, &limited()).unwrap() {
        Entailment::Yes => return true,
        Entailment::No(counterexample) => assert_refutes(&counterexample, &program, &rule),
        Entailment::Open(stopped) => panic!("{stopped}"),
    }
    false
}

#[test]
fn a_counterexample_also_satisfies_the_rules_that_have_nothing_to_do_with_the_claim() {
    let rules = "staff(?x), desk(?x, !d) :- clerk(?x) .  next(?d, !e), desk(!y, !e) :- desk(_, ?d) .";
    assert!(follows(rules, "staff(?x) :- clerk(?x)"));
    assert!(!follows(rules, "boss(?x) :- clerk(?x)"));
}

#[test]
fn the_facts_of_the_program_play_no_part() {
    assert!(!follows("p(a) .  r(?x) :- p(?x) .", "r(a) :- s(?x)"));
    assert!(follows("r(a) :- s(?x) .", "r(!y) :- s(b)"));
}

#[test]
fn keys_merge_variables_and_constants() {
    let key = "?y = ?z :- r(?x, ?y), r(?x, ?z) .";
    assert!(follows(key, "?u = ?v :- r(?x, ?y), r(?x, ?z), r(?y, ?u), r(?z, ?v)"));
    assert!(follows(key, "p(a), ?y = a :- r(?x, ?y), r(?x, a), p(?y)"));
    assert!(!follows(key, "?y = ?z :- r(?y, ?x), r(?z, ?x)"));
}

#[test]
fn a_body_that_cannot_hold_entails_everything() {
    assert!(follows("?y = ?z :- r(?x, ?y), r(?x, ?z) .", "p(?x) :- r(?x, a), r(?x, b)"));
    assert!(follows(":- p(?x), s(?x) .  s(?x) :- t(?x) .", "r(?x, ?x) :- p(?x), t(?x)"));
}

#[test]
fn a_variable_is_not_taken_for_a_null_of_the_same_name() {
    assert!(!follows("claim(_:x) :- p(?y) .", "claim(?x) :- p(?x)"));
    assert!(follows("claim(_:x) :- p(?y) .", "claim(_:x) :- p(?x)"));
    assert!(!follows("", "?x = _:x :- p(?x)"));
}

#[test]
fn an_equality_fact_is_a_rule_like_any_other() {
    let mut program = parse("a = b .  b = c .");
    program.set_unique_names(false).unwrap();
    let decide = |claim: &str| entails(&program, &parse(claim).rules()[0], &limited()).unwrap();
    assert_eq!([decide("a = c ."), decide("p(c) :- p(a) .")], [Entailment::Yes, Entailment::Yes]);
    assert!(matches!(decide("a = d ."), Entailment::No(_)));
}

#[test]
fn what_holds_in_finite_models_only_is_open() {
    let program = parse("r(?y, !z) :- r(?x, ?y) .  r(?x, ?z) :- r(?x, ?y), r(?y, ?z) .");
    let outcome = entails(&program, &"r(!z, !z) :- r(?x, ?y)".parse().unwrap(), &Options::new().max_nulls(50));
    assert!(matches!(outcome, Ok(Entailment::Open(stopped)) if stopped.limit() == Limit::Nulls), "{outcome:?}");
}

#[test]
fn containment_heeds_constants_and_repeated_variables_in_heads() {
    let program = parse("r(?x, !y), p(!y) :- p(?x) .  s(?x, ?x) :- p(?x) .");
    let contained = |inner: &str, outer: &str| match is_contained(
        &program,
        &inner.parse().unwrap(),
        &outer.parse().unwrap(),
        &limited(),
    )
    .unwrap()
    {
        Entailment::Open(stopped) => panic!("{stopped}"),
        outcome => outcome == Entailment::Yes,
    };
    assert!(contained("q(?x, ?x) :- p(?x)", "q(?y, ?x) :- s(?x, ?y), r(?x, ?z), r(?z, _)"));
    assert!(!contained("q(?x, ?y) :- s(?x, ?y)", "q(?x, ?x) :- s(?x, _)"));
    assert!(contained("q(a) :- p(a)", "q(?x) :- r(?x, _)"));
    assert!(!contained("q(?x) :- p(?x), p(a)", "q(a) :- p(a)"));
    assert!(!contained("q() :- p(?x)", "q() :- r(?x, ?y), r(?y, ?x)"));
}

#[test]
fn an_atom_that_is_named_like_a_test_stays_an_atom() {
    let inner = r#"q("ab", "a") :- p(_)"#.parse().unwrap();
    let outcome = is_contained(&Program::new(), &inner, &"q(?x, ?y) :- contains(?x, ?y)".parse().unwrap(), &limited());
    assert!(matches!(outcome, Ok(Entailment::No(_))), "{outcome:?}");
}

#[test]
fn the_top_of_dlgp_holds_of_every_constant() {
    let program = Program::parse_as("@top t\n@rules\np(X, a) :- t(X).", chasekit::Dialect::Dlgp).unwrap();
    assert_eq!(entails(&program, &"p(b, a) :- z()".parse().unwrap(), &limited()).unwrap(), Entailment::Yes);
    let program = Program::parse_as("@top t\n@rules\np(X) :- t(X).", chasekit::Dialect::Dlgp).unwrap();
    assert_eq!(entails(&program, &"p(!y) :- z()".parse().unwrap(), &limited()).unwrap(), Entailment::Yes);
}

#[test]
fn what_can_tell_a_null_from_a_constant_is_refused_by_name() {
    let refusal =
        |rules: &str, rule: &str| entails(&parse(rules), &rule.parse().unwrap(), &limited()).unwrap_err().to_string();
    assert!(refusal("p(?x) :- s(?x), ~t(?x) .", "p(?x) :- s(?x)").contains("negation is not supported"));
    assert!(refusal("", "p(?x) :- s(?x), ?x > 1").contains("a comparison is not supported"));
    assert!(refusal("", "?x = ?x + 1 :- s(?x)").contains("arithmetic or a function is not supported"));
    assert!(refusal("", "p(#count(?x)) :- s(?x)").contains("an aggregate is not supported"));
    assert!(refusal("p(?x) :- s(?x) .", "p(?x, ?x) :- s(?x)").contains("arity"));
    let (one, two) = ("q(?x) :- p(?x)".parse().unwrap(), "q(?x, ?x) :- p(?x)".parse().unwrap());
    assert!(is_contained(&Program::new(), &one, &two, &limited()).unwrap_err().to_string().contains("as many terms"));
}

#[test]
fn on_random_rules_each_no_has_a_counterexample_and_each_yes_a_chase_that_shows_it() {
    let yeses = std::cell::Cell::new(0);
    let share = check(300, |dice| {
        let constraint = if dice.one_in(4) { format!(":- {} .", guarded::body(dice)) } else { String::new() };
        let program = parse(&(guarded::rules(dice) + &constraint));
        let head = guarded::body(dice).replace("?", "!").replace("!x", "?x");
        let rule: Rule = format!("{head} :- p(?x), r(?x, ?o), {}", guarded::atom(dice, &["?x", "?o"])).parse().unwrap();
        match entails(&program, &rule, &limited()).unwrap() {
            Entailment::No(counterexample) if counterexample.facts().len() < 300 => {
                assert_refutes(&counterexample, &program, &rule);
                return true;
            }
            Entailment::Yes => {
                let mut frozen = program.clone();
                naive::ground(rule.body(), &Binding::new(), 0).into_iter().for_each(|it| frozen.add_fact(it).unwrap());
                let query = format!("q() :- {}", head.replace("?x", "_:x_0").replace("!", "?")).parse().unwrap();
                let shows = |most_facts: u64| {
                    let mut chase = chasekit::Chase::with_options(&frozen, Options::new().max_facts(most_facts));
                    chase.run().is_err_and(|it| it.limit().is_none())
                        || !chase.answers_so_far(&query).unwrap().is_empty()
                };
                assert!(shows(5000) || shows(1_000_000), "{program}{rule}");
                yeses.set(yeses.get() + 1);
            }
            _ => {}
        }
        false
    });
    assert!(share > 0.5 && yeses.get() > 30, "{share} {yeses:?}");
}
