// A draw for tests. Instance n colours each column x where x % 5 > n, and its pipeline lets it reach one sample.

struct Varying {
    @builtin(position) position: vec4<f32>,
    @location(0) @interpolate(flat) instance: u32,
}

@vertex
fn vertex(@builtin(vertex_index) index: u32, @builtin(instance_index) instance: u32) -> Varying {
    return Varying(vec4(f32(index & 1u) * 4.0 - 1.0, f32(index & 2u) * 2.0 - 1.0, 0.0, 1.0), instance);
}

@fragment
fn fragment(corner: Varying) -> @location(0) vec4<f32> {
    return select(vec4(0.0), vec4(1.0, 2.0, 0.0, 1.0), u32(corner.position.x) % 5u > corner.instance);
}
