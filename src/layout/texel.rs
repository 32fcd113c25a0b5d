//! The bits of one texel, by Direct3D's rules for converting data.
//!
//! Drivers round, clamp and treat NaN each in their own way. So a clear's bits are worked out here, and a driver is
//! given only values that its format holds exactly.

use super::Format;

/// The three mantissas of `R9G9B9E5` have this many bits.
const SHARED_MANTISSA_BITS: u32 = 9;
/// Of every float that is smaller than 32 bits.
const EXPONENT_BITS: u32 = 5;
const EXPONENT_BIAS: i32 = 15;
const ALPHA: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Coding {
    Unorm,
    Srgb,
    /// `XR_BIAS`, which reaches from -0.75 to 1.25.
    Biased,
    Snorm,
    Uint,
    Sint,
    Float,
    SharedExponent,
}

#[derive(Clone, Copy)]
struct Channel {
    /// 0 for red, up to 3 for alpha.
    component: usize,
    shift: u32,
    bits: u32,
    coding: Coding,
}

impl Format {
    /// A video format's channels are those of its views.
    fn channels(self) -> impl Iterator<Item = Channel> {
        let plain = match self {
            Self::AYUV => Self::R8G8B8A8_UNORM,
            Self::Y410 => Self::R10G10B10A2_UNORM,
            Self::Y416 => Self::R16G16B16A16_UNORM,
            Self::AI44 | Self::IA44 | Self::P8 => Self::R8_UINT,
            Self::A8P8 => Self::R8G8_UINT,
            other => other,
        };
        let name = plain.name().unwrap_or_default();
        let coding = match name.rsplit('_').next() {
            _ if self == Self::R10G10B10_XR_BIAS_A2_UNORM => Coding::Biased,
            Some("SRGB") => Coding::Srgb,
            Some("SNORM") => Coding::Snorm,
            Some("UINT") => Coding::Uint,
            Some("SINT") => Coding::Sint,
            Some("FLOAT") => Coding::Float,
            Some("SHAREDEXP") => Coding::SharedExponent,
            _ => Coding::Unorm,
        };
        // A name lists the channels from the lowest bits up, each as a letter and a width.
        let mut next_shift = 0;
        name.match_indices(['R', 'G', 'B', 'A', 'X']).filter_map(move |(at, letter)| {
            let bits: u32 = name[at + 1..].split(|it: char| !it.is_ascii_digit()).next()?.parse().ok()?;
            let component = "RGB".find(letter).unwrap_or(ALPHA);
            let is_plain_alpha = component == ALPHA && matches!(coding, Coding::Srgb | Coding::Biased);
            let coding = if is_plain_alpha { Coding::Unorm } else { coding };
            next_shift += bits;
            Some(Channel { component, shift: next_shift - bits, bits, coding })
        })
    }

    /// The texel that a shader's output of `colour` gives.
    pub(crate) fn texel_of(self, colour: [f32; 4]) -> u128 {
        if self == Self::R9G9B9E5_SHAREDEXP {
            return with_shared_exponent(colour);
        }
        self.channels().map(|channel| channel.place(channel.encode(colour[channel.component]))).sum()
    }

    /// The texel whose channels have the low bits of these words.
    pub(crate) fn texel_of_bits(self, words: [u32; 4]) -> u128 {
        let exponent =
            Channel { component: ALPHA, shift: 3 * SHARED_MANTISSA_BITS, bits: EXPONENT_BITS, coding: Coding::Uint };
        let channels = self.channels().chain((self == Self::R9G9B9E5_SHAREDEXP).then_some(exponent));
        channels.map(|channel| channel.place(words[channel.component])).sum()
    }

    /// Red, green, blue and alpha of a texel, as the bits of floats, or as integers if the format has those.
    pub(crate) fn words_of(self, texel: u128) -> [u32; 4] {
        let mut words = [0; 4];
        for channel in self.channels() {
            words[channel.component] = channel.decode(texel);
        }
        words
    }

    /// Whether every driver turns [`Self::words_of`] back into this very texel.
    pub(crate) fn can_express(self, texel: u128) -> bool {
        self.channels().all(|channel| channel.survives(texel))
    }

    /// The unsigned format with texels of so many bytes, which can express any.
    pub(crate) fn of_raw_texels(bytes: u32) -> Self {
        match bytes {
            1 => Self::R8_UINT,
            2 => Self::R16_UINT,
            4 => Self::R32_UINT,
            8 => Self::R32G32_UINT,
            12 => Self::R32G32B32_UINT,
            _ => Self::R32G32B32A32_UINT,
        }
    }
}

