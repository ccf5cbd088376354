//! The stated limits, which turn a runaway input into a quick refusal.

use crate::Diagnostic;

macro_rules! limits {
    ($($variant:ident = $name:literal, $default:expr, $ceiling:expr, $what:literal;)*) => {
        /// Something that santc bounds.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Limit {
            $(#[doc = $what] $variant),*
        }

        impl Limit {
            pub const ALL: &[Limit] = &[$(Limit::$variant),*];

            /// Its name in `--limit NAME=VALUE`.
            pub fn name(self) -> &'static str {
                match self { $(Limit::$variant => $name),* }
            }

            /// What it counts.
            pub fn what(self) -> &'static str {
                match self { $(Limit::$variant => $what),* }
            }

            /// The most that it can be raised to: ids have 32 bits, and the stack has a fixed size.
            pub fn ceiling(self) -> u64 {
                match self { $(Limit::$variant => $ceiling),* }
            }
        }

        impl Default for Limits {
            fn default() -> Self {
                Limits([$($default),*])
            }
        }
    };
}

const IDS: u64 = 4_000_000_000;

limits! {
    FileSize = "file-size", 256 << 20, IDS, "bytes in one file";
    Nesting = "nesting", 1_000, 10_000, "levels of nesting";
    Depth = "depth", 25_000, 25_000, "formulas, calls or parts that lead one into the next";
    ListLength = "list-length", 10_000_000, IDS, "elements in one list";
    Places = "places", 10_000_000, IDS, "places in one net";
    Instances = "instances", 2_000_000, IDS, "instances in one net";
    Work = "work", 100_000_000, IDS, "steps of work to expand one net";
    Experiments = "experiments", 1_000_000, IDS, "experiments in one study";
    LoopSteps = "loop-steps", 10_000_000, u64::MAX, "passes through the loops of one gate or formula";
    Instantaneous = "instantaneous", 1_000_000, IDS, "unstable markings after one timed completion";
    Patience = "patience", 100_000_000, u64::MAX, "events spent on a measure that shows no progress";
    States = "states", 200_000_000, IDS, "states";
    Diagram = "diagram", 100_000_000, 2_000_000_000, "edges in one decision diagram";
    Memory = "memory", 16 << 30, u64::MAX, "bytes of memory";
    ArchiveSize = "archive-size", 1 << 30, u64::MAX, "bytes in an unpacked archive";
    XmlEntities = "xml-entities", 1 << 20, IDS, "bytes from the entities that an XML file defines";
}

/// A value for each [`Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits([u64; Limit::ALL.len()]);

impl Limits {
    /// The stack that a thread needs to follow the deepest nesting allowed. Only the part in use takes memory.
    pub const STACK_BYTES: usize = 256 << 20;

    #[inline]
    pub fn get(&self, limit: Limit) -> u64 {
        self.0[limit as usize]
    }

    /// Sets `limit`, to its ceiling at most.
    pub fn set(&mut self, limit: Limit, value: u64) {
        self.0[limit as usize] = value.min(limit.ceiling());
    }

    /// Refuses a `count` above the limit. The caller adds a label that points at the cause.
    #[inline]
    pub fn check(&self, limit: Limit, count: u64) -> Result<(), Diagnostic> {
        if count > self.get(limit) { Err(self.exceeded(limit)) } else { Ok(()) }
    }

    /// The refusal for `limit`, which names the option that raises it.
    #[cold]
    pub fn exceeded(&self, limit: Limit) -> Diagnostic {
        let (value, name) = (self.get(limit), limit.name());
        let help = match limit {
            _ if value >= limit.ceiling() => format!("the `{name}` limit cannot be raised further"),
            Limit::States => "`--max-states N` raises the limit".into(),
            Limit::Memory => "`--max-memory SIZE` raises the limit".into(),
            _ => format!("`--limit {name}=N` raises the limit"),
        };
        Diagnostic::at_limit(limit, format!("limit reached: more than {value} {}", limit.what())).help(help)
    }
}
