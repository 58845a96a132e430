use std::io::{Cursor, Read, Write};

use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

use super::{expect, read};

fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::STORE);
        archive.start_file(*name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        archive.append_data(&mut header, name, *bytes).unwrap();
    }
    archive.into_inner().unwrap()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, Default::default())
        .read_to_end(&mut packed)
        .unwrap();
    packed
}

#[test]
fn the_member_is_plain_to_see_or_is_asked_for() {
    for pack in [zip, tar, |members: &[(&str, &[u8])]| gzip(&tar(members))] {
        let one = pack(&[
            ("d/README.txt", b"Some words"),
            ("__MACOSX/d/._g", b"x"),
            ("d/g", &gzip(b"a b")),
        ]);
        expect(read(one, ""), "a-b // read only \"d/g\"");
        expect(
            read(
                pack(&[("x_nodes.csv", b"a,1"), ("x_edges.csv", b"a,b")]),
                "",
            ),
            "a-b",
        );
        expect(
            read(pack(&[("t/part-1", b"b c"), ("t/part-0", b"a b")]), ""),
            "a-b b-c",
        );
        let two = pack(&[("kg/train.txt", b"a b"), ("kg/test.txt", b"b c")]);
        expect(read(&two, ""), "! kg/test.txt, kg/train.txt*--member");
        expect(read(&two, "member:train.txt"), "a-b");
        expect(read(&two, "member:kg layer-per-file"), "b-c@0 a-b@1");
        expect(read(&two, "member:valid.txt"), "! no member is named");
        expect(read(pack(&[("inner.zip", &two)]), ""), "! within archives");
        expect(read(&two[..two.len() / 5], "member:kg"), "! cut short");
    }
    expect(read("a b", "member:x"), "! --member applies to");
}

#[test]
fn a_zip_member_is_held_to_its_checksum_and_to_a_limit() {
    let whole = zip(&[("g", b"1111 2222\n")]);
    let at = |bytes: &[u8], mark: &[u8]| memchr::memmem::find(bytes, mark).unwrap();
    let mut flipped = whole.clone();
    flipped[at(&whole, b"1111")] ^= 8;
    expect(read(flipped, ""), "! checksum");
    let mut swollen = whole.clone();
    swollen[at(&whole, b"PK\x01\x02") + 27] = 0x70;
    expect(read(swollen, ""), "! limit of 200 times");
}

#[test]
fn padding_and_skippable_frames_are_passed() {
    expect(read([gzip(b"a b\n"), vec![0; 700]].concat(), ""), "a-b");
    let packed = zstd::encode_all(&b"a b\n"[..], 0).unwrap();
    expect(
        read([b"\x5e\x2a\x4d\x18\x02\0\0\0hi", &packed[..]].concat(), ""),
        "a-b",
    );
}
