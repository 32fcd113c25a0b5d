//! Uploads a bitmap the classic Direct3D 12 way: rows into an UPLOAD buffer, then `CopyTextureRegion`.

use subres::{
    Barrier, CopyLocation, Device, DeviceOptions, Format, HeapType, Origin, Pitch, QueueType, ResourceDesc,
    ResourceStates, UploadAlignment, UploadAllocator, get_copyable_footprints,
};

// 400 bytes in a row, so that the footprint has to pad it.
const WIDTH: u32 = 100;
const HEIGHT: u32 = 60;
const ROW_BYTES: u32 = WIDTH * 4;

fn main() -> subres::Result<()> {
    let bitmap: Vec<u8> = (0..ROW_BYTES * HEIGHT).map(|index| (index % 251) as u8).collect();
    let device = Device::new(&DeviceOptions::default())?;
    let desc = ResourceDesc::texture_2d(Format::B8G8R8A8_UNORM, WIDTH, HEIGHT);
    let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COPY_DEST)?;

    // Texture data starts at a multiple of 512 bytes, with rows a multiple of 256 bytes apart.
    let mut upload = UploadAllocator::new(&device, 1 << 20)?;
    let footprints = get_copyable_footprints(&desc, 0, 1, 0)?;
    let mut placed = footprints.subresources[0].placed;
    placed.offset = upload.allocate(footprints.total, UploadAlignment::Texture, None)?;
    for (y, row) in (0..).zip(bitmap.chunks(ROW_BYTES as usize)) {
        upload.write(placed.offset + y * u64::from(placed.footprint.row_pitch), row)?;
    }

    let mut list = device.create_command_list(QueueType::Direct);
    let source = CopyLocation::Footprint(upload.buffer(), placed);
    list.copy_texture_region(CopyLocation::Subresource(&texture, 0), Origin::default(), source, None)?;
    list.resource_barrier(&[Barrier::Transition {
        resource: &texture,
        subresource: None,
        before: ResourceStates::COPY_DEST,
        after: ResourceStates::COMMON,
    }])?;
    list.close()?;

    let queue = device.create_command_queue(QueueType::Direct);
    let fence = device.create_fence(0);
    queue.execute_command_lists(&[&list])?;
    queue.signal(&fence, 1)?;
    upload.retire(&fence, 1);
    fence.wait(1, None)?;

    let mut copy = vec![0; bitmap.len()];
    texture.read_from_subresource(0, None, &mut copy, Pitch::rows(ROW_BYTES))?;
    assert!(copy == bitmap, "the texture differs from the bitmap");
    println!("{} bytes went through an upload buffer and came back intact", copy.len());
    Ok(())
}
