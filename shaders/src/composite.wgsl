// Lays the paint of all layers over the ground, in the light and haze that the ground has from drape's own sun.

@group(0) @binding(1) var paint: texture_2d<f32>;
@group(0) @binding(2) var unlit_paint: texture_2d<f32>;
@group(0) @binding(3) var surface: texture_2d<f32>;
@group(0) @binding(4) var ground_samples: texture_2d<u32>;

override HAS_UNLIT = false;
// The app's own ground tells us nothing of its light.
override HAS_SURFACE = true;

fn shaded(pixel: vec2i) -> vec4f {
    let colour = textureLoad(paint, pixel, 0);
    if !HAS_SURFACE {
        return to_target_space(colour);
    }
    let texel = textureLoad(surface, pixel, 0);
    let ground = texel.xyz / max(texel.a, 1e-3);
    var light = illumination(Light(ground.x, ground.z));
    if HAS_UNLIT {
        light = mix(light, vec3f(1.0), textureLoad(unlit_paint, pixel, 0).x / max(colour.a, 1e-3));
    }
    return to_target_space(vec4f(min(colour.rgb * light, colour.aaa), colour.a) * ground.y);
}

@fragment
fn fragment(@builtin(position) position: vec4f) -> @location(0) vec4f {
    return shaded(vec2i(position.xy));
}

struct Masked {
    @location(0) colour: vec4f,
    @builtin(sample_mask) samples: u32,
}

// Only the samples that are ground are painted, so the edge of what stands in front of it stays smooth.
@fragment
fn masked_fragment(@builtin(position) position: vec4f) -> Masked {
    let samples = textureLoad(ground_samples, vec2i(position.xy), 0).x;
    return Masked(shaded(vec2i(position.xy)) * f32(samples != 0u), samples);
}
