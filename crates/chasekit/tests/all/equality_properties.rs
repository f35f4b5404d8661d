//! Equality rules on random programs: the engine against two plainer chases, and verdicts against the engine.

use std::cell::Cell;
use std::collections::BTreeSet;

use chasekit::{Analyzer, Chase, Clash, Error, Fact, Limit, Model, Options, Program, Value, Verdict};

use crate::chase_properties::answers;
use crate::support::equality::naive::{Failure, sides, with_constants};
use crate::support::equality::{axioms, generate, naive};
use crate::support::generator::Dice;
use crate::support::naive::{Binding, Instance, ground, matches};
use crate::support::{check, listed, null_free, parse};

const MOST_FACTS: u64 = 60;

fn program(text: &str, has_unique_names: bool) -> Program {
    let mut program = parse(text);
    program.set_unique_names(has_unique_names).unwrap();
    program
}

fn random_program(dice: &mut Dice<'_>) -> Program {
    program(&(generate::rules(dice) + &generate::facts(dice, 16)), dice.one_in(2))
}

fn limited(options: Options) -> Options {
    options.max_facts(MOST_FACTS).max_nulls(MOST_FACTS)
}

fn run(program: &Program, options: Options) -> Result<Model, Error> {
    Ok(Chase::with_options(program, limited(options)).finish()?)
}

/// Whether two terms of the input have merged.
fn has_merged(model: &Model) -> bool {
    let names = ["a", "b", "c", "_:n", "_:m", "_:k", "_:j"].map(|name| model.present_name(&name.parse().unwrap()));
    BTreeSet::from_iter(&names).len() < names.len()
}

fn assert_is_model(model: &Model, program: &Program) {
    let facts: Instance = model.facts().iter().collect();
    assert_eq!(facts.len(), model.facts().len(), "{program}");
    let name = |value: &Value| model.present_name(value);
    assert!(facts.iter().flat_map(Fact::values).filter(|it| it.is_null()).all(|null| name(null) == *null), "{program}");
    assert!(program.facts().iter().all(|fact| model.facts().contains(fact)), "{program}");
    for rule in program.rules() {
        for binding in matches(&with_constants(rule.body(), name), &facts, &Binding::new()) {
            assert!(!matches(&with_constants(rule.head(), name), &facts, &binding).is_empty(), "{rule}\n{program}");
            assert!(sides(rule, &binding).all(|[left, right]| name(&left) == name(&right)), "{rule}\n{program}");
        }
    }
}

/// The match is one of the rule's body among the facts, and it equates the two constants.
fn assert_is_shown(clash: &Clash, chase: &Chase, program: &Program) {
    let (rule, name) = (&program.rules()[clash.rule()], |value: &Value| chase.present_name(value));
    let binding: Binding = clash.bindings().map(|(name, value)| (name.to_owned(), value.clone())).collect();
    assert_eq!(ground(&with_constants(rule.body(), name), &binding, 0), clash.facts(), "{program}");
    assert!(clash.facts().iter().all(|fact| chase.facts_so_far().contains(fact)), "{program}");
    assert!(sides(rule, &binding).any(|pair| pair.each_ref().map(name) == *clash.constants()), "{program}");
    let [left, right] = clash.constants();
    assert!(left != right && !left.is_null() && !right.is_null(), "{program}");
}

#[test]
fn the_chase_agrees_with_a_naive_one() {
    let clashes = Cell::new(0);
    let share = check(600, |dice| {
        let program = random_program(dice);
        let mut chase = Chase::with_options(&program, limited(dice.options()));
        match (chase.run(), naive::chase(&program, MOST_FACTS as usize)) {
            (Err(Error::Stopped(_)), _) | (_, Err(Failure::TooLarge)) => false,
            (Err(Error::Clash(clash)), Err(Failure::Clash)) => {
                assert_is_shown(&clash, &chase, &program);
                clashes.set(clashes.get() + 1);
                false
            }
            (Ok(model), Ok(expected)) => {
                assert_is_model(model, &program);
                assert_eq!(null_free(model.facts()), expected.null_free_facts(), "{program}");
                let query = dice.plain_query().parse().unwrap();
                assert_eq!(answers(model, &query), expected.answers(&query), "{program}{query}");
                has_merged(model)
            }
            (ours, theirs) => panic!("{program}{:?} {:?}", ours.err(), theirs.err()),
        }
    });
    assert!(share > 0.15 && clashes.get() > 20, "{share} {clashes:?}");
}

