//! Components that drape derives from the user's, and that must not outlive them.

use bevy::prelude::*;

/// Extends `App` with a way to register derived components.
pub trait DerivedComponents {
    /// Makes `Derived` a required component of `Source`, and also removes it when `Source` is removed.
    fn derive_component<Source: Component, Derived: Component + Default>(&mut self) -> &mut Self;
}

impl DerivedComponents for App {
    fn derive_component<Source: Component, Derived: Component + Default>(&mut self) -> &mut Self {
        self.register_required_components::<Source, Derived>().add_observer(remove_derived::<Source, Derived>)
    }
}

fn remove_derived<Source: Component, Derived: Component>(removal: On<Remove, Source>, mut commands: Commands) {
    // By the time that the command runs, the source may have been inserted again, or the entity despawned.
    commands.entity(removal.entity).queue_silenced(|mut entity: EntityWorldMut| {
        if !entity.contains::<Source>() {
            entity.remove::<Derived>();
        }
    });
}
