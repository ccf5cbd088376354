//! Nets far too large to list, whose counts are known.

use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::Engine;
use sant_explore::Lumping;
use sant_net::Value;
use sant_symbolic::{BigUint, Survey};

use crate::compile;

fn survey(text: &str) -> Result<Survey, Diagnostic> {
    sant_symbolic::survey(&Engine::new(&compile(text), &Default::default()), Lumping::Replicas, &Monitor::default())
}

/// The Kanban line of Ciardo and Tilgner (1996), with the model `M`.
fn kanban(cards: u64) -> String {
    format!(
        "template Cell(redo: real, ok: real) {{
            pub place Cards = {cards}; pub place Machine; pub place Done; place Rework;
            timed spoil ~ exponential(redo) {{ input Machine; output Rework; }}
            timed finish ~ exponential(ok) {{ input Machine; output Done; }}
            timed back ~ exponential(0.3) {{ input Rework; output Machine; }}
        }}
        model M {{
            join a = Cell(0.36, 0.84); join b = Cell(0.42, 0.98); join c = Cell(0.39, 0.91); join d = Cell(0.33, 0.77);
            timed enter ~ exponential(1) {{ input a.Cards; output a.Machine; }}
            timed split ~ exponential(0.4) {{ input a.Done, b.Cards, c.Cards; output a.Cards, b.Machine, c.Machine; }}
            timed merge ~ exponential(0.5) {{ input b.Done, c.Done, d.Cards; output b.Cards, c.Cards, d.Machine; }}
            timed leave ~ exponential(0.9) {{ input d.Done; output d.Cards; }}
        }}"
    )
}

#[test]
fn kanban_has_the_states_of_its_polynomial() {
    for t in [20_u128, 200] {
        let found = survey(&kanban(t as u64)).unwrap();
        let states = ((t + 1) * (t + 2) * (t + 3)).pow(3) * (3 * t * t + 12 * t + 10) / 2160;
        assert_eq!((found.size.states, found.dead), (states.into(), BigUint::ZERO));
        assert!(found.bounds.iter().all(|it| (it.least, it.most) == (Value::Int(0), Value::Int(t as i64))));
    }
}

#[test]
fn a_count_gives_the_published_transitions_of_kanban() {
    let net = compile(&kanban(7));
    let size = sant_symbolic::count(&Engine::new(&net, &Default::default()), Lumping::Replicas, &Monitor::default());
    assert_eq!(size.map(|size| (size.states, size.transitions)), Some((41_644_800_u64.into(), Some(450_455_040))));
}

#[test]
fn polling_has_three_n_times_two_to_the_n_minus_one_states() {
    let found = survey(
        "template Station(first: bool) {
            pub place Polled = int(first); pub place Next; place Full; place Serving;
            timed arrive ~ exponential(1) { when Full == 0; output Full; }
            timed skip ~ exponential(200) { when Full == 0; input Polled; output Next; }
            timed begin ~ exponential(200) { when Full == 1; input Polled; output Serving; }
            timed serve ~ exponential(1) { input Serving, Full; output Next; }
        }
        model M { join station[i in 1..50] = Station(i == 1) sharing Next = station[i % 50 + 1].Polled; }",
    );
    assert_eq!(found.unwrap().size.states, BigUint::from(150_u64 << 49));
}

/// Each philosopher takes either fork first. A fork is free or with one of two neighbours, hence 3^n states.
#[test]
fn philosophers_starve_in_two_ways_after_one_step_each() {
    let found = survey(
        "template Seat {
            pub place Left = 1; pub place Right = 1; place Thinking = 1; place HasLeft; place HasRight; place Eating;
            timed left ~ exponential(1) { input Thinking, Left; output HasLeft; }
            timed right ~ exponential(1) { input Thinking, Right; output HasRight; }
            timed then_right ~ exponential(1) { input HasLeft, Right; output Eating; }
            timed then_left ~ exponential(1) { input HasRight, Left; output Eating; }
            timed rest ~ exponential(1) { input Eating; output Thinking, Left, Right; }
        }
        model M { join seat[i in 1..32] = Seat() sharing Right = seat[i % 32 + 1].Left; }",
    )
    .unwrap();
    assert_eq!((found.size.states, found.dead), (BigUint::from(3_u8).pow(32), 2_u8.into()));
    assert_eq!(found.dead_markings.iter().map(|dead| dead.trace.len()).collect::<Vec<_>>(), [32, 32]);
}

/// The survey of a net whose activities each take and give the tokens listed, which must come from a diagram.
fn survey_of_petri_net(places: &str, transitions: &[(String, String)]) -> Survey {
    let activity = |(number, (input, output)): (usize, &(String, String))| {
        format!("timed t{number} ~ exponential(1) {{ input {input}; output {output}; }}\n")
    };
    let activities: String = transitions.iter().enumerate().map(activity).collect();
    let net = compile(&format!("model M {{ {places} {activities} }}"));
    sant_symbolic::survey_by_diagram(&Engine::new(&net, &Default::default()), Lumping::Replicas).unwrap().unwrap()
}

fn others(i: u32, n: u32) -> impl Iterator<Item = u32> {
    (1..=n).filter(move |j| *j != i)
}

