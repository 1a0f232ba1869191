//! Hands a layer's requests to its features one at a time, and commits each when they have all finished it.

use bevy::prelude::*;
use drape_render::Shared;

use super::request::{BuildRequest, LatestRequest};
use super::snapshot::LayerSnapshot;
use crate::lod::LatestGeometry;

/// How far the features have got with a request. The greatest value that any of them reports is the one that counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Progress {
    #[default]
    Finished,
    Failed,
    Building,
}

/// Which version of a layer is on screen, and which is being built.
#[derive(Component, Default)]
pub struct LayerBuild {
    shown: Option<Shared<LayerSnapshot>>,
    /// The request that was begun last, whether or not it has finished.
    request: Option<BuildRequest>,
    is_pending: bool,
    /// What the features have reported since the last call to `advance`.
    progress: Progress,
    /// Whether the last call to `advance` committed a request.
    has_just_committed: bool,
}

impl LayerBuild {
    /// The version of the layer that is on screen.
    pub fn shown(&self) -> Option<&Shared<LayerSnapshot>> {
        self.shown.as_ref()
    }

    /// The request that the features should be building.
    pub(super) fn pending(&self) -> Option<&BuildRequest> {
        if self.is_pending { self.request.as_ref() } else { None }
    }

    /// Whether the layer is not to be drawn at all, so that the features should drop what they have.
    pub(super) fn is_empty(&self) -> bool {
        self.request.is_none()
    }

    /// Whether the features must now show what they built last.
    pub(super) fn has_just_committed(&self) -> bool {
        self.has_just_committed
    }

    /// Records how far one feature has got with the pending request.
    pub(super) fn report(&mut self, progress: Progress) {
        self.progress = self.progress.max(progress);
    }

    /// Ends the pending request if no feature is still building it, and then begins `latest` if that is different.
    ///
    /// A request that any feature has failed is dropped without a commit, and is not tried again.
    fn advance(&mut self, latest: Option<&BuildRequest>) {
        let Some(latest) = latest else {
            *self = default();
            return;
        };
        let progress = std::mem::take(&mut self.progress);
        self.has_just_committed = self.is_pending && progress == Progress::Finished;
        if self.has_just_committed {
            self.shown = self.request.as_ref().map(|request| request.layer.clone());
        }
        if progress != Progress::Building {
            self.is_pending = self.request.as_ref() != Some(latest);
            if self.is_pending {
                self.request = Some(latest.clone());
            }
        }
    }
}

/// Commits finished requests and begins new ones. Every feature's system must run between two runs of this.
pub fn advance_builds(mut layers: Query<(&LatestRequest, &mut LayerBuild, &mut LatestGeometry)>) {
    for (latest, mut build, mut geometry) in &mut layers {
        build.advance(latest.get());
        geometry.set_build_busy(build.is_pending || latest.is_updating());
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use bevy::math::DVec3;
    use drape_geometry::geo::Rect;
    use drape_render::{Box3, GroundBox, Heights};
    use drape_style::{Style, Styling};

    use super::*;
    use crate::build::method::{DrawMethod, HybridOptions};
    use crate::build::snapshot::{SnapshotInput, StyleInput};
    use crate::layer::Layer;
    use crate::lod::{LayerGeometry, LodMap, Topology};

    /// A request that is equal to no other.
    fn new_request() -> BuildRequest {
        let features = Layer::new([Rect::new((1.0, 1.0), (2.0, 2.0))]).features().clone();
        let ground: Arc<dyn Heights> = Arc::new(GroundBox(Box3 { min: DVec3::ZERO, max: DVec3::splat(10.0) }));
        let map = LodMap::new(Topology::new(vec![features.clone()]).into(), None, Shared(ground));
        let input = SnapshotInput {
            geometry: LayerGeometry { map: map.into(), features, working_set: None },
            style: StyleInput::Unresolved(Box::new(Styling::from_components(&Style::default(), None, None))),
            base_heights: None,
            is_exact: true,
        };
        let options = HybridOptions { epsilon_m: None, exaggeration: 1.0, focused_arcs: default() };
        BuildRequest {
            layer: LayerSnapshot::new(input, None).into(),
            method: DrawMethod::Hybrid(options),
            inspects_pieces: false,
        }
    }

    /// Lets each feature report its progress, and then advances towards `latest`.
    fn step(build: &mut LayerBuild, features: &[Progress], latest: &BuildRequest) {
        for &progress in features {
            build.report(progress);
        }
        build.advance(Some(latest));
    }

    fn showing(request: &BuildRequest) -> LayerBuild {
        let mut build = LayerBuild::default();
        step(&mut build, &[], request);
        step(&mut build, &[Progress::Finished], request);
        assert!(build.has_just_committed() && build.shown() == Some(&request.layer));
        build
    }

    #[test]
    fn a_request_is_shown_only_when_every_feature_has_finished_and_the_next_skips_to_the_latest() {
        let [first, second, skipped, latest] = [(); 4].map(|()| new_request());
        let mut build = showing(&first);

        step(&mut build, &[], &second);
        step(&mut build, &[Progress::Building, Progress::Finished], &skipped);
        assert!(!build.has_just_committed() && build.shown() == Some(&first.layer));
        assert!(build.pending() == Some(&second));

        step(&mut build, &[Progress::Finished, Progress::Finished], &latest);
        assert!(build.has_just_committed() && build.shown() == Some(&second.layer));
        assert!(build.pending() == Some(&latest));
    }

    #[test]
    fn a_failed_request_leaves_the_previous_picture_and_is_not_retried() {
        let [first, failing] = [(); 2].map(|()| new_request());
        let mut build = showing(&first);

        step(&mut build, &[], &failing);
        step(&mut build, &[Progress::Failed, Progress::Building], &failing);
        assert!(build.pending() == Some(&failing));

        step(&mut build, &[Progress::Failed, Progress::Finished], &failing);
        step(&mut build, &[], &failing);
        assert!(build.pending().is_none() && !build.has_just_committed());
        assert!(build.shown() == Some(&first.layer));
    }
}
