//! Growth of the arrays that hold an entry for each state or transition, which must fail with a message.

use sant_diagnostics::{Diagnostic, Limit};

/// Makes room for `more` entries. It grows by a quarter, not by half, as these arrays may fill most of the machine.
#[inline]
pub(crate) fn reserve<T>(array: &mut Vec<T>, more: usize) -> Result<(), Diagnostic> {
    if array.capacity() - array.len() >= more {
        return Ok(());
    }
    array.try_reserve_exact(more.max(array.len() / 4)).map_err(|_| refused())
}

#[cold]
fn refused() -> Diagnostic {
    Diagnostic::at_limit(Limit::Memory, "limit reached: the system has no more memory for the states")
        .help("`--max-memory SIZE` or `--max-states N` stops sooner; `santc simulate` needs no state space")
}

pub(crate) fn bytes<T>(array: &[T]) -> u64 {
    size_of_val(array) as u64
}
