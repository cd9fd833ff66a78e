//! The block triangular form of a square pattern: a matching of rows to variables, then the strongly
//! connected parts of the graph that it leaves (Dulmage and Mendelsohn).

use crate::model::SparseMatrix;

const NONE: usize = usize::MAX;

/// Blocks of `(row, variable)` pairs, each of which needs only itself and those before it. Column `i`
/// of `by_row` has the variables of row `i`. `None` if some row is left without a variable of its own.
pub(super) fn find(by_row: &SparseMatrix) -> Option<Vec<Vec<(usize, usize)>>> {
    let row_of = matching(by_row)?;
    let mut variable_of = vec![NONE; by_row.columns()];
    let matched = row_of.iter().enumerate().filter(|(_, row)| **row != NONE);
    matched.for_each(|(j, &row)| variable_of[row] = j);
    let pairs = |rows: Vec<usize>| rows.into_iter().map(|i| (i, variable_of[i])).collect();
    Some(components(by_row, &row_of).into_iter().map(pairs).collect())
}

/// The row of each variable. Each round seeks augmenting paths that share no variable (Pothen and Fan).
fn matching(by_row: &SparseMatrix) -> Option<Vec<usize>> {
    let (mut row_of, mut seen) = (vec![NONE; by_row.rows()], vec![NONE; by_row.rows()]);
    let mut unmatched: Vec<usize> = (0..by_row.columns()).collect();
    unmatched.sort_by_key(|&i| by_row.span(i).len());
    // Each row of the path, the variable that led to it, and those that it has yet to try.
    let mut path = Vec::new();
    for round in 0.. {
        let before = unmatched.len();
        unmatched.retain(|&root| {
            path.push((root, NONE, by_row.column(root)));
            while let Some((row, _, rest)) = path.last_mut() {
                let is_new = rest.len() == by_row.span(*row).len();
                let free = is_new.then(|| rest.clone().find(|entry| row_of[entry.0] == NONE));
                if let Some((mut j, _)) = free.flatten() {
                    for (row, led_here, _) in path.drain(..).rev() {
                        (row_of[j], j) = (row, led_here);
                    }
                    return false;
                }
                match rest.find(|entry| std::mem::replace(&mut seen[entry.0], round) != round) {
                    Some((j, _)) => path.push((row_of[j], j, by_row.column(row_of[j]))),
                    None => drop(path.pop()),
                }
            }
            true
        });
        if unmatched.len() == before {
            break;
        }
    }
    unmatched.is_empty().then_some(row_of)
}

/// Tarjan's search, which ends a component only after all that it depends on.
fn components(by_row: &SparseMatrix, row_of: &[usize]) -> Vec<Vec<usize>> {
    // Each row's place on the stack, until its component ends and that becomes too large to matter.
    let mut places = vec![None; by_row.columns()];
    let (mut stack, mut path, mut components) = (Vec::new(), Vec::new(), Vec::new());
    for root in 0..by_row.columns() {
        let mut next = places[root].is_none().then_some(root);
        loop {
            if let Some(row) = next.take() {
                places[row] = Some(stack.len());
                path.push((stack.len(), stack.len(), by_row.column(row)));
                stack.push(row);
            }
            let Some((place, lowest, rest)) = path.last_mut() else { break };
            if let Some((j, _)) = rest.next() {
                match places[row_of[j]] {
                    Some(other) => *lowest = other.min(*lowest),
                    None => next = Some(row_of[j]),
                }
                continue;
            }
            let (place, lowest) = (*place, *lowest);
            path.pop();
            if lowest == place {
                stack[place..].iter().for_each(|&row| places[row] = Some(NONE));
                components.push(stack.split_off(place));
            } else if let Some(caller) = path.last_mut() {
                caller.1 = caller.1.min(lowest);
            }
        }
    }
    components
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffled_cycles_are_found_in_an_order_that_can_be_solved() {
        let mut random = fastrand::Rng::with_seed(0);
        for _ in 0..200 {
            let mut sizes: Vec<usize> =
                (0..random.usize(1..12)).map(|_| random.usize(1..6)).collect();
            let (mut entries, mut n) = (Vec::new(), 0);
            for &size in &sizes {
                for k in 0..size {
                    let others = [n + k, n + (k + 1) % size, random.usize(..n + size)];
                    entries.extend(others.map(|j| (j, n + k)));
                }
                n += size;
            }
            let [mut variables, mut rows] = [(); 2].map(|()| (0..n).collect::<Vec<_>>());
            random.shuffle(&mut variables);
            random.shuffle(&mut rows);
            let entries = entries.iter().map(|&(j, i)| (variables[j], rows[i], 1.0));
            let by_row = SparseMatrix::collect(n, n, entries);

            let (blocks, mut is_known) = (find(&by_row).unwrap(), vec![false; n]);
            for block in &blocks {
                block.iter().for_each(|&(_, j)| is_known[j] = true);
                assert!(block.iter().all(|&(i, _)| by_row.column(i).all(|(j, _)| is_known[j])));
            }
            let mut found: Vec<usize> = blocks.iter().map(Vec::len).collect();
            found.sort_unstable();
            sizes.sort_unstable();
            assert_eq!(found, sizes);
        }
    }

    #[test]
    fn two_rows_in_one_variable_have_no_form() {
        let entries = [(0, 0, 1.0), (0, 1, 1.0), (1, 2, 1.0), (2, 2, 1.0)];
        assert_eq!(find(&SparseMatrix::collect(3, 3, entries.into_iter())), None);
    }
}
