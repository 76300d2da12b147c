//! `filter` and `probe`.

use crate::shell::Shell;

fn loom() -> Shell {
    let shell = Shell::new();
    shell.pipe("weft\nwarp\nloom\nwe\nwarp\n", "filter loom.klf").ok();
    shell
}

#[test]
fn probe_prints_what_may_be_stored_in_the_order_asked() {
    let shell = loom();
    assert_eq!(shell.run("probe loom.klf weft loom we").ok(), "weft\nloom\nwe\n");
    assert_eq!(shell.run("probe loom.klf weft zip looms loom").exits(1), "weft\nloom\n");
    assert_eq!(shell.pipe("warp\r\nyarn\r\n", "probe loom.klf --cache 1MiB").exits(1), "warp\n");
    assert_eq!(
        shell.pipe("6c6f6f6d\n", "probe loom.klf 7765 --keys - --format hex").ok(),
        "7765\n6c6f6f6d\n"
    );
}

#[test]
fn probe_prints_the_ranges_that_may_hold_a_key() {
    let shell = loom();
    let probe =
        |rows: &str, flags: &str| shell.pipe(rows, &format!("probe loom.klf --ranges -{flags}"));
    assert_eq!(probe("w\tx\na\tl\na\tm\nm\tw\nm\t\n", "").exits(1), "w\tx\na\tm\nm\t\n");
    assert_eq!(probe("77\t78\n\t6d\n", " --format hex").ok(), "77\t78\n\t6d\n");
    assert_eq!(probe("from,to\na,m\n", " --format csv --key-column from").ok(), "a\tm\n");
    for (rows, status, cause) in
        [("x\ta\n", 1, "ends before it starts"), ("a\tm\tnote\n", 0, "has a tab")]
    {
        let finished = probe(rows, "");
        finished.exits(status);
        assert!(finished.warnings()[0].contains(cause), "{}", finished.stderr);
    }
    probe("a\tm\nb\n", "").fails(&["standard input: line 2", "column 2"]);
}

#[test]
fn verify_and_inspect_know_a_filter() {
    let shell = loom();
    shell.pipe("a\nb\n", "filter sharp.klf --hash-bits 3 --key-bits 11").ok();
    assert!(
        shell
            .run("inspect sharp.klf")
            .ok()
            .starts_with("type: filter\nversion: 1\nkeys: 2\nhash bits: 3\nkey bits: 11\n")
    );
    assert_eq!(shell.run("verify loom.klf").ok(), "loom.klf: ok\n");
    let mut file = shell.read("loom.klf");
    *file.last_mut().unwrap() ^= 1;
    shell.write("loom.klf", file);
    shell.run("verify loom.klf").fails(&["loom.klf: damaged at byte"]);
    shell.run("probe loom.klf we").fails(&["loom.klf: damaged at byte"]);
    shell.pipe("a\n", "filter wide.klf --hash-bits 33").fails(&["the limit is 32"]);
}

#[test]
fn a_filter_and_a_segment_neither_stand_in_for_nor_replace_each_other() {
    let shell = loom();
    shell.pipe("loom\n", "build loom.kl").ok();
    shell.run("probe loom.kl loom").fails(&["loom.kl", "it is a segment"]);
    for arguments in
        ["get loom.klf loom", "list loom.klf", "merge out.kl loom.klf", "ingest index loom.klf"]
    {
        shell.run(arguments).fails(&["loom.klf", "it is a range filter"]);
    }
    shell.pipe("a\n", "filter loom.kl").fails(&["not a range filter", "--force"]);
    shell.pipe("a\n", "build loom.klf").fails(&["not a segment", "--force"]);
    shell.run("filter out.klf loom.kl").fails(&["loom.kl", "not a list of keys"]);
    assert!(shell.pipe("", "filter loom.klf").warnings()[0].contains("it had 4 keys"));
    shell.pipe("a\n", "filter loom.kl --force").ok();
}