#[test]
fn the_chase_agrees_with_equality_written_out_as_ordinary_rules() {
    let share = check(600, |dice| {
        let program = program(&(generate::rules(dice) + &generate::facts(dice, 16).replace('1', "d")), false);
        let written_out = Chase::with_options(&axioms::written_out(&program), Options::new().max_facts(600)).finish();
        let Ok(expected) = written_out else { return false };
        let model = match run(&program, dice.options()) {
            Err(Error::Stopped(_)) => return false,
            outcome => outcome.unwrap(),
        };
        let facts = expected.facts().iter().filter(|fact| fact.predicate() != axioms::EQUAL);
        assert_eq!(null_free(model.facts()), null_free(facts), "{program}");
        let query = dice.plain_query().parse().unwrap();
        assert_eq!(answers(&model, &query), answers(&expected, &query), "{program}{query}");
        for [left, right] in
            [["a", "b"], ["a", "c"], ["b", "_:n"], ["_:n", "_:m"]].map(|it| it.map(|it| it.parse().unwrap()))
        {
            let are_merged = model.present_name(&left) == model.present_name(&right);
            assert_eq!(are_merged, expected.facts().contains(&Fact::new(axioms::EQUAL, [left, right])), "{program}");
        }
        has_merged(&model)
    });
    assert!(share > 0.2, "{share}");
}

#[test]
fn a_query_with_constants_and_repeats_in_its_head_gives_the_facts_of_the_same_rule() {
    let share = check(600, |dice| {
        let text = generate::rules(dice) + &generate::facts(dice, 16);
        let query = dice.plain_query();
        let (head, body) = query["q(".len()..].split_once(')').unwrap();
        let Some(first) = head.split(',').next().filter(|it| !it.is_empty()) else { return false };
        let rule = format!("asked({}, {head}, {first}){body}", dice.pick(&["a", "b", "1", "new"]));
        let Ok(model) = run(&program(&(text + &rule), false), dice.options()) else { return false };
        let facts = null_free(model.facts().of("asked"));
        let expected: BTreeSet<Vec<Value>> = facts.iter().map(|fact| fact.values().to_vec()).collect();
        assert_eq!(answers(&model, &rule.parse().unwrap()), expected, "{rule}");
        has_merged(&model) && !expected.is_empty()
    });
    assert!(share > 0.03, "{share}");
}

#[test]
fn a_chase_that_is_stopped_again_and_again_ends_as_one_that_is_not_and_has_one_thread() {
    let share = check(400, |dice| {
        let program = random_program(dice);
        let (Ok(expected), mut chase) = (run(&program, dice.options().threads(1)), Chase::new(&program)) else {
            return false;
        };
        let is_done = |most: &u64| {
            chase.set_options(dice.options().max_facts(*most).max_nulls(*most / 2));
            let is_done = chase.run().is_ok();
            assert!(null_free(chase.facts_so_far()).is_subset(&null_free(expected.facts())), "{program}");
            is_done
        };
        assert!((0..=2 * MOST_FACTS).find(is_done).is_some(), "{program}");
        assert_eq!(listed(chase.facts_so_far()), listed(expected.facts()), "{program}");
        has_merged(&expected)
    });
    assert!(share > 0.15, "{share}");
}

/// Adds the facts one by one, with runs in between that may be stopped. Fails if one of them is refused.
fn add_between_runs(chase: &mut Chase, facts: &[Fact], dice: &mut Dice<'_>) -> Result<(), Error> {
    for fact in facts {
        chase.add_fact(fact.clone())?;
        let most = dice.pick(&[0, 5, 10, MOST_FACTS, MOST_FACTS]);
        chase.set_options(dice.options().max_facts(most).max_nulls(MOST_FACTS / 2));
        _ = chase.run();
    }
    chase.set_options(dice.options().max_facts(4 * MOST_FACTS).max_nulls(4 * MOST_FACTS));
    chase.run().map(drop)
}

#[test]
fn facts_added_between_runs_give_the_same_facts_or_a_clash_too() {
    let share = check(600, |dice| {
        let (rules, facts, has_unique_names) = (generate::rules(dice), generate::facts(dice, 16), dice.one_in(2));
        let whole = program(&(rules.clone() + &facts), has_unique_names);
        let mut chase = Chase::new(&program(&rules, has_unique_names));
        match (add_between_runs(&mut chase, whole.facts(), dice), run(&whole, dice.options())) {
            (Err(Error::Stopped(_)), _) | (_, Err(Error::Stopped(_))) => false,
            (Err(Error::Clash(clash)), Err(Error::Clash(_))) => {
                assert_is_shown(&clash, &chase, &whole);
                false
            }
            (outcome, expected) => {
                let (model, expected) = (outcome.and(chase.run()).unwrap(), expected.unwrap());
                assert_is_model(model, &whole);
                assert_eq!(null_free(model.facts()), null_free(expected.facts()), "{whole}");
                has_merged(model)
            }
        }
    });
    assert!(share > 0.15, "{share}");
}

