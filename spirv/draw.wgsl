// A draw for tests, whose red, green and blue show a vertex buffer, a texture and a constant buffer.

@group(0) @binding(0) var image: texture_2d<f32>;
@group(0) @binding(1) var<uniform> constants: vec4<u32>;

struct Varying {
    @builtin(position) position: vec4<f32>,
    @location(0) colour: vec4<f32>,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, @location(0) colour: vec4<f32>) -> Varying {
    return Varying(vec4(f32(index & 1u) * 4.0 - 1.0, f32(index & 2u) * 2.0 - 1.0, 0.0, 1.0), colour);
}

@fragment
fn fragment(corner: Varying) -> @location(0) vec4<f32> {
    return vec4(corner.colour.r, textureLoad(image, vec2(0, 0), 0).r, f32(constants.x & 255u) / 255.0, 1.0);
}
