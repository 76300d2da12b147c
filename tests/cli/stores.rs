//! The commands on stores.

use std::io::{BufRead, BufReader, Write};

use crate::shell::Shell;

fn index() -> Shell {
    let shell = Shell::new();
    assert_eq!(
        shell.pipe("a\t1\nab\t2\nb\t3\nc\t4\na\t5\n", "put db --values u64 --batch 2 --acks").ok(),
        "2\n4\n5\n"
    );
    shell.pipe("abc\t6\n", "put db").ok();
    assert_eq!(shell.pipe("b\t3\nabsent\n", "delete db --acks").ok(), "2\n");
    shell
}

const LISTING: &str = "a\t5\nab\t2\nabc\t6\nc\t4\n";

#[test]
fn queries_work_on_a_store_before_and_after_compaction() {
    let shell = index();
    for _ in 0..2 {
        for (arguments, status, output) in [
            ("list db", 0, LISTING),
            ("list db --from ab --reverse --limit 2", 0, "c\t4\nabc\t6\n"),
            ("list db --prefix a --count", 0, "3\n"),
            ("get db c b a", 1, "c\t4\na\t5\n"),
            ("prefixes db abd", 0, "a\t5\nab\t2\n"),
            ("fuzzy db bb", 0, "ab\t2\n"),
            ("grep db .", 0, "a\t5\nc\t4\n"),
            ("verify db", 0, "db: ok\n"),
        ] {
            assert_eq!(shell.run(arguments).exits(status), output, "{arguments}");
        }
        shell.run("compact db --threads 2 --memory 1MiB").ok();
    }
    let info: serde_json::Value =
        serde_json::from_str(&shell.run("inspect db --json").ok()).unwrap();
    assert_eq!((info["runs"].as_array().unwrap().len(), &info["runs"][0]["keys"]), (1, &4.into()));
    shell.run("rank db a").fails(&["needs a segment"]);
}

#[test]
fn a_put_goes_on_when_nobody_reads_its_acks() {
    let shell = Shell::new();
    let mut child = shell.command("put db --batch 1 --acks").spawn().unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(b"a\nb\nc\n").unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(shell.run("list db").ok(), "a\nb\nc\n");
}

#[test]
fn ingest_and_checkpoint() {
    let shell = index();
    shell.pipe("a\t7\nz\t8\n", "build more.kl --values u64").ok();
    shell.run("checkpoint db copy").ok();
    shell.run("ingest db more.kl").ok();
    assert_eq!(shell.run("get db a z").ok(), "a\t7\nz\t8\n");
    assert_eq!(shell.run("list copy").ok(), LISTING);
    shell.run("checkpoint db copy").fails(&["copy", "missing or empty"]);
    shell.run("ingest new more.kl").ok();
    assert_eq!(shell.run("list new --count").ok(), "2\n");
}

#[test]
fn mistakes_are_refused_and_change_nothing() {
    let shell = index();
    let before = shell.names("db");
    shell.pipe("k\n", "build keys.kl").ok();
    shell.run("ingest db keys.kl").fails(&["u64", "none"]);
    shell.pipe("k\tv\n", "put db --values bytes").fails(&["u64", "bytes"]);
    shell.pipe("k\n", "put .").fails(&["not a keyloom store"]);
    shell.pipe("k\n", "put keys.kl").fails(&["not a keyloom store"]);
    shell.run("put typo absent.txt").fails(&["absent.txt"]);
    shell.pipe("k\t1\n", "put typo --value-column 2").fails(&["--values"]);
    for command in ["delete typo", "compact typo", "repair typo"] {
        shell.run(command).fails(&["typo: not a keyloom store"]);
    }
    assert_eq!(
        (shell.names("db"), shell.names(".")),
        (before, ["db", "keys.kl"].map(String::from).to_vec())
    );
    shell
        .pipe("x\t1\ny\t2\nz\t3\nbad\n", "put db --batch 2")
        .fails(&["line 4", "2 keys before it written"]);
    assert_eq!(shell.run("list db --from x").ok(), "x\t1\ny\t2\n");
}

#[test]
fn damage_names_repair_and_repair_names_the_loss() {
    let shell = index();
    std::fs::remove_file(shell.path("db/keyloom.manifest")).unwrap();
    for arguments in ["list db", "put db", "verify db", "compact db", "inspect db"] {
        shell.run(arguments).fails(&["keyloom.manifest", "keyloom repair"]);
    }
    assert!(shell.run("repair db").ok().contains("keyloom.manifest: the file is missing"));
    assert_eq!(shell.run("list db").ok(), LISTING);
    assert_eq!(shell.run("repair db").ok(), "");
}

