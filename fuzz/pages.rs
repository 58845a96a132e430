//! Gives libFuzzer's inputs to `rwdisk::fuzz::pages`.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rwdisk::fuzz::pages(bytes));
