//! The caller's commands in the immediate context.

use super::adopt::{VkCommandBuffer_T, to_pointer};
use super::boundary::*;
use super::context::{context_of, subres_context};
use super::d3d11_resource::{resource_of, subres_d3d11_resource};
use super::list::access;
use crate::d3d11::{EndPass, Resource};
use crate::error::Result;
use crate::resource::Access;
use ash::vk::Handle;
use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::sync::Arc;

/// A resource that the caller's draws touch.
#[repr(C)]
pub struct subres_d3d11_use {
    pub resource: *const subres_d3d11_resource,
    /// Nonzero if they may write it.
    pub writes: u32,
}

/// What to bind for a resource, until it is next mapped or updated. The fields of the other kind are zero.
#[repr(C)]
pub struct subres_binding {
    /// A `VkBuffer`, which other resources may share.
    pub buffer: u64,
    /// Where the resource starts in it. It is a multiple of 256, and so serves as a dynamic offset.
    pub offset: u64,
    /// A `VkImage`. Only a DYNAMIC linear texture ever gets another.
    pub image: u64,
    /// Stands for this buffer or image, and never for another. Key views and descriptor sets by it.
    pub id: u64,
}

/// Ends the caller's render pass in `commands`.
pub type subres_end_pass_callback = Option<unsafe extern "C" fn(user: *mut c_void, commands: *mut VkCommandBuffer_T)>;

/// # Safety
/// The header's contract.
unsafe fn read_uses<'a>(uses: *const subres_d3d11_use, count: u32) -> Result<Vec<(&'a Resource, Access)>> {
    // SAFETY: the caller vouches for the array and its handles.
    unsafe {
        let convert = |used: &subres_d3d11_use| {
            Ok((resource_of("a used resource", used.resource.as_ref())?, access(used.writes)))
        };
        array("uses", uses, count)?.iter().map(convert).collect()
    }
}

/// Gives a command buffer for the caller's draws, ordered after all earlier calls. It may be recorded
/// into until the next call on the context, by when any render pass must have ended. Bound state does
/// not carry over. Images are in their resting layouts, and must be left so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_context_vulkan_commands(
    context: Option<&mut subres_context>,
    count: u32,
    uses: *const subres_d3d11_use,
    out: Option<&mut MaybeUninit<*mut VkCommandBuffer_T>>,
) -> subres_hresult {
    // SAFETY: the header's contract.
    give(out, || unsafe { context_of(context)?.vulkan_commands(&read_uses(uses, count)?).map(to_pointer) })
}

/// Gives a command buffer for one render pass, ordered after all earlier calls. `uses` declares its attachments, and
/// `subres_context_bind` what each draw uses. The context stays usable while the pass is open. Where a transfer must
/// come between two draws, that call runs `end_pass` first. Ending the draws, a flush, the next pass and
/// releasing the context run it too. The buffer may be recorded into until it returns.
/// Bound state does not carry over.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn subres_context_begin_draws(
    context: Option<&mut subres_context>,
    count: u32,
    uses: *const subres_d3d11_use,
    end_pass: subres_end_pass_callback,
    user: *mut c_void,
    out: Option<&mut MaybeUninit<*mut VkCommandBuffer_T>>,
) -> subres_hresult {
    give(out, || {
        let (end_pass, user) = (required("end_pass", end_pass)?, user.expose_provenance());
        // SAFETY: the header's contract.
        unsafe {
            let end_pass: EndPass =
                Arc::new(move |commands| end_pass(std::ptr::with_exposed_provenance_mut(user), to_pointer(commands)));
            context_of(context)?.begin_draws(&read_uses(uses, count)?, &end_pass).map(to_pointer)
        }
    })
}

/// Declares that the next draws of the open pass use a resource, and says what to bind. It records nothing.
/// `writes` is nonzero if they may write it.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_bind(
    context: Option<&mut subres_context>,
    resource: Option<&subres_d3d11_resource>,
    writes: u32,
    out: Option<&mut MaybeUninit<subres_binding>>,
) -> subres_hresult {
    give(out, || {
        let binding = context_of(context)?.bind(resource_of("resource", resource)?, access(writes))?;
        Ok(subres_binding {
            buffer: binding.buffer.as_raw(),
            offset: binding.offset,
            image: binding.image.as_raw(),
            id: binding.id,
        })
    })
}

/// Runs the open pass's `end_pass`, if that has not run yet.
#[unsafe(no_mangle)]
pub extern "C" fn subres_context_end_draws(context: Option<&mut subres_context>) -> subres_hresult {
    guard(|| context_of(context).map(|context| context.end_draws()))
}
