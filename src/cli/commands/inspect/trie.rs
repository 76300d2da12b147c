//! A segment's tries, as bit strings or as a drawing.

use anyhow::{Result, ensure};
use keyloom::inspect::NodeInfo;

use crate::output::Output;
use crate::place::Place;
use crate::report::printable;

/// Graphviz cannot lay out much more, and nobody could read it.
const MAX_DRAWN_KEYS: u64 = 2000;

/// Text in which a backslash always starts an escape.
fn escaped(bytes: &[u8]) -> String {
    bytes.split(|&byte| byte == b'\\').map(printable).collect::<Vec<_>>().join("\\\\")
}

pub fn bits(place: &Place, output: &mut Output) -> Result<()> {
    let several = place.segment()?.blocks > 1;
    for (number, block) in place.blocks()?.enumerate() {
        let nodes = block?.nodes;
        if several {
            output.line(format_args!("block: {number}\nprefix: {}", escaped(&nodes[0].edge)))?;
        }
        let mut degrees = vec![0; nodes.len()];
        nodes.iter().filter_map(|node| node.parent).for_each(|parent| degrees[parent] += 1);
        let labels: String = nodes[1..].iter().map(|node| escaped(&node.edge[..1])).collect();
        let label_bitmap: String = degrees.iter().map(|&degree| "0".repeat(degree) + "1").collect();
        let leaves: String = nodes.iter().map(|node| if node.is_key { '1' } else { '0' }).collect();
        output.line(format_args!(
            "labels: {labels}\nlabelBitmap: {label_bitmap}\nleaves: {leaves}"
        ))?;
    }
    Ok(())
}

pub fn dot(place: &Place, output: &mut Output) -> Result<()> {
    let keys = place.segment()?.keys;
    ensure!(
        keys <= MAX_DRAWN_KEYS,
        "{}: it has {keys} keys; --dot is limited to {MAX_DRAWN_KEYS}",
        place.path.display()
    );
    // In a label, Graphviz gives a meaning to backslashes, quotes and entities.
    let label =
        |bytes| escaped(bytes).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    output.line("digraph trie {\n  rankdir=LR;\n  node [shape=circle];")?;
    let blocks = place.blocks()?.collect::<Result<Vec<_>, _>>()?;
    for (block, nodes) in blocks.iter().map(|block| &block.nodes).enumerate() {
        for (node, NodeInfo { parent, edge, is_key, .. }) in nodes.iter().enumerate() {
            let shape = if *is_key { ", shape=doublecircle" } else { "" };
            output.line(format_args!("  b{block}n{node} [label=\"{node}\"{shape}];"))?;
            let from = match parent {
                Some(parent) => format!("b{block}n{parent}"),
                None if blocks.len() > 1 => "top".to_owned(),
                None => continue,
            };
            output
                .line(format_args!("  {from} -> b{block}n{node} [label=\"{}\"];", label(edge)))?;
        }
    }
    output.line("}")
}
