//! Matching equations to unknowns, so that the system has index 1.
//!
//! As many equations as can be are matched through the mass matrix. By König's theorem, a least cover of its
//! entries by rows and columns then shows which rows are in effect algebraic, and which columns. Those must
//! be matched through the right sides (Pryce, "A simple structural analysis method for DAEs", 2001).

/// The row of each column.
pub type Matching = Vec<Option<usize>>;

/// The largest such matching of as many `columns`, given those that each row has in the mass matrix and on its
/// right side.
pub fn matching(columns: usize, mass: &[Vec<usize>], right: &[Vec<usize>]) -> Matching {
    let mut rows_of = vec![None; columns];
    let mut unmatched = Vec::from_iter(0..mass.len());
    unmatched.retain(|&row| !augment(row, mass, &mut rows_of, &mut vec![false; columns]));

    // The cover is the columns that alternating paths reach from those rows, and the rows that they do not.
    let mut is_covered = vec![false; columns];
    unmatched.iter().for_each(|&row| _ = augment(row, mass, &mut rows_of, &mut is_covered));
    let mut is_algebraic = vec![false; mass.len()];
    let reached =
        (0..columns).filter(|&column| is_covered[column]).filter_map(|column| rows_of[column]);
    reached.chain(unmatched.iter().copied()).for_each(|row| is_algebraic[row] = true);

    let edges = |row: usize| {
        let free = |of: &[Vec<usize>]| {
            Vec::from_iter(of[row].iter().copied().filter(|&column| !is_covered[column]))
        };
        if is_algebraic[row] { [free(right), mass[row].clone()].concat() } else { free(mass) }
    };
    let edges = Vec::from_iter((0..mass.len()).map(edges));
    unmatched
        .iter()
        .for_each(|&row| _ = augment(row, &edges, &mut rows_of, &mut vec![false; columns]));
    rows_of
}

/// Matches `row` by an alternating path through columns that are not `seen` yet, if there is one.
fn augment(row: usize, edges: &[Vec<usize>], rows_of: &mut Matching, seen: &mut [bool]) -> bool {
    // Each row of the path, with the column through which it was reached.
    let mut path = vec![(row, usize::MAX)];
    while let Some(&(row, _)) = path.last() {
        let open = || edges[row].iter().copied().filter(|&column| !seen[column]);
        let Some(mut column) = open().find(|&column| rows_of[column].is_none()).or(open().next())
        else {
            path.pop();
            continue;
        };
        seen[column] = true;
        if let Some(next) = rows_of[column] {
            path.push((next, column));
            continue;
        }
        for (row, before) in path.into_iter().rev() {
            rows_of[std::mem::replace(&mut column, before)] = Some(row);
        }
        return true;
    }
    false
}
