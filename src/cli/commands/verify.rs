use anyhow::{Result, bail};

use crate::outcome::Outcome;
use crate::output::Output;
use crate::place::Place;
use crate::report::{self, counted, printable};

/// Check every checksum and the whole structure, and name all the damage
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  keyloom verify words.kl\n  keyloom verify table.dat --offset 65536"
)]
pub struct Args {
    #[command(flatten)]
    place: Place,
}

impl Args {
    pub fn run(self) -> Result<Outcome> {
        let path = printable(self.place.path.as_os_str().as_encoded_bytes());
        let spinner = report::spinner(format_args!("verifying {path}"));
        let damage = self.place.verify();
        drop(spinner);
        match &damage[..] {
            [] => {}
            [only] => return Err(only.clone().into()),
            all => {
                all.iter().for_each(report::error);
                bail!("{path}: {} found", counted(all.len() as u64, "fault"));
            }
        }
        let mut output = Output::text();
        output.line(format_args!("{path}: ok"))?;
        output.flush()?;
        Ok(Outcome::Done)
    }
}
