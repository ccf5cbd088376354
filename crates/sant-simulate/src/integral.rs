//! The integrals of rewards along a path.

use sant_diagnostics::Diagnostic;
use sant_net::{Binary, ExprId, Fold, Net, Node, PlaceKind, RewardId, Type, Unary, is_at_most};

use crate::lists::Lists;
use crate::model::{Model, ObservableId};
use crate::path::{Path, Time};
use crate::statistics::{Bounds, Histogram};

/// What is made of a rate reward before it is averaged.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Transform {
    /// The reward itself, with its impulses.
    None,
    SquareFrom(f64),
    AtMost(f64),
    /// The rate itself, with the time that it spends at each value.
    Distribution,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Integrand {
    pub reward: RewardId,
    pub transform: Transform,
}

impl Integrand {
    pub fn plain(reward: RewardId) -> Self {
        Integrand { reward, transform: Transform::None }
    }

    #[inline]
    pub fn apply(self, rate: f64) -> f64 {
        match self.transform {
            Transform::None | Transform::Distribution => rate,
            Transform::SquareFrom(centre) => (rate - centre).powi(2),
            Transform::AtMost(most) => f64::from(u8::from(is_at_most(rate, most))),
        }
    }

    /// What can be earned per unit time.
    pub fn bounds(self, net: &Net) -> Bounds {
        let reward = &net[self.reward];
        let mut exprs = reward.rate.into_iter().chain(reward.impulses.iter().map(|impulse| impulse.amount));
        match self.transform {
            Transform::AtMost(_) => Bounds::PROBABILITY,
            Transform::SquareFrom(_) => Bounds::POSITIVE,
            _ if reward.impulses.is_empty() && reward.rate.is_some_and(|rate| is_indicator(net, rate)) => {
                Bounds::PROBABILITY
            }
            _ if exprs.all(|expr| is_positive(net, expr, 6)) => Bounds::POSITIVE,
            _ => Bounds::ANY,
        }
    }
}

fn is_indicator(net: &Net, expr: ExprId) -> bool {
    match net[expr].node {
        Node::Unary(Unary::ToInt | Unary::ToReal, inner) => is_indicator(net, inner),
        _ => net[expr].ty == Type::Bool,
    }
}

/// Whether the top `depth` levels of `expr` show that it is never negative.
fn is_positive(net: &Net, expr: ExprId, depth: u32) -> bool {
    let all = |exprs: &[ExprId]| depth > 0 && exprs.iter().all(|expr| is_positive(net, *expr, depth - 1));
    match &net[expr].node {
        _ if net[expr].ty == Type::Bool => true,
        Node::Constant(value) => value.to_real() >= 0.0,
        Node::Place(place) => net[*place].kind == PlaceKind::Tokens,
        Node::Unary(Unary::Abs | Unary::Sqrt | Unary::Exp | Unary::ToInt, _) => true,
        Node::Unary(Unary::ToReal, a) => all(&[*a]),
        Node::Binary(Binary::Add | Binary::Multiply | Binary::Divide, a, b) | Node::If(_, a, b) => all(&[*a, *b]),
        Node::Fold(Fold::Sum | Fold::Product | Fold::Min | Fold::Max, terms) | Node::OverReplicas(_, _, terms) => {
            all(terms)
        }
        _ => false,
    }
}

/// A list of integrands, with those that read each observable.
pub(crate) struct Integrands {
    pub list: Vec<Integrand>,
    by_observable: Lists<usize>,
    /// The positions of those whose reward follows `clock()`, which the path itself integrates.
    following_time: Vec<usize>,
    precision: f64,
}

impl Integrands {
    pub fn new(model: &Model, list: Vec<Integrand>) -> Self {
        let follows_time = |position: &usize| model.reward_function(list[*position].reward).is_some();
        let (following_time, stepwise): (Vec<usize>, Vec<usize>) = (0..list.len()).partition(follows_time);
        let pairs = stepwise.into_iter().map(|position| (list[position].reward.index(), position)).collect();
        let by_observable = Lists::grouped(model.observables.len(), pairs);
        Integrands { list, by_observable, following_time, precision: model.precision }
    }
}

