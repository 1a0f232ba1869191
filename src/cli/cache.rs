//! `drape cache`.

use std::collections::HashMap;

use drape_data::cache::Cache;
use drape_data::{FileError, format_count};
use drape_lite::report::{Failure, conclude, print};
use serde_json::json;

use super::args::{CacheAction, Common};

fn megabytes(bytes: u64) -> String {
    format!("{} MB", format_count(bytes.div_ceil(1_000_000) as usize))
}

fn show(cache: &Cache, as_json: bool) -> Result<(), Failure> {
    // All tiles of a source are listed as one.
    let mut entries = cache.entries().map_err(|error| FileError::new(&cache.folder, error))?;
    let mut totals = HashMap::<Option<String>, u64>::new();
    for entry in &entries {
        *totals.entry(entry.label.clone()).or_default() += entry.bytes;
    }
    entries.retain_mut(|entry| {
        let Some(total) = totals.remove(&entry.label) else { return false };
        entry.bytes = total;
        true
    });
    let bytes: u64 = entries.iter().map(|entry| entry.bytes).sum();
    if as_json {
        let entries: Vec<_> =
            entries.iter().map(|entry| json!({ "source": entry.label, "bytes": entry.bytes })).collect();
        return print(
            json!({ "folder": cache.folder.to_string_lossy(), "bytes": bytes, "limit_bytes": cache.limit_bytes, "entries": entries }),
        );
    }
    print(format_args!(
        "{}: {} of at most {}",
        cache.folder.display(),
        megabytes(bytes),
        megabytes(cache.limit_bytes)
    ))?;
    for entry in &entries {
        let label = entry.label.as_deref().unwrap_or("unfinished or damaged");
        print(format_args!("{:>10}  {label}", megabytes(entry.bytes)))?;
    }
    Ok(())
}

pub fn run(action: CacheAction, common: &Common) -> Result<(), Failure> {
    let cache =
        Cache::for_user().ok_or(Failure("there is no home folder, and so no cache; set XDG_CACHE_HOME".into()))?;
    match action {
        CacheAction::Show => show(&cache, common.shared.json),
        CacheAction::Clear => {
            let bytes = cache.clear().map_err(|error| FileError::new(&cache.folder, error))?;
            conclude(
                format_args!("Removed {} from {}", megabytes(bytes), cache.folder.display()),
                common.shared.json.then(|| json!({ "folder": cache.folder.to_string_lossy(), "removed_bytes": bytes })),
            )
        }
    }
}
