//! Many short lists in one allocation, so that the event loop touches few cache lines.

use std::ops::{Index, Range};

#[derive(Clone, Debug)]
pub(crate) struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Lists { starts: vec![0], items: Vec::new() }
    }
}

impl<T> Lists<T> {
    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len() as u32);
    }

    /// Where the items of `list` lie among all.
    #[inline]
    pub fn range(&self, list: usize) -> Range<usize> {
        self.starts[list] as usize..self.starts[list + 1] as usize
    }

    /// The items of all the lists, end to end.
    pub fn items(&self) -> &[T] {
        &self.items
    }

    pub fn items_mut(&mut self) -> &mut [T] {
        &mut self.items
    }

    /// `count` lists, each of the items that are paired with its position, in the order given.
    pub fn grouped(count: usize, mut pairs: Vec<(usize, T)>) -> Self {
        pairs.sort_by_key(|(list, _)| *list);
        let starts = (0..=count).map(|list| pairs.partition_point(|(other, _)| *other < list) as u32).collect();
        Lists { starts, items: pairs.into_iter().map(|(_, item)| item).collect() }
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.range(list)]
    }
}
