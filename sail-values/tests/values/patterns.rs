//! Regular expressions and replacements, against XPath's examples.

use crate::support::{UNBOUND, check};

#[test]
fn flags_follow_xpath() {
    check(&[
        ("REGEX('abracadabra', '^a.*a$')", "true"),
        ("REGEX('abracadabra', '^bra')", "false"),
        (r"REGEX('a\nb', 'a.b')", "false"),
        (r"REGEX('a\rb', 'a.b')", "false"),
        (r"REGEX('a\nb', 'a.b', 's')", "true"),
        (r"REGEX('a\n', 'a$')", "false"),
        (r"REGEX('a\nb\nc', '^b$', 'm')", "true"),
        ("REGEX('Kiki', 'kIKI', 'i')", "true"),
        ("REGEX('o', '[A-Z-[IO]]', 'i')", "false"),
        ("REGEX('q', '[^Q]', 'i')", "false"),
        (r"REGEX('a', '\\p{Lu}', 'i')", "false"),
        ("REGEX('helloworld', 'hello world', 'x')", "true"),
        ("REGEX('helloworld', 'hello[ ]world', 'x')", "false"),
        (r"REGEX('hello world', 'hello\\ sworld', 'x')", "true"),
        ("REGEX('a#b', '^a # b$', 'x')", "true"),
        ("REGEX('abcd', '.*', 'q')", "false"),
        ("REGEX('Mr. B. Obama', 'B. OBAMA', 'iqx')", "true"),
        ("REGEX('a', 'a', 'z')", UNBOUND),
    ]);
}

#[test]
fn classes_follow_xpath() {
    check(&[
        (r"REGEX('abc', '^\\w{1,20}$')", "true"),
        (r"REGEX('añb', '^\\w{1,20}$')", "true"),
        (r"REGEX('Zoë Li', '^[\\p{L} ]{1,30}$')", "true"),
        (r"REGEX('_', '\\w')", "false"),
        (r"REGEX('+', '\\w')", "true"),
        (r"REGEX('a-b.c', '^[\\w-.]+$')", "true"),
        (r"REGEX('٣', '^\\d$')", "true"),
        (r"REGEX('\u00A0', '\\s')", "false"),
        (r"REGEX('é', '^[^\\W]$')", "true"),
        (r"REGEX('x:a-1', '^\\i\\c*$')", "true"),
        (r"REGEX('1a', '^\\i')", "false"),
        (r"REGEX('a', '\\p{IsBasicLatin}')", "true"),
        (r"REGEX('é', '^\\p{IsLatin-1Supplement}$')", "true"),
        (r"REGEX('λ', '\\P{IsGreek}')", "false"),
        (r"REGEX('a', '\\p{IsNoSuchBlock}')", UNBOUND),
        ("REGEX('e', '^[a-z-[aeiou]]$')", "false"),
        ("REGEX('e', '^[a-z-[aeiou-[e]]]$')", "true"),
        ("REGEX('1', '^[^a-z-[0-9]]$')", "false"),
        ("REGEX('&', '^[a&&b]$')", "true"),
        ("REGEX('-', '^[a-]$')", "true"),
        ("REGEX('a', '[z-a]')", UNBOUND),
        ("REGEX('a', '(a')", UNBOUND),
    ]);
}

#[test]
fn back_references_follow_xpath() {
    check(&[
        (r"REGEX('abab', '^(ab)\\1$')", "true"),
        (r"REGEX('abba', '^(ab)\\1$')", "false"),
        (r"REGEX('Mum', '^([md])[aeiou]\\1$', 'i')", "true"),
        (r"REGEX('b', '^(a)?b\\1$')", "true"),
        (r"REGEX('aa0', '^(a)\\10$')", "true"),
        (r"REGEX('aaaa', '^(.)\\1+$')", "true"),
        (r"REGEX('\r\r', '^(.)\\1$')", "false"),
        (r"REGEX('\n\n', '^(.)\\1$', 's')", "true"),
        (r"REGEX('été été', '^(\\w+) \\1$')", "true"),
        (r"REGEX('bb', '^([a-z-[aeiou]])\\1$')", "true"),
        (r"REGEX('& #& #', '^(& #)\\1$')", "true"),
        (r"REGEX('aa', '(a\\1)')", UNBOUND),
        (r"REGEX('aa', '(a)\\2')", UNBOUND),
        (r"REPLACE('aabcc', '(.)\\1', '$1')", "'abc'"),
    ]);
}

#[test]
fn replacements_follow_xpath() {
    check(&[
        ("REPLACE('abracadabra'@en, 'bra', '*')", "'a*cada*'@en"),
        ("REPLACE('abracadabra', 'a.*a', '*')", "'*'"),
        ("REPLACE('abracadabra', 'a.*?a', '*')", "'*c*bra'"),
        ("REPLACE('abracadabra', 'a', '')", "'brcdbr'"),
        ("REPLACE('abracadabra', 'a(.)', 'a$1$1')", "'abbraccaddabbra'"),
        ("REPLACE('abracadabra', '.*?', '$1')", UNBOUND),
        ("REPLACE('AAAA', 'A+?', 'b')", "'bbbb'"),
        ("REPLACE('darted', '^(.*?)d(.*)$', '$1c$2')", "'carted'"),
        ("REPLACE('abcd', '(ab)|(a)', '[1=$1][2=$2]')", "'[1=ab][2=]cd'"),
        ("REPLACE('ab', '(a)(b)', '$1_$2')", "'a_b'"),
        (r"REPLACE('42', '(\\d+)', '$1px')", "'42px'"),
        ("REPLACE('a', '(a)', '$0$10$9')", "'aa0'"),
        (r"REPLACE('5 USD', 'USD', '\\$')", "'5 $'"),
        (r"REPLACE('a/b', '/', '\\\\')", r"'a\\b'"),
        ("REPLACE('a/b', '/', '$', 'q')", "'a$b'"),
        ("REPLACE('a', 'a', '$x')", UNBOUND),
        (r"REPLACE('a', 'a', '\\n')", UNBOUND),
    ]);
}

#[test]
fn the_syntax_of_the_regex_crate_works_where_xpath_has_none() {
    check(&[
        (r"REGEX('a cat', '\\bcat\\b')", "true"),
        (r"REGEX('scatter', '\\bcat\\b')", "false"),
        ("REGEX('CAT', '(?i)cat')", "true"),
        ("REGEX('a', '^[[:alpha:]]$')", "true"),
        (r"REGEX('a/A', 'a\\/\\x{41}')", "true"),
        (r"REGEX('λ', '\\p{Greek}')", "true"),
        (r"REGEX('it is is so', '\\b(\\w+) \\1\\b')", "true"),
        ("REPLACE('7', '(7)', '${1}px')", "'7px'"),
        ("REPLACE('ab', '(?P<first>a)', '$first$first')", "'aab'"),
    ]);
}
