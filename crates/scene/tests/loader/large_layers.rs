//! Layers that are prepared in the background, with a source that lets the test decide when and how that ends.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use drape_data::source::{
    Inventory, LargeLayerTask, LayerData, LayerKind, LayerRequest, PartInfo, PartKind, PreparedCallback, Source,
    UnplacedLayer,
};
use drape_data::tiles::GeometryCounts;
use drape_data::{Column, FileError, Frame, Grid, Picture};
use drape_geometry::plane::Bounds;
use drape_scene::{Document, Loader};
use glam::UVec2;
use parking_lot::Mutex;

use crate::fixtures::*;

/// A source, its one layer, and the task that prepares that layer. Clones share their state.
#[derive(Clone, Default)]
struct ManualLayer {
    on_done: Arc<Mutex<Option<PreparedCallback>>>,
    is_cancelled: Arc<AtomicBool>,
}

impl ManualLayer {
    fn open() -> (Self, Document) {
        let layer = Self::default();
        let loader = Loader::new().with_source(source()).with_source(layer.clone());
        (layer, open_with(&loader, &["hill", "large"], None).unwrap())
    }

    fn take_callback(&self) -> PreparedCallback {
        self.on_done.lock().take().expect("the task should have been started")
    }
}

impl Source for ManualLayer {
    fn accepts(&self, address: &Path) -> bool {
        address == Path::new("large")
    }

    fn inventory(&self, address: &Path) -> Result<Inventory, FileError> {
        let part = PartInfo { address: address.to_owned(), kind: PartKind::Vector, name: "large".into() };
        Ok(Inventory { parts: vec![part], skipped: Vec::new() })
    }

    fn read_layers(&self, _request: &LayerRequest) -> Result<Vec<Box<dyn UnplacedLayer>>, FileError> {
        Ok(vec![Box::new(self.clone())])
    }
}

impl UnplacedLayer for ManualLayer {
    fn name(&self) -> &str {
        "large"
    }

    fn kind(&self) -> LayerKind {
        LayerKind::LargeFeatures
    }

    fn centred_frame(&self) -> Option<Frame> {
        None
    }

    fn degree_bounds(&self) -> Option<[f64; 4]> {
        None
    }

    fn place(self: Box<Self>, _frame: &Frame, _ground: Option<Bounds>) -> Result<LayerData, FileError> {
        Ok(LayerData::Large(self))
    }
}

impl LargeLayerTask for ManualLayer {
    fn address(&self) -> &Path {
        Path::new("large")
    }

    fn bounds(&self) -> Bounds {
        AREA
    }

    fn sample_counts(&self) -> GeometryCounts {
        GeometryCounts::default()
    }

    fn start(&self, on_done: PreparedCallback) {
        *self.on_done.lock() = Some(on_done);
    }

    fn progress(&self) -> f64 {
        0.25
    }

    fn preview(&self, colour: [u8; 4]) -> Picture {
        Picture { bounds: AREA, pixels: Grid::filled(UVec2::ONE, colour), source: None, notes: Vec::new() }
    }

    fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }
}

#[test]
fn a_prepared_layer_takes_an_automatic_style_under_the_edits_made_meanwhile() {
    let (layer, mut document) = ManualLayer::open();
    assert_eq!(document.preparing(), Some(0.25));
    assert!(!document.has_prepared_layers());
    document.items[0].entry.style.opacity = Some(0.5);

    let mut features = line_layer("large", [0.0, 0.0]);
    features.columns.push(Column::new("name", ["High Street"]));
    layer.take_callback()(Ok(features));
    document.wait_until_prepared(|_| {}).unwrap();

    let item = &document.items[0];
    assert_eq!(item.features().unwrap().count, 1);
    assert_eq!(item.entry.style.label.as_deref(), Some("name"));
    assert_eq!(item.entry.style.opacity, Some(0.5));
}

#[test]
fn a_task_that_ends_without_a_result_is_an_error_that_names_its_item() {
    let (layer, mut document) = ManualLayer::open();
    let id = document.items[0].id;
    drop(layer.take_callback());
    assert_eq!(document.collect_prepared(), [(id, FileError::new("large", "could not be prepared"))]);
    assert!(document.items.is_empty());
}

#[test]
fn dropping_the_last_copy_of_a_document_cancels_its_preparation() {
    let (layer, document) = ManualLayer::open();
    let copy = document.clone();
    drop(document);
    assert!(!layer.is_cancelled.load(Ordering::Relaxed));
    drop(copy);
    assert!(layer.is_cancelled.load(Ordering::Relaxed));
}
