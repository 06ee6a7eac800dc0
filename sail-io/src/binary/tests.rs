use super::{Reader, Version, Writer};
use oxrdf::Quad;
use oxrdfio::{RdfFormat, RdfParser};
use sail_api::{Limits, Namespaces, Result};

const V1: &[u8] = b"BRDF\0\0\0\x01";
const V2: &[u8] = b"BRDF\0\0\0\x02\x05UTF-8";
/// Declares `<a:>` as 0, in version 2.
const DECLARED: &[u8] = b"\x03\0\x01\x02a:";

fn read(bytes: &[u8]) -> Result<Vec<Quad>> {
    let mut reader = Reader::new(bytes, Limits::default())?;
    std::iter::from_fn(|| reader.next_quad().transpose()).collect()
}

fn written(version: Version, quads: &[Quad]) -> Vec<u8> {
    let namespaces = Namespaces::from([("a".to_owned(), "a:".to_owned())]);
    let mut writer = Writer::new(version, &namespaces, Vec::new());
    quads.iter().for_each(|quad| writer.write(quad.as_ref()).unwrap());
    writer.finish().unwrap()
}

fn quads(text: &str) -> Vec<Quad> {
    RdfParser::from_format(RdfFormat::NQuads).for_slice(text).map(Result::unwrap).collect()
}

fn sample() -> Vec<Quad> {
    quads(
        r#"<a:s> <a:p> "\u0000é😀" <a:g> .
        _:b <a:p> "x"@en _:g .
        <a:s> <a:p> "\uFEFFx"@ar--rtl .
        <a:s> <a:p> <<( _:b <a:p> <<( <a:s> <a:p> "007"^^<a:int> )>> )>> ."#,
    )
}

#[test]
fn what_is_written_is_read_back() {
    let long = "x".repeat(5000);
    let many = String::from_iter((0..20_000).map(|n| format!("<a:{n}> <a:p> <a:{}> .\n", n / 2)));
    let all = [sample(), quads(&many), quads(&format!("<a:{long}> <a:p> \"{long}\" ."))].concat();
    for version in [Version::One, Version::Two] {
        assert_eq!(read(&written(version, &all)).unwrap(), all);
    }
}

#[test]
fn version_2_has_its_charset_and_numbers_of_seven_bits() {
    let bytes = [
        &b"BRDF\0\0\0\x02\x0AISO-8859-1\x02\x01c"[..],
        b"\x03\xA5\x03\x01\x02a:\x03\x01\x03\x01x\x03\x01\x03\x01\xE9",
        b"\x01\x06\xA5\x03\x06\xA5\x03\x07\x06\xA5\x03\x06\xA5\x03\x06\x01\0\x7F",
    ];
    assert_eq!(read(&bytes.concat()).unwrap(), quads("<a:> <a:> <<( <a:> <a:> \"é\" )>> ."));
}

#[test]
fn a_document_that_is_cut_off_anywhere_is_an_error() {
    for version in [Version::One, Version::Two] {
        let whole = written(version, &sample());
        for length in 0..whole.len() {
            let error = read(&whole[..length]).unwrap_err().to_string();
            assert!(error.contains("cut off"), "{length}: {error}");
        }
    }
}

#[test]
fn each_fault_is_named() {
    let object = |bytes: &[u8]| [V2, DECLARED, b"\x01\x06\0\x06\0", bytes, b"\0\x7F"].concat();
    let large = [V2, DECLARED, b"\x03\x01\x03\x80\x80\x40", &vec![b'x'; 1 << 20]].concat();
    let wrapped = b"\x03\x01\x07\x06\0\x06\0\x06\x01".repeat(129);
    let cases = [
        (b"@prefix".to_vec(), "does not start with BRDF"),
        (b"BRDF\0\0\0\x03".to_vec(), "its version is 3"),
        (b"BRDF\0\0\0\x02\x01?".to_vec(), "the charset \"?\""),
        ([V1, b"\x09"].concat(), "at byte 9: 9 is no kind of record"),
        ([V1, b"\x7F", V1, b"\x7F"].concat(), "more follows its end"),
        ([V1, b"\x02\xFF\xFF\xFF\xFF"].concat(), "max-token"),
        ([V1, b"\x02\0\0\0\x01\xD8\0"].concat(), "not UTF-16BE"),
        ([V2, b"\x02\xFF\xFF\xFF\xFF\x7F"].concat(), "more than 32 bits"),
        ([V2, DECLARED, b"\x01\x03\0\x06\0\x06\0"].concat(), "a subject must be"),
        ([V2, DECLARED, b"\x01\x06\0\x02\0\x06\0"].concat(), "a predicate must be"),
        (object(b"\x06\0\x03"), "a graph's name must be"),
        (object(b"\0"), "may be null"),
        (object(b"\x08"), "8 is no kind of value"),
        (object(b"\x06\xFF\xFF\xFF\xFF\x07"), "the value 2147483647 is not declared"),
        (object(b"\x03\x01\xFF"), "not UTF-8"),
        (object(b"\x01\x01a"), "not an absolute IRI"),
        (object(b"\x04\0\x03e n"), "not a language tag"),
        (object(b"\x05\0\x35http://www.w3.org/1999/02/22-rdf-syntax-ns#langString"), "needs a"),
        (object(&[7; 100_000]), "max-nesting"),
        ([V2, DECLARED, b"\x03\x01\x03\0", &wrapped].concat(), "max-nesting"),
        ([&large[..], &b"\x01\x06\0\x06\0\x06\x01\0".repeat(200)].concat(), "max-expansion"),
        ([&large[..], &b"\x03\x02\x06\x01".repeat(20)].concat(), "max-expansion"),
    ];
    for (bytes, expected) in cases {
        let error = read(&bytes).unwrap_err().to_string();
        assert!(error.contains(expected), "{expected}: {error}");
    }
}