#[derive(Clone, Debug, Default)]
struct Integral {
    rate: f64,
    since: Time,
    /// What the rate earned until `since`.
    area: f64,
    /// What [`Integrals::kept_by_path`] gave when the integral was last emptied.
    taken: f64,
    histogram: Option<Box<Histogram>>,
}

impl Integral {
    #[inline]
    fn advance_to(&mut self, now: Time) {
        let stay = now.since(self.since);
        self.area += self.rate * stay;
        self.since = now;
        if let Some(histogram) = &mut self.histogram {
            histogram.add(self.rate, stay);
        }
    }
}

/// The integral of each integrand along a path. It is touched only when the rate changes.
pub(crate) struct Integrals<'i> {
    integrands: &'i Integrands,
    integrals: Vec<Integral>,
}

impl<'i> Integrals<'i> {
    pub fn new(integrands: &'i Integrands) -> Self {
        let integral = |integrand: &Integrand| {
            let has_histogram = integrand.transform == Transform::Distribution;
            let histogram = has_histogram.then(|| Box::new(Histogram::new(integrands.precision)));
            Integral { histogram, ..Integral::default() }
        };
        Integrals { integrands, integrals: integrands.list.iter().map(integral).collect() }
    }

    /// Starts them at the path's present time, with the impulses that it holds.
    pub fn restart(&mut self, path: &mut Path) -> Result<(), Diagnostic> {
        let Integrands { list, following_time, .. } = self.integrands;
        path.time_integrals.clear();
        path.time_integrals.extend(following_time.iter().map(|position| (list[*position], 0.0)));
        for (position, integrand) in list.iter().enumerate() {
            let is_stepwise = following_time.binary_search(&position).is_err();
            let integral = &mut self.integrals[position];
            integral.rate = if is_stepwise { integrand.apply(path.read(integrand.reward.into())?) } else { 0.0 };
            integral.since = path.now;
            integral.area = 0.0;
            integral.taken = 0.0;
        }
        Ok(())
    }

    /// To be called with each stale observable after a completion.
    #[inline]
    pub fn update(&mut self, observable: ObservableId, path: &mut Path) -> Result<(), Diagnostic> {
        let readers = &self.integrands.by_observable[observable.index()];
        if readers.is_empty() {
            return Ok(());
        }
        let value = path.read(observable)?;
        for &position in readers {
            let integral = &mut self.integrals[position];
            integral.advance_to(path.now);
            integral.rate = self.integrands.list[position].apply(value);
        }
        Ok(())
    }

    pub fn rate(&self, position: usize) -> f64 {
        self.integrals[position].rate
    }

    /// What an integrand has earned since it was last emptied.
    pub fn total(&self, position: usize, path: &Path) -> f64 {
        let Integral { rate, since, area, taken, .. } = self.integrals[position];
        area + rate * path.now.since(since) + (self.kept_by_path(position, path) - taken)
    }

    /// Gives the total, and empties the integral.
    pub fn take(&mut self, position: usize, path: &Path) -> f64 {
        let total = self.total(position, path);
        let taken = self.kept_by_path(position, path);
        let integral = &mut self.integrals[position];
        integral.advance_to(path.now);
        integral.area = 0.0;
        integral.taken = taken;
        total
    }

    /// Up to the last [`Integrals::take`].
    pub fn histogram(&self, position: usize) -> Option<&Histogram> {
        self.integrals[position].histogram.as_deref()
    }

    pub fn clear_histograms(&mut self) {
        for histogram in self.integrals.iter_mut().filter_map(|integral| integral.histogram.as_mut()) {
            histogram.clear();
        }
    }

    /// The impulses of an integrand, and the integral of a rate that follows `clock()`.
    fn kept_by_path(&self, position: usize, path: &Path) -> f64 {
        let integrand = self.integrands.list[position];
        let impulses = if integrand.transform == Transform::None { path.earned(integrand.reward) } else { 0.0 };
        let following = self.integrands.following_time.binary_search(&position);
        impulses + following.map_or(0.0, |rank| path.time_integrals[rank].1)
    }
}
