//! The table that finds a node by its level and its children. Most of the time of a large diagram is spent waiting for
//! memory, so each entry holds its hash: a search then reads no node but the one that it finds, and growing reads none.

/// The multiplier of Fibonacci hashing, whose high bits depend on all bits of the key.
const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
const LEAST_ENTRIES: usize = 1 << 4;

#[derive(Clone, Copy)]
struct Entry {
    hash: u32,
    node: u32,
}

const VACANT: Entry = Entry { hash: 0, node: u32::MAX };

/// It numbers nodes in the order in which they come.
pub(crate) struct UniqueTable {
    /// With linear probing. At most three quarters are taken, and their number is a power of two.
    entries: Vec<Entry>,
    nodes: u32,
}

impl UniqueTable {
    pub fn new() -> Self {
        UniqueTable { entries: vec![VACANT; LEAST_ENTRIES], nodes: 0 }
    }

    /// The number of the node for which `is_same` holds, or else the next number.
    #[inline]
    pub fn find_or_add(
        &mut self,
        level: u32,
        children: impl Iterator<Item = u32>,
        is_same: impl Fn(u32) -> bool,
    ) -> u32 {
        let mix = |hash: u64, word: u32| (hash.rotate_left(32) ^ u64::from(word)).wrapping_mul(MIXER);
        let hash = (children.fold(mix(0, level), mix) >> 32) as u32;
        let slot = self.slot(hash, |entry| entry.hash == hash && is_same(entry.node));
        if self.entries[slot].node != VACANT.node {
            return self.entries[slot].node;
        }
        self.entries[slot] = Entry { hash, node: self.nodes };
        self.nodes += 1;
        if self.nodes as usize > self.entries.len() / 4 * 3 {
            self.grow();
        }
        self.nodes - 1
    }

    /// The first slot for `hash` that is vacant or `is_wanted`. Slots rise with hashes, so growing writes in order.
    #[inline]
    fn slot(&self, hash: u32, is_wanted: impl Fn(Entry) -> bool) -> usize {
        let mut slot = ((u64::from(hash) * self.entries.len() as u64) >> 32) as usize;
        while self.entries[slot].node != VACANT.node && !is_wanted(self.entries[slot]) {
            slot = (slot + 1) & (self.entries.len() - 1);
        }
        slot
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![VACANT; 2 * self.entries.len()];
        for entry in std::mem::replace(&mut self.entries, larger) {
            if entry.node != VACANT.node {
                let slot = self.slot(entry.hash, |_| false);
                self.entries[slot] = entry;
            }
        }
    }
}
