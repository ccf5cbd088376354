//! Arnoldi's orthonormal basis for the powers of the resolvent.

use super::resolvent::Resolvent;
use crate::transient::dense::Matrix;
use crate::vector::{add_scaled, dot, scale};
use crate::{Failure, Options};

/// The inner product divides by the distribution at an exponential time. In it the chain is nearly a contraction, and
/// an unlikely state keeps its own digits.
pub(super) struct Basis {
    /// The first is that distribution, which has length 1.
    pub vectors: Vec<Vec<f64>>,
    inverse_weights: Vec<f64>,
    /// The image of each vector but the last, in terms of the vectors up to the next.
    images: Vec<Vec<f64>>,
    /// The relative error of the first vector, and then of each image.
    pub errors: Vec<f64>,
    /// Whether the vectors span their own images, so that nothing is left out.
    pub is_complete: bool,
}

impl Basis {
    pub(super) fn new(resolvent: &mut Resolvent, start: &[f64], options: &Options) -> Result<Basis, Failure> {
        let (first, error) = resolvent.apply(start, options)?;
        let inverse_weights = first.iter().map(|weight| 1.0 / weight.max(1e-200)).collect();
        Ok(Basis { vectors: vec![first], inverse_weights, images: Vec::new(), errors: vec![error], is_complete: false })
    }

    /// The number of vectors whose images are known.
    pub(super) fn dimension(&self) -> usize {
        self.images.len()
    }

    pub(super) fn extend(&mut self, resolvent: &mut Resolvent, options: &Options) -> Result<(), Failure> {
        let (mut next, error) = resolvent.apply(&self.vectors[self.dimension()], options)?;
        let mut image = vec![0.0; self.vectors.len()];
        let mut length = self.length(&next);
        // Each pass removes all but the rounding of the last. What unlikely states add can lie far below that.
        for _ in 0..24 {
            let weighted = self.weighted(&next);
            let shares: Vec<f64> = self.vectors.iter().map(|vector| dot(vector, &weighted)).collect();
            self.vectors.iter().zip(&shares).for_each(|(vector, share)| add_scaled(&mut next, -share, vector));
            add_scaled(&mut image, 1.0, &shares);
            let before = std::mem::replace(&mut length, self.length(&next));
            if length > 0.7 * before || length < 1e-140 {
                break;
            }
        }
        self.is_complete = length < 1e-140 || self.vectors.len() == next.len();
        if !self.is_complete {
            scale(&mut next, 1.0 / length);
            image.push(length);
            self.vectors.push(next);
        }
        self.images.push(image);
        self.errors.push(error);
        Ok(())
    }

    fn weighted(&self, vector: &[f64]) -> Vec<f64> {
        vector.iter().zip(&self.inverse_weights).map(|(entry, inverse)| entry * inverse).collect()
    }

    fn length(&self, vector: &[f64]) -> f64 {
        dot(vector, &self.weighted(vector)).sqrt()
    }

    /// The resolvent within the first `dimension` vectors.
    pub(super) fn projection(&self, dimension: usize) -> Matrix {
        let mut matrix = Matrix::zeros(dimension, dimension);
        for (index, image) in self.images[..dimension].iter().enumerate() {
            matrix.row_mut(index).iter_mut().zip(image).for_each(|(entry, share)| *entry = *share);
        }
        matrix
    }

    /// The length of what the last image holds beyond the vectors before it, unless that is nothing.
    pub(super) fn remainder(&self) -> Option<f64> {
        self.images.last()?.get(self.dimension()).copied()
    }
}
