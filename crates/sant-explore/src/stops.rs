//! The markings beyond which no measure looks.

use sant_engine::{Cell, Engine, Scratch};
use sant_net::ExprId;

/// What one measure waits for: its `target`, while `holding` holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Passage {
    pub holding: Option<ExprId>,
    pub target: ExprId,
}

/// The markings in which each of some passages has ended. There are none without a passage.
#[derive(Clone, Debug, Default)]
pub struct Stops(Vec<Passage>);

impl Stops {
    pub fn new(mut passages: Vec<Passage>) -> Self {
        passages.sort_unstable();
        passages.dedup();
        Stops(passages)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A condition that fails stops nothing. Its error is reported when its measure is solved.
    pub(crate) fn contains(&self, engine: &Engine, marking: &[Cell], scratch: &mut Scratch) -> bool {
        let mut is = |condition: ExprId, value: bool| {
            let holds = engine.condition(condition).and_then(|formula| engine.evaluate(formula, marking, scratch).ok());
            holds.is_some_and(|holds| (holds != 0.0) == value)
        };
        self.0.iter().all(|passage| is(passage.target, true) || passage.holding.is_some_and(|it| is(it, false)))
    }
}
