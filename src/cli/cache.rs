//! `drape cache`: lists or clears the cache of large maps and tiles.

use drape_data::cache::Cache;
use drape_data::{FileError, format_count};
use drape_lite::report::{Failure, print, print_outcome};
use indexmap::IndexMap;
use serde_json::{Value, json};

use super::args::{CacheAction, GlobalArgs};

pub fn run(action: CacheAction, global: &GlobalArgs) -> Result<(), Failure> {
    let Some(cache) = Cache::for_user() else {
        return Err(Failure("there is no home folder to keep a cache in; set XDG_CACHE_HOME".into()));
    };
    match action {
        CacheAction::Show => show(&cache, global.shared.json),
        CacheAction::Clear => clear(&cache, global.shared.json),
    }
}

fn show(cache: &Cache, as_json: bool) -> Result<(), Failure> {
    // Each tile is an entry of its own, but all tiles of a source are listed as one row.
    let mut bytes_by_source = IndexMap::<Option<String>, u64>::new();
    for entry in cache.entries().map_err(|error| FileError::new(&cache.folder, error))? {
        *bytes_by_source.entry(entry.label).or_default() += entry.bytes;
    }
    let total_bytes: u64 = bytes_by_source.values().sum();

    if as_json {
        let entries = bytes_by_source.iter().map(|(source, bytes)| json!({ "source": source, "bytes": bytes }));
        return print(json!({
            "folder": cache.folder.to_string_lossy(),
            "bytes": total_bytes,
            "limit_bytes": cache.limit_bytes,
            "entries": entries.collect::<Value>(),
        }));
    }
    let total = format_megabytes(total_bytes);
    let limit = format_megabytes(cache.limit_bytes);
    print(format_args!("{}: {total} used, of at most {limit}", cache.folder.display()))?;
    for (source, &bytes) in &bytes_by_source {
        let source = source.as_deref().unwrap_or("unfinished or damaged entries");
        print(format_args!("{:>10}  {source}", format_megabytes(bytes)))?;
    }
    Ok(())
}

fn clear(cache: &Cache, as_json: bool) -> Result<(), Failure> {
    let bytes = cache.clear().map_err(|error| FileError::new(&cache.folder, error))?;
    let report = json!({ "folder": cache.folder.to_string_lossy(), "removed_bytes": bytes });
    print_outcome(
        format_args!("Removed {} from {}", format_megabytes(bytes), cache.folder.display()),
        as_json.then_some(report),
    )
}

fn format_megabytes(bytes: u64) -> String {
    format!("{} MB", format_count(bytes.div_ceil(1_000_000) as usize))
}
