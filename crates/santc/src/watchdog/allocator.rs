//! The allocator, which counts, and which holds a thread back where the system's would abort the process.

// An allocator can be written in no other way. Each method only passes its arguments on to the system's.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicIsize};
use std::time::Duration;

/// A thread adds to the shared count only when its own has moved by this much, so that threads do not contend.
const BATCH: isize = 1 << 20;

static RESERVED: AtomicIsize = AtomicIsize::new(0);
static CEILING: AtomicIsize = AtomicIsize::new(isize::MAX);
static IS_WATCHED: AtomicBool = AtomicBool::new(false);
static PASSED_CEILING: AtomicBool = AtomicBool::new(false);
static WAS_REFUSED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static UNREPORTED: Cell<isize> = const { Cell::new(0) };
    static IS_EXEMPT: Cell<bool> = const { Cell::new(false) };
}

/// The system's allocator, under the eye of the watchdog once that has started.
pub struct Counting;

/// From now on a thread that would pass `ceiling` bytes, or that the system refuses, waits for the process to end.
pub fn enforce(ceiling: u64) {
    CEILING.store(ceiling.try_into().unwrap_or(isize::MAX), Relaxed);
    IS_WATCHED.store(true, Relaxed);
}

/// This thread is never held back.
pub fn exempt_this_thread() {
    IS_EXEMPT.set(true);
}

pub fn is_exempt() -> bool {
    IS_EXEMPT.get()
}

pub fn passed_ceiling() -> bool {
    PASSED_CEILING.load(Relaxed)
}

pub fn was_refused() -> bool {
    WAS_REFUSED.load(Relaxed)
}

#[inline]
fn count(change: isize) {
    let unreported = UNREPORTED.get().saturating_add(change);
    if unreported.abs() < BATCH {
        return UNREPORTED.set(unreported);
    }
    UNREPORTED.set(0);
    if RESERVED.fetch_add(unreported, Relaxed).saturating_add(unreported) > CEILING.load(Relaxed) && change > 0 {
        hold_back(&PASSED_CEILING);
    }
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        hold_back(&WAS_REFUSED);
    }
    block
}

/// An allocator may not unwind, so the thread stays here until the watchdog has ended the process.
#[cold]
fn hold_back(reason: &AtomicBool) {
    if IS_WATCHED.load(Relaxed) && !IS_EXEMPT.get() {
        reason.store(true, Relaxed);
        loop {
            std::thread::sleep(Duration::from_secs(1));
        }
    }
}

// SAFETY: every block comes from `System` and goes back to it, under the caller's own layout.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size().cast_signed());
        checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count(layout.size().cast_signed());
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(size.cast_signed() - layout.size().cast_signed());
        checked(unsafe { System.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-layout.size().cast_signed());
        unsafe { System.dealloc(block, layout) }
    }
}
