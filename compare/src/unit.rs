//! How a figure is shown.

use serde::{Deserialize, Serialize};

/// A figure is kept in seconds, in bytes or as a plain number, whatever its unit.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Unit {
    Ratio,
    Percent,
    /// With two decimals.
    FinePercent,
    Nanoseconds,
    Microseconds,
    Seconds,
    Kibibytes,
    /// With a decimal.
    FineKibibytes,
    Mebibytes,
    Megabytes,
    /// With this many decimals.
    Number(usize),
}

impl Unit {
    /// The number, and what follows it.
    pub fn parts(self, figure: f64) -> (String, &'static str) {
        let (number, decimals, suffix) = match self {
            Unit::Ratio if figure < 0.1 => (figure, 3, "×"),
            Unit::Ratio => (figure, if figure < 10.0 { 2 } else { 0 }, "×"),
            Unit::Percent => (figure * 100.0, 1, "%"),
            Unit::FinePercent => (figure * 100.0, 2, "%"),
            Unit::Nanoseconds => (figure * 1e9, usize::from(figure < 20e-9), " ns"),
            Unit::Microseconds => (figure * 1e6, 1, " µs"),
            Unit::Seconds => (figure, 1, " s"),
            Unit::Kibibytes => (figure / 1024.0, 0, " KiB"),
            Unit::FineKibibytes => (figure / 1024.0, 1, " KiB"),
            Unit::Mebibytes => (figure / f64::from(1 << 20), 0, " MiB"),
            Unit::Megabytes => (figure / 1e6, 1, " MB"),
            Unit::Number(decimals) => (figure, decimals, ""),
        };
        (format!("{number:.decimals$}"), suffix)
    }

    pub fn show(self, figure: f64) -> String {
        let (number, suffix) = self.parts(figure);
        number + suffix
    }
}
