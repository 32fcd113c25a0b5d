//! Fails each Vulkan call of the uploader in turn.

use crate::common::renderer::{self, Renderer, image_info, queue_of, tight};
use crate::common::simulation::faults::Fault;
use crate::common::simulation::log::Handed;
use crate::common::simulation::queues::TRANSFER_FAMILY;
use crate::common::{Gpu, pattern};
use subres::ash::vk::{self, ImageLayout};
use subres::*;

/// Each of its calls may fail, and must then work once memory is back. The renderer's own calls never fail.
struct Trial<'a> {
    gpu: &'a Gpu,
    fault: Fault,
    /// How many more of the uploader's calls are to pass, until the fault has struck.
    calls_left: Option<u64>,
}

impl Trial<'_> {
    #[track_caller]
    fn step<T>(&mut self, mut step: impl FnMut() -> Result<T>) -> T {
        let Some(left) = self.calls_left else { return step().unwrap() };
        let simulation = self.gpu.simulation();
        let before = simulation.state().faults.calls;
        simulation.state().faults.plan(left, self.fault);
        let outcome = step();
        simulation.state().faults.heal();
        self.calls_left = left.checked_sub(simulation.state().faults.calls - before);
        outcome.unwrap_or_else(|error| {
            assert_eq!(error.hresult(), 0x8007_000E_u32 as i32, "{error}");
            step().unwrap()
        })
    }

    fn run(&mut self) {
        let renderer = Renderer::with(self.gpu, |options| options.staging_cap = 8192);
        let info = image_info(vk::Format::R32_UINT, 8, 32);
        self.step(|| renderer.advise(&info));
        let (image, [(_, buffer)]) = (renderer.image(info), renderer.buffers(1024, 3, true));
        for (target, first_quarter) in [(&*image, Region::rect(0..8, 0..8)), (&buffer, Region::line(0..256))] {
            let (mut expected, mut layout) = (pattern(1, 1024), ImageLayout::UNDEFINED);
            self.step(|| renderer.write(target, (0, None), &expected, Pitch::TIGHT, TargetState::idle(layout)));
            layout = ImageLayout::GENERAL;
            for (seed, busy, in_place) in [(2, false, false), (3, true, false), (4, true, true)] {
                let (data, place) = (pattern(seed, 256), (0, Some(first_quarter)));
                let mut state = TargetState::idle(layout).then(ImageLayout::SHADER_READ_ONLY_OPTIMAL);
                (state.busy, layout) = (busy, state.final_layout);
                self.step(|| {
                    if !in_place {
                        return renderer.write(target, place, &data, Pitch::TIGHT, state).map(drop);
                    }
                    let mut rows = renderer.rows(target, place, state)?;
                    rows.get_mut(0..rows.count())?.copy_from_slice(&data);
                    rows.commit()
                });
                expected[..256].copy_from_slice(&data);
                let mut seen = vec![0; 1024];
                let readback = self.step(|| {
                    renderer.begin_read(target, (0, None), &mut seen, Pitch::TIGHT, TargetState::idle(layout))
                });
                renderer.finish();
                readback.into_iter().for_each(|readback| self.step(|| readback.collect(&mut seen)));
                assert!(seen == expected, "a write was lost");
                // The next transfer must find its staging anew.
                renderer.uploader.trim();
            }
        }
        self.upload(&renderer);
    }

    fn upload(&mut self, renderer: &Renderer) {
        let info = image_info(vk::Format::R32_UINT, 8, 256).mip_levels(2);
        let data = [pattern(5, 8192), pattern(6, 2048)];
        let (entries, new) = (tight(&data), TargetState::idle(ImageLayout::UNDEFINED));
        let images = [(); 3].map(|()| renderer.image(info));
        let declined = self.step(|| renderer.try_host_write(&images[0], &Upload::new(0, &entries, new)));
        for (image, busy) in images[1..].iter().zip([false, true]) {
            let mut upload = Upload::new(0, &entries, new);
            upload.state.busy = busy;
            while upload.done < 8192 + 2048 {
                assert!(self.step(|| renderer.upload(image, &mut upload, 5000)).bytes > 0);
                renderer.finish();
            }
        }
        for image in &images[usize::from(declined.is_some())..] {
            (0..2).for_each(|mip| renderer.expect(image, mip, TargetState::BUSY, Path::Staged, &data[mip as usize]));
        }
    }

    /// Uploads two images on the transfer family, and cancels one of them halfway.
    fn cancel_and_hand_over(&mut self) {
        let graphics = queue_of(self.gpu, QueueType::Direct);
        let renderer = Renderer::with_queue(self.gpu, (graphics.0, TRANSFER_FAMILY), |_| {});
        let [kept, dropped] = [(); 2].map(|()| renderer.image(image_info(vk::Format::R32_UINT, 8, 128)));
        let data = [pattern(7, 4096)];
        let (entries, sampled) = (tight(&data), ImageLayout::SHADER_READ_ONLY_OPTIMAL);
        let new = TargetState::busy(ImageLayout::UNDEFINED).then(sampled);
        let (mut upload, mut cancelled) = (Upload::new(0, &entries, new), Upload::new(0, &entries, new));

        assert_eq!(self.step(|| renderer.upload(&kept, &mut upload, 2048)).left, 2048);
        assert_eq!(self.step(|| renderer.upload(&dropped, &mut cancelled, 2048)).left, 2048);
        assert_eq!(self.hand_over(&renderer), []);

        // The second halves must find their staging anew.
        renderer.uploader.trim();
        assert_eq!(self.step(|| renderer.upload(&dropped, &mut cancelled, 2048)).left, 0);
        assert_eq!(self.step(|| renderer.upload(&kept, &mut upload, 2048)).left, 0);
        self.step(|| renderer.uploader.cancel(&dropped));
        let whole = Handed::Image(kept.handle, 0..1, 0..1, [ImageLayout::TRANSFER_DST_OPTIMAL, sampled]);
        assert_eq!(self.hand_over(&renderer), [whole]);
        renderer.expect(&kept, 0, TargetState::busy(sampled), Path::Staged, &data[0]);
    }

    /// Says what went to the graphics family.
    fn hand_over(&mut self, renderer: &Renderer) -> Vec<Handed> {
        let graphics = queue_of(self.gpu, QueueType::Direct);
        let log = self.gpu.simulation().log(|| renderer.hand_over_by(graphics, |record| self.step(record)));
        assert_eq!(log.released, log.acquired);
        log.released
    }
}

