// The textures of a camera with MSAA. `textureLoad` takes a sample where it would take a level.

alias SceneDepth = texture_depth_multisampled_2d;
alias SceneColour = texture_multisampled_2d<f32>;
