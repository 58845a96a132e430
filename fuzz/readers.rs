//! Gives libFuzzer's inputs to `rwdisk::fuzz::readers`.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| rwdisk::fuzz::readers(bytes));
