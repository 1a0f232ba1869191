// The texture types of a camera without MSAA. `multisampled.wgsl` defines the same names for a camera with it.

alias SceneDepth = texture_depth_2d;
alias SceneColour = texture_2d<f32>;
