//! What the targets share.

/// Fuzzes a function of the library. Half of the mutations change a token, and the others are libFuzzer's own.
macro_rules! fuzz {
    ($target:ident) => {
        libfuzzer_sys::fuzz_target!(|input: &[u8]| santc_fuzz::$target(input));

        libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
            let mut text = String::from_utf8_lossy(&data[..size]).into_owned();
            santc_fuzz::damage(&mut text, seed.into());
            if seed % 2 == 0 || text.len() > most {
                return libfuzzer_sys::fuzzer_mutate(data, size, most);
            }
            data[..text.len()].copy_from_slice(text.as_bytes());
            text.len()
        });
    };
}
