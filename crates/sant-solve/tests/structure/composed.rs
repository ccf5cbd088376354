//! Seeded random nets of a few small parts, some of them tied in each way in which parts can be.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// How a unit uses the place `Other`, which it may share. Each keeps `Down` within 0..1.
const UNITS: [&str; 14] = [
    "timed fail ~ exponential(r) { when Down == 0; output Down; } timed mend ~ exponential(1) { input Down; }",
    "timed fail ~ exponential(r) { when Down == 0; output Down; }",
    "timed fail ~ erlang(2, r) { when Down == 0; output Down; }",
    "timed fail ~ exponential(r * (1 + Other)) { when Down == 0; output Down; } timed mend ~ exponential(2) { input Down; }",
    "timed fail ~ exponential(r) { when Down == 0; case 0.2 + 0.7 * Other { output Down; } case else; }
     timed mend ~ exponential(1) { input Down; }",
    "timed fail ~ exponential(r) { output Down: Other; }",
    "timed fail ~ exponential(r) { do Down = flipped[Other + 1]; } let flipped = [1, 0];",
    "timed fail ~ exponential(r) { input Other; output Other; output Down: 1; } timed mend ~ exponential(1) { input Down; }",
    "timed fail ~ exponential(r) { when Down == 0; output Down; do Other = 1; } timed mend ~ exponential(1) { input Down; }",
    "place P; timed fail ~ exponential(r) { output P; }
     instant bad(weight: 1 + 3 * Other) { input P; output Down: 1; } instant good(weight: 1) { input P; output Down: 0; }",
    "place P = 1; instant start(weight: 1) { input P; case 0.3 + 0.5 * Other { output Down; } case else; }
     timed fail ~ exponential(r) { when Down == 0; output Down; }",
    "timed fail ~ erlang(2, r) { when Down == 0; output Down; reactivate when Other == 1; }
     timed mend ~ exponential(1) { input Down; }",
    "place Seen; timed fail ~ exponential(r) { when Down == 0; output Down; output Seen: 1; }
     timed mend ~ exponential(1) { input Down; }",
    "timed fail ~ exponential(r) { when Down == 0 && Other == 0; output Down, Other; }
     timed mend ~ exponential(3) { input Down; do Other = 0; }",
];

struct Writer {
    random: Xoshiro256PlusPlus,
}

/// The text of a model `M` with the parts `a`, `b`, `c[1..2]` and the replicas `d`.
pub fn model(seed: u64) -> String {
    let mut writer = Writer { random: Xoshiro256PlusPlus::seed_from_u64(seed) };
    let mut text = String::new();
    for name in ["A", "B", "C", "D"] {
        // A third of the nets have nothing repaired.
        let unit = if seed.is_multiple_of(3) { UNITS[writer.pick(&[1, 2, 10])] } else { writer.pick(&UNITS) };
        text +=
            &format!("template {name}(r: real) {{ pub place Down; pub place Other; {unit} let down = Down == 1; }}\n");
    }
    text += "fn worst(x: int, y: int) -> int { var z = x; if y > z { z = y; } z += x; z }\n";
    text += "fn nth(list: [int], i: int) -> int = list[i + 1];\n";
    text += "model M { place W; place X;\n";
    text += "timed starts ~ exponential(0.3) { when W == 0; output W; } timed ends ~ exponential(0.7) { input W; }\n";
    let replicas = format!("rep({}) d = D", writer.pick(&[1, 2, 2, 3]));
    for part in ["join a = A", "join b = B", "join c[i in 1..2] = C", &replicas] {
        let sharing = writer.pick(&["", "", "sharing Other = W", "sharing Other = X"]);
        text += &format!("{part}({}) {sharing};\n", writer.pick(&["0.01", "0.4", "2"]));
    }
    text += &format!("let bad = {};\nlet level = {};\n", writer.condition(2), writer.number(2));
    let (rate, amount) = (writer.condition(1), writer.number(1));
    text += &format!("reward paid {{ while {rate}: 2; on a.fail: 1 + {amount}; on d.fail: {}; }}\n", writer.number(0));
    let measures = [
        "steady(bad)",
        "1 - steady(bad)",
        "at(level, 1.5)",
        "variance(steady(level))",
        "variance(at(level, 0.5))",
        "cdf(at(level, 2), 1)",
        "total(paid, 0.5, 3)",
        "average(bad, 0, 40)",
        "steady(paid)",
        "reached(bad, 2)",
        "1 - reached(bad, 30)",
        "reached(bad, inf)",
        "mean_time_to(bad)",
    ];
    for position in 0..2 {
        text += &format!("measure m{position} = {};\n", writer.pick(&measures));
    }
    text + "}"
}

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    fn condition(&mut self, depth: u32) -> String {
        if depth == 0 {
            let parts = [
                "a.down",
                "b.down",
                "c[1].down",
                "c[2].down",
                "any(u.down for u in d)",
                "all(u.down for u in c)",
                "(W == 1)",
            ];
            return self.pick(&parts).into();
        }
        let [x, y, z] = [(); 3].map(|()| self.condition(depth - 1));
        match self.random.random_range(0..8) {
            0 => format!("({x} && {y})"),
            1 | 2 => format!("({x} || {y} || {z})"),
            3 => format!("!({x} && !{y})"),
            4 => format!("({} {} 2)", self.number(depth - 1), self.pick(&[">=", "==", "<"])),
            5 => format!("any(u.down && {x} for u in d)"),
            6 => format!("connected([1, 3], [true, {x}, true], [[1, 2], [2, 3], [1, 3]], [{y}, true, {z}])"),
            _ => format!("(count(x for x in [{x}, {y}, {z}]) >= 2)"),
        }
    }

    fn number(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self.pick(&["a.Down", "b.Down", "count(u.down for u in d)", "sum(u.Down for u in c)", "W"]).into();
        }
        let [x, y] = [(); 2].map(|()| self.number(depth - 1));
        match self.random.random_range(0..7) {
            0 | 1 => format!("({x} + 2 * {y})"),
            2 => format!("({x} * {y})"),
            3 => format!("(if {} then {x} else {y})", self.condition(depth - 1)),
            4 => format!("worst({x}, {y})"),
            5 => format!("(if {y} > 0 then div(6 + {x}, {y}) else 0)"),
            _ => format!("nth([{x}, {y}], a.Down)"),
        }
    }
}
