//! The commands on segments.

use crate::common::keys::words;
use crate::shell::Shell;

fn fruit() -> Shell {
    let shell = Shell::new();
    let run =
        shell.pipe("pear\t3\nfig\t1\npea\t2\npeach\t9\nfig\t4\n", "build fruit.kl --values u64");
    assert_eq!(run.ok(), "");
    assert!(run.stderr.contains("4 keys") && run.stderr.contains("1 repeat"), "{}", run.stderr);
    shell
}

#[test]
fn plain_tries_have_the_known_bits() {
    let shell = Shell::new();
    for (keys, labels, label_bitmap, leaves) in [
        (" a", "a", "011", "11"),
        ("a b c", "abc", "0001111", "0111"),
        ("a ab abc", "abc", "0101011", "0111"),
        ("ab abc abcd axy buv", "abbxucyvd", "0010010101010101111", "0001001111"),
        (
            "abc abcd abd abde bc bcd bcde cde",
            "abcbcdcddedee",
            "000101010100101010101011111",
            "00000101111111",
        ),
    ] {
        shell.pipe(keys.replace(' ', "\0"), "build t.kl --plain --format nul").ok();
        let expected = format!("labels: {labels}\nlabelBitmap: {label_bitmap}\nleaves: {leaves}\n");
        assert_eq!(shell.run("inspect t.kl --bits").ok(), expected);

        // The file holds these very arrays.
        let file = shell.read("t.kl");
        let block =
            &file[crate::common::format::section(&file, crate::common::format::BLOCKS).unwrap()];
        let bits = |at: usize, len| {
            (0..len)
                .map(|i: usize| char::from(b'0' + (block[at + i / 8] >> (i % 8) & 1)))
                .collect::<String>()
        };
        assert_eq!(
            (bits(21, label_bitmap.len()), bits(117, leaves.len())),
            (label_bitmap.into(), leaves.into())
        );
        assert_eq!(&block[149..][..labels.len()], labels.as_bytes());
    }
}

#[test]
fn queries_print_their_answers_and_exit_as_documented() {
    let shell = fruit();
    for (arguments, status, output) in [
        ("get fruit.kl pear fig", 0, "pear\t3\nfig\t4\n"),
        ("get fruit.kl plum pea", 1, "pea\t2\n"),
        ("get fruit.kl 666967 --format hex", 0, "666967\t4\n"),
        ("list fruit.kl", 0, "fig\t4\npea\t2\npeach\t9\npear\t3\n"),
        ("list fruit.kl --prefix pea --reverse --limit 2", 0, "pear\t3\npeach\t9\n"),
        ("list fruit.kl --from pea --to pear", 0, "pea\t2\npeach\t9\n"),
        ("list fruit.kl --prefix p --from peab --count", 0, "2\n"),
        ("list fruit.kl --from z --to a --count", 0, "0\n"),
        ("list fruit.kl --count --limit 3", 0, "3\n"),
        ("list fruit.kl --limit 0", 0, ""),
        ("rank fruit.kl peaches", 0, "3\n"),
        ("nth fruit.kl 1", 0, "pea\t2\n"),
        ("nth fruit.kl 4", 1, ""),
        ("prefixes fruit.kl pearl", 0, "pea\t2\npear\t3\n"),
        ("prefixes fruit.kl pearl --longest", 0, "pear\t3\n"),
        ("prefixes fruit.kl plum", 1, ""),
        ("fuzzy fruit.kl peas", 0, "pea\t2\npear\t3\n"),
        ("fuzzy fruit.kl paer --transpositions --show-distance", 0, "pear\t3\t1\n"),
        ("fuzzy fruit.kl peas --distance 2 --limit 2", 0, "pea\t2\npeach\t9\n"),
        ("fuzzy fruit.kl paer", 1, ""),
        ("grep fruit.kl p.*[hr]", 0, "peach\t9\npear\t3\n"),
        ("grep fruit.kl ea", 1, ""),
        ("grep fruit.kl (", 2, ""),
        ("verify fruit.kl", 0, "fruit.kl: ok\n"),
    ] {
        assert_eq!(shell.run(arguments).exits(status), output, "{arguments}");
    }
    assert_eq!(
        shell.pipe("pea\nplum\nfig\n", "get fruit.kl pear --keys -").exits(1),
        "pear\t3\npea\t2\nfig\t4\n"
    );
    assert_eq!(shell.pipe("fig\n".repeat(700), "get fruit.kl").ok(), "fig\t4\n".repeat(700));
}

