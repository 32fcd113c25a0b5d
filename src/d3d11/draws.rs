//! The caller's own commands, and the resources that they use.
#![allow(unsafe_code)]

use super::context::{OpenCommands, Pass};
use super::resource::{Inner, State};
use super::{Context, EndPass, Resource};
use crate::device::Core;
use crate::error::{Error, Result};
use crate::record::CallerCommands;
use crate::resource::{Access, Storage};
use ash::vk;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// What to bind for a resource, until it is next mapped or updated. The fields of the other kind are null or zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Binding {
    /// The buffer, which other resources may share.
    pub buffer: vk::Buffer,
    /// Where the resource starts in it. It is a multiple of 256, and so serves as a dynamic offset.
    pub offset: u64,
    /// The image. Only a DYNAMIC linear texture ever gets another.
    pub image: vk::Image,
    /// Stands for this buffer or image, and never for another. Key views and descriptor sets by it, since a handle can
    /// come back after its object is destroyed.
    pub id: u64,
}

impl Context {
    /// Gives a command buffer for the caller's draws, ordered after all earlier calls. `uses`
    /// declares the resources that they touch. Images are in their resting layouts.
    ///
    /// For many draws [`Self::begin_draws`] is much faster.
    ///
    /// # Safety
    /// The buffer may be recorded into until the next call on this context, by when any render pass
    /// must have ended. Bound state does not carry over. The commands must be valid, leave layouts
    /// as they are, and keep undeclared objects alive and synchronised.
    pub unsafe fn vulkan_commands(&mut self, uses: &[(&Resource, Access)]) -> Result<vk::CommandBuffer> {
        self.check_uses("vulkan_commands", uses)?;
        uses.iter().try_for_each(|(resource, _)| resource.0.hand_out())?;
        self.open_commands(uses)
    }

    /// Gives a command buffer for one render pass, ordered after all earlier calls. `uses` declares its attachments,
    /// and [`Self::bind`] what each draw uses.
    ///
    /// The context stays usable while the pass is open. Where a transfer must come between two draws, that call runs
    /// `end_pass` first, and [`Self::is_drawing`] turns false. [`Self::end_draws`] and [`Self::flush`] run it too, and
    /// so does the next `begin_draws`. Bound state does not carry over.
    ///
    /// # Safety
    /// The buffer may be recorded into until `end_pass` returns, by when the pass must have ended. The commands must
    /// be valid, leave layouts as they are, and keep undeclared objects alive and synchronised. Hazards among the
    /// draws of one pass are the caller's.
    pub unsafe fn begin_draws(
        &mut self,
        uses: &[(&Resource, Access)],
        end_pass: &EndPass,
    ) -> Result<vk::CommandBuffer> {
        self.check_uses("begin_draws", uses)?;
        let commands = self.open_commands(uses)?;
        for (resource, _) in uses {
            resource.0.state.lock().has_been_in_a_pass = true;
        }
        self.pass = Some(Pass { end: end_pass.clone(), staged_bytes: 0 });
        self.device().submitter().defer_flushes(true);
        Ok(commands)
    }

    /// Whether the pass of [`Self::begin_draws`] is still open.
    #[inline]
    pub fn is_drawing(&self) -> bool {
        self.pass.is_some()
    }

    /// Declares that the next draws of the open pass use a resource, and says what to bind. It records nothing.
    #[inline]
    pub fn bind(&mut self, resource: &Resource, access: Access) -> Result<Binding> {
        self.checks.binding("bind", &resource.0, access)?;
        let Some(open) = self.open.as_mut().filter(|_| self.pass.is_some()) else {
            return Err(Error::InvalidCall { call: "bind", rule: "no pass is open; call begin_draws first" });
        };
        resource.0.check_unmapped(None)?;
        let mut state = resource.0.state.lock();
        state.has_been_in_a_pass = true;
        open.declare(&resource.0, &state, access)
    }

    fn check_uses(&self, call: &'static str, uses: &[(&Resource, Access)]) -> Result<()> {
        for (resource, access) in uses {
            self.checks.binding(call, &resource.0, *access)?;
            resource.0.check_unmapped(None)?;
        }
        self.device().gpu().check_alive()
    }

    fn open_commands(&mut self, uses: &[(&Resource, Access)]) -> Result<vk::CommandBuffer> {
        self.end_pass();
        self.flush_if_due()?;
        let open = self.resume_commands()?;
        for (resource, access) in uses {
            open.declare(&resource.0, &resource.0.state.lock(), *access)?;
        }
        Ok(open.commands.buffer)
    }
}

impl OpenCommands {
    #[inline]
    fn declare(&mut self, resource: &Inner, state: &State, access: Access) -> Result<Binding> {
        let version = &state.version;
        if !version.storage.open_use.covers(self.serial, access) {
            self.add_use(resource.device.core(), &version.storage, access)?;
        }
        version.open_use().note(self.serial, access);
        resource.idle_bytes.store(std::ptr::null_mut(), Ordering::Relaxed);
        let storage = &version.storage;
        Ok(Binding { buffer: storage.buffer(), offset: version.offset, image: storage.image_handle(), id: storage.id })
    }

    fn add_use(&mut self, core: &Core, storage: &Arc<Storage>, access: Access) -> Result<()> {
        self.supplies.include(core.supplies_for_all_of(storage)?);
        CallerCommands::unshared(&mut self.commands).uses.push((storage.clone(), access));
        storage.open_use.note(self.serial, access);
        Ok(())
    }
}
