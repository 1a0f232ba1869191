//! All of drape's WGSL, each constant a whole module.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

macro_rules! modules {
    ($($(#[$doc:meta])* $name:ident = $($file:literal)+;)*) => {
        $($(#[$doc])* pub const $name: &str = concat!($(include_str!($file)),+);)*

        #[cfg(test)]
        const ALL: &[(&str, &str)] = &[$((stringify!($name), $name)),*];
    };
}

modules! {
    /// The ε-Voronoi compliance test.
    COMPLIANCE = "compliance.wgsl";
    /// The ground and the sky.
    TERRAIN = "view.wgsl" "light.wgsl" "terrain.wgsl" "terrain_colours.wgsl" "terrain_deferred.wgsl" "terrain_sides.wgsl";
    /// Picks the ground out of the camera's depth buffer.
    GROUND = "single_sample.wgsl" "view.wgsl" "ground.wgsl";
    /// The same under MSAA.
    GROUND_MULTISAMPLED = "multisampled.wgsl" "view.wgsl" "ground.wgsl";
    /// Lines as volumes and as ribbons.
    STROKES = "view.wgsl" "layer.wgsl" "strokes.wgsl" "thin_strokes.wgsl";
    /// Polygons as stencil shadow volumes and as a texture, and images.
    FILLS = "view.wgsl" "layer.wgsl" "pyramid.wgsl" "patterns.wgsl" "fills.wgsl";
    /// Lines and polygons by a search for each pixel.
    DEFERRED = "view.wgsl" "layer.wgsl" "pyramid.wgsl" "patterns.wgsl" "deferred.wgsl";
    /// From marks to paint.
    MARKS = "view.wgsl" "layer.wgsl" "marks.wgsl";
    /// Extruded polygons.
    BUILDINGS = "view.wgsl" "light.wgsl" "layer.wgsl" "buildings.wgsl";
    /// Lines at their own altitude.
    ALOFT = "view.wgsl" "layer.wgsl" "aloft.wgsl";
    /// Points.
    MARKERS = "single_sample.wgsl" "view.wgsl" "layer.wgsl" "markers.wgsl";
    /// The same under MSAA.
    MARKERS_MULTISAMPLED = "multisampled.wgsl" "view.wgsl" "layer.wgsl" "markers.wgsl";
    /// Lays the paint over the ground, in drape's own light.
    COMPOSITE = "view.wgsl" "light.wgsl" "composite.wgsl";
    /// Smooths skylines and the borders of near fills.
    SMOOTHING = "view.wgsl" "smoothing.wgsl";
    /// Labels and the legend.
    ANNOTATIONS = "view.wgsl" "annotations.wgsl";
}

/// Lays the paint over the ground, in the app's lights. It imports from `bevy_pbr`, so only Bevy can compile it.
pub const LIT_COMPOSITE: &str = include_str!("lit_composite.wgsl");

#[cfg(test)]
mod tests {
    use wgpu::naga::front::wgsl;
    use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

    #[test]
    fn every_module_is_valid_without_optional_features() {
        for (name, source) in super::ALL {
            let module =
                wgsl::parse_str(source).unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
            let checked = Validator::new(
                ValidationFlags::all(),
                Capabilities::default() | Capabilities::SHADER_FLOAT16_IN_FLOAT32,
            )
            .validate(&module);
            assert!(checked.is_ok(), "{name}: {}", checked.unwrap_err().emit_to_string(source));
        }
    }
}