/// Runs `work` with each kind of fault at each of its calls, and names the calls that failed.
fn fail_each_call(gpu: &Gpu, work: impl Fn(&mut Trial<'_>)) -> Vec<&'static str> {
    let mut struck = Vec::new();
    for fault in [Fault::Once, Fault::Lasting] {
        for index in 0.. {
            let mut trial = Trial { gpu, fault, calls_left: Some(index) };
            work(&mut trial);
            struck.extend(gpu.simulation().state().faults.struck.take());
            assert_eq!(gpu.simulation().live_objects(), [0; 3], "{fault:?} at call {index}");
            if trial.calls_left.is_some() {
                break;
            }
        }
    }
    struck
}

#[test]
fn fault_in_the_uploader_gives_out_of_memory_and_loses_no_write() {
    let Some(gpu) = renderer::simulated(crate::faults::profile()) else { return };
    let struck = fail_each_call(&gpu, |trial| trial.run());
    let mut kinds =
        vec!["vkCreateImage", "vkCreateBuffer", "vkAllocateMemory", "vkMapMemory", "vkInvalidateMappedMemoryRanges"];
    kinds
        .extend(["vkCopyMemoryToImageEXT", "vkTransitionImageLayoutEXT"].into_iter().filter(|_| gpu.host_image_copy()));
    assert!(kinds.iter().all(|call| struck.contains(call)), "{struck:?}");
}

#[test]
fn fault_around_a_cancel_and_a_handover_changes_nothing_of_what_goes_over() {
    let Some(gpu) = renderer::simulated(crate::faults::profile()) else { return };
    let struck = fail_each_call(&gpu, |trial| trial.cancel_and_hand_over());
    assert!(["vkCreateBuffer", "vkAllocateMemory"].iter().all(|call| struck.contains(call)), "{struck:?}");
}

#[test]
fn fault_that_loses_the_device_ends_the_transfers_of_the_uploader_and_leaks_nothing() {
    let Some(gpu) = renderer::simulated(crate::faults::profile()) else { return };
    let host_calls = ["vkTransitionImageLayoutEXT", "vkCopyMemoryToImageEXT"].into_iter();
    let calls = ["vkCreateBuffer", "vkInvalidateMappedMemoryRanges"].into_iter();
    for call in calls.chain(host_calls.filter(|_| gpu.host_image_copy())) {
        let (renderer, data) = (Renderer::new(&gpu), pattern(1, 1024));
        let image = renderer.image(image_info(vk::Format::R32_UINT, 8, 32));
        let (whole, busy) = ((0, None), TargetState::busy(ImageLayout::GENERAL));
        let frame = || {
            let mut seen = vec![0; 1024];
            renderer.write(&image, whole, &data, Pitch::TIGHT, TargetState::idle(ImageLayout::UNDEFINED))?;
            let readback = renderer.begin_read(&image, whole, &mut seen, Pitch::TIGHT, busy)?.unwrap();
            renderer.finish();
            readback.collect(&mut seen)
        };
        gpu.simulation().state().faults.report_loss_in(call);
        assert_eq!(frame(), Err(Error::DeviceRemoved), "{call}");
        gpu.simulation().state().faults.heal();
        assert_eq!(frame(), Err(Error::DeviceRemoved), "after {call}");
        assert_eq!(renderer.rows(&image, whole, busy).err(), Some(Error::DeviceRemoved), "after {call}");
        drop(image);
        drop(renderer);
        assert_eq!(gpu.simulation().live_objects(), [0; 3], "{call}");
    }
}

#[test]
fn fault_that_loses_the_device_leaves_cancel_and_handover_to_wind_up_what_is_staged() {
    let Some(gpu) = renderer::simulated(crate::faults::profile()) else { return };
    let graphics = queue_of(&gpu, QueueType::Direct);
    let renderer = Renderer::with_queue(&gpu, (graphics.0, TRANSFER_FAMILY), |_| {});
    let [kept, dropped] = [(); 2].map(|()| renderer.image(image_info(vk::Format::R32_UINT, 8, 32)));
    let (data, new) = (pattern(1, 1024), TargetState::busy(ImageLayout::UNDEFINED));
    renderer.fill(&kept, 0, &data, new);
    renderer.fill(&dropped, 0, &data, new);

    // A read needs staging of another kind, and so a new buffer.
    gpu.simulation().state().faults.report_loss_in("vkCreateBuffer");
    let read = renderer.begin_read(&kept, (0, None), &mut [0; 1024], Pitch::TIGHT, TargetState::BUSY);
    assert_eq!(read.err(), Some(Error::DeviceRemoved));
    gpu.simulation().state().faults.heal();

    renderer.give_up(&dropped);
    let log = gpu.simulation().log(|| renderer.hand_over(graphics));
    assert_eq!(log.released, [Handed::Image(kept.handle, 0..1, 0..1, [ImageLayout::GENERAL; 2])]);
    assert_eq!(log.acquired, log.released);
    renderer.uploader.trim();
    assert_eq!(renderer.uploader.stats().staging_bytes, 0);
}
