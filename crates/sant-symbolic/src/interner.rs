//! Slices that are each stored once, and numbered in the order in which they first came.

use std::hash::{BuildHasher, Hash};
use std::ops::Range;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};

#[derive(Debug)]
pub(crate) struct Interner<T> {
    items: Vec<T>,
    starts: Vec<usize>,
    /// Each number with the hash of its slice, so that the table grows without reading the slices.
    table: HashTable<(u32, u32)>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { items: Vec::new(), starts: vec![0], table: HashTable::new() }
    }
}

/// The table takes its buckets from the low bits of a hash, and its tags from the high ones.
fn widened(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl<T: Copy + Eq + Hash> Interner<T> {
    /// The number of `slice`, and whether it is new.
    pub fn insert(&mut self, slice: &[T]) -> (u32, bool) {
        let hash = FxBuildHasher.hash_one(slice) as u32;
        let is_same = |(number, other): &(u32, u32)| *other == hash && self.get(*number) == slice;
        if let Some((number, _)) = self.table.find(widened(hash), is_same) {
            return (*number, false);
        }
        let number = self.len() as u32;
        self.items.extend_from_slice(slice);
        self.starts.push(self.items.len());
        self.table.insert_unique(widened(hash), (number, hash), |(_, hash)| widened(*hash));
        (number, true)
    }

    #[inline]
    pub fn get(&self, number: u32) -> &[T] {
        &self.items[self.positions(number)]
    }

    /// With [`Interner::at`], this reads a slice while others are added.
    #[inline]
    pub fn positions(&self, number: u32) -> Range<usize> {
        self.starts[number as usize]..self.starts[number as usize + 1]
    }

    #[inline]
    pub fn at(&self, position: usize) -> T {
        self.items[position]
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.items.as_slice()) + size_of_val(self.starts.as_slice()) + self.table.allocation_size()
    }
}

pub(crate) fn map_bytes<K, V>(map: &FxHashMap<K, V>) -> usize {
    map.capacity() * (size_of::<(K, V)>() + 1) * 8 / 7
}
