//! Minimal cut sets, held against lists that follow from the definition.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_diagnostics::{Limit, Monitor};
use sant_solve::{CutRequest, Cuts, Options, codes, cuts};

use crate::net;

fn cuts_of(body: &str, request: CutRequest) -> Cuts {
    let text = format!(
        "template Unit(r: real) {{ pub place Down; timed fail ~ exponential(r) {{ when Down == 0; output Down; }}
            timed mend ~ exponential(1) {{ input Down; }} let up = Down == 0; let down = Down == 1; }}
         model M {{ {body} }}"
    );
    cuts(&net(&text), &request, &Options::default(), &Monitor::default()).unwrap()
}

fn listing(count: usize) -> CutRequest {
    CutRequest { count, ..CutRequest::default() }
}

fn names(cuts: &Cuts) -> Vec<String> {
    cuts.cut_sets.iter().map(|cut_set| cut_set.events.join(" ")).collect()
}

#[test]
fn events_are_ranked_by_their_importance() {
    // The units are down with the probabilities 0.2, 0.5 and 0.1, and the system with 0.19.
    let units = "join a = Unit(1 / 4); join b = Unit(1); join c = Unit(1 / 9);";
    let found = cuts_of(&format!("{units} measure m = steady(c.up && (a.up || b.up));"), listing(2));
    let expected = [("a", [0.45, 0.09 / 0.19, 0.55 / 0.19, 1.9]), ("b", [0.18, 0.09 / 0.19, 0.28 / 0.19, 1.9])];
    assert_eq!(found.importances.len(), 2);
    for (found, (name, values)) in found.importances.iter().zip(expected) {
        let own = [found.birnbaum, found.fussell_vesely, found.risk_achievement, found.risk_reduction];
        let agree = own.iter().zip(values).all(|(own, value)| (own / value - 1.0).abs() < 1e-9);
        assert!(found.event == name && found.converged && agree, "{found:?}");
    }
}

#[test]
fn a_part_whose_state_is_spread_over_places_of_several_levels_is_one_event() {
    let text = "template Move() { pub place From; pub place To; timed go ~ exponential(1) { input From; output To; } }
        template Node() { pub place Main; place Spare; place Down;
            join first = Move() sharing From = Main, To = Spare;
            join second = Move() sharing From = Spare, To = Down;
            join mend = Move() sharing From = Down, To = Main;
            let up = Main + Spare > 0; }
        model M { place Main[1..2] = 1; join node[i in 1..2] = Node() sharing Main = Main[i];
            measure m = steady(any(x.up for x in node)); }";
    let found = cuts(&net(text), &listing(5), &Options::default(), &Monitor::default()).unwrap();
    assert!(names(&found) == ["node[1] node[2]"] && found.warnings.is_empty(), "{found:?}");
    assert!((found.cut_sets[0].probability.value * 9.0 - 1.0).abs() < 1e-9);
}

#[test]
fn a_search_for_sequences_that_does_not_fit_gives_no_list() {
    let text = "model M { place P[1..12]; timed t[i in 1..12] ~ exponential(i) { when P[i] == 0; output P[i]; }
        measure m = at(all(p == 1 for p in P), 1); }";
    let mut options = Options::default();
    options.limits.set(Limit::Memory, 1 << 20);
    let request = CutRequest { sequences: 100, ..listing(1) };
    let refusal = cuts(&net(text), &request, &options, &Monitor::default()).unwrap_err();
    assert!(refusal.is_limit(Limit::Memory) && refusal.notes.concat().contains("sequences"), "{refusal:?}");
}

#[test]
fn the_cut_sets_of_a_bridge_are_ranked() {
    let found = cuts_of(
        "join l[i in 1..5] = Unit(i / 100);
         measure m = steady(connected([1, 4], [true, true, true, true], [[1, 2], [1, 3], [2, 3], [2, 4], [3, 4]], [x.up for x in l]));",
        listing(10),
    );
    let sorted = |cut_set: &sant_solve::CutSet| {
        cut_set.events.iter().collect::<std::collections::BTreeSet<_>>().into_iter().cloned().collect::<String>()
    };
    assert_eq!(
        found.cut_sets.iter().map(sorted).collect::<Vec<_>>(),
        ["l[4]l[5]", "l[1]l[2]", "l[2]l[3]l[4]", "l[1]l[3]l[5]"]
    );
    assert_eq!(found.by_order, [0, 2, 2]);
    assert!((found.cut_sets[0].probability.value / (4.0 / 104.0 * 5.0 / 105.0) - 1.0).abs() < 1e-9);
}

