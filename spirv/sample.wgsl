// Lets tests see every texel of a 2D texture as a shader reads it.

@group(0) @binding(0) var image: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> texels: array<vec4<f32>>;

@compute @workgroup_size(1)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(num_workgroups) size: vec3<u32>) {
    texels[id.y * size.x + id.x] = textureLoad(image, id.xy, 0);
}
