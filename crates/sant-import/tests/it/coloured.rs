//! GreatSPN's coloured nets.

use crate::greatspn::{greatspn, measure_page};
use crate::sandbox::{assert_measures, assert_measures_within, solve};

/// A cyclic polling system with two servers, as in Ajmone Marsan et al., "Modelling with Generalized Stochastic Petri Nets".
#[test]
fn a_polling_system_has_the_states_and_means_that_greatspn_finds() {
    let nodes =
        "<template last-binding='2' name='n' type='INTEGER'/><color-class definition='circular q{1..n}' name='Queue'/>
        <color-var domain='Queue' name='x'/><constant consttype='INTEGER' domain='Queue' name='Each' value='&lt;All>'/>
        <place domain='Queue' marking='Each' name='Idle'/><place domain='Queue' name='Ready'/>
        <place domain='Queue' name='Served'/><place domain='Queue' name='Polled'/>
        <place domain='Queue' marking='Each' name='Leaving'/>
        <transition name='walk' type='EXP'/><transition name='arrive' nservers='1' type='EXP'/>
        <transition delay='2' name='serve' nservers='1' type='EXP'/>
        <transition name='skip' type='IMM'/><transition name='take' type='IMM'/>";
    let arcs = [
        "Leaving walk INPUT <x>",
        "walk Polled OUTPUT <x++>",
        "Idle arrive INPUT <x>",
        "arrive Ready OUTPUT <x>",
        "Served serve INPUT <x>",
        "serve Idle OUTPUT <x>",
        "serve Leaving OUTPUT <x>",
        "Polled skip INPUT <x>",
        "Ready skip INHIBITOR <x>",
        "skip Leaving OUTPUT <x>",
        "Polled take INPUT <x>",
        "Ready take INPUT <x>",
        "take Served OUTPUT <x>",
    ];
    let sandbox = greatspn(nodes, &arcs, &measure_page("m", "", "<greatspn/>", &["E{#Served}", "X{skip}"]));
    let result = solve(&sandbox, "n.PNPRO");
    assert_eq!(result.states, Some(21));
    assert_measures_within(&result, &[0.404151553, 0.787545338], 1e-7);
    let text = sandbox.run("import n.PNPRO").expect_silent().text;
    for line in ["let Queue = 1..n;", "place Ready[Queue];", "timed walk[x in Queue]", "output Polled[x % n + 1];"] {
        assert!(text.contains(line), "no {line} in {text}");
    }
}

#[test]
fn each_binding_has_its_own_rate() {
    let nodes = "<color-class definition='circular g{1..3}' name='Leg'/><color-var domain='Leg' name='x'/>
        <place domain='Leg' marking='&lt;g1>' name='Baton'/><place domain='Leg' marking='&lt;All>' name='Rested'/>
        <place domain='Leg' name='Tired'/><transition name='run' nservers='1' type='EXP'/>
        <transition name='rest' nservers='1' type='EXP'/>";
    let arcs = [
        "Baton run INPUT <x>",
        "Rested run INPUT <x>",
        "run Baton OUTPUT <x++>",
        "run Tired OUTPUT <x>",
        "Tired rest INPUT <x>",
        "rest Rested OUTPUT <x>",
    ];
    let result = solve(&greatspn(nodes, &arcs, ""), "n.PNPRO --measure 'tired=steady(sum(Tired))'");
    assert_eq!(result.states, Some(24));
    assert_measures(&result, &[195.0 / 233.0]);
}

const CLASSES: &str = "<template last-binding='2' name='n' type='INTEGER'/>
    <color-class definition='circular a{1..n} is A + {b, c} is B' name='C'/><color-class definition='enum d{0 .. 2}' name='D'/>
    <color-class definition='C * D' name='CD'/><color-var domain='C' name='x'/><color-var domain='D' name='y'/>
    <place domain='C' marking='2&lt;b> + &lt;All>' name='Stock'/><place marking='1' name='Go'/>";

/// Asserts the tokens that one firing with x = b adds to an empty place, as the digits of one number.
#[track_caller]
fn assert_adds(domain: &str, multiset: &str, digits: f64) {
    let nodes = format!("{CLASSES}<place domain='{domain}' name='P'/><transition guard='x == b' name='t' type='EXP'/>");
    let sandbox = greatspn(&nodes, &["Go t INPUT 1", &format!("t P OUTPUT {multiset}")], "");
    let number = match domain {
        "C" => "sum(P[k] * pow(10, 4 - k) for k in C)",
        _ => "sum(P[k, m] * pow(10, 14 - 3 * k - m) for k in C for m in D)",
    };
    assert_measures(&solve(&sandbox, &format!("n.PNPRO --measure 'p=steady({number})'")), &[digits]);
}

