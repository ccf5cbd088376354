//! Small dense matrices, whose products have the same bits on any processor.

use rayon::prelude::*;

use crate::vector::{add_combination, add_scaled, dot, normalize};
use crate::{Failure, Options};

/// The rows of the right factor that a product works through at a time, so that they stay in the cache.
const BAND: usize = 64;

#[derive(Clone)]
pub(crate) struct Matrix {
    columns: usize,
    entries: Vec<f64>,
}

impl Matrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Matrix {
        Matrix { columns, entries: vec![0.0; rows * columns] }
    }

    pub(crate) fn rows(&self) -> usize {
        self.entries.len() / self.columns
    }

    pub(crate) fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }

    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.columns..][..self.columns]
    }

    pub(crate) fn add_scaled(&mut self, factor: f64, other: &Matrix) {
        add_scaled(&mut self.entries, factor, &other.entries);
    }

    /// `factor` times this square matrix, plus `shift` times the identity.
    pub(crate) fn affine(&self, factor: f64, shift: f64) -> Matrix {
        let mut entries: Vec<f64> = self.entries.iter().map(|entry| entry * factor).collect();
        entries.iter_mut().step_by(self.columns + 1).for_each(|entry| *entry += shift);
        Matrix { entries, ..*self }
    }

    pub(crate) fn abs(&self) -> Matrix {
        Matrix { entries: self.entries.iter().map(|entry| entry.abs()).collect(), ..*self }
    }

    /// By Gauss-Jordan elimination with partial pivoting. A singular matrix gives entries that are not finite.
    pub(crate) fn inverse(&self) -> Matrix {
        let size = self.columns;
        let identity = Matrix::zeros(size, size).affine(0.0, 1.0);
        let mut rows: Vec<Vec<f64>> = (0..size).map(|row| [self.row(row), identity.row(row)].concat()).collect();
        for column in 0..size {
            let largest = (column..size).max_by(|a, b| rows[*a][column].abs().total_cmp(&rows[*b][column].abs()));
            rows.swap(column, largest.unwrap_or(column));
            let pivot: Vec<f64> = rows[column].iter().map(|entry| entry / rows[column][column]).collect();
            for row in &mut rows {
                let factor = row[column];
                add_scaled(row, -factor, &pivot);
            }
            rows[column] = pivot;
        }
        Matrix { columns: size, entries: rows.iter().flat_map(|row| &row[size..]).copied().collect() }
    }

    /// Scales each row to sum to 1, and drops what is about to become denormal.
    pub(crate) fn normalize_rows(&mut self) {
        for row in self.entries.chunks_mut(self.columns) {
            normalize(row);
            row.iter_mut().filter(|entry| **entry < 1e-305).for_each(|entry| *entry = 0.0);
        }
    }

    /// The row `vector` times this.
    pub(crate) fn after(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.columns];
        self.multiply(vector, &mut product);
        product
    }

    /// This times the column `vector`.
    pub(crate) fn before(&self, vector: &[f64]) -> Vec<f64> {
        self.entries.chunks(self.columns).map(|row| dot(row, vector)).collect()
    }

    /// Replaces each of `vectors` by itself times this square matrix.
    pub(crate) fn advance_all(&self, vectors: Vec<&mut Vec<f64>>) {
        let entries = vectors.iter().flat_map(|vector| vector.iter().copied()).collect();
        let product = Matrix { columns: self.columns, entries }.times(self);
        for (vector, row) in vectors.into_iter().zip(product.entries.chunks(self.columns)) {
            vector.copy_from_slice(row);
        }
    }

    /// This times `right`. The zeros of this cost nothing.
    pub(crate) fn times(&self, right: &Matrix) -> Matrix {
        self.times_while(right, || true)
    }

    /// The same, for matrices so large that one product can outlast the time that is left.
    pub(crate) fn times_unless_stopped(&self, right: &Matrix, options: &Options) -> Result<Matrix, Failure> {
        let product = self.times_while(right, || !options.monitor.should_stop());
        options.proceed().map(|()| product)
    }

    /// The product, without the rows that come after `goes_on` has ceased to hold.
    fn times_while(&self, right: &Matrix, goes_on: impl Fn() -> bool + Sync) -> Matrix {
        let mut product = Matrix::zeros(self.rows(), right.columns);
        if self.rows() < 2 * BAND || right.columns < BAND {
            right.multiply(&self.entries, &mut product.entries);
        } else {
            let tasks =
                self.entries.par_chunks(32 * self.columns).zip(product.entries.par_chunks_mut(32 * right.columns));
            tasks.filter(|_| goes_on()).for_each(|(left, product)| right.multiply(left, product));
        }
        product
    }

    /// Adds the rows of `left` times this to the rows of `product`.
    fn multiply(&self, left: &[f64], product: &mut [f64]) {
        let mut terms = Vec::with_capacity(BAND);
        for first in (0..self.rows()).step_by(BAND) {
            for (left, product) in left.chunks(self.rows()).zip(product.chunks_mut(self.columns)) {
                let factors =
                    left[first..].iter().take(BAND).copied().zip((first * self.columns..).step_by(self.columns));
                terms.clear();
                terms.extend(factors.filter(|term| term.0 != 0.0));
                if !terms.is_empty() {
                    add_combination(product, &terms, &self.entries);
                }
            }
        }
    }
}