/// The facts, with each null called by the first label that it has.
fn labelled(model: &Model) -> BTreeSet<String> {
    let labels = ["_:n", "_:m", "_:k", "_:j"].map(|label| label.parse::<Value>().unwrap());
    let label = |value: &Value| {
        labels.iter().find(|it| value.is_null() && model.present_name(it) == *value).unwrap_or(value).clone()
    };
    model.facts().iter().map(|fact| Fact::new(fact.predicate(), fact.values().iter().map(label)).to_string()).collect()
}

/// The text without its equalities, and with each label replaced by what it has merged with.
fn merged_beforehand(program: &Program, model: &Model) -> Program {
    let mut text = String::new();
    for rule in program.rules().iter().filter(|rule| !rule.head().is_empty()) {
        text += &format!("{}\n", chasekit::Rule::from_literals(rule.head().to_vec(), rule.literals()).unwrap());
    }
    text.extend(program.facts().iter().map(|fact| format!("{fact} .\n")));
    let labels = ["_:n", "_:m", "_:k", "_:j"];
    let name = |label: &str| model.present_name(&label.parse().unwrap());
    for label in labels {
        let first = labels.into_iter().find(|other| name(other) == name(label)).unwrap();
        text = text.replace(label, &if name(label).is_null() { first.to_owned() } else { name(label).to_string() });
    }
    parse(&text)
}

#[test]
fn no_merge_undoes_what_negation_or_an_aggregate_has_found() {
    let refusals = Cell::new(0);
    let share = check(2000, |dice| {
        let (rules, facts) =
            (generate::rules_with_conditions(dice), generate::facts(dice, 6) + &generate::given_facts(dice));
        let Ok(whole) = (rules.clone() + &facts).parse::<Program>() else { return false };
        let mut facts = whole.facts().to_vec();
        dice.shuffle(&mut facts);
        let mut chase = Chase::new(&parse(&rules));
        match (add_between_runs(&mut chase, &facts, dice), run(&whole, dice.options())) {
            (Err(Error::Clash(_)), Err(Error::Clash(_))) => false,
            (Err(Error::Input(_)), Err(Error::Input(_))) => {
                refusals.set(refusals.get() + 1);
                false
            }
            (Ok(()), Ok(model)) => {
                let expected = labelled(&run(&merged_beforehand(&whole, &model), Options::new()).unwrap());
                assert_eq!(labelled(&model), expected, "{whole}");
                assert_eq!(labelled(chase.run().unwrap()), expected, "{whole}{facts:?}");
                has_merged(&model)
            }
            (in_steps, at_once) => panic!("{whole}{facts:?}\n{in_steps:?}\n{at_once:?}"),
        }
    });
    assert!(share > 0.1 && refusals.get() > 20, "{share} {refusals:?}");
}

fn analyzer(program: &Program) -> Analyzer<'_> {
    Analyzer::with_options(program, Options::new().budget(2_000_000))
}

#[test]
fn rules_that_terminate_finish_on_random_databases() {
    let share = check(800, |dice| {
        let (rules, has_unique_names) = (generate::rules(dice), dice.one_in(2));
        let rules_alone = program(&rules, has_unique_names);
        let analyzer = analyzer(&rules_alone);
        let analysis = analyzer.analyze();
        let claims = [analysis.is_jointly_acyclic(), analyzer.is_mfa() == Ok(true), analyzer.is_rmfa() == Ok(true)];
        if !analysis.terminates() && claims == [false; 3] {
            return false;
        }
        assert_eq!(analyzer.witness(), Ok(None), "{rules}");
        for facts in
            ["p(a) . q(a) . s(c, a) . r(c, a) .".to_owned(), generate::facts(dice, 4), generate::facts(dice, 12)]
        {
            let program = program(&(rules.clone() + &facts), has_unique_names);
            let outcome = Chase::with_options(&program, Options::new().max_nulls(5000)).finish();
            assert!(outcome.err().is_none_or(|it| matches!(it.error(), Error::Clash(_))), "{program}{analysis}");
        }
        !analysis.is_weakly_acyclic()
    });
    assert!(share > 0.04, "{share}");
}

#[test]
fn the_chase_of_a_witness_outgrows_a_cap_in_two_orders() {
    let share = check(600, |dice| {
        let (rules, has_unique_names) = (generate::rules(dice), dice.one_in(2));
        let analysis = analyzer(&program(&rules, has_unique_names)).analyze();
        let Some(witness) = analysis.witness() else { return false };
        assert_eq!(analysis.verdict(), Verdict::Diverges);
        let program = program(&(rules + &witness.database_text()), has_unique_names);
        let outcome = Chase::with_options(&program, Options::new().max_nulls(400).max_facts(20_000)).finish();
        assert!(matches!(outcome.unwrap_err().error().limit(), Some(Limit::Nulls | Limit::Facts)), "{program}");
        assert_eq!(naive::chase(&program, 40).err(), Some(Failure::TooLarge), "{program}");
        true
    });
    assert!(share > 0.1, "{share}");
}
