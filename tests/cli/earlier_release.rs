//! This command beside that of the first release. `tests/compatibility/earlier-release` builds that
//! one, and runs these tests.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use keyloom::{Store, StoreOptions};

use crate::shell::{Finished, Shell};

fn earlier(shell: &Shell, arguments: &str) -> Finished {
    shell.script(&format!("\"$KEYLOOM_EARLIER\" {arguments}"))
}

fn keys(numbers: impl Iterator<Item = u32>) -> String {
    numbers.map(|number| format!("{number:04}\n")).collect()
}

/// A store that the earlier release has written: 3,000 keys in a run, and 10 only in its log.
fn earlier_store() -> Shell {
    let shell = Shell::new();
    shell.write("keys", keys(0..3000));
    earlier(&shell, "put index keys").ok();
    let mut writer = Command::new(std::env::var_os("KEYLOOM_EARLIER").unwrap());
    writer.arg("put").arg(shell.path("index")).args(["--acks", "--batch", "1"]);
    let mut writer = writer.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    writer.stdin.as_ref().unwrap().write_all(keys(3000..3010).as_bytes()).unwrap();
    let mut acks = BufReader::new(writer.stdout.take().unwrap()).lines();
    assert!(acks.any(|line| line.unwrap() == "10"));
    writer.kill().and_then(|()| writer.wait()).unwrap();
    assert!(shell.run("inspect index").ok().contains("unflushed entries: 10"));
    shell
}

fn files(shell: &Shell) -> Vec<(Vec<u8>, String)> {
    let names = shell.names("index").into_iter().filter(|name| name != "damaged");
    names.map(|name| (shell.read(&format!("index/{name}")), name)).collect()
}

#[test]
#[ignore = "needs the earlier release's command"]
fn it_reads_what_this_one_writes_until_a_range_is_deleted() {
    let shell = earlier_store();
    shell.run("delete index --key 0000").ok();
    shell.run("compact index --prefix 1").ok();
    assert_eq!(earlier(&shell, "list index").ok(), keys(1..3010));
    earlier(&shell, "compact index").ok();
    assert_eq!(shell.run("list index").ok(), keys(1..3010));
}

#[test]
#[ignore = "needs the earlier release's command"]
fn it_refuses_deleted_ranges_by_name_and_changes_nothing() {
    for (is_flushed, cause) in [(false, "log version 2"), (true, "required section 19")] {
        let shell = earlier_store();
        let store =
            Store::<()>::open_with(shell.path("index"), StoreOptions::new().background(false))
                .unwrap();
        store.delete_range("0100".."0200").unwrap();
        if is_flushed {
            store.plan_compaction(shell.path("job"), Some(1)).unwrap();
            earlier(&shell, "compact-run job 0").fails(&["plan version 2"]);
        }
        drop(store);
        let before = files(&shell);
        for command in
            ["list index", "get index 0100", "put index keys", "compact index", "repair index"]
        {
            earlier(&shell, command).fails(&["manifest version 2"]);
        }
        assert!(earlier(&shell, "verify index").status != 0 && files(&shell) == before);

        // With no manifest to refuse, what holds the range must be refused itself.
        let is_lost =
            |name: &&String| *name == "keyloom.manifest" || is_flushed && name.ends_with(".log");
        for name in shell.names("index").iter().filter(is_lost) {
            std::fs::remove_file(shell.path("index").join(name)).unwrap();
        }
        let before = files(&shell);
        earlier(&shell, "repair index").fails(&[cause]);
        assert!(before.iter().all(|file| files(&shell).contains(file)));
        assert!(!shell.path("index/keyloom.manifest").exists());
        shell.run("repair index").ok();
        assert_eq!(shell.run("list index").ok(), keys((0..100).chain(200..3010)));
    }
}

#[test]
#[ignore = "needs the earlier release's command"]
fn it_reads_a_segment_or_names_the_section_that_it_lacks() {
    let (shell, many) = (Shell::new(), (0..30_000).map(|row| format!("{row:05}\t{}\n", row * 9)));
    let many: String = many.collect();
    shell.write("many", &many);
    shell.write("few", "a\t1\n");
    for (command, outcome) in [
        ("build out many --values u64", Ok(&many[..])),
        ("build out many --values u64 --maxima", Ok(&many[..])),
        ("build out few --values u64 --compatible", Ok("a\t1\n")),
        ("build out few --values u64", Err("required section 23")),
        ("build out many --values u64 --rising-values", Err("required section 20")),
        ("filter out many --force", Err("required section 21")),
    ] {
        shell.run(command).ok();
        match outcome {
            Ok(entries) => assert!(
                earlier(&shell, "list out").ok() == entries
                    && earlier(&shell, "verify out").status == 0
            ),
            Err(cause) => earlier(&shell, "list out").fails(&[cause]),
        }
    }
}
