//! Points out input that is read as it is, but is probably not what was meant.

use super::rows::{Rows, trimmed};

/// Gives each warning once.
pub struct Warnings<'a> {
    name: &'a str,
    warn: &'a mut dyn FnMut(String),
    given: Vec<&'static str>,
    /// Whether the user has named the format, and so knows what separates the columns.
    format_named: bool,
}

impl<'a> Warnings<'a> {
    pub fn new(name: &'a str, warn: &'a mut dyn FnMut(String), format_named: bool) -> Self {
        Warnings { name, warn, given: Vec::new(), format_named }
    }

    /// For the first row of a table whose columns were chosen.
    pub fn check_columns(&mut self, rows: &Rows) {
        if let Rows::Lines { line, .. } = rows
            && !self.format_named
            && !line.contains(&b'\t')
            && memchr::memchr2(b',', b';', line).is_some()
        {
            self.give(rows, "it has no tab, so it is one column; for CSV, use --format csv");
        }
    }

    #[inline]
    pub fn check_entry(&mut self, rows: &Rows, key: &[u8], value: &[u8]) {
        // One pass with no branch clears most keys.
        let plain = key.iter().fold(!key.is_empty(), |plain, byte| plain & byte.is_ascii_graphic());
        if plain && value.is_ascii() {
            return;
        }
        let oddities = [
            (
                str::from_utf8(key).and(str::from_utf8(value)).is_err(),
                "bytes that are not UTF-8 are kept as they are; --encoding converts text",
            ),
            (trimmed(key).len() < key.len(), "spaces around keys are kept; --trim removes them"),
            (
                key.contains(&0),
                "NUL bytes are kept in keys; if they separate keys, use --format nul",
            ),
            (
                !self.format_named
                    && matches!(rows, Rows::Lines { .. })
                    && key.trim_ascii().contains(&b'\t'),
                "tabs are kept in keys; if they separate columns, use --format tsv, and --values to store the second",
            ),
            (key.is_empty(), "a blank key is kept as the empty key"),
        ];
        for (_, message) in oddities.into_iter().filter(|&(found, _)| found) {
            self.give(rows, message);
        }
    }

    fn give(&mut self, rows: &Rows, message: &'static str) {
        if !self.given.contains(&message) {
            self.given.push(message);
            (self.warn)(format!("{}: line {}: {message}", self.name, rows.number()));
        }
    }
}
