use std::io::{Read, Write};

use super::{check, expect, read};
use crate::input::bytes::unwrap::Unwrapped;
use crate::input::text::lines::{LineReader, MAX_LINE};

fn wrapped(bytes: &[u8]) -> [(&'static str, Vec<u8>); 4] {
    let all = |mut encoder: Box<dyn Read + '_>| {
        let mut packed = Vec::new();
        encoder.read_to_end(&mut packed).map(|_| packed).unwrap()
    };
    [
        (
            "gzip",
            all(Box::new(flate2::read::GzEncoder::new(
                bytes,
                Default::default(),
            ))),
        ),
        ("zstd", zstd::encode_all(bytes, 1).unwrap()),
        (
            "bzip2",
            all(Box::new(bzip2::read::BzEncoder::new(
                bytes,
                Default::default(),
            ))),
        ),
        ("xz", all(Box::new(liblzma::read::XzEncoder::new(bytes, 0)))),
    ]
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_member_is_read_and_a_file_cut_short_is_refused() {
    for ((name, first), (_, second)) in wrapped(b"a b\na ").into_iter().zip(wrapped(b"c\n")) {
        let whole = [&first[..], &second].concat();
        expect(read(&whole, ""), &format!("a-b a-c // {name}"));
        for length in (10..whole.len()).filter(|&length| length != first.len()) {
            expect(read(&whole[..length], "skip"), &format!("! {name}"));
        }
        expect(read(&first[..first.len() - 1], ""), "! cut short");
    }
}

#[test]
fn a_wide_window_is_refused_only_once_it_would_be_filled() {
    let packed = |text: &str| {
        let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
        encoder.window_log(27).unwrap();
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    expect(read(packed("a b\n"), ""), "a-b");
    let padding = format!("#{}\n", " ".repeat(999)).repeat(9000);
    expect(read(packed(&format!("a b\n{padding}")), ""), "! --memory");
}

#[test]
fn the_encoding_is_utf8_unless_something_names_another() {
    let text = "Zoë “x”\r\nZoë b\r\n";
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        expect(read(utf16(text, order), ""), "! --encoding");
        expect(
            read(utf16(&format!("\u{feff}{text}"), order), ""),
            "Zoë-“x” Zoë-b",
        );
    }
    expect(
        read(b"Zo\xeb \x93x\x94\nb Zo\xeb", "encoding:latin1"),
        "Zoë-“x” b-Zoë // windows-1252",
    );
    expect(read(b"a \x93\xfa", "encoding:shift_jis"), "a-日");
    expect(read(b"a Zo\xc3\xab\nb Zo\xeb\n", ""), "! line 2*--encoding");
    expect(
        read(b"# Zo\xeb\na Zo\xc3\xab\n", "skip"),
        "! line 1*--encoding windows-1252",
    );
    expect(
        read(b"a b\ra \x93", "encoding:shift_jis"),
        "! line 2*Shift_JIS",
    );
    expect(read(b"PK\x03\x04....", ""), "! zip");
}

#[test]
fn the_first_accent_may_come_late_and_at_any_offset() {
    for offset in 4096 + (64 << 10) - 12..4096 + (64 << 10) {
        let start = format!("a b\n#{}\na ", " ".repeat(offset));
        expect(read(format!("{start}€\n"), ""), "a-b a-€");
        expect(
            read([start.as_bytes(), b"\x80\n"].concat(), ""),
            "! line 3*--encoding",
        );
    }
}

#[test]
fn any_line_ending_and_stray_mark_is_allowed() {
    check(&[
        ("a b\ra c\r\r\na d\n\x1a", "", "a-b a-c a-d"),
        (
            "\u{feff}a b\n\u{feff}# joined\n\u{feff}\"a\" c\u{a0}\n",
            "",
            "a-b a-c",
        ),
        ("a b\r\ra\r", "", "! line 3"),
        (" \n\n", "", "! empty"),
    ]);
}

#[test]
fn an_endless_line_is_refused_after_little_of_it() {
    let file = Unwrapped::new("endless".into(), std::io::repeat(b'x'), 0).unwrap();
    let mut lines = LineReader::new(file, None);
    assert!(lines.line().unwrap_err().to_string().contains("line 1"));
    assert!(lines.file().take_progress() < 2 * MAX_LINE as u64);
    for (start, line) in [
        ("", 1),
        ("a b\n", 2),
        ("# ", 1),
        ("a b\n# ", 2),
        ("a,b\n\"\n", 3),
    ] {
        for filler in ["xx", "x ", "1,", "  "] {
            let text = format!("{start}{}", filler.repeat(MAX_LINE));
            expect(read(text, "skip"), &format!("! line {line}*limit"));
        }
    }
}