#[test]
fn a_multiset_gives_each_colour_its_tokens() {
    let multisets = [
        ("<x> + 2<x++> + n<a1>", 2012.0),
        ("<x----> + <x++++>", 2000.0),
        ("<All - x>", 1101.0),
        ("<All> - <x> - <a1>", 101.0),
        ("<x> - <c> + 2<C>", 2231.0),
        ("3<A> + <Subclass[x]> - (<a2> + <c>)", 3210.0),
        ("<a1 + x>", 1010.0),
        ("[x in A]<a1> + (n + 1)[x !in A && x > a2]<c>", 3.0),
        ("2<All>[@[0] != x && CN[@[0]] > 1]", 202.0),
        ("CN[x]<a2> + Card[#Stock]<c> + Card[<A> + <x>]<a1>", 3306.0),
        ("#Stock - <x>", 1121.0),
    ];
    for (multiset, digits) in multisets {
        assert_adds("C", multiset, digits);
    }
    assert_adds("CD", "<x, All> + 2<A, d0>", 200_200_111_000.0);
    assert_adds("CD", "<All - x, All - d1>", 101_101_000_101.0);
    assert_adds("CD", "<All, All>[CN[@[0]] == CN[@[1]]] - <a1, d0>", 10_001_000.0);
}

#[test]
fn arcs_need_all_the_tokens_of_their_multisets() {
    // Stock holds 1, 1, 3 and 1. The mean time to the first firing is 1 over the sum of the enabling degrees.
    let arcs = [
        ("INPUT <x>", 6.0),
        ("INPUT 2<x>", 1.0),
        ("INPUT <x> + <b>", 4.0),
        ("INPUT <All - x>", 4.0),
        ("INPUT 2<All>[@[0] == x]", 1.0),
        ("INPUT #Stock", 1.0),
    ];
    for (arc, rate) in arcs {
        let nodes = format!("{CLASSES}<place name='Done'/><transition name='t' type='EXP'/>");
        let sandbox = greatspn(&nodes, &[&format!("Stock t {arc}"), "t Done OUTPUT 1", "Done t INHIBITOR 1"], "");
        assert_measures(&solve(&sandbox, "n.PNPRO --measure 't=mean_time_to(Done > 0)'"), &[1.0 / rate]);
    }
    for (arc, rate) in [("2<x>", 3.0), ("<x> + <a1>", 1.0), ("2<All - x>", 1.0), ("[x == b]<x>", 3.0)] {
        let nodes = format!("{CLASSES}<transition name='t' type='EXP'/>");
        let sandbox = greatspn(&nodes, &["Go t INPUT 1", &format!("Stock t INHIBITOR {arc}")], "");
        assert_measures(&solve(&sandbox, "n.PNPRO --measure 't=mean_time_to(Go == 0)'"), &[1.0 / rate]);
    }
}

#[test]
fn all_tokens_move_at_once_and_a_missing_successor_drops_the_binding() {
    let nodes =
        format!("{CLASSES}<place domain='C' name='P'/><place domain='D' name='Q'/><transition name='t' type='EXP'/>");
    let arcs = ["Go t INPUT 1", "Stock t INPUT #Stock", "t P OUTPUT #Stock", "t Q OUTPUT <y++>"];
    let measures = "--measure 'p=steady(P[b])' --measure 's=steady(sum(Stock))' --measure 'q=steady(Q[2])'";
    assert_measures(&solve(&greatspn(&nodes, &arcs, ""), &format!("n.PNPRO {measures}")), &[3.0, 0.0, 0.5]);
}

#[test]
fn colours_that_do_not_fit_are_refused() {
    for (arc, why) in
        [("<y>", "of the class `D`"), ("1", "a tuple of colours"), ("<x, y>", "`>`"), ("<a3x>", "a colour")]
    {
        let nodes = format!("{CLASSES}<transition name='t' type='EXP'/>");
        greatspn(&nodes, &[&format!("Stock t INPUT {arc}")], "").run("import n.PNPRO").fails(&["the arc from", why]);
    }
    let nodes = format!("{CLASSES}<place domain='C' marking='&lt;x>' name='P'/>");
    greatspn(&nodes, &[], "").run("import n.PNPRO").fails(&["belongs to a transition"]);
    greatspn("<color-class definition='c{1..3} as X' name='C'/>", &[], "").run("import n.PNPRO").fails(&["E0903"]);
}
