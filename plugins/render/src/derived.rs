//! Components that drape works out from a user's.

use bevy::prelude::*;

/// Registers derived components.
pub trait DerivedComponents {
    /// Gives every entity with a `Source` a `Derived`, and takes that away with it.
    fn derive_component<Source: Component, Derived: Component + Default>(&mut self) -> &mut Self;
}

impl DerivedComponents for App {
    fn derive_component<Source: Component, Derived: Component + Default>(&mut self) -> &mut Self {
        let remove = |removal: On<Remove, Source>, mut commands: Commands| {
            // The source may be back by the time that the command runs, and the entity may be gone.
            commands.entity(removal.entity).queue_silenced(|mut entity: EntityWorldMut| {
                if !entity.contains::<Source>() {
                    entity.remove::<Derived>();
                }
            });
        };
        self.register_required_components::<Source, Derived>().add_observer(remove)
    }
}
