//! The words for what goes wrong while a net runs, kept off the hot paths.

use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{ActivityId, ArithmeticError, Delay, ExprId, Invariant, PlaceId, Value};

use crate::cell::from_cell;
use crate::code::Index;
use crate::{Cell, Engine, codes};

/// An error of running code, which does not yet name its activity.
pub(crate) type Fault = Diagnostic;

impl Engine<'_> {
    /// A marking as text. A small one is shown whole; a large one shows what differs from the initial marking.
    pub fn describe(&self, marking: &[Cell]) -> String {
        const SHOWN: usize = 24;
        let net = self.net;
        let value = |place: PlaceId| from_cell(marking[place.index()], net[place].kind.ty());
        let differs = |place: &PlaceId| net.places.len() <= SHOWN || value(*place) != net[*place].initial;
        let places: Vec<PlaceId> = net.place_ids().filter(differs).collect();
        let mut parts: Vec<String> = places
            .iter()
            .take(SHOWN)
            .map(|place| format!("{} = {}", net.place_name(*place), net[*place].show(value(*place))))
            .collect();
        match places.len() {
            0 if net.places.is_empty() => parts.push("no places".into()),
            0 => parts.push("every place as at the start".into()),
            shown if shown > SHOWN => parts.push(format!("and {} more changed", shown - SHOWN)),
            shown if shown < net.places.len() => parts.push("the rest as at the start".into()),
            _ => {}
        }
        parts.join(", ")
    }

    /// Says that `fault` arose in `activity`.
    #[cold]
    pub fn within(&self, activity: ActivityId, mut fault: Diagnostic) -> Diagnostic {
        fault.message = format!("{}, in `{}`", fault.message, self.net.activity_name(activity));
        self.about(activity, fault)
    }

    /// Adds the chain of instantiations of `activity`, and points at it if nothing else is pointed at.
    #[cold]
    pub fn about(&self, activity: ActivityId, mut fault: Diagnostic) -> Diagnostic {
        fault.chain = self.net.chain(self.net[activity].instance);
        if fault.labels.is_empty() { fault.label(self.net[activity].span, "this activity") } else { fault }
    }

    #[cold]
    pub(crate) fn arithmetic_fault(&self, error: ArithmeticError, span: Span) -> Fault {
        Diagnostic::new(codes::ARITHMETIC, error.to_string()).label(span, "here")
    }

    #[cold]
    pub(crate) fn negative_fault(&self, place: PlaceId, tokens: Cell, span: Span) -> Fault {
        Diagnostic::new(codes::NEGATIVE_MARKING, format!("`{}` gets a negative marking", self.net.place_name(place)))
            .label(span, format!("this would leave it at {tokens}"))
            .help("enable the activity only when there are enough tokens, or declare the place `: int`")
    }

    #[cold]
    pub(crate) fn undefined_fault(&self, place: PlaceId, span: Span) -> Fault {
        let message = format!("`{}` is given a real that is not a number", self.net.place_name(place));
        Diagnostic::new(codes::ARITHMETIC, message).label(span, "here")
    }

    #[cold]
    pub(crate) fn index_fault(&self, index: &Index, key: i64, span: Span) -> Fault {
        let known = match index.keys.as_slice() {
            [] => "it is empty".into(),
            [first, .., last] if last.abs_diff(*first) + 1 == index.keys.len() as u64 => {
                format!("its indices are {first}..{last}")
            }
            keys if keys.len() <= 12 => format!("its indices are {keys:?}"),
            keys => format!("it has {} indices", keys.len()),
        };
        let message = format!("`{}` has no index {key}", self.net[index.table].name);
        Diagnostic::new(codes::NO_SUCH_INDEX, message).label(span, known)
    }

    #[cold]
    pub(crate) fn amount_fault(&self, amount: Value, span: Span) -> Fault {
        Diagnostic::new(codes::NEGATIVE_AMOUNT, format!("an arc has the negative amount {amount}")).label(span, "here")
    }

    #[inline]
    pub(crate) fn count_steps(&self, steps: u64, span: Span) -> Result<(), Fault> {
        self.limits.check(Limit::LoopSteps, steps).map_err(|fault| fault.label(span, "this loop may never end"))
    }

    /// The span of the delay or of the weight.
    fn timing_span(&self, activity: ActivityId) -> Span {
        let activity = &self.net[activity];
        match &activity.timing {
            sant_net::Timing::Timed { delay, .. } => delay.span,
            sant_net::Timing::Instantaneous { .. } => activity.span,
        }
    }

    #[cold]
    pub(crate) fn rate_fault(&self, activity: ActivityId, rate: f64) -> Diagnostic {
        let what = if rate < 0.0 { "negative" } else { "not finite" };
        let message = format!("the rate of `{}` is {what}", self.net.activity_name(activity));
        let label = format!("the rate is {rate:?}");
        self.about(activity, Diagnostic::new(codes::BAD_DELAY, message).label(self.timing_span(activity), label))
    }

    #[cold]
    pub(crate) fn law_fault(&self, activity: ActivityId, delay: &Delay, parameters: &[f64], rule: &str) -> Diagnostic {
        let names = delay.distribution.parameters();
        let values = names.iter().zip(parameters.chunks((parameters.len() / names.len()).max(1)));
        let shown: Vec<String> = values
            .map(|((name, _), values)| match values {
                [value] => format!("{name}: {value}"),
                list => format!("{name}: {list:?}"),
            })
            .collect();
        let (name, law) = (self.net.activity_name(activity), delay.distribution.name());
        let message = format!("`{name}` has the impossible delay {law}({})", shown.join(", "));
        self.about(activity, Diagnostic::new(codes::BAD_DELAY, message).label(delay.span, rule).note(rule))
    }

    #[cold]
    pub(crate) fn reactivations_fault(&self, activity: ActivityId) -> Diagnostic {
        let fault = Diagnostic::new(sant_diagnostics::codes::LIMIT, "limit reached: more than 64 `reactivate` clauses");
        self.within(activity, fault.help("join their conditions with `||`"))
    }

    #[cold]
    pub(crate) fn weight_fault(&self, activity: ActivityId, weight: f64) -> Diagnostic {
        let message = format!("the weight of `{}` is {weight:?}", self.net.activity_name(activity));
        let fault = Diagnostic::new(codes::BAD_WEIGHT, message).note("a weight must be finite and not negative");
        self.about(activity, fault)
    }

    #[cold]
    pub(crate) fn total_weight_fault(&self, enabled: &[ActivityId], total: f64) -> Diagnostic {
        let names: Vec<String> = enabled.iter().take(8).map(|a| format!("`{}`", self.net.activity_name(*a))).collect();
        let fault = Diagnostic::new(codes::BAD_WEIGHT, format!("the weights of {} sum to {total}", names.join(", ")));
        enabled.iter().take(8).fold(fault, |fault, activity| fault.label(self.net[*activity].span, "enabled"))
    }

    #[cold]
    pub(crate) fn probability_fault(&self, activity: ActivityId, case: usize, probability: f64) -> Diagnostic {
        let what = if probability < 0.0 { "negative" } else { "not finite" };
        let message =
            format!("the probability of case {} of `{}` is {what}", case + 1, self.net.activity_name(activity));
        let fault = Diagnostic::new(codes::CASE_PROBABILITIES, message);
        self.about(activity, fault.label(self.net[activity].cases[case].span, format!("this is {probability:?}")))
    }

    #[cold]
    pub(crate) fn case_sum_fault(&self, activity: ActivityId, probabilities: &[f64]) -> Diagnostic {
        let (name, sum) = (self.net.activity_name(activity), probabilities.iter().sum::<f64>());
        let message = format!("the case probabilities of `{name}` sum to {sum}, not 1");
        let mut fault = Diagnostic::new(codes::CASE_PROBABILITIES, message);
        let given = self.net[activity].cases.iter().zip(probabilities).enumerate();
        for (number, (case, probability)) in given.filter(|(_, (case, _))| case.probability.is_some()).take(8) {
            fault = fault.label(case.span, format!("case {} has {probability}", number + 1));
        }
        self.about(activity, fault)
    }

    #[cold]
    pub(crate) fn reward_fault(&self, expr: ExprId, amount: f64) -> Diagnostic {
        Diagnostic::new(codes::BAD_REWARD, "a reward is not finite")
            .label(self.net[expr].span, format!("this is {amount}"))
    }
}

#[cold]
pub fn broken_invariant(net: &sant_net::Net, invariant: &Invariant) -> Diagnostic {
    let message = match &invariant.message {
        Some(message) => format!("an invariant is broken: {message}"),
        None => "an invariant is broken".into(),
    };
    let mut fault = Diagnostic::new(codes::INVARIANT, message).label(invariant.span, "this is false");
    fault.chain = net.chain(invariant.instance);
    fault
}
