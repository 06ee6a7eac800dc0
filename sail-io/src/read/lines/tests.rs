use super::*;

const RESOURCES: [&str; 7] =
    ["<a:b>", "<a:c#d>", "<a:é>", r"<a:\u00E9\U00000062>", "_:n", "_:m-1", "_:n.x"];
const LITERALS: [&str; 11] = [
    r#""""#,
    r#""a b""#,
    r#""> . # c""#,
    r#""é\n\"\\""#,
    r#""\u0041\U0001F600\b\f\'""#,
    r#""x"@en"#,
    r#""x"@zh-Hant-TW"#,
    r#""x"@de-1996"#,
    r#""x"@X-a"#,
    r#""x"@I-klingon"#,
    r#""1"^^<a:t#u>"#,
];
const GAPS: [&str; 5] = ["", " ", "\t", "  ", " \t"];
const ENDS: [&str; 5] = ["", " ", "#c d", " # <a:b> .", "\t# é"];

/// The same numbers in every run.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn line(&mut self, has_graph: bool) -> Vec<u8> {
        let subject = self.pick(&RESOURCES);
        let predicate = self.pick(&RESOURCES[..4]);
        let objects = self.pick(&[&RESOURCES[..], &LITERALS[..]]);
        let object = self.pick(objects);
        // Two labels need white space between them.
        let graphs = if object.starts_with('_') { &RESOURCES[..4] } else { &RESOURCES[..] };
        let graph = if has_graph { self.pick(graphs) } else { "" };
        let parts = [subject, predicate, object, graph, "."].map(|part| [self.pick(&GAPS), part]);
        (parts.as_flattened().concat() + self.pick(&ENDS)).into_bytes()
    }
}

/// Whether a line is read without oxttl. If it is, oxttl must read the same from it.
fn is_plain(line: &[u8], format: RdfFormat) -> bool {
    let scope = &BlankNodeScope::KEEPING;
    let mut parser =
        Parser { block: Block::default(), known: HashMap::new(), last: (&[], 0), scope };
    let ours = parser.plain(line, format == RdfFormat::NQuads);
    if ours.is_none() && !says_nothing(line) {
        return false;
    }
    let theirs = parse_in_full(line, format, &Limits::default());
    let theirs = theirs.unwrap_or_else(|error| panic!("{}: {error}", line.escape_ascii()));
    theirs.into_iter().for_each(|quad| parser.block.push(quad, scope));
    assert_eq!(parser.block.quads, ours.as_slice(), "{}", line.escape_ascii());
    true
}

#[test]
fn every_layout_is_plain() {
    let mut random = Random(1);
    for _ in 0..5000 {
        let format = random.pick(&[RdfFormat::NTriples, RdfFormat::NQuads]);
        let has_graph = format == RdfFormat::NQuads && random.below(2) == 0;
        let line = random.line(has_graph);
        assert!(is_plain(&line, format), "{}", line.escape_ascii());
    }
}

#[test]
fn damaged_lines_are_read_as_oxttl_reads_them() {
    let mut random = Random(2);
    for _ in 0..100_000 {
        let has_graph = random.below(3) == 0;
        let mut line = random.line(has_graph);
        for _ in 0..=random.below(3) {
            let at = random.below(line.len());
            let new =
                (random.below(3) > 0).then(|| random.pick(b"<>\"'\\_:.@^#-+ \tuD1{%\0\xC3\xFF"));
            line.splice(at..at + random.below(2), new);
        }
        is_plain(&line, random.pick(&[RdfFormat::NTriples, RdfFormat::NQuads]));
    }
}
