// The texture types of a camera with MSAA. `single_sample.wgsl` defines the same names for a camera without it.
//
// One shader serves both, because the last argument of `textureLoad` is a sample index for these types and a mip level
// for the others, and zero is valid as either.

alias SceneDepth = texture_depth_multisampled_2d;
alias SceneColour = texture_multisampled_2d<f32>;