#[test]
fn compaction_in_three_commands_keeps_writes_in_between() {
    let shell = index();
    // The last run is too small to be merged with the filler unasked.
    let filler: String = (0..3000).map(|i| format!("filler{i}\t0\n")).collect();
    shell.pipe(filler, "put db").ok();
    shell.pipe("c\t4\n", "put db").ok();
    assert_eq!(shell.run("compact-plan db job --tasks 2").ok(), "0\n1\n");
    shell.run("compact-run job 1").ok();
    shell.run("compact-commit db job").fails(&["task 0"]);
    shell.pipe("d\t9\n", "put db").ok();
    assert_eq!(shell.run("compact-plan db job").ok(), "0\n");
    assert!(shell.run("compact-run job").stderr.contains("1 task run, 1 already done"));
    shell.run("compact-commit db job").ok();
    assert_eq!(shell.run("list db --to e").ok(), format!("{LISTING}d\t9\n"));
}

#[test]
fn a_killed_writer_leaves_whole_batches_with_every_acknowledged_one() {
    const BATCH: u64 = 7;
    let shell = Shell::new();
    let key = |i: u64| format!("{:016x}", i.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let mut stored = 0;
    for round in 0..12 {
        let mut child = shell
            .command(&format!("put db --values u64 --batch {BATCH} --acks --memory 40KiB"))
            .spawn()
            .unwrap();
        let (mut stdin, mut acks) =
            (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
        let feeder = std::thread::spawn(move || {
            (stored..).try_for_each(|i| writeln!(stdin, "{}\t{i}", key(i)))
        });
        let seen: u64 = acks.nth(round * 13).unwrap().unwrap().parse().unwrap();
        // While it runs, others can read and cannot write.
        assert_eq!(
            shell.run(&format!("get db {}", key(stored))).ok(),
            format!("{}\t{stored}\n", key(stored))
        );
        shell.pipe("x\t1\n", "put db").fails(&["locked"]);
        child.kill().unwrap();
        child.wait().unwrap();
        feeder.join().unwrap().unwrap_err();
        let acknowledged = acks.last().map_or(seen, |line| line.unwrap().parse().unwrap());

        let listing = shell.run("list db").ok();
        let mut values: Vec<u64> =
            listing.lines().map(|line| line[17..].parse().unwrap()).collect();
        values.sort();
        let count = values.len() as u64;
        assert!(
            values.into_iter().eq(0..count)
                && count.is_multiple_of(BATCH)
                && count >= stored + acknowledged
        );
        shell.run("verify db").ok();
        stored = count;
    }
}

#[test]
fn an_entry_is_acknowledged_without_waiting_for_more_input() {
    let shell = Shell::new();
    let mut child = shell.command("put db --batch 1 --acks").spawn().unwrap();
    let mut acks = BufReader::new(child.stdout.take().unwrap()).lines();
    for count in ["1", "2"] {
        writeln!(child.stdin.as_mut().unwrap(), "{count}").unwrap();
        assert_eq!(acks.next().unwrap().unwrap(), count);
    }
    assert!(child.wait().unwrap().success());
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_an_error_and_what_was_acknowledged_stays() {
    let shell = Shell::new();
    shell.write("keys.txt", (0..20_000).map(|i| format!("key{i:05}\n")).collect::<String>());
    let run =
        shell.script("trap '' XFSZ; ulimit -f 40; $KEYLOOM put db keys.txt --batch 100 --acks");
    run.fails(&[".log: cannot write"]);
    assert_eq!(shell.run("list db --count").ok().trim(), run.exits(2).lines().last().unwrap());
    shell.run("put db keys.txt").ok();
    assert_eq!(shell.run("list db --count").ok(), "20000\n");
}

#[test]
fn delete_takes_keys_as_arguments_and_counts_only_what_it_wrote() {
    let shell = index();
    let deleted = shell.pipe("c\n", "delete db --key a --key -absent");
    assert_eq!((deleted.ok(), &*deleted.stderr), (String::new(), "db: 2 deletions written\n"));
    shell.run("delete db --format hex --key 63 --key 6x").fails(&["\"6x\"", "hexadecimal"]);
    shell
        .run(&format!("delete db --key c --key {}", "k".repeat(65_536)))
        .fails(&["--key", "65535"]);
    assert_eq!(shell.run("list db").ok(), "ab\t2\nabc\t6\nc\t4\n");
    assert_eq!(
        shell.pipe("63\n", "delete db - --format hex --key 6162 --acks --batch 1").ok(),
        "1\n2\n"
    );
    assert_eq!(shell.run("list db").ok(), "abc\t6\n");
}

#[test]
fn a_first_write_that_fails_leaves_no_store_unless_something_was_written() {
    let shell = Shell::new();
    std::fs::create_dir(shell.path("empty")).unwrap();
    for store in ["db", "deep/er/db/", "empty"] {
        shell.pipe("a\t1\nb\tx\n", &format!("put {store} --values u64")).fails(&["line 2"]);
        assert_eq!((shell.names("."), shell.names("empty")), (vec!["empty".into()], vec![]));
    }
    shell.pipe("a\tx\n", "put db --values bytes").ok();

    // A store that was there stays, though it is empty.
    shell.run("put old --values u64").ok();
    shell.pipe("a\tx\n", "put old").fails(&["line 1"]);
    assert_eq!(shell.run("list old --count").ok(), "0\n");

    assert_eq!(
        shell.pipe("a\t1\nb\tx\n", "put acked --values u64 --batch 1 --acks").exits(2),
        "1\n"
    );
    assert_eq!(shell.run("list acked").ok(), "a\t1\n");

    shell.pipe("fig\npear\n", "build t.kl --compatible").ok();
    let mut file = shell.read("t.kl");
    let blocks = crate::common::format::section(&file, crate::common::format::BLOCKS).unwrap();
    file[blocks.start] ^= 1;
    shell.write("t.kl", file);
    shell.run("ingest new t.kl").fails(&["t.kl: damaged"]);
    assert!(!shell.path("new").exists());
}

#[cfg(unix)]
#[test]
fn a_first_ingest_on_a_full_disk_leaves_no_store() {
    let shell = Shell::new();
    shell.pipe(crate::common::keys::words(50_000, 1).join(&b'\n'), "build t.kl").ok();
    shell.script("trap '' XFSZ; ulimit -f 20; $KEYLOOM ingest db t.kl").fails(&["cannot write"]);
    assert_eq!(shell.names("."), ["t.kl"]);
}

#[test]
fn a_failed_first_put_spares_a_store_that_has_taken_its_place() {
    let shell = Shell::new();
    let mut child = shell.command("put db --values u64").spawn().unwrap();
    // More than a pipe holds, so the store is open once this is written.
    child.stdin.as_mut().unwrap().write_all(&vec![b'\n'; 2 << 20]).unwrap();
    std::fs::rename(shell.path("db"), shell.path("moved")).unwrap();
    shell.pipe("a\n", "put db").ok();
    child.stdin.take().unwrap().write_all(b"bad\n").unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(2));
    assert_eq!(shell.run("list db").ok(), "a\n");
}

#[test]
fn a_store_and_a_job_in_each_others_place_are_refused() {
    let shell = index();
    let before = shell.names("db");
    shell.run("compact-plan db ./db/").fails(&["JOB", "STORE itself"]);
    assert_eq!(shell.names("db"), before);
    shell.run("compact-plan db db/job").ok();
    shell.run("compact-run db").fails(&["db: it is a store", "JOB"]);
    shell.run("compact-run db/job").ok();
    for (arguments, words) in [
        ("compact-commit db/job db", "swapped"),
        ("compact-plan db/job db", "swapped"),
        ("compact-commit db/job db/job", "it is a job's directory"),
        ("compact-commit db db", "it is a store"),
        ("compact-plan absent db", "STORE comes first"),
    ] {
        let refused = shell.run(arguments);
        refused.fails(&[words, "JOB"]);
        assert!(!refused.stderr.contains("repair"));
    }
    shell.run("compact-commit db db/job").ok();
    assert_eq!(shell.run("list db").ok(), LISTING);
}

#[test]
fn delete_takes_a_range_and_reads_no_input() {
    let shell = Shell::new();
    shell.pipe("a\nb1\nb2\nb3\nc\nd\ne\n", "put index").ok();
    let after = |flags: &str| {
        shell.pipe("c\n", &format!("delete index {flags}")).ok();
        shell.run("list index").ok().replace('\n', " ")
    };
    assert_eq!(after("--prefix b --from b2"), "a b1 c d e ");
    assert_eq!(after("--to b"), "b1 c d e ");
    assert_eq!(after("--format hex --from 64 --to 65"), "b1 c e ");
    assert_eq!(after("--from d"), "b1 c ");
    assert_eq!(shell.run("delete index --from z --to a").warnings().len(), 1);
    shell.run("delete index --prefix b --key c").fails(&["--key", "--prefix"]);
    shell.run("delete index --prefix b keys.txt").fails(&["not both"]);
    shell.run("delete missing --prefix b").fails(&["missing"]);
    shell.run("compact index --prefix b").ok();
    assert_eq!(shell.run("list index").ok(), "b1\nc\n");
    let summary: serde_json::Value =
        serde_json::from_str(&shell.run("inspect index --json").ok()).unwrap();
    assert!(
        summary["version"] == 2
            && summary["flushes"].as_u64() >= Some(5)
            && summary["stalls"].is_u64()
    );
}

#[test]
fn compact_cancel_removes_the_job() {
    let shell = Shell::new();
    shell.pipe("a\n", "put index").ok();
    shell.run("compact-plan index job").ok();
    assert!(shell.run("inspect index").ok().contains("planned runs: 1"));
    shell.run("compact-cancel job index").fails(&["swapped"]);
    shell.run("compact-cancel index job").ok();
    assert!(
        shell.run("inspect index").ok().contains("planned runs: 0") && !shell.path("job").exists()
    );
}
