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
    TERRAIN = "view.wgsl" "terrain.wgsl";
    /// Lines as volumes and as ribbons.
    STROKES = "view.wgsl" "layer.wgsl" "strokes.wgsl";
    /// Polygons as stencil shadow volumes.
    FILLS = "view.wgsl" "layer.wgsl" "fills.wgsl";
    /// Lines and polygons by a search for each pixel.
    DEFERRED = "view.wgsl" "layer.wgsl" "deferred.wgsl";
    /// Labels and the legend.
    ANNOTATIONS = "view.wgsl" "annotations.wgsl";
    /// The last step of every layer.
    COMPOSITE = "view.wgsl" "layer.wgsl" "composite.wgsl";
}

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
