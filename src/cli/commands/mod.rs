//! The subcommands, one to a file.

use anyhow::Result;

use crate::outcome::Outcome;

/// Each module has an `Args` with the help text, and `Args::run`.
macro_rules! commands {
    ($($variant:ident($module:ident),)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($variant($module::Args),)*
        }

        impl Command {
            pub fn run(self) -> Result<Outcome> {
                match self {
                    $(Command::$variant(args) => args.run(),)*
                }
            }
        }
    };
}

mod build;
mod checkpoint;
mod compact;
mod compact_cancel;
mod compact_commit;
mod compact_plan;
mod compact_run;
mod completions;
mod delete;
mod diff;
mod filter;
mod fuzzy;
mod get;
mod grep;
mod ingest;
mod inspect;
mod intersect;
mod list;
mod merge;
mod nth;
mod prefixes;
mod probe;
mod put;
mod rank;
mod repair;
mod verify;

commands! {
    Build(build),
    Merge(merge),
    Get(get),
    List(list),
    Rank(rank),
    Nth(nth),
    Prefixes(prefixes),
    Verify(verify),
    Inspect(inspect),
    Fuzzy(fuzzy),
    Grep(grep),
    Intersect(intersect),
    Diff(diff),
    Filter(filter),
    Probe(probe),
    Put(put),
    Delete(delete),
    Ingest(ingest),
    Checkpoint(checkpoint),
    Repair(repair),
    Compact(compact),
    CompactPlan(compact_plan),
    CompactRun(compact_run),
    CompactCommit(compact_commit),
    CompactCancel(compact_cancel),
    Completions(completions),
}