/// Any of the 74 composite numbers up to 100 may have been struck out.
#[test]
fn the_sieve_of_eratosthenes_strikes_out_any_set_of_composites() {
    let strikes =
        (2..=100).flat_map(|i| (2..=100 / i).map(move |k| (format!("P[{i}], P[{}]", i * k), format!("P[{i}]"))));
    let found = survey_of_petri_net("place P[i in 2..100] = 1;", &strikes.collect::<Vec<_>>());
    assert_eq!((found.size.states, found.dead), (BigUint::from(2_u8).pow(74), 1_u8.into()));
    assert_eq!(found.dead_markings[0].trace.len(), 74);
}

/// Each process is idle or trying, but for at most one that is inside.
#[test]
fn processes_that_test_all_flags_stay_apart() {
    let (n, mut transitions) = (30, Vec::new());
    for i in 1..=n {
        let lowered: String = others(i, n).map(|j| format!(", Low[{j}]")).collect();
        let (idle, trying) = (format!("Idle[{i}], Low[{i}]"), format!("Trying[{i}], High[{i}]"));
        transitions.extend(others(i, n).map(|j| (format!("{trying}, High[{j}]"), format!("{idle}, High[{j}]"))));
        transitions.push((format!("Trying[{i}]{lowered}"), format!("Inside[{i}]{lowered}")));
        transitions.extend([(format!("Inside[{i}], High[{i}]"), idle.clone()), (idle, trying)]);
    }
    let places = "place Low[i in 1..30] = 1; place High[i in 1..30]; place Idle[i in 1..30] = 1;
        place Trying[i in 1..30]; place Inside[i in 1..30];";
    let (size, n) = (survey_of_petri_net(places, &transitions).size, u64::from(n));
    assert_eq!(size.states, ((n + 2) << (n - 1)).into());
    // Each process has one move in each state: one that is trying enters if it is alone, and else withdraws.
    assert_eq!(size.transitions, Some((n * (n + 2)) << (n - 1)));
}

/// Each processor is in one of three conditions, but for at most one that uses the memory of another.
#[test]
fn processors_that_share_a_bus_stay_apart() {
    let (n, mut transitions) = (20, Vec::new());
    let mut places = String::from("place Bus = 1;");
    for i in 1..=n {
        places += &format!("place Active{i} = 1; place Memory{i} = 1; place Own{i}; place Queued{i};");
        transitions.extend(["Own", "Queued"].map(|next| (format!("Active{i}"), format!("{next}{i}"))));
        transitions.push((format!("Own{i}, Memory{i}"), format!("Active{i}, Memory{i}")));
        for j in others(i, n) {
            places += &format!("place Uses{i}_{j};");
            transitions.push((format!("Queued{i}, Memory{j}, Bus"), format!("Uses{i}_{j}")));
            transitions.push((format!("Uses{i}_{j}"), format!("Active{i}, Memory{j}, Bus")));
        }
    }
    let states = u64::from(3 + n * (n - 1)) * 3_u64.pow(n - 1);
    assert_eq!(survey_of_petri_net(&places, &transitions).size.states, states.into());
}

fn units(rest: &str) -> String {
    format!(
        "model M {{
            place Down[i in 1..40];
            let down = sum(Down[i] for i in 1..40);
            timed fail[i in 1..40] ~ exponential(i) {{ when Down[i] == 0 && down < 14; output Down[i]; }}
            {rest}
        }}"
    )
}

#[test]
fn a_gate_that_counts_over_the_whole_net_stays_small() {
    let choose = |k: u64| (0..k).fold(1_u128, |product, i| product * u128::from(40 - i) / u128::from(i + 1));
    let found = survey(&units("")).unwrap();
    assert_eq!(found.size.states, (0..=14).map(choose).sum::<u128>().into());
    assert_eq!(found.size.transitions.map(u128::from), Some((1..=14).map(|k| u128::from(k) * choose(k)).sum()));
    assert_eq!(found.dead, choose(14).into());
    assert!(found.dead_markings.len() == 5 && found.dead_markings.iter().all(|dead| dead.trace.len() == 14));
}

#[test]
fn a_distant_broken_invariant_gets_a_shortest_trace() {
    let fault = survey(&units("invariant down < 12;")).unwrap_err();
    let trace = fault.notes.iter().find(|note| note.starts_with("reached by")).unwrap();
    assert_eq!(trace.matches("fail[").count(), 12, "{fault:?}");
}

#[test]
fn instantaneous_activities_and_lumped_replicas_are_taken() {
    let found = survey(
        "template Unit {
            place Up = 1; place Failing; place Down; place Lost;
            timed fail ~ exponential(1) { input Up; output Failing; }
            instant cover { input Failing; case 0.9 { output Down; } case else { output Lost; } }
            timed repair ~ exponential(1) { input Down; output Up; }
        }
        template Rack { rep(4) units = Unit(); }
        model M { join rack[i in 1..12] = Rack(); }",
    )
    .unwrap();
    // Four units in three conditions make 15 multisets. Ten of them have a unit up, and ten a unit down.
    assert_eq!((found.size.states, found.size.transitions), (15_u64.pow(12).into(), Some(12 * 30 * 15_u64.pow(11))));
    assert_eq!((found.dead, found.dead_markings[0].trace.len()), (1_u8.into(), 2 * 48));
}
