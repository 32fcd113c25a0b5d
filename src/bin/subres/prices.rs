//! The prices in `subres info`.

use crate::failure::Result;
use crate::output;
use serde::Serialize;
use subres::{Device, Format, HeapType, Path, Pitch, Region, ResourceDesc, ResourceStates};

/// One of each kind that is priced apart.
const FORMATS: [Format; 7] = [
    Format::R8_UNORM,
    Format::R8G8_UNORM,
    Format::R8G8B8A8_UNORM,
    Format::R16G16B16A16_FLOAT,
    Format::R32G32B32A32_FLOAT,
    Format::BC1_UNORM,
    Format::BC7_UNORM,
];

#[derive(Serialize)]
pub struct PriceReport {
    format: String,
    host_call_ns: f64,
    host_byte_ns: f64,
    first_touch_byte_ns: f64,
    staged_call_ns: f64,
    staged_byte_ns: f64,
    /// `None` if there is no such limit.
    largest_host_write: Option<u64>,
}

/// The library learns what a staged call costs only from real ones.
fn stage_some_boxes(device: &Device) -> Result<()> {
    let desc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 256, 256);
    let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
    texture.force_path(Some(Path::Staged))?;
    for y in 0..4 {
        for x in 0..256 {
            texture.write_to_subresource(0, Some(Region::rect(x..x + 1, y..y + 1)), &[0; 4], Pitch::TIGHT)?;
        }
        device.wait_idle()?;
    }
    Ok(())
}

/// For the formats whose DEFAULT textures have a choice.
pub fn measure(device: &Device) -> Result<Vec<PriceReport>> {
    let mut reports = Vec::new();
    for format in FORMATS {
        if !device.format_support(format)?.host_copy {
            continue;
        }
        let desc = ResourceDesc::texture_2d(format, 1024, 1024);
        let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
        if texture.force_path(Some(Path::Host)).is_err() || device.prices(format)?.is_none() {
            continue;
        }
        if reports.is_empty() {
            stage_some_boxes(device)?;
        }
        reports.extend(device.prices(format)?.map(|prices| PriceReport {
            format: format.to_string(),
            host_call_ns: prices.host_call,
            host_byte_ns: prices.host_byte,
            first_touch_byte_ns: prices.first_touch_byte,
            staged_call_ns: prices.staged_call,
            staged_byte_ns: prices.staged_byte,
            largest_host_write: Some(prices.largest_host_write()).filter(|&bytes| bytes < u64::MAX),
        }));
    }
    Ok(reports)
}

pub fn print(reports: &[PriceReport]) -> Result<()> {
    if reports.is_empty() {
        return Ok(());
    }
    let rows = reports.iter().map(|report| {
        [
            report.format.clone(),
            format!("{:.0} + {:.3}", report.host_call_ns, report.host_byte_ns),
            format!("{:.3}", report.first_touch_byte_ns),
            format!("{:.0} + {:.3}", report.staged_call_ns, report.staged_byte_ns),
            match report.largest_host_write {
                None => "no upper limit".to_owned(),
                Some(0) => "none".to_owned(),
                Some(bytes) => format!("up to {bytes} bytes"),
            },
        ]
    });
    output::table(
        ["Prices in ns", "Host, call + byte", "First touch, byte", "Staged, call + byte", "Host writes"],
        rows,
    )
}
