//! Awkward nets with general delays, in which ways to fail of different kinds compete.

use rand::Rng;

use super::{Generator, Kind};

pub const KINDS: [Kind; 3] =
    [|it| it.timeout().into(), |it| it.overflow_or_crash().into(), |it| it.latent_fault().into()];

impl Generator {
    /// A delay that is not of phase type, with about the given mean.
    fn general_delay(&mut self, mean: &str) -> String {
        match self.0.random_range(0..4) {
            0 => format!("deterministic({mean})"),
            1 => format!("uniform(0.5 * {mean}, 1.5 * {mean})"),
            2 => format!("lognormal(ln({mean}), {})", self.pick(&["0.1", "0.5"])),
            _ => format!("weibull(3, {mean})"),
        }
    }

    fn long_run_measure(&mut self, reward: &str, condition: &str) -> String {
        if self.0.random_bool(0.7) { format!("steady({reward})") } else { format!("mean_time_to({condition})") }
    }

    /// A recovery that seldom outlasts its watchdog, which then costs much.
    fn timeout(&mut self) -> String {
        let (rate, wait, long) = (self.decades(-4.0, -1.0), self.decades(0.5, 1.4), self.decades(0.0, 2.5));
        let (watchdog, cost) = (self.general_delay(&wait), self.decades(0.0, 8.0));
        format!(
            "place S;
             timed fail ~ exponential({rate}) {{ when S == 0; do S = 1; }}
             timed recover ~ exponential(1) {{ when S == 1; do S = 0; }}
             timed watchdog ~ {watchdog} {{ when S == 1; do S = 2; }}
             timed rebuild ~ exponential(1 / {long}) {{ when S == 2; do S = 0; }}
             measure m = {};",
            self.long_run_measure(&format!("int(S == 1) + {cost} * int(S == 2)"), "S == 2")
        )
    }

    /// A queue that fills by a long run of bad luck, or at once by a rare burst.
    fn overflow_or_crash(&mut self) -> String {
        let (size, load, burst) = (self.0.random_range(6..16), self.decades(-0.7, -0.3), self.decades(-12.0, -4.0));
        let (service, full) = (self.general_delay("1.0"), format!("Queue == {size}"));
        format!(
            "place Queue;
             timed arrive ~ exponential({load}) {{
                 when Queue < {size}; case {burst} {{ do Queue = {size}; }} case else {{ output Queue; }}
             }}
             timed serve ~ {service} {{ input Queue; }}
             measure m = {};",
            self.long_run_measure(&full, &full)
        )
    }

    /// Redundant units, and a hidden fault that comes seldom, lasts long and takes the redundancy away.
    fn latent_fault(&mut self) -> String {
        let (units, rate, repair) = (self.0.random_range(2..4), self.decades(-4.0, -2.0), self.general_delay("2.0"));
        let (hides, lasts) = (self.decades(-12.0, -7.0), self.decades(2.0, 4.5));
        let down = format!("Up == 0 || (Hidden > 0 && Up < {units})");
        format!(
            "place Up = {units}; place Hidden;
             timed fail ~ exponential({rate} * Up) {{ input Up; }}
             timed mend ~ {repair} {{ when Up < {units}; output Up; }}
             timed hide ~ exponential({hides}) {{ when Hidden == 0; output Hidden; }}
             timed find ~ exponential(1 / {lasts}) {{ input Hidden; }}
             measure m = {};",
            self.long_run_measure(&down, &down)
        )
    }
}
