//! A Direct3D 11 frame loop. Each draw gets new constants and appends a vertex, all in one render pass.

mod painter;

use painter::{CONSTANT_BYTES, Painter};
use subres::d3d11::*;
use subres::{Device, DeviceOptions, Format, Pitch, ResourceDesc};

const FRAMES: u32 = 4;
const DRAWS: u32 = 1000;

fn main() -> subres::Result<()> {
    let device = Device::new(&DeviceOptions::default())?;
    let mut painter = Painter::new(&device, DRAWS)?;
    let mut context = Context::new(&device, ApiVersion::V11_1)?;
    let create =
        |desc, usage, bind, cpu| Resource::new(&device, &Desc::new(desc, usage, bind).with_cpu_access(cpu), &[]);
    let dynamic = |bytes, bind| create(ResourceDesc::buffer(bytes), Usage::Dynamic, bind, CpuAccess::WRITE);
    let constants = dynamic(CONSTANT_BYTES, BindFlags::CONSTANT_BUFFER)?;
    let vertices = dynamic(4 * u64::from(DRAWS), BindFlags::VERTEX_BUFFER)?;
    let texel = ResourceDesc::texture_2d(Format::R32_UINT, 1, 1);
    let texture = create(texel, Usage::Default, BindFlags::SHADER_RESOURCE, CpuAccess::empty())?;

    for frame in 0..FRAMES {
        // The last frame may still be sampling it, and nothing waits for that.
        context.update_subresource(&texture, 0, None, &frame.to_le_bytes(), Pitch::TIGHT)?;
        for draw in 0..DRAWS {
            let words = [(frame * draw).to_le_bytes(); CONSTANT_BYTES as usize / 4];
            context.map(&constants, 0, MapType::WriteDiscard, MapFlags::empty())?.write(0, words.as_flattened())?;
            let kind = if draw == 0 { MapType::WriteDiscard } else { MapType::WriteNoOverwrite };
            context.map(&vertices, 0, kind, MapFlags::empty())?.write(4 * u64::from(draw), &draw.to_le_bytes())?;
            painter.draw(&mut context, [&constants, &vertices, &texture], draw, draw)?;
        }
        context.flush()?;
    }
    let stats = device.stats();

    let staging = create(painter.target.desc().resource, Usage::Staging, BindFlags::empty(), CpuAccess::READ)?;
    let mut pixels = vec![[[0; 4]; 4]; DRAWS as usize];
    context.copy_resource(&staging, &painter.target)?;
    context
        .map(&staging, 0, MapType::Read, MapFlags::empty())?
        .read(0, pixels.as_flattened_mut().as_flattened_mut())?;
    for (draw, pixel) in (0..).zip(pixels) {
        assert_eq!(pixel.map(u32::from_le_bytes), [(FRAMES - 1) * draw, draw, FRAMES - 1, 1]);
    }
    println!("{FRAMES} frames of {DRAWS} draws took {} passes and {} submissions.", painter.passes, stats.submissions);
    Ok(())
}
