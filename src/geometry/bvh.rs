//! A bounding volume hierarchy over any items, to find those near a point, a ray or a box.

use std::ops::ControlFlow;

use super::bounds::Bounds;

/// Halves with fewer items than this are arranged on one thread.
const SERIAL: usize = 4096;

/// A binary tree with median splits along the longest axis. A leaf has at most `leaf` items.
pub struct BoxTree<T> {
    items: Vec<T>,
    /// The bounding box of each branch, by its number.
    boxes: Vec<Bounds>,
    leaf: usize,
}

/// A contiguous range of the items. Branch n has the children 2n + 1 and 2n + 2.
#[derive(Clone, Copy, Default)]
pub struct Branch {
    pub number: usize,
    pub first: usize,
    pub count: usize,
}

/// Orders `items` so that each half lies together.
fn arrange<T: Send>(items: &mut [T], leaf: usize, bounds: &(impl Fn(&T) -> Bounds + Sync)) {
    if items.len() > leaf {
        let axis = Bounds::of(items.iter().map(|item| bounds(item).center())).size().max_position();
        let along = |item: &T| bounds(item).center()[axis];
        let middle = items.len() / 2;
        items.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)));
        let (low, high) = items.split_at_mut(middle);
        if middle > SERIAL {
            rayon::join(|| arrange(low, leaf, bounds), || arrange(high, leaf, bounds));
        } else {
            arrange(low, leaf, bounds);
            arrange(high, leaf, bounds);
        }
    }
}

impl<T: Send> BoxTree<T> {
    pub fn new(mut items: Vec<T>, leaf: usize, bounds: impl Fn(&T) -> Bounds + Sync) -> Self {
        arrange(&mut items, leaf, &bounds);
        let boxes = vec![Bounds::EMPTY; 2 * items.len().div_ceil(leaf).next_power_of_two()];
        let mut tree = Self { items, boxes, leaf };
        tree.enclose(tree.root(), &bounds);
        tree
    }

    fn enclose(&mut self, branch: Branch, bounds: &impl Fn(&T) -> Bounds) -> Bounds {
        self.boxes[branch.number] = match self.halves(branch) {
            Some([low, high]) => self.enclose(low, bounds).union(self.enclose(high, bounds)),
            None => self.items(branch).iter().map(bounds).fold(Bounds::EMPTY, Bounds::union),
        };
        self.boxes[branch.number]
    }

    pub fn root(&self) -> Branch {
        Branch { count: self.items.len(), ..Branch::default() }
    }

    /// An exclusive upper bound on the branch numbers.
    pub fn branch_limit(&self) -> usize {
        self.boxes.len()
    }

    /// The two children of a branch, or `None` for a leaf.
    pub fn halves(&self, Branch { number, first, count }: Branch) -> Option<[Branch; 2]> {
        let low = Branch { number: 2 * number + 1, first, count: count / 2 };
        let high = Branch { number: 2 * number + 2, first: first + low.count, count: count - low.count };
        (count > self.leaf).then_some([low, high])
    }

    pub fn items(&self, branch: Branch) -> &[T] {
        &self.items[branch.first..][..branch.count]
    }

    pub fn bounds(&self, branch: Branch) -> &Bounds {
        &self.boxes[branch.number]
    }

    /// Visits the items in the leaves that `enter` leads to, until `visit` breaks off.
    pub fn walk<B>(
        &self,
        mut enter: impl FnMut(Branch, &Bounds) -> bool,
        mut visit: impl FnMut(&T) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let mut pending = [self.root(); 32];
        let mut count = 1;
        while count > 0 {
            count -= 1;
            let branch = pending[count];
            if !enter(branch, self.bounds(branch)) {
                continue;
            }
            if let Some([low, high]) = self.halves(branch) {
                pending[count] = high;
                pending[count + 1] = low;
                count += 2;
            } else {
                for item in self.items(branch) {
                    visit(item)?;
                }
            }
        }
        ControlFlow::Continue(())
    }
}
