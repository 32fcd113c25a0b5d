// Each draw leaves what it saw in a 256x256 target of one word a pixel.

// A pixel's index, and its value.
@group(0) @binding(0) var<uniform> constants: vec4<u32>;
@group(0) @binding(1) var image: texture_2d<f32>;

struct Point {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) value: u32,
}

fn point(draw: vec2<u32>) -> Point {
    let centre = (vec2(f32(draw.x % 256u), f32(draw.x / 256u)) + 0.5) / 128.0;
    return Point(vec4(centre.x - 1.0, 1.0 - centre.y, 0.0, 1.0), draw.y);
}

@vertex
fn from_constants() -> Point {
    return point(constants.xy);
}

@vertex
fn from_vertex(@location(0) draw: vec2<u32>) -> Point {
    return point(draw);
}

@fragment
fn value(corner: Point) -> @location(0) u32 {
    return corner.value;
}

@vertex
fn cover(@builtin(vertex_index) index: u32) -> @builtin(position) vec4<f32> {
    return vec4(f32(index & 1u) * 4.0 - 1.0, f32(index & 2u) * 2.0 - 1.0, 0.0, 1.0);
}

// The red byte of a texel from an even grid over the whole image.
@fragment
fn sample(@builtin(position) position: vec4<f32>) -> @location(0) u32 {
    return u32(textureLoad(image, vec2<u32>(position.xy) * textureDimensions(image) / 256u, 0).r * 255.0 + 0.5);
}
