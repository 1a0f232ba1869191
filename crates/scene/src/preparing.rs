//! Large layers that are being prepared. Their scene is open meanwhile, and shows a preview of each.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use bevy::prelude::*;
use drape_data::cache::Cache;
use drape_data::{Features, FileError};
use drape_gdal::{Progress, TilingPlan};
use drape_render::{Activity, Shared};
use drape_style::{LAYER_COLOURS, Style, premultiplied};
use drape_vector::Imagery;

use crate::draft::{Draft, Drafter};
use crate::item::Origin;
use crate::surroundings::level_ground;
use crate::{Content, Document};

const PREVIEW_INTERVAL: Duration = Duration::from_millis(700);
const PREVIEW_OPACITY: f32 = 0.5;

#[derive(Clone)]
struct Prepared {
    features: Arc<Features>,
    draft: Draft,
}

struct Work {
    layer: TilingPlan,
    progress: Progress,
    outcome: OnceLock<Result<Prepared, FileError>>,
}

/// A layer on its way into the cache. Dropping this stops it.
pub struct Preparation(Arc<Work>);

impl Drop for Preparation {
    fn drop(&mut self) {
        self.0.progress.cancel();
    }
}

impl Preparation {
    /// The layer from `cache` if it is there, and otherwise its preparation.
    pub(crate) fn start(layer: TilingPlan, cache: Option<Cache>, drafter: Drafter) -> Content {
        if let Some(features) = cache.as_ref().and_then(|cache| layer.find(cache)) {
            return Content::Features(Arc::new(features));
        }
        let work = Arc::new(Work { progress: Progress::new(layer.bounds), layer, outcome: OnceLock::new() });
        let own = work.clone();
        // It takes minutes, for which no thread of a pool can be spared.
        std::thread::spawn(move || {
            let prepare = std::panic::AssertUnwindSafe(|| {
                let features = Arc::new(own.layer.prepare(cache.as_ref(), &own.progress)?);
                Ok(Prepared { draft: drafter.draft(&features, own.layer.layer.address()), features })
            });
            let failed = |_| Err(FileError::new(own.layer.layer.address(), "could not be prepared"));
            own.outcome.get_or_init(|| std::panic::catch_unwind(prepare).unwrap_or_else(failed));
        });
        Content::Preparing(Arc::new(Self(work)))
    }

    /// What is known of it so far.
    pub fn layer(&self) -> &TilingPlan {
        &self.0.layer
    }
}

impl Document {
    /// How far its large layers have come, from 0 to 1, while any is being prepared.
    pub fn preparing(&self) -> Option<f64> {
        let shares: Vec<f64> = self.preparations().map(|work| work.progress.fraction()).collect();
        (!shares.is_empty()).then(|| shares.iter().sum::<f64>() / shares.len() as f64)
    }

    fn preparations(&self) -> impl Iterator<Item = &Work> {
        self.items.iter().filter_map(|item| match &item.content {
            Content::Preparing(preparation) => Some(&*preparation.0),
            _ => None,
        })
    }

    fn has_outcome(&self) -> bool {
        self.preparations().any(|work| work.outcome.get().is_some())
    }

    /// Takes in the layers that are ready, and drops those that failed. That is an error, unless their files give more.
    fn collect_prepared(&mut self) -> Vec<FileError> {
        let (mut failures, mut mistakes) = (Vec::new(), Vec::new());
        self.items.retain_mut(|item| {
            let Content::Preparing(preparation) = &item.content else { return true };
            match preparation.0.outcome.get().cloned() {
                None => {}
                Some(Ok(Prepared { features, draft })) => {
                    item.content = Content::Features(features);
                    if item.origin != Origin::Own {
                        item.adopt(draft);
                    }
                    mistakes.extend(item.check_style().err());
                }
                Some(Err(error)) => {
                    failures.push(error);
                    return false;
                }
            }
            true
        });
        if self.terrain.source.is_empty() {
            let has_tiles = self.items.iter().any(|item| item.entry.tiles);
            self.dem = Arc::new(level_ground(self.dem.frame.clone(), &self.items, has_tiles, self.terrain.bounds));
        }
        let gives_more = |error: &FileError| self.items.iter().any(|item| item.entry.source == error.path);
        let (skipped, errors): (Vec<_>, Vec<_>) = failures.into_iter().partition(gives_more);
        self.skipped.extend(skipped);
        [errors, mistakes].concat()
    }

    /// Waits until all its layers are prepared, and meanwhile tells `report` how far they have come.
    pub fn wait_until_prepared(&mut self, report: impl Fn(f64)) -> Result<(), FileError> {
        while let Some(share) = self.preparing() {
            report(share);
            if !self.has_outcome() {
                std::thread::sleep(Duration::from_millis(20));
            } else if let Some(error) = self.collect_prepared().into_iter().next() {
                return Err(error);
            }
        }
        Ok(())
    }
}

pub fn collect(mut document: ResMut<Document>, mut activity: ResMut<Activity>) {
    if document.preparing().is_some() {
        activity.report("Preparing a large map");
    }
    if document.has_outcome() {
        document.collect_prepared().into_iter().for_each(|error| activity.fail(None, error));
    }
}

/// Stands in for a layer until that is prepared.
#[derive(Component)]
pub struct Preview {
    pub preparation: Shared<Preparation>,
    pub order: i32,
    pub drawn_at: Option<Instant>,
}

pub fn draw_previews(mut previews: Query<(Entity, &mut Preview, &Style)>, mut commands: Commands) {
    for (entity, mut preview, style) in &mut previews {
        if preview.drawn_at.is_none_or(|then| then.elapsed() > PREVIEW_INTERVAL) {
            let colour = style.fill.or(style.stroke).or(style.colour).map_or(LAYER_COLOURS[0], Srgba::from);
            let Preparation(work) = &**preview.preparation;
            commands.entity(entity).insert(Imagery {
                picture: work.progress.preview(premultiplied(colour.with_alpha(PREVIEW_OPACITY))).into(),
                order: preview.order,
                is_crisp: false,
            });
            preview.drawn_at = Some(Instant::now());
        }
    }
}
