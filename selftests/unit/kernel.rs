// SPDX-License-Identifier: GPL-2.0

//! As much of the `kernel` crate as the range bookkeeping uses, on top of `std`.

pub mod page {
    pub const PAGE_SIZE: usize = 4096;
}

pub mod prelude {
    #[derive(Debug, PartialEq)]
    pub struct Error;
    pub type Result<T = (), E = Error> = core::result::Result<T, E>;
    pub const EINVAL: Error = Error;
    pub const GFP_KERNEL_ACCOUNT: () = ();
}

pub mod rbtree {
    use super::prelude::Result;
    use std::{collections::BTreeMap, marker::PhantomData};

    pub struct RBTree<K, V>(BTreeMap<K, V>);
    pub struct RBTreeNode<K, V>(K, V);
    pub struct RBTreeNodeReservation<K, V>(PhantomData<(K, V)>);
    pub struct Cursor<'a, K, V>(&'a K, &'a V);
    /// Serves as `OccupiedEntry` too.
    pub struct CursorMut<'a, K, V>(&'a mut BTreeMap<K, V>, K);

    impl<K, V> Default for RBTree<K, V> {
        fn default() -> Self {
            Self(BTreeMap::new())
        }
    }

    impl<K: Ord + Copy, V> RBTree<K, V> {
        pub fn insert(&mut self, RBTreeNode(key, value): RBTreeNode<K, V>) {
            assert!(self.0.insert(key, value).is_none(), "a key is used twice");
        }

        pub fn is_empty(&self) -> bool {
            self.0.is_empty()
        }

        pub fn get(&self, key: &K) -> Option<&V> {
            self.0.get(key)
        }

        pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
            self.0.get_mut(key)
        }

        pub fn remove_node(&mut self, key: &K) -> Option<RBTreeNode<K, V>> {
            Some(RBTreeNode(*key, self.0.remove(key)?))
        }

        pub fn find_mut(&mut self, key: &K) -> Option<CursorMut<'_, K, V>> {
            self.0
                .contains_key(key)
                .then_some(CursorMut(&mut self.0, *key))
        }

        pub fn cursor_lower_bound(&self, key: &K) -> Option<Cursor<'_, K, V>> {
            let (key, value) = self.0.range(key..).next()?;
            Some(Cursor(key, value))
        }

        pub fn cursor_lower_bound_mut(&mut self, key: &K) -> Option<CursorMut<'_, K, V>> {
            let key = *self.0.range(key..).next()?.0;
            Some(CursorMut(&mut self.0, key))
        }
    }

    impl<K, V> Cursor<'_, K, V> {
        pub fn current(&self) -> (&K, &V) {
            (self.0, self.1)
        }
    }

    impl<K: Ord + Copy, V> CursorMut<'_, K, V> {
        pub fn get(&self) -> &V {
            &self.0[&self.1]
        }

        pub fn current_mut(&mut self) -> (&K, &mut V) {
            (&self.1, self.0.get_mut(&self.1).unwrap())
        }

        pub fn remove_node(self) -> RBTreeNode<K, V> {
            RBTreeNode(self.1, self.0.remove(&self.1).unwrap())
        }

        pub fn peek_prev(&self) -> Option<(&K, &V)> {
            self.0.range(..self.1).next_back()
        }

        pub fn move_next(self) -> Option<Self> {
            let key = *self.0.range(self.1..).nth(1)?.0;
            Some(Self(self.0, key))
        }

        pub fn remove_prev(&mut self) -> Option<RBTreeNode<K, V>> {
            let key = *self.peek_prev()?.0;
            Some(RBTreeNode(key, self.0.remove(&key)?))
        }
    }

    impl<K, V> RBTreeNode<K, V> {
        pub fn into_reservation(self) -> RBTreeNodeReservation<K, V> {
            RBTreeNodeReservation(PhantomData)
        }
    }

    impl<K, V> RBTreeNodeReservation<K, V> {
        pub fn new(_: ()) -> Result<Self> {
            Ok(Self(PhantomData))
        }

        pub fn into_node(self, key: K, value: V) -> RBTreeNode<K, V> {
            RBTreeNode(key, value)
        }
    }
}