impl Channel {
    fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }

    fn place(self, code: u32) -> u128 {
        u128::from(code & self.mask()) << self.shift
    }

    fn code_in(self, texel: u128) -> u32 {
        (texel >> self.shift) as u32 & self.mask()
    }

    fn signed_code_in(self, texel: u128) -> i32 {
        (self.code_in(texel) << (32 - self.bits)) as i32 >> (32 - self.bits)
    }

    /// Of a float.
    fn mantissa_bits(self) -> u32 {
        match self.bits {
            32 => f32::MANTISSA_DIGITS - 1,
            16 => 16 - 1 - EXPONENT_BITS,
            unsigned => unsigned - EXPONENT_BITS,
        }
    }

    fn encode(self, value: f32) -> u32 {
        let (most, most_signed) = (f64::from(self.mask()), f64::from(self.mask() / 2));
        let number = if value.is_nan() { 0.0 } else { f64::from(value) };
        let code = match self.coding {
            Coding::Float if self.bits == 32 => return value.to_bits(),
            Coding::Float | Coding::SharedExponent => return self.encode_small_float(value),
            Coding::Unorm => (number.clamp(0.0, 1.0) * most).round(),
            Coding::Srgb => (to_srgb(number.clamp(0.0, 1.0)) * most).round(),
            Coding::Biased => (number * 510.0 + 384.0).clamp(0.0, most).round(),
            Coding::Snorm => (number.clamp(-1.0, 1.0) * most_signed).round(),
            Coding::Uint => number.clamp(0.0, most),
            Coding::Sint => number.clamp(-most_signed - 1.0, most_signed),
        };
        code as i64 as u32
    }

    /// It rounds towards zero, so that no finite value becomes infinite.
    fn encode_small_float(self, value: f32) -> u32 {
        let mantissa_bits = self.mantissa_bits();
        let infinity = ((1 << EXPONENT_BITS) - 1) << mantissa_bits;
        if value.is_nan() {
            return infinity | 1 << (mantissa_bits - 1);
        }
        let exponent = exponent_of(value).max(1 - EXPONENT_BIAS);
        // A normal number's leading 1 carries into the exponent's bits.
        let mantissa = (f64::from(value.abs()) * power_of_two(mantissa_bits as i32 - exponent)) as u32;
        let magnitude = match value.is_infinite() {
            true => infinity,
            false => ((((exponent + EXPONENT_BIAS - 1) as u32) << mantissa_bits) + mantissa).min(infinity - 1),
        };
        match (value.is_sign_negative(), self.bits) {
            (false, _) => magnitude,
            (true, 16) => 1 << 15 | magnitude,
            (true, _) => 0,
        }
    }

    fn decode(self, texel: u128) -> u32 {
        let (code, signed) = (self.code_in(texel), self.signed_code_in(texel));
        let fraction = f64::from(code) / f64::from(self.mask());
        let number = match self.coding {
            Coding::Uint => return code,
            Coding::Sint => return signed as u32,
            Coding::Float if self.bits == 32 => return code,
            Coding::Float => self.decode_small_float(code),
            // Vulkan knows no bias.
            Coding::Unorm | Coding::Biased => fraction,
            Coding::Srgb => from_srgb(fraction),
            Coding::Snorm => f64::from(signed) / f64::from(self.mask() / 2),
            Coding::SharedExponent => f64::from(code) * shared_step((texel >> (3 * SHARED_MANTISSA_BITS)) as i32),
        };
        (number as f32).to_bits()
    }

    fn decode_small_float(self, code: u32) -> f64 {
        let mantissa_bits = self.mantissa_bits();
        let fraction = f64::from(code % (1 << mantissa_bits)) * power_of_two(-(mantissa_bits as i32));
        let magnitude = match (code >> mantissa_bits) % (1 << EXPONENT_BITS) {
            0 => fraction * power_of_two(1 - EXPONENT_BIAS),
            31 if fraction == 0.0 => f64::INFINITY,
            31 => f64::NAN,
            exponent => (1.0 + fraction) * power_of_two(exponent as i32 - EXPONENT_BIAS),
        };
        if code >> 15 == 1 { -magnitude } else { magnitude }
    }

    /// A driver may flush a denormal, change a NaN, lose a small infinity, and choose among the codes of one value.
    fn survives(self, texel: u128) -> bool {
        match self.coding {
            Coding::Snorm => self.code_in(texel) != self.mask() / 2 + 1,
            Coding::SharedExponent => texel == 0,
            Coding::Float => {
                let unsigned = self.mask() >> u32::from(self.bits >= 16);
                let (magnitude, least_normal) = (self.code_in(texel) & unsigned, 1 << self.mantissa_bits());
                let infinity = unsigned + 1 - least_normal;
                magnitude == 0
                    || (least_normal..infinity).contains(&magnitude)
                    || (magnitude, self.bits) == (infinity, 32)
            }
            _ => true,
        }
    }
}

fn exponent_of(value: f32) -> i32 {
    (value.abs().to_bits() >> (f32::MANTISSA_DIGITS - 1)) as i32 - (f32::MAX_EXP - 1)
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + f64::MAX_EXP - 1) as u64) << (f64::MANTISSA_DIGITS - 1))
}

fn to_srgb(linear: f64) -> f64 {
    if linear <= 0.003_130_8 { linear * 12.92 } else { 1.055 * linear.powf(1.0 / 2.4) - 0.055 }
}

fn from_srgb(coded: f64) -> f64 {
    if coded <= 0.040_45 { coded / 12.92 } else { ((coded + 0.055) / 1.055).powf(2.4) }
}

/// What the lowest bit of a mantissa is worth under this shared exponent.
fn shared_step(exponent: i32) -> f64 {
    power_of_two(exponent - EXPONENT_BIAS - SHARED_MANTISSA_BITS as i32)
}

/// It takes the lowest exponent under which all three mantissas fit.
fn with_shared_exponent([red, green, blue, _]: [f32; 4]) -> u128 {
    let (most, highest) = ((1 << SHARED_MANTISSA_BITS) - 1, (1 << EXPONENT_BITS) - 1);
    // The cast takes NaN and what is negative to zero.
    let under = |exponent| [red, green, blue].map(|value| (f64::from(value) / shared_step(exponent)).round() as u32);
    let exponent = (0..highest).find(|&it| under(it).iter().all(|&mantissa| mantissa <= most)).unwrap_or(highest);
    let [red, green, blue] = under(exponent).map(|mantissa| mantissa.min(most));
    Format::R9G9B9E5_SHAREDEXP.texel_of_bits([red, green, blue, exponent as u32])
}
