//! Times implementations of one workload in turn.

use super::workloads::{Action, Piece, Target, Workload};
use crate::clock::{Stopwatch, Times, take_turns};
use crate::{Result, WARM_UP, checks_bytes};
use std::hint::black_box;

pub trait Contender {
    /// Makes the target, if there is none.
    fn create(&mut self, workload: &Workload) -> Result<()>;
    /// Returns once the GPU can use the data.
    fn write(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()>;
    /// Returns once the CPU has the data.
    fn read(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()>;
    fn destroy(&mut self) -> Result<()>;
    /// Refuses a figure that another path than its own has had a share in.
    fn check_path(&self) -> Result<()> {
        Ok(())
    }
}

/// One contiguous copy of as many bytes.
#[derive(Default)]
pub struct Memcpy(Vec<u8>);

impl Contender for Memcpy {
    fn create(&mut self, workload: &Workload) -> Result<()> {
        self.0.resize(workload.len(), 1);
        Ok(())
    }

    fn write(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        if workload.generates() {
            workload.for_each(data, |piece, bytes| self.0[piece.bytes()].copy_from_slice(bytes));
        } else {
            black_box(&mut self.0).copy_from_slice(data);
        }
        Ok(())
    }

    fn read(&mut self, _: &Workload, data: &mut [u8]) -> Result<()> {
        black_box(data).copy_from_slice(&self.0);
        Ok(())
    }

    fn destroy(&mut self) -> Result<()> {
        Ok(())
    }
}

/// Plain copies of each row, to and from one RGBA8 image in ordinary memory.
#[derive(Default)]
pub struct RowCopies {
    texels: Vec<u8>,
    pitch: usize,
}

impl RowCopies {
    fn rows(&mut self, piece: &Piece) -> impl Iterator<Item = &mut [u8]> {
        let first = piece.y as usize * self.pitch + 4 * piece.x as usize;
        self.texels[first..].chunks_mut(self.pitch).map(|row| &mut row[..piece.row_bytes as usize])
    }
}

impl Contender for RowCopies {
    fn create(&mut self, workload: &Workload) -> Result<()> {
        let Target::Textures { side, .. } = workload.target else { return Err("row copies need a texture".into()) };
        self.pitch = 4 * side as usize;
        self.texels.resize(self.pitch * side as usize, 1);
        Ok(())
    }

    fn write(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        workload.for_each(data, |piece, bytes| {
            bytes.chunks(piece.row_bytes as usize).zip(self.rows(piece)).for_each(|(from, to)| to.copy_from_slice(from))
        });
        Ok(())
    }

    fn read(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        for piece in &workload.pieces {
            data[piece.bytes()]
                .chunks_mut(piece.row_bytes as usize)
                .zip(self.rows(piece))
                .for_each(|(to, from)| to.copy_from_slice(from));
        }
        Ok(())
    }

    fn destroy(&mut self) -> Result<()> {
        Ok(())
    }
}

/// The median times of each contender. Each must then give back the bytes that it was given.
pub fn race(workload: &Workload, contenders: &mut [Box<dyn Contender + '_>], rounds: usize) -> Result<Vec<Times>> {
    let mut data = workload.data();
    for contender in &mut *contenders {
        contender.create(workload)?;
        contender.write(workload, &mut data)?;
    }
    let times = take_turns(contenders.len(), WARM_UP, rounds, |index, _| {
        let contender = &mut contenders[index];
        if workload.action == Action::CreateAndWrite {
            contender.destroy()?;
        }
        let stopwatch = Stopwatch::start();
        contender.create(workload)?;
        match workload.action {
            Action::Read => contender.read(workload, &mut data),
            _ => contender.write(workload, &mut data),
        }?;
        Ok(stopwatch.stop())
    })?;
    let expected = workload.data();
    for (index, contender) in contenders.iter_mut().enumerate() {
        contender.check_path()?;
        if checks_bytes() {
            data.fill(0);
            contender.read(workload, &mut data)?;
            if data != expected {
                return Err(format!("contender {index} of `{}` gave back other bytes", workload.name).into());
            }
        }
        contender.destroy()?;
    }
    Ok(times)
}
