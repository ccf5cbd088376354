//! Listens to the events of `sant_diagnostics::decision!`.

use std::cell::Cell;
use std::fmt::{Debug, Write};
use std::sync::{Arc, LazyLock};

use sant_diagnostics::decision::TARGET;
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Dispatch, Event, Metadata, Subscriber};

/// Is told each decision, as a sentence.
pub type Listener = Arc<dyn Fn(&str) + Send + Sync>;

thread_local! {
    /// The number of the experiment that this thread works on, in a study.
    static EXPERIMENT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Does `work`, and tells `listener` the decisions of this thread and of the pools that it starts.
pub fn listen<T>(listener: Option<&Listener>, work: impl FnOnce() -> T) -> T {
    // While only one subscriber exists, tracing lets the first thread that meets an event decide for all whether it is
    // wanted, and that thread may be of another run, to which no one listens.
    static SECOND: LazyLock<Dispatch> = LazyLock::new(|| Dispatch::new(Sentences(Arc::new(|_| ()))));
    let Some(listener) = listener else { return work() };
    LazyLock::force(&SECOND);
    tracing::subscriber::with_default(Sentences(Arc::clone(listener)), work)
}

/// Does `work`, whose decisions are said to be of the `experiment` with this number.
pub fn attribute<T>(experiment: Option<usize>, work: impl FnOnce() -> T) -> T {
    let outer = EXPERIMENT.replace(experiment);
    let outcome = work();
    EXPERIMENT.set(outer);
    outcome
}

struct Sentences(Listener);

impl Subscriber for Sentences {
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.is_event() && metadata.target() == TARGET
    }

    fn event(&self, event: &Event) {
        let mut sentence = EXPERIMENT.get().map(|number| format!("experiment {number}: ")).unwrap_or_default();
        event.record(&mut |_: &Field, text: &dyn Debug| _ = write!(sentence, "{text:?}"));
        (self.0)(&sentence);
    }

    // No span is ever enabled.
    fn new_span(&self, _: &Attributes) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
