// A draw of one pixel, which shows one word each of a constant buffer, a vertex buffer and a texture.
// Its first vertex is three times the pixel's number, in rows of 256, and its first instance is the word's.

@group(0) @binding(0) var<uniform> constants: array<vec4<u32>, 16>;
@group(1) @binding(0) var image: texture_2d<u32>;

struct Varying {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) words: vec2<u32>,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) word: u32, @location(0) input: u32) -> Varying {
    let pixel = vec2(index / 3u % 256u, index / 3u / 256u);
    let corner = vec2(index % 3u & 1u, index % 3u >> 1u);
    return Varying(vec4((vec2<f32>(pixel) + 1.25 * vec2<f32>(corner)) / 128.0 - 1.0, 0.0, 1.0), vec2(word, input));
}

@fragment
fn fragment(corner: Varying) -> @location(0) vec4<u32> {
    let word = corner.words.x;
    let size = textureDimensions(image);
    let texel = textureLoad(image, vec2(word % size.x, word / size.x % size.y), 0).r;
    return vec4(constants[word / 4u % 16u][word % 4u], corner.words.y, texel, 1u);
}
