//! The functions on strings, against the examples of XPath and SPARQL.

use crate::support::{UNBOUND, check};

#[test]
fn substrings_count_characters_from_one() {
    check(&[
        ("SUBSTR('motor car', 6)", "' car'"),
        ("SUBSTR('metadata'@en, 4, 3)", "'ada'@en"),
        ("SUBSTR('12345', 1.5, 2.6)", "'234'"),
        ("SUBSTR('12345', 0, 3)", "'12'"),
        ("SUBSTR('12345', 5, -3)", "''"),
        ("SUBSTR('12345', -3, 5)", "'1'"),
        ("SUBSTR('12345', 0e0 / 0, 3)", "''"),
        ("SUBSTR('12345', -42, 1e0 / 0)", "'12345'"),
        ("SUBSTR('12345', -1e0 / 0, 1e0 / 0)", "''"),
        ("SUBSTR('aé日z', 2, 2)", "'é日'"),
        ("SUBSTR('abc', 2, 99999999999999999999)", "'bc'"),
        ("STRLEN('aé日😀')", "4"),
    ]);
}

#[test]
fn searches_need_compatible_languages() {
    check(&[
        ("CONTAINS('tattoo', 'ttt')", "false"),
        ("CONTAINS('', '')", "true"),
        ("CONTAINS('tattoo'@en, 't')", "true"),
        ("CONTAINS('tattoo', 't'@en)", UNBOUND),
        ("STRSTARTS('tattoo'@en, 'tat'@en)", "true"),
        ("STRENDS('tattoo'@en, 'too'@de)", UNBOUND),
        ("STRBEFORE('tattoo', 'attoo')", "'t'"),
        ("STRBEFORE('abc'@en, '')", "''@en"),
        ("STRBEFORE('abc'@en, 'z')", "''"),
        ("STRAFTER('tattoo'@en--ltr, 'tat')", "'too'@en--ltr"),
        ("STRAFTER('abc', '')", "'abc'"),
        ("LANGMATCHES(LANG('a'@en-GB), 'EN')", "true"),
        ("LANGMATCHES('eng', 'en')", "false"),
        ("LANGMATCHES('', '*')", "false"),
    ]);
}

#[test]
fn strings_are_built() {
    check(&[
        ("CONCAT()", "''"),
        ("CONCAT('un'@en, 'grateful'@en)", "'ungrateful'@en"),
        ("CONCAT('a'@en, 'b', 'c'@en)", "'abc'"),
        ("CONCAT('a', 1)", UNBOUND),
        ("UCASE('abCd0')", "'ABCD0'"),
        ("UCASE('straße'@de)", "'STRASSE'@de"),
        ("LCASE('ABc!D')", "'abc!d'"),
        ("ENCODE_FOR_URI('100% organic')", "'100%25%20organic'"),
        ("ENCODE_FOR_URI('~bébé')", "'~b%C3%A9b%C3%A9'"),
        ("MD5('abc')", "'900150983cd24fb0d6963f7d28e17f72'"),
        ("SHA1('abc')", "'a9993e364706816aba3e25717850c26c9cd0d89d'"),
        (
            "REGEX(STR(UUID()), '^urn:uuid:[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$')",
            "true",
        ),
    ]);
}
