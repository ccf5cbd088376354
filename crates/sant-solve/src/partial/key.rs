//! A state as the few cells in which it differs from the first: each as its offset and its change, in LEB128.

use sant_engine::Cell;

/// 96 bits of a hash of a key. Among a billion keys, two share one with a probability of 1e-11.
pub(crate) type Digest = [u32; 3];

pub(crate) fn digest(key: &[u8]) -> Digest {
    let hash = xxhash_rust::xxh3::xxh3_128(key);
    [hash as u32, (hash >> 32) as u32, (hash >> 64) as u32]
}

pub(crate) fn encode(cells: &[Cell], base: &[Cell], key: &mut Vec<u8>) {
    key.clear();
    for (offset, (cell, base)) in cells.iter().zip(base).enumerate() {
        if cell != base {
            let change = cell.wrapping_sub(*base);
            write(offset as u64, key);
            write(((change << 1) ^ (change >> 63)) as u64, key);
        }
    }
}

pub(crate) fn decode(mut key: &[u8], base: &[Cell], cells: &mut Vec<Cell>) {
    base.clone_into(cells);
    while !key.is_empty() {
        let (offset, folded) = (read(&mut key) as usize, read(&mut key));
        cells[offset] = cells[offset].wrapping_add((folded >> 1) as Cell ^ -((folded & 1) as Cell));
    }
}

fn write(mut number: u64, key: &mut Vec<u8>) {
    while number >= 0x80 {
        key.push(number as u8 | 0x80);
        number >>= 7;
    }
    key.push(number as u8);
}

fn read(key: &mut &[u8]) -> u64 {
    let length = key.iter().take_while(|byte| **byte >= 0x80).count() + 1;
    let (bytes, rest) = key.split_at(length);
    *key = rest;
    bytes.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_gives_its_state_back() {
        let (base, cells) = ([1, 0, Cell::MAX, 5, 0], [1, 300, Cell::MIN, -7, Cell::MIN]);
        let (mut key, mut back) = (Vec::new(), Vec::new());
        encode(&cells, &base, &mut key);
        decode(&key, &base, &mut back);
        assert_eq!(back, cells);
    }
}
