// Shows one slice of a texture, texel by texel. Each kind of texture has an entry point of its own.

struct Job {
    size: vec2<u32>,
    slice: u32,
    flags: u32,
}

const GREY = 1u;
const ENCODE_SRGB = 2u;
const OVER_CHECKERS = 4u;

var<immediate> job: Job;

@group(0) @binding(0) var float_line: texture_1d<f32>;
@group(0) @binding(0) var float_image: texture_2d<f32>;
@group(0) @binding(0) var float_volume: texture_3d<f32>;
@group(0) @binding(0) var uint_line: texture_1d<u32>;
@group(0) @binding(0) var uint_image: texture_2d<u32>;
@group(0) @binding(0) var uint_volume: texture_3d<u32>;
@group(0) @binding(0) var sint_line: texture_1d<i32>;
@group(0) @binding(0) var sint_image: texture_2d<i32>;
@group(0) @binding(0) var sint_volume: texture_3d<i32>;

struct Point {
    @builtin(position) pixel: vec4<f32>,
    @location(0) uv: vec2<f32>,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32) -> Point {
    let uv = vec2(f32(index & 1u) * 2.0, f32(index & 2u));
    return Point(vec4(uv * 2.0 - 1.0, 0.0, 1.0), uv);
}

fn at(point: Point) -> vec3<u32> {
    return vec3(min(vec2<u32>(point.uv * vec2<f32>(job.size)), job.size - 1u), job.slice);
}

fn show(point: Point, texel: vec4<f32>) -> vec4<f32> {
    var colour = saturate(texel);
    if (job.flags & GREY) != 0u {
        colour = colour.rrra;
    }
    if (job.flags & ENCODE_SRGB) != 0u {
        let curve = 1.055 * pow(colour.rgb, vec3(1.0 / 2.4)) - 0.055;
        colour = vec4(select(curve, 12.92 * colour.rgb, colour.rgb <= vec3(0.0031308)), colour.a);
    }
    if (job.flags & OVER_CHECKERS) != 0u {
        let square = vec2<u32>(point.pixel.xy) / 8u;
        let behind = select(0.4, 0.6, ((square.x ^ square.y) & 1u) == 0u);
        colour = vec4(mix(vec3(behind), colour.rgb, colour.a), 1.0);
    }
    return colour;
}

// A format without alpha gives the integer 1 there, so integers are shown opaque.
fn show_integers(point: Point, texel: vec3<f32>) -> vec4<f32> {
    return show(point, vec4(texel / 255.0, 1.0));
}

@fragment
fn float_1d(point: Point) -> @location(0) vec4<f32> {
    return show(point, textureLoad(float_line, at(point).x, 0));
}

@fragment
fn float_2d(point: Point) -> @location(0) vec4<f32> {
    return show(point, textureLoad(float_image, at(point).xy, 0));
}

@fragment
fn float_3d(point: Point) -> @location(0) vec4<f32> {
    return show(point, textureLoad(float_volume, at(point), 0));
}

@fragment
fn uint_1d(point: Point) -> @location(0) vec4<f32> {
    return show_integers(point, vec3<f32>(textureLoad(uint_line, at(point).x, 0).rgb));
}

@fragment
fn uint_2d(point: Point) -> @location(0) vec4<f32> {
    return show_integers(point, vec3<f32>(textureLoad(uint_image, at(point).xy, 0).rgb));
}

@fragment
fn uint_3d(point: Point) -> @location(0) vec4<f32> {
    return show_integers(point, vec3<f32>(textureLoad(uint_volume, at(point), 0).rgb));
}

@fragment
fn sint_1d(point: Point) -> @location(0) vec4<f32> {
    return show_integers(point, vec3<f32>(textureLoad(sint_line, at(point).x, 0).rgb));
}

@fragment
fn sint_2d(point: Point) -> @location(0) vec4<f32> {
    return show_integers(point, vec3<f32>(textureLoad(sint_image, at(point).xy, 0).rgb));
}

@fragment
fn sint_3d(point: Point) -> @location(0) vec4<f32> {
    return show_integers(point, vec3<f32>(textureLoad(sint_volume, at(point), 0).rgb));
}
