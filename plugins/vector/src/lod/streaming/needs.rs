//! The features of a streamed layer that are loaded from any distance.
//!
//! Tiles are thinned with no style in mind. That would lose the few features that a filter leaves, and the few points
//! that a rule picks out.

use bevy::platform::collections::HashSet;
use drape_data::tiles::{Altitudes, Extract};

/// What a layer's style cannot do without.
pub enum Essentials {
    /// All that it draws. Nothing else is loaded.
    All(Extract),
    /// Some of its points.
    Points(Extract),
}

impl Essentials {
    pub(crate) fn is_all(&self) -> bool {
        matches!(self, Self::All(_))
    }

    pub(crate) fn add_to(&self, loaded: Extract) -> Extract {
        let (Self::All(own) | Self::Points(own)) = self;
        if self.is_all() {
            return own.clone();
        }
        let features: HashSet<u32> = own.paths.points.iter().map(|&(_, feature)| feature).collect();
        let Extract { mut paths, path_info, spacings_m, mut elevated } = loaded;
        let others = paths.points.into_iter().zip(spacings_m).filter(|((_, feature), _)| !features.contains(feature));
        let spacings_m;
        (paths.points, spacings_m) =
            others.chain(own.paths.points.iter().copied().zip(own.spacings_m.iter().copied())).unzip();
        replace_points(&mut elevated.altitudes, &features, &own.elevated.altitudes);
        Extract { paths, path_info, spacings_m, elevated }
    }
}

/// Replaces whichever points of `features` are in `loaded` by all of them, which `exact` holds.
fn replace_points(loaded: &mut Altitudes, features: &HashSet<u32>, exact: &Altitudes) {
    let others = loaded.points().filter(|(_, feature)| !features.contains(feature));
    let points = others.chain(exact.points()).map(|(at, feature)| ((at.truncate(), feature), at.z as f32));
    (loaded.paths.points, loaded.point_z) = points.unzip();
}
