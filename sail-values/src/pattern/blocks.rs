//! Unicode's blocks by name, for `\p{IsBasicLatin}` and the like.

use hashbrown::HashMap;
use std::sync::LazyLock;

/// Every block starts at a multiple of this.
const ALIGNMENT: usize = 16;

static BLOCKS: LazyLock<HashMap<String, (u32, u32)>> = LazyLock::new(|| {
    let starts = (0..=u32::from(char::MAX)).step_by(ALIGNMENT).filter_map(char::from_u32);
    let blocks = starts.filter_map(|start| {
        unicode_blocks::find_unicode_block(start).filter(|block| block.start() == u32::from(start))
    });
    blocks.map(|block| (normalised(block.name()), (block.start(), block.end()))).collect()
});

fn normalised(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

/// The first and last code point of a block.
pub(super) fn range(name: &str) -> Option<(u32, u32)> {
    // XML Schema 1.0 has the names of Unicode 3.1.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        "PrivateUse" => "PrivateUseArea",
        other => other,
    };
    BLOCKS.get(&normalised(name)).copied()
}
