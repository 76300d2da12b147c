//! Each command still has each flag that `flags.txt` lists for it.

use std::process::Command;

#[test]
fn commands_keep_their_flags() {
    for line in include_str!("flags.txt").lines() {
        let mut words = line.split(' ');
        let mut keyloom = Command::new(env!("CARGO_BIN_EXE_keyloom"));
        let output = keyloom.args([words.next().unwrap(), "-h"]).output().unwrap();
        assert!(output.status.success(), "{line}");
        let help = String::from_utf8(output.stdout).unwrap();
        let offered: Vec<_> = (help.lines())
            .flat_map(|line| line.split([' ', ',']).filter(|word| !word.is_empty()).take(2))
            .collect();
        words.for_each(|flag| assert!(offered.contains(&flag), "{flag} of {line}"));
    }
}
