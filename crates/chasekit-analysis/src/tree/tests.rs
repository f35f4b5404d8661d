use super::{Ranks, Saturator, TreeShape};
use crate::testing::{BASE, FAMILIES, SEQUENCES, SETS, STEP, budget, compile};

#[test]
fn arboreous_rules_are_path_guarded_if_each_body_keeps_to_one_branch() {
    let cases: [(&[&str], _); 5] = [
        (&[SETS], (true, true)),
        (&[SETS, FAMILIES], (true, true)),
        (&[SETS, "pair(?S, ?T) :- set(?S), set(?T) ."], (true, false)),
        // A constant in a head is at the root, so it ties no two nulls to one branch.
        (&[SETS, "l(?S, hub), r(hub, ?S) :- set(?S) .  met(?k) :- l(?S, ?k), r(?k, ?T) ."], (true, false)),
        (&[SEQUENCES, BASE, STEP], (false, false)),
    ];
    for (text, expected) in cases {
        let ((rules, graph), budget) = (compile(text), budget());
        let share = budget.whole();
        let mut saturator = Saturator::new(&rules, &graph);
        saturator.decide_all(share).unwrap();
        let shape = TreeShape::new(&Ranks::least(&mut saturator, share).unwrap(), &mut saturator, share).unwrap();
        assert_eq!((shape.is_arboreous(), shape.is_path_guarded()), expected, "{text:?}");
    }
}
