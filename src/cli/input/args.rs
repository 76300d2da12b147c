//! The flags that say how to read input.

use anyhow::{Result, bail};
use encoding_rs::{Encoding, UTF_16LE};
use keyloom::ValueKind;

use super::unpack;
use crate::format::Format;

/// How to read input.
#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// The form of the input [default: lines; tsv with values; csv for a .csv file]
    #[arg(long, value_enum)]
    pub format: Option<Format>,

    /// Convert text from this encoding to UTF-8, such as windows-1252, shift_jis or utf-16le
    #[arg(long, value_name = "NAME", value_parser = encoding)]
    pub encoding: Option<Declared>,

    /// Skip the first N lines of each input
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub skip: u64,

    /// Remove white space and byte-order marks around keys
    #[arg(long)]
    pub trim: bool,

    /// The column of the keys in csv or tsv: a number from 1, or a name in the header row
    #[arg(long, value_name = "COLUMN", value_parser = column)]
    pub key_column: Option<Column>,

    /// The column of the values, likewise
    #[arg(long, value_name = "COLUMN", value_parser = column)]
    pub value_column: Option<Column>,

    /// What separates the columns of csv [default: a comma, semicolon or tab, as the file shows]
    #[arg(long, value_name = "CHAR", value_parser = delimiter)]
    pub delimiter: Option<u8>,

    /// Where only keys are read, the kind of the index that they are meant for.
    #[arg(skip)]
    pub keys_of: Option<ValueKind>,
}

impl InputArgs {
    /// For reading keys alone that are meant for an index of `kind`.
    pub fn for_keys_of(&self, kind: ValueKind) -> InputArgs {
        InputArgs { keys_of: Some(kind), ..self.clone() }
    }

    /// Whether only keys are read, but from what may be a listing with values.
    pub fn keys_may_have_values(&self) -> bool {
        self.keys_of.is_some_and(|kind| kind != ValueKind::None)
    }

    /// The format of the input called `name`, unless the flags do not fit it or `kind`.
    pub fn format_of(&self, name: &str, kind: ValueKind) -> Result<Format> {
        let lower = name.to_lowercase();
        let is_csv = unpack::strip_ending(&lower).unwrap_or(&lower).ends_with(".csv");
        let has_values = self.keys_may_have_values() || kind != ValueKind::None;
        let format = match self.format {
            Some(format) => format,
            None if is_csv || self.delimiter.is_some() => Format::Csv,
            None if self.has_columns() || has_values => Format::Tsv,
            None => Format::Lines,
        };
        if !format.is_text() && (self.encoding.is_some() || self.trim) {
            bail!("{name}: hex and nul input is not text: drop --encoding and --trim");
        }
        if self.has_columns() && !matches!(format, Format::Csv | Format::Tsv) {
            bail!("{name}: only csv and tsv input has columns to choose");
        }
        if self.value_column.is_some() && !has_values {
            bail!(
                "{name}: --value-column is given, but the keys have no values; --values says which they have"
            );
        }
        if self.delimiter.is_some() && format != Format::Csv {
            bail!("{name}: --delimiter is for csv input");
        }
        Ok(format)
    }

    /// The form in which a query answers input of this form.
    pub fn output_format(&self) -> Format {
        self.format.filter(|&format| format != Format::Csv).unwrap_or(Format::Lines)
    }

    /// Whether the first row is a header, since a column is chosen by name.
    pub fn has_header(&self) -> bool {
        [&self.key_column, &self.value_column]
            .iter()
            .any(|column| matches!(column, Some(Column::Name(_))))
    }

    pub fn has_columns(&self) -> bool {
        self.key_column.is_some() || self.value_column.is_some()
    }
}

#[derive(Clone)]
pub enum Column {
    /// From 0.
    Index(usize),
    Name(String),
}

/// What `--encoding` names.
#[derive(Clone, Copy)]
pub enum Declared {
    Exactly(&'static Encoding),
    /// UTF-16, with no word on its byte order.
    Utf16,
}

fn encoding(label: &str) -> Result<Declared, &'static str> {
    let encoding = Encoding::for_label_no_replacement(label.as_bytes()).ok_or(
        "unknown encoding; try utf-8, utf-16le, windows-1252, iso-8859-2, shift_jis or gbk",
    )?;
    let names_order = label.trim().to_ascii_lowercase().ends_with("le");
    Ok(if encoding == UTF_16LE && !names_order {
        Declared::Utf16
    } else {
        Declared::Exactly(encoding)
    })
}

fn column(text: &str) -> Result<Column, &'static str> {
    match text.parse::<usize>() {
        Ok(number) => number.checked_sub(1).map(Column::Index).ok_or("columns are numbered from 1"),
        Err(_) => Ok(Column::Name(text.to_owned())),
    }
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        &[byte] if !b"\"\r\n".contains(&byte) => Ok(byte),
        _ => Err("give one ASCII character, or tab"),
    }
}
