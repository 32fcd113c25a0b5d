//! Usages and bind flags, and the rules for combining them.

use crate::error::{Result, check_aligned, check_known};
use crate::layout::{ResourceDesc, ResourceFlags, RuleBook, Shape};

pub(super) const CONSTANT_BYTES: u64 = 16;

/// Who writes a resource, and how often.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[doc(alias = "D3D11_USAGE")]
pub enum Usage {
    /// The GPU, and `update_subresource`.
    Default = 0,
    /// Nobody, after it is created with its data.
    Immutable = 1,
    /// The CPU, through maps that discard or do not overwrite.
    Dynamic = 2,
    /// Copies and maps. It cannot be bound.
    Staging = 3,
}

bitflags::bitflags! {
    /// Where a resource can be bound in the pipeline.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D11_BIND_FLAG")]
    pub struct BindFlags: u32 {
        /// As a vertex buffer.
        const VERTEX_BUFFER = 0x1;
        /// As an index buffer.
        const INDEX_BUFFER = 0x2;
        /// As a constant buffer, and then as nothing else.
        const CONSTANT_BUFFER = 0x4;
        /// For shaders to read.
        const SHADER_RESOURCE = 0x8;
        /// As the target of stream output.
        const STREAM_OUTPUT = 0x10;
        /// As a colour attachment.
        const RENDER_TARGET = 0x20;
        /// As a depth-stencil attachment.
        const DEPTH_STENCIL = 0x40;
        /// For shaders to write.
        const UNORDERED_ACCESS = 0x80;
    }
}

bitflags::bitflags! {
    /// What the CPU may do through a map.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    #[doc(alias = "D3D11_CPU_ACCESS_FLAG")]
    pub struct CpuAccess: u32 {
        /// Write.
        const WRITE = 0x1_0000;
        /// Read.
        const READ = 0x2_0000;
    }
}

/// The description of a buffer or texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "D3D11_BUFFER_DESC", alias = "D3D11_TEXTURE2D_DESC")]
pub struct Desc {
    /// The size and format. Its flags are replaced by those that `bind` implies.
    pub resource: ResourceDesc,
    /// Who writes it.
    pub usage: Usage,
    /// Where it can be bound.
    pub bind: BindFlags,
    /// What maps may do.
    pub cpu_access: CpuAccess,
}

impl Desc {
    /// A description with no CPU access.
    pub const fn new(resource: ResourceDesc, usage: Usage, bind: BindFlags) -> Self {
        Self { resource, usage, bind, cpu_access: CpuAccess::empty() }
    }

    /// Sets what maps may do.
    pub const fn with_cpu_access(self, cpu_access: CpuAccess) -> Self {
        Self { cpu_access, ..self }
    }

    pub(crate) fn check(&self, has_initial_data: bool, rules: &RuleBook) -> Result<Shape> {
        use BindFlags as Bind;
        let Self { usage, bind, cpu_access, .. } = *self;
        check_known("bind flag", bind).and(check_known("CPU access flag", cpu_access))?;
        let mut flags = ResourceFlags::empty();
        flags.set(ResourceFlags::ALLOW_RENDER_TARGET, bind.contains(Bind::RENDER_TARGET));
        flags.set(ResourceFlags::ALLOW_DEPTH_STENCIL, bind.contains(Bind::DEPTH_STENCIL));
        flags.set(ResourceFlags::ALLOW_UNORDERED_ACCESS, bind.contains(Bind::UNORDERED_ACCESS));
        let shape = Shape { spare_mips: 0, ..rules.shape(&self.resource.with_flags(flags))? };
        rules.check_bindings(&shape, bind.contains(Bind::SHADER_RESOURCE), !cpu_access.is_empty())?;

        let for_buffers = Bind::VERTEX_BUFFER | Bind::INDEX_BUFFER | Bind::CONSTANT_BUFFER | Bind::STREAM_OUTPUT;
        shape.require(shape.is_buffer() || !bind.intersects(for_buffers), "these bind flags are for buffers")?;
        if bind.contains(Bind::CONSTANT_BUFFER) {
            shape.require(bind == Bind::CONSTANT_BUFFER, "a constant buffer has no other bind flag")?;
            check_aligned("a constant buffer's size", shape.desc.width, CONSTANT_BYTES)?;
        }
        let plain = usage == Usage::Default && cpu_access.is_empty() && !has_initial_data;
        shape.require(
            shape.desc.sample_count == 1 || plain,
            "multisampling needs DEFAULT usage, no CPU access and no initial data",
        )?;
        let input_only = !bind.is_empty() && flags.is_empty() && !bind.contains(Bind::STREAM_OUTPUT);
        match usage {
            Usage::Default => shape.require(
                cpu_access.is_empty() || !bind.intersects(for_buffers | Bind::DEPTH_STENCIL),
                "DEFAULT usage with CPU access binds only for shaders or as a render target",
            ),
            Usage::Immutable => shape.require(
                input_only && cpu_access.is_empty() && has_initial_data,
                "IMMUTABLE usage needs initial data, input bind flags only, and no CPU access",
            ),
            Usage::Dynamic => shape.require(
                input_only && cpu_access == CpuAccess::WRITE && shape.subresources_per_plane() == 1,
                "DYNAMIC usage needs CPU write access only, input bind flags only, and one subresource",
            ),
            Usage::Staging => shape
                .require(bind.is_empty() && !cpu_access.is_empty(), "STAGING usage needs CPU access and no bind flags"),
        }?;
        Ok(shape)
    }
}
