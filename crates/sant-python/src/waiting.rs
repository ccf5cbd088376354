//! Long work on a thread of its own, while the caller's lets go of the GIL and looks out for Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use sant::Session;

/// How long Ctrl-C may go unseen.
const INTERVAL: Duration = Duration::from_millis(50);
/// How long cancelled work is waited for. After that it ends unseen, when it next looks at its flag.
const GRACE: Duration = Duration::from_millis(500);

enum Event<T> {
    Decision(String),
    Done(T),
}

/// Does `work` in a session that Ctrl-C cancels. `explain` is called with each decision.
pub fn interruptibly<T: Send + 'static>(
    py: Python,
    explain: Option<Py<PyAny>>,
    work: impl FnOnce(Session) -> T + Send + 'static,
) -> PyResult<T> {
    let (flag, (sender, mut events)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let mut session = Session::new().cancel_on(Arc::clone(&flag)).watch_memory();
    if explain.is_some() {
        let sender = sender.clone();
        session = session.on_decision(move |sentence| _ = sender.send(Event::Decision(sentence.into())));
    }
    std::thread::Builder::new().spawn(move || _ = sender.send(Event::Done(work(session))))?;
    let outcome = listen(py, &mut events, explain.as_ref());
    if outcome.is_err() {
        flag.store(true, Ordering::Relaxed);
        let deadline = Instant::now() + GRACE;
        while let Ok(Event::Decision(_)) = next(py, &mut events, deadline.saturating_duration_since(Instant::now())) {}
    }
    outcome
}

fn listen<T: Send>(py: Python, events: &mut Receiver<Event<T>>, explain: Option<&Py<PyAny>>) -> PyResult<T> {
    loop {
        match next(py, events, INTERVAL) {
            Ok(Event::Done(value)) => return Ok(value),
            Ok(Event::Decision(sentence)) => _ = explain.map(|explain| explain.call1(py, (sentence,))).transpose()?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("internal error: this is a fault in santc; please report it"));
            }
        }
        py.check_signals()?;
    }
}

fn next<T: Send>(py: Python, events: &mut Receiver<T>, longest: Duration) -> Result<T, RecvTimeoutError> {
    py.detach(move || events.recv_timeout(longest))
}
