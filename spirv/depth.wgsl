// Converts words in place between 24-bit depth and the floats that stand in for it.
// Integer arithmetic keeps the result exact on GPUs that round division loosely.

struct Job {
    words: u32,
    to_float: u32,
}

var<immediate> job: Job;
@group(0) @binding(0) var<storage, read_write> words: array<u32>;

const DEPTH_MAX = 0xffffffu;
const FLOAT_ONE = 0x3f800000u;
const MANTISSA_ONE = 0x800000u;

// depth / (2^24 - 1) always rounds to the float just above depth / 2^24.
fn to_float(word: u32) -> u32 {
    let depth = word & DEPTH_MAX;
    return select(bitcast<u32>(f32(depth)) - (24u << 23u) + 1u, 0u, depth == 0u);
}

// mantissa * (2^24 - 1) is (mantissa - 1) * 2^24 plus a remainder below 2^24.
fn to_depth(bits: u32) -> u32 {
    if bits >= FLOAT_ONE {
        let negative_or_nan = bits > 0x7f800000u;
        return select(DEPTH_MAX, 0u, negative_or_nan);
    }
    let mantissa = (bits & (MANTISSA_ONE - 1u)) | MANTISSA_ONE;
    let shift = min(126u - (bits >> 23u), 31u);
    if shift == 0u {
        return max(mantissa - 1u, MANTISSA_ONE);
    }
    return (mantissa - 1u + (1u << (shift - 1u))) >> shift;
}

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < job.words {
        let word = words[id.x];
        words[id.x] = select(to_depth(word), to_float(word), job.to_float != 0u);
    }
}
