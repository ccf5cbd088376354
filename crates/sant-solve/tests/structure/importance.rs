//! The importance measures of all events at once, held against sums over all combinations, and against the whole chain.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use sant_solve::{Options, Reduction};

use crate::{assert_values, net, solve_with, solve_within};

const UNIT: &str = "template Unit(r: real) { pub place Down;
    timed fail ~ exponential(r) { when Down == 0; output Down; }
    timed mend ~ exponential(1) { input Down; }
    let down = Down == 1; }";

/// Each gate fails with at least so many of its inputs, which are units and then earlier gates.
struct Tree {
    rates: Vec<f64>,
    gates: Vec<(usize, Vec<usize>)>,
}

impl Tree {
    fn random(random: &mut Xoshiro256PlusPlus) -> Tree {
        let rates: Vec<f64> = (0..9).map(|_| 10_f64.powi(-random.random_range(0..12))).collect();
        let mut gates = Vec::new();
        for gate in 0..7 {
            let mut inputs: Vec<usize> = (0..3).map(|_| random.random_range(0..rates.len() + gate)).collect();
            inputs.push(rates.len() + gate - 1);
            inputs.sort_unstable();
            inputs.dedup();
            gates.push((random.random_range(1..=inputs.len()), inputs));
        }
        Tree { rates, gates }
    }

    fn text(&self) -> String {
        let mut body = String::new();
        for (unit, rate) in self.rates.iter().enumerate() {
            body += &format!("join u{unit} = Unit({rate:e}); let x{unit} = u{unit}.down;\n");
        }
        for (gate, (least, inputs)) in (self.rates.len()..).zip(&self.gates) {
            let names: Vec<String> = inputs.iter().map(|input| format!("x{input}")).collect();
            let condition = match *least {
                1 => names.join(" || "),
                _ if *least == names.len() => names.join(" && "),
                _ => format!("count([{}]) >= {least}", names.join(", ")),
            };
            body += &format!("let x{gate} = {condition};\n");
        }
        let top = format!("steady(x{})", self.rates.len() + self.gates.len() - 1);
        for unit in 0..self.rates.len() {
            body += &format!("measure b{unit} = birnbaum({top}, x{unit});\n");
            body += &format!("measure r{unit} = risk_achievement({top}, !x{unit}) * {top};\n");
        }
        format!("{UNIT} model M {{ {body} }}")
    }

    fn fails(&self, down: usize) -> bool {
        let mut values: Vec<bool> = (0..self.rates.len()).map(|unit| down >> unit & 1 == 1).collect();
        for (least, inputs) in &self.gates {
            values.push(inputs.iter().filter(|input| values[**input]).count() >= *least);
        }
        values[values.len() - 1]
    }

    /// The probability of the combinations of failures that are `counted`.
    fn probability(&self, counted: impl Fn(usize) -> bool) -> f64 {
        let of_unit = |down: usize, unit: usize| {
            (if down >> unit & 1 == 1 { self.rates[unit] } else { 1.0 }) / (1.0 + self.rates[unit])
        };
        let of_all = |down: usize| (0..self.rates.len()).map(|unit| of_unit(down, unit)).product::<f64>();
        (0..1 << self.rates.len()).filter(|down| counted(*down)).map(of_all).sum()
    }
}

#[test]
fn each_unit_of_a_tree_has_its_own_relative_precision() {
    let (mut random, mut least) = (Xoshiro256PlusPlus::seed_from_u64(1), 1.0_f64);
    for _ in 0..40 {
        let tree = Tree::random(&mut random);
        let (whole, mut expected) = (tree.probability(|down| tree.fails(down)), Vec::new());
        for unit in (0..tree.rates.len()).map(|unit| 1 << unit) {
            let is_critical = tree.probability(|down| tree.fails(down | unit) && !tree.fails(down & !unit));
            expected.extend([is_critical, tree.probability(|down| tree.fails(down & !unit))]);
            least = if is_critical > 0.0 { least.min(is_critical / whole) } else { least };
        }
        assert_values(&solve_within(&tree.text(), 100).unwrap(), &expected);
    }
    assert!(least < f64::EPSILON, "no unit is lost in the rounding of the whole: {least}");
}

#[test]
fn a_subsystem_and_the_units_of_a_large_vote_have_closed_forms() {
    let text = format!(
        "{UNIT} model M {{ join main = Unit(1); join u[i in 1..60] = Unit(1e-3); join v[i in 1..2] = Unit(1e-3);
            let pair = v[1].down && v[2].down;
            let lost = main.down || pair && count(x.down for x in u) >= 10;
            measure b[i in 1..60] = birnbaum(steady(lost), u[i].down);
            measure part = birnbaum(steady(!lost), !pair) / birnbaum(steady(lost), v[1].down); }}"
    );
    let q = 1e-3_f64 / 1.001;
    let choices: f64 = (0..9).map(|k| f64::from(59 - k) / f64::from(k + 1)).product();
    let mut expected = vec![0.5 * q * q * choices * q.powi(9) * (1.0 - q).powi(50); 60];
    expected.push(1.0 / q);
    assert_values(&solve_within(&text, 10).unwrap(), &expected);
}

#[test]
fn dependent_events_and_conditions_that_are_not_monotone_agree_with_the_whole_chain() {
    let events = ["Busy == 1", "Busy >= 2", "Mode == 1", "a.down", "!c.down", "idle.down", "both", "a.down || c.down"];
    let mut measures = String::new();
    for (number, event) in events.iter().enumerate() {
        for kind in ["birnbaum", "fussell_vesely", "risk_achievement", "risk_reduction"] {
            measures += &format!("measure {kind}_{number} = {kind}(steady(lost), {event});\n");
            measures += &format!("measure {kind}_at_{number}[t in [0.5, 2]] = {kind}(at(lost, t), {event});\n");
        }
    }
    let net = net(&format!(
        "{UNIT} model M {{ place Busy; place Mode;
            timed come ~ exponential(1 + Mode) {{ when Busy < 3; output Busy; }}
            timed go ~ exponential(2) {{ input Busy; }}
            timed flip ~ exponential(0.7) {{ do Mode = 1 - Mode; }}
            join a = Unit(0.3); join b = Unit(0.5); join c = Unit(0.2); join d = Unit(2); join idle = Unit(1);
            let both = a.down && b.down;
            let lost = Busy + int(both) + int(c.down) == 2 || d.down && Busy == 0;
            {measures} }}"
    ));
    let [whole, reduced] = [Reduction::Off, Reduction::Always]
        .map(|reduction| solve_with(&net, Options { reduction, ..Options::default() }).unwrap());
    for ((a, b), measure) in reduced.measures.iter().zip(&whole.measures).zip(&net.measures) {
        assert!(a.converged && (a.value - b.value).abs() <= a.error + b.error, "{}: {a:?}, {b:?}", measure.name);
    }
}
