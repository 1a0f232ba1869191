// The textures of a camera with no MSAA.

alias SceneDepth = texture_depth_2d;
alias SceneColour = texture_2d<f32>;
