//! An Erlang delay whose mean reads the marking. In Möbius's numerical solvers the rate of its stages follows the
//! marking, while `erlang` keeps the rate at activation; so its stages are written out as exponential activities.

use crate::write::{Expr, put};

/// Below that of every instantaneous activity of Möbius, so that it waits for a marking that is otherwise stable.
pub const LAST_PRIORITY: i64 = -1;

pub struct Stages {
    pub count: Expr,
    pub rate: Expr,
    /// The place that counts the stages that are done.
    pub done: String,
    /// The activity that completes each stage but the last.
    pub advance: String,
    /// The activity that drops them when the delay is disabled.
    pub abort: String,
}

impl Stages {
    /// The clause that makes the activity itself the last stage.
    pub fn last_stage(&self) -> String {
        format!("when {0} >= {1} {{ {0} = 0; }}\n", self.done, self.count.clone().offset(-1))
    }

    /// The earlier stages of `activity`, which is enabled if `conditions` hold.
    pub fn write(&self, activity: &str, conditions: Vec<Expr>, out: &mut String) {
        let Stages { count, rate, done, advance, abort } = self;
        let (is_enabled, last) = (Expr::all(conditions), count.clone().offset(-1));
        put!(out, "\n/// The stages of the Erlang delay of `{}` that are done.", activity.trim_matches('`'));
        put!(out, "place {done};");
        put!(
            out,
            "timed {advance} ~ exponential({rate}) {{ when {is_enabled}; when {done} < {last}; output {done}; }}"
        );
        if !is_enabled.is(1.0) {
            put!(out, "instant {abort}(priority: {LAST_PRIORITY}) {{");
            put!(out, "when {done} > 0; when {} {{ {done} = 0; }} }}", is_enabled.not());
        }
    }
}