#[test]
fn inspect_reports_counts_and_sections() {
    let shell = fruit();
    let info: serde_json::Value =
        serde_json::from_str(&shell.run("inspect fruit.kl --json").ok()).unwrap();
    assert_eq!(
        (&info["version"], &info["keys"], &info["values"]),
        (&1.into(), &4.into(), &"u64".into())
    );
    let text = shell.run("inspect fruit.kl").ok();
    assert!(
        ["keys: 4", "labelBitmap", "ranks", "selects", "labels", "leaves"]
            .iter()
            .all(|word| text.contains(word))
    );
}

#[test]
fn merge_swaps_in_place_with_later_values_winning() {
    let shell = fruit();
    shell.pipe("fig\t5\nkiwi\t6\n", "build more.kl --values u64").ok();
    shell.write("add.tsv", "kiwi\t7\nlime\t8\nplum\t1\n");
    shell.write("remove.txt", "plum\npea\nabsent\n");
    let reader = keyloom::Segment::<u64>::open(shell.path("fruit.kl")).unwrap();
    shell.run("merge fruit.kl fruit.kl more.kl --remove remove.txt --add add.tsv").ok();
    assert_eq!(shell.run("list fruit.kl").ok(), "fig\t5\nkiwi\t7\nlime\t8\npeach\t9\npear\t3\n");
    assert_eq!(reader.get_many(&["fig", "pea", "kiwi"]).unwrap(), [Some(4), Some(2), None]);
    shell.pipe("a\n", "build keys.kl").ok();
    shell.run("merge out.kl fruit.kl keys.kl").fails(&["keys.kl", "none", "u64"]);
}

#[test]
fn intersect_and_diff_keep_the_first_segments_values_whatever_the_others_hold() {
    let shell = fruit();
    shell.pipe("fig\npear\nplum\n", "build b.kl").ok();
    shell.pipe("pea\tx\npear\ty\n", "build c.kl --values bytes").ok();
    shell.run("intersect out.kl fruit.kl b.kl c.kl").ok();
    assert_eq!(shell.run("list out.kl").ok(), "pear\t3\n");
    shell.run("diff fruit.kl fruit.kl b.kl c.kl").ok();
    assert_eq!(shell.run("list fruit.kl").ok(), "peach\t9\n");
}

#[test]
fn out_is_replaced_only_if_it_is_a_segment_or_empty() {
    let shell = Shell::new();
    shell.write("notes.txt", "precious");
    shell.pipe("a\n", "build notes.txt").fails(&["notes.txt", "--force"]);
    assert_eq!(shell.read("notes.txt"), b"precious");
    shell.pipe("a\n", "build notes.txt --force").ok();
    shell.pipe("b\n", "build notes.txt").ok();
    shell.write("empty", "");
    shell.pipe("a\n", "build empty").ok();
    shell.pipe("a\n", "build . --force").fails(&["not a regular file"]);
    shell.pipe("a\n", "build missing/a.kl").fails(&["missing", "no such directory"]);
}

#[cfg(unix)]
#[test]
fn a_failed_or_killed_build_leaves_out_as_it_was_and_nothing_else() {
    use std::io::Write;
    let shell = fruit();
    let before = shell.read("fruit.kl");
    let keys = words(100_000, 1).join(&b'\n');
    shell.write("keys.txt", &keys);
    shell.pipe("a\t1\nb\tx\n", "build fruit.kl --values u64").fails(&["line 2"]);
    // A limit on file size makes writes fail as a full disk does.
    let limited = |arguments| {
        shell.script(&format!(
            "trap '' XFSZ; ulimit -f 20; $KEYLOOM build fruit.kl keys.txt {arguments}"
        ))
    };
    limited("").fails(&["fruit.kl: cannot write"]);
    limited("--memory 64KiB").fails(&["cannot write a temporary file"]);
    let mut child = shell.command("build fruit.kl --memory 64KiB").spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(&keys).unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    // Without the trap, the same limit kills the process while it writes the segment.
    #[cfg(target_os = "linux")]
    assert!(
        shell.script("ulimit -c 0; ulimit -f 20; $KEYLOOM build fruit.kl keys.txt").status > 128
    );
    assert!(shell.read("fruit.kl") == before);
    assert_eq!(shell.names("."), ["fruit.kl", "keys.txt"]);
}

#[test]
fn damage_is_an_error_in_every_command() {
    let shell = fruit();
    let mut file = shell.read("fruit.kl");
    file[100] ^= 1;
    shell.write("fruit.kl", file);
    for arguments in [
        "verify fruit.kl",
        "get fruit.kl fig",
        "list fruit.kl",
        "rank fruit.kl a",
        "merge out.kl fruit.kl",
    ] {
        shell.run(arguments).fails(&["fruit.kl: damaged at byte", "checksum"]);
    }
    shell.run("list absent.kl").fails(&["absent.kl: cannot open"]);
}

