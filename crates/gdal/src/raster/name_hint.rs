//! Guesses what a grid holds from its name or description.

// In these lists, a word that ends in `*` matches any word that starts with it. Words that also start the names of
// places, as `snow` starts Snowdon and `rain` Rainier, must match in full.
const MEASUREMENT_WORDS: &str = "snow snowdepth snowfall snowcover snowpack snowheight slope* aspect* hillshade* temp \
    temperatur* precip* rain rainfall ndvi* class* canopy* chm tree trees treecover treeheight veg vegetation* \
    building* flood* wave waves waveheight thick* error* mask* diff* intensity";
const TERRAIN_WORDS: &str = "dem dtm dsm dgm mnt elev* terrain* topo* srtm* lidar* etopo* gebco* bathy* relief* orog*";
const HEIGHT_WORDS: &str = "z alt altitude* height* depth*";

/// What a name suggests that a grid holds. The variants are ordered from least to most likely to be terrain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NameHint {
    /// Something other than the ground, as in `snow_depth`.
    Measurement,
    /// The name says nothing.
    Unknown,
    /// Heights, which need not be those of the ground, as in `z`.
    Heights,
    /// The ground, as in `dem`.
    Terrain,
}

impl NameHint {
    pub fn of(name: &str) -> Self {
        let name = name.to_lowercase();
        let words: Vec<&str> = name.split(|character: char| !character.is_alphabetic()).collect();
        let matches = |pattern: &str| match pattern.strip_suffix('*') {
            Some(prefix) => words.iter().any(|word| word.starts_with(prefix)),
            None => words.contains(&pattern),
        };
        let matches_any = |patterns: &str| patterns.split_whitespace().any(matches);
        // Measurements come first, because `dem_slope` and `tree_height` are not terrain.
        if matches_any(MEASUREMENT_WORDS) {
            Self::Measurement
        } else if matches_any(TERRAIN_WORDS) {
            Self::Terrain
        } else if matches_any(HEIGHT_WORDS) {
            Self::Heights
        } else {
            Self::Unknown
        }
    }

    /// A number for adding up several hints. It is higher the more likely the grid is to be terrain.
    pub fn score(self) -> i8 {
        match self {
            Self::Measurement => -2,
            Self::Unknown => 0,
            Self::Heights => 1,
            Self::Terrain => 2,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_of_a_place_is_not_taken_for_a_measurement() {
        for name in ["mount_rainier_dem", "Snowdonia DTM", "temple-lidar", "waverley_srtm30"] {
            assert_eq!(NameHint::of(name), NameHint::Terrain, "{name}");
        }
        for name in ["snow_depth", "rainfall2024", "dem_slope", "tree_height", "lidar_intensity"] {
            assert_eq!(NameHint::of(name), NameHint::Measurement, "{name}");
        }
    }
}
