//! The `keyloom` command: arguments, input decoding and output. It uses only the public library.

#![deny(unsafe_code)]

mod combine;
mod commands;
mod format;
mod index;
mod input;
mod input_files;
mod interrupt;
mod new_store;
mod out_file;
mod out_segment;
mod outcome;
mod output;
mod paths;
mod place;
mod range;
mod report;
mod resources;
mod search;
mod values;
mod writer;

use std::process::ExitCode;

use clap::Parser;

use commands::Command;
use outcome::Outcome;

/// A succinct, checksummed, memory-mapped key index.
#[derive(Parser)]
#[command(version, max_term_width = 100, after_help = EXIT_STATUS)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

const EXIT_STATUS: &str =
    "Exit status: 0 done; 1 a key is missing or ruled out, or a search found nothing; 2 any error.";

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => return refuse_arguments(&error),
    };
    match cli.command.run() {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::NotFound) => ExitCode::from(1),
        Err(error) if error.is::<output::ClosedPipe>() => ExitCode::SUCCESS,
        Err(error) => {
            report::error(format_args!("{error:#}"));
            ExitCode::from(2)
        }
    }
}

/// The parser quotes arguments as they are, so its message is escaped if one of them needs that.
fn refuse_arguments(error: &clap::Error) -> ExitCode {
    let is_plain = |argument: std::ffi::OsString| {
        report::printable(argument.as_encoded_bytes()).as_bytes() == argument.as_encoded_bytes()
    };
    if !error.use_stderr() || std::env::args_os().all(is_plain) {
        error.exit();
    }
    error.render().to_string().lines().for_each(report::note);
    ExitCode::from(2)
}
