use chasekit_engine::Clause;

use super::{Explorer, Reasoner, SeedChase, THOROUGH, encode, last};
use crate::testing::{BASE, CHAIN, SEQUENCES, STEP, compile, parse, run};

#[test]
fn each_proof_finds_the_rules_of_its_kind_of_loop() {
    let levels = "first(1) . next(1, 1) .";
    // The rules, the facts, and what the proofs by a spine and by the last application find.
    let cases: [(&[&str], _, _); 5] = [
        (&[CHAIN], "r(a, b) .", [Some(&[0][..]), Some(&[0])]),
        (&[CHAIN], "r(a, a) .", [None, None]),
        (&[CHAIN, "r(?y, !z), r(?y, !w) :- r(?x, ?y) ."], "r(a, b) .", [None, Some(&[0, 1])]),
        (&[SEQUENCES], levels, [Some(&[3, 1]), Some(&[1, 3])]),
        (&[SEQUENCES, BASE, STEP], levels, [None, None]),
    ];
    for (text, facts, expected) in cases {
        let (rules, _) = compile(text);
        let seed = encode(&rules, parse(&[facts]).facts().iter()).unwrap();
        let mut chase = run(|meter| SeedChase::new(&rules, Clause::clone, meter));
        let spine = run(|meter| Explorer::new(&rules, meter)?.find(&seed, THOROUGH, &mut chase, meter));
        let mut reasoner = run(|meter| Reasoner::new(&rules, rules.datalog(meter)?));
        let by_last = run(|meter| last::prove(&seed, 0, &mut reasoner, &mut chase, meter));
        let found = [spine.map(|spine| spine.rules(&chase)), by_last];
        assert_eq!(found.each_ref().map(|it| it.as_ref().map(|it| &it.rules[..])), expected, "{text:?} on {facts}");
    }
}
