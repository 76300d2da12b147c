//! An input method's two dictionaries: a read-only segment from its maker, and a store for the
//! words that its user adds. A key is a reading in kana, and a value is its spellings. A second
//! segment counts how often each reading is typed, to offer the likeliest completions first.
//!
//! ```text
//! cargo run --example input_method -- きょうはいいてんき
//! ```

use keyloom::{BuildOptions, Result, Segment, SortingBuilder, Store, set};

/// A reading, its spellings, and a made-up count.
const SYSTEM_WORDS: [(&str, &str, u64); 12] = [
    ("い", "胃", 20),
    ("いい", "良い", 600),
    ("き", "木 気", 300),
    ("きょう", "今日 京", 800),
    ("きょうと", "京都", 90),
    ("て", "手", 250),
    ("てん", "点 天", 120),
    ("てんき", "天気 転機", 400),
    ("てんきよほう", "天気予報", 70),
    ("は", "は 葉", 900),
    ("はい", "灰", 30),
    ("よほう", "予報", 40),
];

struct Dictionaries {
    system: Segment<Vec<u8>>,
    counts: Segment<u64>,
    user: Store<Vec<u8>>,
}

/// A reading with its spellings, the user's first.
type Word = (String, Vec<String>);

/// Merges the spellings of one reading.
fn word<'a>(reading: &[u8], lists: impl Iterator<Item = &'a [u8]>) -> Word {
    let mut spellings: Vec<String> = Vec::new();
    for list in lists.map(String::from_utf8_lossy) {
        let new: Vec<_> =
            list.split(' ').map(String::from).filter(|new| !spellings.contains(new)).collect();
        spellings.extend(new);
    }
    (String::from_utf8_lossy(reading).into_owned(), spellings)
}

impl Dictionaries {
    fn new(user: Store<Vec<u8>>) -> Result<Dictionaries> {
        let system = Segment::from_entries(SYSTEM_WORDS.map(|(reading, list, _)| (reading, list)))?;
        // With maxima, `top` does not scan, however many readings start with what is typed.
        let mut counts = SortingBuilder::<u64>::with_options(BuildOptions::new().maxima(true));
        SYSTEM_WORDS.iter().try_for_each(|(reading, _, count)| counts.insert(reading, count))?;
        user.put("てんき", "転記 天気")?;
        user.put("てんきあめ", "天気雨")?;
        Ok(Dictionaries { system, counts: counts.finish()?, user })
    }

    /// Common-prefix search: the words that `text` starts with, shortest first.
    fn words_at(&self, text: &str) -> Result<Vec<Word>> {
        let user = self.user.prefixes(text)?;
        let mut found: Vec<_> = user.iter().map(|(reading, list)| (*reading, &list[..])).collect();
        found.extend(self.system.prefixes(text)?);
        found.sort_by_key(|(reading, _)| reading.len());
        let readings = found.chunk_by(|a, b| a.0 == b.0);
        Ok(readings.map(|same| word(same[0].0, same.iter().map(|(_, list)| *list))).collect())
    }

    /// Predictive search: the words that start with `typed`.
    fn completions(&self, typed: &str) -> Result<Vec<Word>> {
        let mut both = set::union(
            [self.user.cursor(), self.system.cursor()].map(|cursor| cursor.with_prefix(typed)),
        );
        let mut words = Vec::new();
        while let Some((reading, lists)) = both.next()? {
            words.push(word(reading, lists.map(|(_, list)| list)));
        }
        Ok(words)
    }

    /// The readings that start with `typed` and are typed most often, likeliest first.
    fn likeliest(&self, typed: &str, count: usize) -> Result<Vec<String>> {
        let best = self.counts.top(typed, count)?;
        Ok(best.iter().map(|(reading, _)| String::from_utf8_lossy(reading).into_owned()).collect())
    }
}

fn show(words: &[Word]) -> String {
    let shown =
        words.iter().map(|(reading, spellings)| format!("{reading}: {}", spellings.join(" ")));
    shown.collect::<Vec<_>>().join(" | ")
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = std::env::args().nth(1).unwrap_or_else(|| "きょうはいいてんき".to_owned());
    let directory = tempfile::tempdir()?;
    let dictionaries = Dictionaries::new(Store::open(directory.path())?)?;
    for (at, _) in text.char_indices() {
        println!("{}\n  words        {}", &text[at..], show(&dictionaries.words_at(&text[at..])?));
        let completions = dictionaries.completions(&text[at..])?;
        if !completions.is_empty() {
            println!("  completions  {}", show(&completions));
            println!("  likeliest    {}", dictionaries.likeliest(&text[at..], 2)?.join(" "));
        }
    }
    Ok(())
}

#[test]
fn the_users_words_are_merged_in_and_come_first() -> Result<()> {
    let directory = tempfile::tempdir().unwrap();
    let dictionaries = Dictionaries::new(Store::open(directory.path())?)?;
    assert_eq!(
        show(&dictionaries.words_at("てんきが")?),
        "て: 手 | てん: 点 天 | てんき: 転記 天気 転機"
    );
    let completions = "てんき: 転記 天気 転機 | てんきあめ: 天気雨 | てんきよほう: 天気予報";
    assert_eq!(show(&dictionaries.completions("てんき")?), completions);
    assert_eq!(dictionaries.likeliest("て", 3)?, ["てんき", "て", "てん"]);
    Ok(())
}
