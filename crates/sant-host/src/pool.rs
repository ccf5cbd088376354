//! The threads on which all work is done. They are santc's own, as the stacks of others are too small for the nesting
//! that the limits allow.

use std::cell::Cell;
use std::sync::Barrier;

use rayon::{ThreadBuilder, ThreadPoolBuilder};
use sant_diagnostics::{Diagnostic, Limits, codes};
use tracing::dispatcher;

thread_local! {
    static IS_IN_POOL: Cell<bool> = const { Cell::new(false) };
}

/// Does `work` in a new pool of so many `threads`, or in the present one if this thread is of such a pool already.
/// Whoever listens to this thread's decisions hears those of the pool too.
pub fn install<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> Result<T, Diagnostic> {
    if IS_IN_POOL.get() {
        return Ok(work());
    }
    let listener = dispatcher::get_default(Clone::clone);
    let serve = |thread: ThreadBuilder| {
        IS_IN_POOL.set(true);
        dispatcher::with_default(&listener, || thread.run());
    };
    let builder = ThreadPoolBuilder::new().num_threads(threads.max(1)).stack_size(Limits::STACK_BYTES);
    builder.build_scoped(serve, |pool| pool.install(work)).map_err(no_thread)
}

/// Runs `work` once on each of `count` threads of the present pool, which has nothing else to do.
///
/// Unlike a task of rayon, it may wait for a lock that another of them holds: no thread begins it in the middle of other
/// work, so the holder is never below the waiter on one stack.
pub fn on_threads(count: usize, work: impl Fn() + Sync) {
    if count <= 1 {
        return work();
    }
    let all_begun = Barrier::new(rayon::current_num_threads());
    rayon::broadcast(|thread| {
        all_begun.wait();
        if thread.index() < count {
            work();
        }
    });
}

/// Does `work` on one new thread, which neither gives parts of it to the present pool nor takes up any of that pool's.
pub fn apart<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Diagnostic> {
    let listener = dispatcher::get_default(Clone::clone);
    // A thread of a pool that waits for another pool goes on with the tasks of its own, so a plain thread does the waiting.
    std::thread::scope(|scope| {
        let waiter = std::thread::Builder::new()
            .spawn_scoped(scope, || dispatcher::with_default(&listener, || install(1, work)));
        waiter.map_err(no_thread)?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn no_thread(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(codes::LIMIT, format!("cannot start a thread: {error}"))
}
