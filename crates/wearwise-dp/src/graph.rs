//! Strongly connected parts, by Tarjan's algorithm without recursion.

const UNSEEN: u32 = u32::MAX;
const DONE: u32 = u32::MAX - 1;

/// The states, with every part listed after the parts that it can reach.
pub(crate) struct Parts {
    pub(crate) order: Vec<u32>,
    ends: Vec<usize>,
}

impl Parts {
    pub(crate) fn new<I: Iterator<Item = u32>>(
        states: usize,
        successors: impl Fn(usize) -> I,
    ) -> Self {
        let (mut number, mut count) = (vec![UNSEEN; states], 0);
        let mut parts = Self { order: Vec::with_capacity(states), ends: vec![0] };
        // States wait here in the order in which they finish, which is also the order in which
        // a sweep inside their part should visit them.
        let mut finished: Vec<u32> = Vec::new();
        let mut path = Vec::new();
        for root in 0..states {
            if number[root] != UNSEEN {
                continue;
            }
            (number[root], count) = (count, count + 1);
            path.push((root, successors(root), number[root], finished.len()));
            while let Some((state, edges, lowest, waiting)) = path.last_mut() {
                if let Some(next) = edges.next().map(|next| next as usize) {
                    if number[next] == UNSEEN {
                        (number[next], count) = (count, count + 1);
                        path.push((next, successors(next), number[next], finished.len()));
                    } else {
                        *lowest = number[next].min(*lowest);
                    }
                    continue;
                }
                let (state, lowest, waiting) = (*state, *lowest, *waiting);
                path.pop();
                finished.push(state as u32);
                if lowest == number[state] {
                    finished[waiting..].iter().for_each(|&member| number[member as usize] = DONE);
                    parts.order.extend(finished.drain(waiting..));
                    parts.ends.push(parts.order.len());
                } else if let Some(parent) = path.last_mut() {
                    parent.2 = parent.2.min(lowest);
                }
            }
        }
        parts
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.ends.windows(2).map(|ends| &self.order[ends[0]..ends[1]])
    }
}

/// Replaces each value by the largest among the states that can be reached from it.
pub(crate) fn spread_largest<I: Iterator<Item = u32>>(
    values: &mut [f64],
    successors: impl Fn(usize) -> I,
) {
    for part in Parts::new(values.len(), &successors).iter() {
        let reached = part.iter().flat_map(|&state| successors(state as usize).chain([state]));
        let largest = reached.map(|state| values[state as usize]).fold(f64::MIN, f64::max);
        part.iter().for_each(|&state| values[state as usize] = largest);
    }
}
