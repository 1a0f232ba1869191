//! All of drape's WGSL. Each constant is a whole module, joined from several files at compile time.
//!
//! The files do not use Bevy's `#import`, which is resolved by Bevy's pipeline cache. Drape has a cache of its own, for
//! the reasons given in `drape_render`'s `pipeline_cache` module. Plain WGSL can also be validated without an engine or
//! a GPU, as this crate's test does.
//!
//! This crate is a part of `bevy_drape`, and only what that re-exports is a stable interface.

/// Defines a constant for each module, and for the test a list of them all.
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
    /// The DEM, its walls and the sky.
    TERRAIN = "view.wgsl" "light.wgsl" "terrain.wgsl" "terrain_colours.wgsl" "terrain_deferred.wgsl" "terrain_sides.wgsl";
    /// Picks the ground out of the camera's depth buffer.
    GROUND = "single_sample.wgsl" "view.wgsl" "ground.wgsl";
    /// Picks the ground out of the depth buffer of a camera with MSAA.
    GROUND_MULTISAMPLED = "multisampled.wgsl" "view.wgsl" "ground.wgsl";
    /// Lines as volumes and as ribbons.
    STROKES = "view.wgsl" "layer.wgsl" "strokes.wgsl" "thin_strokes.wgsl";
    /// Polygons as stencil shadow volumes and as a texture, and images.
    FILLS = "view.wgsl" "layer.wgsl" "pyramid.wgsl" "patterns.wgsl" "fills.wgsl";
    /// Lines and polygons, found by a search for each pixel.
    DEFERRED = "view.wgsl" "layer.wgsl" "pyramid.wgsl" "patterns.wgsl" "deferred.wgsl";
    /// Turns the stroke mask into paint.
    STROKE_MASK = "view.wgsl" "layer.wgsl" "stroke_mask.wgsl";
    /// Extruded polygons.
    BUILDINGS = "view.wgsl" "light.wgsl" "layer.wgsl" "buildings.wgsl";
    /// Lines at their own altitude.
    ELEVATED = "view.wgsl" "layer.wgsl" "elevated.wgsl";
    /// Point markers.
    MARKERS = "single_sample.wgsl" "view.wgsl" "layer.wgsl" "markers.wgsl";
    /// Point markers, for a camera with MSAA.
    MARKERS_MULTISAMPLED = "multisampled.wgsl" "view.wgsl" "layer.wgsl" "markers.wgsl";
    /// Lays the paint over the ground, under the built-in light.
    COMPOSITE = "view.wgsl" "light.wgsl" "composite.wgsl";
    /// Smooths skylines and the borders of near fills.
    SMOOTHING = "view.wgsl" "smoothing.wgsl";
    /// Labels and the legend.
    ANNOTATIONS = "view.wgsl" "annotations.wgsl";
}

/// Lays the paint over the ground, under the app's lights. It imports from `bevy_pbr`, so only Bevy can compile it.
pub const LIT_COMPOSITE: &str = include_str!("lit_composite.wgsl");

#[cfg(test)]
mod tests {
    use wgpu::naga::front::wgsl;
    use wgpu::naga::valid::{Capabilities, ValidationFlags, Validator};

    #[test]
    fn every_module_is_valid_without_optional_features() {
        let capabilities = Capabilities::default() | Capabilities::SHADER_FLOAT16_IN_FLOAT32;
        for (name, source) in super::ALL {
            let module =
                wgsl::parse_str(source).unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
            if let Err(error) = Validator::new(ValidationFlags::all(), capabilities).validate(&module) {
                panic!("{name}: {}", error.emit_to_string(source));
            }
        }
    }
}