#[test]
fn every_subcommand_has_an_example_and_completions() {
    let shell = Shell::new();
    let (help, completions) = (shell.run("--help").ok(), shell.run("completions bash").ok());
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .map(|line| line.split_whitespace().next().unwrap());
    let names: Vec<_> = names.filter(|&name| name != "help").collect();
    assert!(names.len() >= 10);
    for name in names {
        let help = shell.run(&format!("{name} --help")).ok();
        assert!(
            help.split_once("Example").unwrap().1.contains(&format!("keyloom {name} ")),
            "{name}"
        );
        assert!(completions.contains(name));
    }
}

#[test]
fn a_merge_that_forgets_its_segment_does_not_discard_it() {
    let shell = Shell::new();
    shell.write("new.txt", "new\n");
    shell.pipe("old\n", "merge t.kl --add -").ok();
    shell.run("merge t.kl --add new.txt").fails(&["t.kl", "would be lost"]);
    shell.run("merge t.kl t.kl new.txt").fails(&["new.txt", "--add"]);
    assert_eq!(shell.run("list t.kl").ok(), "old\n");
    shell.run("merge t.kl --add new.txt --force").ok();
    assert_eq!(shell.run("list t.kl").ok(), "new\n");
}

#[test]
fn keys_of_out_that_go_by_a_likely_mistake_get_a_warning() {
    let shell = Shell::new();
    shell.pipe("b\n", "build b.kl").ok();
    for (arguments, cause, listing) in [
        ("merge a.kl b.kl", Some("not an input"), "b\n"),
        ("intersect a.kl b.kl b.kl", Some("not an input"), "b\n"),
        ("diff a.kl b.kl b.kl", Some("not an input"), ""),
        ("build a.kl", Some("no entries"), ""),
        ("build a.kl --force", None, ""),
        ("merge a.kl b.kl --force", None, "b\n"),
        ("merge a.kl b.kl ./a.kl", None, "a\nb\n"),
        ("diff a.kl a.kl a.kl", None, ""),
        ("merge new.kl b.kl", None, "a\n"),
    ] {
        assert!(shell.pipe("a\n", "build a.kl").warnings().is_empty());
        let warnings = shell.run(arguments).warnings();
        assert_eq!(warnings.len(), cause.iter().len(), "{arguments}");
        assert!(cause.is_none_or(
            |cause| warnings[0].contains(cause) && warnings[0].contains("a.kl: it had 1 key")
        ));
        assert_eq!(shell.run("list a.kl").ok(), listing, "{arguments}");
    }
}

#[test]
fn verify_and_inspect_take_an_offset() {
    let shell = fruit();
    let mut table = [&[0; 1000][..], &shell.read("fruit.kl"), b"a footer"].concat();
    shell.write("table", &table);
    assert_eq!(shell.run("verify table --offset 1000").ok(), "table: ok\n");
    for view in ["--json", "--bits", "--dot"] {
        let whole = shell.run(&format!("inspect fruit.kl {view}")).ok();
        assert_eq!(shell.run(&format!("inspect table --offset 1000 {view}")).ok(), whole);
    }
    shell.run("inspect table --offset 999").fails(&["table", "from byte 999", "magic number"]);
    shell.run("verify table --offset 99999").fails(&["table", "byte 99999", "the file has"]);
    shell.run("inspect . --offset 0").fails(&["a directory"]);
    table[1100] ^= 1;
    shell.write("table", &table);
    shell.run("verify table --offset 1000").fails(&["table", "damaged at byte 1088"]);
}

#[test]
fn top_lists_the_highest_values_first() {
    let (shell, uses) = (Shell::new(), "we\t9\nweave\t2\nweb\t5\nweft\t5\nyarn\t70\n");
    shell.pipe(uses, "build uses.kl --values u64 --maxima --rising-values").ok();
    shell.pipe(uses, "put uses --values u64").ok();
    for path in ["uses.kl", "uses", "uses.kl --cache 1MiB"] {
        assert_eq!(
            shell.run(&format!("list {path} --prefix we --top 3")).ok(),
            "we\t9\nweb\t5\nweft\t5\n"
        );
        assert_eq!(
            shell.run(&format!("list {path} --from web --top 9 --limit 2")).ok(),
            "yarn\t70\nweb\t5\n"
        );
    }
    assert!(shell.pipe("a\n", "build keys.kl --maxima").warnings()[0].contains("no effect"));
    shell.run("list keys.kl --top 1").fails(&["keys.kl", "needs u64 values"]);
}
