// Blends the paint of all layers over the ground, with the light and haze that the ground got from drape's own sun.

@group(0) @binding(1) var paint: texture_2d<f32>;
// How much of the paint's alpha ignores lighting.
@group(0) @binding(2) var unlit_paint: texture_2d<f32>;
// The terrain's brightness (x), haze transmittance (y) and sunshine (z), premultiplied by its coverage (a).
@group(0) @binding(3) var surface: texture_2d<f32>;
// One bit for each of the pixel's samples that is ground.
@group(0) @binding(4) var ground_samples: texture_2d<u32>;

override HAS_UNLIT = false;
// False for ground that the app draws itself, whose lighting is unknown.
override HAS_SURFACE = true;

fn lit_paint(pixel: vec2i) -> vec4f {
    let colour = textureLoad(paint, pixel, 0);
    if !HAS_SURFACE {
        return to_target_space(colour);
    }
    let texel = textureLoad(surface, pixel, 0);
    let ground = texel.xyz / max(texel.a, 1e-3);
    var light = illumination(Light(ground.x, ground.z));
    if HAS_UNLIT {
        let unlit_fraction = textureLoad(unlit_paint, pixel, 0).x / max(colour.a, 1e-3);
        light = mix(light, vec3f(1.0), unlit_fraction);
    }
    return to_target_space(vec4f(min(colour.rgb * light, colour.aaa), colour.a) * ground.y);
}

@fragment
fn fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return lit_paint(vec2i(position.xy));
}

struct MaskedOutput {
    @location(0) colour: vec4f,
    @builtin(sample_mask) samples: u32,
}

// Paints only the samples that are ground, so that the edges of objects in front of it stay smooth.
@fragment
fn masked_fragment(@builtin(position) position: vec4f) -> MaskedOutput {
    let samples = textureLoad(ground_samples, vec2i(position.xy), 0).x;
    return MaskedOutput(lit_paint(vec2i(position.xy)) * f32(samples != 0u), samples);
}
