//! The structure of the source: each layer uses only those below it, and no two files import each other.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

/// From the bottom. Those in one entry may not use each other, apart from the first.
const LAYERS: [&[&str]; 9] = [
    &["error", "format", "limits", "value"],
    &["succinct"],
    &["trie"],
    &["io"],
    &["cursor"],
    &["segment"],
    &["merge", "search"],
    &["store", "range_filter"],
    &["inspect", "dynamic"],
];

type Module = Vec<String>;

/// For each file of the crate whose root is `root`, the paths that it imports.
fn imports(root: &Path) -> BTreeMap<Module, Vec<Module>> {
    let declared = Regex::new(r"(?m)^(?:pub(?:\([a-z]+\))? )?mod (\w+);").unwrap();
    let used = Regex::new(r"(?m)^(?:pub(?:\([a-z:_ ]+\))? )?use ([^;]+);").unwrap();
    let (mut all, mut waiting) = (BTreeMap::new(), vec![(Module::new(), root.to_owned())]);
    while let Some((module, file)) = waiting.pop() {
        let (text, directory) = (fs::read_to_string(&file).unwrap(), file.parent().unwrap());
        let children: Vec<_> =
            declared.captures_iter(&text).map(|found| found[1].to_owned()).collect();
        for child in
            children.iter().filter(|child| !["tests", "simulated"].contains(&child.as_str()))
        {
            let places =
                [directory.join(format!("{child}.rs")), directory.join(child).join("mod.rs")];
            waiting.push((
                [&module[..], std::slice::from_ref(child)].concat(),
                places.into_iter().find(|path| path.exists()).unwrap(),
            ));
        }
        let paths = used
            .captures_iter(&text)
            .flat_map(|found| expand(&found[1].split_whitespace().collect::<String>()));
        let absolute = |path: String| {
            let parts: Module =
                path.split("::").filter(|part| *part != "self").map(String::from).collect();
            let ups = parts.iter().take_while(|part| *part == "super").count();
            match parts[0].as_str() {
                "crate" => Some(parts[1..].to_vec()),
                _ if ups > 0 || children.contains(&parts[0]) => {
                    Some([&module[..module.len() - ups], &parts[ups..]].concat())
                }
                _ => None,
            }
        };
        let paths = paths.filter_map(absolute).collect();
        all.insert(module, paths);
    }
    all
}

/// `a::{b,c::{d,e}}` as its three paths.
fn expand(tree: &str) -> Vec<String> {
    let Some(open) = tree.rfind('{') else { return vec![tree.to_owned()] };
    let close = open + tree[open..].find('}').unwrap();
    let start = tree[..open].rfind(['{', ',']).map_or(0, |at| at + 1);
    let paths = tree[open + 1..close].split(',').filter(|path| !path.is_empty());
    let paths: Vec<_> = paths.map(|path| format!("{}{path}", &tree[start..open])).collect();
    match start {
        0 => paths,
        _ => expand(&format!("{}{}{}", &tree[..start], paths.join(","), &tree[close + 1..])),
    }
}

/// The file that defines what `path` names, through any re-exports.
fn definer(all: &BTreeMap<Module, Vec<Module>>, path: &[String]) -> Module {
    let len = (0..=path.len()).rev().find(|&len| all.contains_key(&path[..len])).unwrap();
    let passed_on =
        all[&path[..len]].iter().find(|import| import.last() == path.get(len) && *import != path);
    passed_on.map_or_else(|| path[..len].to_vec(), |import| definer(all, import))
}

fn edges(root: &str) -> BTreeSet<(Module, Module)> {
    let all = imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root));
    let of_file = |(file, paths): (&Module, &Vec<Module>)| -> Vec<_> {
        paths.iter().map(|path| (file.clone(), definer(&all, path))).collect()
    };
    let edges: BTreeSet<_> = all.iter().flat_map(of_file).filter(|(from, to)| from != to).collect();
    assert!(edges.len() > 100, "{root}: only {} imports were found", edges.len());
    edges
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let height = |layer: &String| {
        LAYERS.iter().position(|layers| layers.contains(&layer.as_str())).expect(layer)
    };
    for (from, to) in edges("src/lib.rs").iter().filter(|(from, _)| !from.is_empty()) {
        let is_allowed = from[0] == to[0] || height(&to[0]) < height(&from[0]).max(1);
        assert!(is_allowed, "{} uses {}", from.join("::"), to.join("::"));
    }
}

#[test]
fn no_two_files_import_each_other() {
    for edges in ["src/lib.rs", "src/cli/main.rs"].map(edges) {
        let mutual: Vec<_> =
            edges.iter().filter(|(from, to)| edges.contains(&(to.clone(), from.clone()))).collect();
        assert!(mutual.is_empty(), "{mutual:?}");
    }
}
