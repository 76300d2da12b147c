//! The counts and sizes, as a table or as JSON.

use anyhow::Result;
use keyloom::StoreStats;
use keyloom::inspect::SegmentInfo;
use serde_json::{Value as Json, json};

use crate::output::Output;

pub fn segment(info: &SegmentInfo, as_json: bool, output: &mut Output) -> Result<()> {
    let sections =
        info.sections.iter().map(|section| json!({"name": section.name, "bytes": section.bytes}));
    if let Some(filter) = &info.filter {
        let bits_per_key = 8.0 * info.bytes as f64 / info.keys.max(1) as f64;
        let summary = json!({
            "type": "filter",
            "version": info.version,
            "keys": info.keys,
            "hash_bits": filter.hash_bits,
            "key_bits": filter.key_bits,
            "bits_per_key": (bits_per_key * 100.0).round() / 100.0,
            "blocks": info.blocks,
            "bytes": info.bytes,
            "sections": sections.collect::<Json>(),
        });
        return print(&summary, as_json, output);
    }
    let summary = json!({
        "type": "segment",
        "version": info.version,
        "values": info.values.to_string(),
        "plain": info.plain,
        "keys": info.keys,
        "tombstones": info.tombstones,
        "key_bytes": info.key_bytes,
        "blocks": info.blocks,
        "bytes": info.bytes,
        "sections": sections.collect::<Json>(),
    });
    print(&summary, as_json, output)
}

pub fn store(stats: &StoreStats, as_json: bool, output: &mut Output) -> Result<()> {
    let runs = stats.runs.iter().enumerate().map(|(level, run)| {
        json!({"level": level, "segments": run.segments, "keys": run.keys, "tombstones": run.tombstones, "bytes": run.bytes, "ranges": run.deleted_ranges})
    });
    let activity = &stats.activity;
    let summary = json!({
        "type": "store",
        "version": stats.version,
        "values": stats.values.to_string(),
        "unflushed_entries": stats.unflushed_entries,
        "tombstones": stats.tombstones(),
        "log_bytes": stats.log_bytes,
        "bytes": stats.bytes(),
        "write_amplification": (stats.write_amplification() * 100.0).round() / 100.0,
        "deleted_ranges": stats.deleted_ranges(),
        "planned_runs": stats.planned_runs,
        "stalls": activity.stalls,
        "stall_seconds": activity.stall_time.as_secs_f64(),
        "flushes": activity.flushes,
        "flushed_bytes": activity.flushed_bytes,
        "compactions": activity.compactions,
        "compacted_bytes": activity.compacted_bytes,
        "filter_hits": activity.filter_hits,
        "filter_misses": activity.filter_misses,
        "cache_hits": activity.cache_hits,
        "cache_misses": activity.cache_misses,
        "runs": runs.collect::<Json>(),
    });
    print(&summary, as_json, output)
}

/// Prints an object's plain fields a line each, and its arrays of objects as tables.
fn print(summary: &Json, as_json: bool, output: &mut Output) -> Result<()> {
    if as_json {
        return output.line(format_args!("{summary:#}"));
    }
    let text = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    for (name, value) in summary.as_object().into_iter().flatten() {
        let Some(rows) = value.as_array() else {
            output.line(format_args!("{}: {}", name.replace('_', " "), text(value)))?;
            continue;
        };
        output.line(format_args!("{name}:"))?;
        let rows = rows.iter().filter_map(Json::as_object);
        let headings = rows.clone().take(1).map(|row| row.keys().cloned().collect());
        for cells in headings.chain(rows.map(|row| row.values().map(text).collect::<Vec<_>>())) {
            let rest: String = cells[1..].iter().map(|cell| format!(" {cell:>12}")).collect();
            output.line(format_args!("  {:<12}{rest}", cells[0]))?;
        }
    }
    Ok(())
}
