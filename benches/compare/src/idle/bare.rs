//! `try_host_write` beside one hand-written `vkCopyMemoryToImage`, on the same images.

use super::images::{Images, describe};
use super::workloads::{Piece, Workload};
use crate::clock::{Stopwatch, take_turns};
use crate::raw::{ALL_MIPS, GENERAL, image_region};
use crate::report::BareWrite;
use crate::{Args, Result, WARM_UP};
use subres::ash::{ext, vk};
use subres::{Device, Pitch, Pricing, SubresourceData, TargetState, Upload, Uploader, UploaderOptions};

/// Each takes the pieces of one call: a box, or all mips of a texture.
struct Writers<'a> {
    uploader: Uploader,
    host: ext::host_image_copy::Device,
    info: vk::ImageCreateInfo<'static>,
    images: Images<'a>,
    data: &'a [u8],
}

impl<'a> Writers<'a> {
    fn new(device: &'a Device, workload: &Workload, data: &'a [u8]) -> Result<Self> {
        let (mut info, count) = describe(workload.target).ok_or("a bare write needs a texture")?;
        info.usage |= vk::ImageUsageFlags::HOST_TRANSFER_EXT;
        let mut images = Images::new(device);
        images.create(&info, count)?;
        let mut options = UploaderOptions::default();
        options.features = device.features();
        options.pricing = Pricing::PreferHost;
        let host = ext::host_image_copy::Device::new(device.vulkan().instance, device.vulkan().device);
        let transition =
            vk::HostImageLayoutTransitionInfoEXT::default().new_layout(GENERAL).subresource_range(ALL_MIPS);
        // SAFETY: the device has these features, and the images are new.
        let uploader = unsafe {
            images.handles.iter().try_for_each(|&image| host.transition_image_layout(&[transition.image(image)]))?;
            Uploader::new(&device.vulkan(), &options)?
        };
        Ok(Self { uploader, host, info, images, data })
    }

    fn with_subres<const N: usize>(&self, pieces: &[Piece; N]) -> Result<()> {
        let entry = |piece: &Piece| SubresourceData { data: &self.data[piece.bytes()], pitch: Pitch::TIGHT };
        let entries = pieces.each_ref().map(entry);
        let mut upload = Upload::new(0, &entries, TargetState::IDLE);
        upload.region = pieces[0].region().filter(|_| N == 1);
        let image = self.images.handles[pieces[0].texture as usize];
        // SAFETY: the image was made with this info, and is idle.
        match unsafe { self.uploader.try_host_write(image, &self.info, &upload) }? {
            None => Ok(()),
            Some(reason) => Err(format!("the write was declined, since {reason}").into()),
        }
    }

    fn by_hand<const N: usize>(&self, pieces: &[Piece; N]) -> Result<()> {
        let regions = pieces.each_ref().map(|piece| {
            let place = image_region(0, piece.mip, [piece.x, piece.y], [piece.width, piece.height]);
            vk::MemoryToImageCopyEXT::default()
                .host_pointer(self.data[piece.bytes()].as_ptr().cast())
                .image_subresource(place.image_subresource)
                .image_offset(place.image_offset)
                .image_extent(place.image_extent)
        });
        let image = self.images.handles[pieces[0].texture as usize];
        let info = vk::CopyMemoryToImageInfoEXT::default().dst_image(image).dst_image_layout(GENERAL);
        // SAFETY: the image is idle, and each region lies in it and in the data.
        Ok(unsafe { self.host.copy_memory_to_image(&info.regions(&regions)) }?)
    }
}

/// `N` pieces make one call.
fn race<const N: usize>(device: &Device, case: &'static str, workload: &Workload, args: &Args) -> Result<BareWrite> {
    let data = workload.data();
    let (writers, calls) = (Writers::new(device, workload, &data)?, workload.pieces.as_chunks::<N>().0);
    let times = take_turns(2, WARM_UP, args.rounds.into(), |contender, _| {
        let stopwatch = Stopwatch::start();
        match contender {
            0 => calls.iter().try_for_each(|pieces| writers.with_subres(pieces)),
            _ => calls.iter().try_for_each(|pieces| writers.by_hand(pieces)),
        }?;
        Ok(stopwatch.stop().per(calls.len() as u32))
    })?;
    Ok(BareWrite { case, subres_us: times[0].wall * 1e3, vulkan_us: times[1].wall * 1e3 })
}

pub fn time_bare_writes(device: &Device, args: &Args) -> Result<Vec<BareWrite>> {
    if !device.host_image_copy() {
        return Err("this driver has no host image copy".into());
    }
    Ok(vec![
        race::<10>(device, "512² BC1 with its mips", &Workload::load(256, 512), args)?,
        race::<1>(device, "16² box of RGBA8", &Workload::tiles(10_000, 2048, 1), args)?,
    ])
}