#[test]
fn cut_sets_are_counted_without_being_listed() {
    let found =
        cuts_of("join u[i in 1..60] = Unit(i / 1000); measure m = at(count(x.down for x in u) >= 30, 1);", listing(1));
    assert_eq!((found.by_order.len(), found.by_order[29]), (30, 118_264_581_564_861_424));
    assert_eq!(found.cut_sets[0].events, (31..=60).map(|i| format!("u[{i}]")).collect::<Vec<_>>());
}

#[test]
fn a_part_is_one_event_however_it_is_read_and_an_event_can_be_given() {
    let model = "join a = Unit(0.1); join b = Unit(0.2); join c = Unit(0.3); let pair = b.down && !c.up;
        measure m = steady(a.down && b.down || !a.up && c.Down > 0 || pair);";
    assert_eq!(names(&cuts_of(model, listing(9))), ["b c", "a c", "a b"]);
    let given = cuts_of(
        &format!("{model} measure e = steady(pair);"),
        CutRequest { events: vec!["pair".into()], ..listing(9) },
    );
    assert_eq!(names(&given), ["pair", "a c", "a b"]);
}

#[test]
fn an_event_that_undoes_the_failure_is_warned_of() {
    let found = cuts_of("join a = Unit(0.1); join b = Unit(0.2); measure m = steady(a.down && b.up);", listing(9));
    assert_eq!((names(&found), found.warnings[0].code), (vec!["a".to_owned()], codes::NOT_MONOTONE));
}

#[test]
fn sequences_have_the_probabilities_of_their_races() {
    let request = CutRequest { sequences: 2, ..listing(0) };
    let found = cuts_of(
        "join a = Unit(1); join b = Unit(3); join c = Unit(9); measure m = reached(a.down && b.down, 1);",
        request,
    );
    let sequences: Vec<_> = found.sequences.iter().map(|it| (it.activities.join(" "), it.probability)).collect();
    assert_eq!(sequences, [("b.fail a.fail".into(), 0.75 * 0.5), ("a.fail b.fail".into(), 0.25 * 0.75)]);
}

#[test]
fn the_counts_of_random_trees_are_those_of_their_truth_tables() {
    const EVENTS: usize = 7;
    for seed in 0..40 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut tables: Vec<Vec<bool>> =
            (0..EVENTS).map(|event| (0..1 << EVENTS).map(|set| set >> event & 1 == 1).collect()).collect();
        let mut text: String =
            (0..EVENTS).map(|event| format!("join u{event} = Unit(0.1); let g{event} = u{event}.down;")).collect();
        for gate in EVENTS..EVENTS + 6 {
            let inputs = [gate - 1, random.random_range(0..gate), random.random_range(0..EVENTS)];
            let least = random.random_range(1..=3);
            tables.push(
                (0..1 << EVENTS)
                    .map(|set| inputs.iter().filter(|input| tables[**input][set]).count() >= least)
                    .collect(),
            );
            text += &format!(
                "let g{gate} = count(g for g in [g{}, g{}, g{}]) >= {least};",
                inputs[0], inputs[1], inputs[2]
            );
        }
        let (top, mut expected) = (tables.last().unwrap(), vec![0; EVENTS]);
        for set in (1..1_usize << EVENTS).filter(|set| top[*set]) {
            if (0..EVENTS).all(|event| set >> event & 1 == 0 || !top[set ^ 1 << event]) {
                expected[set.count_ones() as usize - 1] += 1;
            }
        }
        let mut found = cuts_of(&format!("{text} measure m = steady(g{});", tables.len() - 1), listing(0)).by_order;
        found.resize(EVENTS, 0);
        assert_eq!(found, expected, "seed {seed}");
    }
}
