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

/// Orders `items` so that each half lies together. Halves of more than `serial` items go to other threads.
fn arrange<T: Send>(items: &mut [T], leaf: usize, serial: usize, bounds: &(impl Fn(&T) -> Bounds + Sync)) {
    if items.len() > leaf {
        let axis = Bounds::of(items.iter().map(|item| bounds(item).center())).size().max_position();
        let along = |item: &T| bounds(item).center()[axis];
        let middle = items.len() / 2;
        items.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)));
        let (low, high) = items.split_at_mut(middle);
        if middle > serial {
            rayon::join(|| arrange(low, leaf, serial, bounds), || arrange(high, leaf, serial, bounds));
        } else {
            arrange(low, leaf, serial, bounds);
            arrange(high, leaf, serial, bounds);
        }
    }
}

impl<T: Send> BoxTree<T> {
    pub fn new(items: Vec<T>, leaf: usize, bounds: impl Fn(&T) -> Bounds + Sync) -> Self {
        Self::build(items, leaf, SERIAL, bounds)
    }

    /// For use under a lock. A thread that waits in rayon takes up other work, which may want that lock.
    pub fn on_this_thread(items: Vec<T>, leaf: usize, bounds: impl Fn(&T) -> Bounds + Sync) -> Self {
        Self::build(items, leaf, usize::MAX, bounds)
    }

    fn build(mut items: Vec<T>, leaf: usize, serial: usize, bounds: impl Fn(&T) -> Bounds + Sync) -> Self {
        arrange(&mut items, leaf, serial, &bounds);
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

    /// Visits the leaves that `enter` leads to, in the order of their items, until `visit` breaks off.
    pub fn walk_leaves<B>(
        &self,
        mut enter: impl FnMut(Branch, &Bounds) -> bool,
        mut visit: impl FnMut(Branch) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.descend(self.root(), &mut enter, &mut visit)
    }

    fn descend<B>(
        &self,
        mut branch: Branch,
        enter: &mut impl FnMut(Branch, &Bounds) -> bool,
        visit: &mut impl FnMut(Branch) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        while enter(branch, self.bounds(branch)) {
            let Some([low, high]) = self.halves(branch) else { return visit(branch) };
            self.descend(low, enter, visit)?;
            branch = high;
        }
        ControlFlow::Continue(())
    }

    /// Visits the items in the leaves that `enter` leads to, until `visit` breaks off.
    pub fn walk<B>(
        &self,
        enter: impl FnMut(Branch, &Bounds) -> bool,
        mut visit: impl FnMut(&T) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.walk_leaves(enter, |leaf| self.items(leaf).iter().try_for_each(&mut visit))
    }
}
