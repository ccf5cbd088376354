//! The last completions of a path, which tell how it came to a fault.

use sant_diagnostics::{Diagnostic, Limit};
use sant_net::ActivityId;

use super::Path;
use crate::codes;

const KEPT: usize = 16;

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    /// Time, activity and case, in a ring.
    last: [(f64, ActivityId, u32); KEPT],
    pub length: u64,
}

impl History {
    #[inline]
    pub fn push(&mut self, time: f64, activity: ActivityId, case: usize) {
        self.last[self.length as usize % KEPT] = (time, activity, case as u32);
        self.length += 1;
    }

    fn recent(&self) -> impl Iterator<Item = (f64, ActivityId, u32)> {
        (self.length.saturating_sub(KEPT as u64)..self.length).map(|step| self.last[step as usize % KEPT])
    }
}

impl Path<'_> {
    /// The time of the latest completion, which `now()` reads.
    pub fn last_completion(&self) -> f64 {
        self.history.length.checked_sub(1).map_or(0.0, |last| self.history.last[last as usize % KEPT].0)
    }

    /// Adds the marking, and the way there, to a fault of this path.
    #[cold]
    pub fn locate(&self, fault: Diagnostic) -> Diagnostic {
        let net = self.model.net;
        let marking = self.model.original_engine().describe(&self.marking);
        let step = |(time, activity, case): (f64, ActivityId, u32)| {
            let case = if net[activity].cases.len() > 1 { format!(" (case {})", case + 1) } else { String::new() };
            format!("`{}`{case} at {}", net.activity_name(activity), brief(time))
        };
        let steps = self.history.recent().map(step).collect::<Vec<_>>().join(", ");
        let way = match self.history.length.saturating_sub(KEPT as u64) {
            _ if steps.is_empty() => "this is the initial marking".into(),
            0 => format!("reached by {steps}"),
            earlier => format!("reached by {earlier} completions, and then {steps}"),
        };
        fault.note(format!("at time {}, in the marking {marking}", brief(self.now.get()))).note(way)
    }

    #[cold]
    pub(super) fn loop_fault(&self) -> Diagnostic {
        let (net, engine) = (self.model.net, &self.model.engine);
        let mut looping: Vec<ActivityId> = self.history.recent().map(|(_, activity, _)| activity).collect();
        looping.sort_unstable();
        looping.dedup();
        let names: Vec<String> = looping.iter().map(|activity| format!("`{}`", net.activity_name(*activity))).collect();
        let fault =
            Diagnostic::new(codes::ZERO_TIME_LOOP, format!("an endless loop in zero time: {}", names.join(", ")))
                .note(format!("no time passed in {} completions", engine.limits().get(Limit::Instantaneous)))
                .help("give the loop a way out or a delay; if it has one, `--limit instantaneous=N` allows more turns");
        let fault =
            looping.iter().fold(fault, |fault, activity| fault.label(net[*activity].span, "completes again and again"));
        looping.first().into_iter().fold(fault, |fault, first| engine.about(*first, fault))
    }
}

/// With six digits at most.
fn brief(time: f64) -> String {
    format!("{:?}", format!("{time:.5e}").parse().unwrap_or(time))
}
